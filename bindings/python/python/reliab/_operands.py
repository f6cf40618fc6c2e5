"""Checks SciPy's many kinds of argument, and turns them into the few of the native half."""

from __future__ import annotations

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from ._native import _Product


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


def square_size(name: str, shape: tuple[int, ...]) -> int:
    """The rows of a matrix that has this `shape`."""
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {shape}")
    if shape[0] > MAX_ROWS:
        raise ValueError(f"{name} has {shape[0]} rows, and the limit is {MAX_ROWS}")
    return int(shape[0])


def doubles(array: NDArray[Any], scalar: Scalar) -> NDArray[Any]:
    """`array` as the native half reads it."""
    return np.require(array, scalar, ["F", "A", "E"])


def product(name: str, a: Any, is_complex: bool) -> _Product:
    """A LinearOperator as a function of doubles."""
    # Factors in single precision, such as those of `spilu`, refuse a vector of doubles.
    in_single = name == "M" and a.dtype in (np.float32, np.complex64)

    def apply(x: NDArray[Any]) -> NDArray[Any]:
        if in_single:
            x = x.astype(np.complex64 if is_complex else a.dtype)
        y = a.matvec(x)
        y = y.toarray() if scipy.sparse.issparse(y) else np.asarray(y)
        if numbers(f"the product with {name}", y).shape not in [x.shape, (len(x), 1)]:
            raise ValueError(f"the product with {name} has the shape {y.shape}, not {x.shape}")
        if y.dtype.kind == "c" and not is_complex:
            raise TypeError(f"{name} gave a complex product, so its dtype must be complex")
        return doubles(y.reshape(x.shape), np.complex128 if is_complex else np.float64)

    return apply


def entries(a: Any, scalar: Scalar) -> SimpleNamespace:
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
    names = ("row", "col") if a.format == "coo" else ("indptr", "indices")
    index = np.int32 if all(getattr(a, name).dtype == np.int32 for name in names) else np.int64
    indices = {name: np.require(getattr(a, name), index, ["C", "A"]) for name in names}
    return SimpleNamespace(format=a.format, shape=a.shape, data=doubles(a.data, scalar), **indices)
