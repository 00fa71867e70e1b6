"""Random schemes of the kinds that textbooks have, in five families. Those for systems are in systems.py."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from random import Random

import systems
from draft import Draft, scalar
from expression import DT, DX, DY, HALF, IMAGINARY, Operand, Value, total
from methods import OLD, Levels, Model, Term
from operators import IDENTITY, Operator, derivative, first, laplacian, second, smoothing
from scheme import Equation, Range, Scheme

PLANE_CHANCE = 0.12


def advection_beside_diffusion(draft: Draft) -> Scheme:
    draft.maybe_plane(PLANE_CHANCE)
    terms = [draft.diffusion(draft.leading("b", 2), draft.chance(0.4))]
    terms.append(draft.advection(draft.coefficient("a", signed=True), draft.chance(0.3)))
    if draft.chance(0.3):
        terms.append(draft.reaction())
    is_compact = draft.axes == 1 and draft.chance(0.15)
    return draft.scalar_scheme(terms, smoothing(Fraction(1, draft.random.choice([6, 12]))) if is_compact else IDENTITY)


def beside_schrodinger(draft: Draft) -> Scheme:
    draft.maybe_plane(PLANE_CHANCE / 2)
    terms = [scalar(laplacian(draft.axes) * (IMAGINARY * draft.leading("b", 2, signed=True)), draft.chance(0.65))]
    if draft.chance(0.8):
        terms.append(draft.advection(draft.coefficient("a", signed=True), draft.chance(0.4)))
    if len(terms) == 1 or draft.chance(0.2):
        potential = IDENTITY * (IMAGINARY * draft.coefficient("q", signed=True))
        terms.append(draft.reaction() if draft.chance(0.5) else scalar(potential, draft.chance(0.5)))
    return draft.scalar_scheme(terms)


def beside_high_derivative(draft: Draft) -> Scheme:
    order = draft.pick({3: 3, 4: 3, 5: 1})
    terms = [draft.higher(order, draft.leading("c", order, signed=order != 4), draft.chance(0.5))]
    lower = draft.random.sample([1, 2, 2, order - 1], draft.pick({1: 3, 2: 1}))
    for k in sorted(set(lower)):
        size = draft.coefficient("abeg"[k - 1], signed=k % 2 == 1 or order == 4)
        terms.append(draft.higher(k, size, draft.chance(0.4)))
    return draft.scalar_scheme(terms)


def advection_with_reaction(draft: Draft) -> Scheme:
    draft.maybe_plane(PLANE_CHANCE)
    speed = draft.leading("a", 1, signed=True)
    if draft.axes == 2 or draft.chance(0.6):
        mass = smoothing(Fraction(1, draft.random.choice([4, 6]))) if draft.chance(0.2) else IDENTITY
        return draft.scalar_scheme([draft.advection(speed, draft.chance(0.3)), draft.reaction()], mass)
    friedrichs_or_wendroff = draft.random.choice([DX**2 * DT**-1, speed * speed * DT])
    viscosity = (second() * (HALF * friedrichs_or_wendroff)).vanishing()
    return draft.scalar_scheme([scalar(first("0") * -speed), scalar(viscosity), draft.reaction()], method="euler")


def damped_wave(draft: Draft) -> Scheme:
    draft.maybe_plane(PLANE_CHANCE)
    is_beam = draft.axes == 1 and draft.chance(0.3)
    speed = draft.leading("c", 2 if is_beam else 1)
    stiffness = derivative(4) * -1 if is_beam else laplacian(draft.axes)
    terms = [scalar(stiffness * (speed * speed), draft.chance(0.3))]
    if draft.chance(0.75):
        terms.append(draft.friction(IDENTITY * -draft.coefficient("k", signed=draft.chance(0.3))))
    if len(terms) == 1 or draft.chance(0.3):
        lower = second() if is_beam else draft.random.choice([IDENTITY * -1, first(draft.style())])
        terms.append(scalar(lower * draft.coefficient("q", signed=True), draft.chance(0.3)))
    return draft.scalar_scheme(terms, method="wave")


def stiff_terms(draft: Draft) -> Scheme:
    """dt is like dx, or like dx^2 beside a fourth derivative."""
    draft.maybe_plane(PLANE_CHANCE / 2)
    terms = []
    order = draft.pick({2: 4, 3: 1, 4: 3}) if draft.axes == 1 else 2
    if draft.chance(0.6):
        terms.append(draft.advection(draft.leading("a", 1, signed=True), draft.chance(0.25)))
    else:
        draft.ratio(draft.pick({1: 2, 2: 1}) if order > 2 else 1)
    size = draft.coefficient("b", signed=order == 3)
    implicit = draft.chance(0.93)
    terms.append(draft.diffusion(size, implicit) if order == 2 else draft.higher(order, size, implicit))
    if order > 2 and draft.chance(0.6):
        terms.append(draft.diffusion(draft.coefficient("e", signed=order == 4), draft.chance(0.5)))
    if draft.chance(0.3):
        terms.append(draft.reaction())
    return draft.scalar_scheme(terms)


def regularised(draft: Draft) -> Scheme:
    """With u_txx."""
    draft.ratio(1)
    orders = sorted(draft.random.sample([1, 1, 2, 3, 3, 4], draft.pick({1: 1, 2: 1})))
    terms = [
        draft.higher(k, draft.coefficient("abcg"[k - 1], signed=k % 2 == 1), draft.chance(0.9 if k == 4 else 0.3))
        for k in dict.fromkeys(orders)
    ]
    return draft.scalar_scheme(terms, IDENTITY - second() * draft.coefficient("e"))


def stiff_wave(draft: Draft) -> Scheme:
    """Viscous damping, bending, or rotary inertia, with dt like dx."""
    speed = draft.leading("c", 1)
    terms = [scalar(second() * (speed * speed), draft.chance(0.3))]
    kind = draft.pick({"viscous": 2, "bending": 1, "inertia": 2})
    if kind == "viscous":
        terms.append(draft.friction(second() * draft.coefficient("k")))
    elif kind == "bending" or draft.chance(0.7):
        terms.append(scalar(derivative(4) * -draft.coefficient("b"), draft.chance(0.9 if kind == "bending" else 0.3)))
    mass = IDENTITY - second() * draft.coefficient("e") if kind == "inertia" else IDENTITY
    return draft.scalar_scheme(terms, mass, "wave")


def vorticity_terms(draft: Draft, vorticity: Operator) -> list[Term]:
    order = draft.pick({1: 1, 2: 2})
    terms = []
    if order == 1 or draft.chance(0.5):
        speed = draft.leading("a", 1, signed=True) if order == 1 else draft.coefficient("a", signed=True)
        terms.append(draft.advection(speed, draft.chance(0.3)))
    if order == 2 or draft.chance(0.5):
        size = draft.leading("b", 2) if order == 2 else draft.coefficient("b")
        terms.append(draft.diffusion(size, draft.chance(0.4 if order == 2 else 0.9)))
    if draft.chance(0.25):
        terms.append(draft.reaction())
    return [replace(term, entries={("u", "u"): term.entries["u", "u"] @ vorticity}) for term in terms]


def stream_function(draft: Draft) -> Scheme:
    """The unknown enters only through its differences. A centred first difference is singular at theta = pi too."""
    draft.maybe_plane(0.3)
    vorticity = laplacian(2) if draft.axes == 2 else draft.pick({second(): 8, first("p"): 2, first("0"): 0.5})
    terms = vorticity_terms(draft, vorticity)
    if draft.axes == 2 and draft.chance(0.3):
        terms.append(scalar(second() * -draft.coefficient("q"), draft.chance(0.5), damps=True))
    return replace(draft.scalar_scheme(terms, vorticity), potential=True)


def stream_function_stage(draft: Draft) -> Scheme:
    """The unknown is the vorticity, and one term reads it back from a stream function."""
    draft.maybe_plane(0.3)
    lap = laplacian(draft.axes)
    first_term, *others = vorticity_terms(draft, IDENTITY)
    stream = Value("psi", None, (0,) * draft.axes)
    operator = first_term.entries["u", "u"]
    recovered = Operator(lambda _: operator.apply(lap.apply(stream)), operator.limit)
    scheme = draft.scalar_scheme([Term({("u", "u"): recovered}, levels=OLD), *others], method="euler")
    stage = Equation(lap.apply(stream), Value("u", 0, stream.offsets))
    return replace(scheme, stages=(stage,), potential=True)


def projection(draft: Draft) -> Scheme:
    """Stokes or Oseen flow with a pressure as a stage. The pressure of a smooth solution is constant."""
    draft.axes = 2
    is_staggered = draft.chance(0.6)
    to_centre, to_face = ("p", "m") if is_staggered else ("0", "0")
    back = -HALF if is_staggered else 0
    terms = [systems.on_each("uv", term) for term in vorticity_terms(draft, IDENTITY)]
    model = Model({"u": (back, 0), "v": (0, back)}, terms)
    scheme = draft.scheme(model, "euler")
    pressure = Value("p", None, (0, 0))
    divergence = total(first(to_centre, axis).apply(model.value(name, 0)) for name, axis in ("ux", "vy"))
    equations = tuple(
        Equation(equation.left, equation.right - first(to_face, axis).apply(pressure))
        for equation, axis in zip(scheme.equations, "xy", strict=True)
    )
    stage = Equation(laplacian(2).apply(pressure), divergence * DT**-1)
    return replace(scheme, stages=(stage,), equations=equations, potential=True)


def convection_diffusion(draft: Draft) -> Scheme:
    speed = draft.number("nu", "a", 1, signed=True)
    terms = [draft.advection(speed, draft.chance(0.2)), draft.diffusion(draft.number("mu", "b", 2), draft.chance(0.35))]
    if draft.chance(0.15):
        wendroff = scalar((second() * (HALF * speed**2 * DT)).vanishing())
        return draft.scalar_scheme([scalar(first("0") * -speed), wendroff, terms[1]], method="euler")
    return draft.scalar_scheme(terms)


def theta_method(draft: Draft) -> Scheme:
    weight = draft.param("w", draft.pick({Range.UNIT: 4, Range.ANY: 1}))
    kind = draft.pick({"diffusion": 3, "advection": 2, "fourth": 1, "wave": 2})
    levels: Levels = {1: weight, 0: 1 - weight}
    if kind == "wave":
        term = scalar(second() * draft.number("nu", "c", 1) ** 2)
        levels = {1: weight, 0: 1 - 2 * weight, -1: weight}
    elif kind == "advection":
        term = draft.advection(draft.number("nu", "a", 1, signed=True), implicit=True)
    else:
        order = 2 if kind == "diffusion" else 4
        term = draft.higher(order, draft.number("mu", "b", order), implicit=True)
    terms = [replace(term, levels=levels), *([draft.reaction()] if draft.chance(0.25) else [])]
    return draft.scalar_scheme(terms, method="wave" if kind == "wave" else "euler")


def plane_advection(draft: Draft) -> Scheme:
    draft.axes = 2
    a, b = draft.number("nx", "a", 1, signed=True), draft.number("ny", "b", 1, signed=True, step="dy")
    kind = draft.pick({"lines": 5, "friedrichs": 1, "wendroff": 1, "corner": 1})
    style = {"lines": draft.pick({"0": 1, "m": 1}), "corner": "m"}.get(kind, "0")
    term = scalar(first(style) * -a + first(style, "y") * -b, kind == "lines" and draft.chance(0.2))
    if kind == "lines":
        return draft.scalar_scheme([term], method=draft.pick({"euler": 3, "leapfrog": 3 * (style == "0"), "rk3": 0.5}))
    corner = (first(style) @ first(style, "y")) * (a * b * DT)
    corrections = {
        "friedrichs": (second() * DX**2 + second("y") * DY**2) * (Fraction(1, 4) * DT**-1),
        "wendroff": (second() * a**2 + second("y") * b**2) * (HALF * DT) + corner,
        "corner": corner,
    }
    return draft.scalar_scheme([term, scalar(corrections[kind].vanishing())], method="euler")


def plane_diffusion(draft: Draft) -> Scheme:
    draft.axes = 2
    is_wave = draft.chance(0.35)
    order = 1 if is_wave else 2
    names = ("nx", "ny") if is_wave else ("mx", "my")
    sizes: list[Operand] = [
        draft.number(name, param, order, step="d" + axis) ** (3 - order)
        for name, param, axis in zip(names, "ab", "xy", strict=True)
    ]
    terms = [scalar(second(axis) * size, draft.chance(0.25), True) for axis, size in zip("xy", sizes, strict=True)]
    if draft.chance(0.4):
        terms.append(draft.friction(IDENTITY * -draft.literal()) if is_wave else draft.reaction())
    return draft.scalar_scheme(terms, method="wave" if is_wave else None)


# How often each kind is drawn within its family.
FAMILIES: dict[str, dict[Callable[[Draft], Scheme], float]] = {
    "slow terms": {
        advection_beside_diffusion: 3,
        beside_schrodinger: 3,
        beside_high_derivative: 3,
        advection_with_reaction: 2,
        damped_wave: 3,
    },
    "growing groups": {stiff_terms: 5, regularised: 3, stiff_wave: 2},
    "systems": {
        systems.acoustics: 4,
        systems.triangular: 3,
        systems.rotating: 1.5,
        systems.relaxation: 2,
        systems.coupled_diffusion: 2,
        systems.velocity_form: 3,
        systems.plane_acoustics: 0.3,
    },
    "potentials": {stream_function: 6, stream_function_stage: 2, projection: 1.5},
    "two numbers": {convection_diffusion: 4, theta_method: 3, plane_advection: 1.5, plane_diffusion: 1.5},
}


def draw(family: str, random: Random) -> Scheme:
    draft = Draft(random)
    return draft.pick(FAMILIES[family])(draft)
