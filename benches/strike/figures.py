"""Flips bits in `reliab solve` and in PETSc, and prints how the runs ended as a Markdown table."""

import argparse
import json
import os
import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from itertools import product
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "petsc"))

import cases
import peer

MATRICES = [
    "wang4",
    "sherman5",
    "young1c",
    "west0989 --precond lu",
    "bayer10",
    "convdiff:24",
    "convdiff:24.mtx",
]
PROGRAMS = {"on": "reliab", "off": "reliab, `--protect off`", "petsc": "PETSc"}
FAULTS = {
    "one": ("1 in memory", []),
    "ten": ("10 in memory", ["--flips", "10"]),
    "registers": ("1 in a register", ["--target", "registers"]),
}
CLASSES = ("correct", "reported_failure", "silently_wrong", "crashed", "timed_out")

# With no protection about one flip in 12 is silently wrong here. Were it one in 25, all these runs
# would still pass by chance only once in 200,000 times.
CI_MATRIX, CI_RUNS = "convdiff:16.mtx", 300
# Well under what protection gives, so that only a broken repair falls short of it.
CI_CORRECT = 0.9


@dataclass
class Solve:
    name: str
    judge: str
    command: list[str]


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.reliab: Path = options.reliab.resolve()
        self.work: Path = options.out.resolve()
        self.work.mkdir(parents=True, exist_ok=True)
        judge = cases.build_judge(self.work)
        self.cases = [cases.prepare(text, options.folder, judge) for text in options.matrices]

    def solves(self, program: str) -> list[Solve]:
        if program != "petsc":
            return [
                Solve(
                    f"{case.name}, {threads} thread{'s' * (threads > 1)}",
                    case.judge,
                    case.reliab(self.reliab, threads, protected=program == "on"),
                )
                for case, threads in product(self.cases, self.options.threads)
            ]
        driver, solves = peer.build_petsc(), []
        for case in self.cases:
            # PETSc reads every matrix from a file, so this one is the same as its built-in twin.
            if case.name.endswith(".mtx") and case.name[:-4] in self.options.matrices:
                continue
            if command := case.petsc(driver):
                solves.append(Solve(case.name, case.judge, command))
            else:
                print(f"PETSc does not solve {case.name}, which is left out", file=sys.stderr)
        return solves

    def strike(self, program: str, faults: str, solve: Solve, seeds: range) -> Counter[str]:
        report = self.work / re.sub(r"\W+", "-", f"{program} {faults} {solve.name}")
        command = [str(self.reliab), "strike", "--json", "--out", str(report), *FAULTS[faults][1]]
        command += ["--seed", str(seeds.start), "--runs", str(len(seeds)), "--judge", solve.judge]
        command += ["--jobs", str(self.options.jobs)]
        environment = dict(os.environ)
        if program == "petsc":
            # Flips in its long start-up would say nothing of its solver.
            command.append("--marked")
            environment |= cases.PETSC_ENVIRONMENT
        command += ["--", *solve.command]
        done = subprocess.run(command, stdout=subprocess.PIPE, env=environment, check=False)
        results = json.loads(done.stdout) if done.returncode in (0, 1) else {}
        if results.get("ending") != "complete":
            raise SystemExit(f"the campaign in {report} did not finish")
        total = results["total"]
        counts = {name: total[name]["count"] for name in CLASSES}
        return Counter(runs=total["struck"], flips=total["faults_injected"], **counts)

    def part(self, program: str, faults: str, solves: list[Solve]) -> Counter[str]:
        """Shares the runs out evenly among the solves, each with seeds of its own."""
        options, total = self.options, Counter[str]()
        runs = options.runs if (program, faults) == ("on", "one") else options.other_runs
        for place, solve in enumerate(solves):
            first, end = (options.seed + runs * k // len(solves) for k in (place, place + 1))
            if first < end:
                counts = self.strike(program, faults, solve, range(first, end))
                total += counts
                if options.detail:
                    counts_row(program, faults, solve.name, counts)
        counts_row(program, faults, "all", total)
        return total


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def counts_row(program: str, faults: str, name: str, counts: Counter[str]) -> None:
    cells = (f"{counts[column]:,}" for column in ("runs", "flips", *CLASSES))
    row(PROGRAMS[program], FAULTS[faults][0], name, *cells)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("reliab", type=Path, help="the binary")
    add("folder", type=Path, nargs="?", help="of NAME.mtx.gz, with any b as NAME_b.mtx.gz")
    add("--matrices", nargs="+", default=MATRICES, help="each a name, with any flags of its solve")
    add("--programs", nargs="+", choices=PROGRAMS, default=list(PROGRAMS))
    add("--faults", nargs="+", choices=FAULTS, default=list(FAULTS))
    add("--threads", nargs="+", type=int, default=[1, 2])
    add("--runs", type=int, default=10_000, help="with protection and one flip in memory")
    add("--other-runs", type=int, default=1000, help="for each other row")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=1, help="runs at once")
    add("--detail", action="store_true", help="also a row for each matrix and thread count")
    add("--out", type=Path, default=peer.TARGET / "strike", help="the folder for the reports")
    add("--ci", action="store_true", help="a short check that protection makes the difference")
    options = parser.parse_args()
    if options.ci:
        options.matrices, options.programs, options.faults = [CI_MATRIX], ["on", "off"], ["one"]
        options.runs = options.other_runs = CI_RUNS
    return options


def check(protected: Counter[str], unprotected: Counter[str]) -> None:
    if not unprotected["silently_wrong"]:
        raise SystemExit("no run was silently wrong without protection, so this proves nothing")
    if protected["silently_wrong"]:
        raise SystemExit("a protected solve was silently wrong")
    if protected["correct"] < CI_CORRECT * protected["runs"]:
        raise SystemExit("too few protected solves were correct")


def main() -> None:
    options = parse_options()
    bench = Bench(options)
    columns = ["program", "flips a run", "matrix", "runs", "flips"]
    columns += [name.replace("_", " ") for name in CLASSES]
    row(*columns)
    row(*["---"] * len(columns))
    totals = {}
    for program in options.programs:
        solves = bench.solves(program)
        for faults in options.faults:
            totals[program, faults] = bench.part(program, faults, solves)
    if options.ci:
        check(totals["on", "one"], totals["off", "one"])


if __name__ == "__main__":
    main()
