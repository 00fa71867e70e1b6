"""Solves poisson-2d.fd or poisson-3d.fd with PyAMG, and prints the seconds of set-up and solve, and the l2 norm."""

import sys
import time

import numpy as np
import pyamg

method, dimensions, n, tolerance = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4])
x, y, *z = np.meshgrid(*[np.arange(1, n) / n] * dimensions, indexing="ij", sparse=True)
right = (np.exp(x * y) + np.sin(9 * x - 4 * y + 2 * sum(z))).ravel() / n**2
matrix = pyamg.gallery.poisson((n - 1,) * dimensions, format="csr")
start = time.perf_counter()
solver = getattr(pyamg, method)(matrix)
solution = solver.solve(right, tol=tolerance, accel="cg")
seconds = time.perf_counter() - start
if np.linalg.norm(right - matrix @ solution) > 2 * tolerance * np.linalg.norm(right):
    sys.exit("PyAMG did not converge")
print(seconds, np.linalg.norm(solution) / n ** (dimensions / 2))
