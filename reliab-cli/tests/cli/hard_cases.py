"""Hard linear systems of the kinds that users report. Usage: python3 hard_cases.py OUTDIR

Writes NAME.mtx, NAME_b.mtx (or NAME_b.csv), NAME_x.mtx where x is known, NAME_x0.mtx where there is
a first guess for `--x0`, and INDEX.tsv.

What `reliab solve NAME.mtx --rhs RHS FLAGS` must do, by the word in `expect`:

solution    converge, with each component of x within the relative `tolerance` of the expected one
accurate    the same, though rounding keeps the residual above the default tolerance
consistent  converge: A is singular, and b lies in its range
residual    converge: parts of x are near zero, so only the residual is judged
diagnosis   not converge, keep each component of x within `bound`, and name the `cause`
refused     exit with status 2

No faults are injected, so `faults_detected` must be 0. A case with a `twin` is the same problem
as that case in an unlucky form, and may take at most three times as long, plus 0.2 s.
"""

import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import combinations
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Shape = tuple[int, ...]
FORMS = ("pandas", "pandas_no_index", "header", "row", "too_long")
ROUNDING = "rounding allows no smaller residual"


@dataclass(frozen=True)
class Case:
    name: str
    A: sp.csr_array
    b: Array
    expect: Literal["solution", "accurate", "consistent", "residual", "diagnosis", "refused"]
    x: Array | None = None
    flags: tuple[str, ...] = ()
    tolerance: float = 1e-4
    bound: float = np.inf
    cause: str = ""
    twin: str = ""
    x0: Array | None = None
    b_text: str = ""  # the right-hand side's file, when it is not Matrix Market


def kron(factors: list[sp.sparray]) -> sp.csr_array:
    return sp.csr_array(reduce(lambda p, q: sp.kron(p, q, "csr"), factors))


def difference(shape: Shape, axis: int) -> sp.csr_array:
    """Differences between the neighbours of a grid along one axis."""
    step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(shape[axis] - 1, shape[axis]))
    return kron([step if k == axis else sp.eye_array(n) for k, n in enumerate(shape)])


def laplacian(shape: Shape, conductivity: Array | None = None) -> sp.csr_array:
    """Diffusion with insulated walls. An edge conducts as the poorer of its two nodes."""
    d = sp.vstack([difference(shape, k) for k in range(len(shape))], "csr")
    d.eliminate_zeros()
    nodes = np.ones(d.shape[1]) if conductivity is None else conductivity
    return sp.csr_array(d.T @ sp.diags_array(nodes[d.indices].reshape(-1, 2).min(axis=1)) @ d)


def face(shape: Shape, side: int) -> Array:
    """One on the first (0) or the last (-1) face of the first axis, and zero elsewhere."""
    mask = np.zeros(shape)
    mask[side] = 1
    return mask.ravel()


def poisson(shape: Shape) -> sp.csr_array:
    return laplacian(shape) + sp.diags_array(face(shape, 0) + face(shape, -1))


def integers(size: int | Shape, seed: int) -> Array:
    """A solution whose product with a matrix of small integers is exact."""
    return np.random.default_rng(seed).integers(4, 10, size).astype(float)


def exact(a: sp.csr_array, b: Array) -> Array:
    """The solution to rounding: LU of the scaled rows, refined with rational residuals."""
    scale = 1 / abs(a).max(axis=1).toarray().ravel()
    lu, entries = splu(sp.csc_array(sp.diags_array(scale) @ a)), a.tocoo()
    terms = list(zip(entries.row, entries.col, map(Fraction, entries.data), strict=True))
    x = lu.solve(scale * b)
    for _ in range(20):
        r, rational = list(map(Fraction, b)), list(map(Fraction, x))
        for i, j, value in terms:
            r[i] -= value * rational[j]
        correction = lu.solve(scale * np.array(r, dtype=float))
        x += correction
        if np.all(abs(correction) <= 1e-15 * abs(x)):
            return np.asarray(x)
    raise ArithmeticError("refinement did not settle")


def solved(name: str, a: sp.sparray, b: Array, tolerance: float = 1e-4) -> Case:
    a = sp.csr_array(a)
    return Case(name, a, b, "solution", exact(a, b), tolerance=tolerance)


