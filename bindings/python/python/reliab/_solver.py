"""A solver that keeps its set-up."""

from collections.abc import Callable
from typing import Any, Literal, Unpack

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._answers import certain, failure, warn
from ._given import matrix, vectors
from ._native import Given, allowed_error
from ._operands import Matrix
from ._options import Accuracy, CallbackType, Options, Path, Trans
from ._result import Result
from ._system import Setup, inverse, tell_if_mended

# Of a pickle. Every later release must read each.
VERSION = 1


class Solver:
    """A copy of A, and the preconditioner that its first solve builds and later ones reuse.

    It takes those arguments of `reliab.solve` that its own `solve` does not, and `accuracy`. One
    call at a time may use a solver.

    It serves as a LinearOperator for the inverse of A, whose products raise `SolveError` if a solve
    fails. It is pickled as its matrix and its options, and sets up again when it is next used.
    """

    def __init__(
        self,
        A: Matrix,
        *,
        M: Matrix | None = None,
        accuracy: Accuracy = None,
        null_space: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        m = inverse(A, M)
        self._protect, self._accuracy = bool(options.get("protect", True)), allowed_error(accuracy)
        a = matrix("A", A, self._protect)
        self._setup = Setup(a, m, null_space, options)
        tell_if_mended(a)

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | Literal["Mb"] | None = None,
        *,
        trans: Trans = "N",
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
        rhs = vectors("b", b, self._protect)
        accuracy = self._accuracy if accuracy is None else accuracy
        goal = (
            trans,
            rtol,
            atol,
            accuracy,
            callback,
            callback_type,
            time_limit,
            checkpoint,
            checkpoint_every,
            verbose,
        )
        result = self._setup.solve(rhs, x0, goal)
        if result.status != "converged":
            warn([failure(result)])
        return result

    def update(self, A: Matrix) -> None:
        """Replace the matrix by one of any pattern and size, and keep what serves that too."""
        a = matrix("A", A, self._protect)
        if not isinstance(a, Given):
            raise TypeError("update needs the entries of A")
        self._setup.update(a)

    @property
    def shape(self) -> tuple[int, int]:
        """That of A."""
        return self._setup.rows, self._setup.rows

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of x for a real b: float64 or complex128."""
        return np.dtype(complex if self._setup.is_complex else float)

    def matvec(self, b: ArrayLike) -> NDArray[Any]:
        """The x of A x = b, in the shape of b."""
        return self._inverse(b, "N")

    def rmatvec(self, b: ArrayLike) -> NDArray[Any]:
        """The same for the adjoint of A."""
        return self._inverse(b, "H")

    matmat = __matmul__ = matvec
    rmatmat = rmatvec

    def _inverse(self, b: ArrayLike, trans: Trans) -> NDArray[Any]:
        rhs = vectors("b", b, self._protect)
        goal = trans, None, 0.0, self._accuracy, None, None, None, None, 0.0, False
        x = certain(self._setup.solve(rhs, None, goal)).x
        return x if np.ndim(rhs.value) == x.ndim else x[:, np.newaxis]

    def __getstate__(self) -> dict[str, Any]:
        setup = self._setup
        a = setup.operator
        if entries := setup.system.entries():
            values, indices, offsets = entries
            arrays = values, np.frombuffer(indices, np.int32), np.frombuffer(offsets, np.intp)
            a = scipy.sparse.csr_array(arrays, self.shape)
        parts = {
            "M": setup.m,
            "null_space": setup.null_space,
            "near_null_space": setup.near_null_space,
        }
        given = {name: it.value if isinstance(it, Given) else it for name, it in parts.items()}
        return {"version": VERSION, "A": a, "accuracy": self._accuracy, **given, **setup.options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = dict(state)
        if (version := arguments.pop("version", None)) != VERSION:
            raise ValueError(f"the solver was pickled in format {version}, and this is {VERSION}")
        Solver.__init__(self, **arguments)
