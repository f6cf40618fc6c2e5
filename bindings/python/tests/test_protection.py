"""Bits that flip from outside: in the caller's arrays, in the package's copies and in x."""

import ctypes
import itertools
import subprocess
import sys
import unittest
import warnings
from pathlib import Path

import numpy as np
import reliab
import scipy.sparse as sp
from support import residual

ROWS = 40
# With this many, parity is no mere copy of the data.
LARGE = 5000
LIBC = ctypes.CDLL(None)
LIBC.memmem.restype = ctypes.c_void_p
LIBC.memmem.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p, ctypes.c_size_t]
# Several outer iterations, in which the working copy has the bits of A.
SLOW = {"precond": "none", "restart": 3, "inner_precision": "f64"}


def system(rows=ROWS):
    """The same one each time, in new memory, and with values that are found nowhere else."""
    random = np.random.default_rng(1)
    bands = [-random.random(rows - 1), 3 + random.random(rows), -random.random(rows - 1)]
    return sp.diags_array(bands, offsets=[-1, 0, 1], format="csr"), 1 + random.random(rows)


def error(result):
    a, b = system(len(result.x))
    return residual(a, result.x, b)


def flip(array):
    """A low bit of an index, or a high one of a number's fraction."""
    array.reshape(-1).view(np.uint8)[array.itemsize + (6 if array.dtype.kind == "f" else 0)] ^= 2


def solve(watch, *arguments, **options):
    """Calls `watch` at each call and return of a function, once both arguments are sealed."""
    sealed = []

    def profile(frame, event, function):
        if len(sealed) == 2:
            watch(function)
        elif event == "return" and frame.f_code.co_qualname in ("vectors", "matrix"):
            sealed.append(event)

    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        sys.setprofile(profile)
        try:
            result = reliab.solve(*arguments, **options)
        finally:
            sys.setprofile(None)
    return result, issued


def at(moment, strike):
    events = itertools.count()
    return lambda _function: strike() if next(events) == moment else None


def places(needle):
    """The addresses of this process's other copies of the array `needle`."""
    found = []
    for line in Path("/proc/self/maps").read_text().splitlines():
        span, permissions, _, _, _, *name = line.split()
        if permissions == "rw-p" and name in ([], ["[heap]"]):
            start, end = (int(address, 16) for address in span.split("-"))
            while start := LIBC.memmem(start, end - start, needle.ctypes.data, needle.nbytes):
                found.append(start)
                start += 1
    return [address for address in found if address != needle.ctypes.data]


def flip_at(address):
    ctypes.c_uint8.from_address(address + 6).value ^= 2


