"""What each interface adds to the library's time. Usage: python3 compare.py [--rounds N]

Needs cargo, a C compiler, and the package reliab with NumPy and SciPy. It builds the rest.

Each of solve.rs, solve.c and solve.py takes FOLDER real|complex REPEATS. The folder has the bytes
of a system in compressed rows, and gets those of x. The program prints two CPU times in
microseconds: of that many solves with their set-up, and of as many on one set-up. The command is
timed as a whole process, with its files. All run in turns on one thread, and the best round counts.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# The grid of each system, and the solves in a round.
GRIDS = {(5, 2): 500, (10, 10): 200, (40, 40, 40): 2}
ONE_THREAD = os.environ | {"RAYON_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

Timer = Callable[[Path, str, int], tuple[list[float], NDArray[Any]]]


def run(*command: object) -> str:
    words = [str(word) for word in command]
    return subprocess.run(
        words, cwd=ROOT, env=ONE_THREAD, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def build(scratch: Path) -> dict[str, Timer]:
    """The first is the library itself."""
    packages = ["-p", "reliab", "-p", "reliab-cli", "-p", "reliab-c"]
    targets = ["--lib", "--bins", "--bench", "interfaces"]
    lines = run("cargo", "build", "--release", "--message-format=json", *packages, *targets)
    built = [each for each in map(json.loads, lines.splitlines()) if each.get("executable")]
    programs = {each["target"]["name"]: Path(each["executable"]) for each in built}
    release, c = programs["reliab"].parent, scratch / "solve"
    library = [release / "libreliab_c.a", "-lm", "-pthread", "-ldl"]
    run("cc", "-O2", "-I", ROOT / "bindings/c/include", HERE / "solve.c", *library, "-o", c)
    return {
        "library": partial(program, [programs["interfaces"], "csr"]),
        "Rust": partial(program, [programs["interfaces"], "arrays"]),
        "C": partial(program, [c]),
        "Python": partial(program, [sys.executable, HERE / "solve.py"]),
        "command": partial(command_line, programs["reliab"]),
    }


def program(
    command: list[object], folder: Path, scalar: str, repeats: int
) -> tuple[list[float], NDArray[Any]]:
    times = [float(word) / repeats for word in run(*command, folder, scalar, repeats).split()]
    return times, np.fromfile(folder / "x", complex if scalar == "complex" else float)


def command_line(
    reliab: Path, folder: Path, _scalar: str, _repeats: int
) -> tuple[list[float], NDArray[Any]]:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = used()
    run(reliab, "solve", folder / "a.npz", "--rhs", folder / "b.npy", "--out", folder / "x.npy")
    return [1e6 * (used() - start), np.nan], np.load(folder / "x.npy").ravel()


def write_system(folder: Path, grid: tuple[int, ...], scalar: str) -> tuple[Any, NDArray[Any]]:
    """Convection and diffusion, with an imaginary shift if it is complex."""
    lines = [sp.diags_array([-1.3, 2.0, -0.7], offsets=[-1, 0, 1], shape=(n, n)) for n in grid]
    a = reduce(sp.kronsum, lines)
    a = sp.csr_array(a + 0.01j * sp.eye_array(a.shape[0]) if scalar == "complex" else a)
    b = np.random.default_rng(0).normal(size=a.shape[0]).astype(a.dtype)
    offsets, indices = a.indptr.astype(np.int32), a.indices.astype(np.int32)
    for name, array in {"offsets": offsets, "indices": indices, "values": a.data, "b": b}.items():
        array.tofile(folder / name)
    sp.save_npz(folder / "a.npz", a, compressed=False)
    np.save(folder / "b.npy", b)
    return a, b


def added(time: float, library: float) -> str:
    return "" if np.isnan(time) else f"{time - library:+,.1f} ({time / library - 1:+.0%})"


def main(rounds: int, scratch: Path) -> None:
    timers = build(scratch)
    print("| rows | scalar | solve | library, µs |", " | ".join(list(timers)[1:]), "|")
    print("|---" * (len(timers) + 3) + "|")
    for grid, repeats in GRIDS.items():
        for scalar in ["real", "complex"]:
            a, b = write_system(scratch, grid, scalar)
            best = np.full((len(timers), 2), np.inf)
            for _ in range(rounds):
                for row, (name, timer) in zip(best, timers.items(), strict=True):
                    times, x = timer(scratch, scalar, repeats)
                    if not np.linalg.norm(b - a @ x) <= 1e-8 * np.linalg.norm(b):
                        sys.exit(f"{name} has not solved the {scalar} system of {len(b)} rows")
                    np.minimum(row, times, out=row)
            for solve, (library, *others) in zip(["first", "later"], best.T, strict=True):
                cells = " | ".join(added(time, library) for time in others)
                print(f"| {len(b):,} | {scalar} | {solve} | {library:,.1f} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    with tempfile.TemporaryDirectory() as temporary:
        main(parser.parse_args().rounds, Path(temporary))
