"""The two entry points."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._operands import Matrix, count, doubles, native, scalar_of, square, vector
from ._result import Result, Stage

CallbackType: TypeAlias = Literal["x", "pr_norm", "legacy"]


def solve(
    A: Matrix,
    b: ArrayLike,
    x0: ArrayLike | Literal["Mb"] | None = None,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    restart: int | None = None,
    maxiter: int | None = None,
    M: Matrix | None = None,
    callback: Callable[[Any], object] | None = None,
    callback_type: CallbackType | None = None,
    faults: str | None = None,
    seed: int = 0,
    solver: str = "ft-gmres",
    precond: str = "auto",
    inner_precision: str = "auto",
    time_limit: float | None = None,
) -> Result:
    """Solve A x = b, and return x with the full report.

    The arguments up to `callback_type` are those of `ftgmres`, but `rtol` is 1e-8 by default.

    Parameters
    ----------
    faults
        Faults to inject, as on the command line: "flips:0.1", "pattern:1010000000", ...
    seed
        Seeds the faults and the random repairs.
    solver, precond, inner_precision
        As the command line's options of these names. All but the defaults and `precond="none"`
        need the entries of A, and no M.
    time_limit
        Stop after the outer iteration in which this many seconds have passed.
    """
    if callback_type not in (None, "x", "pr_norm", "legacy"):
        raise ValueError(f"unknown callback_type {callback_type!r}: use x, pr_norm or legacy")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    a = square("A", A)
    m = None if M is None else square("M", M)
    if m is not None and m.shape != a.shape:
        raise ValueError(f"M has the shape {m.shape}, but A has {a.shape}")
    rhs = vector("b", b, a.shape[0])
    if isinstance(x0, str):
        if x0 != "Mb":
            raise ValueError(f"x0 must be an array or 'Mb', not {x0!r}")
        x0 = rhs if m is None else m @ rhs
    guess = None if x0 is None else vector("x0", x0, a.shape[0])
    scalar = scalar_of(a, m, rhs, guess)
    shows_x = callback is not None and callback_type == "x"

    def monitor(residual: float, x: bytearray) -> None:
        if callback is not None:
            callback(np.frombuffer(x, scalar) if shows_x else residual)

    x, report = _native.solve(
        {
            "complex": scalar is np.complex128,
            "a": native("A", a, scalar),
            "m": None if m is None else native("M", m, scalar),
            "b": doubles(rhs, scalar),
            "x0": None if guess is None else doubles(guess, scalar),
            "rtol": float(rtol),
            "atol": float(atol),
            "outer": None if maxiter is None else count("maxiter", maxiter, 0),
            "inner": None if restart is None else count("restart", restart, 1),
            "time_limit": None if time_limit is None else float(time_limit),
            "solver": str(solver),
            "precond": str(precond),
            "inner_precision": str(inner_precision),
            "faults": "none" if faults is None else str(faults),
            "seed": count("seed", seed, 0),
            "monitor": None if callback is None else monitor,
            "shows_x": shows_x,
        }
    )
    report["stages"] = [Stage(**stage) for stage in report["stages"]]
    return Result(x=np.frombuffer(x, scalar), **report)


def ftgmres(
    A: Matrix,
    b: ArrayLike,
    x0: ArrayLike | Literal["Mb"] | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    restart: int | None = None,
    maxiter: int | None = None,
    M: Matrix | None = None,
    callback: Callable[[Any], object] | None = None,
    callback_type: CallbackType | None = None,
) -> tuple[NDArray[Any], int]:
    """Solve A x = b by FT-GMRES, with the interface of `scipy.sparse.linalg.gmres`.

    Parameters
    ----------
    A
        A square sparse matrix of any format, a dense array or a LinearOperator; real or complex.
    b, x0
        The right-hand side and the first guess, of shape (N,) or (N, 1). "Mb" stands for M @ b.
    rtol, atol
        Stop at |b - A x| <= max(rtol |b|, atol).
    restart
        The most steps in an inner solve.
    maxiter
        The most outer iterations.
    M
        An approximation of the inverse of A. Without it, a preconditioner is built from the
        entries of A, if it has any.
    callback, callback_type
        Called after each outer iteration, with the iterate if the type is "x", and otherwise with
        the estimate of the relative residual. An exception ends the solve and is raised again.

    Returns
    -------
    x
        The best iterate, as float64 or complex128.
    info
        0 if the recomputed residual meets the tolerance. Otherwise the number of outer
        iterations, and at least 1.
    """
    result = solve(
        A,
        b,
        x0,
        rtol=rtol,
        atol=atol,
        restart=restart,
        maxiter=maxiter,
        M=M,
        callback=callback,
        callback_type=callback_type,
    )
    return result.x, 0 if result.converged else max(result.outer_iterations, 1)
