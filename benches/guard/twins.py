"""Builds each program twice: as it is written, and with its guards off."""

import os
import re
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))


def tutorial() -> str:
    """The program of the tutorial's last Rust block, after the change that follows it."""
    page = (ROOT / "docs/tutorial.md").read_text()
    program: str = re.findall(r"```rust\n(.*?)```", page, re.DOTALL)[-1]
    [change] = re.findall(r"```diff\n(.*?)```", page, re.DOTALL)
    lines = change.splitlines(keepends=True)
    old, new = ("".join(it[1:] for it in lines if it[0] in signs) for signs in ("- ", "+ "))
    if old not in program:
        raise SystemExit("the tutorial's change does not fit its program")
    # As the tutorial says to, for those who need no solver.
    program = program.replace(old, new).replace("{View, prelude::*}", "*")
    return program.replace("reliab::", "reliab_core::")


def source(name: str) -> str:
    if name == "tutorial":
        return tutorial()
    program = (HERE / "programs" / f"{name}.rs").read_text()
    example = ROOT / "examples" / ("kalman/filter.rs" if name == "kalman" else f"{name}.rs")
    if not example.exists():
        return program
    algorithm = example.read_text().partition("\nfn main()")[0]
    for constant in re.findall(r"^const \w+:", program, re.MULTILINE):
        algorithm = re.sub(f"{constant}.*\n", "", algorithm)
    return "#![allow(unused)]\n" + algorithm + program


def unguarded(program: str) -> str:
    program = program.replace("#[reliable]", "#[reliable(unguarded)]")
    return program.replace("#[unreliable]\nfn", "#[unreliable(unguarded)]\nfn")


def build(names: list[str]) -> dict[str, list[Path]]:
    """The executable of each, and its twin's if it has a `#[reliable]` function."""
    crate = TARGET / "guard-programs"
    sources = {name: source(name) for name in names}
    manifest = "[package]\nname = 'programs'\nedition = '2024'\n[workspace]\n[dependencies]\n"
    manifest += f"reliab-core.path = '{ROOT}/reliab-core'\n"
    if any("reliab::" in text for text in sources.values()):
        manifest += f"reliab = {{ path = '{ROOT}', default-features = false }}\n"
    shutil.rmtree(crate / "src", ignore_errors=True)
    built: dict[str, list[Path]] = {name: [] for name in names}
    for name, text in sources.items():
        versions = [(name, text), (f"{name}-unguarded", unguarded(text))]
        for twin, program in versions[: 2 if "#[reliable]" in text else 1]:
            built[name].append(crate / "target/release" / twin)
            folder = crate / "src/bin" / twin
            folder.mkdir(parents=True)
            (folder / "main.rs").write_text(program)
            shutil.copy(HERE / "programs/harness.rs", folder)
    (crate / "Cargo.toml").write_text(manifest)
    shutil.copy(ROOT / "Cargo.lock", crate)
    command = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
    subprocess.run(command, cwd=crate, check=True)
    return built
