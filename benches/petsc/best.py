"""Times reliab's defaults against the best peer for each system, in turns."""

import argparse
import csv
import statistics
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import peer
import problems
import systems
from compare import TOLERANCE, header, in_turns, row
from peer import Run
from systems import System

# A program counts only where its x is right to this share, if x is known and a peer gets there.
RIGHT = 1e-2

# The search gives a peer this many times the best time so far, and this long to start and read.
SEARCH_LIMIT = (1.5, 3.0)
FIRST_LIMIT = 60.0


def table_of(name: str) -> dict[str, str]:
    with (peer.HERE / name).open() as table:
        return dict(list(csv.reader(table, delimiter="\t"))[1:])


SETTINGS, KNOWN_BEST = table_of("settings.tsv"), table_of("best.tsv")
PARDISO = [f"pardiso-{kind}" for kind in ("definite", "indefinite", "general")]
ONE_RANK = {"cholmod", "umfpack", "klu"}


def generated(name: str, side: int | None = None) -> System:
    """One of the problems, which reliab reads with its b from a binary file."""
    system = System(f"{name}:{side}" if side else name)
    system.a, system.b, system.x = problems.system(name, side)
    system.name = system.source
    system.source = str(peer.petsc_file(system, whole_diagonal=False))
    return system


def pardiso_for(system: System) -> str:
    """The peer that uses threads, for a system whose best one on a single core does not."""
    if (system.a != system.a.T).nnz:
        return "pardiso-general"
    return "pardiso-definite" if (system.a.diagonal() > 0).all() else "pardiso-indefinite"


def solves(run: Run) -> bool:
    return run.residual <= TOLERANCE


class Bench:
    def __init__(self, binary: Path | None, rounds: int, search: bool) -> None:
        self.driver = peer.build_petsc()
        self.ours = partial(peer.run_reliab, [str(binary or peer.build_reliab())])
        self.rounds, self.search = rounds, search

    def theirs(self, system: System, name: str, cores: int) -> Callable[..., Run]:
        # Stored zeros on the diagonal speed MUMPS up on Stokes, and slow KLU down on circuits.
        file = peer.petsc_file(system, whole_diagonal=name != "klu")
        if name in PARDISO:
            return partial(peer.run_pardiso, system, file, name.removeprefix("pardiso-"), cores)
        options = f"{SETTINGS[name]} -ksp_rtol {TOLERANCE}"
        ranks, threads = (1, cores) if name in ONE_RANK else (cores, 1)
        return partial(peer.run_petsc, self.driver, system, file, options, ranks, threads)

    def fastest(self, system: System) -> str:
        """The known best peer on one core. It is sought if that is wanted, or if none is known."""
        known = KNOWN_BEST.get(system.name.partition(":")[0])
        if known and not self.search:
            return known
        runs: dict[str, Run] = {}
        for name in sorted([*SETTINGS, *PARDISO], key=lambda name: name != known):
            right = [run.seconds for run in runs.values() if solves(run) and run.error <= RIGHT]
            limit = SEARCH_LIMIT[0] * min(right, default=FIRST_LIMIT) + SEARCH_LIMIT[1]
            runs[name] = self.theirs(system, name, 1)(limit)
        return min(runs, key=lambda name: rank(runs[name]))

    def measure(self, system: System, counts: list[int]) -> list[tuple[str, Run, Run]]:
        """For each count of cores: the best peer on that many or fewer, its run, and ours."""
        best = self.fastest(system)
        peers = [(best, 1)] + [
            (name, cores) for cores in counts if cores > 1 for name in {best, pardiso_for(system)}
        ]
        programs = {f"{name} on {n}": self.theirs(system, name, n) for name, n in peers}
        first = programs[f"{best} on 1"](FIRST_LIMIT)
        limit = SEARCH_LIMIT[0] * first.seconds + SEARCH_LIMIT[1]
        programs = {name: it for name, it in programs.items() if solves(it(limit))}
        if not programs:
            return []
        # Each of our runs follows a peer's, so that none finds the memory of the last in place.
        turns: dict[str, Callable[..., Run]] = {}
        for cores in counts:
            turns |= {name: it for name, it in programs.items() if name.endswith(f" on {cores}")}
            turns[str(cores)] = partial(self.ours, system, "", cores)
        runs = in_turns(turns | programs, self.rounds)
        results = []
        for cores in counts:
            fit = [name for name in runs if " on " in name and int(name.split()[-1]) <= cores]
            name = min(fit, key=lambda name: rank(runs[name]))
            results.append((name, runs[name], runs[str(cores)]))
        return results

    def table(self, cases: Iterable[System], counts: list[int]) -> None:
        columns = (("best peer", "its ms", f"ours on {cores}", "ratio") for cores in counts)
        header("system", "rows", *(cell for cells in columns for cell in cells))
        ratios: dict[int, list[float]] = {cores: [] for cores in counts}
        for system in cases:
            cells = []
            for cores, (name, theirs, ours) in zip(
                counts, self.measure(system, counts), strict=False
            ):
                counts_too = solves(ours) and (ours.error <= RIGHT or theirs.error > RIGHT)
                ratios[cores].append(theirs.seconds / ours.seconds if counts_too else 0.1)
                cells += [name, *(f"{1e3 * run.seconds:.1f}" for run in (theirs, ours))]
                cells += [f"{ratios[cores][-1]:.2f}" if counts_too else "not solved"]
            row(system.name, f"{system.a.shape[0]:,}", *cells or ["no peer solves it"])
        for cores, its in ratios.items():
            mean = statistics.geometric_mean(its)
            print(
                f"\nOn {cores}: geometric mean of {len(its)} {mean:.2f}, the worst {min(its):.2f}"
            )


def rank(run: Run) -> tuple[bool, bool, float]:
    return not solves(run), not run.error <= RIGHT, run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = list(problems.SIDES)
    parser.add_argument("--kinds", nargs="*", choices=kinds, default=kinds)
    parser.add_argument("--matrices", type=Path, nargs="*", default=[], help="folders of *.mtx.gz")
    parser.add_argument("--search", action="store_true", help="try every peer")
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--binary", type=Path, help="a reliab binary to use instead of building")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    binary = arguments.binary and arguments.binary.resolve()
    bench = Bench(binary, arguments.rounds, arguments.search)
    if arguments.kinds:
        bench.table(map(generated, arguments.kinds), arguments.cores)
    for folder in arguments.matrices:
        found = systems.in_folder(folder.resolve())
        bench.table((it for it in found if not np.iscomplexobj(it.a)), arguments.cores)


if __name__ == "__main__":
    main()
