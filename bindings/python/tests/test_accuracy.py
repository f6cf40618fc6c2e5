"""`converged` means that x is right."""

import unittest
import warnings
from collections import Counter

import numpy as np
import reliab
import scipy.sparse as sp
import sweep
from scipy.sparse.linalg import aslinearoperator
from support import system


def leaky():
    """An insulated rod with a slight leak, whose level leaves next to no residual."""
    step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(39, 40))
    a = sp.csr_array(step.T @ step + 2.0**-36 * sp.eye_array(40))
    x = 4.0 + np.arange(40) % 5
    return a, a @ x, x


class Accuracy(unittest.TestCase):
    def test_no_system_of_the_sweep_is_converged_and_wrong(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            systems = (sweep.system(kind, seed) for kind in sweep.KINDS for seed in range(60))
            counts = Counter(sweep.judge(a, b)[0] for a, b in systems)
        self.assertEqual(counts["silent"] + counts["warned"] + counts["raised"], 0, counts)
        self.assertTrue(counts["right"] > 1000 and counts["failed"] <= 3, counts)

    def test_a_guess_that_meets_the_tolerance_is_corrected_unless_the_accuracy_is_off(self):
        a, b, x = leaky()
        for solve in (lambda *args, **more: reliab.solve(a, *args, **more), reliab.Solver(a).solve):
            result, plain = solve(b, x + 1), solve(b, x + 1, accuracy="off")
            self.assertTrue(result.converged and plain.converged)
            self.assertTrue(abs(result.x - x).max() / 8 <= result.error_estimate <= 1e-4)
            self.assertEqual((plain.accuracy, plain.error_estimate), (None, None))
            np.testing.assert_array_equal(plain.x, x + 1)
        self.assertIsNone(reliab.Solver(a, accuracy="off").solve(b).accuracy)

    def test_an_operator_is_measured_only_if_asked(self):
        a, b, x = leaky()
        plain = reliab.solve(aslinearoperator(a), b, x + 1)
        self.assertTrue(plain.converged and plain.accuracy is None)
        result = reliab.solve(aslinearoperator(a), b, x + 1, accuracy=1e-3)
        self.assertTrue(result.converged and abs(result.x - x).max() <= 8e-3)

    def test_a_fluid_at_rest_converges(self):
        step = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(7, 8))
        gradient = sp.vstack([sp.kron(step, sp.eye_array(8)), sp.kron(sp.eye_array(8), step)])
        viscous = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(112, 112))
        a = sp.block_array([[viscous, gradient], [gradient.T, None]])
        pressure = 0.1 * np.arange(64)
        result = reliab.solve(a, np.r_[gradient @ pressure, np.zeros(64)])
        self.assertTrue(result.converged and abs(result.x[:112]).max() < 1e-9)
        np.testing.assert_allclose(result.x[112:] - result.x[112], pressure, atol=1e-4)

    def test_a_solve_that_does_not_converge_warns(self):
        a, b = system()
        with self.assertWarnsRegex(reliab.SolveWarning, "not converge .iteration-limit.") as caught:
            self.assertEqual(reliab.ftgmres(a, b, maxiter=0)[1], 1)
        self.assertEqual(caught.filename, __file__)
        with self.assertWarnsRegex(reliab.SolveWarning, "column 1 did not converge"):
            reliab.solve(a, np.c_[0 * b, b], maxiter=0)

    def test_an_accuracy_that_means_nothing_is_refused(self):
        for wrong in (0, -1.0, np.nan, "on", True, [1e-3]):
            with self.assertRaisesRegex(ValueError, "the accuracy must be"):
                reliab.solve(*system(), accuracy=wrong)
