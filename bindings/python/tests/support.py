"""A small system, and a residual that owes nothing to the solver."""

import functools
import warnings

import numpy as np
import scipy.sparse as sp

N = 30


def system(diagonal=2.5):
    a = sp.diags_array([-1.5, diagonal, -0.5], offsets=[-1, 0, 1], shape=(N, N), format="csr")
    return a, 1.0 + np.arange(N) % 7


def residual(a, x, b):
    return np.linalg.norm(b - a @ x) / np.linalg.norm(b)


def failing(test):
    """Marks a test whose solves are meant not to converge."""

    @functools.wraps(test)
    def quiet(self):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* did not converge ")
            test(self)

    return quiet
