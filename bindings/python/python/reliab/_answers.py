"""The end of a call: its warnings, and then x."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._given import Given
from ._native import Answers, CorruptedError
from ._operands import Scalar
from ._result import Result, SolveWarning, Stage


def warn(sentences: Iterable[str]) -> None:
    """Issues each sentence as a warning, at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for sentence in sentences:
        warnings.warn(sentence, SolveWarning, stacklevel=level)


def damage(given: Iterable[Given]) -> list[str]:
    """A sentence for each argument that has changed during the call."""
    return [sentence for each in given if (sentence := each.warning())]


def results(
    answers: Answers, shape: tuple[int, int], scalar: Scalar, given: Iterable[Given]
) -> Result:
    """Does all that takes time first, since x is bare once it has been handed out."""
    damaged = damage(given)
    sentences = list(dict.fromkeys(damaged + answers.warnings()))
    warn(sentences)
    data, reports, worst = answers.hand_out()
    x = np.frombuffer(data, scalar).reshape(shape, order="F")
    each = []
    for column, report in zip(x.T, reports, strict=True):
        report["stages"] = [Stage(**stage) for stage in report["stages"]]
        report["warnings"] = damaged + report["warnings"]
        each.append(Result(x=column, **report))
    return joined(x, each, worst, sentences)


def lost(
    error: CorruptedError, shape: tuple[int, int], scalar: Scalar, given: Iterable[Given]
) -> Result:
    """The result of a call whose data was beyond repair before the first iteration."""
    damaged = damage(given)
    warn(damaged)
    x = np.zeros(shape, scalar, order="F")
    each = [
        Result(
            x=column,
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
            warnings=damaged,
        )
        for column in x.T
    ]
    return joined(x, each, 0, damaged)


def joined(x: NDArray[Any], each: list[Result], worst: int, sentences: list[str]) -> Result:
    """The one result, or that of all the columns. It warns unless all have converged."""
    if not each[worst].converged:
        which = "the solve" if len(each) == 1 else f"column {worst}"
        warn([f"{which} did not converge ({each[worst].status}): {each[worst].explanation}"])
    if len(each) == 1:
        return each[0]
    return replace(each[worst], x=x, warnings=sentences, columns=each)
