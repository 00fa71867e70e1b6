"""Linear formulas in grid values, as trees that can be written in the scheme language and also multiplied out.

The two uses share nothing but the tree: the text names each difference operator, and the expansion applies its stencil.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

AXES = "txy"
HALF = Fraction(1, 2)
Rational = Fraction | int
# The weight at each offset, by the letter after the D.
FIRST_DIFFERENCES: dict[str, dict[int, Rational]] = {"p": {1: 1, 0: -1}, "m": {0: 1, -1: -1}, "0": {1: HALF, -1: -HALF}}
SECOND_DIFFERENCE: dict[int, Rational] = {1: 1, 0: -2, -1: 1}


class Expression:
    def __add__(self, other: Operand) -> Expression:
        return total([self, other])

    def __radd__(self, other: Rational) -> Expression:
        return total([other, self])

    def __sub__(self, other: Operand) -> Expression:
        return self + -1 * other

    def __rsub__(self, other: Rational) -> Expression:
        return other + -self

    def __neg__(self) -> Expression:
        return -1 * self

    def __mul__(self, other: Operand) -> Expression:
        return product([self, other])

    def __rmul__(self, other: Rational) -> Expression:
        return product([other, self])


Operand = Expression | Rational


@dataclass(frozen=True)
class Symbol(Expression):
    """A power of a param, a step, I, or a derivative in a PDE."""

    name: str
    power: int = 1

    def __pow__(self, power: int) -> Symbol:
        return Symbol(self.name, self.power * power)


@dataclass(frozen=True)
class Value(Expression):
    """A field at a level, which is None for a stage, and at an offset along each axis of space."""

    field: str
    level: Rational | None
    offsets: tuple[Rational, ...]

    def shifted(self, axis: str, distance: Rational) -> Value:
        if axis == "t":
            assert self.level is not None, "a stage has no other level"
            return replace(self, level=self.level + distance)
        offsets = list(self.offsets)
        offsets[AXES.index(axis) - 1] += distance
        return replace(self, offsets=tuple(offsets))


@dataclass(frozen=True)
class Sum(Expression):
    terms: tuple[Expression, ...]


@dataclass(frozen=True)
class Product(Expression):
    weight: Fraction
    factors: tuple[Expression, ...]


@dataclass(frozen=True)
class Difference(Expression):
    """An operator such as Dpx or Dtt."""

    name: str
    operand: Expression

    @property
    def axis(self) -> str:
        return self.name[2]

    @property
    def stencil(self) -> dict[int, Rational]:
        return FIRST_DIFFERENCES.get(self.name[1], SECOND_DIFFERENCE)

    @property
    def divisor(self) -> Symbol:
        return Symbol("d" + self.axis, -1 if self.name[1] in FIRST_DIFFERENCES else -2)


ZERO = Sum(())
DT, DX, DY, IMAGINARY = Symbol("dt"), Symbol("dx"), Symbol("dy"), Symbol("I")


def total(operands: Iterable[Operand]) -> Expression:
    terms: list[Expression] = []
    for operand in operands:
        term = product([operand])
        terms.extend(term.terms if isinstance(term, Sum) else [term])
    return terms[0] if len(terms) == 1 else Sum(tuple(terms))


def product(operands: Iterable[Operand]) -> Expression:
    weight = Fraction(1)
    powers: dict[str, int] = defaultdict(int)
    others: list[Expression] = []
    for operand in operands:
        if not isinstance(operand, Expression):
            weight *= operand
            continue
        weight *= operand.weight if isinstance(operand, Product) else 1
        for factor in operand.factors if isinstance(operand, Product) else [operand]:
            if isinstance(factor, Symbol):
                powers[factor.name] += factor.power
            else:
                others.append(factor)
    factors = [*(Symbol(name, power) for name, power in powers.items() if power), *others]
    if weight == 0 or ZERO in others:
        return ZERO
    return factors[0] if weight == 1 and len(factors) == 1 else Product(weight, tuple(factors))


def children(node: Expression) -> tuple[Expression, ...]:
    if isinstance(node, Sum):
        return node.terms
    if isinstance(node, Product):
        return node.factors
    return (node.operand,) if isinstance(node, Difference) else ()


def nodes(node: Expression) -> Iterator[Expression]:
    yield node
    for child in children(node):
        yield from nodes(child)


def values(node: Expression) -> list[Value]:
    return [part for part in nodes(node) if isinstance(part, Value)]


def rebuilt(node: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """With `change` applied to every part, the innermost first."""
    parts = [rebuilt(child, change) for child in children(node)]
    if isinstance(node, Sum):
        return change(total(parts))
    if isinstance(node, Product):
        return change(product([node.weight, *parts]))
    return change(Difference(node.name, parts[0]) if isinstance(node, Difference) else node)


def shifted(node: Expression, axis: str, distance: Rational) -> Expression:
    return rebuilt(node, lambda part: part.shifted(axis, distance) if isinstance(part, Value) else part)


def index_text(letter: str, offset: Rational) -> str:
    return letter if offset == 0 else f"{letter}{'+' if offset > 0 else '-'}{abs(offset)}"


def product_text(node: Product) -> str:
    divisors = [factor for factor in node.factors if isinstance(factor, Symbol) and factor.power < 0]
    factors = [factor for factor in node.factors if factor not in divisors]
    above = [f"({text(factor)})" if isinstance(factor, Sum) else text(factor) for factor in factors]
    if abs(node.weight) != 1 or not above:
        above.insert(0, str(abs(node.weight)))
    below = "".join(f"/{text(divisor**-1)}" for divisor in divisors)
    return ("-" if node.weight < 0 else "") + "*".join(above) + below


def text(node: Expression) -> str:
    if isinstance(node, Symbol):
        if node.power < 0:
            return f"1/{text(node**-1)}"
        return node.name if node.power == 1 else f"{node.name}^{node.power}"
    if isinstance(node, Value):
        level = [] if node.level is None else [index_text("n", node.level)]
        indices = map(index_text, "ij"[-len(node.offsets) :], node.offsets)
        return f"{node.field}[{','.join([*level, *indices])}]"
    if isinstance(node, Difference):
        return f"{node.name}({text(node.operand)})"
    if isinstance(node, Product):
        return product_text(node)
    return " + ".join(map(text, children(node))).replace("+ -", "- ") or "0"


Monomial = tuple[tuple[str, int], ...]
Expansion = dict[tuple[Value | None, Monomial], Rational]


def monomial_product(first: Monomial, second: Monomial) -> Monomial:
    powers = dict(first)
    for name, power in second:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


def expansion_product(first: Expansion, second: Expansion) -> Expansion:
    result: Expansion = defaultdict(int)
    for (value, monomial), weight in first.items():
        for (other_value, other_monomial), other_weight in second.items():
            assert not (value and other_value), "the formula is not linear"
            result[value or other_value, monomial_product(monomial, other_monomial)] += weight * other_weight
    return result


def expanded(node: Expression) -> Expansion:
    """The weight of each grid value times each product of symbols."""
    if isinstance(node, Symbol):
        return {(None, ((node.name, node.power),)): 1}
    if isinstance(node, Value):
        return {(node, ()): 1}
    result: Expansion = defaultdict(int)
    if isinstance(node, Product):
        result[None, ()] = node.weight
        for factor in node.factors:
            result = expansion_product(result, expanded(factor))
    elif isinstance(node, Difference):
        for (value, monomial), weight in expansion_product(expanded(node.operand), expanded(node.divisor)).items():
            assert value, "a difference of a constant"
            for distance, share in node.stencil.items():
                result[value.shifted(node.axis, distance), monomial] += share * weight
    else:
        for term in children(node):
            for key, weight in expanded(term).items():
                result[key] += weight
    return {key: weight for key, weight in result.items() if weight}
