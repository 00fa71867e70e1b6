"""Steps in time, which turn terms in space into a scheme.

A model is mass(u_t) = terms, or mass(u_tt) = terms. Each term says whether it is implicit, and a method draws the
levels at which it is taken.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

from expression import DT, HALF, ZERO, Difference, Expression, Operand, Rational, Value, total
from operators import IDENTITY, Operator
from scheme import Equation

# The weight of each level, counted from n.
Levels = dict[int, Operand]

QUARTER = Fraction(1, 4)
OLD: Levels = {0: 1}
NEW: Levels = {1: 1}
LAGGED: Levels = {-1: 1}
TRAPEZOID: Levels = {1: HALF, 0: HALF}
WIDE_TRAPEZOID: Levels = {1: HALF, -1: HALF}
BINOMIAL: Levels = {1: QUARTER, 0: HALF, -1: QUARTER}
EXTRAPOLATED: Levels = {0: 2, -1: -1}
ADAMS_2: Levels = {0: Fraction(3, 2), -1: -HALF}
ADAMS_3: Levels = {0: Fraction(23, 12), -1: Fraction(-4, 3), -2: Fraction(5, 12)}
DAMPED_TRAPEZOID: Levels = {1: Fraction(9, 16), 0: Fraction(3, 8), -1: Fraction(1, 16)}
NUMEROV: Levels = {1: Fraction(1, 12), 0: Fraction(5, 6), -1: Fraction(1, 12)}

ONE_STEP_IMPLICIT: list[Levels] = [NEW, NEW, TRAPEZOID, TRAPEZOID, TRAPEZOID, {1: 3 * QUARTER, 0: QUARTER}]
# For each method, the choices for an explicit term and for an implicit one.
LEVELS: dict[str, tuple[list[Levels], list[Levels]]] = {
    "euler": ([OLD], ONE_STEP_IMPLICIT),
    "sequential": ([OLD], ONE_STEP_IMPLICIT),
    "rk2": ([OLD], ONE_STEP_IMPLICIT),
    "rk3": ([OLD], ONE_STEP_IMPLICIT),
    "leapfrog": ([OLD], [WIDE_TRAPEZOID, WIDE_TRAPEZOID, NEW, BINOMIAL]),
    "ab2": ([ADAMS_2, ADAMS_2, OLD], [TRAPEZOID, TRAPEZOID, NEW, DAMPED_TRAPEZOID]),
    "ab3": ([ADAMS_3], [TRAPEZOID, NEW]),
    "bdf2": ([EXTRAPOLATED, EXTRAPOLATED, OLD], [NEW]),
    "wave": ([OLD], [WIDE_TRAPEZOID, BINOMIAL, BINOMIAL, NEW, NUMEROV]),
}
# Each stage starts from level n, and takes this share of the step with the slope of the stage before.
STAGE_SHARES = {"rk2": [HALF, Fraction(1)], "rk3": [Fraction(1, 3), HALF, Fraction(1)]}
# How often leapfrog takes an explicit damping term at the oldest level, where it can be stable.
LAG_CHANCE = 0.75


@dataclass(frozen=True)
class Term:
    # By the field whose equation has it, and the field that it acts on.
    entries: dict[tuple[str, str], Operator]
    implicit: bool = False
    damps: bool = False
    levels: Levels | None = None
    # In an equation of second order, a difference in time that the term acts on.
    rate: str | None = None


@dataclass(frozen=True)
class Model:
    # Where each field lies in the cell.
    offsets: dict[str, tuple[Rational, ...]]
    terms: list[Term]
    mass: Operator = IDENTITY
    # The fields that lie half a step later in time.
    late: tuple[str, ...] = ()

    def value(self, name: str, level: int) -> Value:
        return Value(name, level + HALF * (name in self.late), self.offsets[name])

    def mean(self, name: str, levels: Levels) -> Expression:
        return total(weight * self.value(name, level) for level, weight in levels.items())

    def entries(self, row: str) -> list[tuple[Term, str, Operator]]:
        return [(term, key[1], entry) for term in self.terms for key, entry in term.entries.items() if key[0] == row]


def pde(model: Model, method: str) -> tuple[Equation, ...]:
    return tuple(
        Equation(
            model.mass.derivatives(row, 2 if method == "wave" else 1),
            total(entry.derivatives(column, bool(term.rate)) for term, column, entry in model.entries(row)),
        )
        for row in model.offsets
    )


def with_levels(term: Term, method: str, random: Random) -> Term:
    if term.levels:
        return term
    if method == "leapfrog" and term.damps and not term.implicit and random.random() < LAG_CHANCE:
        return replace(term, levels=LAGGED)
    return replace(term, levels=random.choice(LEVELS[method][term.implicit]))


def time_difference(model: Model, row: str, method: str) -> Expression:
    if method == "bdf2":
        return model.mass.apply(model.mean(row, {1: 3, 0: -4, -1: 1})) * HALF * DT**-1
    name = {"leapfrog": "D0t", "wave": "Dtt"}.get(method, "Dpt")
    return Difference(name, model.mass.apply(model.value(row, 0)))


def multistep_equation(model: Model, row: str, method: str) -> Equation:
    order = list(model.offsets)
    right: Expression = ZERO
    for term, column, entry in model.entries(row):
        is_updated = method == "sequential" and not term.implicit and order.index(column) < order.index(row)
        if term.rate:
            right += entry.apply(Difference(term.rate, model.value(column, 0)))
        else:
            right += entry.apply(model.mean(column, NEW if is_updated else term.levels or OLD))
    return Equation(time_difference(model, row, method), right)


def runge_kutta_equations(model: Model, shares: list[Fraction]) -> list[Equation]:
    """Those of the stages, and last those of the unknowns."""
    equations = []
    start = before = {name: model.value(name, 0) for name in model.offsets}
    for count, share in enumerate(shares, 1):
        stage = {name: Value(f"{name}{count}", None, offsets) for name, offsets in model.offsets.items()}
        after = stage if count < len(shares) else {name: model.value(name, 1) for name in model.offsets}
        for row in model.offsets:
            slope: Expression = ZERO
            for term, column, entry in model.entries(row):
                weight = (term.levels or OLD).get(1, 0)
                mean = weight * after[column] + (1 - weight) * start[column]
                slope += entry.apply(mean if term.implicit else before[column])
            equations.append(Equation(model.mass.apply(after[row]), model.mass.apply(start[row]) + share * DT * slope))
        before = after
    return equations


def discretised(model: Model, method: str, random: Random) -> tuple[tuple[Equation, ...], tuple[Equation, ...]]:
    """The stages, and the equations of the unknowns."""
    model = replace(model, terms=[with_levels(term, method, random) for term in model.terms])
    if method not in STAGE_SHARES:
        return (), tuple(multistep_equation(model, row, method) for row in model.offsets)
    equations = runge_kutta_equations(model, STAGE_SHARES[method])
    return tuple(equations[: -len(model.offsets)]), tuple(equations[-len(model.offsets) :])
