"""What Courant's report claims: for which values of the free quantities a scheme is stable.

Formulas are evaluated with many digits, and two sides that agree in nearly half of them are equal. The values tried are
fractions with small denominators, so that tells an end of the region from the points beside it.
"""

import ast
import operator
import re
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

from scheme import Point

DIGITS = 60
TOLERANCE = Decimal("1e-24")
# Only rational ends are tested, so the others need not be exact.
FRACTION = re.compile(r"-?\d+(/\d+)?")
ARITHMETIC: dict[type, Callable[..., Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "sqrt": lambda value: Decimal(0) if abs(value) < TOLERANCE**2 else value.sqrt(),
}
# The signs of left - right that satisfy each comparison.
SIGNS = {ast.Lt: {-1}, ast.LtE: {-1, 0}, ast.Eq: {0}, ast.NotEq: {-1, 1}, ast.GtE: {0, 1}, ast.Gt: {1}}


class UnreadableError(Exception):
    """The report has a name or a function that the test does not know."""


def parsed(formula: str) -> ast.expr:
    try:
        return ast.parse(formula.replace("^", "**"), mode="eval").body
    except SyntaxError:
        raise UnreadableError(f"cannot read {formula}") from None


def value_of(node: ast.expr, known: dict[str, Decimal]) -> Decimal:
    if isinstance(node, ast.Constant):
        return Decimal(str(node.value))
    if isinstance(node, ast.Name) and node.id in known:
        return known[node.id]
    if isinstance(node, ast.UnaryOp) and type(node.op) in ARITHMETIC:
        return ARITHMETIC[type(node.op)](value_of(node.operand, known))
    if isinstance(node, ast.BinOp) and type(node.op) in ARITHMETIC:
        return ARITHMETIC[type(node.op)](value_of(node.left, known), value_of(node.right, known))
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS:
        return FUNCTIONS[node.func.id](*(value_of(argument, known) for argument in node.args))
    raise UnreadableError(f"cannot evaluate {ast.unparse(node)}")


def compares(left: ast.expr, relation: ast.cmpop, right: ast.expr, known: dict[str, Decimal]) -> bool | None:
    try:
        gap = value_of(left, known) - value_of(right, known)
    except ArithmeticError:
        return None
    return (gap > TOLERANCE) - (gap < -TOLERANCE) in SIGNS[type(relation)]


def truth_of(node: ast.expr, known: dict[str, Decimal]) -> bool | None:
    """None where it depends on something undefined, such as a division by zero."""
    if isinstance(node, ast.Constant):
        return bool(node.value)
    if isinstance(node, ast.Compare):
        links = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        parts, decisive = [compares(*link, known) for link in links], False
    elif isinstance(node, ast.BoolOp):
        parts, decisive = [truth_of(part, known) for part in node.values], isinstance(node.op, ast.Or)
    else:
        raise UnreadableError(f"{ast.unparse(node)} is no condition")
    if decisive in parts:
        return decisive
    return None if None in parts else not decisive


def interval_formula(name: str, interval: dict[str, Any]) -> str:
    clauses = []
    for side, relation in (("lo", ">"), ("hi", "<")):
        if interval[side] is not None:
            exact = interval.get(f"{side}_exact") or ""
            end = exact if FRACTION.fullmatch(exact) else repr(interval[side])
            clauses.append(f"{name} {relation}{'=' if interval[f'{side}_closed'] else ''} {end}")
    return " and ".join(clauses) or "1"


def region_formula(stability: dict[str, Any]) -> str | None:
    if stability["verdict"] != "conditional":
        return {"stable": "1", "unstable": "0"}.get(stability["verdict"])
    if "stable" in stability:
        return " or ".join(interval_formula(stability["free"][0], one) for one in stability["stable"]) or "0"
    return stability.get("condition")


class Claim:
    def __init__(self, stability: dict[str, Any]) -> None:
        self.verdict: str = stability["verdict"]
        self.certainty: str = "undecided" if self.verdict == "undecided" else stability["certainty"]
        self.free: list[str] = stability.get("free", [])
        # The finite ends of the intervals, if the report has any.
        self.ends: list[float] = [
            one[side] for one in stability.get("stable", []) for side in ("lo", "hi") if one[side]
        ]
        self.formula = region_formula(stability)
        self.tree = parsed(self.formula) if self.formula else None

    def __str__(self) -> str:
        region = f" for {self.formula}" if self.verdict == "conditional" and self.formula else ""
        return f"{self.verdict}{region} ({self.certainty})"

    def holds(self, point: Point) -> bool | None:
        """Whether it calls the scheme stable there, or None if it does not say."""
        if self.tree is None:
            return None
        with localcontext() as context:
            context.prec = DIGITS
            return truth_of(self.tree, {name: decimal(point[name]) for name in self.free})


def decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator
