"""Decides stability from its definition: the powers up to n*dt <= T have one bound for all waves and all small steps.

powers.cpp finds the largest norm on one grid. A bound such as exp(C*T) may be large, so it is the trend from one very
fine grid to a much finer one that counts, and not the size.
"""

import math
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from matrices import Matrices, grid_values
from scheme import Point, Scheme


@dataclass(frozen=True)
class Look:
    """How hard to look. Steps, times and norms are given by their logarithms to the base 2."""

    coarse_step: int
    fine_step: int
    time: int
    effort: int
    # A norm below `small` on the fine grid is bounded, and one above `huge` is not, whatever the trend.
    small: float
    huge: float
    # The norm is bounded if it rises by less than `level` between the grids, and not if by more than `rise`.
    level: float
    rise: float


GLANCE = Look(coarse_step=-24, fine_step=-36, time=0, effort=1, small=5, huge=2**24, level=1, rise=2.5)
# A bound for one T gives one for all. A short T keeps exp(C*T) at one wave from hiding a power of 1/dx at another.
SCRUTINY = Look(coarse_step=-60, fine_step=-120, time=-8, effort=4, small=2, huge=2**50, level=1.5, rise=5)
# `level` and `rise` widen by these shares of the norm's logarithm, as a large one is known less well.
LEVEL_SHARE = 0.05
RISE_SHARE = 0.25


@dataclass(frozen=True)
class Peak:
    step: int
    norm: float
    wave: tuple[float, ...]

    def __str__(self) -> str:
        angles = ", ".join(f"{angle:.6g}" for angle in self.wave)
        return f"2^{self.norm:.4g} for dx = 2^{self.step} at theta = {angles}"


@dataclass(frozen=True)
class Judgement:
    # None where the trend is unclear.
    stable: bool | None
    peaks: tuple[Peak, ...]

    def __str__(self) -> str:
        return "the powers reach " + ", and ".join(map(str, self.peaks))


class Powers:
    """The program of powers.cpp, kept running between questions."""

    def __init__(self, program: Path) -> None:
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __enter__(self) -> "Powers":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def ask(self, question: list[int]) -> list[float]:
        assert self.process.stdin and self.process.stdout
        print(" ".join(map(str, question)), file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer:
            raise RuntimeError(f"the oracle's arithmetic ended with the status {self.process.wait()}")
        return [float(word) for word in answer.split()]


class Oracle:
    def __init__(self, scheme: Scheme, powers: Powers) -> None:
        self.scheme = scheme
        self.matrices = Matrices(scheme)
        self.powers = powers

    def peak(self, point: Point, step: int, look: Look) -> Peak:
        scheme = self.scheme
        known = grid_values(scheme, point, Fraction(2) ** step)
        squarings = math.floor(Fraction(2) ** look.time / known["dt"]).bit_length() - 1
        weights = self.matrices.weights(known)
        question = [scheme.axes, -step, squarings, int(scheme.allowance), int(scheme.potential)]
        question += [look.effort, int(look.huge), len(self.matrices.stages), len(self.matrices.state), len(weights)]
        for place, parts in weights.items():
            question += [*place, *parts]
        norm, *wave = self.powers.ask(question)
        return Peak(step, norm, tuple(wave[: scheme.axes]))

    def judge(self, point: Point, look: Look) -> Judgement:
        fine = self.peak(point, look.fine_step, look)
        if not look.small < fine.norm < look.huge:
            return Judgement(fine.norm <= look.small, (fine,))
        coarse = self.peak(point, look.coarse_step, look)
        change = fine.norm - coarse.norm
        if change > max(look.rise, RISE_SHARE * coarse.norm):
            return Judgement(False, (coarse, fine))
        is_level = change < look.level + LEVEL_SHARE * coarse.norm
        return Judgement(True if is_level else None, (coarse, fine))
