"""Flips bits in reliab and in PETSc, and prints how the runs ended as a Markdown table.

The same command carries on after an interruption. A new build starts its campaigns anew.
"""

import argparse
import hashlib
import importlib.util
import json
import os
import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "petsc"))

import cases
import peer

MATRICES = ["wang4", "utm3060", "sherman3", "mhd1280b", "bayer10", "convdiff:28"]
PROGRAMS = {
    "on": "`reliab solve`",
    "off": "`--protect off`",
    "python": "Python",
    "petsc": "PETSc",
    "fgmres": "`-ksp_type fgmres`",
    "ftgmres": "`-ksp_type ftgmres`",
}
KSP_TYPES = {"petsc": "gmres", "fgmres": "fgmres", "ftgmres": "ftgmres"}
PROTECTED = ("on", "python")
FAULTS = {
    "one": ("1 in memory", []),
    "ten": ("10 in memory", ["--flips", "10"]),
    "registers": ("1 in a register", ["--target", "registers"]),
    "stuck": ("a stuck cell", ["--fault", "stuck"]),
    "row": ("a spoilt row", ["--fault", "row"]),
    "operands": ("1 in the caller's A or b", ["--only", cases.SYSTEM_SUFFIX]),
}
# Each row of the table, and its runs.
PLAN = {
    ("on", "one"): 10_000,
    ("off", "one"): 1000,
    ("petsc", "one"): 500,
    ("on", "ten"): 1000,
    ("off", "ten"): 500,
    ("petsc", "ten"): 200,
    ("on", "registers"): 1000,
    ("off", "registers"): 500,
    ("petsc", "registers"): 200,
    ("on", "stuck"): 1000,
    ("off", "stuck"): 200,
    ("on", "row"): 1000,
    ("off", "row"): 200,
    ("python", "operands"): 500,
    ("python", "one"): 300,
    ("fgmres", "one"): 500,
    ("ftgmres", "one"): 500,
    ("fgmres", "ten"): 200,
    ("ftgmres", "ten"): 200,
}
CLASSES = ("correct", "reported_failure", "silently_wrong", "crashed", "timed_out")
# These name only folders. A struck pointer can turn any file in the environment into that of x.
INHERITED = ("PATH", "HOME", "TMPDIR", "LD_LIBRARY_PATH", "PYTHONPATH")

# With no protection about one flip in 10 is silently wrong here. Were it one in 15, all these runs
# would still pass by chance only once in 30,000 times.
CI_MATRIX, CI_RUNS = "random:4000", 150
# Well under what protection gives, so that only a broken repair falls short of it.
CI_CORRECT = 0.9


