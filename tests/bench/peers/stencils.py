"""The explicit benchmark problems, for peers that take stencils as SymPy expressions, and the tuning of such a peer."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass
class Sweep:
    """`updates` takes `at(name, level, *shift)` and returns new values by name. The new level is 1."""

    updates: Callable
    margins: list  # The points that it leaves out at the two ends of each axis.
    wraps: bool = False


@dataclass
class Problem:
    shape: tuple
    buffers: dict  # The arrays of each field. With one fewer than its levels, it is updated in place; with 0, never.
    initial: dict
    sweeps: list = field(default_factory=list)
    halo: int = 0  # Of a periodic problem.
    first_step: int = 0

    def norm(self, values, n):
        inner = values[(slice(self.halo, -self.halo or None),) * values.ndim]
        return np.sqrt(np.sum(np.square(inner)) / n**values.ndim)


def axes(n, dimensions, halo=0):
    points = np.arange(-halo, n + (halo or 1)) / n
    return np.meshgrid(*[points] * dimensions, indexing="ij", sparse=True)


def bump(n, dimensions):
    product = 1
    for x in axes(n, dimensions):
        product = product * (4 * x * (1 - x))
    return 1 + product


def neighbours(at, dimensions, distance=1):
    units = np.eye(dimensions, dtype=int) * distance
    return sum(at("u", 0, *map(int, sign * unit)) for unit in units for sign in (1, -1))


def bounded(n, dimensions, update, first_step=0):
    sweep = Sweep(lambda at: {"u": update(at)}, [(1, 1)] * dimensions)
    return Problem((n + 1,) * dimensions, {"u": 2}, {"u": bump(n, dimensions)}, [sweep], first_step=first_step)


def advection(n, nu=0.9):
    weights = {-1: nu * (nu + 1) / 2, 0: 1 - nu * nu, 1: nu * (nu - 1) / 2}
    return bounded(n, 1, lambda at: sum(weight * at("u", 0, k) for k, weight in weights.items()))


def heat(n, mu=0.2):
    return bounded(n, 2, lambda at: (1 - 4 * mu) * at("u", 0) + mu * neighbours(at, 2))


def wave(n, square=0.25):
    return bounded(n, 3, lambda at: (2 - 6 * square) * at("u", 0) - at("u", -1) + square * neighbours(at, 3), 1)


def wide_wave(n):
    x, y, z = axes(n, 3, 4)
    speed = 1 + 0.5 * (z > 0.5) + 0.1 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)
    square = (0.4 * speed / speed.max()) ** 2
    weights = {1: 8 / 5, 2: -1 / 5, 3: 8 / 315, 4: -1 / 560}

    def updates(at):
        laplacian = -205 / 24 * at("u", 0) + sum(weight * neighbours(at, 3, k) for k, weight in weights.items())
        return {"u": 2 * at("u", 0) - at("u", -1) + at("square", 0) * laplacian}

    initial = {"u": 2 + np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) * np.sin(2 * np.pi * z), "square": square}
    return Problem((n + 8,) * 3, {"u": 2, "square": 0}, initial, [Sweep(updates, [(4, 4)] * 3, True)], 4, 1)


def yee(n, nu=0.5):
    def curl(own, other, level, side, components):
        def updates(at):
            def slope(component, axis):
                name = other + "xyz"[component % 3]
                return at(name, level, *(side * (k == axis % 3) for k in range(3))) - at(name, level)

            names = {own + "xyz"[k]: k for k in components}
            return {name: at(name, 0) + nu * (slope(k + 1, k + 2) - slope(k + 2, k + 1)) for name, k in names.items()}

        return updates

    x, y, z = axes(n, 3)
    sweeps = [Sweep(curl("H", "E", 0, 1, range(3)), [(0, 1)] * 3), Sweep(curl("E", "H", 1, -1, range(3)), [(1, 1)] * 3)]
    sweeps += [Sweep(curl("E", "H", 1, -1, [k]), [(0, n) if j == k else (1, 1) for j in range(3)]) for k in range(3)]
    names = [own + axis for own in "EH" for axis in "xyz"]
    return Problem((n + 1,) * 3, dict.fromkeys(names, 1), {"Ex": (x < 1) * 16 * y * (1 - y) * z * (1 - z)}, sweeps)


def weno(n, nu=0.5):
    def stage(source, target, old):
        level = int(source != "u")

        def face(at):
            a, b, c, d, e = (at(source, level, k) for k in range(-2, 3))
            parts = [
                (0.1, a - 2 * b + c, a - 4 * b + 3 * c, 2 * a - 7 * b + 11 * c),
                (0.6, b - 2 * c + d, d - b, 5 * c + 2 * d - b),
                (0.3, c - 2 * d + e, 3 * c - 4 * d + e, 2 * c + 5 * d - e),
            ]
            weights = [ideal / (1e-6 + 13 / 12 * bend**2 + rise**2 / 4) ** 2 for ideal, bend, rise, _ in parts]
            return {f"to_{target}": sum(w * part[3] for w, part in zip(weights, parts, strict=True)) / sum(weights)}

        def update(at):
            change = nu / 6 * (at(f"to_{target}", 1) - at(f"to_{target}", 1, -1))
            return {target: old * at("u", 0) + (1 - old) * (at(source, level) - change)}

        return [Sweep(face, [(2, 3)]), Sweep(update, [(3, 3)], True)]

    sweeps = stage("u", "v", 0) + stage("v", "w", 3 / 4) + stage("w", "u", 1 / 3)
    buffers = dict.fromkeys(["u", "v", "w", "to_u", "to_v", "to_w"], 1)
    return Problem((n + 6,), buffers, {"u": 2 + np.sin(2 * np.pi * axes(n, 1, 3)[0])}, sweeps, 3)


PROBLEMS = {
    "advection-1d": advection,
    "heat-2d": heat,
    "wave-3d": wave,
    "wave-3d-eighth-order": wide_wave,
    "yee-3d": yee,
    "weno5": weno,
}


def main(prepare, variants):
    """Takes a problem, N and the steps, and prints the seconds that they take and the norm of the first field.

    `prepare(problem, variant)` returns two functions: one takes steps and times them, one returns that field.
    Unless BENCH_CHOICES, a folder, already holds the fastest of `variants(problem)`, each is tried on a few steps.
    """
    name, n, steps = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    problem = PROBLEMS[name](n)

    def timed(variant, count):
        advance, answer = prepare(problem, variant)
        return advance(count), answer

    choice = variants(problem)[0]
    if "BENCH_CHOICES" in os.environ:
        label = f"{Path(sys.argv[0]).stem}-{name}-{n}-{os.environ.get('OMP_NUM_THREADS')}.json"
        record = Path(os.environ["BENCH_CHOICES"]) / label
        if not record.exists():
            times = [(timed(variant, max(4, steps // 16))[0], variant) for variant in variants(problem)]
            record.write_text(json.dumps(sorted(times, key=lambda entry: entry[0])))
        choice = json.loads(record.read_text())[0][1]
    seconds, answer = timed(choice, steps - problem.first_step)
    print(seconds, problem.norm(answer(), n))
