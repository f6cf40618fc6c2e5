from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict, type_check_only

from numpy import float64, signedinteger
from numpy.typing import NDArray

__all__ = ["VERSION", "solve"]

_Doubles: TypeAlias = NDArray[float64]
_Indices: TypeAlias = NDArray[signedinteger[Any]]
_Operand: TypeAlias = (
    tuple[int, _Indices, _Indices, _Doubles] | tuple[int, Callable[[bytearray], _Doubles]]
)

@type_check_only
class Request(TypedDict):
    complex: bool
    a: _Operand
    m: _Operand | None
    b: _Doubles
    x0: _Doubles | None
    rtol: float
    atol: float
    outer: int | None
    inner: int | None
    time_limit: float | None
    solver: str
    precond: str
    inner_precision: str
    faults: str
    seed: int
    monitor: Callable[[float, bytearray], object] | None
    shows_x: bool

VERSION: str

def solve(request: Request) -> tuple[bytearray, dict[str, Any]]: ...
