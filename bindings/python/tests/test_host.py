"""What Python and SciPy expect of a library."""

import contextlib
import io
import os
import re
import signal
import subprocess
import sys
import unittest
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import reliab
import scipy.sparse as sp
from scipy.sparse.linalg import LaplacianNd, LinearOperator, norm, splu, spsolve
from support import failing, residual, system

ROWS = 3000


def unsorted(layout="csr"):
    t = sp.diags_array([-1.1, 4.3, -0.7], offsets=[-1, 0, 1], shape=(ROWS, ROWS), format=layout)
    return t @ t


def repeated(dtype):
    """Each entry is stored in three parts, and a zero is stored too."""
    a = unsorted()
    parts = np.outer(a.data, [0.1, 0.7, 0.2, 0]).astype(dtype).ravel()
    return sp.csr_array((parts, np.repeat(a.indices, 4), 4 * a.indptr), a.shape)


def laplacian(*grid):
    return -LaplacianNd(grid, boundary_conditions="dirichlet", dtype=float).tosparse().tocsr()


class SortingInPlace(unittest.TestCase):
    def assert_no_fault(self, a, **options):
        b, stored = np.ones(ROWS), a.indices
        given, before = a.copy().astype(np.result_type(a.dtype, float)), stored.copy()
        with warnings.catch_warnings():
            warnings.simplefilter("error", reliab.SolveWarning)
            result = reliab.solve(a, b, **options)
        self.assertFalse(np.array_equal(stored, before), "SciPy has left it as it was")
        self.assertEqual((result.status, result.faults_detected), ("converged", 0))
        self.assertLess(residual(given, result.x, b), 1e-6 if a.dtype == np.float32 else 1e-8)

    def test_in_a_callback(self):
        for layout, sort in [("csr", norm), ("csc", splu), ("csr", sp.csr_array.sort_indices)]:
            with self.subTest(layout=layout, sort=sort.__name__):
                a = unsorted(layout)
                self.assert_no_fault(a, callback=lambda _, a=a, sort=sort: sort(a))

    def test_in_the_preconditioner(self):
        for x0 in [None, "Mb"]:
            for kind in [LinearOperator, SimpleNamespace]:
                with self.subTest(x0=x0, kind=kind.__name__):
                    a = unsorted()
                    dtype = {"dtype": float} if kind is LinearOperator else {}
                    m = kind(shape=a.shape, matvec=lambda x, a=a: spsolve(a, x), **dtype)
                    self.assert_no_fault(a, M=m, x0=x0)

    def test_with_repeats_and_zeros(self):
        for dtype in [np.float64, np.float32, np.complex128]:
            for tidy in ["sum_duplicates", "eliminate_zeros"]:
                with self.subTest(dtype=dtype.__name__, tidy=tidy):
                    a = repeated(dtype)
                    self.assert_no_fault(a, callback=lambda _, a=a, tidy=tidy: getattr(a, tidy)())

    def test_blocks_are_not_sorted_by_us_and_may_be_by_the_caller(self):
        a = unsorted()
        whole = np.round(10 * a.data).astype(int).reshape(-1, 1, 1)
        a = sp.bsr_array((whole, a.indices, a.indptr), a.shape)
        before = a.indices.copy()
        self.assertTrue(reliab.solve(a, np.ones(ROWS)).converged)
        np.testing.assert_array_equal(a.indices, before)
        self.assert_no_fault(a, callback=lambda _: a.sort_indices())

    def test_a_flip_beside_it_is_still_told(self):
        for target, bit in [("data", 0), ("indices", 0), ("indices", 30), ("indptr", 30)]:
            a = unsorted()

            def strike(_, a=a, target=target, bit=bit):
                if not a.has_sorted_indices:
                    a.sort_indices()
                    array = getattr(a, target)
                    array.view(f"i{array.itemsize}")[7] ^= 1 << bit

            with self.subTest(target), self.assertWarnsRegex(reliab.SolveWarning, "your A"):
                reliab.solve(a, np.ones(ROWS), callback=strike)


