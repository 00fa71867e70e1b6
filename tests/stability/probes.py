"""The values at which a claim is tested: inside its region, outside, just beside an end, and at a rational end.

One free quantity is varied along a line while the rest keep random values. The ends are found by bisection on the
claim, so intervals and formulas are treated alike.
"""

import itertools
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from claims import Claim
from scheme import Point, Scheme


def fractions(text: str) -> list[Fraction]:
    return [Fraction(word) for word in text.split()]


# For free quantities, at which ends tend to be rational.
ROUND = fractions("1/8 1/5 1/4 1/3 1/2 3/5 3/4 4/5 1 3/2 2")
# For the others, which should be in no special relation to each other or to the literals.
GENERIC = fractions("3/11 5/13 4/7 9/11 12/13 8/7 17/11 25/13 19/7")
LINE = fractions("1/50 1/11 3/17 2/7 5/12 7/13 5/7 12/13 8/7 11/7 16/7 24/7 37/7 71/7 200/7")
# Where a formula may have a point of its own.
SPECIAL = fractions("0 1/4 1/2 1")
# How far the params that are not free are scaled, each by itself, in search of one unstable point on an edge.
EDGE_SCALES = fractions("1 64 1/64")
# So that a line meets every interval that the report lists.
ROUND_AN_END = fractions("9/10 1 11/10")
BESIDE = Fraction(1, 64)
# How near to an edge a point counts as on it.
NEARBY = {"proved": Fraction(1, 10**9), "numerical": Fraction(1, 1000)}
BISECTIONS = 40
END_DENOMINATOR = 2000
END_TOLERANCE = Fraction(1, 10**10)
LINES_TRIED = 6
MOST_ENDS = 2
POINTS_WITHOUT_END = 3


@dataclass(frozen=True)
class Probe:
    """If it is claimed stable, the scheme must be so at all the points. If not, it must be unstable at one."""

    stable: bool
    points: list[Point]


@dataclass(frozen=True)
class Line:
    name: str
    points: list[Point]
    # Each with whether it is exact.
    ends: list[tuple[Point, bool]]


