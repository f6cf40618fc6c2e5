"""exchange.py RELIAB: files go both ways between the binary and NumPy, SciPy and PETSc."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

HERE = Path(__file__).resolve().parent
SIZE = 12


def build_reload(folder: Path) -> Path:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True)
    source, program = HERE / "reload.c", folder / "reload"
    subprocess.run(["mpicc", "-O2", str(source), "-o", str(program), *flags.split()], check=True)
    return program


def convert(*arguments: str) -> None:
    subprocess.run([RELIAB, "convert", *arguments], check=True)


def assert_same(found: Any, expected: Any, what: object) -> None:
    found, expected = (x.toarray() if scipy.sparse.issparse(x) else x for x in (found, expected))
    assert found.dtype == expected.dtype and found.shape == expected.shape, what
    assert found.tobytes() == expected.tobytes(), what


def assert_read(name: str, expected: Any, what: object, *flags: str) -> None:
    convert(name, "out.npy", *flags)
    assert_same(np.load("out.npy"), expected, what)


def theirs_are_read(a: Any, x: Any) -> None:
    for layout, save in itertools.product(["csr", "csc", "coo", "bsr", "dia"], [True, False]):
        stored = a.tobsr((2, 3)) if layout == "bsr" else a.asformat(layout)
        scipy.sparse.save_npz("in.npz", stored, compressed=save)
        assert_read("in.npz", a, layout)
    for order, ends in itertools.product("CF", "<>"):
        np.save("in.npy", x.astype(x.dtype.newbyteorder(ends), order=order))
        assert_read("in.npy", x, (order, ends))
    for version, save in [("4", False), ("5", False), ("5", True)]:
        scipy.io.savemat("in.mat", {"A": a, "b": x}, format=version, do_compression=save)
        assert_read("in.mat", x, version, "--vectors")
        scipy.io.savemat("in.mat", {"A": a, "note": "text"}, format=version, do_compression=save)
        assert_read("in.mat", a, version)
    if a.dtype == float:
        scipy.io.hb_write("in.rua", a.tocsc())
        assert_read("in.rua", a, "Harwell-Boeing")


def ours_are_read(a: Any, x: Any) -> None:
    scipy.sparse.save_npz("a.npz", a)
    np.save("x.npy", x)
    for extension in ["npz", "mtx", "csv"]:
        convert("a.npz", f"ours_a.{extension}")
        convert("x.npy", f"ours_x.{extension}")
    assert_same(scipy.sparse.load_npz("ours_a.npz"), a, "npz")
    assert_same(np.load("ours_x.npz")["x"], x, "npz")
    assert_same(scipy.io.mmread("ours_a.mtx"), a, "mtx")
    assert_same(scipy.io.mmread("ours_x.mtx"), x, "mtx")
    assert_same(np.loadtxt("ours_x.csv", x.dtype, delimiter=","), x, "csv")
    table = np.loadtxt("ours_a.csv", delimiter=",", skiprows=1)
    values = table[:, 2:].copy().view(a.dtype).ravel()
    assert_same(scipy.sparse.coo_array((values, table[:, :2].T.astype(int))), a, "csv")


def petsc_saves_the_same(a: Any, b: Any) -> None:
    scipy.io.savemat("system.mat", {"A": a, "b": b})
    convert("system.mat", "ours.petsc")
    subprocess.check_output([build_reload(Path.cwd()), "ours.petsc", "theirs.petsc"])
    assert Path("ours.petsc").read_bytes() == Path("theirs.petsc").read_bytes()
    assert_read("theirs.petsc", b, "PETSc", "--vectors")


def main() -> None:
    random = np.random.default_rng(1)

    def values(*shape: int) -> Any:
        return random.normal(size=shape) * 10.0 ** random.integers(-90, 90, shape)

    mask = (random.random((SIZE, SIZE)) < 0.3) | np.eye(SIZE, dtype=bool)
    for unit in [0, 1j]:
        a = scipy.sparse.csr_array(mask * (values(SIZE, SIZE) + unit * values(SIZE, SIZE)))
        x = values(SIZE, 2) + unit * values(SIZE, 2)
        theirs_are_read(a, x)
        ours_are_read(a, x)
    petsc_saves_the_same(a.real, values(SIZE))
    print("every file is read bit for bit")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    RELIAB = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
