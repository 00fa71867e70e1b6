"""adi-2d with NumPy and LAPACK's dgttrs through SciPy. Arguments and output are those of plain.c."""

import sys
import time

import numpy as np
from scipy.linalg import lapack


def main(n, steps):
    half = 5.0
    hump = 4 * np.linspace(0, 1, n + 1) * np.linspace(1, 0, n + 1)
    u = 1 + np.outer(hump, hump)
    start = time.perf_counter()
    *factors, _ = lapack.dgttrf(np.full(n - 2, -half), np.full(n - 1, 1 + 2 * half), np.full(n - 2, -half))
    for _ in range(2 * steps):
        # Each half step is explicit across the lines and implicit along them, and then the axes change places.
        right = np.asfortranarray((1 - 2 * half) * u[1:-1, 1:-1] + half * (u[1:-1, :-2] + u[1:-1, 2:]))
        right[[0, -1]] += half
        u[1:-1, 1:-1] = lapack.dgttrs(*factors, right, overwrite_b=True)[0].T
    print(time.perf_counter() - start, np.linalg.norm(u) / n)


if __name__ == "__main__":
    main(*map(int, sys.argv[2:]))
