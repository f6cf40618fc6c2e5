"""SciPy's calls for direct solves, which give an x that is right or raise."""

import math
import threading
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._answers import certain
from ._given import matrix, vectors
from ._native import Given
from ._operands import Matrix
from ._options import Trans
from ._result import Result, SolveError
from ._system import Setup, tell_if_mended

ORDERINGS = ("NATURAL", "MMD_ATA", "MMD_AT_PLUS_A", "COLAMD")
# SuperLU's, in SciPy's spelling.
OPTIONS = {
    *("ColPerm", "ConditionNumber", "DiagPivotThresh", "Equil", "Fact", "IterRefine", "PanelSize"),
    *("PivotGrowth", "PrintStat", "RefineInitialized", "Relax", "ReplaceTinyPivot", "RowPerm"),
    *("SolveInitialized", "SymmetricMode", "Trans"),
    *("ILU_DropRule", "ILU_DropTol", "ILU_FillFactor", "ILU_FillTol", "ILU_MILU", "ILU_Norm"),
}
# Callers of these functions expect the digits of a factorisation. So a solve goes on until its
# relative residual or its backward error is within a factor of SLACK of these.
RESIDUAL, BACKWARD_ERROR, SLACK = 1e-13, 1e-14, 100
# Sparse right-hand sides are made dense so many at a time.
BATCH = 64


def spsolve(
    A: Matrix, b: ArrayLike, permc_spec: str | None = None, use_umfpack: bool = True
) -> Any:
    """Solve A x = b, with the interface of `scipy.sparse.linalg.spsolve`.

    Parameters
    ----------
    A
        A square sparse matrix of any format, or a dense array; real or complex.
    b
        A vector or some columns, dense or sparse.
    permc_spec, use_umfpack
        They have no effect.

    Returns
    -------
    x
        Of the shape (N,) if b is one column. Otherwise it has the shape of b, and is sparse if b
        is. It is in single precision if A and b are.

    Raises
    ------
    SolveError
        If no right x was found, as when A is singular and b is outside its range.
    """
    if permc_spec is not None:
        check_ordering(permc_spec)
    rhs = Given.vectors(b, True)
    if rhs is None:
        if np.ndim(b) == 2 and (np.shape(b)[1] == 0 or is_sparse_block(b)):
            return solve_block(A, b)
        rhs = vectors("b", b, True)
    a = with_entries(A)
    setup = Setup(a, None, None, {}, rhs.is_complex)
    tell_if_mended(a)
    return rounded(polished(setup, rhs, "N"), a.is_single and rhs.is_single)


def is_sparse_block(b: Any) -> bool:
    return bool(scipy.sparse.issparse(b) and b.shape[1] > 1)


def solve_block(A: Matrix, b: Any) -> Any:
    """`spsolve` for sparse columns, or none."""
    a, b = with_entries(A), b.tocsc() if scipy.sparse.issparse(b) else np.asarray(b)
    factors = Factors(a, b.shape[1], b.dtype.kind == "c")
    if b.shape[1] == 0:
        return factors.solve(np.empty(b.shape, b.dtype))
    batches = (b[:, first : first + BATCH] for first in range(0, b.shape[1], BATCH))
    x = scipy.sparse.hstack([scipy.sparse.csc_array(factors.solve(each)) for each in batches])
    is_compressed = getattr(A, "format", None) in ("csr", "csc")
    container: Any = type(A) if is_compressed else scipy.sparse.csc_array
    return container(x)


class Factors:
    """What `splu` gives: a solver for one matrix. Threads that share it take turns."""

    def __init__(self, a: Given, solves: float, for_complex: bool = False) -> None:
        self._setup = Setup(a, None, None, {"expected_solves": max(solves, 1)}, for_complex)
        self._is_single, self._turn = a.is_single, threading.Lock()
        self.shape = (a.rows, a.rows)
        tell_if_mended(a)

    def solve(self, rhs: ArrayLike, trans: Trans = "N") -> NDArray[Any]:
        """The solution, in the shape of `rhs`, of the system with A, its transpose ("T") or its
        adjoint ("H"). Raises `SolveError` if no right one was found."""
        b = Given.vectors(rhs, True)
        if b is None:
            if np.shape(rhs) == (self.shape[0], 0):
                return self.solve(np.zeros((self.shape[0], 1), np.asarray(rhs).dtype), trans)[:, :0]
            b = vectors("b", rhs, True)
        if b.is_complex and not self._setup.is_complex:
            raise TypeError("b is complex, but A is real: give splu a complex A")
        with self._turn:
            result = polished(self._setup, b, trans)
        x = rounded(result, self._is_single and b.is_single)
        return x if getattr(b.value, "ndim", 1) == x.ndim else x[:, np.newaxis]


