"""Sealing an argument. The native half reads the usual kinds as they lie, and `Unusual` the rest."""

import copy
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ._native import CorruptedError, Given, System
from ._operands import Matrix, Scalar, doubles, entries, numbers, square_size

COMPRESSED = ("data", "indices", "indptr")
ATTRIBUTES = {
    "bsr": COMPRESSED,
    "coo": ("data", "row", "col"),
    "csc": COMPRESSED,
    "csr": COMPRESSED,
    "dia": ("data", "offsets"),
}
# How far two sums of the same entries may differ, in roundings of the largest entry of their row.
ROUNDINGS = 64


def matrix(name: str, value: Matrix, protect: bool) -> Given | LinearOperator:
    """A square matrix, sealed if it has entries."""
    if hasattr(value, "matvec"):
        operator = aslinearoperator(value)
        square_size(name, operator.shape)
        return operator
    if given := Given.matrix(value, protect):
        return given
    a = numbers(name, value if scipy.sparse.issparse(value) else np.asarray(value))
    a = a.reshape(1, 1) if a.shape in [(), (1,)] else a
    size = square_size(name, a.shape)
    return Given.unusual(Unusual(a, (size, size), is_matrix=True), protect)


def vectors(name: str, value: ArrayLike, protect: bool = False) -> Given:
    """A vector or some columns, which may be sparse."""
    if given := Given.vectors(value, protect):
        return given
    x: Any = value if scipy.sparse.issparse(value) else np.asarray(value)
    if x.dtype == object and all(isinstance(entry, Number) for entry in x.flat):
        x = x.astype(complex if any(isinstance(entry, complex) for entry in x.flat) else float)
    if numbers(name, x).ndim not in (1, 2) or x.shape[1:] == (0,):
        raise ValueError(f"{name} has the shape {x.shape}, which is no vector and no columns")
    return Given.unusual(Unusual(x, (*x.shape, 1)[:2], is_matrix=False), protect)


def order(array: NDArray[Any]) -> Any:
    """The order in which `array` lies in memory without gaps, if it does so in either."""
    return "F" if array.flags.f_contiguous else "C"


class Unusual:
    """A dense or sparse array that must be converted before the native half can read it."""

    def __init__(self, value: Any, shape: tuple[int, ...], is_matrix: bool) -> None:
        self._attributes: tuple[str, ...] = ()
        if scipy.sparse.issparse(value):
            value = value if value.format in ATTRIBUTES else value.tocoo()
            self._attributes = ATTRIBUTES[value.format]
            if value.format == "coo" and value.ndim != 2:
                self._attributes = ("data", "col")
        self.value, self.shape, self._is_matrix = value, shape, is_matrix
        self.is_complex = value.dtype.kind == "c"
        self.is_single = np.can_cast(value.dtype, np.complex64)
        self._arrays = [getattr(value, attribute) for attribute in self._attributes] or [value]
        self.sealed = self.bytes()

    def bytes(self) -> list[NDArray[np.uint8]]:
        """Those of each of the caller's arrays, which are a copy only if it has gaps."""
        return [array.ravel(order(array)).view(np.uint8) for array in self._arrays]

    def converted(self, mended: list[bytearray | None]) -> Any:
        """The usual form of the `sealed` bytes, or of those that stand in for any of them."""
        arrays = [
            np.frombuffer(good or sealed.data, array.dtype).reshape(array.shape, order=order(array))
            for good, sealed, array in zip(mended, self.sealed, self._arrays, strict=True)
        ]
        value: Any = arrays[0]
        if self._attributes:
            value = copy.copy(self.value)
            for attribute, array in zip(self._attributes, arrays, strict=True):
                setattr(value, attribute, array)
        scalar: Scalar = np.complex128 if self.is_complex else np.float64
        if self._is_matrix:
            return entries(value, scalar)
        return doubles(value.toarray() if self._attributes else value, scalar)


def is_rearranged(a: Given, system: System) -> bool:
    """Whether the caller's matrix is still that of `system`. SciPy sorts and sums in place."""
    now = a.value
    if ATTRIBUTES.get(getattr(now, "format", "")) != COMPRESSED:
        return False
    # Repeated entries may have been summed in another order than ours, and in their own type.
    has_shrunk = sum(getattr(now, attribute).nbytes for attribute in COMPRESSED) < a.nbytes
    is_rounded = has_shrunk and now.dtype.kind in "fc"
    slack = ROUNDINGS * float(np.finfo(now.dtype).eps) if is_rounded else 0.0
    try:
        return system.has_matrix(matrix("A", now, False), slack)
    except (TypeError, ValueError, MemoryError, CorruptedError):
        return False
