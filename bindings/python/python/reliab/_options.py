"""The types of the package's keywords."""

import os
from collections.abc import Sequence
from typing import Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

Accuracy: TypeAlias = float | Literal["off"] | None
CallbackType: TypeAlias = Literal["x", "pr_norm", "legacy"]
Path: TypeAlias = str | os.PathLike[str]
Trans: TypeAlias = Literal["N", "T", "H"]


class Options(TypedDict, total=False):
    """Those that hold for all the solves of a system. `solve` describes them."""

    restart: int | None
    maxiter: int | None
    faults: str | None
    seed: int
    solver: str
    precond: str
    inner_precision: str
    protect: bool
    estimate_error: bool
    expected_solves: float | None
    block_size: int | None
    near_null_space: ArrayLike | None
    factor_memory: int | None
    basis_memory: int | None
    blocks: int | None
    ilut: Sequence[float] | None
    inner_solver: str | None
    shrink_inner: bool | None
    as_published: bool | None
    store: Path | None
    refresh: Literal["always", "if-detected"] | None
