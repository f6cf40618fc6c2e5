"""Times reliab's defaults against PETSc's best setting on large systems, in turns."""

import argparse
import csv
import math
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import peer
import problems
import scipy.sparse as sp
import systems
from compare import FIGURES, TOLERANCE, figures, header, in_turns, row
from peer import Run
from systems import System

# The points along a side, and the fastest of settings.tsv on one rank and on two.
GENERATED = {
    "poisson2d": (1000, "cg+boomer-agg", "cg+boomer-agg"),
    "neumann2d": (700, "cg+boomer", "cg+boomer"),
    "jumps3d": (100, "cg+boomer-agg", "cg+boomer-agg"),
    "aniso2d": (700, "cg+icc0", "cg+icc0"),
    "delaunay2d": (700, "cholmod", "cg+boomer"),
    "elasticity3d": (26, "cg+icc0", "cg+icc0"),
    "stokes2d": (258, "mumps-ldlt", "mumps-ldlt"),
    "recirc2d": (700, "gmres+boomer", "gmres+boomer"),
    "helmholtz2d": (500, "umfpack", "mumps-ldlt"),
}
COLLECTED = {
    "af23560": "umfpack",
    "airfoil_2d": "bcgs+ilu0",
    "aug3dcqp": "cg+boomer",
    "bcsstk25": "umfpack",
    "bloweya": "umfpack",
    "bodyy5": "cg+icc0",
    "coupled": "klu",
    "epb1": "bcgs+ilu0",
    "G2_circuit": "cg+boomer-agg",
    "gyro_m": "cholmod",
    "jan99jac040sc": "klu",
    "mark3jac140": "umfpack",
    "minsurfo": "cg+icc0",
}
SIDES = (100, 200, 400, 700, 1000, 1400)

# The search gives a setting this many times the best time so far, and this long to start and read.
SEARCH_LIMIT = (1.5, 3.0)
FIRST_LIMIT = 60.0

with (peer.HERE / "settings.tsv").open() as table:
    SETTINGS = {line["name"]: line["options"] for line in csv.DictReader(table, delimiter="\t")}


def generated(kind: str, side: int) -> System:
    """b is A·x for a seeded random x. reliab reads both from a binary file."""
    system = System(f"{kind}-{side}")
    system.a = sp.csr_matrix(problems.KINDS[kind](side))
    system.a.eliminate_zeros()
    system.b = system.a @ np.random.default_rng(0).random(system.a.shape[0])
    system.source = str(peer.petsc_file(system, whole_diagonal=False))
    return system


class Bench:
    def __init__(self, binary: Path | None, rounds: int, search: bool) -> None:
        self.driver = peer.build_petsc()
        self.ours = partial(peer.run_reliab, [str(binary or peer.build_reliab())])
        self.rounds, self.search = rounds, search

    def petsc(self, file: Path, name: str, ranks: int, limit: float | None = None) -> Run:
        options = f"{SETTINGS[name]} -ksp_rtol {TOLERANCE}"
        return peer.run_petsc(self.driver, file, options, ranks, limit)

    def fastest(self, file: Path, known: str, ranks: int) -> str:
        """The `known` setting, unless a search is wanted and finds a faster one."""
        best, seconds = known, math.inf
        for name in sorted(SETTINGS, key=lambda name: name != known) if self.search else []:
            limit = min(FIRST_LIMIT, SEARCH_LIMIT[0] * seconds + SEARCH_LIMIT[1])
            run = self.petsc(file, name, ranks, limit)
            if run.residual <= TOLERANCE and run.seconds < seconds:
                best, seconds = name, run.seconds
        return best

    def measure(self, system: System, known: list[str]) -> Iterator[tuple[str, Run, Run]]:
        """For one core, two and so on: PETSc's best on that many ranks or fewer, and ours."""
        # With no stored zeros on the diagonal, MUMPS takes five times as long on Stokes.
        file = peer.petsc_file(system)
        programs: dict[str, Callable[[], Run]] = {}
        for cores, setting in enumerate(known, 1):
            name = self.fastest(file, setting, cores)
            programs[f"{name} on {cores}"] = partial(self.petsc, file, name, cores)
            programs[str(cores)] = partial(self.ours, system, "", cores)
        runs = in_turns(programs, self.rounds)
        solved = []
        for name, run in runs.items():
            if not name.isdigit():
                solved += [(name, run)] if run.residual <= TOLERANCE else []
            elif not (solved and run.residual <= TOLERANCE):
                raise SystemExit(f"a program missed the tolerance on {system.name}: {runs}")
            else:
                yield *min(solved, key=lambda pair: pair[1].seconds), run

    def table(self, cases: Iterator[tuple[System, list[str]]]) -> None:
        header("system", "rows", "cores", "PETSc's best, and its ranks", *FIGURES)
        ratios: dict[int, list[float]] = {}
        for system, known in cases:
            for cores, (name, theirs, ours) in enumerate(self.measure(system, known), 1):
                ratios.setdefault(cores, []).append(theirs.seconds / ours.seconds)
                size = f"{system.a.shape[0]:,}"
                row(system.name.removesuffix(".bin"), size, cores, name, *figures(theirs, ours))
        for cores, all_ratios in ratios.items():
            mean, worst = statistics.geometric_mean(all_ratios), min(all_ratios)
            print(f"\nOn {cores}: geometric mean {mean:.2f}, the worst {worst:.2f}")

    def plot(self, path: Path) -> None:
        from matplotlib import pyplot  # Only this needs it.

        known = [GENERATED["poisson2d"][1]]
        runs = [next(self.measure(generated("poisson2d", side), known)) for side in SIDES]
        figure, axes = pyplot.subplots(figsize=(5.5, 3.4), layout="constrained")
        rows = [side * side for side in SIDES]
        axes.loglog(rows, [run[1].seconds for run in runs], "s-", label="PETSc, CG + BoomerAMG")
        axes.loglog(rows, [run[2].seconds for run in runs], "o-", label="reliab, no options")
        axes.set(xlabel="rows of poisson2d", ylabel="seconds on one core")
        axes.legend()
        pyplot.rcParams["svg.fonttype"] = "none"
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="*", choices=GENERATED, default=list(GENERATED))
    parser.add_argument("--matrices", type=Path, help="a folder of NAME.mtx.gz to compare on too")
    parser.add_argument("--plot", type=Path, help="an SVG file for the time against the rows")
    parser.add_argument("--search", action="store_true", help="try each of PETSc's settings")
    parser.add_argument("--cores", type=int, choices=[1, 2], default=2)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--binary", type=Path, help="a reliab binary to use instead of building")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    binary = arguments.binary and arguments.binary.resolve()
    bench = Bench(binary, arguments.rounds, arguments.search)
    chosen = [(kind, *GENERATED[kind]) for kind in arguments.kinds]
    if chosen:
        cores = arguments.cores
        bench.table((generated(kind, side), known[:cores]) for kind, side, *known in chosen)
    if arguments.matrices:
        found = systems.in_folder(arguments.matrices.resolve())
        bench.table((it, [COLLECTED[it.name]]) for it in found if it.name in COLLECTED)
    if arguments.plot:
        bench.plot(arguments.plot)


if __name__ == "__main__":
    main()
