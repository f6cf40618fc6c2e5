"""Builds and runs the programs that are compared."""

import json
import math
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from systems import System, read_column

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
WORK = TARGET / "petsc"
PEER_X = WORK / "x.bin"

# Shared memory and loopback only.
MPIRUN = shlex.split(
    "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1"
    " --mca btl self,vader --mca oob_tcp_if_include lo"
)
PEER_MPIRUN = shlex.split(os.environ.get("PETSC_MPIRUN", shlex.join(MPIRUN)))
MATRIX_ID, VECTOR_ID = 1211216, 1211214


@dataclass
class Run:
    """`seconds` covers set-up and solve, and not files. The x that was written gives the rest."""

    seconds: float
    steps: int
    residual: float
    error: float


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
    flags += [f"-Wl,-rpath,{flag[2:]}" for flag in flags if flag.startswith("-L")]
    compiler = shlex.split(os.environ.get("PETSC_CC", "mpicc"))
    output_of([*compiler, "-O2", str(HERE / "petsc_solve.c"), *flags, "-o", str(WORK / "solve")])
    return WORK / "solve"


def petsc_file(system: System, whole_diagonal: bool = True) -> Path:
    """Writes A and b in PETSc's format. Its ILU requires that every diagonal entry is stored."""
    rows, entries = system.a.shape[0], system.a.tocoo()
    diagonal = np.arange(rows if whole_diagonal else 0)
    places = np.r_[entries.row, diagonal], np.r_[entries.col, diagonal]
    a = sp.csr_matrix((np.r_[entries.data, np.zeros(diagonal.size)], places), entries.shape)
    path = WORK / f"{system.name.replace(':', '-')}{'' if whole_diagonal else '-bare'}.bin"
    with path.open("wb") as out:
        for integers in ([MATRIX_ID, rows, rows, a.nnz], np.diff(a.indptr), a.indices):
            np.asarray(integers, ">i4").tofile(out)
        a.data.astype(">f8").tofile(out)
        np.asarray([VECTOR_ID, rows], ">i4").tofile(out)
        system.b.astype(">f8").tofile(out)
    return path


def run_peer(command: list[str], system: System, threads: int, limit: float | None) -> Run:
    """With a `limit` in seconds, a run that takes longer or fails has an infinite residual."""
    pools = [f"{pool}_NUM_THREADS={threads}" for pool in ("OMP", "OPENBLAS", "MKL")]
    try:
        text = output_of(["env", *pools, *(["timeout", f"{limit:.1f}"] if limit else []), *command])
    except SystemExit:
        if not limit:
            raise
        return Run(limit, 0, math.inf, math.inf)
    report = json.loads(text[text.index("{") : text.index("}") + 1])
    seconds = report["setup_seconds"] + report["solve_seconds"]
    return Run(seconds, report["iterations"], *system.judge(np.fromfile(PEER_X, ">f8", offset=8)))


def run_petsc(
    driver: Path,
    system: System,
    file: Path,
    options: str,
    ranks: int,
    threads: int = 1,
    limit: float | None = None,
) -> Run:
    launcher = [*PEER_MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, str(driver), "-f", str(file), "-x", str(PEER_X), *shlex.split(options)]
    return run_peer(command, system, threads, limit)


def run_pardiso(
    system: System, file: Path, kind: str, threads: int, limit: float | None = None
) -> Run:
    command = [sys.executable, str(HERE / "pardiso.py"), str(file), kind, str(PEER_X)]
    return run_peer(command, system, threads, limit)


def run_reliab(command: list[str], system: System, options: str, threads: int) -> Run:
    solution = WORK / "x.mtx"
    arguments = ["solve", system.source, "--json", "--threads", str(threads), "--out"]
    arguments += [str(solution), *(["--rhs", str(system.rhs)] if system.rhs else [])]
    report = json.loads(output_of([*command, *arguments, *shlex.split(options)], (0, 1)))
    seconds = report["setup_seconds"] + report["solve_seconds"]
    return Run(seconds, report["inner_iterations"], *system.judge(read_column(solution)))
