"""Times solves from Python for compare.py, which says what the arguments and the output are."""

import os
import sys
import time

import numpy as np
import reliab
import scipy.sparse as sp


def main(folder: str, scalar: str, repeats: str) -> None:
    os.chdir(folder)
    dtype, times = complex if scalar == "complex" else float, range(int(repeats))
    indices, offsets = np.fromfile("indices", np.int32), np.fromfile("offsets", np.int32)
    a, b = sp.csr_array((np.fromfile("values", dtype), indices, offsets)), np.fromfile("b", dtype)
    kept = reliab.Solver(a)
    x = kept.solve(b).x
    start = time.process_time()
    for _ in times:
        x = reliab.Solver(a).solve(b).x
    middle = time.process_time()
    for _ in times:
        x = kept.solve(b).x
    print(1e6 * (middle - start), 1e6 * (time.process_time() - middle))
    x.tofile("x")


if __name__ == "__main__":
    main(*sys.argv[1:])
