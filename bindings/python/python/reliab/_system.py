"""Checked arguments, as the native half takes them."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._given import Given
from ._operands import (
    Matrix,
    Scalar,
    columns,
    count,
    doubles,
    entries,
    inverse,
    product,
    scalar_of,
    square,
    tolerance,
)

if TYPE_CHECKING:
    from ._native import Options, _Operand

CallbackType: TypeAlias = Literal["x", "pr_norm", "legacy"]
Accuracy: TypeAlias = float | Literal["off"] | None
Path: TypeAlias = str | os.PathLike[str]

# The longest inner solve. SciPy's users ask for more in order to have no restart.
MOST_STEPS = 10_000


def options(
    restart: int | None,
    maxiter: int | None,
    faults: str | None,
    seed: int,
    solver: str,
    precond: str,
    inner_precision: str,
    protect: bool,
    estimate_error: bool,
) -> Options:
    """The choices that hold for all the solves of a system."""
    if isinstance(restart, Real) and restart > MOST_STEPS:
        restart = MOST_STEPS
    return {
        "outer": None if maxiter is None else count("maxiter", maxiter, 0),
        "inner": None if restart is None else count("restart", restart, 1),
        "solver": str(solver),
        "precond": str(precond),
        "inner_precision": str(inner_precision),
        "faults": "none" if faults is None else str(faults),
        "seed": count("seed", seed, 0),
        "protect": bool(protect),
        "estimate_error": bool(estimate_error),
    }


def allowed_error(accuracy: Accuracy) -> float | None:
    """`accuracy` as a number, unless it is the default."""
    if accuracy is None:
        return None
    if isinstance(accuracy, str) and accuracy == "off":
        return math.inf
    if isinstance(accuracy, Real) and not isinstance(accuracy, bool):
        return float(accuracy)
    raise ValueError(f'the accuracy must be a number or "off", not {accuracy!r}')


def say(line: str) -> None:
    """Prints a line of progress."""
    print(line, file=sys.stderr, flush=True)


def operand(given: Given, scalar: Scalar) -> _Operand:
    """A product, or else the origin of some entries."""
    a = square(given.name, given.value())
    if isinstance(a, LinearOperator):
        return product(given.name, a, scalar)
    return lambda: entries(given.value(), scalar), given.mend


class Operands:
    """What a system has beside the entries of A."""

    def __init__(self, a: Given, m: Matrix | None, null_space: ArrayLike | None) -> None:
        matrix = square("A", a.value())
        self.rows = int(matrix.shape[0])
        self.operator = matrix if isinstance(matrix, LinearOperator) else None
        self.m = inverse(a.value(), m)
        if self.m is not None and self.m.shape != matrix.shape:
            raise ValueError(f"M has the shape {self.m.shape}, but A has {matrix.shape}")
        self.null_space = None
        if null_space is not None and np.shape(null_space) != (self.rows, 0):
            self.null_space = columns("null_space", null_space, self.rows)
        self.scalar = scalar_of(matrix, self.m, self.null_space)

    def system(self, a: Given | _native.System, scalar: Scalar, chosen: Options) -> _native.System:
        """The system with the matrix `a`, or with that of a real system."""
        null_space = np.empty((0, self.rows)) if self.null_space is None else self.null_space
        system = _native.System(
            {
                "complex": scalar is np.complex128,
                "rows": self.rows,
                "a": operand(a, scalar) if isinstance(a, Given) else a,
                "m": None if self.m is None else operand(Given("M", self.m, False), scalar),
                "null_space": (len(null_space), doubles(null_space, scalar)),
                "options": chosen,
            }
        )
        if isinstance(a, Given):
            a.copied_to(system, scalar)
        return system


class Goal:
    """Some right-hand sides, and what is asked for them."""

    def __init__(
        self,
        operands: Operands,
        b: Given,
        x0: ArrayLike | Literal["Mb"] | None,
        callback: Callable[[Any], object] | None,
        callback_type: CallbackType | None,
        rtol: float | None,
        atol: float,
        accuracy: Accuracy,
        time_limit: float | None,
        checkpoint: Path | None,
        checkpoint_every: float,
        verbose: bool,
    ) -> None:
        if callback_type not in (None, "x", "pr_norm", "legacy"):
            raise ValueError(f"unknown callback_type {callback_type!r}: use x, pr_norm or legacy")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {type(callback).__name__}")
        rhs = columns("b", b.value(), operands.rows)
        # M is the caller's code, and may sort A. So `solve` applies it, once A has been copied.
        self.m_of_guess = None
        if isinstance(x0, str):
            if x0 != "Mb":
                raise ValueError(f"x0 must be an array or 'Mb', not {x0!r}")
            x0, self.m_of_guess = rhs.T, operands.m
        self.guess = None if x0 is None else columns("x0", x0, operands.rows)
        if self.guess is not None and self.guess.shape != rhs.shape:
            raise ValueError(f"x0 has the shape {self.guess.T.shape}, but b has {rhs.T.shape}")
        self.b = b
        self.shape = (operands.rows, len(rhs))
        self.is_real = scalar_of(rhs, self.guess) is np.float64
        self.callback = callback
        self.verbose = bool(verbose)
        self.shows_x = callback is not None and callback_type == "x"
        relative = None if rtol is None else tolerance("rtol", rtol)
        self.tolerances = relative, tolerance("atol", atol) or None
        self.accuracy = allowed_error(accuracy)
        self.time_limit = None if time_limit is None else float(time_limit)
        self.checkpoint = None
        if checkpoint is not None:
            self.checkpoint = os.fsdecode(checkpoint), float(checkpoint_every)

    def solve(self, system: _native.System, scalar: Scalar) -> _native.Answers:
        """Solves for each right-hand side."""
        rows, width = self.shape
        guess = self.guess
        if guess is not None and self.m_of_guess is not None:
            m = product("M", aslinearoperator(self.m_of_guess), scalar)
            guess = np.array([m(bytearray(doubles(b, scalar).data)) for b in guess]).view(scalar)

        def monitor(residual: float, x: bytearray) -> None:
            if self.callback is not None:
                self.callback(np.frombuffer(x, scalar) if self.shows_x else residual)

        return _native.solve(
            system,
            {
                "columns": width,
                "b": (lambda: doubles(columns("b", self.b.value(), rows), scalar), self.b.mend),
                "x0": None if guess is None else doubles(guess, scalar),
                "tolerances": self.tolerances,
                "accuracy": self.accuracy,
                "time_limit": self.time_limit,
                "checkpoint": self.checkpoint,
                "monitor": None if self.callback is None else monitor,
                "shows_x": self.shows_x,
                "print": say if self.verbose else None,
            },
        )
