"""A kept set-up, several right-hand sides, and what a result says of its x."""

import _thread
import copy
import dataclasses
import pickle
import signal
import tempfile
import unittest
from pathlib import Path

import numpy as np
import reliab
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, eigs, eigsh, gmres
from support import N, failing, residual, system


def neumann():
    """A Laplacian whose null space is the constants."""
    diagonal = np.r_[1, np.full(N - 2, 2.0), 1]
    return sp.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(N, N))


class Solver(unittest.TestCase):
    def test_it_keeps_its_set_up_and_a_copy_of_the_matrix(self):
        a, b = system()
        solver, once = reliab.Solver(a), reliab.solve(a, b)
        a.data[:] = 0
        first, second = solver.solve(b), solver.solve(b[::-1], rtol=1e-12)
        self.assertEqual(first.x.tolist(), once.x.tolist())
        self.assertTrue(first.setup_seconds > 0 and second.setup_seconds == 0)
        self.assertLessEqual(residual(system()[0], second.x, b[::-1]), 1e-12)

    def test_a_real_one_takes_a_complex_b(self):
        a, b = system()
        for form in [a, aslinearoperator(a)]:
            solver = reliab.Solver(form)
            for rhs in [b + 1j * b[::-1], b]:
                x = solver.solve(rhs).x
                self.assertTrue(x.dtype == rhs.dtype and residual(a, x, rhs) <= 1e-8)

    def test_it_takes_new_values(self):
        (a, b), (shifted, _) = system(), system(4.0)
        for options in [{}, {"M": sp.eye_array(N)}, {"protect": False}]:
            solver = reliab.Solver(a, **options)
            solver.solve(b), solver.solve(1j * b)
            solver.update(shifted.tocoo())
            for error, cause, other in [
                (ValueError, "NaN", a * np.nan),
                (TypeError, "complex", 1j * a),
                (TypeError, "entries", aslinearoperator(a)),
            ]:
                with self.assertRaisesRegex(error, cause):
                    solver.update(other)
            for rhs in [b, 1j * b]:
                self.assertLessEqual(residual(shifted, solver.solve(rhs).x, rhs), 1e-8)

    def test_it_takes_any_pattern_and_size(self):
        a, b = system()
        solver = reliab.Solver(a)
        for other in [a + sp.eye_array(N, k=7), a[:9, :9], sp.block_diag([a, a.T])]:
            solver.solve(np.ones(solver.shape[0], complex), trans="T")
            solver.update(other)
            self.assertEqual(solver.shape, other.shape)
            for rhs in [np.resize(b, other.shape[0]), np.resize(1j * b, other.shape[0])]:
                self.assertLessEqual(residual(other, solver.solve(rhs).x, rhs), 1e-8)
                self.assertLessEqual(residual(other.T, solver.solve(rhs, trans="T").x, rhs), 1e-8)

    def test_another_size_must_suit_what_it_was_given(self):
        a, b = system()
        for options in [{"M": sp.eye_array(N)}, {"near_null_space": np.ones(N)}, {"block_size": 2}]:
            solver = reliab.Solver(a, **options)
            with self.subTest(list(options)), self.assertRaisesRegex(ValueError, "rows|entries"):
                solver.update(a[:9, :9])
            self.assertLessEqual(residual(a, solver.solve(b).x, b), 1e-8)

    def test_it_solves_with_the_transposes(self):
        for diagonal in [2.5, 2.5 + 1j]:
            a, b = system(diagonal)
            solver, rhs = reliab.Solver(a), np.c_[b, 1j * b[::-1]]
            for trans, matrix in [("T", a.T), ("N", a), ("H", a.conj().T)]:
                self.assertLessEqual(residual(matrix, solver.solve(rhs, trans=trans).x, rhs), 1e-8)
                self.assertLessEqual(residual(matrix, reliab.solve(a, b, trans=trans).x, b), 1e-8)

    def test_it_is_pickled_with_its_options(self):
        a, b = system(2.5 + 1j)
        hints = {"precond": "amg", "near_null_space": np.ones(N), "accuracy": 1e-7}
        for form, options in [(a, hints), (a.real, {"M": np.eye(N)}), (aslinearoperator(a), {})]:
            solver = reliab.Solver(form, **options)
            first = solver.solve(b)
            for again in [pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver)]:
                result = again.solve(b)
                self.assertLessEqual(residual(form, result.x, b), 1e-8)
                self.assertEqual((result.stages, result.accuracy), (first.stages, first.accuracy))

    def test_a_pickle_has_the_latest_matrix_and_a_version(self):
        a, b = system()
        solver = reliab.Solver(np.eye(2))
        solver.update(a)
        self.assertLessEqual(residual(a, pickle.loads(pickle.dumps(solver)).solve(b).x, b), 1e-8)
        with self.assertRaisesRegex(ValueError, "format 2"):
            solver.__setstate__(solver.__getstate__() | {"version": 2})

    def test_it_is_the_operator_of_the_inverse(self):
        a, b = system(2.5 + 1j)
        inverse, solver = np.linalg.inv(a.toarray()), reliab.Solver(a)
        operator = aslinearoperator(solver)
        self.assertEqual((operator.shape, operator.dtype), (a.shape, a.dtype))
        for rhs in [b, b[:, None], np.c_[b, b[::-1]]]:
            np.testing.assert_allclose(solver @ rhs, inverse @ rhs, 1e-6)
            np.testing.assert_allclose(operator @ rhs, inverse @ rhs, 1e-6)
            np.testing.assert_allclose(operator.H @ rhs, inverse.conj().T @ rhs, 1e-6)
        self.assertEqual(gmres(a, b, M=solver, restart=2, maxiter=1)[1], 0)
        with self.assertRaisesRegex(reliab.SolveError, "did not converge"):
            reliab.Solver(neumann()).matvec(b)

    def test_it_serves_shift_and_invert(self):
        a = (neumann() + sp.eye_array(N)).tocsr()
        lowest = np.linalg.eigvalsh(a.toarray())[:3]
        for method in [eigsh, eigs]:
            found = method(a, 3, sigma=0, OPinv=reliab.Solver(a), v0=system()[1])[0]
            np.testing.assert_allclose(np.sort(found.real), lowest, 1e-6)

    def test_hints_and_limits_reach_the_solver(self):
        a, b = system()
        folder = self.enterContext(tempfile.TemporaryDirectory())
        for hints, field, expected in [
            ({"inner_solver": "bicgstab", "precond": "jacobi"}, "inner_solver", "bicgstab"),
            ({"blocks": 3, "precond": "ilu0", "basis_memory": 1}, "blocks", 3),
            ({"ilut": (2, 0), "store": folder, "refresh": "if-detected"}, "preconditioner", "ILUT"),
            ({"as_published": True, "shrink_inner": True}, "preconditioner", "none"),
        ]:
            with self.subTest(hints):
                result = reliab.Solver(a, **hints).solve(b)
                self.assertLessEqual(residual(a, result.x, b), 1e-8)
                self.assertIn(str(expected), str(getattr(result.stages[0], field)))
        with self.assertRaisesRegex(ValueError, "budget"):
            reliab.solve(a, b, precond="lu", factor_memory=0)

    def test_it_refuses_a_call_from_its_own_callback_and_goes_on(self):
        a, b = system()
        solver = reliab.Solver(a)
        with self.assertRaisesRegex(RuntimeError, "in use"):
            solver.solve(b, callback=lambda _: solver.solve(b))
        self.assertLessEqual(residual(a, solver.solve(b).x, b), 1e-8)


