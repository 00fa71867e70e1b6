"""The exact matrices of A new = B old for a scheme, at given numbers and params and on a given grid.

The state holds every level of every unknown that a step reads. The new values are the stages and the next state. Half
indices are rounded down, which multiplies a field by a phase and changes no norm.
"""

import math
from collections import defaultdict
from fractions import Fraction

from expression import Monomial, Rational, Value, expanded
from scheme import Point, Scheme

# The row, the column in [A B], and the offsets along x and y.
Place = tuple[int, int, int, int]


def grid_values(scheme: Scheme, point: Point, step: Fraction) -> Point:
    """The values of the steps and params at which the numbers have those of the point."""
    first, *others = scheme.numbers
    time_step = point[first.name] * step**first.order / (point[first.param] if first.param else 1)
    assert time_step > 0, "a number must have the sign of its param"
    solved = {str(number.param): point[number.name] * step**number.order / time_step for number in others}
    return point | solved | {"dt": time_step, "dx": step, "dy": step}


class Matrices:
    def __init__(self, scheme: Scheme) -> None:
        self.velocities = scheme.velocities
        rows = [expanded(equation.left - equation.right) for equation in (*scheme.stages, *scheme.equations)]
        read = [value for row in rows for value, _ in row if value]
        self.stages = sorted({value.field for value in read if value.level is None})
        self.newest: dict[str, Rational] = {}
        # Each entry is a field, and by how many steps its level lies before the newest.
        self.state: list[tuple[str, Rational]] = []
        for field in scheme.unknowns:
            levels = [value.level for value in read if value.field == field and value.level is not None]
            self.newest[field] = max(levels)
            self.state += [(field, age) for age in range(1, int(max(levels) - min(levels)) + 1)]
        self.terms: list[tuple[Place, Monomial, Rational]] = []
        for row, terms in enumerate(rows):
            for (value, monomial), weight in terms.items():
                assert value, "the scheme has a forcing"
                self.add(row, value, monomial, weight)
        self.add_ageing(len(rows))

    def new_column(self, field: str, age: Rational) -> int:
        return len(self.stages) + self.state.index((field, age))

    def old_column(self, field: str, age: Rational) -> int:
        return self.new_column(field, age) + len(self.state)

    def add(self, row: int, value: Value, monomial: Monomial, weight: Rational) -> None:
        if value.level is None:
            column = self.stages.index(value.field)
        elif value.level == self.newest[value.field]:
            column = self.new_column(value.field, 1)
        else:
            column = self.old_column(value.field, self.newest[value.field] - value.level)
            weight = -weight
        if value.field in self.velocities:
            monomial += (("dt", -1),)
        along_x, along_y, *_ = map(math.floor, (*value.offsets, 0))
        self.terms.append(((row, column, along_x, along_y), monomial, weight))

    def add_ageing(self, first_row: int) -> None:
        """The equations that move each old level back by one."""
        older = [(field, age) for field, age in self.state if age > 1]
        for row, (field, age) in enumerate(older, first_row):
            self.terms.append(((row, self.new_column(field, age), 0, 0), (), 1))
            self.terms.append(((row, self.old_column(field, age - 1), 0, 0), (), 1))

    def weights(self, known: Point) -> dict[Place, list[int]]:
        """The real and imaginary parts of the weight at each place, with each row scaled to coprime integers."""
        sizes = {
            monomial: math.prod((known[name] ** power for name, power in monomial if name != "I"), start=Fraction(1))
            for monomial in {monomial for _, monomial, _ in self.terms}
        }
        common = math.lcm(*(sizes[monomial].denominator * weight.denominator for _, monomial, weight in self.terms))
        result: dict[Place, list[int]] = defaultdict(lambda: [0, 0])
        for place, monomial, weight in self.terms:
            size = sizes[monomial]
            half_turns, part = divmod(dict(monomial).get("I", 0) % 4, 2)
            scale = common // (size.denominator * weight.denominator)
            result[place][part] += (-1) ** half_turns * size.numerator * weight.numerator * scale
        divisors: dict[int, int] = defaultdict(int)
        for place, parts in result.items():
            divisors[place[0]] = math.gcd(divisors[place[0]], *parts)
        return {place: [part // divisors[place[0]] for part in parts] for place, parts in result.items() if any(parts)}
