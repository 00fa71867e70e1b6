"""The description of a scheme, and its text in the scheme language."""

from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

from expression import DT, Expression, Symbol, text

# A value for each number and param.
Point = dict[str, Fraction]


class Range(Enum):
    """What a file assumes of a param."""

    ANY = ""
    POSITIVE = "{} > 0"
    NEGATIVE = "{} < 0"
    UNIT = "0 <= {} <= 1"

    def admits(self, value: Fraction) -> bool:
        tests = {Range.ANY: True, Range.POSITIVE: value > 0, Range.NEGATIVE: value < 0, Range.UNIT: 0 <= value <= 1}
        return tests[self]


@dataclass(frozen=True)
class Number:
    """name = param*dt/step^order. The first number of a scheme sets dt, and any other sets its param."""

    name: str
    param: str | None
    order: int
    step: str = "dx"

    @property
    def formula(self) -> Expression:
        group = DT * Symbol(self.step, -self.order)
        return Symbol(self.param) * group if self.param else group


@dataclass(frozen=True)
class Equation:
    left: Expression
    right: Expression

    def __str__(self) -> str:
        return f"{text(self.left)} = {text(self.right)}"


@dataclass(frozen=True)
class Scheme:
    axes: int
    unknowns: tuple[str, ...]
    params: dict[str, Range]
    numbers: tuple[Number, ...]
    pde: tuple[Equation, ...]
    equations: tuple[Equation, ...]
    stages: tuple[Equation, ...] = ()
    # The powers may grow like n, as the PDE is of second order in time.
    allowance: bool = False
    # Time derivatives of other unknowns, which are measured in units of 1/dt.
    velocities: tuple[str, ...] = ()
    # The constant wave is left out.
    potential: bool = False

    @property
    def ranges(self) -> dict[str, Range]:
        """Of the numbers and params. A number has the sign of its param."""
        signs = {number.name: self.params[number.param] if number.param else Range.POSITIVE for number in self.numbers}
        return signs | self.params

    @property
    def text(self) -> str:
        assumptions = [kind.value.format(name) for name, kind in self.params.items() if kind.value]
        if self.axes == 2 and all(number.step != "dy" for number in self.numbers):
            assumptions.append("dy = dx")
        statements = [
            ("unknown", ", ".join(self.unknowns)),
            ("param", ", ".join(self.params)),
            ("number", ", ".join(f"{number.name} = {text(number.formula)}" for number in self.numbers)),
            ("assume", ", ".join(assumptions)),
            ("pde", ", ".join(map(str, self.pde))),
            *(("stage", str(stage)) for stage in self.stages),
            *(("scheme", str(equation)) for equation in self.equations),
        ]
        return "".join(f"{keyword:8}{body}\n" for keyword, body in statements if body)