class Columns(unittest.TestCase):
    def test_each_is_solved_on_one_set_up(self):
        a, b = system()
        rhs = np.c_[b, 1e-9 * b[::-1], 1j * b]
        for form, given in [(a, rhs), (a, sp.csc_array(rhs)), (aslinearoperator(a), rhs)]:
            result = reliab.solve(form, given)
            self.assertEqual((result.x.shape, len(result.columns)), (rhs.shape, 3))
            for k, column in enumerate(result.columns):
                self.assertLessEqual(residual(a, result.x[:, k], rhs[:, k]), 1e-8)
                self.assertEqual(column.x.tolist(), result.x[:, k].tolist())
                self.assertTrue(k == 0 or column.setup_seconds == 0)
        again = reliab.Solver(a).solve(rhs, result.x, rtol=1e-6)
        self.assertEqual([column.outer_iterations for column in again.columns], [0, 0, 0])

    @failing
    def test_the_result_is_that_of_the_worst(self):
        a, b = system()
        result = reliab.solve(a, np.c_[0 * b, b, 0 * b], precond="none", restart=1, maxiter=1)
        self.assertEqual([column.converged for column in result.columns], [True, False, True])
        self.assertAlmostEqual(result.relative_residual, residual(a, result.x[:, 1], b))
        self.assertFalse(result.converged)


