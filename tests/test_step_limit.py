"""The limit of the step, beside the eigenvalues of the actual matrix, which NumPy builds without Courant.

Media are random layers or blocks, from one cell thick, with contrasts up to 1000, in random units. COURANT_MEDIA=K
tries K times as many, for a longer search.
"""

import os
import re
import subprocess
import unittest
from collections import namedtuple

import numpy as np
from program import EXAMPLES, PROGRAM, ROOT, ProgramTest

REPEATS = int(os.environ.get("COURANT_MEDIA", "1"))
Limit = namedtuple("Limit", "actual frozen")


def exact(value):
    return f"{value:.17g}"


class Medium:
    """A function that is constant on random intervals or rectangles of cells, whose edges lie on no grid point."""

    def __init__(self, random, cells, spacing, count):
        self.spacing = spacing
        self.parts = []
        for _ in range(count):
            lows = [random.integers(0, n) + random.choice([0.25, 0.75]) for n in cells]
            sizes = [random.choice([1, 1, 2, 3, n // 2, n]) for n in cells]
            self.parts.append([(low, low + size) for low, size in zip(lows, sizes, strict=True)])

    def values(self, random, unit, contrast):
        return unit * contrast ** random.uniform(-0.5, 0.5, len(self.parts) + 1)

    def formula(self, values):
        text = exact(values[0])
        for part, value in zip(self.parts, values[1:], strict=True):
            bounds = [
                f"{axis} > {exact(low * self.spacing)} and {axis} < {exact(high * self.spacing)}"
                for axis, (low, high) in zip("xy", part, strict=False)
            ]
            text = f"if({' and '.join(bounds)}, {exact(value)}, {text})"
        return text

    def at(self, values, *indices):
        grids = np.meshgrid(*indices, indexing="ij")
        result = np.full(grids[0].shape, values[0])
        for part, value in zip(self.parts, values[1:], strict=True):
            result[np.all([(low < g) & (g < high) for g, (low, high) in zip(grids, part, strict=True)], axis=0)] = value
        return result.ravel()


def differences(cells):
    """From the inner points to the midpoints, with zeros at the ends."""
    return np.diff(np.eye(cells + 1), axis=0)[:, 1:-1]


def largest_eigenvalue(mass, stiffness):
    scale = 1 / np.sqrt(mass)
    return np.linalg.eigvalsh(scale[:, None] * stiffness * scale)[-1]


class RandomMedia(ProgramTest):
    def media(self, seed, count, dimensions):
        for number in range(count * REPEATS):
            random = np.random.default_rng([seed, number])
            cells = [int(random.integers(20, 150))] if dimensions == 1 else [int(n) for n in random.integers(10, 24, 2)]
            spacing = 10.0 ** random.integers(-7, 5)
            medium = Medium(random, cells, spacing, random.integers(1, 7))
            contrast = random.choice([1.5, 10, 1000])
            first, second = (medium.values(random, 10 ** random.uniform(-12, 12), contrast) for _ in range(2))
            domain = ", ".join(f"{axis} in [0, {n}*{exact(spacing)}]" for axis, n in zip("xy", cells, strict=False))
            text = f"given a = {medium.formula(first)}, b = {medium.formula(second)}\ndomain {domain}\n"
            yield text + f"run N = {cells if dimensions > 1 else cells[0]}, steps = 1\n", medium, first, second, cells

    def check(self, text, limit):
        """The default step is stable, and not much shorter than that of the fastest material needs to be."""
        (self.folder / "medium.fd").write_text(text)
        ratio = self.json("run", "medium.fd")["dt"] / 0.9 / limit.actual
        self.assertLess(ratio, 1.03, text)
        self.assertGreater(ratio * limit.actual, 0.6 * min(limit.frozen, limit.actual), text)

    def test_staggered_waves(self):
        for text, medium, rho, bulk, (cells,) in self.media(1, 12, 1):
            text = f"unknown p, v\n{text}initial p = 0, v = 0\nboundary p = 0\n"
            text += "scheme a[n,j+1/2]*Dmt(v[n+1/2,j+1/2]) = -Dpx(p[n,j])\n"
            text += "scheme Dpt(p[n,j]) = -b[n,j]*Dmx(v[n+1/2,j+1/2])\n"
            gradient = differences(cells) / medium.spacing
            stiffness = gradient.T @ (gradient / medium.at(rho, np.arange(cells) + 0.5)[:, None])
            inner = np.arange(1, cells)
            actual = 2 / np.sqrt(largest_eigenvalue(1 / medium.at(bulk, inner), stiffness))
            frozen = medium.spacing * np.sqrt(medium.at(rho, inner) / medium.at(bulk, inner)).min()
            self.check(text, Limit(actual, frozen))

    def test_diffusion_with_a_convective_wall(self):
        for text, medium, capacity, conductivity, (cells,) in self.media(2, 12, 1):
            # The wall loses heat with the Biot number 1/2 on the last cell.
            text = f"unknown u\n{text}initial u = 0\nboundary u[n+1,0] = 0\nboundary D0x(u[n+1,N]) = -u[n+1,N]/(2*dx)\n"
            text += "scheme a[n,j]*Dpt(u[n,j]) = Dmx(b[n,j+1/2]*Dpx(u[n,j]))\n"
            k = medium.at(conductivity, np.arange(cells + 1) + 0.5)
            operator = np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)
            operator[-1, -2:] += k[-1] * np.array([-1, 1])
            points = np.arange(1, cells + 1)
            operator /= medium.at(capacity, points)[:, None] * medium.spacing**2
            frozen = medium.spacing**2 / 2 * (medium.at(capacity, points) / medium.at(conductivity, points)).min()
            self.check(text, Limit(2 / np.linalg.eigvals(operator).real.max(), frozen))

    def test_waves_among_blocks(self):
        for text, medium, rho, shear, (rows, columns) in self.media(3, 10, 2):
            text = f"unknown u\n{text}initial u = 0\nstart u[1,i,j] = 0\nboundary u = 0\n"
            text += (
                "scheme a[n,i,j]*Dtt(u[n,i,j]) = Dmx(b[n,i+1/2,j]*Dpx(u[n,i,j])) + Dmy(b[n,i,j+1/2]*Dpy(u[n,i,j]))\n"
            )
            i, j = np.arange(1, rows), np.arange(1, columns)
            along_x = np.kron(differences(rows), np.eye(columns - 1)) / medium.spacing
            along_y = np.kron(np.eye(rows - 1), differences(columns)) / medium.spacing
            stiffness = along_x.T @ (medium.at(shear, np.arange(rows) + 0.5, j)[:, None] * along_x)
            stiffness += along_y.T @ (medium.at(shear, i, np.arange(columns) + 0.5)[:, None] * along_y)
            actual = 2 / np.sqrt(largest_eigenvalue(medium.at(rho, i, j), stiffness))
            frozen = medium.spacing * np.sqrt(medium.at(rho, i, j) / medium.at(shear, i, j) / 2).min()
            self.check(text, Limit(actual, frozen))


class AtTheLimit(ProgramTest):
    def test_a_run_warns_where_the_report_has_an_open_limit(self):
        for path in sorted((ROOT / "tests/cases/repeated-roots").glob("*.fd")):
            with self.subTest(path.name):
                is_open = "#= instance.stable false" in path.read_text()
                result = self.call(path)
                self.assertIn("stable for dt < " if is_open else "stable for dt <= ", result.stdout)
                self.assertEqual("a repeated root lets" in result.stderr, is_open)


class Simulations(ProgramTest):
    FILES = sorted([*EXAMPLES.glob("*.fd"), *(ROOT / "tests/applications").glob("*.fd")])

    def opening_line(self, path):
        """The report is printed as it is found, so the rest need not be waited for."""
        with subprocess.Popen([PROGRAM, "analyze", path], stdout=subprocess.PIPE, text=True) as process:
            line = next(line for line in process.stdout if re.match("With your values|In short|Stability", line))
            process.kill()
        return line

    def test_each_opens_with_its_step_and_stays_bounded_at_the_default_one(self):
        for path in self.FILES:
            with self.subTest(path.name):
                line = self.opening_line(path)
                self.assertRegex(line, "^(With your values: stable (for dt <=? |at every step)|In short: )")
                if "dt <" not in line:
                    continue
                text = re.sub(r"(?m)^(run .*), (dt|nu|cfl|S) = [0-9.]+", r"\1", path.read_text())
                text = text.replace('file("', f'file("{path.parent}/')
                (self.folder / "default.fd").write_text(text)
                default = self.json("run", "default.fd")
                self.assertRegex(" ".join(default["notes"]), "of the stability limit|to follow the PDE's own growth")
                halved = f"dt={exact(default['dt'] / 2)},steps={2 * default['steps']}"
                careful = self.json("run", "default.fd", "--set", halved)
                sizes = [max(field["l2"] for field in run["fields"].values()) for run in (default, careful)]
                self.assertLess(sizes[0], 1.2 * sizes[1])

    def test_a_default_step_allows_for_the_waves_that_a_jump_sends_out(self):
        # The exact solution of Sod's problem has |u| + c = 2.1916 behind the shock, and 1.1832 at the start.
        (self.folder / "sod.fd").write_text((EXAMPLES / "sod.fd").read_text().replace(", cfl = 0.45", ""))
        for settings in ("N=100", "N=200000,steps=30"):
            run = self.json("run", "sod.fd", "--set", settings)
            self.assertTrue(0.7 < run["dt"] * run["N"][0] * 2.1916 < 1.05, run["dt"])
        self.assertEqual(self.json("analyze", "sod.fd")["instance"]["dt"], self.json("run", "sod.fd")["dt"])


if __name__ == "__main__":
    unittest.main()
