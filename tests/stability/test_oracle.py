"""The oracle on schemes whose stability is known, most of them from tests/cases/limits. It does not run Courant."""

import os
import unittest
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from random import Random

from claims import Claim
from draft import Draft
from expression import DT, DX, HALF, IMAGINARY, Difference, Symbol, Value
from families import FAMILIES, draw
from methods import BINOMIAL, NEW, OLD, TRAPEZOID, Model, Term
from operators import IDENTITY, derivative, first, laplacian, second, smoothing
from oracle import GLANCE, SCRUTINY, Oracle, Powers
from probes import Prober
from rewrites import old_level_as_unknown, rewritten, with_integral
from scheme import Equation, Number, Range

a, b, k = Symbol("a"), Symbol("b"), Symbol("k")
NU, MU, LAM = Number("nu", "a", 1), Number("mu", "b", 2), Number("lam", None, 1)
D0, DM, DP, D2 = first("0"), first("m"), first("p"), second()


def system(numbers, method, offsets, terms, mass=IDENTITY):
    draft = Draft(Random(0))
    draft.numbers, draft.params = numbers, dict.fromkeys("abk", Range.ANY)
    draft.axes = len(offsets["u"])
    return draft.scheme(Model(offsets, terms, mass), method)


def scalar(numbers, method, *terms, mass=IDENTITY, axes=1):
    """Each term is an operator, with its levels or with the difference in time that it acts on."""
    terms = [Term({("u", "u"): one}, **{"rate" if isinstance(how, str) else "levels": how}) for one, how in terms]
    return system(numbers, method, {"u": (0,) * axes}, terms, mass)


def point_of(text):
    settings = dict(setting.split("=") for setting in text.split())
    return {name: Fraction(value) for name, value in (dict.fromkeys("abk", "1") | settings).items()}


class OracleTest(unittest.TestCase):
    def setUp(self):
        self.powers = Powers(Path(os.environ["POWERS"]))
        self.addCleanup(self.powers.__exit__)

    def expect(self, scheme, stable=(), unstable=()):
        oracle = Oracle(scheme, self.powers)
        for text in (*stable, *unstable):
            for look in (GLANCE, SCRUTINY) if scheme.axes == 1 else (GLANCE,):
                with self.subTest(text, effort=look.effort):
                    judgement = oracle.judge(point_of(text), look)
                    self.assertIs(judgement.stable, text in stable, f"{judgement}\n{scheme.text}")


