"""The time of each program with its guards, over that without. Run it on an idle machine."""

import argparse
import statistics
import subprocess
from pathlib import Path

import twins

PROGRAMS = ["jacobi", "wave", "pagerank", "method", "batches", "dense_lu", "sor"]
LOOPS = ["blocks", "calls", "bare-calls", "pushes", "stores"]


def seconds(program: Path, arguments: list[str]) -> float:
    done = subprocess.run(
        [program, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    )
    return float(done.stderr)


def compare(name: str, pair: list[Path], arguments: list[str], rounds: int) -> float:
    """Prints and gives the median ratio of runs in turns."""
    times = [[seconds(twin, arguments) for twin in pair] for _ in range(rounds)]
    ratio = statistics.median(guarded / bare for guarded, bare in times)
    bare = statistics.median(bare for _, bare in times)
    print(f"| `{name}` | {1000 * bare:.1f} | {ratio:.3f} |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    parser.add_argument("--rounds", type=int, default=41)
    options = parser.parse_args()
    built = twins.build([*options.programs, "tiny"])
    print("| program | unguarded, ms | guarded over unguarded |\n|---|---|---|")
    ratios = [compare(name, built[name], [], options.rounds) for name in options.programs]
    print(f"| geometric mean | | {statistics.geometric_mean(ratios):.3f} |")
    for loop in LOOPS:
        compare(f"tiny {loop}", built["tiny"], [loop], options.rounds)


if __name__ == "__main__":
    main()
