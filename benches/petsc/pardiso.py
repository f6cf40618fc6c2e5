"""Solves a system in PETSc's binary format with MKL's PARDISO, and reports as petsc_solve.c does.

Usage: pardiso.py SYSTEM.bin KIND X.bin. MKL_NUM_THREADS sets the threads. Needs `pip install mkl`.
"""

import ctypes
import json
import sys
import time
from importlib.metadata import files
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

MATRIX_TYPES = {"definite": 2, "indefinite": -2, "general": 11}
ALL_PHASES = 13


def read(path: Path) -> tuple[sp.csr_matrix, NDArray[np.float64]]:
    with path.open("rb") as file:
        _, rows, _, entries = np.fromfile(file, ">i4", 4)
        offsets = np.r_[0, np.cumsum(np.fromfile(file, ">i4", rows))]
        columns = np.fromfile(file, ">i4", entries).astype(np.int32)
        values = np.fromfile(file, ">f8", entries).astype(float)
        b = np.fromfile(file, ">f8", rows, offset=8).astype(float)
    return sp.csr_matrix((values, columns, offsets), (rows, rows)), b


def solve(
    mkl: ctypes.CDLL, a: sp.csr_matrix, b: NDArray[np.float64], kind: str
) -> tuple[NDArray[np.float64], float]:
    """x, and the seconds for the ordering, the factors and the solve, with PARDISO's defaults."""

    def integer(value: int) -> NDArray[np.int32]:
        return np.array([value], np.int32)

    def addresses(*arrays: np.ndarray) -> list[ctypes.c_void_p]:
        return [ctypes.c_void_p(array.ctypes.data) for array in arrays]

    a = a if kind == "general" else sp.triu(a, format="csr")
    handle, settings, x = np.zeros(64, np.int64), np.zeros(64, np.int32), np.zeros_like(b)
    one, unused, error, matrix_type = (integer(k) for k in (1, 0, 0, MATRIX_TYPES[kind]))
    mkl.pardisoinit(*addresses(handle, matrix_type, settings))
    job = handle, one, one, matrix_type, integer(ALL_PHASES), integer(len(b))
    matrix = a.data, a.indptr.astype(np.int32) + 1, a.indices.astype(np.int32) + 1
    start = time.perf_counter()
    mkl.pardiso(*addresses(*job, *matrix, unused, one, settings, unused, b, x, error))
    return x * (np.nan if error[0] else 1), time.perf_counter() - start


def main(system: str, kind: str, out: str) -> None:
    mkl = ctypes.CDLL(str(next(f for f in files("mkl") or [] if "libmkl_rt" in f.name).locate()))
    line = sp.diags([-1.0, 4.0, -1.0], [-1, 0, 1], (500, 500), "csr")
    solve(mkl, line, np.ones(500), kind)  # loads its kernels
    x, seconds = solve(mkl, *read(Path(system)), kind)
    Path(out).write_bytes(bytes(8) + x.astype(">f8").tobytes())
    print(json.dumps({"iterations": 1, "setup_seconds": 0, "solve_seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
