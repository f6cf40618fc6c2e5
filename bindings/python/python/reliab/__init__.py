"""FT-GMRES, a linear solver that converges through faults, with SciPy's interface."""

from ._native import VERSION
from ._result import Result, Stage
from ._solve import ftgmres, solve

__all__ = ["Result", "Stage", "ftgmres", "solve"]
__version__: str = VERSION
del VERSION