def shuffled(case: Case, seed: int) -> Case:
    """The same system with its unknowns in a random order."""
    p = np.random.default_rng(seed).permutation(len(case.b))
    return replace(case, A=case.A[p][:, p], b=case.b[p], x=None if case.x is None else case.x[p])


def penalty_star(leaves: int = 3, weight: float = 1e30) -> Case:
    """A star with one leaf held at 1 by a penalty, so that every node is at 1."""
    a = np.eye(leaves + 1)
    a[0, :] = a[:, 0] = -1
    a[0, 0], a[-1, -1] = leaves, weight
    return solved("penalty_star", sp.csr_array(a), weight * np.eye(leaves + 1)[-1])


def penalty(shape: Shape = (40, 40), weight: float = 1e30, wall: float = 1, seed: int = 0) -> Case:
    """Dirichlet values imposed by a huge diagonal, whose rows then make up all of ||b||."""
    held = face(shape, 0) + face(shape, -1)
    b = np.where(held, weight * wall, integers(held.size, seed) / held.size)
    name = "penalty" if wall else "penalty_zero_wall"
    return solved(name, laplacian(shape) + sp.diags_array(weight * held), b)


def gmin(shape: Shape = (20, 20), leak: float = 1e-12, chain: int = 30, seed: int = 0) -> Case:
    """A resistor grid, and a mesh of nodes that reach it and the ground through leaks alone."""
    grid = poisson(shape) * 1e-3
    n, m = grid.shape[0], chain**2
    taps = np.random.default_rng(seed).choice(n, chain)
    ties = sp.eye_array(n + m, format="csr")
    ties = ties[taps] - ties[n : n + chain]
    weak = laplacian((chain, chain)) + sp.diags_array(face((chain, chain), -1))
    a = sp.block_diag([grid, leak * weak]) + leak * ties.T @ ties
    return solved("gmin", a, np.r_[5e-3 * face(shape, 0), np.zeros(m)])


def layers(shape: Shape = (42, 30), contrast: float = 1e-9, count: int = 7) -> Case:
    """Good and poor conductors in turn, held at 2 on one side and at 1 on the other."""
    poor = np.indices(shape)[0].ravel() * count // shape[0] % 2
    a = laplacian(shape, np.where(poor, contrast, 1.0))
    left, right = face(shape, 0), face(shape, -1)
    return solved("layers", a + sp.diags_array(left + right), 2 * left + right, 1e-3)


def curl_curl(shape: Shape = (18, 18, 18), seed: int = 0) -> Case:
    """Edge unknowns with no gauge: every gradient lies in the null space."""
    edges = [tuple(n - (k == axis) for k, n in enumerate(shape)) for axis in range(len(shape))]
    rows = []
    for i, j in combinations(range(len(shape)), 2):
        blocks = {i: -difference(edges[i], j), j: difference(edges[j], i)}
        rows.append([blocks.get(k) for k in range(len(shape))])
    curl = sp.block_array(rows, format="csr")
    a = sp.csr_array(curl.T @ curl)
    return Case("curl_curl", a, a @ integers(a.shape[0], seed), "consistent")


def multiplier(shape: Shape = (200, 200), first: bool = True, seed: int = 0) -> Case:
    """Insulated diffusion whose mean is fixed by one dense row and column."""
    k = laplacian(shape)
    ones = sp.csr_array(np.ones((1, k.shape[0])))
    blocks = [[None, ones], [ones.T, k]] if first else [[k, ones.T], [ones, None]]
    a = sp.block_array(blocks, format="csr")
    x = integers(a.shape[0], seed)
    name, twin = ("multiplier_first", "multiplier_last") if first else ("multiplier_last", "")
    return Case(name, a, a @ x, "solution", x, ("--rtol", "1e-12"), 1e-3, twin=twin)