class Prober:
    def __init__(self, scheme: Scheme, claim: Claim, random: Random) -> None:
        self.claim = claim
        self.random = random
        self.ranges = scheme.ranges
        self.numbers = [number.name for number in scheme.numbers]
        pairs = [(number.name, number.param) for number in scheme.numbers if number.param]
        # A number and its param have one sign.
        self.partners = dict(pairs) | {param: name for name, param in pairs}

    def admits(self, name: str, value: Fraction) -> bool:
        may_vanish = name not in self.numbers and name not in self.partners
        return self.ranges[name].admits(value) and (value != 0 or may_vanish)

    def signed(self, name: str, sizes: list[Fraction]) -> list[Fraction]:
        return sorted({value for size in sizes for value in (size, -size) if self.admits(name, value)})

    def moved(self, point: Point, name: str, value: Fraction) -> Point:
        result = point | {name: value}
        if partner := self.partners.get(name):
            result[partner] = abs(point[partner]) * (1 if value > 0 else -1)
        return result

    def random_point(self) -> Point:
        point = dict.fromkeys(self.ranges, Fraction(1))
        for name in self.ranges:
            sizes = ROUND if name in self.claim.free else GENERIC
            point = self.moved(point, name, self.random.choice(self.signed(name, sizes)))
        return point

    def end_between(self, low: Point, high: Point, name: str) -> tuple[Point, bool] | None:
        below, above = low[name], high[name]
        side = self.claim.holds(low)
        if below < 0 < above and not self.admits(name, Fraction(0)):
            return None
        for _ in range(BISECTIONS):
            middle = (below + above) / 2
            below, above = (middle, above) if self.claim.holds(low | {name: middle}) == side else (below, middle)
        end = below.limit_denominator(END_DENOMINATOR)
        if not self.admits(name, end):
            return None
        return self.moved(low, name, end), abs(end - below) < END_TOLERANCE

    def line(self, name: str) -> Line:
        base = self.random_point()
        ends_given = [Fraction(end).limit_denominator(END_DENOMINATOR) for end in self.claim.ends]
        near_ends = [end * scale for end in ends_given for scale in ROUND_AN_END]
        sizes = LINE + near_ends + (SPECIAL if self.claim.verdict == "conditional" else [])
        points = [self.moved(base, name, value) for value in self.signed(name, sizes)]
        marked = [(point, side) for point in points if (side := self.claim.holds(point)) is not None]
        changes = [(low, high) for (low, side), (high, other) in itertools.pairwise(marked) if side != other]
        chosen = self.random.sample(changes, min(len(changes), MOST_ENDS + 1))
        ends = [end for low, high in chosen if (end := self.end_between(low, high, name))]
        return Line(name, [point for point, _ in marked], ends[:MOST_ENDS])

    def best_line(self) -> Line:
        """One with a rational end if that is found soon, or else one with any end."""
        names = self.claim.free or self.numbers
        lines = []
        for _ in range(LINES_TRIED if len(names) > 1 and self.claim.verdict == "conditional" else 1):
            lines.append(self.line(self.random.choice(names)))
            if any(is_exact for _, is_exact in lines[-1].ends):
                return lines[-1]
        return max(lines, key=lambda line: len(line.ends))

    def is_on_edge(self, point: Point) -> bool:
        side = self.claim.holds(point)
        reach = NEARBY[self.claim.certainty]
        steps = itertools.product((Fraction(0), reach, -reach), repeat=len(self.claim.free))
        near = ({name: point[name] + by for name, by in zip(self.claim.free, step, strict=True)} for step in steps)
        return any(self.claim.holds(other) != side for other in near)

    def with_each_sign(self, point: Point, scales: list[Fraction]) -> list[Point]:
        """With each admitted sign and each scale of the params that are not free. That of a number keeps its sign."""
        choices = {}
        for name in self.ranges:
            if name in self.claim.free or name in self.numbers:
                continue
            sizes = [point[name] * scale for scale in scales]
            if name not in self.partners:
                choices[name] = [value for size in sizes for value in self.signed(name, [size])]
            elif self.partners[name] == self.numbers[0]:
                choices[name] = [size for size in sizes if self.admits(name, size)]
        return [point | dict(zip(choices, choice, strict=True)) for choice in itertools.product(*choices.values())]

    def probe(self, point: Point) -> Probe | None:
        stable = self.claim.holds(point)
        if stable is None:
            return None
        if not self.is_on_edge(point):
            return Probe(stable, [point])
        # The ends of a numerical region are not exact.
        if self.claim.certainty != "proved":
            return None
        return Probe(stable, self.with_each_sign(point, [Fraction(1)] if stable else EDGE_SCALES))

    def refreshed(self, point: Point) -> Point:
        """With other values for what is not free."""
        other = self.random_point()
        for name in self.claim.free:
            other = self.moved(other, name, point[name])
        return other

    def spread(self, points: list[Point], count: int) -> list[Point]:
        """One from each of that many parts of the list."""
        cuts = [k * len(points) // count for k in range(count + 1)]
        return [self.random.choice(points[start:stop]) for start, stop in itertools.pairwise(cuts) if start < stop]

    def probes(self) -> list[Probe]:
        line = self.best_line()
        points = []
        for end, is_exact in line.ends:
            value = end[line.name]
            beside = [value + sign * BESIDE * (abs(value) or 1) for sign in (-1, 1)]
            points += [self.moved(end, line.name, one) for one in beside if self.admits(line.name, one)]
            points += [end] * is_exact
        for side in (True, False):
            alike = [point for point in line.points if self.claim.holds(point) is side]
            points += self.spread(alike, 1 if line.ends else POINTS_WITHOUT_END)
        if len(self.claim.free) > 1:
            points += [self.random_point(), self.random_point()]
        points += [
            self.random_point() | {name: Fraction(0)} for name in self.claim.free if self.admits(name, Fraction(0))
        ]
        return [probe for point in points if (probe := self.probe(self.refreshed(point)))]
