"""Checks a command without running it: its files, its targets and its flags must exist."""

import re
import shlex
import subprocess
import sys
import tomllib
from functools import cache
from itertools import pairwise

from pages import ROOT

# A word that names something in the repository, which a build does not make.
OWN_FILE = re.compile(r"(\./)?(\.ci|benches|bindings|docs|examples|tests|reliab-[a-z]+)(/\S*)?")
TARGETS = {"--example": "examples", "--bench": "benches", "--test": "tests"}


def words(command: str) -> list[str]:
    return shlex.split(command, comments=True)


@cache
def usage(*program: str) -> str:
    done = subprocess.run(
        [*program, "--help"], check=False, cwd=ROOT, capture_output=True, text=True
    )
    return done.stdout if done.returncode == 0 else ""


def unknown_flags(program: list[str], arguments: list[str]) -> list[str]:
    flags = [word.partition("=")[0] for word in arguments if re.match(r"--\w", word)]
    text = usage(*program)
    known = re.findall(r"--[\w-]+", text)
    name = " ".join(program)
    if not text:
        return [f"`{name} --help` fails"]
    return [f"`{name}` has no {flag}" for flag in flags if flag not in known]


def unknown_targets(arguments: list[str]) -> list[str]:
    problems = []
    features = tomllib.loads((ROOT / "Cargo.toml").read_text())["features"]
    for flag, name in pairwise(arguments):
        if flag in TARGETS and not name.isupper():
            ends = (f"{name}.rs", f"{name}/main.rs")
            places = [f"{crate}{TARGETS[flag]}/{end}" for crate in ("", "*/") for end in ends]
            if not any(any(ROOT.glob(place)) for place in places):
                problems.append(f"there is no {flag} {name}")
        if flag == "--features":
            problems += [
                f"there is no feature {it}" for it in name.split(",") if it not in features
            ]
    return problems


def inspect(command: str, reliab: str) -> list[str]:
    """What is wrong with one command, or with several that `&&` joins."""
    first, joined, rest = command.partition(" && ")
    if joined:
        return inspect(first, reliab) + inspect(rest, reliab)
    everything = words(command)
    own, _, passed_on = shlex.join(everything).partition(" -- ")
    arguments = [word for word in words(own) if not re.match(r"[A-Z_]+=", word)]
    paths = [word for word in everything if OWN_FILE.fullmatch(word)]
    problems = [f"there is no {path}" for path in paths if not (ROOT / path).exists()]
    if problems:
        return problems
    match arguments:
        case ["cargo", action, *more]:
            problems = unknown_flags(["cargo", action], more) + unknown_targets(more)
            if action == "run" and passed_on:
                problems += inspect(f"reliab {passed_on}", reliab)
        case ["python3", script, *more] if paths and any(word.startswith("--") for word in more):
            problems = unknown_flags([sys.executable, script], more)
        case ["reliab", "help", *_]:
            pass
        case ["reliab", action, *more] | ["mpirun", _, _, "target/release/reliab", action, *more]:
            problems = unknown_flags([reliab, action], more)
    return problems