def neumann(shape: Shape = (40, 40), imbalance: float = 0.01, seed: int = 0) -> Case:
    """Insulated diffusion, which has no solution unless its sources sum to zero."""
    a = laplacian(shape)
    b = a @ integers(a.shape[0], seed) + imbalance
    if not imbalance:
        return Case("neumann_balanced", a, b, "consistent")
    return Case("neumann", a, b, "diagnosis", bound=1e6, cause="b is outside the range of A")


def several(shape: Shape = (12, 12), columns: int = 3, seed: int = 0) -> Case:
    """Several right-hand sides in one file; x has a column for each."""
    a = poisson(shape)
    x = integers((a.shape[0], columns), seed)
    return Case("several", a, a @ x, "solution", x)


def negative(shape: Shape = (20, 20), shift: float = 0, seed: int = 0) -> Case:
    """CG on a Laplacian with the analyst's sign. A shift into its spectrum makes it indefinite."""
    a = shift * sp.eye_array(np.prod(shape), format="csr") - poisson(shape)
    x, flags = integers(a.shape[0], seed), ("--solver", "ft-cg")
    if shift:
        return Case("indefinite", a, a @ x, "diagnosis", None, flags, bound=1e6, cause="indefinite")
    return Case("negative", a, a @ x, "solution", x, flags)


def too_tight(shape: Shape = (60, 60), rtol: float = 1e-16, seed: int = 0) -> Case:
    """A tolerance that even the correctly rounded solution misses."""
    a = poisson(shape)
    b = integers(a.shape[0], seed)
    x, flags = exact(a, b), ("--rtol", str(rtol))
    return Case("too_tight", a, b, "diagnosis", x, flags, bound=2 * x.max(), cause=ROUNDING)


def subnormal(shape: Shape = (30, 30), scale: float = 2.0**-1030, seed: int = 0) -> Case:
    """A harmless system in units that make its entries subnormal."""
    a = poisson(shape) * scale
    x = integers(a.shape[0], seed)
    return Case("subnormal", a, a @ x, "solution", x)


def stiffness(shape: Shape, nu: float, young: float, clamped: bool = True) -> sp.csr_array:
    """Linear elasticity on multilinear elements. It is the first face that is `clamped`."""
    lam, mu, dims = young * nu / (1 + nu) / (1 - 2 * nu), young / 2 / (1 + nu), range(len(shape))

    def line(n: int, left: bool, right: bool) -> sp.csr_array:
        """Integrals of the products of hat functions, or of their slopes."""
        slope = difference((n,), 0)
        value = (slope if left else abs(slope) / 2).T @ (slope if right else abs(slope) / 2)
        return value if left or right else value + slope.T @ slope / 12

    g = [[kron([line(shape[k], k == i, k == j) for k in dims]) for j in dims] for i in dims]
    trace = sum(g[k][k] for k in dims)
    blocks = [[lam * g[i][j] + mu * (g[j][i] + (i == j) * trace) for j in dims] for i in dims]
    free = np.flatnonzero(clamped * face(shape, 0) == 0)
    order = (free[:, None] + np.prod(shape) * np.array(dims)).ravel()
    return sp.block_array(blocks, format="csr")[order][:, order]


def rubber(shape: Shape = (10, 10, 10), nu: float = 0.499, seed: int = 0) -> Case:
    """A nearly incompressible block, where rounding in CG must not pass for a fault."""
    a = stiffness(shape, nu, 1e6)
    return Case("rubber", a, integers(a.shape[0], seed), "residual", flags=("--solver", "ft-cg"))


def slender(shape: Shape = (300, 3), young: float = 1, seed: int = 0) -> Case:
    """A cantilever so thin that rounding puts even the default tolerance out of reach."""
    a = stiffness(shape, 0.45, young)
    b = integers(a.shape[0], seed)
    return Case("slender", a, b, "accurate", exact(a, b))


def table(form: str = "pandas", shape: Shape = (5, 4), seed: int = 0) -> Case:
    """A right-hand side as data frames and spreadsheets save it."""
    a = poisson(shape)
    x = integers(a.shape[0], seed)
    cells = [repr(float(v)) for v in a @ x]
    lines = {
        "pandas": [",0", *(f"{i},{v}" for i, v in enumerate(cells))],
        "pandas_no_index": ["0", *cells],
        "header": ["load", *cells],
        "row": [",".join(cells)],
        "too_long": ["0.0", *cells],  # a value too many, which must not pass for a header
    }[form]
    case = Case(f"table_{form}", a, a @ x, "solution", x, b_text="\n".join(lines) + "\n")
    return replace(case, expect="refused", x=None) if form == "too_long" else case


