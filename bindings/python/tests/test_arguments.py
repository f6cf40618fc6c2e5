"""What is taken, and what is refused."""

import unittest
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import reliab
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, gmres, spilu
from support import N, failing, residual, system


def with_indices(a, dtype):
    a = a.copy()
    a.indptr, a.indices = a.indptr.astype(dtype), a.indices.astype(dtype)
    return a


def forms(a):
    for name in ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]:
        yield getattr(sp, f"{name}_array")(a)
        yield getattr(sp, f"{name}_matrix")(a)
    yield from [with_indices(a, np.int32), with_indices(a, np.int64)]
    dense = a.toarray()
    yield from [dense, np.asfortranarray(dense), dense.tolist(), sp.csr_matrix(a).todense()]
    yield dense.astype(dense.dtype.newbyteorder())
    yield a.astype(np.complex64 if a.dtype.kind == "c" else np.float32)
    yield aslinearoperator(a)
    yield SimpleNamespace(shape=a.shape, matvec=lambda x: a @ x)


class Taken(unittest.TestCase):
    def solves(self, a, b, answer, dtype=np.float64):
        x, info = answer
        self.assertEqual((info, x.shape, x.dtype, x.flags.writeable), (0, b.shape, dtype, True))
        self.assertLessEqual(residual(a, x, b), 1e-10)

    def test_every_form_of_matrix(self):
        for diagonal in [2.5, 2.5 + 1j]:
            a, b = system(diagonal)
            for form in forms(a):
                with self.subTest(form=type(form), diagonal=diagonal):
                    self.solves(a, b, reliab.ftgmres(form, b, rtol=1e-10), a.dtype)

    def test_every_form_of_vector(self):
        a, b = system()
        unaligned = np.frombuffer(b"\0" + b.tobytes(), offset=1)
        strided = [np.repeat(b, 2)[::2], b[::-1].copy()[::-1], np.c_[b, b][:, :1], unaligned]
        others = [b.tolist(), b.astype(int), b.astype(">f4"), sp.coo_array(b[:, None])]
        for form in strided + others:
            self.solves(a, b, reliab.ftgmres(a, form, x0=form, rtol=1e-10))
        z = b * (1 + 2j)
        self.solves(a, z, reliab.ftgmres(a, np.repeat(z, 2)[::2], rtol=1e-10), np.complex128)

    def test_columns_in_either_order_and_one_array_in_two_roles(self):
        for diagonal, factor in [(2.5, 1), (2.5 + 1j, 1), (2.5, 1j)]:
            a, b = system(diagonal)
            for order in "CF":
                rhs = np.array(factor * np.c_[b, b[::-1], b * b], order=order)
                self.solves(a, rhs, reliab.ftgmres(a, rhs, rhs, rtol=1e-10), (a @ rhs).dtype)

    def test_unsorted_and_repeated_entries_add_up_and_are_left_alone(self):
        a = sp.csr_array(([1.0, 2.0, 3.0, 5.0], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
        np.testing.assert_allclose(reliab.solve(a, [7, 10]).x, [1, 2])
        self.assertEqual(a.indices.tolist(), [1, 0, 0, 1])
        narrow = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
        np.testing.assert_allclose(reliab.solve(narrow, [200]).x, [1])

    def test_a_preconditioner_in_each_form_saves_steps(self):
        a, b = system()
        factors = spilu(a.tocsc())
        inverse = np.linalg.inv(a.toarray())
        for form in [a, aslinearoperator(a)]:
            self.assertGreater(reliab.solve(form, b, precond="none").inner_iterations, 10)
            for m in [LinearOperator(a.shape, factors.solve), inverse, sp.csc_array(inverse)]:
                result = reliab.solve(form, b, M=m)
                self.assertLessEqual(residual(a, result.x, b), 1e-8)
                self.assertLessEqual(result.inner_iterations, 2)
        self.assertEqual(reliab.solve(a, b, "Mb", M=inverse).outer_iterations, 0)

    @failing
    def test_empty_and_zero_systems(self):
        self.assertEqual(reliab.ftgmres(np.zeros((0, 0)), [])[0].shape, (0,))
        x, info = reliab.ftgmres(system()[0], np.zeros(N), np.ones(N))
        self.assertEqual((info, x.any()), (0, False))
        self.assertGreater(reliab.ftgmres(sp.csr_array((2, 2)), [1, 1])[1], 0)


class AsSciPyTakesThem(unittest.TestCase):
    def both_solve(self, a, b, matrix=None, **options):
        """Runs the same call on SciPy's `gmres`, and gives our result."""
        matrix = a if matrix is None else matrix
        self.assertEqual(gmres(a, b, **options)[1], 0)
        x, info = reliab.ftgmres(a, b, **options)
        self.assertEqual(info, 0)
        self.assertLessEqual(residual(matrix, x, np.asarray(b, x.dtype)), options.get("rtol", 1e-5))
        return reliab.solve(a, b, **options)

    def test_factors_in_single_precision(self):
        for diagonal, single in [(2.5, np.float32), (2.5 + 1j, np.complex64)]:
            a, b = (each.astype(single) for each in system(diagonal))
            m = LinearOperator(a.shape, spilu(a.tocsc()).solve)
            for x0 in [None, "Mb"]:
                self.assertLessEqual(self.both_solve(a, b, x0=x0, M=m).inner_iterations, 2)
            result = reliab.solve(a, b, M=m, rtol=1e-13)
            self.assertLessEqual(residual(a, result.x, b), 1e-13)
            self.assertLessEqual(result.inner_iterations, 4)

    def test_psolve_is_the_default_preconditioner(self):
        a, b = system()
        psolve = spilu(a.tocsc()).solve
        wrapped, plain = aslinearoperator(a), SimpleNamespace(shape=a.shape, matvec=a.dot)
        for form in [wrapped, plain]:
            form.psolve = psolve
            self.assertLessEqual(self.both_solve(form, b, a).inner_iterations, 2)
            self.assertGreater(self.both_solve(form, b, a, M=np.eye(N)).inner_iterations, 10)

    def test_mb_gives_the_preconditioner_a_flat_vector(self):
        a, b = system()
        self.both_solve(a, b, x0="Mb", M=LinearOperator(a.shape, lambda x: x / a.diagonal()))

    def test_a_restart_of_any_length(self):
        a = sp.diags_array(1.0 + np.arange(10_050) % 5)
        for form in [a, aslinearoperator(a)]:
            for restart in [10_001, 10**30, np.inf]:
                self.both_solve(form, np.ones(10_050), a, restart=restart)

    def test_an_infinite_tolerance_accepts_the_first_guess(self):
        a, b = system()
        for form in [a, aslinearoperator(a)]:
            for name in ["rtol", "atol"]:
                for solve in [gmres, reliab.ftgmres]:
                    x, info = solve(form, b, 2 * b, **{name: np.inf})
                    self.assertEqual((x.tolist(), info), ((2 * b).tolist(), 0))

    def test_one_unknown_and_numbers_as_objects(self):
        for a in [np.array(2.0), np.array([2.0])]:
            self.both_solve(a, [3.0], np.array([[2.0]]))
        self.both_solve(system()[0], np.array([Fraction(k, 3) for k in range(N)]))


class Refused(unittest.TestCase):
    def test_each_names_its_cause(self):
        a, b = system()
        outside, nan = a.copy(), a.copy()
        outside.indices[1], nan.data[2] = N, np.nan
        lying = LinearOperator(a.shape, lambda x: 1j * x, dtype=float)
        cases = [
            (ValueError, "square", {"A": np.ones((2, 3))}),
            (ValueError, "the limit is", {"A": sp.coo_array((2**40, 2**40))}),
            (ValueError, f"row 0 has the index {N}", {"A": outside}),
            (ValueError, "NaN or an infinity in row 1, column 0", {"A": nan}),
            (TypeError, "A must hold numbers", {"A": None}),
            (TypeError, "complex product", {"A": lying}),
            (ValueError, "b has the shape", {"b": b[1:]}),
            (ValueError, "b has the shape", {"b": np.c_[b, b].T}),
            (ValueError, "b has the shape", {"b": np.ones((N, 0))}),
            (ValueError, "x0 has the shape", {"b": np.c_[b, b], "x0": b}),
            (ValueError, "null_space has the shape", {"null_space": b[1:]}),
            (ValueError, "interval", {"checkpoint": "unused", "checkpoint_every": -1}),
            (ValueError, "checkpoint needs the entries", {"checkpoint": "unused", "M": a}),
            (ValueError, "error needs the entries", {"estimate_error": True, "M": a}),
            (ValueError, "right-hand side holds a NaN", {"b": b * np.inf}),
            (TypeError, "b must hold numbers", {"b": ["one"] * N}),
            (ValueError, "x0 has the shape", {"x0": [1.0]}),
            (ValueError, "'Mb'", {"x0": "b"}),
            (ValueError, "M has the shape", {"M": np.eye(2)}),
            (ValueError, "the preconditioner: .* NaN", {"M": nan}),
            (ValueError, "tolerance", {"rtol": -1}),
            (ValueError, "tolerance", {"rtol": np.nan}),
            (ValueError, "tolerance atol must be a real number", {"atol": None}),
            (ValueError, "tolerance atol must be a real number", {"atol": "legacy"}),
            (ValueError, "restart must be from 1", {"restart": 0}),
            (TypeError, "maxiter must be an integer", {"maxiter": 1.5}),
            (ValueError, "seed must be", {"seed": -1}),
            (ValueError, "time_limit", {"time_limit": np.nan}),
            (ValueError, "callback_type", {"callback_type": "r"}),
            (TypeError, "callable", {"callback": 1}),
            (ValueError, "unknown fault model", {"faults": "flops:1"}),
            (ValueError, "use N, T, H", {"trans": "C"}),
            (ValueError, "transposed solve needs the entries", {"trans": "T", "M": a}),
            (TypeError, "unexpected keyword argument 'tol'", {"tol": 1e-5}),
            (ValueError, "near_null_space has the shape", {"near_null_space": b[1:]}),
            (ValueError, "block_size must be from 1", {"block_size": 0}),
            (ValueError, "expected_solves must be from 1", {"expected_solves": -1}),
            (ValueError, "two or four", {"ilut": (1, 2, 3)}),
            (ValueError, "'if-detected'", {"refresh": "never"}),
            (ValueError, "unknown solver", {"solver": "qmr"}),
            (ValueError, "lu needs the entries", {"A": aslinearoperator(a), "precond": "lu"}),
            (ValueError, "cg needs the entries", {"M": np.eye(N), "solver": "cg"}),
        ]
        for error, cause, arguments in cases:
            with self.subTest(cause), self.assertRaisesRegex(error, cause):
                reliab.solve(**{"A": a, "b": b, **arguments})