class KnownSchemes(OracleTest):
    def test_the_integral_of_a_solution_earns_no_allowance(self):
        scheme = scalar([MU], "leapfrog", (D2 * (IMAGINARY * b), OLD))
        self.expect(with_integral(scheme, Random(0)), ["mu=63/256"], ["mu=1/4"])

    def test_an_old_level_as_an_unknown_keeps_the_allowance(self):
        scheme = scalar([NU], "wave", (D2 * a**2, OLD))
        self.expect(old_level_as_unknown(scheme, Random(0)), ["nu=1/2", "nu=1"], ["nu=1.001"])

    def test_a_velocity_is_measured_in_units_of_the_step(self):
        terms = [Term({("u", "v"): IDENTITY, ("v", "u"): D2 * a**2})]
        scheme = replace(system([NU], "sequential", {"u": (0,), "v": (0,)}, terms), allowance=True)
        self.expect(replace(scheme, velocities=("v",)), ["nu=1"], ["nu=1.001"])
        self.expect(scheme, unstable=["nu=1/2"])

    def test_collocated_projection(self):
        terms = [Term({(name, name): laplacian(2) * b for name in "uv"})]
        scheme = system([MU], "euler", {"u": (0, 0), "v": (0, 0)}, terms)
        p, u, v = Value("p", None, (0, 0)), Value("u", 0, (0, 0)), Value("v", 0, (0, 0))
        stage = Equation(laplacian(2).apply(p), (Difference("D0x", u) + Difference("D0y", v)) * DT**-1)
        pairs = zip(scheme.equations, ("D0x", "D0y"), strict=True)
        equations = tuple(Equation(one.left, one.right - Difference(name, p)) for one, name in pairs)
        self.expect(replace(scheme, stages=(stage,), equations=equations, potential=True), ["mu=1/4"], ["mu=0.251"])

    def test_damping_decides_the_end_of_a_wave_scheme(self):
        stiffness = (D2 * a**2 + second("y") * b**2, OLD)
        numbers = [NU, Number("nv", "b", 1, "dy")]
        centred, backward = (scalar(numbers, "wave", stiffness, (IDENTITY * -k, d), axes=2) for d in ("D0t", "Dmt"))
        self.expect(centred, ["nu=3/5 nv=4/5"], ["nu=3/5 nv=0.801"])
        self.expect(backward, ["nu=3/5 nv=3/4"], ["nu=3/5 nv=4/5"])

    def test_a_double_root_in_the_limit(self):
        scheme = scalar([LAM], "leapfrog", (derivative(3) * -1, OLD), mass=IDENTITY - D2)
        self.expect(scheme, ["lam=0.99"], ["lam=1"])

    def test_roots_that_meet_at_no_special_wave(self):
        # The symbol is nu*sin(theta)/(1 - (4/5)*cos(theta)), which is largest, 5*nu/3, where cos(theta) = 4/5.
        scheme = scalar([NU], "leapfrog", (D0 * (5 * a), OLD), mass=smoothing(-2))
        self.expect(scheme, ["nu=0.599"], ["nu=3/5"])

    def test_a_bound_on_each_grid_is_not_enough(self):
        self.expect(scalar([LAM], "leapfrog", (D2 * b, BINOMIAL)), unstable=["lam=1", "lam=1/50"])

    def test_growth_like_that_of_the_pde_is_stable(self):
        swift_hohenberg = IDENTITY * (k - 1) - D2 * 2 - derivative(4)
        self.expect(scalar([LAM], "euler", (swift_hohenberg, NEW)), ["lam=1", "lam=5 k=300"])
        self.expect(scalar([LAM], "euler", (D0 * a, OLD), mass=IDENTITY - D2), ["lam=4"])

    def test_a_large_constant_is_no_instability(self):
        # |g|^2 = 1 + a^2*mu*dt*sin(theta)^2, so the powers reach exp(10000*T).
        self.expect(scalar([MU], "euler", (D0 * -a, OLD)), ["mu=2 a=100"])

    def test_growth_that_vanishes(self):
        self.expect(scalar([NU], "euler", (D0 * -a, OLD), (derivative(4) * -1, NEW)), ["nu=1", "nu=30 a=3"])

    def test_the_rayleigh_beam(self):
        scheme = scalar([LAM], "wave", (derivative(4) * -(b**2), OLD), mass=IDENTITY - D2 * a**2)
        self.expect(scheme, ["lam=1.9 a=2"], ["lam=2.1 a=2", "lam=1/10 a=0"])

    def test_lax_wendroff_in_the_plane(self):
        slope = D0 * -a + first("0", "y") * -b
        curvature = (D2 * a**2 + second("y") * b**2 + (D0 @ first("0", "y")) * (2 * a * b)) * (HALF * DT)
        scheme = scalar([NU, Number("nv", "b", 1, "dy")], "euler", (slope + curvature, OLD), axes=2)
        stable = ["nu=0.21 nv=-0.51", "nu=-0.35 nv=0.35 a=-1", "nu=0.99 nv=0", "nu=27/125 nv=64/125"]
        self.expect(scheme, stable, ["nu=0.22 nv=0.52", "nu=0.36 nv=0.36"])

    def test_a_weakly_hyperbolic_pair_with_damping(self):
        viscosity = Term({(name, name): D2 * (Fraction(3, 20) * DX**2 * DT**-1) for name in "uv"}, levels=NEW)
        inertia = Term({(name, name): IDENTITY * (-a * DT**2 * DX**-1) for name in "uv"}, rate="Dtt")
        speeds = {(name, name): D0 * (-HALF * a) for name in "uv"}
        for link, outcome in ((D0 * -a, "unstable"), (IDENTITY, "stable")):
            terms = [viscosity, inertia, Term(speeds | {("u", "v"): link})]
            self.expect(system([NU], "leapfrog", {"u": (0,), "v": (0,)}, terms), **{outcome: ["nu=0.4998"]})

    def test_a_potential_leaves_out_only_the_constant_wave(self):
        lap = laplacian(2)
        scheme = scalar([MU], "euler", ((lap @ lap) * b, TRAPEZOID), mass=lap, axes=2)
        self.expect(replace(scheme, potential=True), ["mu=1/10", "mu=30"])
        self.expect(scheme, unstable=["mu=1"])
        centred = scalar([MU], "euler", ((D2 @ D0) * b, TRAPEZOID), mass=D0)
        self.expect(replace(centred, potential=True), unstable=["mu=1"])

    def test_an_operator_that_is_singular_only_in_the_limit(self):
        scheme = scalar([NU], "euler", (D0 * -a - IDENTITY, NEW), mass=smoothing(Fraction(1, 4)))
        self.expect(scheme, ["nu=1/2", "nu=-3 a=-1"])

    def test_leapfrog_for_diffusion_beside_a_fifth_derivative(self):
        scheme = scalar([Number("r", "b", 5)], "leapfrog", (D2 + derivative(5) * b, OLD))
        self.expect(scheme, unstable=["r=1/100"])

    def test_upwind_advection_beside_the_schrodinger_term(self):
        schrodinger = (D2 * (IMAGINARY * b), TRAPEZOID)
        self.expect(scalar([MU], "euler", (DM * -a, OLD), schrodinger), ["mu=0.99"], ["mu=1.01"])
        self.expect(scalar([MU], "euler", (DM * -a, TRAPEZOID), schrodinger), ["mu=3"], ["mu=1/2 a=-1/100"])

    def test_a_staggered_pair_has_an_open_end(self):
        terms = [Term({("u", "v"): DM * a, ("v", "u"): DP * a})]
        self.expect(system([NU], "sequential", {"u": (0,), "v": (HALF,)}, terms), ["nu=0.999"], ["nu=1"])

    def test_long_waves_in_convection_and_diffusion(self):
        scheme = scalar([NU, MU], "euler", (D0 * -a + D2 * b, OLD))
        self.expect(scheme, ["nu=1/2 mu=1/8", "nu=1 mu=1/2"], ["nu=1/2 mu=0.124", "nu=1/2 mu=0.501"])


