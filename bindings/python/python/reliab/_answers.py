"""The end of a call: its warnings, and then x."""

import inspect
import warnings
from collections.abc import Iterable

import numpy as np

from ._native import Answers, CorruptedError, Given
from ._result import Result, SolveError, SolveWarning


def warn(sentences: Iterable[str]) -> None:
    """Issues each sentence once, as a warning at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for sentence in dict.fromkeys(sentences):
        warnings.warn(sentence, SolveWarning, stacklevel=level)


def handed_out(answers: Answers, damage: list[str]) -> Result:
    """Does all that takes time first, since x is bare once it has been handed out."""
    if sentences := damage + answers.warnings():
        warn(sentences)
    result = object.__new__(Result)
    fields = result.__dict__
    fields["_rest"] = answers, damage
    answers.hand_out(fields)
    return result


def lost(error: CorruptedError, b: Given, is_complex: bool, damage: list[str]) -> Result:
    """The result of a call whose data was beyond repair before the first iteration."""
    warn(damage)
    x = np.zeros((b.rows, b.columns), complex if is_complex else float, order="F")

    def result(x: np.ndarray, columns: list[Result]) -> Result:
        return Result(
            x=x,
            status="corrupted",
            relative_residual=1.0,
            outer_iterations=0,
            inner_iterations=0,
            residual_history=[1.0],
            faults_injected=0,
            faults_detected=1,
            unreliable_flop_share=0.0,
            unreliable_byte_share=0.0,
            setup_seconds=0.0,
            solve_seconds=0.0,
            stages=[],
            cause="faults",
            explanation=str(error),
            warnings=damage,
            backward_error=None,
            accuracy=None,
            error_estimate=None,
            repairs=0,
            resumed=False,
            columns=columns,
        )

    each = [result(column, []) for column in x.T]
    return each[0] if len(each) == 1 else result(x, each)


def failure(result: Result) -> str:
    """A sentence on a result that has not converged."""
    ends = [(each.status, each.explanation) for each in result.columns]
    which = f"column {ends.index((result.status, result.explanation))}" if ends else "the solve"
    return f"{which} did not converge ({result.status}): {result.explanation}"


def certain(result: Result) -> Result:
    """`result`, if it has converged."""
    if result.status != "converged":
        is_singular = result.cause in ("singular", "inconsistent")
        raise SolveError("A is singular, and " * is_singular + failure(result), result)
    return result
