"""The right answer of each program, worked out by NumPy and SciPy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

Vector = NDArray[np.float64]


def numbers(n: int, seed: int) -> Vector:
    return np.asarray(0.5 + np.modf((np.arange(n) + seed * n) * 0.618_033_988_749_895)[0])


def tridiagonal(diagonal: Vector, b: Vector) -> Vector:
    beside = np.full(len(b), -1.0)
    return np.asarray(linalg.solve_banded((1, 1), [beside, diagonal, beside], b))


def jacobi() -> Vector:
    b = numbers(100_000, 0)[1:-1]
    return np.pad(tridiagonal(np.full(len(b), 2.15), b), 1)


def wave() -> Vector:
    (u, velocity), speed = np.split(numbers(160_000, 1), 2), numbers(80_000, 2)
    for _ in range(12 * 20):
        velocity[1:-1] += np.diff(u, 2) * 0.2 * speed[1:-1]
        u += velocity
    return np.concatenate([u, velocity])


def pagerank() -> Vector:
    n = 60_000
    page, link = np.divmod(np.arange(6 * n), 6)
    links = sparse.csr_array((numbers(6 * n, 3) / 6, (page, (page * 31 + link * 9973 + 1) % n)))
    x = np.ones(n)
    for _ in range(400):
        x = 0.15 + 0.85 * (links @ x)
    return x


def dense_lu() -> Vector:
    a = np.sin(np.arange(400.0 * 400).reshape(400, 400) ** 2)
    np.fill_diagonal(a, 0)
    return np.asarray(linalg.solve(a, numbers(400, 8)))


def sor() -> Vector:
    squares = (np.arange(160) / 160) ** 2
    return np.asarray(np.subtract.outer(squares, squares).ravel())


ANSWERS: dict[str, Callable[[], Vector]] = {
    "jacobi": jacobi,
    "wave": wave,
    "pagerank": pagerank,
    "method": lambda: tridiagonal(2 + 0.2 * numbers(60_000, 4), numbers(60_000, 5)),
    "batches": lambda: np.cbrt(numbers(300_000, 6)),
    "dense_lu": dense_lu,
    "sor": sor,
}
