from collections.abc import Callable
from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

from numpy import float64, signedinteger, uint8
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Answers",
    "CorruptedError",
    "Preconditioner",
    "Seal",
    "System",
    "install_handler",
    "solve",
]

_Doubles: TypeAlias = NDArray[float64]
_Indices: TypeAlias = NDArray[signedinteger[Any]]
_Entries: TypeAlias = tuple[str, _Indices, _Indices, _Doubles]
_Product: TypeAlias = Callable[[bytearray], _Doubles]
_Mend: TypeAlias = Callable[[], bool]
_Matrix: TypeAlias = tuple[Callable[[], _Entries], _Mend]
_Operand: TypeAlias = _Matrix | _Product

@type_check_only
class Options(TypedDict):
    outer: int | None
    inner: int | None
    solver: str
    precond: str
    inner_precision: str
    faults: str
    seed: int
    protect: bool
    estimate_error: bool

@type_check_only
class Parts(TypedDict):
    complex: bool
    rows: int
    a: _Operand | System
    m: _Operand | None
    null_space: tuple[int, _Doubles]
    options: Options

@type_check_only
class Goal(TypedDict):
    columns: int
    b: tuple[Callable[[], _Doubles], _Mend]
    x0: _Doubles | None
    tolerances: tuple[float | None, float | None]
    accuracy: float | None
    time_limit: float | None
    checkpoint: tuple[str, float] | None
    monitor: Callable[[float, bytearray], object] | None
    shows_x: bool
    print: Callable[[str], object] | None

@type_check_only
class Recipe(TypedDict):
    complex: bool
    rows: int
    a: _Matrix
    kind: str
    block_size: int | None
    near_null_space: _Doubles

VERSION: str

class CorruptedError(RuntimeError): ...

@final
class Seal:
    def __new__(cls, arrays: list[NDArray[uint8]]) -> Self: ...
    def mend(self) -> bool: ...
    def mended(self, index: int) -> bytearray | None: ...
    def warning(self, name: str, arrays: list[NDArray[uint8]]) -> str | None: ...

@final
class System:
    def __new__(cls, parts: Parts) -> Self: ...
    def set_matrix(self, a: _Matrix) -> None: ...
    def has_matrix(self, a: _Matrix, slack: float) -> bool: ...

@final
class Preconditioner:
    def __new__(cls, recipe: Recipe) -> Self: ...
    def apply(self, x: _Doubles) -> bytearray: ...

@final
class Answers:
    def warnings(self) -> list[str]: ...
    def hand_out(self) -> tuple[bytearray, list[dict[str, Any]], int]: ...

def solve(system: System, goal: Goal) -> Answers: ...
def install_handler() -> None: ...
