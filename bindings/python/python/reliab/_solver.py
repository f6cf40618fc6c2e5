"""A solver that keeps its set-up."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ._answers import damage, lost, results, warn
from ._given import Given
from ._native import CorruptedError, System
from ._operands import Matrix, Scalar, entries, probed, scalar_of, square
from ._result import Result
from ._system import Accuracy, CallbackType, Goal, Operands, Path, allowed_error, options


class Solver:
    """A copy of A, and the preconditioner that its first solve builds and later ones reuse.

    The arguments are those of `reliab.solve`. One call at a time may use a solver.
    """

    def __init__(
        self,
        A: Matrix,
        *,
        restart: int | None = None,
        maxiter: int | None = None,
        M: Matrix | None = None,
        faults: str | None = None,
        seed: int = 0,
        solver: str = "ft-gmres",
        precond: str = "auto",
        inner_precision: str = "auto",
        protect: bool = True,
        accuracy: Accuracy = None,
        estimate_error: bool = False,
        null_space: ArrayLike | None = None,
    ) -> None:
        M = probed(M)
        a = Given("A", A, protect)
        self._protect, self._accuracy = protect, allowed_error(accuracy)
        methods = solver, precond, inner_precision
        self._options = options(restart, maxiter, faults, seed, *methods, protect, estimate_error)
        self._operands = Operands(a, M, null_space)
        self._system = self._operands.system(a, self._operands.scalar, self._options)
        self._complex: System | None = None
        warn(damage([a]))

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | Literal["Mb"] | None = None,
        *,
        rtol: float | None = None,
        atol: float = 0.0,
        accuracy: Accuracy = None,
        callback: Callable[[Any], object] | None = None,
        callback_type: CallbackType | None = None,
        time_limit: float | None = None,
        checkpoint: Path | None = None,
        checkpoint_every: float = 60.0,
        verbose: bool = False,
    ) -> Result:
        """Solve A x = b, as `reliab.solve` does. The default `accuracy` is the solver's."""
        rhs = Given("b", b, self._protect)
        accuracy = self._accuracy if accuracy is None else accuracy
        limits = rtol, atol, accuracy, time_limit, checkpoint, checkpoint_every
        goal = Goal(self._operands, rhs, x0, callback, callback_type, *limits, verbose)
        scalar = self._operands.scalar if goal.is_real else np.complex128
        try:
            answers = goal.solve(self._system_for(scalar), scalar)
        except CorruptedError as error:
            return lost(error, goal.shape, scalar, [rhs])
        return results(answers, goal.shape, scalar, [rhs])

    def update(self, A: Matrix) -> None:
        """Replace the matrix by one with the same pattern, and keep the orderings."""
        a = Given("A", A, self._protect)
        matrix, scalar, rows = square("A", a.value()), self._operands.scalar, self._operands.rows
        if isinstance(matrix, LinearOperator):
            raise TypeError("update needs the entries of A")
        if matrix.shape[0] != rows:
            raise ValueError(f"A has {matrix.shape[0]} rows, but the solver's has {rows}")
        if scalar_of(matrix) not in (np.float64, scalar):
            raise TypeError("A is complex, but the solver's is real")
        self._system.set_matrix((lambda: entries(a.value(), scalar), a.mend))
        a.copied_to(self._system, scalar)
        self._complex = None
        warn(damage([a]))

    def _system_for(self, scalar: Scalar) -> System:
        """A real matrix gets a second set-up with its first complex right-hand side."""
        if scalar is self._operands.scalar:
            return self._system
        if self._complex is None:
            operator = self._operands.operator
            a = self._system if operator is None else Given("A", operator, False)
            self._complex = self._operands.system(a, scalar, self._options)
        return self._complex
