"""Sparse linear solvers that survive bit flips, with SciPy's interfaces."""

from ._direct import Factors, factorized, splu, spsolve
from ._native import VERSION, CorruptedError, install_handler
from ._preconditioner import preconditioner
from ._result import Result, SolveError, SolveWarning, Stage
from ._solve import ftgmres, solve
from ._solver import Solver

__all__ = [
    "CorruptedError",
    "Factors",
    "Result",
    "SolveError",
    "SolveWarning",
    "Solver",
    "Stage",
    "factorized",
    "ftgmres",
    "install_handler",
    "preconditioner",
    "solve",
    "splu",
    "spsolve",
]
__version__: str = VERSION
del VERSION
