"""An argument whose arrays are sealed before anything else is done with it."""

import copy
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._native import CorruptedError, Seal, System
from ._operands import Scalar, entries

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


def order(array: NDArray[Any]) -> Any:
    """The order in which `array` lies in memory without gaps, if it does so in either."""
    return "F" if array.flags.f_contiguous else "C"


def flat(array: NDArray[Any]) -> NDArray[np.uint8]:
    """The bytes of `array`, which are a copy only if it has gaps."""
    return array.ravel(order(array)).view(np.uint8)


class Given:
    """A matrix or some vectors as the caller gave them, whatever strikes their memory later.

    What is made from `value()` stands if `mend()` then finds nothing to do. The caller's arrays
    are never written.
    """

    def __init__(self, name: str, value: Any, protect: bool) -> None:
        self.name = name
        self._attributes: tuple[str, ...] = ()
        arrays = []
        if scipy.sparse.issparse(value):
            value = value if value.format in ATTRIBUTES else value.tocoo()
            self._attributes = ATTRIBUTES[value.format]
            if value.format == "coo" and value.ndim != 2:
                self._attributes = ("data", "col")
            arrays = [getattr(value, attribute) for attribute in self._attributes]
        elif not hasattr(value, "matvec"):
            value = np.asarray(value)
            arrays = [value]
        self._value = value
        numeric = all(array.dtype.kind in "biufc" for array in arrays)
        self._arrays = arrays if protect and numeric else []
        self._bytes = [flat(array) for array in self._arrays]
        self._seal = Seal(self._bytes)
        self._copy: tuple[System, Scalar] | None = None

    def value(self) -> Any:
        """A dense array, a sparse matrix or an operator, on the arrays that the seal covers."""
        if not self._arrays:
            return self._value
        arrays = [
            np.frombuffer(self._seal.mended(k) or self._bytes[k].data, array.dtype).reshape(
                array.shape, order=order(array)
            )
            for k, array in enumerate(self._arrays)
        ]
        if not self._attributes:
            return arrays[0]
        matrix = copy.copy(self._value)
        for attribute, array in zip(self._attributes, arrays, strict=True):
            setattr(matrix, attribute, array)
        return matrix

    def mend(self) -> bool:
        """Undoes any change since the call began, and says whether there was one."""
        return self._seal.mend()

    def copied_to(self, system: System, scalar: Scalar) -> None:
        """Notes that `system` holds a verified copy of this matrix."""
        self._copy = system, scalar

    def warning(self) -> str | None:
        """What the caller is told, if their own arrays no longer hold what they gave."""
        sentence = self._seal.warning(self.name, [flat(array) for array in self._arrays])
        return None if sentence is None or self._is_rearranged() else sentence

    def _is_rearranged(self) -> bool:
        """Whether it is still the same matrix. SciPy sorts and sums entries in place."""
        if self._copy is None or self._attributes != COMPRESSED:
            return False
        (system, scalar), matrix = self._copy, self._value
        # Repeated entries may have been summed in another order than ours, and in their own type.
        is_rounded = matrix.data.size < self._arrays[0].size and matrix.dtype.kind in "fc"
        slack = ROUNDINGS * float(np.finfo(matrix.dtype).eps) if is_rounded else 0.0
        try:
            return system.has_matrix((lambda: entries(matrix, scalar), lambda: False), slack)
        except (ValueError, MemoryError, CorruptedError):
            return False
