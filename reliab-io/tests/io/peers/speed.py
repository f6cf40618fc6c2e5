"""Times the `read` bench on each binary format against that format's own reader."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from exchange import build_reload

# Each reader runs in a fresh process and times itself. Ours ends with CSR and with values that are
# known to be finite, so SciPy's is timed both as it is and with that work.
PYTHON = """
import sys, time, numpy, scipy.io, scipy.sparse
start = time.perf_counter()
a = {}
read = time.perf_counter()
assert numpy.isfinite(a.tocsr().data if scipy.sparse.issparse(a) else a).all()
print(read - start, time.perf_counter() - start)
"""
READERS = {
    ".npy": "numpy.load(sys.argv[1])",
    ".npz": "scipy.sparse.load_npz(sys.argv[1])",
    ".mat": "scipy.io.loadmat(sys.argv[1])['A']",
}


@cache
def matrix(rows: int) -> Any:
    """Random values on the pattern of a seven-point stencil."""
    random, side = np.random.default_rng(1), round(rows ** (1 / 3))
    offsets = [-(side**2), -side, -1, 0, 1, side, side**2]
    diagonals = [random.random(rows - abs(offset)) for offset in offsets]
    return scipy.sparse.diags_array(diagonals, offsets=offsets, format="csr")


def save_petsc(path: Path, a: Any) -> None:
    with path.open("wb") as file:
        for integers in [[1211216, *a.shape, a.nnz], np.diff(a.indptr), a.indices]:
            np.asarray(integers, ">i4").tofile(file)
        a.data.astype(">f8").tofile(file)


WRITERS: dict[str, Callable[[Path, Any], None]] = {
    "a.petsc": save_petsc,
    "vector.npy": lambda path, a: np.save(path, a.diagonal()),
    "csr.npz": lambda path, a: scipy.sparse.save_npz(path, a, compressed=False),
    "csr-deflated.npz": scipy.sparse.save_npz,
    "v4.mat": lambda path, a: scipy.io.savemat(path, {"A": a}, format="4"),
    "v6.mat": lambda path, a: scipy.io.savemat(path, {"A": a}),
    "v7.mat": lambda path, a: scipy.io.savemat(path, {"A": a}, do_compression=True),
}


def seconds(*command: str | Path) -> list[float]:
    words = subprocess.check_output(command, text=True).split(" s,")[0].split()
    return [float(word) for word in words]


def main(bench: Path, rows: int, rounds: int, folder: Path) -> None:
    print("file, reliab, its own reader, that with CSR and a check of the values")
    for name, write in WRITERS.items():
        path = folder / f"{rows}-{name}"
        if not path.exists():
            write(path, matrix(rows))
        ours: list[str | Path] = [bench, path, *(["--vector"] if path.suffix == ".npy" else [])]
        peer: list[str | Path] = [sys.executable, "-c", PYTHON.format(READERS.get(path.suffix))]
        if path.suffix == ".petsc":
            peer = [build_reload(folder)]
        runs = [seconds(*ours) + seconds(*peer, path) for _ in range(rounds)]
        print(name, *(f"{statistics.median(times):.4f}" for times in zip(*runs, strict=True)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path, help="the program of the `read` bench")
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the files for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options.bench.resolve(), options.rows, options.rounds, options.keep or Path(scratch))