class Accounts(unittest.TestCase):
    def test_the_backward_error_and_the_estimate_describe_x(self):
        a, _ = system()
        exact = np.linspace(1, 2, N)
        b = a @ exact
        result = reliab.solve(a, b, rtol=1e-6, precond="none", restart=3, estimate_error=True)
        rows = abs(b - a @ result.x) / (abs(a) @ abs(result.x) + abs(b))
        self.assertAlmostEqual(result.backward_error / rows.max(), 1, 3)
        self.assertTrue(0.1 < result.error_estimate / (abs(result.x - exact).max() / 2) < 100)
        self.assertEqual((result.cause, result.explanation, result.repairs), (None, None, 0))
        plain = reliab.solve(aslinearoperator(a), b)
        self.assertEqual((plain.backward_error, plain.error_estimate), (None, None))

    def test_a_result_is_whole_however_it_is_first_read(self):
        a, b = system()
        for rhs in [b, np.c_[b, -b]]:
            for read in [lambda it: pickle.loads(pickle.dumps(it)), copy.copy, dataclasses.replace]:
                result = read(reliab.solve(a, rhs))
                self.assertLessEqual(residual(a, result.x, rhs), 1e-8)
                self.assertEqual(len(result.residual_history), result.outer_iterations + 1)
                self.assertEqual(len(result.columns), 2 * (rhs.ndim - 1))
        self.assertIn("outer_iterations=", repr(reliab.solve(a, b)))
        self.assertFalse(hasattr(reliab.solve(a, b), "iterations"))

    @failing
    def test_a_failure_names_its_cause(self):
        a, b = system()
        result = reliab.solve(a, b, rtol=1e-30)
        self.assertEqual((result.converged, result.cause), (False, "rounding"))
        self.assertIn("tolerance", result.explanation)

    def test_a_null_space_is_kept_out_of_x(self):
        a, b = neumann(), system()[1]
        b -= b.mean()
        x = reliab.solve(a, b, np.ones(N), null_space=np.ones(N)).x
        self.assertTrue(residual(a, x, b) <= 1e-8 and abs(x.mean()) <= 1e-8)


class Checkpoints(unittest.TestCase):
    def setUp(self):
        self.path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "progress"
        self.options = {"precond": "none", "restart": 2, "checkpoint": self.path}

    def test_a_solve_that_ctrl_c_ends_is_resumed(self):
        # A shell's background job starts with the signal ignored.
        self.addCleanup(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        a, b = system()
        whole = reliab.solve(a, b, precond="none", restart=2)

        def press(estimate):
            if estimate < 1e-5:
                _thread.interrupt_main()

        with self.assertRaises(KeyboardInterrupt):
            reliab.solve(a, b, callback=press, **self.options)
        seen = []
        result = reliab.solve(a, b, callback=seen.append, **self.options)
        self.assertTrue(result.resumed and not whole.resumed)
        self.assertTrue(residual(a, result.x, b) <= 1e-8 and len(seen) < whole.outer_iterations)

    @failing
    def test_another_systems_is_refused_and_a_damaged_one_is_a_warning(self):
        a, b = system()
        reliab.solve(a, b, maxiter=2, **self.options)
        saved = self.path.read_bytes()
        with self.assertRaisesRegex(ValueError, "checkpoint"):
            reliab.solve(2 * a, b, **self.options)
        self.assertEqual(self.path.read_bytes(), saved)
        self.path.write_bytes(saved[:150] + bytes(100) + saved[250:])
        with self.assertWarnsRegex(reliab.SolveWarning, "checkpoint"):
            result = reliab.solve(a, b, **self.options)
        self.assertTrue(result.warnings and residual(a, result.x, b) <= 1e-8)
