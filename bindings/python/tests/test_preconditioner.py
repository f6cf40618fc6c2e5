"""Our preconditioners in SciPy's solvers."""

import signal
import unittest
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import reliab
import scipy.sparse as sp
from scipy.sparse import linalg
from support import residual

KINDS = ["amg", "cholesky", "lu", "ilut", "ilu0", "jacobi"]


def diffusion(side, wind=0.0):
    line = sp.diags_array([-1 - wind, 2 + wind, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.kronsum(line, line, format="csr")


def load(a):
    return np.random.default_rng(0).random(a.shape[0])


class Preconditioners(unittest.TestCase):
    def steps(self, solve, a, **options):
        b, iterates = load(a), []
        x, info = solve(a, b, rtol=1e-9, callback=iterates.append, **options)
        self.assertEqual(info, 0)
        self.assertLessEqual(residual(a, x, b), 1e-8)
        return len(iterates)

    def test_multigrid_keeps_the_steps_of_cg_level(self):
        for side in [40, 160]:
            a = diffusion(side)
            self.assertGreater(self.steps(linalg.cg, a), 3 * side)
            self.assertLess(self.steps(linalg.cg, a, M=reliab.preconditioner(a)), 20)

    def test_each_kind_saves_steps_on_a_real_or_a_hermitian_matrix(self):
        sizes = np.random.default_rng(1).uniform(1, 4, 900)
        for scale in [sizes, sizes * np.exp(0.01j * np.arange(900))]:
            a = sp.diags_array(scale.conj()) @ diffusion(30) @ sp.diags_array(scale)
            a = (a + a.conj().T) / 2
            plain = self.steps(linalg.bicgstab, a)
            for kind in KINDS:
                with self.subTest(kind=kind, dtype=a.dtype):
                    m = reliab.preconditioner(a, kind)
                    self.assertEqual((m.shape, m.dtype), (a.shape, a.dtype))
                    most = 1 if kind in ("cholesky", "lu") else plain - 1
                    self.assertLessEqual(self.steps(linalg.bicgstab, a, M=m), most)
                    if kind != "ilut":
                        self.assertLessEqual(self.steps(linalg.cg, a, M=m), 2 * most)

    def test_the_adjoint_serves_bicg(self):
        a = diffusion(30, wind=0.5) + 0.1j * sp.eye_array(900)
        b, m = load(a), reliab.preconditioner(a, "lu")
        self.assertLessEqual(residual(a.conj().T, m.H @ b, b), 1e-12)
        with_ilu = self.steps(linalg.bicg, a, M=reliab.preconditioner(a, "ilu0"))
        self.assertLess(2 * with_ilu, self.steps(linalg.bicg, a))

    def test_a_near_null_space_mends_multigrid_on_a_scaled_matrix(self):
        scale = 10 ** np.random.default_rng(2).uniform(-1, 1, 3600)
        a = sp.diags_array(scale) @ diffusion(60) @ sp.diags_array(scale)
        a = (a + a.T) / 2
        told = self.steps(linalg.cg, a, M=reliab.preconditioner(a, near_null_space=1 / scale))
        self.assertLess(2 * told, self.steps(linalg.cg, a, M=reliab.preconditioner(a)))

    def test_a_block_size_keeps_the_unknowns_of_a_point_apart(self):
        a = sp.kron(diffusion(40), [[2, 1], [1, 2]], format="csr")
        two, one = (reliab.preconditioner(a, block_size=size) for size in [2, 1])
        self.assertLess(self.steps(linalg.cg, a, M=two), self.steps(linalg.cg, a, M=one))

    def test_any_form_of_matrix_and_of_vector(self):
        a = diffusion(5, wind=1)
        b = load(a)
        forms = [a.astype(np.float32), a.astype(int).tocoo(), a.tolil(), a.toarray().tolist()]
        for form in forms:
            m = reliab.preconditioner(form, "lu")
            for x in [b * (1 + 2j), np.arange(25), np.c_[b, 2 * b], b[:, None], b.astype("f")]:
                self.assertLessEqual(residual(a, m @ x, x), 1e-14)

    def test_threads_may_share_one(self):
        a = diffusion(100)
        m, loads = reliab.preconditioner(a), [load(a) + k for k in range(16)]
        with ThreadPoolExecutor(4) as pool:
            np.testing.assert_array_equal(list(pool.map(m, loads)), [m @ b for b in loads])

    def test_a_signal_ends_the_set_up(self):
        # Its complete factors are nearly dense.
        rows, random = 20_000, np.random.default_rng(3)
        places = np.arange(4 * rows) % rows, random.integers(rows, size=4 * rows)
        a = sp.coo_array((np.ones(4 * rows), places)) + 5 * sp.eye_array(rows)
        a, heard = a @ a.T, Counter()

        # Signals that wait for the end of a native call are heard there only once.
        def interrupt_within_one_call(_, frame):
            heard[frame.f_code.co_name, frame.f_lasti] += 1
            if frame.f_code.co_name == "build" and heard["build", frame.f_lasti] == 3:
                raise KeyboardInterrupt

        previous = signal.signal(signal.SIGALRM, interrupt_within_one_call)
        self.addCleanup(signal.signal, signal.SIGALRM, previous)
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        with self.assertRaises(KeyboardInterrupt):
            reliab.preconditioner(a, "cholesky")

    def test_each_refusal_names_its_cause(self):
        a = diffusion(4)
        cases = [
            (TypeError, "entries of A", {"A": linalg.aslinearoperator(a)}),
            (ValueError, "square", {"A": np.ones((2, 3))}),
            (ValueError, "NaN", {"A": a * np.nan, "kind": "jacobi"}),
            (ValueError, "unknown preconditioner", {"kind": "auto"}),
            (ValueError, "symmetric", {"A": diffusion(4, wind=1), "kind": "cholesky"}),
            (ValueError, "zero pivot in row 0", {"A": [[0, 1], [1, 0]], "kind": "ilu0"}),
            (ValueError, "diagonal", {"A": [[1, 0], [0, -1]]}),
            (ValueError, "does not divide", {"block_size": 3}),
            (ValueError, "are for amg", {"block_size": 2, "kind": "lu"}),
            (ValueError, "near_null_space has the shape", {"near_null_space": np.ones(3)}),
            (ValueError, "32 vectors", {"near_null_space": np.ones((16, 33))}),
        ]
        for error, cause, arguments in cases:
            with self.subTest(cause), self.assertRaisesRegex(error, cause):
                reliab.preconditioner(**{"A": a, **arguments})