class CallersArrays(unittest.TestCase):
    def test_a_flip_at_any_moment_is_mended_and_told(self):
        targets = [("csr", "data"), ("csr", "indices"), ("csr", "indptr"), ("csr", "b")]
        targets += [("csc", "indices"), ("coo", "row"), ("dia", "data"), ("dense", "data")]
        for layout, target in targets:

            def arguments(layout=layout, target=target):
                a, b = system()
                a = a.toarray() if layout == "dense" else a.asformat(layout)
                return a, b, b if target == "b" else a if layout == "dense" else getattr(a, target)

            events = []
            solve(events.append, *arguments()[:2])
            names = [getattr(function, "__name__", None) for function in events]
            # Each of the two looks is a call and a return, and that at b comes first.
            looks = [moment for moment, name in enumerate(names) if name == "has_changed"]
            last_look = looks[0 if target == "b" else 2]
            for moment in range(0, len(events), 1 + len(events) // 100):
                a, b, struck = arguments()
                result, issued = solve(at(moment, lambda struck=struck: flip(struck)), a, b)
                with self.subTest(layout=layout, target=target, moment=moment):
                    self.assertTrue(result.converged and error(result) <= 1e-8)
                    self.assertFalse(np.array_equal(struck, arguments()[2]))
                    self.assertEqual([str(each.message) for each in issued], result.warnings)
                    for each in issued:
                        self.assertIn("your b" if target == "b" else "your A", str(each.message))
                        self.assertEqual(each.category, reliab.SolveWarning)
                        self.assertEqual(each.filename, __file__)
                    # Only a flip after the last look at the arrays goes untold.
                    self.assertTrue(len(issued) == 1 or moment > last_look)

    def test_without_protection_it_gives_a_wrong_answer(self):
        for target in range(2):
            a, b = system()
            struck = [a.data, b][target]
            result, issued = solve(at(0, lambda struck=struck: flip(struck)), a, b, protect=False)
            self.assertTrue(result.converged and error(result) > 1e-5 and not issued)

    def test_damage_beyond_repair_is_corrupted(self):
        a, b = system(LARGE)
        result, issued = solve(at(0, lambda: a.data.fill(1)), a, b)
        self.assertIn("your A", str(issued[0].message))
        self.assertEqual((result.status, result.cause), ("corrupted", "faults"))
        self.assertFalse(result.x.any())

    def test_damage_to_a_strided_b_is_told(self):
        a, b = system()
        wide = np.c_[b, b]
        with self.assertWarnsRegex(reliab.SolveWarning, "your b"):
            result = reliab.solve(a, wide[:, 0], callback=lambda _: wide.fill(0))
        self.assertLessEqual(error(result), 1e-8)


class OurCopies(unittest.TestCase):
    def strike_each_copy(self, target, **options):
        """The result of a solve in which each copy of the target loses another bit."""
        a, b = system(LARGE)
        needle = (b if target == "b" else a.data)[8:24]
        struck = []

        def strike(_):
            if not struck:
                struck.extend(places(needle))
                for copy, address in enumerate(struck):
                    flip_at(address + 8 * (copy % 16))

        return reliab.solve(a, b, callback=strike, **options)

    def test_a_flip_in_each_copy_of_a_or_b_is_mended(self):
        for options in [SLOW, {"M": sp.eye_array(LARGE) / 3, "restart": 3}]:
            for target in ["A", "b"]:
                with self.subTest(target=target, options=list(options)):
                    result = self.strike_each_copy(target, **options)
                    self.assertEqual((result.status, result.warnings), ("converged", []))
                    self.assertTrue(error(result) <= 1e-8 and result.faults_detected > 0)
                    self.assertEqual(len(result.residual_history), result.outer_iterations + 1)

    def test_without_protection_it_gives_a_wrong_answer(self):
        for target in ["A", "b"]:
            result = self.strike_each_copy(target, protect=False, **SLOW)
            self.assertTrue(result.converged and error(result) > 1e-5)

    def test_a_column_that_is_struck_while_it_waits_is_copied_again(self):
        for protect in [True, False]:
            a, b = system(LARGE)
            rhs = np.c_[np.ones(LARGE), b]
            needle, struck = b[8:24], []

            def strike(_, needle=needle, struck=struck):
                if not struck:
                    struck.extend(map(flip_at, places(needle)))

            result = reliab.solve(a, rhs, callback=strike, protect=protect, **SLOW)
            self.assertTrue(result.converged)
            self.assertEqual(error(result.columns[1]) <= 1e-8, protect)

    def test_a_flip_in_x_after_its_certificate_is_mended(self):
        for protect in [True, False]:
            needle = reliab.solve(*system(LARGE), protect=protect).x[8:12].copy()

            def watch(function, needle=needle):
                if getattr(function, "__name__", None) == "hand_out" and needle.any():
                    for address in places(needle):
                        flip_at(address)
                    needle.fill(0)

            result, _ = solve(watch, *system(LARGE), protect=protect)
            self.assertTrue(result.converged)
            self.assertEqual((error(result) <= 1e-8, result.repairs > 0), (protect, protect))


class Handler(unittest.TestCase):
    def test_a_lost_page_of_the_matrix_is_survived_only_with_it(self):
        for arguments, code in [(["install"], 0), ([], -7)]:
            child = [sys.executable, Path(__file__).with_name("lose_page.py"), *arguments]
            self.assertEqual(subprocess.run(child, check=False).returncode, code)
