"""speed.py BENCH [ROWS]: times the `read` bench on each binary format against its own reader."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from exchange import build_reload

ROUNDS = 5

# Each reader runs in a fresh process and times itself. Ours ends with CSR, so SciPy's is timed both
# as it is and with that conversion.
PYTHON = """
import sys, time, scipy.io, scipy.sparse
start = time.perf_counter()
a = {}
read = time.perf_counter()
a.tocsr()
print(read - start, time.perf_counter() - start)
"""
NPZ = "scipy.sparse.load_npz(sys.argv[1])"
MAT = "scipy.io.loadmat(sys.argv[1])['A']"


def seconds(*command: str | Path) -> list[float]:
    words = subprocess.check_output(command, text=True).split(" s,")[0].split()
    return [float(word) for word in words]


def main(bench: str, rows: int, folder: Path) -> None:
    random, side = np.random.default_rng(1), round(rows ** (1 / 3))
    offsets = [-(side**2), -side, -1, 0, 1, side, side**2]
    diagonals = [random.random(rows - abs(offset)) for offset in offsets]
    a = scipy.sparse.diags_array(diagonals, offsets=offsets, format="csr")
    scipy.sparse.save_npz(folder / "csr.npz", a, compressed=False)
    scipy.sparse.save_npz(folder / "csr-deflated.npz", a)
    scipy.io.savemat(folder / "v6.mat", {"A": a})
    scipy.io.savemat(folder / "v7.mat", {"A": a}, do_compression=True)
    pattern = [[1211216, rows, rows, a.nnz], np.diff(a.indptr), a.indices]
    with (folder / "a.petsc").open("wb") as file:
        np.concatenate(pattern).astype(">i4").tofile(file)
        a.data.astype(">f8").tofile(file)

    def python(call: str) -> list[str | Path]:
        return [sys.executable, "-c", PYTHON.format(call)]

    peers: dict[str, list[str | Path]] = {
        "a.petsc": [build_reload(folder)],
        "csr.npz": python(NPZ),
        "csr-deflated.npz": python(NPZ),
        "v6.mat": python(MAT),
        "v7.mat": python(MAT),
    }
    print("file, reliab, its own reader, that with CSR")
    for name, peer in peers.items():
        path = folder / name
        runs = [seconds(bench, path) + seconds(*peer, path) for _ in range(ROUNDS)]
        print(name, *(f"{statistics.median(times):.4f}" for times in zip(*runs, strict=True)))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 10**6, Path(scratch))