@dataclass
class Solve:
    name: str
    judge: str
    command: list[str]
    build: Path
    """The file whose change outdates a finished campaign."""
    flags: list[str] = field(default_factory=list)
    """Of `reliab strike`."""
    environment: dict[str, str] = field(default_factory=dict)


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.reliab: Path = options.reliab.resolve()
        self.work: Path = options.out.resolve()
        self.work.mkdir(parents=True, exist_ok=True)
        judge = cases.build_judge(self.work)
        self.cases = [cases.prepare(text, options.folder, judge) for text in options.matrices]

    def solves(self, program: str) -> list[Solve]:
        if program in KSP_TYPES:
            return self.petsc_solves(KSP_TYPES[program])
        solves = []
        for case, threads in product(self.cases, self.options.threads):
            name = f"{case.name}, {threads} thread{'s' * (threads > 1)}"
            if program == "python":
                environment = cases.SERIAL_BLAS | {"RAYON_NUM_THREADS": str(threads)}
                flags = ["--marked"]
                solves.append(Solve(name, case.judge, case.python(), package(), flags, environment))
            else:
                command = case.reliab(self.reliab, threads, protected=program == "on")
                solves.append(Solve(name, case.judge_of_reliab(command), command, self.reliab))
        return solves

    def petsc_solves(self, ksp_type: str) -> list[Solve]:
        # Flips in its long start-up would say nothing of its solver.
        driver, flags, solves = peer.build_petsc(), ["--marked"], []
        build, solver = driver, ["-ksp_type", ksp_type]
        if ksp_type == "ftgmres":
            build = self.options.plugin.resolve()
            solver += ["-dll_append", str(build)]
        for case in self.cases:
            if command := case.petsc(driver, solver):
                environment = cases.PETSC_ENVIRONMENT
                solves.append(Solve(case.name, case.judge, command, build, flags, environment))
            else:
                note(f"PETSc does not solve {case.name}, which is left out")
        return solves

    def strike(self, name: str, flags: list[str], solve: Solve) -> dict[str, Any]:
        arguments = [*flags, *solve.flags, "--judge", solve.judge, "--", *solve.command]
        digest = hashlib.sha256(solve.build.read_bytes() + repr(arguments).encode()).hexdigest()
        report = self.work / re.sub(r"\W+", "-", f"{name} {solve.name} {digest[:8]}")
        if not (results := finished(report)):
            command = [str(self.reliab), "strike", "--json", "--out", str(report)]
            command += ["--jobs", str(self.options.jobs), *arguments]
            environment = {name: os.environ[name] for name in INHERITED if name in os.environ}
            environment |= solve.environment
            subprocess.run(
                command, stdout=subprocess.DEVNULL, cwd=self.work, env=environment, check=False
            )
            if not (results := finished(report)):
                raise SystemExit(f"the campaign in {report} did not finish")
        return results

    def part(self, program: str, faults: str, solves: list[Solve]) -> Counter[str]:
        """Shares the runs out evenly among the solves, each with seeds of its own."""
        options, total = self.options, Counter[str]()
        runs = options.runs or max(1, round(options.scale * PLAN[program, faults]))
        for place, solve in enumerate(solves):
            first, end = (options.seed + runs * k // len(solves) for k in (place, place + 1))
            if first == end:
                continue
            flags = [*FAULTS[faults][1], "--seed", str(first), "--runs", str(end - first)]
            results = self.strike(f"{program} {faults}", flags, solve)
            if program in PROTECTED:
                note_silent_runs(results)
            counts = tally(results)
            total += counts
            if options.detail:
                counts_row(program, faults, solve.name, counts)
        counts_row(program, faults, "all", total)
        return total


def package() -> Path:
    """The native half of the installed Python package."""
    found = importlib.util.find_spec("reliab") and importlib.util.find_spec("reliab._native")
    if not found or not found.origin:
        raise SystemExit("install bindings/python for this interpreter, or choose other --programs")
    return Path(found.origin)


def finished(report: Path) -> dict[str, Any] | None:
    file = report / "results.json"
    results: dict[str, Any] = json.loads(file.read_text()) if file.exists() else {}
    return results if results.get("ending") == "complete" else None


def tally(results: dict[str, Any]) -> Counter[str]:
    total = results["total"]
    counts = {name: total[name]["count"] for name in CLASSES}
    misread = [run for run in results["runs"] if cases.ANOTHER_COMMAND in run["detail"]]
    counts["misread"] = len(misread)
    counts["wrong_command"] = sum(
        any(hit["place"] == "[stack arguments]" for hit in run["hits"]) for run in misread
    )
    return Counter(runs=total["struck"], flips=total["faults_injected"], **counts)


def note_silent_runs(results: dict[str, Any]) -> None:
    for run in results["runs"]:
        if run["class"] == "silently_wrong":
            places = ", ".join(hit["place"] for hit in run["hits"])
            note(f"silently wrong after flips in {places}; {run['detail']}\n  {run['replay']}")


def note(text: str) -> None:
    print(text, file=sys.stderr)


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
    add("--programs", nargs="+", choices=PROGRAMS, default=["on", "off", "python", "petsc"])
    add("--plugin", type=Path, help="libreliab_petsc.so, for the program ftgmres")
    add("--faults", nargs="+", choices=FAULTS, default=list(FAULTS))
    add("--threads", nargs="+", type=int, default=[1, 2])
    add("--runs", type=int, help="for every row, in place of its own count")
    add("--scale", type=float, default=1, help="multiplies each row's own count")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="runs at once")
    add("--detail", action="store_true", help="also a row for each matrix and thread count")
    add("--out", type=Path, default=peer.TARGET / "strike", help="the folder for the reports")
    add("--ci", action="store_true", help="a short check that protection makes the difference")
    options = parser.parse_args()
    if "ftgmres" in options.programs and not options.plugin:
        parser.error("the program ftgmres needs --plugin")
    if options.ci:
        options.matrices, options.programs, options.faults = [CI_MATRIX], ["on", "off"], ["one"]
        options.runs = CI_RUNS
    return options


def check(protected: Counter[str], unprotected: Counter[str]) -> None:
    if unprotected["silently_wrong"] == unprotected["misread"]:
        raise SystemExit("no run was silently wrong without protection, so this proves nothing")
    # No program can see a flip in arguments that it has not read yet. The table still counts it.
    if protected["silently_wrong"] > protected["wrong_command"]:
        raise SystemExit("a protected solve was silently wrong")
    if protected["correct"] < CI_CORRECT * protected["runs"]:
        raise SystemExit("too few protected solves were correct")


def main() -> None:
    options = parse_options()
    parts = [part for part in PLAN if part[0] in options.programs and part[1] in options.faults]
    if not parts:
        raise SystemExit("no row has one of these --programs and one of these --faults")
    bench = Bench(options)
    solves = {program: bench.solves(program) for program in dict(parts)}
    columns = ["program", "flips a run", "matrix", "runs", "flips"]
    columns += [name.replace("_", " ") for name in CLASSES]
    row(*columns)
    row(*["---"] * len(columns))
    totals = {part: bench.part(*part, solves[part[0]]) for part in parts}
    if options.ci:
        check(totals["on", "one"], totals["off", "one"])


if __name__ == "__main__":
    main()
