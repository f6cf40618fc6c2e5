"""`spsolve`, `splu` and `factorized`, beside SciPy's."""

import itertools
import pickle
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import reliab
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from support import N, residual, system
from test_arguments import forms
from test_host import laplacian
from test_solver import neumann

DTYPES = [np.int16, np.int64, np.float32, np.float64, np.complex64, np.complex128]


def dense(x):
    return x.toarray() if sp.issparse(x) else x


class AsSciPy(unittest.TestCase):
    def setUp(self):
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore", sp.SparseEfficiencyWarning)

    def assert_alike(self, ours, theirs):
        self.assertEqual(*[(type(x), x.shape, x.dtype) for x in (ours, theirs)])
        scale = abs(dense(theirs)).max(initial=0)
        np.testing.assert_allclose(
            dense(ours), dense(theirs), 0, 1e5 * np.finfo(ours.dtype).eps ** 1.1 * scale
        )

    def test_spsolve_gives_the_same_types(self):
        a, b = system()
        for of_a, of_b in itertools.product(DTYPES, DTYPES):
            with self.subTest(a=of_a, b=of_b):
                arguments = (2 * a).astype(of_a), b.astype(of_b)
                self.assert_alike(reliab.spsolve(*arguments), spla.spsolve(*arguments))

    def test_spsolve_gives_the_same_shapes(self):
        a, b = system()
        wide = sp.eye_array(N, 70, format="coo") + sp.eye_array(N, 70, k=45)
        dense_ones = [b, b.tolist(), b[:, None], np.c_[b, 1j * b], np.empty((N, 0))]
        sparse_ones = [sp.csc_array(b[:, None]), wide, sp.csr_matrix(1j * wide), wide.todok()]
        matrices = [a, sp.csc_matrix(a), a.tocoo(), a.toarray()]
        for matrix, rhs in itertools.product(matrices, dense_ones + sparse_ones):
            with self.subTest(a=type(matrix), b=type(rhs), shape=np.shape(rhs)):
                self.assert_alike(reliab.spsolve(matrix, rhs), spla.spsolve(matrix, rhs))

    def test_splu_solves_with_a_and_its_transposes(self):
        for dtype in DTYPES[2:]:
            a, b = system(2.5 + 1j if np.dtype(dtype).kind == "c" else 2.5)
            a, b = a.astype(dtype), b.astype(dtype)
            ours, theirs = reliab.splu(a), spla.splu(a)
            self.assertEqual(ours.shape, theirs.shape)
            sides = [b, b[:, None], np.c_[b, b[::-1]], np.empty((N, 0), dtype)]
            for rhs, trans in itertools.product(sides, "NTH"):
                with self.subTest(dtype=dtype, shape=rhs.shape, trans=trans):
                    self.assert_alike(ours.solve(rhs, trans), theirs.solve(rhs, trans))

    def test_every_form_of_matrix_and_superlus_options(self):
        a, b = system()
        options = {"SymmetricMode": True, "IterRefine": "SINGLE"}
        for form in [each for each in forms(a) if not hasattr(each, "matvec")]:
            factors = reliab.splu(form, "MMD_AT_PLUS_A", 0.0, 1, 10, options)
            each = factors.solve(b), reliab.factorized(form)(b), reliab.spsolve(form, b, "natural")
            self.assertLessEqual(max(residual(a, x, b) for x in each), 1e-11)

    def test_threads_share_the_factors(self):
        a = laplacian(30, 30)
        sides = np.random.default_rng(0).normal(size=(200, a.shape[0]))
        with ThreadPoolExecutor(4) as pool:
            x = np.array([*pool.map(reliab.factorized(a), sides)])
        self.assertLessEqual(residual(a, x.T, sides.T), 1e-11)

    def test_a_system_that_is_iterated_on_gets_as_many_digits(self):
        a = laplacian(30, 30, 30)
        exact = np.random.default_rng(0).normal(size=a.shape[0])
        np.testing.assert_allclose(reliab.spsolve(a, a @ exact), exact, 0, 1e-9)


class Failures(unittest.TestCase):
    def test_no_right_answer_is_an_error_of_both_kinds(self):
        b = system()[1]
        calls = [
            lambda: reliab.spsolve(neumann(), b),
            lambda: reliab.spsolve(neumann(), sp.eye_array(N)),
            lambda: reliab.splu(neumann()),
            lambda: reliab.factorized(sp.csc_array((N, N))),
        ]
        for call, kind in itertools.product(calls, [RuntimeError, np.linalg.LinAlgError]):
            with self.assertRaisesRegex(kind, "singular") as raised:
                call()
            self.assertFalse(pickle.loads(pickle.dumps(raised.exception)).result.converged)

    def test_a_singular_system_that_has_a_solution_gets_one(self):
        b = system()[1] - system()[1].mean()
        self.assertLessEqual(residual(neumann(), reliab.spsolve(neumann(), b), b), 1e-8)

    def test_each_refusal_names_its_cause(self):
        a, b = system()
        tiny, huge = np.float32([[1e-30]]), np.float32([1e30])
        for error, cause, call in [
            (ValueError, "permc_spec", lambda: reliab.spsolve(a, b, "AMD")),
            (ValueError, "permc_spec", lambda: reliab.splu(a, options={"ColPerm": 1.5})),
            (TypeError, "'Pivot' is no option", lambda: reliab.splu(a, options={"Pivot": 1})),
            (TypeError, "relax must be", lambda: reliab.splu(a, relax=0.5)),
            (ValueError, "square", lambda: reliab.splu(a[:, 1:])),
            (ValueError, "NaN", lambda: reliab.splu(a * np.nan)),
            (TypeError, "entries", lambda: reliab.spsolve(spla.aslinearoperator(a), b)),
            (ValueError, "b has the shape", lambda: reliab.spsolve(a, sp.eye_array(N - 1))),
            (ValueError, "b has the shape", lambda: reliab.splu(a).solve(np.ones((N, 2, 2)))),
            (TypeError, "b is complex", lambda: reliab.splu(a).solve(1j * b)),
            (ValueError, "use N, T, H", lambda: reliab.splu(a).solve(b, "C")),
            (reliab.SolveError, "single precision", lambda: reliab.spsolve(tiny, huge)),
        ]:
            with self.subTest(cause), self.assertRaisesRegex(error, cause):
                call()
