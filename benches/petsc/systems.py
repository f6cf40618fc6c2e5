"""The benchmark's linear systems, built or read by SciPy and so independent of both solvers."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.typing import NDArray

WINDS = {"convdiff": (40.0, 20.0, 10.0), "poisson": (0.0, 0.0, 0.0)}


@dataclass
class System:
    """A x = b, where `source` is built in or a file, and b is A·1 unless `rhs` is given."""

    source: str
    rhs: Path | None = None

    @cached_property
    def name(self) -> str:
        return Path(self.source).name.removesuffix(".gz").removesuffix(".mtx")

    @cached_property
    def a(self) -> sp.csr_matrix:
        kind, _, side = self.source.partition(":")
        if kind in WINDS:
            return convection_diffusion(int(side), WINDS[kind])
        return sp.csr_matrix(scipy.io.mmread(self.source))

    @cached_property
    def b(self) -> NDArray[np.float64]:
        return read_column(self.rhs) if self.rhs else self.a @ np.ones(self.a.shape[0])

    @cached_property
    def x(self) -> NDArray[np.float64] | None:
        """The solution, if b was made from it."""
        return None if self.rhs else np.ones(self.a.shape[0])

    def judge(self, x: NDArray[np.float64]) -> tuple[float, float]:
        """The relative residual of `x`, and its relative error or 0 if that is not known."""
        if not np.isfinite(x).all():
            return np.inf, np.inf
        residual = np.linalg.norm(self.b - self.a @ x) / np.linalg.norm(self.b)
        error = 0.0 if self.x is None else np.linalg.norm(x - self.x) / np.linalg.norm(self.x)
        return float(residual), float(error)


def read_column(path: Path) -> NDArray[np.float64]:
    columns = scipy.io.mmread(path)
    return np.asarray(columns.toarray() if sp.issparse(columns) else columns)[:, 0]


def convection_diffusion(side: int, wind: tuple[float, ...]) -> sp.csr_matrix:
    """Seven-point upwind differences on a cube."""
    h = 1.0 / (side + 1)
    x, y, z = (sp.diags([-1 - w * h, 2 + w * h, -1.0], [-1, 0, 1], (side, side)) for w in wind)
    return sp.csr_matrix(sp.kronsum(sp.kronsum(x, y), z))


def in_folder(folder: Path) -> list[System]:
    """Each NAME.mtx.gz, with NAME_b.mtx.gz as its right-hand side if there is one."""
    systems = []
    for file in sorted(folder.glob("*.mtx.gz"), key=lambda file: file.name.lower()):
        rhs = file.with_name(file.name.removesuffix(".mtx.gz") + "_b.mtx.gz")
        if not file.name.endswith("_b.mtx.gz"):
            systems.append(System(str(file), rhs if rhs.exists() else None))
    return systems