def mixed_units(shape: Shape = (30, 30), ratio: float = 1e12, seed: int = 0) -> Case:
    """Two coupled fields, the equations of one in far larger units than those of the other."""
    k = poisson(shape)
    eye = sp.eye_array(k.shape[0])
    a = sp.block_array([[ratio * (k + 8 * eye), -ratio * 1e-6 * eye], [-eye / 64, k]])
    return solved("mixed_units", a, integers(a.shape[0], seed) * np.repeat([ratio, 1], k.shape[0]))


def unit_rows(shape: Shape = (40, 40), scale: float = 1e-14, seed: int = 0) -> Case:
    """Dirichlet rows of the identity beside physical rows of tiny conductances."""
    held = face(shape, 0) + face(shape, -1)
    a = sp.diags_array(scale * (1 - held)) @ laplacian(shape) + sp.diags_array(held)
    return solved("unit_rows", a, held * integers(held.size, seed))


def orphans(shape: Shape = (30, 30), count: int = 5, load: float = 1, seed: int = 0) -> Case:
    """Nodes that belong to no element, and so have empty rows and columns."""
    k = poisson(shape)
    a = sp.block_diag([k, sp.csr_array((count, count))], "csr")
    b = np.r_[k @ integers(k.shape[0], seed), np.full(count, float(load))]
    if not load:
        return shuffled(Case("orphans_unloaded", a, b, "consistent"), seed)
    cause = "a row is empty where b is not zero"
    return shuffled(Case("orphans", a, b, "diagnosis", bound=1e6, cause=cause), seed)


def decay(shape: Shape = (400, 20), absorption: float = 10) -> Case:
    """A source in an absorbing medium: far from it, x falls below the smallest float."""
    a = laplacian(shape) + absorption * sp.eye_array(np.prod(shape))
    return Case("decay", a, np.eye(1, a.shape[0]).ravel(), "residual")


def cases() -> list[Case]:
    return [
        *(penalty_star(), penalty(), penalty(wall=0), gmin(), layers(), curl_curl()),
        *(multiplier(), multiplier(first=False), neumann(), neumann(imbalance=0), several()),
        *(negative(), negative(shift=2), too_tight(), slender(), subnormal(), rubber()),
        *(table(form) for form in FORMS),
        *(mixed_units(), unit_rows(), orphans(), orphans(load=0), decay()),
    ]


def write(case: Case, folder: Path) -> tuple[Path, Path]:
    """Writes one case, and returns the paths of its matrix and of its right-hand side."""
    matrix = folder / f"{case.name}.mtx"
    rhs = folder / f"{case.name}_b.{'csv' if case.b_text else 'mtx'}"
    scipy.io.mmwrite(matrix, case.A, symmetry="general")
    if case.b_text:
        rhs.write_text(case.b_text)
    else:
        scipy.io.mmwrite(rhs, case.b.reshape(len(case.b), -1))
    if case.x is not None:
        scipy.io.mmwrite(folder / f"{case.name}_x.mtx", case.x.reshape(len(case.x), -1))
    if case.x0 is not None:
        scipy.io.mmwrite(folder / f"{case.name}_x0.mtx", case.x0[:, None])
    return matrix, rhs


def main(chosen: list[Case], usage: str | None) -> None:
    if len(sys.argv) != 2:
        sys.exit(usage)
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["name\trhs\tflags\texpect\ttolerance\tbound\tcause\ttwin"]
    for c in chosen:
        limits = [
            c.tolerance if c.expect in ("solution", "accurate") else "",
            c.bound if c.cause else "",
        ]
        cells = [c.name, write(c, folder)[1].name, " ".join(c.flags), c.expect, *limits]
        rows.append("\t".join(map(str, [*cells, c.cause, c.twin])))
    (folder / "INDEX.tsv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main(cases(), __doc__)
