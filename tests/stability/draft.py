"""The random choices that all families of schemes make: coefficients, numbers, and common terms."""

from fractions import Fraction
from random import Random
from typing import TypeVar

from expression import Operand, Symbol
from methods import Model, Term, discretised, pde
from operators import IDENTITY, Operator, derivative, first, laplacian
from scheme import Number, Range, Scheme

T = TypeVar("T")

LITERALS = [Fraction(text) for text in ("1", "1", "1", "2", "3", "1/2", "1/4", "3/2", "1/10")]
PARAM_CHANCE = 0.5
# Past this many params, coefficients are literals.
MOST_PARAMS = 3
SCALAR_METHODS = {"euler": 8, "leapfrog": 4, "ab2": 2, "ab3": 0.5, "bdf2": 2, "rk2": 1.5, "rk3": 1.5}


def scalar(operator: Operator, implicit: bool = False, damps: bool = False, rate: str | None = None) -> Term:
    return Term({("u", "u"): operator}, implicit, damps, rate=rate)


class Draft:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.params: dict[str, Range] = {}
        self.numbers: list[Number] = []
        self.axes = 1

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, weights: dict[T, float]) -> T:
        return self.random.choices(list(weights), list(weights.values()))[0]

    def maybe_plane(self, probability: float) -> None:
        self.axes = 2 if self.chance(probability) else 1

    def param(self, name: str, kind: Range) -> Symbol:
        self.params[name] = kind
        return Symbol(name)

    def sign_range(self, signed: bool) -> Range:
        """`signed` is for a speed and its like. Other coefficients are mostly positive."""
        if signed:
            return self.pick({Range.POSITIVE: 4, Range.ANY: 4, Range.NEGATIVE: 1})
        return self.pick({Range.POSITIVE: 6, Range.ANY: 1})

    def literal(self, signed: bool = False) -> Fraction:
        return self.random.choice(LITERALS) * (-1 if signed and self.chance(1 / 3) else 1)

    def coefficient(self, name: str, signed: bool = False) -> Operand:
        if name not in self.params and len(self.params) < MOST_PARAMS and self.chance(PARAM_CHANCE):
            return self.param(name, self.sign_range(signed))
        return self.literal(signed)

    def number(self, name: str, param: str, order: int, signed: bool = False, step: str = "dx") -> Symbol:
        self.numbers.append(Number(name, param, order, step))
        return self.param(param, self.sign_range(signed))

    def ratio(self, order: int) -> None:
        """Ties dt to a power of dx, by a number that has no param."""
        self.numbers.append(Number("lam", None, order))

    def leading(self, param: str, order: int, signed: bool = False) -> Operand:
        """The coefficient of the term that ties dt to dx^order."""
        if self.chance(2 / 3):
            return self.number({1: "nu", 2: "mu"}.get(order, "r"), param, order, signed)
        self.ratio(order)
        return self.literal(signed)

    def style(self) -> str:
        return self.pick({"0": 10, "m": 6, "p": 2, "4": 1, "2": 1})

    def gradient(self, style: str) -> Operator:
        """A first derivative along a fixed direction."""
        return first(style) if self.axes == 1 else first(style) + first(style, "y") * self.literal()

    def advection(self, speed: Operand, implicit: bool) -> Term:
        style = self.style()
        return scalar(self.gradient(style) * -speed, implicit, damps=style not in "04")

    def diffusion(self, size: Operand, implicit: bool) -> Term:
        return scalar(laplacian(self.axes) * size, implicit, damps=True)

    def reaction(self) -> Term:
        return scalar(IDENTITY * -self.coefficient("k", signed=True), self.chance(1 / 2), damps=True)

    def higher(self, order: int, size: Operand, implicit: bool) -> Term:
        """A derivative along x. An even one damps if the size is positive."""
        style = self.pick({"0": 6, "m": 1, "p": 1})
        sign = -1 if order % 4 in (0, 1) else 1
        return scalar(derivative(order, style) * (sign * size), implicit, damps=order % 2 == 0 or style != "0")

    def friction(self, operator: Operator) -> Term:
        """A term in u_t, for an equation of second order."""
        return scalar(operator, rate=self.pick({"D0t": 3, "Dmt": 2, "Dpt": 1}))

    def scheme(self, model: Model, method: str) -> Scheme:
        stages, equations = discretised(model, method, self.random)
        declared = (self.axes, tuple(model.offsets), self.params, tuple(self.numbers))
        return Scheme(*declared, pde(model, method), equations, stages, allowance=method == "wave")

    def scalar_scheme(self, terms: list[Term], mass: Operator = IDENTITY, method: str | None = None) -> Scheme:
        return self.scheme(Model({"u": (0,) * self.axes}, terms, mass), method or self.pick(SCALAR_METHODS))
