"""Runs the manual's commands. Usage: python3 commands.py RELIAB

Each `reliab` command in an `sh` or `console` block is run, in a folder for its page that has a
made-up file for each one that it reads. It must exit with 0, and end with the line that a `console`
block shows. A command that ends in `# takes minutes`, one of another program, and one within a
sentence are only inspected.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from inspection import inspect, words
from pages import ROOT, SPAN, blocks, conclude, pages, prose

RUN = re.compile(r"(timeout \S+ )?reliab ")
IN_A_SENTENCE = re.compile(r"(reliab [a-z]|cargo [a-z]|pip |python3 |benches/|\.ci/)")
ROWS = 200

# The audited programs need only the types. This spares a check of the solvers under two profiles.
TYPES_ALONE = """pub use reliab_core::*;
pub mod prelude { pub use reliab_core::{*, check::{Check, Finite}, fault::BitFlips}; }
"""


@dataclass(frozen=True)
class Command:
    text: str
    last_line: str | None
    # The last Rust example above it, which is what an audit looks at.
    program: str


def commands(page: Path) -> Iterator[Command]:
    program = ""
    for block in blocks(page):
        lines = block.text.replace("\\\n", "").splitlines()
        if block.language == "rust":
            program = block.text
        elif block.language == "sh":
            yield from (Command(line, None, program) for line in lines if words(line))
        elif block.language == "console":
            for session in re.split(r"^\$ ", "\n".join(lines), flags=re.MULTILINE)[1:]:
                text, *output = session.strip().splitlines()
                yield Command(text, output[-1] if output else None, program)


def make_inputs(folder: Path, arguments: list[str]) -> None:
    """A file's content tells its format, so Matrix Market serves under any name."""
    entries = [f"{i} {i} 4" for i in range(1, ROWS + 1)] + [
        f"{i} {i + 1} -1" for i in range(1, ROWS)
    ]
    matrix = [
        "%%MatrixMarket matrix coordinate real general",
        f"{ROWS} {ROWS} {len(entries)}",
        *entries,
    ]
    vector = ["%%MatrixMarket matrix array real general", f"{ROWS} 1", *["1"] * ROWS]
    for before, name in pairwise(arguments):
        is_matrix = before in ("solve", "campaign", "convert", "info")
        is_read = is_matrix or before in ("--rhs", "--x0")
        if is_read and "." in name and not (folder / name).exists():
            (folder / name).write_text("\n".join(matrix if is_matrix else vector) + "\n")


def make_crate(folder: Path, program: str) -> None:
    package = "[package]\nname = '{}'\nversion = '0.1.0'\nedition = '2024'\n[dependencies]\n"
    files = {
        "Cargo.toml": package.format("example") + "reliab.path = 'types'\n",
        "src/main.rs": program,
        "types/Cargo.toml": package.format("reliab") + f"reliab-core.path = '{ROOT}/reliab-core'\n",
        "types/src/lib.rs": TYPES_ALONE,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    shutil.copy(ROOT / "Cargo.lock", folder)


def run(command: Command, folder: Path, reliab: Path) -> list[str]:
    arguments = words(command.text)
    make_inputs(folder, arguments)
    # Only cargo gets the environment, since a struck program may write to a file that is named in it.
    inherited: dict[str, str] = {}
    if arguments[1] == "audit":
        make_crate(folder, command.program)
        inherited = dict(os.environ)
    # The tests of the audit have built the types in this folder.
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "tmp"
    settings = {"PATH": f"{reliab.parent}:{os.environ['PATH']}", "CARGO_TARGET_DIR": str(target)}
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command.text],
        check=False,
        cwd=folder,
        env=inherited | settings,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode != 0:
        return [f"exit status {done.returncode}\n{done.stdout}{done.stderr}"]
    if command.last_line and done.stdout.splitlines()[-1:] != [command.last_line]:
        return [f"the output does not end as shown\n{done.stdout}"]
    return []


def check(page: Path, reliab: Path) -> Iterator[tuple[str, list[str]]]:
    """Each command of the page, with what is wrong with it."""
    with tempfile.TemporaryDirectory() as folder:
        for command in commands(page):
            if RUN.match(command.text) and not command.text.endswith("# takes minutes"):
                print(f"{page.name}: {command.text}", flush=True)
                yield command.text, run(command, Path(folder), reliab)
            else:
                yield command.text, inspect(command.text, str(reliab))
    for span in filter(IN_A_SENTENCE.match, SPAN.findall(prose(page))):
        yield span, inspect(span, str(reliab))


def main(reliab: Path) -> None:
    found = [(page.name, *result) for page in pages() for result in check(page, reliab)]
    problems = [f"{page}: {text}: {problem}" for page, text, wrong in found for problem in wrong]
    conclude(problems, len(found), "commands")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]).resolve())