class Process(unittest.TestCase):
    @failing
    def test_ctrl_c_is_heard_within_an_inner_solve(self):
        """Signals do not queue, so five in the native call are five looks in its one iteration."""
        a = laplacian(400_000)
        heard = []

        def handler(_signal, frame):
            if frame.f_code.co_qualname != "Setup.solve":
                return
            heard.append(frame)
            if len(heard) == 5:
                signal.setitimer(signal.ITIMER_REAL, 0)
                signal.raise_signal(signal.SIGINT)

        # A background job starts with SIGINT ignored.
        handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGALRM: handler}
        for number, new in handlers.items():
            self.addCleanup(signal.signal, number, signal.signal(number, new))
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        options = {"precond": "none", "restart": 10_000, "maxiter": 1}
        for name in ["ft-cg", "ss-cg", "cg"]:
            solver = reliab.Solver(a, solver=name, **options)
            solver.solve(np.ones(a.shape[0]), time_limit=0)
            heard.clear()
            with self.subTest(name), self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
                solver.solve(np.ones(a.shape[0]))

    def test_it_solves_alone_if_threads_are_refused(self):
        script = """
import os, numpy as np, reliab
from test_host import laplacian, residual
a, threads = laplacian(250, 250), os.listdir("/proc/self/task")
b = np.ones(a.shape[0])
for precond in ["auto", "amg", "cholesky", "ilu0"]:
    assert residual(a, reliab.solve(a, b, precond=precond, rtol=1e-6).x, b) <= 1e-6
assert residual(a, reliab.preconditioner(a, "cholesky") @ b, b) < 1e-8
print(len(os.listdir("/proc/self/task")) - len(threads))
"""
        # No system has room for such a stack, so it refuses each thread.
        for stack, started in [(1 << 60, 0), (1 << 21, 2)]:
            environment = os.environ | {"RAYON_NUM_THREADS": "2", "RUST_MIN_STACK": str(stack)}
            command, folder = [sys.executable, "-c", script], Path(__file__).parent
            child = subprocess.run(
                command, env=environment, cwd=folder, capture_output=True, text=True, check=False
            )
            self.assertEqual((child.stderr, child.stdout), ("", f"{started}\n"))


class Messages(unittest.TestCase):
    @failing
    def test_they_count_from_0(self):
        a, b = system()
        bad = np.where(np.arange(len(b)) == 4, np.nan, b)
        signs = sp.diags_array(np.where(np.arange(len(b)) == 4, -1.0, 1.0))
        calls = {
            "right-hand side holds .* in row 4$": lambda: reliab.solve(a, bad),
            "first guess holds .* in row 4$": lambda: reliab.solve(a, b, bad),
            "row 4, column 4$": lambda: reliab.solve(sp.diags_array(bad), b),
            "null vector 0 is none": lambda: reliab.solve(a, b, null_space=b),
            "vector 0 holds .* row 4$": lambda: reliab.preconditioner(a, near_null_space=bad),
            "rows 0 and 4 differ": lambda: reliab.preconditioner(signs),
            "pivot of row 1 ": lambda: reliab.preconditioner(
                [[1, 0, 0], [0, -1, 0], [0, 0, 1]], "cholesky"
            ),
        }
        for words, call in calls.items():
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                call()
        self.assertIn("row 0 is empty", reliab.solve([[0, 0], [0, 1]], [1, 1]).explanation)

    @failing
    def test_a_complex_symmetric_matrix_is_not_hermitian(self):
        a, b = system()
        for matrix, kind in [(a + a.T + 1j * sp.eye_array(len(b)), "Hermitian"), (a, "symmetric")]:
            for solver in ["ft-cg", "ss-cg", "cg"]:
                result = reliab.solve(matrix, b, solver=solver, precond="none")
                self.assertIn(f"not {kind}", result.explanation)
            with self.assertRaisesRegex(ValueError, f"needs a {kind} matrix"):
                reliab.preconditioner(matrix, "cholesky")

    def test_verbose_shows_the_set_up_and_each_iteration(self):
        a = laplacian(20, 20, 20)
        b = np.ones(a.shape[0])
        options = {"precond": "ilut", "restart": 3}
        calls = [
            lambda **more: reliab.solve(a, b, **options, **more),
            lambda **more: reliab.Solver(a, **options).solve(b, **more),
        ]
        for call in calls:
            with contextlib.redirect_stderr(io.StringIO()) as printed:
                quiet = call()
                self.assertEqual(printed.getvalue(), "")
                result = call(verbose=True)
            self.assertRegex(printed.getvalue(), r"building .*ILUT")
            counts = [int(n) for n in re.findall(r"outer (\d+), residual", printed.getvalue())]
            self.assertEqual(counts, list(range(1, result.outer_iterations + 1)))
            np.testing.assert_array_equal(result.x, quiet.x)
