"""The time and the peak memory of `reliab solve` with protection, over those without it."""

import argparse
import json
import statistics
import subprocess
from pathlib import Path

import peer
import systems
from compare import header, row
from systems import System


def once(binary: Path, system: System, options: str) -> tuple[float, float, int]:
    """On one thread: the seconds of set-up and solve, the process's peak in MB, and the steps."""
    command = [str(binary), "solve", system.source, "--json", "--threads", "1", *options.split()]
    command += ["--rhs", str(system.rhs)] if system.rhs else []
    # A child of this process would begin with this one's peak.
    timed = ["time", "--format", "%M", *command]
    done = subprocess.run(timed, capture_output=True, text=True, check=False)
    report, peak = json.loads(done.stdout), int(done.stderr.split()[-1]) * 1024 / 1e6
    return report["setup_seconds"] + report["solve_seconds"], peak, report["inner_iterations"]


def ratios(binary: Path, system: System, rounds: int) -> list[float]:
    """The median of each ratio, over pairs of runs that take turns to go first."""
    pairs = []
    for k in range(rounds):
        turns = sorted(["on", "off"], reverse=k % 2 == 1)
        runs = {it: once(binary, system, f"--protect {it}")[:2] for it in turns}
        pairs.append([on / off for on, off in zip(runs["on"], runs["off"], strict=True)])
    return [statistics.median(column) for column in zip(*pairs, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--matrices", type=Path, help="a folder of NAME.mtx.gz to measure too")
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--binary", type=Path, help="a reliab binary to use instead of building")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    binary = arguments.binary or peer.build_reliab()
    header("on, over off", "time", "peak memory")
    cube = System("convdiff:100")
    row(cube.name, *(f"{ratio:.3f}" for ratio in ratios(binary, cube, arguments.rounds)))
    if arguments.matrices:
        found = systems.in_folder(arguments.matrices)
        times = [ratios(binary, system, arguments.rounds)[0] for system in found]
        row(f"geometric mean of {len(times)}", f"{statistics.geometric_mean(times):.3f}", "")


if __name__ == "__main__":
    main()
