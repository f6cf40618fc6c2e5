"""The systems that are solved under flips, and the commands that solve and judge them."""

import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import peer
import scipy.io
import scipy.sparse as sp
from systems import System

RTOL = "1e-8"
JUDGE_FORMAT = 1
ROW_LENGTH = 50
SOLUTION = "{dir}/x.mtx"
ANOTHER_COMMAND = "it read another command"
SYSTEM_SUFFIX = ".system"
SERIAL_BLAS = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

# One process with one thread: Open MPI starts no daemon and uses no network. Nor does it make its
# scratch folder, which a run that ends could remove under one that begins.
PETSC_ENVIRONMENT = SERIAL_BLAS | {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_orte_create_session_dirs": "0",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}
# PETSc's handler would turn a crash into an exit status, which counts as reported.
PETSC_OPTIONS = f"-no_signal_handler -ksp_pc_side right -ksp_rtol {RTOL} -ksp_max_it 2000"
# Each with whether to store zeros on the diagonal, which would mislead the ordering of UMFPACK.
PETSC_METHODS = {"-pc_type ilu": True, "-pc_type lu -pc_factor_mat_solver_type umfpack": False}


@dataclass
class Case:
    name: str
    system: System
    options: list[str]
    judge: str
    file: Path
    """A and b, as the judge reads them."""

    def reliab(self, binary: Path, threads: int, protected: bool) -> list[str]:
        command = [str(binary), "solve", self.system.source, "--rtol", RTOL, "--out", SOLUTION]
        command += ["--json"]
        command += ["--rhs", str(self.system.rhs)] if self.system.rhs else []
        command += [] if protected else ["--protect", "off"]
        return [*command, "--threads", str(threads), *self.options]

    def judge_of_reliab(self, command: list[str]) -> str:
        """Also says so if the report of a wrong run has other arguments than these."""
        parts = json.dumps(" ".join(command[1:]), ensure_ascii=False).split("{dir}")
        arguments = "{dir}".join(map(shlex.quote, parts))
        remark = f"grep -qF {arguments} || echo {ANOTHER_COMMAND} >&2"
        return f"({self.judge}) && exit; {remark}; exit 1"

    def python(self) -> list[str]:
        """With the package's defaults, whatever the flags of the case."""
        script = Path(__file__).resolve().with_name("solve.py")
        return [sys.executable, str(script), str(self.file), SOLUTION, RTOL]

    def petsc(self, driver: Path, solver: list[str]) -> list[str] | None:
        """With the first preconditioner that solves it. This PETSc has only real numbers."""
        if np.iscomplexobj(self.system.a) or np.iscomplexobj(self.system.b):
            return None
        for method, whole_diagonal in PETSC_METHODS.items():
            file = peer.petsc_file(self.system, whole_diagonal)
            start = [str(driver), "-f", str(file), "-out", SOLUTION]
            command = [*start, *PETSC_OPTIONS.split(), *method.split(), *solver]
            trial = f"{shlex.join(command)} && {self.judge}".replace("{dir}", ".")
            environment = os.environ | PETSC_ENVIRONMENT
            done = subprocess.run(
                ["sh", "-c", trial],
                cwd=peer.WORK,
                env=environment,
                capture_output=True,
                check=False,
            )
            if done.returncode == 0:
                return command
        return None


def build_judge(work: Path) -> Path:
    source = Path(__file__).resolve().with_name("judge.c")
    peer.output_of(["cc", "-O2", str(source), "-lm", "-o", str(work / "judge")])
    return work / "judge"


def prepare(text: str, folder: Path | None, judge: Path) -> Case:
    """`text` is a matrix, and any flags of `reliab solve`. Files are written beside the judge."""
    name, *options = shlex.split(text)
    stem = judge.with_name(name.replace(":", "-"))
    system = find(name, folder, stem)
    a, b = system.a, system.b
    scalar = np.result_type(a.dtype, b.dtype, np.float64)
    with open(f"{stem}{SYSTEM_SUFFIX}", "wb") as out:
        header = [JUDGE_FORMAT, a.shape[0], a.nnz, scalar.itemsize // 8]
        for integers in (header, a.indptr, a.indices):
            np.asarray(integers, np.int64).tofile(out)
        for numbers in (a.data, b):
            np.asarray(numbers, scalar).tofile(out)
    command = f"exec {shlex.join([str(judge), out.name])} {SOLUTION} {RTOL}"
    return Case(text, system, options, command, Path(out.name))


def random_system(rows: int, stem: Path) -> System:
    """Diagonally dominant, with long rows so that A is much of the solver's memory. b is no A·1,
    which a solver would compute from an A that is already damaged."""
    generator = np.random.default_rng(0)
    a = sp.csr_matrix(sp.random(rows, rows, min(1, ROW_LENGTH / rows), random_state=generator))
    a += sp.diags(a @ np.ones(rows) + 1)
    scipy.io.mmwrite(f"{stem}.mtx", a, precision=17)
    scipy.io.mmwrite(f"{stem}_b.mtx", generator.standard_normal((rows, 1)), precision=17)
    return System(f"{stem}.mtx", Path(f"{stem}_b.mtx"))


def find(name: str, folder: Path | None, stem: Path) -> System:
    """`convdiff:N` and `poisson:N` are built in. With `.mtx`, they and `random:N` are written to files."""
    if name.startswith("random:"):
        return random_system(int(name.removeprefix("random:")), stem)
    if name.startswith(("convdiff:", "poisson:")):
        built = System(name.removesuffix(".mtx"))
        if built.source == name:
            return built
        scipy.io.mmwrite(stem, built.a, precision=17)
        return System(str(stem))
    for extension in (".mtx.gz", ".mtx"):
        if folder and (matrix := folder.resolve() / f"{name}{extension}").exists():
            rhs = matrix.with_name(f"{name}_b{extension}")
            return System(str(matrix), rhs if rhs.exists() else None)
    raise SystemExit(f"give a folder that has {name}.mtx or {name}.mtx.gz")
