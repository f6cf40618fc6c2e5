"""Large matrices of the kinds that users solve. n is the number of points along a side."""

from collections.abc import Callable
from functools import reduce
from itertools import product

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.spatial import Delaunay


def kron(*factors: sp.spmatrix) -> sp.csr_matrix:
    return reduce(lambda p, q: sp.kron(p, q, "csr"), factors)


def difference(n: int) -> sp.csr_matrix:
    """From n points to the n + 1 faces around them, with zero beyond both ends."""
    return sp.diags([1.0, -1.0], [0, -1], (n + 1, n), "csr")


def along(axis: int, factor: sp.spmatrix, n: int, dimensions: int) -> sp.csr_matrix:
    return kron(*(factor if d == axis else sp.identity(n) for d in range(dimensions)))


def poisson2d(n: int) -> sp.csr_matrix:
    second = difference(n).T @ difference(n)
    return along(0, second, n, 2) + along(1, second, n, 2)


def shuffled(n: int) -> sp.csr_matrix:
    """poisson2d, with its points numbered at random."""
    order = np.random.default_rng(0).permutation(n * n)
    return poisson2d(n)[order][:, order]


def neumann2d(n: int) -> sp.csr_matrix:
    """A pressure equation: singular, with the constants as its null space."""
    inner = difference(n)[1:-1]
    return along(0, inner.T @ inner, n, 2) + along(1, inner.T @ inner, n, 2)


