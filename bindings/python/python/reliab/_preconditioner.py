"""The library's preconditioners, for SciPy's solvers."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from ._given import matrix, vectors
from ._native import Given, Preconditioner
from ._operands import Matrix

Kind: TypeAlias = Literal["amg", "cholesky", "lu", "ilut", "ilu0", "jacobi"]


def preconditioner(
    A: Matrix,
    kind: Kind = "amg",
    *,
    block_size: int | None = None,
    near_null_space: ArrayLike | None = None,
) -> LinearOperator:
    """An approximation of the inverse of A, to give a SciPy solver as its `M`.

    Parameters
    ----------
    A
        A square sparse matrix of any format, or a dense array; real or complex.
    kind
        One cycle of algebraic multigrid, complete factors ("cholesky", "lu"), incomplete ones
        ("ilut", "ilu0"), or the diagonal. All but "ilut" are Hermitian if A is.
    block_size
        For multigrid, the consecutive unknowns of each point of the mesh. By default it is found
        from the pattern.
    near_null_space
        For multigrid, up to 32 columns that A nearly annihilates, such as rigid motions.

    Returns
    -------
    LinearOperator
        Of float64 or complex128. Its adjoint, which `bicg` and `qmr` use, is the preconditioner of
        the adjoint of A. That is built on first use, from A as it is then.

    Raises
    ------
    ValueError
        If A does not suit the kind, with the reason.
    """
    a = matrix("A", A, False)
    if not isinstance(a, Given):
        raise TypeError("a preconditioner needs the entries of A")
    if kind != "amg" and not (block_size is None and near_null_space is None):
        raise ValueError(f"block_size and near_null_space are for amg, not {kind}")
    near = None if near_null_space is None else vectors("near_null_space", near_null_space)
    is_complex = a.is_complex or (near is not None and near.is_complex)

    def build(a: Given) -> Callable[[NDArray[Any]], NDArray[Any]]:
        native = Preconditioner(a, str(kind), block_size, near)
        return lambda x: apply(native, is_complex, x)

    value, shape = a.value, (a.rows, a.rows)
    adjoint = cache(lambda: build(matrix("A", value.conj().T, False)))
    dtype = np.complex128 if is_complex else np.float64
    return LinearOperator(shape, build(a), lambda x: adjoint()(x), dtype=dtype)


def apply(native: Preconditioner, is_complex: bool, x: NDArray[Any]) -> NDArray[Any]:
    """A real preconditioner takes the two parts of a complex vector in turn."""
    if np.iscomplexobj(x) and not is_complex:
        return np.asarray(apply(native, False, x.real) + 1j * apply(native, False, x.imag))
    return native.apply(vectors("x", x))
