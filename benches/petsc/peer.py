"""Builds and runs the two programs that are compared."""

import json
import math
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from systems import System

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
WORK = TARGET / "petsc"

# Shared memory and loopback only.
MPIRUN = shlex.split(
    "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1"
    " --mca btl self,vader --mca oob_tcp_if_include lo"
)
MATRIX_ID, VECTOR_ID = 1211216, 1211214


@dataclass
class Run:
    """`seconds` covers set-up and solve, and leaves out reading and writing files."""

    seconds: float
    steps: int
    residual: float


def output_of(command: list[str], statuses: tuple[int, ...] = (0,)) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    except FileNotFoundError:
        raise SystemExit(f"{command[0]} is missing: see docs/performance.md") from None
    if done.returncode not in statuses:
        raise SystemExit(f"{shlex.join(command)} failed:\n{done.stderr}")
    return done.stdout


def build_reliab(*options: str) -> Path:
    output_of(["cargo", "build", "--release", "--bin", "reliab", *options])
    return TARGET / "release" / "reliab"


def build_petsc() -> Path:
    WORK.mkdir(parents=True, exist_ok=True)
    flags = shlex.split(output_of(["pkg-config", "--cflags", "--libs", "PETSc"]))
    output_of(["mpicc", "-O2", str(HERE / "petsc_solve.c"), *flags, "-o", str(WORK / "solve")])
    return WORK / "solve"


def petsc_file(system: System, whole_diagonal: bool = True) -> Path:
    """Writes A and b in PETSc's format. Its ILU requires that every diagonal entry is stored."""
    rows, entries = system.a.shape[0], system.a.tocoo()
    diagonal = np.arange(rows if whole_diagonal else 0)
    places = np.r_[entries.row, diagonal], np.r_[entries.col, diagonal]
    a = sp.csr_matrix((np.r_[entries.data, np.zeros(diagonal.size)], places), entries.shape)
    path = WORK / f"{system.name.replace(':', '-')}.bin"
    with path.open("wb") as out:
        for integers in ([MATRIX_ID, rows, rows, a.nnz], np.diff(a.indptr), a.indices):
            np.asarray(integers, ">i4").tofile(out)
        a.data.astype(">f8").tofile(out)
        np.asarray([VECTOR_ID, rows], ">i4").tofile(out)
        system.b.astype(">f8").tofile(out)
    return path


def run_petsc(
    driver: Path, file: Path, options: str, ranks: int, limit: float | None = None
) -> Run:
    """The residual is the true one, which the driver computes after the solve.

    With a `limit` in seconds, a run that takes longer or fails has an infinite residual.
    """
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, str(driver), "-f", str(file), *shlex.split(options)]
    try:
        text = output_of(["timeout", f"{limit:.1f}", *command] if limit else command)
    except SystemExit:
        if not limit:
            raise
        return Run(limit, 0, math.inf)
    report = json.loads(text[text.index("{") : text.index("}") + 1])
    seconds = report["setup_seconds"] + report["solve_seconds"]
    return Run(seconds, report["iterations"], report["relative_residual"])


def run_reliab(command: list[str], system: System, options: str, threads: int) -> Run:
    """The residual is computed here, from the x that was written."""
    solution = WORK / "x.mtx"
    arguments = ["solve", system.source, "--json", "--threads", str(threads), "--out"]
    arguments += [str(solution), *(["--rhs", str(system.rhs)] if system.rhs else [])]
    report = json.loads(output_of([*command, *arguments, *shlex.split(options)], (0, 1)))
    seconds = report["setup_seconds"] + report["solve_seconds"]
    return Run(seconds, report["inner_iterations"], system.residual(solution))