def splu(
    A: Matrix,
    permc_spec: str | None = None,
    diag_pivot_thresh: float | None = None,
    relax: int | None = None,
    panel_size: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Factors:
    """Set up many solves with A, with the interface of `scipy.sparse.linalg.splu`.

    A is factored at once if its factors fit in memory, and otherwise gets a preconditioner.

    Parameters
    ----------
    A
        A square sparse matrix of any format, or a dense array; real or complex.
    permc_spec, diag_pivot_thresh, relax, panel_size, options
        They are checked, and have no effect.

    Returns
    -------
    Factors
        With `shape` and `solve(rhs, trans="N")`.

    Raises
    ------
    SolveError
        If A is singular, or no way was found to solve with it.
    """
    if unknown := [name for name in options or {} if name not in OPTIONS]:
        raise TypeError(f"{unknown[0]!r} is no option of splu")
    check_ordering((options or {}).get("ColPerm", permc_spec))
    for name, value, kind in [
        ("diag_pivot_thresh", diag_pivot_thresh, Real),
        ("relax", relax, Integral),
        ("panel_size", panel_size, Integral),
    ]:
        if not (value is None or isinstance(value, kind)):
            raise TypeError(f"{name} must be {kind.__name__.lower()}, not {value!r}")
    factors = Factors(with_entries(A), math.inf)
    # The first solve makes the factors. No singular matrix has such a b in its range but by chance.
    b = 1 + np.sin(np.arange(factors.shape[0], dtype=float) ** 2)
    result = attempt(factors._setup, vectors("b", b), "N")
    if result.cause not in ("rounding", "ill-conditioned"):
        certain(result)
    return factors


def factorized(A: Matrix) -> Callable[[ArrayLike], NDArray[Any]]:
    """`splu(A).solve`, as `scipy.sparse.linalg.factorized` gives."""
    return splu(A).solve


def check_ordering(name: object) -> None:
    if not (name is None or (isinstance(name, str) and name.upper() in ORDERINGS)):
        raise ValueError(f"permc_spec must be one of {', '.join(ORDERINGS)}, not {name!r}")


def with_entries(value: Matrix) -> Given:
    a = matrix("A", value, True)
    if not isinstance(a, Given):
        raise TypeError("a direct solve needs the entries of A: use ftgmres for an operator")
    return a


def attempt(
    setup: Setup, b: Given, trans: Trans, earlier: Result | None = None, rtol: float | None = None
) -> Result:
    x0, accuracy = (None, None) if earlier is None else (earlier.x, earlier.accuracy)
    return setup.solve(b, x0, (trans, rtol, 0.0, accuracy, None, None, None, None, 0.0, False))


def polished(setup: Setup, b: Given, trans: Trans) -> Result:
    """A solution that is right, and as near as an iteration can come to that of a factorisation."""
    result = certain(attempt(setup, b, trans))
    residual = result.relative_residual
    if (
        residual <= SLACK * RESIDUAL
        or (error := result.backward_error or 0.0) <= SLACK * BACKWARD_ERROR
    ):
        return result
    better = attempt(setup, b, trans, result, max(RESIDUAL, residual * BACKWARD_ERROR / error))
    return better if better.converged else result


def rounded(result: Result, to_single: bool) -> NDArray[Any]:
    if not to_single:
        return result.x
    with np.errstate(over="ignore"):
        x = result.x.astype(np.complex64 if result.x.dtype.kind == "c" else np.float32)
    if not np.isfinite(x).all():
        raise SolveError("the solution is too large for single precision", result)
    return x
