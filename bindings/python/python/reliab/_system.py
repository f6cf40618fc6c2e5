"""A system with all that it keeps, which every call of the package solves through."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._answers import handed_out, lost, warn
from ._given import is_rearranged, matrix, vectors
from ._native import CorruptedError, Given, System
from ._operands import Matrix, product
from ._options import Options
from ._result import Result

if TYPE_CHECKING:
    from ._native import _Goal, _Product


def inverse(a: Any, m: Matrix | None) -> Given | LinearOperator | None:
    """The caller's preconditioner, which is `m`, or else the `psolve` of `a`, or else None.

    The product that finds an operator's type may sort A, so this comes before A is sealed.
    """
    if m is None:
        if not hasattr(a, "psolve"):
            return None
        m = LinearOperator(a.shape, a.psolve, dtype=getattr(a, "dtype", None))
    return matrix("M", m, False)


def is_complex(operand: Given | LinearOperator) -> bool:
    """A LinearOperator need not declare a type, and is then real."""
    if isinstance(operand, Given):
        return operand.is_complex
    return operand.dtype is not None and operand.dtype.kind == "c"


def rows_of(operand: Given | LinearOperator) -> int:
    return operand.rows if isinstance(operand, Given) else int(operand.shape[0])


def own_copy(name: str, value: ArrayLike | None) -> Given | None:
    """Some columns that a later set-up may need, unless there are none."""
    if value is None or np.shape(value)[1:] == (0,):
        return None
    return vectors(name, vectors(name, value).to_array())


class Setup:
    """A native system, and what it takes to make that again for complex right-hand sides."""

    operator: LinearOperator | None = None
    m: Given | LinearOperator | None = None
    null_space: Given | None = None
    near_null_space: Given | None = None
    _complex: System | None = None

    def __init__(
        self,
        a: Given | LinearOperator,
        m: Given | LinearOperator | None,
        null_space: ArrayLike | None,
        options: Options,
        for_complex: bool = False,
    ) -> None:
        self.rows, self.options = rows_of(a), options
        self.is_complex = for_complex or is_complex(a)
        if not isinstance(a, Given):
            self.operator = a
        if m is not None or null_space is not None or "near_null_space" in options:
            if m is not None and (size := rows_of(m)) != self.rows:
                raise ValueError(f"M has the shape {(size, size)}, but A has {self.rows} rows")
            self.m, self.null_space = m, own_copy("null_space", null_space)
            self.near_null_space = own_copy("near_null_space", options.pop("near_null_space", None))
            others = m, self.null_space, self.near_null_space
            self.is_complex |= any(is_complex(each) for each in others if each is not None)
        self.system = self._build(a, self.is_complex)

    def _build(self, a: Given | System | LinearOperator, is_complex: bool) -> System:
        m: Given | _Product | None = self.m
        if self.operator is not None:
            a = product("A", self.operator, is_complex)
        if m is not None and not isinstance(m, Given):
            m = product("M", m, is_complex)
        parts = self.rows, a, m, self.null_space, self.near_null_space
        return System(is_complex, parts, self.options)

    def update(self, a: Given) -> None:
        """Takes another matrix."""
        if a.is_complex and not self.is_complex:
            raise TypeError("A is complex, but the solver's is real")
        self.system.set_matrix(a)
        self.rows, self._complex = a.rows, None
        tell_if_mended(a)

    def solve(
        self, b: Given, x0: ArrayLike | Literal["Mb"] | None, goal: _Goal, a: Given | None = None
    ) -> Result:
        """Solves for each column of `b`, and warns if that or `a` has changed meanwhile."""
        guess = None if x0 is None else self._guess(x0, b)
        system, is_complex = self.system, b.is_complex or (guess is not None and guess.is_complex)
        try:
            if is_complex and not self.is_complex:
                system = self._complex = self._complex or self._build(system, True)
            answers = _native.solve(system, b, guess, goal)
        except CorruptedError as error:
            return lost(error, b, is_complex or self.is_complex, damage(b, a, system))
        return handed_out(answers, damage(b, a, system))

    def _guess(self, x0: ArrayLike | Literal["Mb"], b: Given) -> Given:
        if not isinstance(x0, str):
            return vectors("x0", x0)
        if x0 != "Mb":
            raise ValueError(f"x0 must be an array or 'Mb', not {x0!r}")
        guess = b.to_array().reshape(b.rows, b.columns)
        if self.m is not None and b.rows == self.rows:
            m = aslinearoperator(self.m.value if isinstance(self.m, Given) else self.m)
            is_complex = self.is_complex or b.is_complex
            columns = guess.T.astype(complex if is_complex else float)
            guess = np.array([*map(product("M", m, is_complex), columns)]).T
        return vectors("x0", guess)


def tell_if_mended(a: Given | LinearOperator) -> None:
    """Warns if the caller's matrix has changed while it was copied."""
    if isinstance(a, Given) and a.was_mended:
        warn([Given.warning("A")])


def damage(b: Given, a: Given | None, system: System | None) -> list[str]:
    """A sentence for each argument that has changed during the call."""
    sentences = [Given.warning("b")] if b.has_changed() else []
    if a is not None and a.has_changed() and not (system and is_rearranged(a, system)):
        sentences.append(Given.warning("A"))
    return sentences
