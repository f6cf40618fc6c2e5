"""Times reliab and PETSc on MPI ranks of one thread each, and counts steps, memory and messages."""

import argparse
import json
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import peer
import problems
from best import SETTINGS, generated
from compare import TOLERANCE, header, in_turns, row
from peer import Run
from systems import System

# Runs its arguments as a child, and prints that child's peak resident memory in KiB.
PEAK = (
    "import os, resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "os.write(1, b'%d\\n' % resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
# The systems that are timed, and PETSc's fastest settings for them on two ranks.
TIMED = {
    "convdiff": ("bcgs+ilu0", "gmres+boomer"),
    "poisson2d": ("cg+boomer-agg", "cg+boomer"),
    "jumps3d": ("cg+boomer-agg", "cg+boomer"),
}
COUNTED = ("poisson2d", "shuffled", "delaunay2d", "jumps3d", "elasticity3d")
CUBE_SIDE = 100


class Bench:
    def __init__(self, binary: Path, scale: float) -> None:
        self.binary = str(binary.resolve())
        self.system = cache(partial(make, scale=scale))

    def reliab(self, ranks: int) -> list[str]:
        return [*peer.MPIRUN, "-n", str(ranks), self.binary]

    def report(self, ranks: int, source: str, options: str = "") -> Any:
        solve = ["solve", source, "--json", "--threads", "1", *options.split()]
        return json.loads(peer.output_of([*self.reliab(ranks), *solve]))

    def times(self, cores: int, rounds: int) -> None:
        driver, counts = peer.build_petsc(), sorted({1, cores})
        header("system", "program", "steps", "seconds", f"over reliab on {cores}")
        for kind, settings in TIMED.items():
            system = self.system(kind)
            file = peer.petsc_file(system)
            programs: dict[str, Callable[[], Run]] = {
                f"reliab on {ranks}": partial(peer.run_reliab, self.reliab(ranks), system, "", 1)
                for ranks in counts
            }
            for name in settings:
                options = f"{SETTINGS[name]} -ksp_rtol {TOLERANCE}"
                run = partial(peer.run_petsc, driver, system, file, options, cores)
                programs[f"PETSc {name} on {cores}"] = run
            runs = in_turns(programs, rounds)
            if not all(run.residual <= TOLERANCE for run in runs.values()):
                raise SystemExit(f"a program missed the tolerance: {runs}")
            for name, done in runs.items():
                ratio = done.seconds / runs[f"reliab on {cores}"].seconds
                row(system.name, name, done.steps, f"{done.seconds:.3f}", f"{ratio:.2f}")

    def steps(self, counts: list[int]) -> None:
        header("system", "rows", *(f"steps on {ranks}" for ranks in counts))
        for system in map(self.system, COUNTED):
            solve = partial(peer.run_reliab, system=system, options="--precond amg", threads=1)
            runs = [solve(self.reliab(ranks)) for ranks in counts]
            if not all(run.residual <= TOLERANCE for run in runs):
                raise SystemExit(f"{system.name} missed the tolerance: {runs}")
            row(system.name, system.a.shape[0], *(run.steps for run in runs))

    def memory(self, counts: list[int]) -> None:
        """The peak of the largest rank, less that of a run with one row."""

        def peak(ranks: int, source: str) -> float:
            *launcher, binary = self.reliab(ranks)
            solve = [sys.executable, "-c", PEAK, binary, "solve", source, "--threads", "1"]
            return max(map(int, peer.output_of([*launcher, *solve]).split())) / 1024

        idle = {ranks: peak(ranks, "convdiff:1") for ranks in counts}
        header("system", *(f"MiB on {ranks}" for ranks in counts))
        for system in map(self.system, TIMED):
            row(system.name, *(f"{peak(n, system.source) - idle[n]:.0f}" for n in counts))

    def traffic(self, counts: list[int]) -> None:
        """The counts of the busiest rank. Those of a step are the difference between two solves, which
        leaves the set-up out, and those of the set-up are what then remains. The error check is off,
        as its steps are not counted.
        """
        fields = ("reductions", "halo_exchanges", "messages", "bytes")
        header("preconditioner", "ranks", "part", *fields)
        side = round(self.system("convdiff").a.shape[0] ** (1 / 3))
        for source, name in ((f"convdiff:{side}", "ilu0"), (f"poisson:{side}", "amg")):
            method = "--inner-solver bicgstab" if name == "ilu0" else ""
            for ranks in counts:
                options = f"--precond {name} --inner-precision f32 {method} --accuracy off --rtol"
                short, long = (self.report(ranks, source, f"{options} {r}") for r in (1e-2, 1e-9))
                steps = long["inner_iterations"] - short["inner_iterations"]
                each = [(long["traffic"][key] - short["traffic"][key]) / steps for key in fields]
                row(name, ranks, "a step", *(f"{count:.1f}" for count in each))
                first = np.array([short["traffic"][key] for key in fields])
                first = first - short["inner_iterations"] * np.array(each)
                row(name, ranks, "set-up", *(f"{count:.0f}" for count in first))


def make(kind: str, scale: float) -> System:
    if kind == "convdiff":
        return System(f"convdiff:{max(2, round(scale * CUBE_SIDE))}")
    side = problems.SIDES["poisson2d" if kind == "shuffled" else kind]
    return generated(kind, max(4, round(scale * side)))


def main() -> None:
    parts = ["times", "steps", "memory", "traffic"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument(
        "--side", type=int, default=CUBE_SIDE, help="of the cube; all scale with it"
    )
    parser.add_argument("--cores", type=int, default=2, help="the most ranks to time")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--binary", type=Path, help="a reliab with MPI to use instead of building")
    arguments = parser.parse_args()
    if min(arguments.rounds, arguments.cores) < 1 or arguments.side < 2:
        parser.error("--rounds and --cores must be at least 1, and --side at least 2")

    peer.WORK.mkdir(parents=True, exist_ok=True)
    binary = arguments.binary or peer.build_reliab("--features", "mpi")
    bench = Bench(binary, arguments.side / CUBE_SIDE)
    if "times" in arguments.only:
        bench.times(arguments.cores, arguments.rounds)
    if "steps" in arguments.only:
        bench.steps([1, 2, 4, 8])
    if "memory" in arguments.only:
        bench.memory([1, 2, 4, 8])
    if "traffic" in arguments.only:
        bench.traffic([2, 4, 8, 16])


if __name__ == "__main__":
    main()