def jumps3d(n: int, decades: float = 6, cell: int = 8, seed: int = 0) -> sp.csr_matrix:
    """Diffusion through cubes of random conductivity, with harmonic means on the faces."""
    coarse = 10 ** np.random.default_rng(seed).uniform(0, decades, (n // cell + 1,) * 3)
    resistance = 1 / np.kron(coarse, np.ones((cell,) * 3))[:n, :n, :n].ravel()
    gradients = [along(axis, difference(n), n, 3) for axis in range(3)]
    return sum(g.T @ sp.diags(2 / (abs(g) @ resistance)) @ g for g in gradients)


def aniso2d(n: int, epsilon: float = 1e-3, degrees: float = 30) -> sp.csr_matrix:
    """Bilinear elements, with strong diffusion along a direction that the grid does not follow."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    stiff = difference(n).T @ difference(n)
    mass = sp.diags([1 / 6, 4 / 6, 1 / 6], [-1, 0, 1], (n, n))
    first = sp.diags([-0.5, 0.5], [-1, 1], (n, n))
    return (
        (c * c + epsilon * s * s) * kron(mass, stiff)
        + (s * s + epsilon * c * c) * kron(stiff, mass)
        - 2 * (1 - epsilon) * c * s * kron(first, first)
    )


def assemble(nodes: NDArray[np.int_], local: NDArray[np.float64], size: int) -> sp.csr_matrix:
    rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :])
    values = np.broadcast_to(local, rows.shape)
    a = sp.csr_matrix((values.ravel(), (rows.ravel(), columns.ravel())), (size, size))
    return (a + a.T) / 2


def delaunay(n: int, dimensions: int = 2, seed: int = 0) -> sp.csr_matrix:
    """Linear elements on random points, numbered in no order, fixed near the boundary."""
    points = np.random.default_rng(seed).random((n**dimensions, dimensions))
    cells = Delaunay(points).simplices
    corners = np.concatenate([np.ones((*cells.shape, 1)), points[cells]], axis=2)
    gradients = np.linalg.inv(corners)[:, 1:]
    local = np.einsum("e,edi,edj->eij", abs(np.linalg.det(corners)), gradients, gradients)
    free = np.flatnonzero((abs(points - 0.5) < 0.5 - 1 / n).all(axis=1))
    return assemble(cells, local, len(points))[free][:, free]


def elasticity3d(n: int, poisson_ratio: float = 0.3, length: int = 3) -> sp.csr_matrix:
    """A beam of trilinear cubes, clamped at one end, with the three unknowns of a node together."""
    lame, shear = poisson_ratio / (1 - 2 * poisson_ratio), 0.5
    corners = np.array(list(product((0, 1), repeat=3)))
    local = np.zeros((8, 3, 8, 3))
    for point in product(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), repeat=3):
        hats = np.where(corners, point, 1 - np.array(point))
        g = (2 * corners - 1) * hats.prod(axis=1, keepdims=True) / hats
        local += lame * np.einsum("ai,bj->aibj", g, g) + shear * np.einsum("aj,bi->aibj", g, g)
        local += shear * np.einsum("ab,ij->aibj", g @ g.T, np.eye(3))
    index = np.arange((length * n + 1) * n * n).reshape(-1, n, n)
    steps = np.ravel_multi_index(corners.T, index.shape)
    nodes = index[:-1, :-1, :-1].reshape(-1, 1) + steps
    unknowns = (3 * nodes[:, :, None] + np.arange(3)).reshape(-1, 24)
    return assemble(unknowns, local.reshape(24, 24), 3 * index.size)[3 * n * n :, 3 * n * n :]


def stokes2d(n: int) -> sp.csr_matrix:
    """A saddle point on a staggered grid, with a zero pressure block and one pressure removed."""
    across, eye = difference(n - 1), sp.identity(n)
    normal, tangential = across.T @ across, difference(n).T @ difference(n)
    u = kron(eye, normal) + kron(tangential, sp.identity(n - 1))
    v = kron(normal, eye) + kron(sp.identity(n - 1), tangential)
    divergence = sp.hstack([kron(eye, across), kron(across, eye)], "csr")[1:]
    return sp.bmat([[sp.block_diag([u, v]), divergence.T], [divergence, None]], "csr")


def recirc2d(n: int, viscosity: float = 1e-3) -> sp.csr_matrix:
    """Upwind convection round a vortex, which no ordering of the rows can follow."""
    h = 2 / (n + 1)
    y, x = (
        grid.ravel() for grid in np.meshgrid(*[np.linspace(h - 1, 1 - h, n)] * 2, indexing="ij")
    )
    back = difference(n)[:-1]
    a = viscosity * poisson2d(n)
    for axis, wind in ((1, 2 * y * (1 - x * x)), (0, -2 * x * (1 - y * y))):
        a += h * sp.diags(np.maximum(wind, 0)) @ along(axis, back, n, 2)
        a += h * sp.diags(np.maximum(-wind, 0)) @ along(axis, back.T, n, 2)
    return a


def helmholtz2d(n: int, points_per_wave: float = 20) -> sp.csr_matrix:
    """Real, symmetric and indefinite."""
    return poisson2d(n) - (2 * np.pi / points_per_wave) ** 2 * sp.identity(n * n)


def poisson3d(n: int) -> sp.csr_matrix:
    return sum(along(axis, difference(n).T @ difference(n), n, 3) for axis in range(3))


def helmholtz3d(n: int, points_per_wave: float = 12) -> sp.csr_matrix:
    return poisson3d(n) - (2 * np.pi / points_per_wave) ** 2 * sp.identity(n**3)


def stokes3d(n: int) -> sp.csr_matrix:
    """As stokes2d, in a cube."""
    across, eye = difference(n - 1), sp.identity(n)
    normal, tangential = across.T @ across, difference(n).T @ difference(n)
    blocks, divergence = [], []
    for axis in range(3):
        eyes = [sp.identity(n - (d == axis)) for d in range(3)]
        seconds = [normal if d == axis else tangential for d in range(3)]
        blocks.append(sum(kron(*eyes[:d], seconds[d], *eyes[d + 1 :]) for d in range(3)))
        divergence.append(kron(*(across if d == axis else eye for d in range(3))))
    b = sp.hstack(divergence, "csr")[1:]
    return sp.bmat([[sp.block_diag(blocks), b.T], [b, None]], "csr")


def maxwell3d(n: int, mass: float = 1e-3) -> sp.csr_matrix:
    """Eddy currents on the edges of a grid: curl curl and a little mass."""
    step = difference(n)[1:-1]

    def derivative(axis: int, component: int) -> sp.csr_matrix:
        return kron(*(step if d == axis else sp.identity(n - (d == component)) for d in range(3)))

    faces = [
        [derivative(j, i) if k == i else -derivative(i, j) if k == j else None for k in range(3)]
        for i, j in ((0, 1), (1, 2), (2, 0))
    ]
    curl = sp.bmat(faces, "csr")
    return curl.T @ curl + mass * sp.identity(curl.shape[1])


def plate2d(n: int) -> sp.csr_matrix:
    """The biharmonic equation of a simply supported plate."""
    return poisson2d(n) @ poisson2d(n)


KINDS: dict[str, Callable[[int], sp.csr_matrix]] = {
    "poisson2d": poisson2d,
    "shuffled": shuffled,
    "neumann2d": neumann2d,
    "jumps3d": jumps3d,
    "aniso2d": aniso2d,
    "delaunay2d": delaunay,
    "elasticity3d": elasticity3d,
    "stokes2d": stokes2d,
    "recirc2d": recirc2d,
    "helmholtz2d": helmholtz2d,
    "poisson3d": poisson3d,
    "helmholtz3d": helmholtz3d,
    "stokes3d": stokes3d,
    "maxwell3d": maxwell3d,
    "plate2d": plate2d,
}

# The points along a side. A loaded problem has b = 1, and any other b = A·x for a random x.
SIDES = {
    "poisson2d": 1000,
    "neumann2d": 700,
    "jumps3d": 100,
    "aniso2d": 700,
    "delaunay2d": 700,
    "elasticity3d": 26,
    "stokes2d": 258,
    "recirc2d": 700,
    "helmholtz2d": 500,
    "poisson3d-loaded": 80,
    "aniso2d-loaded": 500,
    "elasticity3d-loaded": 20,
    "helmholtz3d-loaded": 40,
    "stokes3d-loaded": 24,
    "maxwell3d": 28,
    "plate2d": 400,
}


def system(
    name: str, side: int | None = None
) -> tuple[sp.csr_matrix, NDArray[np.float64], NDArray[np.float64] | None]:
    """A, b, and x if it is known."""
    a = sp.csr_matrix(KINDS[name.removesuffix("-loaded")](side or SIDES[name]))
    a.eliminate_zeros()
    x = np.random.default_rng(0).random(a.shape[0])
    return (a, np.ones_like(x), None) if name.endswith("-loaded") else (a, a @ x, x)
