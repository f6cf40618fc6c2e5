"""Times reliab and PETSc on MPI ranks of one thread each, and measures memory and messages."""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import peer
from compare import PETSC_SOLVES, TOLERANCE, header, in_turns, row
from peer import Run
from systems import System

# Runs its arguments as a child, and prints that child's peak resident memory in KiB.
PEAK = (
    "import os, resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "os.write(1, b'%d\\n' % resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
METHODS = {"BiCGStab in f32 (the default)": "", "GMRES in f32": "--inner-solver gmres"}


def launcher(ranks: int) -> list[str]:
    return [*peer.MPIRUN, "-n", str(ranks)]


def times(binary: str, system: System, counts: list[int], rounds: int) -> None:
    driver = peer.build_petsc()
    file = peer.petsc_file(system)
    programs: dict[str, Callable[[], Run]] = {
        f"reliab on {ranks}": partial(peer.run_reliab, [*launcher(ranks), binary], system, "", 1)
        for ranks in counts
    }
    for name, options in PETSC_SOLVES.items():
        label = f"PETSc {name} on {counts[-1]}"
        programs[label] = partial(peer.run_petsc, driver, file, options, counts[-1])
    runs = in_turns(programs, rounds)
    if not all(run.residual <= TOLERANCE for run in runs.values()):
        raise SystemExit(f"a program missed the tolerance: {runs}")
    ours = runs[f"reliab on {counts[-1]}"]
    header(system.name, "steps", "seconds", f"over reliab on {counts[-1]}", "residual")
    for name, run in runs.items():
        ratio = run.seconds / ours.seconds
        row(name, run.steps, f"{run.seconds:.3f}", f"{ratio:.2f}", f"{run.residual:.1e}")


def memory(binary: str, source: str, counts: list[int]) -> None:
    def peak(ranks: int, source: str) -> float:
        solve = [binary, "solve", source, "--threads", "1"]
        output = peer.output_of([*launcher(ranks), sys.executable, "-c", PEAK, *solve])
        return max(map(int, output.split())) / 1024

    header("ranks", "peak MiB of a rank", "less that for one row", "times the ranks")
    for ranks in counts:
        whole = peak(ranks, source)
        data = whole - peak(ranks, "convdiff:1")
        row(ranks, f"{whole:.0f}", f"{data:.0f}", f"{ranks * data:.0f}")


def traffic(binary: str, source: str, counts: list[int]) -> None:
    """The counts of a whole solve on its busiest rank, divided by its inner steps."""
    fields = ("phase_reductions", "reductions", "halo_exchanges", "messages", "bytes")
    header("inner solver", "ranks", "steps", *fields)
    for name, options in METHODS.items():
        for ranks in counts:
            solve = [binary, "solve", source, "--json", "--threads", "1", *options.split()]
            report = json.loads(peer.output_of([*launcher(ranks), *solve]))
            steps = report["inner_iterations"]
            row(name, ranks, steps, *(f"{report['traffic'][key] / steps:.2f}" for key in fields))


def main() -> None:
    parts = ["times", "memory", "traffic"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--side", type=int, default=100, help="of the cube")
    parser.add_argument("--cores", type=int, default=2, help="the most ranks to time")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--binary", type=Path, help="a reliab with MPI to use instead of building")
    arguments = parser.parse_args()
    if min(arguments.rounds, arguments.cores) < 1 or arguments.side < 2:
        parser.error("--rounds and --cores must be at least 1, and --side at least 2")

    binary = str((arguments.binary or peer.build_reliab("--features", "mpi")).resolve())
    source = f"convdiff:{arguments.side}"
    if "times" in arguments.only:
        times(binary, System(source), sorted({1, arguments.cores}), arguments.rounds)
    if "memory" in arguments.only:
        memory(binary, source, [1, 2, 4])
    if "traffic" in arguments.only:
        traffic(binary, source, [2, 4, 8])


if __name__ == "__main__":
    main()
