"""The right answer of each program, worked out by NumPy and SciPy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg, sparse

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


def lobpcg() -> Vector:
    angle = np.pi / 21
    mode = np.sin(angle * np.arange(1, 21))
    x = np.einsum("i,j,k", mode, mode, mode).ravel()
    return np.asarray((6 - 6 * np.cos(angle)) * x / linalg.norm(x))


def heat() -> Vector:
    """In the Laplacian's eigenvectors each step is a division."""
    line = 2 - 2 * np.cos(np.pi / 21 * np.arange(1, 21))
    eigenvalues = np.add.outer(np.add.outer(line, line), line)
    u = fft.dstn((np.arange(20**3) % 20 < 10).reshape(20, 20, 20).astype(float), type=1)
    for step in range(8):
        u /= 1 + (0.05 + 0.01 * step) * eigenvalues
    return np.asarray(fft.idstn(u, type=1).ravel())


def kalman() -> Vector:
    t = np.arange(1, 51)
    f, x, p = np.array([[1.0, 1], [0, 1]]), np.zeros(2), 100 * np.eye(2)
    for z in np.tile(2 * t + (t * 7 % 11 - 5) / 50, 1000):
        x, p = f @ x, f @ p @ f.T + 1e-6 * np.eye(2)
        gain = p[0] / (p[0, 0] + 0.01)
        x, p = x + gain * (z - x[0]), p - np.outer(gain, p[0])
    return x


ANSWERS: dict[str, Callable[[], Vector]] = {
    "jacobi": jacobi,
    "wave": wave,
    "pagerank": pagerank,
    "method": lambda: tridiagonal(2 + 0.2 * numbers(60_000, 4), numbers(60_000, 5)),
    "batches": lambda: np.cbrt(numbers(300_000, 6)),
    "dense_lu": dense_lu,
    "sor": sor,
    "lobpcg": lobpcg,
    "heat": heat,
    "kalman": kalman,
}
