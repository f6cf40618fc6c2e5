"""scipy_script.py MATRIX: a plain SciPy program. To use FT-GMRES, change its last import to

from reliab import ftgmres as gmres
"""

import sys

import numpy as np
from scipy.io import mmread
from scipy.sparse.linalg import gmres

A = mmread(sys.argv[1])
b = A @ np.ones(A.shape[0])
x, info = gmres(A, b, rtol=1e-8, restart=50, maxiter=100)
residual = np.linalg.norm(b - A @ x) / np.linalg.norm(b)
print(f"info {info}, relative residual {residual:.1e}")
sys.exit(0 if info == 0 and residual <= 1e-8 else 1)
