"""FT-GMRES, a linear solver that converges through faults, with SciPy's interface."""

from ._native import VERSION, CorruptedError, install_handler
from ._preconditioner import preconditioner
from ._result import Result, SolveWarning, Stage
from ._solve import ftgmres, solve
from ._solver import Solver

__all__ = [
    "CorruptedError",
    "Result",
    "SolveWarning",
    "Solver",
    "Stage",
    "ftgmres",
    "install_handler",
    "preconditioner",
    "solve",
]
__version__: str = VERSION
del VERSION
