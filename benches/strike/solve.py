"""solve.py SYSTEM X RTOL: solves through the Python package, for `reliab strike --marked`.

A and b are views of a private mapping of SYSTEM (see judge.c), so `--only .system` strikes them
alone, and never the file. The exit status is 1 unless the solve says that it converged.
"""

import signal
import sys

import numpy as np
import reliab
import scipy.sparse as sp

HEADER_WORDS = 4


def main(system: str, solution: str, rtol: str) -> int:
    words = np.asarray(np.memmap(system, np.int64, mode="c"))
    # Only resident pages are struck.
    words.sum()
    rows, entries, parts = words[1:HEADER_WORDS].tolist()
    offsets, columns, rest = np.split(words[HEADER_WORDS:], [rows + 1, rows + 1 + entries])
    values, b = np.split(rest.view(np.float64 if parts == 1 else np.complex128), [entries])
    a = sp.csr_array((rows, rows), dtype=values.dtype)
    # The constructor may copy its arrays.
    a.indptr, a.indices, a.data = offsets, columns, values
    tolerance = float(rtol)

    signal.raise_signal(signal.SIGWINCH)
    result = reliab.solve(a, b, rtol=tolerance)
    signal.raise_signal(signal.SIGWINCH)

    if not result.converged:
        print(result.status, file=sys.stderr)
        return 1
    with open(solution, "w") as out:
        field = "real" if parts == 1 else "complex"
        out.write(f"%%MatrixMarket matrix array {field} general\n{rows} 1\n")
        line = " ".join(["%r"] * parts) + "\n"
        out.write(line * rows % tuple(result.x.view(np.float64).tolist()))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
