"""The functions that solve once."""

from collections.abc import Callable
from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike, NDArray

from ._answers import failure, lost, warn
from ._given import matrix, vectors
from ._native import CorruptedError, Given
from ._operands import Matrix
from ._options import Accuracy, CallbackType, Options, Path, Trans
from ._result import Result
from ._system import Setup, damage, inverse, is_complex


def solve(
    A: Matrix,
    b: ArrayLike,
    x0: ArrayLike | Literal["Mb"] | None = None,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    accuracy: Accuracy = None,
    M: Matrix | None = None,
    callback: Callable[[Any], object] | None = None,
    callback_type: CallbackType | None = None,
    time_limit: float | None = None,
    null_space: ArrayLike | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float = 60.0,
    verbose: bool = False,
    trans: Trans = "N",
    **options: Unpack[Options],
) -> Result:
    """Solve A x = b, and return x with the full report.

    It takes the arguments of `ftgmres`, but `rtol` is 1e-8 by default, or what rounding allows if
    that is more. A solve that does not converge issues a SolveWarning.

    The solve releases the GIL, and takes it back only for callbacks and to look for signals. Ctrl-C
    raises KeyboardInterrupt in any stage, and a checkpoint is saved first. An exception in a
    callback or a LinearOperator ends the solve: nothing more is called, and the same exception is
    raised again.

    Parameters
    ----------
    accuracy
        The error that a converged x may have, as a share of each field's own size. "off" judges
        x by its residual alone. The default is the root of the relative tolerance, or "off" if A
        is a LinearOperator or M is given.
    faults
        Faults to inject, as on the command line: "flips:0.1", "pattern:1010000000", ...
        They strike the values of a matrix, but only the products of a LinearOperator.
    seed
        Seeds the faults and the random repairs. The default is 0.
    solver, precond, inner_precision
        As the command line's options of these names, by default "ft-gmres", "auto" and "auto". All
        other choices but `precond="none"` need the entries of A, and no M.
    time_limit
        Stop when this many seconds have passed.
    protect
        Unless False, guard A, b and x against bit flips, with checksums and parity. They are sealed
        where they lie, but lists, arrays with gaps, and the LIL and DOK formats only once they are
        copied. SciPy converts DIA, and may crash on a flipped offset.
    estimate_error
        If True, make `error_estimate` a close one, for one more solve.
        It needs the entries of A, and no M.
    null_space
        A null vector of a singular A, or several as columns.
    checkpoint, checkpoint_every
        Save progress to this file every so many seconds, and when the solve ends unconverged.
        Resume from it if it exists. It needs the entries of A, and no M.
    verbose
        Print to `sys.stderr` each outer iteration, and each long stage with its progress.
    trans
        "T" solves with the transpose of A, and "H" with its adjoint. Both need the entries of A,
        and no M. A `null_space` is then that of the transposed matrix.
    expected_solves
        How many right-hand sides are to come. With `math.inf`, A is factored at once if its
        factors fit in memory.
    block_size, near_null_space
        For multigrid: the consecutive unknowns of each point of the mesh, and up to 32 columns
        that A nearly annihilates.
    factor_memory, basis_memory
        The most MiB for building a preconditioner, and for the outer bases.
    blocks, ilut, inner_solver, shrink_inner, as_published, store, refresh
        As the command line's options of these names. `ilut` is two or four numbers.
    """
    m, protect = inverse(A, M), bool(options.get("protect", True))
    rhs, a = vectors("b", b, protect), matrix("A", A, protect)
    given = a if isinstance(a, Given) else None
    try:
        setup = Setup(a, m, null_space, options, rhs.is_complex)
    except CorruptedError as error:
        result = lost(error, rhs, rhs.is_complex or is_complex(a), damage(rhs, given, None))
    else:
        limits = time_limit, checkpoint, checkpoint_every, verbose
        goal = trans, rtol, atol, accuracy, callback, callback_type, *limits
        result = setup.solve(rhs, x0, goal, given)
    if result.status != "converged":
        warn([failure(result)])
    return result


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
        Indices may have either width and vectors any strides, and all arrays are copied.
    b, x0
        The right-hand side and the first guess, of shape (N,) or (N, K). "Mb" stands for M @ b.
    rtol, atol
        Stop at |b - A x| <= max(rtol |b|, atol).
    restart
        The most steps in an inner solve. More than 10,000 count as 10,000.
    maxiter
        The most outer iterations.
    M
        An approximation of the inverse of A, which may vary from call to call. An operator in
        single precision is given such vectors. The default is `A.psolve` if there is one, or else a
        preconditioner that is built from the entries of A, if it has any.
    callback, callback_type
        Called after each outer iteration, with the iterate if the type is "x", and otherwise with
        the estimate of the relative residual. An exception ends the solve and is raised again.

    Returns
    -------
    x
        The best iterate, as float64 or complex128. It has the shape (N,) unless K > 1.
    info
        0 if the recomputed residual meets the tolerance, and the error is within the root of it
        where `solve` would measure that. Otherwise the number of outer iterations, and at
        least 1; a SolveWarning then says why.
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
