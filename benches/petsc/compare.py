"""Times reliab against PETSc, in turns, and prints PETSc's median time over ours."""

import argparse
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import peer
from peer import Run
from systems import System

TOLERANCE = 1e-8
STEPS = 100

PETSC_STEPS = (
    f"-ksp_type gmres -ksp_gmres_restart 50 -ksp_max_it {STEPS} -pc_type none"
    " -ksp_rtol 1e-300 -ksp_atol 1e-300"
)
OUR_STEPS = {
    "GMRES(50), f64": "--solver gmres",
    "FT-GMRES, 2 x 50 in f32": "--solver ft-gmres --inner-precision f32",
}
FIXED = "--precond none --outer 2 --inner 50 --rtol 0"

# PETSc's default is ILU(0) on one rank, and block Jacobi with ILU(0) on several.
SOLVE = f"-ksp_pc_side right -ksp_rtol {TOLERANCE}"
TUNING = ["coarsen_type HMIS", "interp_type ext+i", "agg_nl 1", "P_max 4"]
AMG = "-pc_type hypre" + "".join(f" -pc_hypre_boomeramg_{option}" for option in TUNING)
PETSC_SOLVES = {
    "GMRES + ILU(0)": f"{SOLVE} -ksp_type gmres",
    "BiCGStab + ILU(0)": f"{SOLVE} -ksp_type bcgs",
    "GMRES + BoomerAMG": f"{SOLVE} -ksp_type gmres {AMG}",
}


def in_turns(programs: dict[str, Callable[[], Run]], rounds: int) -> dict[str, Run]:
    """For each program: its median time, its fewest steps and its worst residual and error."""
    runs: dict[str, list[Run]] = {name: [] for name in programs}
    for _ in range(rounds):
        for name, program in programs.items():
            runs[name].append(program())
    return {
        name: Run(
            statistics.median(run.seconds for run in its),
            min(run.steps for run in its),
            max(run.residual for run in its),
            max(run.error for run in its),
        )
        for name, its in runs.items()
    }


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def figures(theirs: Run, ours: Run) -> list[str]:
    times = [f"{1e3 * run.seconds:.1f}" for run in (theirs, ours)]
    residuals = f"{theirs.residual:.1e}, {ours.residual:.1e}"
    return [*times, f"{theirs.seconds / ours.seconds:.2f}", residuals]


FIGURES = ("PETSc ms", "reliab ms", "ratio", "residuals")


class Bench:
    def __init__(self, binary: Path | None, rounds: int) -> None:
        self.petsc = partial(peer.run_petsc, peer.build_petsc())
        self.ours = partial(peer.run_reliab, [str(binary or peer.build_reliab())])
        self.rounds = rounds

    def steps(self, system: System, counts: list[int]) -> None:
        header(f"{STEPS} steps on {system.name}", "cores", *FIGURES)
        file = peer.petsc_file(system)
        for cores in counts:
            programs: dict[str, Callable[[], Run]] = {
                name: partial(self.ours, system, f"{options} {FIXED}", cores)
                for name, options in OUR_STEPS.items()
            }
            programs["PETSc"] = partial(self.petsc, system, file, PETSC_STEPS, cores)
            runs = in_turns(programs, self.rounds)
            if any(run.steps != STEPS or not run.residual < 1 for run in runs.values()):
                raise SystemExit(f"the programs did not do the same work: {runs}")
            for name in OUR_STEPS:
                row(name, cores, *figures(runs["PETSc"], runs[name]))

    def solve(self, system: System, counts: list[int]) -> None:
        header(f"defaults on {system.name}, against", "cores", *FIGURES)
        file = peer.petsc_file(system)
        for cores in counts:
            programs: dict[str, Callable[[], Run]] = {
                name: partial(self.petsc, system, file, options, cores)
                for name, options in PETSC_SOLVES.items()
            }
            programs["reliab"] = partial(self.ours, system, "", cores)
            runs = in_turns(programs, self.rounds)
            if not all(run.residual <= TOLERANCE for run in runs.values()):
                raise SystemExit(f"a program missed the tolerance: {runs}")
            for name in PETSC_SOLVES:
                row(name, cores, *figures(runs[name], runs["reliab"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="*", default=[28, 100], help="of the cubes")
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--binary", type=Path, help="a reliab binary to use instead of building")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    bench = Bench(arguments.binary and arguments.binary.resolve(), arguments.rounds)
    cubes = [System(f"convdiff:{side}") for side in sorted(arguments.sides)]
    for cube in cubes:
        bench.steps(cube, arguments.cores)
    for cube in cubes[-1:]:
        bench.solve(cube, arguments.cores)


if __name__ == "__main__":
    main()
