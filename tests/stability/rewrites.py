"""Other ways to write a scheme, which must not change its verdict. Each gives None where it does not apply."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

from expression import (
    DT,
    Difference,
    Expression,
    Operand,
    Symbol,
    Value,
    children,
    rebuilt,
    shifted,
    total,
    values,
)
from scheme import Equation, Scheme

Change = Callable[[Expression], Expression]
FACTORS: list[Operand] = [DT, DT, -3, Fraction(2, 7)]


def changed(equations: tuple[Equation, ...], change: Change) -> tuple[Equation, ...]:
    return tuple(Equation(rebuilt(one.left, change), rebuilt(one.right, change)) for one in equations)


def written_out(node: Expression) -> Expression:
    """A difference in time as a sum over levels."""
    if not isinstance(node, Difference) or node.axis != "t":
        return node
    return total(share * shifted(node.operand, "t", level) for level, share in node.stencil.items()) * node.divisor


def known_parts(node: Expression) -> Iterator[Expression]:
    """The differences and grid values that read only old levels."""
    is_known = all(value.level is not None and value.level <= 0 for value in values(node))
    if is_known and isinstance(node, Difference | Value):
        yield node
    for child in children(node):
        yield from known_parts(child)


def through_stage(scheme: Scheme, random: Random) -> Scheme | None:
    equations = changed(scheme.equations, written_out)
    parts = [part for one in equations for part in known_parts(one.left - one.right)]
    parts = [part for part in parts if isinstance(part, Difference)] or parts
    if not parts:
        return None
    chosen = random.choice(parts)
    stage = Value("s", None, (0,) * scheme.axes)
    equations = changed(equations, lambda part: stage if part == chosen else part)
    return replace(scheme, stages=(*scheme.stages, Equation(stage, chosen)), equations=equations)


def old_level_as_unknown(scheme: Scheme, random: Random) -> Scheme | None:
    equations = changed(scheme.equations, written_out)
    older = [value for one in equations for value in values(one.left - one.right) if value.level == -1]
    if not older:
        return None
    kept = random.choice(older)

    def renamed(part: Expression) -> Expression:
        if isinstance(part, Value) and part.field == kept.field and part.level is not None and part.level < 0:
            return Value("old", part.level + 1, part.offsets)
        return part

    copy = Equation(Value("old", 1, kept.offsets), Value(kept.field, 0, kept.offsets))
    return replace(
        scheme,
        unknowns=(*scheme.unknowns, "old"),
        pde=(*scheme.pde, Equation(Symbol("old"), Symbol(kept.field))),
        equations=(*changed(equations, renamed), copy),
    )


def with_integral(scheme: Scheme, _: Random) -> Scheme | None:
    read = [value for one in scheme.equations for value in values(one.left - one.right)]
    offsets = next(value.offsets for value in read if value.field == "u")
    integral = Equation(Difference("Dpt", Value("acc", 0, offsets)), Value("u", 0, offsets))
    return replace(
        scheme,
        unknowns=(*scheme.unknowns, "acc"),
        pde=(*scheme.pde, Equation(Symbol("acc_t"), Symbol("u"))),
        equations=(*scheme.equations, integral),
    )


def multiplied(scheme: Scheme, random: Random) -> Scheme | None:
    factor = random.choice(FACTORS)
    chosen = random.choice(scheme.equations)
    scaled = Equation(factor * chosen.left, factor * chosen.right)
    return replace(scheme, equations=tuple(scaled if one is chosen else one for one in scheme.equations))


def reordered(scheme: Scheme, _: Random) -> Scheme | None:
    if len(scheme.unknowns) == 1:
        return None
    return replace(scheme, unknowns=scheme.unknowns[::-1], pde=scheme.pde[::-1], equations=scheme.equations[::-1])


# How often each is drawn, among those that apply.
REWRITES: dict[Callable[[Scheme, Random], Scheme | None], int] = {
    through_stage: 2,
    old_level_as_unknown: 5,
    with_integral: 2,
    multiplied: 1,
    reordered: 3,
}


def rewritten(scheme: Scheme, random: Random) -> tuple[str, Scheme]:
    """The name of a rewrite, and its result."""
    while True:
        (rewrite,) = random.choices(list(REWRITES), list(REWRITES.values()))
        if result := rewrite(scheme, random):
            return rewrite.__name__.replace("_", " "), result
