"""The time of a solve that measures its error, over that of one which does not, on one thread."""

import argparse
import os
import statistics
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import problems
from compare import header, row

if TYPE_CHECKING:
    from reliab import Result

FACTORED = ["stokes2d", "helmholtz2d", "plate2d"]
RULES: list[Literal["off"] | None] = [None, "off"]


def compare(name: str, solve: Callable[..., "Result"], rounds: int) -> float:
    """Prints and gives the median ratio of solves in turns."""

    def seconds(accuracy: Literal["off"] | None) -> float:
        result = solve(accuracy=accuracy)
        if not result.converged:
            raise SystemExit(f"{name}: {result.explanation}")
        return float(result.setup_seconds + result.solve_seconds)

    times = [[seconds(rule) for rule in RULES] for _ in range(rounds)]
    ratio = statistics.median(on / off for on, off in times)
    row(name, f"{1000 * statistics.median(off for _, off in times):.0f}", f"{ratio:.2f}")
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--problems", nargs="+", choices=list(problems.SIDES), default=list(problems.SIDES)
    )
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    os.environ["RAYON_NUM_THREADS"] = "1"
    import reliab  # only now, so that `--help` needs no built package

    header("problem", "accuracy off, ms", "on, over off")
    ratios = [
        compare(name, partial(reliab.solve, *problems.system(name)[:2]), options.rounds)
        for name in options.problems
    ]
    row("geometric mean", "", f"{statistics.geometric_mean(ratios):.2f}")
    for name in (name for name in FACTORED if name in options.problems):
        a, b, _ = problems.system(name)
        solver = reliab.Solver(a, precond="cholesky" if name == "plate2d" else "auto")
        solver.solve(b)
        later = a @ np.random.default_rng(1).random(len(b))
        compare(f"{name}, a later b", partial(solver.solve, later), 3 * options.rounds)


if __name__ == "__main__":
    main()
