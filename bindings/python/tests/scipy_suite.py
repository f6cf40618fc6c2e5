"""Runs SciPy's own tests of `spsolve`, `splu` and `factorized` on ours. Needs pytest.

It prints how each ends, and fails if one that called ours fails for a reason not listed here.
"""

import collections
import functools
import sys

import pytest
import reliab
import scipy
from scipy.sparse.linalg import _dsolve

MODULE = "scipy.sparse.linalg._dsolve.tests.test_linsolve"
MEANT_TO_DIFFER = {
    "reads L, U or a permutation": [
        "test_splu_perm",
        "test_natural_permc",
        "test_lu_refcount",
        "test_lu_attr",
    ],
    "expects NaN for a singular matrix": ["test_singular", "test_singular_matrix"],
    "expects SciPy's words in an error of the same class": [
        "test_singular_without_umfpack",
        "test_cannot_factorize_nonsquare_matrix_without_umfpack",
        "test_call_with_incorrectly_sized_matrix_without_umfpack",
        "test_call_with_cast_to_complex_without_umfpack",
    ],
}


class Substitution:
    """A plug-in that puts our functions in the place of SciPy's, and notes who calls them."""

    def __init__(self) -> None:
        self.ends: dict[str, list[str]] = collections.defaultdict(list)
        self.was_called = False
        for name in ["spsolve", "splu", "factorized"]:
            setattr(_dsolve, name, self.noting(getattr(reliab, name)))

    def noting(self, function):
        @functools.wraps(function)
        def noted(*arguments, **keywords):
            self.was_called = True
            return function(*arguments, **keywords)

        return noted

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "call" and self.was_called:
            name = report.nodeid.split("::")[-1]
            reasons = [why for why, names in MEANT_TO_DIFFER.items() if name.split("[")[0] in names]
            self.ends["passes" if report.passed else [*reasons, "FAILS"][0]].append(name)
        self.was_called = False


if __name__ == "__main__":
    plugin = Substitution()
    flags = ["-qq", "--tb=no", "-rN", "-p", "no:cacheprovider", "-W", "ignore"]
    pytest.main([*flags, *sys.argv[1:], "--pyargs", MODULE], [plugin])
    print(f"{sum(map(len, plugin.ends.values()))} tests of SciPy {scipy.__version__} call ours")
    for end, names in plugin.ends.items():
        print(f"{len(names):4} {end}" + ("" if end == "passes" else f": {', '.join(names)}"))
    sys.exit("FAILS" in plugin.ends or "passes" not in plugin.ends)
