"""Random schemes for systems of two or three fields."""

from dataclasses import replace
from fractions import Fraction

from draft import Draft
from expression import DT, DX, HALF, Operand, Rational
from methods import Model, Term
from operators import IDENTITY, Operator, derivative, first, second
from scheme import Scheme

METHODS = {"euler": 4, "sequential": 3, "leapfrog": 1.5, "rk2": 0.5, "rk3": 1, "bdf2": 0.5, "ab2": 0.3}


def on_each(fields: str, term: Term) -> Term:
    """A scalar term in the equation of each field."""
    return replace(term, entries={(name, name): term.entries["u", "u"] for name in fields})


def diagonal(fields: str, operator: Operator, implicit: bool = False) -> Term:
    return Term({(name, name): operator for name in fields}, implicit, damps=True)


def collocated(fields: str) -> dict[str, tuple[Rational, ...]]:
    return dict.fromkeys(fields, (0,))


def wave_pair(draft: Draft, speed: Operand, method: str) -> Model:
    """u_t = -speed*v_x and v_t = -speed*u_x, on one grid or staggered, with any viscosity that the step needs."""
    implicit = method == "bdf2" or (method == "euler" and draft.chance(0.35))
    is_staggered = draft.chance(0.3 if method == "euler" else 0.65)
    to_u, to_v = ("m", "p") if is_staggered else ("0", "0")
    terms = [Term({("u", "v"): first(to_u) * -speed, ("v", "u"): first(to_v) * -speed}, implicit)]
    if method == "euler" and not implicit and draft.chance(0.9):
        friedrichs_wendroff_or_upwind = draft.random.choice([DX**2 * DT**-1, speed * speed * DT, speed * DX])
        terms.append(diagonal("uv", (second() * (HALF * friedrichs_wendroff_or_upwind)).vanishing()))
    late = ("v",) if method == "sequential" and draft.chance(0.4) else ()
    return Model({"u": (0,), "v": (HALF if is_staggered else 0,)}, terms, late=late)


def acoustics(draft: Draft) -> Scheme:
    method = draft.pick(METHODS)
    speed = draft.leading("c", 1, signed=draft.chance(0.3))
    model = wave_pair(draft, speed, method)
    extra = draft.pick({"none": 3, "friction": 3, "flow": 2, "viscosity": 1})
    if extra == "friction":
        fields = draft.random.choice(["u", "v", "uv"])
        model.terms.append(diagonal(fields, IDENTITY * -draft.coefficient("k"), draft.chance(0.5)))
    elif extra == "flow":
        flow = first(draft.pick({"0": 1, "m": 1})) * (-speed * draft.literal())
        model.terms.append(diagonal("uv", flow, model.terms[0].implicit))
    elif extra == "viscosity":
        model.terms.append(diagonal("u", second() * draft.coefficient("b"), implicit=True))
    return draft.scheme(model, method)


def triangular(draft: Draft) -> Scheme:
    """Each field drives the one before it. With equal speeds and a derivative between them, it is weakly hyperbolic."""
    fields = "uvw" if draft.chance(0.15) else "uv"
    speed = draft.leading("a", 1, signed=draft.chance(0.4))
    method = draft.pick({"euler": 5, "leapfrog": 2 * (len(fields) == 2), "rk3": 1})
    style = draft.pick({"0": 1 if method == "euler" else 6, "m": 3 * (method != "leapfrog")})
    shares = [Fraction(1), *(HALF * draft.random.choice([2, 2, 1, 4]) for _ in fields[1:])]
    entries = {(name, name): first(style) * (-speed * share) for name, share in zip(fields, shares, strict=True)}
    link = draft.pick({first(style): 3, first("0"): 1, IDENTITY: 2}) * draft.coefficient("q", signed=True)
    links = {(row, column): link for row, column in zip(fields, fields[1:], strict=False)}
    implicit = method == "euler" and draft.chance(0.9 if style == "0" else 0.25)
    terms = [Term(entries | links, implicit)] if draft.chance(0.7) else [Term(entries, implicit), Term(links)]
    return draft.scheme(Model(collocated(fields), terms), method)


