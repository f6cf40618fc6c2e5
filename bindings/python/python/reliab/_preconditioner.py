"""The library's preconditioners, for SciPy's solvers."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from ._native import Preconditioner
from ._operands import Matrix, Scalar, columns, count, doubles, entries, scalar_of, square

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
    a = square("A", A)
    if isinstance(a, LinearOperator):
        raise TypeError("a preconditioner needs the entries of A")
    if kind != "amg" and not (block_size is None and near_null_space is None):
        raise ValueError(f"block_size and near_null_space are for amg, not {kind}")
    rows = int(a.shape[0])
    unknowns = None if block_size is None else count("block_size", block_size, 1)
    vectors = np.empty((0, rows))
    if near_null_space is not None:
        vectors = columns("near_null_space", near_null_space, rows)
    scalar = scalar_of(a, vectors)

    def build(matrix: Any) -> Callable[[NDArray[Any]], NDArray[Any]]:
        native = Preconditioner(
            {
                "complex": scalar is np.complex128,
                "rows": rows,
                "a": (lambda: entries(matrix, scalar), lambda: False),
                "kind": str(kind),
                "block_size": unknowns,
                "near_null_space": doubles(vectors, scalar),
            }
        )
        return lambda x: apply(native, scalar, x)

    adjoint = cache(lambda: build(a.conj().T))
    return LinearOperator(a.shape, build(a), lambda x: adjoint()(x), dtype=scalar)


def apply(native: Preconditioner, scalar: Scalar, x: NDArray[Any]) -> NDArray[Any]:
    """A real preconditioner takes the two parts of a complex vector in turn."""
    if scalar is np.float64 and np.iscomplexobj(x):
        return np.asarray(apply(native, scalar, x.real) + 1j * apply(native, scalar, x.imag))
    return np.frombuffer(native.apply(doubles(x, scalar)), scalar)
