"""What a solve gives back. The names are those of the command line's JSON."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray


class SolveWarning(RuntimeWarning):
    """A solve has not converged, or there is something else to know of it."""


class SolveError(RuntimeError, np.linalg.LinAlgError):
    """A call that gives only x has found none that is right. `result` says why, and has the best."""

    def __init__(self, message: str, result: "Result") -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A preconditioner, an inner method and a precision that served for part of a solve."""

    preconditioner: str
    blocks: int
    inner_solver: str
    inner_precision: str
    reason: str
    """Why it was chosen."""
    first_iteration: int
    """The outer iterations before it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best x that a solve found, which is always finite, and its certified account."""

    x: NDArray[Any] = field(repr=False)
    status: str
    """Either "converged" or the reason, such as "iteration-limit", "stagnated" or "corrupted"."""
    relative_residual: float
    """|b - A x| / |b|, recomputed reliably."""
    outer_iterations: int
    inner_iterations: int
    residual_history: list[float] = field(repr=False)
    """The relative residual at the start, and its estimate after each outer iteration."""
    faults_injected: int
    faults_detected: int
    unreliable_flop_share: float
    unreliable_byte_share: float
    setup_seconds: float
    solve_seconds: float
    stages: list[Stage] = field(repr=False)
    """What the solver chose, in order. Empty if A is a LinearOperator or M was given."""
    cause: str | None
    """Why it did not converge: "rounding", "inconsistent", "singular", "ill-conditioned",
    "weak-preconditioner" or "faults"."""
    explanation: str | None
    """A sentence on why it did not converge, and what to do."""
    warnings: list[str]
    """Each was also issued as a SolveWarning."""
    backward_error: float | None
    """The componentwise backward error of x. None if A is a LinearOperator."""
    accuracy: float | None
    """The error that was allowed. None if x was judged by its residual alone."""
    error_estimate: float | None
    """The error of x as a share of each field's size, on the high side. At 1, no digit is known."""
    repairs: int
    """Blocks of sealed data that were mended, and copies that were made again."""
    resumed: bool
    """Whether the solve went on from a checkpoint."""
    columns: list["Result"] = field(repr=False)
    """If b has several columns, the result of each. The fields above are then the worst one's,
    but for x and the warnings."""

    @property
    def converged(self) -> bool:
        """Whether the residual meets the tolerance, and the error is within the accuracy."""
        return self.status == "converged"

    def __getstate__(self) -> dict[str, Any]:
        self._complete()
        return vars(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            self._complete()
            return object.__getattribute__(self, name)

    def _complete(self) -> None:
        """A solve sets a few fields, and leaves the native reports in `_rest` for the others."""
        fields = vars(self)
        if (rest := fields.get("_rest")) is None:
            return
        answers, damage = rest
        reports, worst = answers.reports()
        for report in reports:
            report["stages"] = [Stage(**stage) for stage in report["stages"]]
            report["warnings"] = damage + report["warnings"]
        fields.update(reports[worst])
        if len(reports) > 1:
            sentences = (sentence for report in reports for sentence in report["warnings"])
            fields["warnings"] = list(dict.fromkeys(sentences))
            pairs = zip(self.x.T, reports, strict=True)
            fields["columns"] = [Result(x=x, columns=[], **report) for x, report in pairs]
        fields.pop("_rest", None)