def rotating(draft: Draft) -> Scheme:
    """Shallow water with the Coriolis force: v is the height, and w the velocity across."""
    method = draft.pick({"euler": 3, "sequential": 4, "leapfrog": 0.5})
    model = wave_pair(draft, draft.leading("c", 1), method)
    rate = draft.coefficient("f", signed=True)
    coriolis = Term({("u", "w"): IDENTITY * rate, ("w", "u"): IDENTITY * -rate}, draft.chance(0.35))
    return draft.scheme(replace(model, offsets=model.offsets | {"w": (0,)}, terms=[*model.terms, coriolis]), method)


def relaxation(draft: Draft) -> Scheme:
    method = draft.pick(METHODS)
    speed = draft.leading("c", 1)
    rate = IDENTITY * draft.coefficient("k")
    exchange = {("v", "u"): rate * draft.literal(), ("v", "v"): rate * -1}
    model = wave_pair(draft, speed, method)
    if model.offsets["v"] != model.offsets["u"] or draft.chance(0.3):
        right, left = ("0", "0") if method == "leapfrog" else ("m", "p")
        streams = Term({("u", "u"): first(right) * -speed, ("v", "v"): first(left) * speed}, method == "bdf2")
        model = Model(collocated("uv"), [streams])
        exchange = {(row, column): rate * (-1 if row == column else 1) for row in "uv" for column in "uv"}
    model.terms.append(Term(exchange, draft.chance(0.5), damps=True))
    return draft.scheme(model, method)


def coupled_diffusion(draft: Draft) -> Scheme:
    """Two species, or the two parts of a Schrodinger wave, with terms of lower order between them."""
    size = draft.leading("b", 2)
    if draft.chance(0.35):
        method = draft.pick({"sequential": 3, "euler": 1, "leapfrog": 1})
        entries = {("u", "v"): second() * -size, ("v", "u"): second() * size}
        terms = [Term(entries, implicit=method == "euler")]
    else:
        method = draft.pick({"euler": 6, "rk2": 1, "bdf2": 0.5})
        entries = {("u", "u"): second() * size, ("v", "v"): second() * (size * draft.literal())}
        if draft.chance(0.4):
            entries["u", "v"] = second() * (size * draft.literal(signed=True))
        terms = [Term(entries, draft.chance(0.35), damps=True)]
    link = draft.pick({IDENTITY: 2, first("0"): 2, first("m"): 0.5}) * draft.coefficient("q", signed=True)
    terms.append(Term({("u", "v"): link, ("v", "u"): link * draft.literal(signed=True)}, draft.chance(0.3)))
    return draft.scheme(Model(collocated("uv"), terms), method)


def velocity_form(draft: Draft) -> Scheme:
    """u_t = v, with a wave or a beam equation for v_t."""
    method = draft.pick({"sequential": 5, "euler": 2.5, "rk2": 0.3, "rk3": 1})
    order = draft.pick({1: 4, 2: 1})
    speed = draft.leading("c", order)
    stiffness = derivative(2 * order) * (speed * speed * (-1) ** (order + 1))
    terms = [Term({("u", "v"): IDENTITY, ("v", "u"): stiffness}, method == "euler" and draft.chance(0.85))]
    if draft.chance(0.5):
        is_viscous = draft.chance(0.3)
        friction = (second() if is_viscous else IDENTITY * -1) * draft.coefficient("k")
        terms.append(diagonal("v", friction, draft.chance(0.8 if is_viscous else 0.5)))
    if draft.chance(0.2):
        terms.append(Term({("v", "u"): IDENTITY * -draft.coefficient("q", signed=True)}, terms[0].implicit))
    model = Model(collocated(draft.random.choice(["uv", "vu"])), terms)
    return replace(draft.scheme(model, method), allowance=True, velocities=("v",))


def plane_acoustics(draft: Draft) -> Scheme:
    draft.axes = 2
    speed = draft.leading("c", 1)
    to_centre, to_face, ahead = ("m", "p", HALF) if draft.chance(0.7) else ("0", "0", 0)
    entries = {}
    for name, axis in ("vx", "wy"):
        entries["u", name] = first(to_centre, axis) * -speed
        entries[name, "u"] = first(to_face, axis) * -speed
    return draft.scheme(Model({"u": (0, 0), "v": (ahead, 0), "w": (0, ahead)}, [Term(entries)]), "sequential")