class Machinery(OracleTest):
    def test_a_rewrite_keeps_the_oracles_verdict(self):
        for index, family in enumerate(list(FAMILIES) * 8):
            random = Random(index)
            scheme = draw(family, random)
            how, other = rewritten(scheme, random)
            point = Prober(scheme, Claim({"verdict": "undecided"}), random).random_point()
            verdicts = {Oracle(one, self.powers).judge(point, GLANCE).stable for one in (scheme, other)}
            self.assertNotEqual(verdicts, {True, False}, f"{how} at {point}:\n{scheme.text}")

    def test_a_condition_is_exact_at_its_ends(self):
        condition = "abs(nu)^(2/3) + abs(mu)^(2/3) <= 1 or 2 < nu < sqrt(9) and mu == 1/(nu - 2)"
        claim = Claim({"verdict": "conditional", "certainty": "proved", "free": ["nu", "mu"], "condition": condition})
        points = {"nu=-27/125 mu=64/125": True, "nu=27/125 mu=0.5121": False, "nu=7/3 mu=3": True, "nu=3 mu=1": False}
        self.assertEqual({text: claim.holds(point_of(text)) for text in points}, points)

    def test_the_probes_include_a_rational_end_with_each_sign(self):
        interval = {"lo": 0, "lo_closed": False, "hi": 1 / 3, "hi_exact": "1/3", "hi_closed": False}
        claim = Claim({"verdict": "conditional", "certainty": "proved", "free": ["lam"], "stable": [interval]})
        probes = Prober(scalar([LAM], "euler", (D0, OLD)), claim, Random(0)).probes()
        by_value = {probe.points[0]["lam"]: probe for probe in probes}
        self.assertEqual([by_value[Fraction(n, 192)].stable for n in (63, 64, 65)], [True, False, False])
        self.assertEqual({point["k"] > 0 for point in by_value[Fraction(1, 3)].points}, {True, False})


if __name__ == "__main__":
    unittest.main()
