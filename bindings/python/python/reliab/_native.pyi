from collections.abc import Callable
from typing import Any, Self, TypeAlias, final

from numpy.typing import NDArray

from ._given import Unusual
from ._options import Accuracy, CallbackType, Options, Path, Trans

__all__ = [
    "VERSION",
    "Answers",
    "CorruptedError",
    "Given",
    "Preconditioner",
    "System",
    "allowed_error",
    "install_handler",
    "solve",
]

_Product: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]
# The rows, A, M, the null space and the near null space.
_Parts: TypeAlias = tuple[
    int, Given | System | _Product, Given | _Product | None, Given | None, Given | None
]
_Goal: TypeAlias = tuple[
    Trans,
    float | None,  # rtol
    float,  # atol
    Accuracy,
    Callable[[Any], object] | None,
    CallbackType | None,
    float | None,  # time_limit
    Path | None,  # checkpoint
    float,  # checkpoint_every
    bool,  # verbose
]

VERSION: str

class CorruptedError(RuntimeError): ...

@final
class Given:
    @staticmethod
    def matrix(value: object, protect: bool) -> Given | None: ...
    @staticmethod
    def vectors(value: object, protect: bool) -> Given | None: ...
    @staticmethod
    def unusual(unusual: Unusual, protect: bool) -> Given: ...
    @staticmethod
    def warning(name: str) -> str: ...
    @property
    def value(self) -> Any: ...
    @property
    def rows(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @property
    def is_complex(self) -> bool: ...
    @property
    def is_single(self) -> bool: ...
    @property
    def nbytes(self) -> int: ...
    @property
    def was_mended(self) -> bool: ...
    def has_changed(self) -> bool: ...
    def to_array(self) -> NDArray[Any]: ...

@final
class System:
    def __new__(cls, is_complex: bool, parts: _Parts, options: Options) -> Self: ...
    def set_matrix(self, a: Given) -> None: ...
    def has_matrix(self, a: Given, slack: float) -> bool: ...
    def entries(self) -> tuple[NDArray[Any], bytes, bytes] | None: ...

@final
class Preconditioner:
    def __new__(
        cls, a: Given, kind: str, block_size: int | None, near_null_space: Given | None
    ) -> Self: ...
    def apply(self, x: Given) -> NDArray[Any]: ...

@final
class Answers:
    def warnings(self) -> list[str]: ...
    def hand_out(self, fields: dict[str, Any]) -> None: ...
    def reports(self) -> tuple[list[dict[str, Any]], int]: ...

def allowed_error(accuracy: Accuracy) -> float | None: ...
def solve(system: System, b: Given, x0: Given | None, goal: _Goal) -> Answers: ...
def install_handler() -> None: ...
