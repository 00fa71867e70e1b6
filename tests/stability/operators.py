"""Linear operators in space, each with its differences and with the derivatives that those tend to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from expression import HALF, Difference, Expression, Operand, Symbol, total


@dataclass(frozen=True)
class Operator:
    apply: Callable[[Expression], Expression]
    # Each entry is a weight and the axes of a derivative, as "xxy".
    limit: tuple[tuple[Operand, str], ...]

    def __add__(self, other: Operator) -> Operator:
        return Operator(lambda operand: self.apply(operand) + other.apply(operand), self.limit + other.limit)

    def __sub__(self, other: Operator) -> Operator:
        return self + other * -1

    def __mul__(self, factor: Operand) -> Operator:
        limit = tuple((factor * weight, axes) for weight, axes in self.limit)
        return Operator(lambda operand: factor * self.apply(operand), limit)

    def __matmul__(self, inner: Operator) -> Operator:
        limit = tuple((weight * other, axes + more) for weight, axes in self.limit for other, more in inner.limit)
        return Operator(lambda operand: self.apply(inner.apply(operand)), limit)

    def vanishing(self) -> Operator:
        """For a term that leaves nothing in the PDE, as artificial viscosity does."""
        return Operator(self.apply, ())

    def derivatives(self, field: str, in_time: int = 0) -> Expression:
        """Its limit, applied to a time derivative of the field."""
        suffixes = ["t" * in_time + "".join(sorted(axes)) for _, axes in self.limit]
        symbols = [Symbol(f"{field}_{suffix}" if suffix else field) for suffix in suffixes]
        return total(weight * symbol for (weight, _), symbol in zip(self.limit, symbols, strict=True))


IDENTITY = Operator(lambda operand: operand, ((1, ""),))


def difference(name: str) -> Operator:
    axis = name[2]
    return Operator(lambda operand: Difference(name, operand), ((1, axis * name.count(axis)),))


def second(axis: str = "x") -> Operator:
    return difference(f"D{axis}{axis}")


def smoothing(weight: Operand, axis: str = "x") -> Operator:
    """1 + weight*dx^2*Dxx."""
    return IDENTITY + (second(axis) * (weight * Symbol("d" + axis, 2))).vanishing()


def first(style: str, axis: str = "x") -> Operator:
    """The style is that of Dpx, Dmx or D0x; "4" for central of fourth order; or "2" for backward of second order."""
    if style == "4":
        return first("0", axis) @ smoothing(Fraction(-1, 6), axis)
    if style == "2":
        backward = first("m", axis)
        return backward @ (IDENTITY + (backward * (HALF * Symbol("d" + axis))).vanishing())
    return difference(f"D{style}{axis}")


def derivative(order: int, style: str = "0") -> Operator:
    """Along x, with at most one first difference."""
    factors = [first(style)] * (order % 2) + [second()] * (order // 2)
    return reduce(Operator.__matmul__, factors, IDENTITY)


def laplacian(axes: int) -> Operator:
    return second("x") if axes == 1 else second("x") + second("y")
