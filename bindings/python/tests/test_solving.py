"""Reports, faults, callbacks, threads and signals."""

import importlib.metadata
import inspect
import signal
import sys
import threading
import unittest

import numpy as np
import reliab
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, gmres
from support import N, failing, residual, system


def endless(**options):
    """Runs until the time limit, which a test that passes never reaches."""
    a = sp.diags_array(np.logspace(0, -14, 2000))
    limits = {"rtol": 0, "restart": 2, "maxiter": 2**62, "time_limit": 60}
    return reliab.solve(a, np.ones(2000), precond="none", **{**limits, **options})


class Reports(unittest.TestCase):
    def test_the_signature_is_that_of_scipy(self):
        def parameters(function):
            return [
                (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
            ]

        self.assertEqual(parameters(reliab.ftgmres), parameters(gmres))
        self.assertEqual(reliab.__version__, importlib.metadata.version("reliab"))

    @failing
    def test_limits_return_the_best_iterate(self):
        a, b = system()
        x, info = reliab.ftgmres(aslinearoperator(a), b, restart=2, maxiter=3)
        self.assertEqual(info, 3)
        self.assertTrue(1e-5 < residual(a, x, b) < 0.5)
        self.assertEqual(reliab.ftgmres(a, b, maxiter=0)[1], 1)
        self.assertEqual(reliab.ftgmres(a, b, x, rtol=0, atol=1e3, maxiter=0)[1], 0)
        self.assertEqual(endless(time_limit=0).status, "time-limit")

    @failing
    def test_faults_replay_and_defeat_only_the_unprotected_solver(self):
        a, b = system()
        options = {"faults": "pattern:10", "precond": "none", "restart": 10, "maxiter": 15}
        for form in [a, aslinearoperator(a)]:
            result = reliab.solve(form, b, **options)
            self.assertTrue(result.converged and result.faults_injected > 0)
            self.assertLessEqual(residual(a, result.x, b), 1e-8)
            self.assertAlmostEqual(result.relative_residual, residual(a, result.x, b), 14)
            self.assertEqual(len(result.residual_history), result.outer_iterations + 1)
        plain = reliab.solve(a, b, solver="gmres", **options)
        self.assertFalse(plain.converged)
        self.assertGreater(residual(a, plain.x, b), 1e-8)
        self.assertEqual(plain.stages[0].preconditioner, "none")

        first, again, other = (
            reliab.solve(a, b, faults="flips:5", precond="none", seed=seed) for seed in [1, 1, 2]
        )
        self.assertEqual(first.x.tolist(), again.x.tolist())
        self.assertNotEqual(first.x.tolist(), other.x.tolist())


class Callbacks(unittest.TestCase):
    def test_each_type_tells_the_truth(self):
        a, b = system(2.5 + 1j)
        norms, iterates = [], []
        options = {"precond": "none", "restart": 3, "rtol": 1e-6}
        result = reliab.solve(a, b, callback=norms.append, callback_type="pr_norm", **options)
        reliab.solve(a, b, callback=iterates.append, callback_type="x", **options)
        self.assertTrue(len(norms) == result.outer_iterations > 2)
        np.testing.assert_allclose([residual(a, x, b) for x in iterates], norms, rtol=1e-6)

    def test_an_exception_comes_back_as_it_was_and_ends_the_calls(self):
        a, b = system()
        for role in ["A", "M", "callback"]:
            for fuse, error in [(1, KeyError()), (2, KeyboardInterrupt()), (4, SystemExit())]:
                calls = []

                def failing(x, calls=calls, fuse=fuse, error=error):
                    calls.append(x)
                    if len(calls) == fuse:
                        raise error
                    return x * np.arange(1, N + 1)

                operator = LinearOperator(a.shape, failing, dtype=float)
                arguments = {"A": aslinearoperator(a), "b": b, "restart": 3}
                arguments[role] = failing if role == "callback" else operator
                with self.assertRaises(type(error)) as caught:
                    reliab.ftgmres(**arguments)
                self.assertIs(caught.exception, error)
                self.assertEqual(len(calls), fuse)

    def test_an_operator_may_solve_or_overwrite_its_argument(self):
        a, b = system()

        def inverse(x):
            y = reliab.solve(a, x, rtol=1e-3, precond="none").x
            x[:] = np.nan
            return y

        x, info = reliab.ftgmres(a, b, M=LinearOperator(a.shape, inverse, dtype=float), restart=2)
        self.assertTrue(info == 0 and residual(a, x, b) <= 1e-5)


class Interpreter(unittest.TestCase):
    def test_another_thread_runs_and_its_ctrl_c_ends_the_solve(self):
        entered, seen = threading.Event(), []

        def interrupt():
            entered.wait()
            seen.append(frames[-1])
            signal.raise_signal(signal.SIGINT)

        def profile(_frame, event, function):
            if getattr(function, "__module__", None) == "reliab._native":
                frames.append(event)
                entered.set()

        # With no switching, the other thread runs only if the solve lets go of the interpreter.
        frames = []
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        self.addCleanup(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        self.addCleanup(sys.setprofile, None)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.setswitchinterval(1000)
        thread = threading.Thread(target=interrupt, daemon=True)
        thread.start()
        sys.setprofile(profile)
        with self.assertRaises(KeyboardInterrupt):
            endless()
        thread.join()
        self.assertEqual((seen, frames), (["c_call"], ["c_call", "c_exception"]))

    @failing
    def test_ctrl_c_is_heard_during_a_factorisation(self):
        # Its complete LU takes seconds, and is within the budget for memory.
        line = sp.diags_array([-1.1, 2.0, -0.9], offsets=[-1, 0, 1], shape=(44, 44))
        solver = reliab.Solver(sp.kronsum(sp.kronsum(line, line), line), precond="lu")
        self.addCleanup(signal.signal, signal.SIGALRM, signal.getsignal(signal.SIGALRM))
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        with self.assertRaises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            solver.solve(np.ones(44**3))
        # Had the factorisation run to its end, the solver would have kept it.
        self.assertEqual(solver.solve(np.ones(44**3), time_limit=0.1).stages, [])

    def test_threads_have_independent_faults(self):
        a, b = system()

        def run(results, seed):
            results[seed] = reliab.solve(
                a, b, faults="flips:2", precond="none", seed=seed
            ).x.tolist()

        alone, together = {}, {}
        threads = [threading.Thread(target=run, args=(together, seed)) for seed in range(3)]
        for seed, thread in enumerate(threads):
            thread.start()
            run(alone, seed)
        for thread in threads:
            thread.join()
        self.assertEqual(alone, together)
