"""How multigrid's cost grows with the rows, and how the large problems fare under bit flips."""

import argparse
import json
import statistics
from pathlib import Path

import peer
from best import generated
from compare import TOLERANCE, header, row
from protection import once
from systems import System, read_column

# The points along a side for 10⁵ and 10⁶ rows.
GROWING = {"poisson2d": (316, 1000), "delaunay2d": (316, 1000), "jumps3d": (46, 100)}
# The same for a tenth of the rows in large.py.
TENTHS = {
    "poisson2d": 316,
    "neumann2d": 221,
    "jumps3d": 46,
    "aniso2d": 221,
    "delaunay2d": 221,
    "elasticity3d": 12,
    "stokes2d": 82,
    "recirc2d": 221,
    "helmholtz2d": 158,
}


def growth(binary: Path, rounds: int) -> None:
    header("--precond amg", "rows", "steps", "µs a row", "peak MB")
    for kind, sides in GROWING.items():
        for system in (generated(kind, side) for side in sides):
            runs = [once(binary, system, "--precond amg") for _ in range(rounds)]
            seconds, peak, steps = (statistics.median(each) for each in zip(*runs, strict=True))
            rows = system.a.shape[0]
            row(kind, f"{rows:,}", f"{steps:.0f}", f"{1e6 * seconds / rows:.2f}", f"{peak:.0f}")


def solved(binary: Path, system: System, *options: str) -> tuple[int, int]:
    """The steps and the injected faults of a solve, whose x must meet the tolerance."""
    x = peer.WORK / "x.mtx"
    command = [str(binary), "solve", system.source, "--json", "--out", str(x), *options]
    report = json.loads(peer.output_of(command))
    if not system.judge(read_column(x))[0] <= TOLERANCE:
        raise SystemExit(f"{' '.join(command)} missed the tolerance")
    return report["inner_iterations"], report["faults_injected"]


def under_flips(binary: Path, seeds: int) -> None:
    header("flips:0.1", "steps with none", "runs struck", "mean steps of those", "of all", "most")
    for kind, side in TENTHS.items():
        system = generated(kind, side)
        flips = "--faults", "flips:0.1", "--seed"
        runs = [solved(binary, system, *flips, str(seed)) for seed in range(seeds)]
        struck, steps = [run[0] for run in runs if run[1]], [run[0] for run in runs]
        means = (f"{statistics.mean(each):.1f}" if each else "" for each in (struck, steps))
        row(kind, solved(binary, system)[0], f"{len(struck)} of {seeds}", *means, max(steps))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--binary", type=Path, help="a reliab binary to use instead of building")
    arguments = parser.parse_args()
    if min(arguments.rounds, arguments.seeds) < 1:
        parser.error("--rounds and --seeds must be at least 1")

    binary = (arguments.binary or peer.build_reliab()).resolve()
    peer.WORK.mkdir(parents=True, exist_ok=True)
    growth(binary, arguments.rounds)
    under_flips(binary, arguments.seeds)


if __name__ == "__main__":
    main()
