"""Checks SciPy's many kinds of argument, and turns them into the few of the native half."""

from __future__ import annotations

import operator
import sys
from numbers import Number
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

if TYPE_CHECKING:
    from ._native import _Entries, _Product


class Shaped(Protocol):
    """A SciPy sparse matrix or array, a LinearOperator, or an object with `matvec`."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Matrix: TypeAlias = Shaped | ArrayLike
Scalar: TypeAlias = type[np.float64] | type[np.complex128]

MAX_ROWS = 2**31 - 1


def numbers(name: str, array: Any) -> Any:
    """`array`, if its type is numeric."""
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return array


def square(name: str, matrix: Matrix) -> Any:
    """`matrix` as a sparse matrix, a dense array or a LinearOperator."""
    a: Any = matrix
    if hasattr(a, "matvec"):
        a = aslinearoperator(a)
    else:
        a = numbers(name, a if scipy.sparse.issparse(a) else np.asarray(a))
        if a.shape in [(), (1,)]:
            a = a.reshape(1, 1)
    if len(a.shape) != 2 or a.shape[0] != a.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {a.shape}")
    if a.shape[0] > MAX_ROWS:
        raise ValueError(f"{name} has {a.shape[0]} rows, and the limit is {MAX_ROWS}")
    return a


def probed(m: Matrix | None) -> Any:
    """`m`, after the product that finds an operator's type. That may sort A, so it comes first."""
    return aslinearoperator(m) if hasattr(m, "matvec") else m


def inverse(a: Any, m: Matrix | None) -> Any:
    """The caller's preconditioner, which is `m`, or else the `psolve` of `a`, or else None."""
    if m is None:
        if not hasattr(a, "psolve"):
            return None
        m = LinearOperator(a.shape, a.psolve, dtype=getattr(a, "dtype", None))
    given = square("M", m)
    if not isinstance(given, LinearOperator) or given.dtype not in (np.float32, np.complex64):
        return given

    # Factors in single precision, such as those of `spilu`, refuse a vector of doubles.
    def in_single(x: NDArray[Any]) -> Any:
        return given.matvec(x.astype(np.complex64 if x.dtype.kind == "c" else given.dtype))

    return LinearOperator(given.shape, in_single, dtype=given.dtype)


def vector(name: str, x: ArrayLike, rows: int) -> NDArray[Any]:
    """`x` with one dimension. It may be a column, which may be sparse."""
    given: Any = x
    array: NDArray[Any] = given if scipy.sparse.issparse(given) else np.asarray(given)
    if numbers(name, array).shape not in [(rows,), (rows, 1)]:
        raise ValueError(f"{name} has the shape {array.shape}, but A has {rows} rows")
    return (given.toarray() if scipy.sparse.issparse(given) else array).reshape(rows)


def columns(name: str, x: ArrayLike, rows: int) -> NDArray[Any]:
    """`x`, which is a vector or some columns and may be sparse, with a row for each of those."""
    given: Any = x
    array: NDArray[Any] = given if scipy.sparse.issparse(given) else np.asarray(given)
    if array.dtype == object and all(isinstance(entry, Number) for entry in array.flat):
        is_real = not any(isinstance(entry, complex) for entry in array.flat)
        array = array.astype(float if is_real else complex)
    shape = numbers(name, array).shape
    if len(shape) not in (1, 2) or shape[0] != rows or shape[1:] == (0,):
        raise ValueError(f"{name} has the shape {shape}, but A has {rows} rows")
    return np.atleast_2d((given.toarray() if scipy.sparse.issparse(given) else array).T)


def count(name: str, value: int, least: int) -> int:
    """`value` as a Python integer that the native half can take."""
    try:
        value = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not least <= value < 2**64:
        raise ValueError(f"{name} must be from {least} to 2**64 - 1, not {value}")
    return value


def tolerance(name: str, value: float) -> float:
    """`value` as a float. The largest one stands for infinity, which any residual meets."""
    try:
        return min(float(value), sys.float_info.max)
    except (TypeError, ValueError):
        raise ValueError(f"the tolerance {name} must be a real number, not {value!r}") from None


def scalar_of(*operands: Any) -> Scalar:
    """The type that holds them all. A LinearOperator need not declare one, and is then real."""
    declared = [each.dtype for each in operands if each is not None and each.dtype is not None]
    return np.complex128 if any(dtype.kind == "c" for dtype in declared) else np.float64


def doubles(array: NDArray[Any], scalar: Scalar) -> NDArray[np.float64]:
    """The entries side by side, each complex one as a pair."""
    return np.require(array, scalar, ["C", "A", "E"]).reshape(-1).view(np.float64)


def product(name: str, a: Any, scalar: Scalar) -> _Product:
    """A LinearOperator as a function."""

    def apply(x: bytearray) -> NDArray[np.float64]:
        y = vector(f"the product with {name}", a.matvec(np.frombuffer(x, scalar)), a.shape[0])
        if y.dtype.kind == "c" and scalar is np.float64:
            raise TypeError(f"{name} gave a complex product, so its dtype must be complex")
        return doubles(y, scalar)

    return apply


def entries(a: Any, scalar: Scalar) -> _Entries:
    """A dense or sparse matrix in one of the layouts that the native half checks as it reads."""
    if not scipy.sparse.issparse(a):
        a = scipy.sparse.csr_array(np.atleast_2d(np.asarray(a, scalar)))
    elif a.format not in ("csr", "csc", "coo"):
        if a.format == "bsr":
            # SciPy sorts these in place as it converts them, and trusts their indices.
            a = a.copy()
            a.check_format()
        # Repeats add up, which in a narrow type could overflow.
        a = a.astype(scalar, copy=False).tocsr()
    if a.format == "coo":
        first, second, values = a.row, a.col, a.data
    else:
        first, second, values = a.indptr, a.indices[: a.nnz], a.data[: a.nnz]
    index = np.int32 if first.dtype == second.dtype == np.int32 else np.int64
    first, second = (np.require(each, index, ["C", "A"]) for each in (first, second))
    return a.format, first, second, doubles(values, scalar)
