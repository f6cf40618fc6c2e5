"""One real bit flip in each run of each program, with its guards and without."""

import argparse
import json
import shlex
import subprocess
import tempfile
from pathlib import Path

import twins
from answers import ANSWERS

CLASSES = ["correct", "reported_failure", "silently_wrong", "crashed", "timed_out"]
# The tutorial's program is silently wrong in about 1 run of 1,000, and its twin in 1 of 11.
CI_RUNS, CI_WRONG, CI_CORRECT = 250, 7, 230
# On a busy machine a program may wait for milliseconds between its mark and its first seal.
CI_WINDOW = ["--window", "15%.."]


def strike(options: argparse.Namespace, program: Path, runs: int, flags: list[str]) -> list[int]:
    """Prints and gives the number of runs in each class."""
    report = options.out / program.name
    command = [options.reliab, "strike", "--marked", "--json", "--out", report, *flags]
    command += ["--runs", str(runs), "--jobs", str(options.jobs), "--seed", str(options.seed)]
    # A struck program may write to a file that its environment names.
    done = subprocess.run(
        [*command, "--", program], env={"PATH": "/usr/bin:/bin"}, capture_output=True, check=False
    )
    if not (report / "results.json").exists():
        raise SystemExit(done.stderr.decode())
    total = json.loads((report / "results.json").read_text())["total"]
    counts = [total[name]["count"] for name in CLASSES]
    cells = [f"`{program.name}`", *(f"{count:,}" for count in [sum(counts), *counts])]
    print("|", " | ".join(cells), "|", flush=True)
    return counts


def check_tutorial(options: argparse.Namespace) -> None:
    guarded, bare = (
        strike(options, it, CI_RUNS, CI_WINDOW) for it in twins.build(["tutorial"])["tutorial"]
    )
    if guarded[0] < CI_CORRECT or guarded[2] > CI_WRONG:
        raise SystemExit("the guards let too many flips through")
    if bare[2] == 0:
        raise SystemExit("the twin with no guards came to no harm")


def measure(options: argparse.Namespace) -> None:
    judge = options.out / "judge"
    subprocess.run(["cc", "-O2", twins.HERE / "judge.c", "-o", judge, "-lm"], check=True)
    for name, versions in twins.build(options.programs or list(ANSWERS)).items():
        right = options.out / f"{name}.right"
        ANSWERS[name]().astype("<f8").tofile(right)
        flags = ["--judge", shlex.join([str(judge), str(right)])]
        few = max(1, options.runs // 10)
        for program, runs in zip(versions[::-1], [few, options.runs], strict=False):
            strike(options, program, runs, flags)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reliab", type=Path, help="the reliab command")
    parser.add_argument("--programs", nargs="+", help="some of those in answers.py")
    parser.add_argument(
        "--runs", type=int, default=3000, help="a program with no guards gets a tenth as many"
    )
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="a folder that keeps the reports")
    parser.add_argument("--ci", action="store_true", help="only check the tutorial's program")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.reliab, options.out = (
            options.reliab.resolve(),
            (options.out or Path(scratch)).resolve(),
        )
        options.out.mkdir(parents=True, exist_ok=True)
        print("| program | runs |", " | ".join(CLASSES).replace("_", " "), "|")
        print("|---" * (len(CLASSES) + 2) + "|")
        (check_tutorial if options.ci else measure)(options)


if __name__ == "__main__":
    main()
