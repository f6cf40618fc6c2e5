"""read_against_scipy.py FILE [ROUNDS]: alternates the `read` bench with scipy.io.mmread."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

# Each reader runs in a fresh process and times itself. mmread stops at triplets; ours builds CSR.
SCIPY = """
import sys, time, scipy.io, scipy.sparse
start = time.perf_counter()
a = scipy.io.mmread(sys.argv[1])
print(time.perf_counter() - start)
"""


def build() -> str:
    command = [
        "cargo",
        "bench",
        "-p",
        "reliab-io",
        "--bench",
        "read",
        "--no-run",
        "--message-format",
        "json",
    ]
    lines = subprocess.check_output(command, cwd=Path(__file__).parent, text=True).splitlines()
    artifacts = (json.loads(line).get("executable") for line in lines)
    return str(next(path for path in artifacts if path))


def seconds(*command: str) -> float:
    return float(subprocess.check_output(command, text=True).split()[0])


def main(path: str, rounds: str = "11") -> None:
    bench = build()
    pairs = [
        (seconds(bench, path), seconds(sys.executable, "-c", SCIPY, path))
        for _ in range(int(rounds))
    ]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"reliab {ours:.3f} s, scipy {theirs:.3f} s, scipy / reliab {theirs / ours:.2f}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
