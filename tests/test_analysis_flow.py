"""Pasted decimals, the order in which a report appears, the file's own values, and flags that change nothing."""

import socket
import subprocess
import unittest
from fractions import Fraction
from math import factorial, prod, sqrt

from program import EXAMPLES, PROGRAM, ROOT, WAVE, ProgramTest

OWN_VALUES = ROOT / "tests/cases/own-values"


def second_derivative(order):
    """The centred weights from the middle outward, by their closed form."""
    m = order // 2
    sides = [
        Fraction(2 * (-1) ** (k + 1) * factorial(m) ** 2, k * k * factorial(m - k) * factorial(m + k))
        for k in range(1, m + 1)
    ]
    return [-2 * sum(sides), *sides]


def staggered_derivative(order):
    """The weights at 1/2, 3/2, ..., from Lagrange's polynomials in the squares of those distances."""
    odd = range(1, order, 2)
    return [prod(Fraction(j * j, j * j - k * k) for j in odd if j != k) / Fraction(k) for k in odd]


def printed(weights, decimals):
    return [f"{float(weight):+.{decimals}f}" for weight in weights]


def wave_equation(weights, axes="x", pde=True):
    u = "u[n,i]" if axes == "x" else "u[n,i,j]"
    sides = "".join(f" {w}*(shift({u}, @, {k}) + shift({u}, @, -{k}))" for k, w in enumerate(weights[1:], 1))
    total = " + ".join(f"({weights[0]}*{u}{sides})/d@^2".replace("@", axis) for axis in axes)
    text = "unknown u\nparam c = 1\nassume c > 0" + (", dy = dx" if "y" in axes else "")
    if pde:
        text += "\nnumber nu = c*dt/dx\npde u_tt = c^2*(" + " + ".join(f"u_{a}{a}" for a in axes) + ")"
    return f"{text}\nscheme Dtt({u}) = c^2*({total})\n"


def acoustics(weights, axes="x", pde=True):
    text = "unknown p, " + ", ".join("v" + a for a in axes) + "\nparam c = 1\nassume c > 0"
    text += ", dy = dx\n" if "y" in axes else "\n"
    for a in axes:
        terms = "".join(
            f" {w}*(shift(f, {a}, {2 * k + 1}/2) - shift(f, {a}, -{2 * k + 1}/2))" for k, w in enumerate(weights)
        )
        text += f"let S{a}(f) = (0{terms})/d{a}\n"
    whole = "i" if axes == "x" else "i,j"
    half = {"x": whole.replace("i", "i+1/2"), "y": whole.replace("j", "j+1/2")}
    if pde:
        text += "number nu = c*dt/dx\npde p_t = c*(" + " + ".join(f"v{a}_{a}" for a in axes) + ")\n"
        text += "".join(f"pde v{a}_t = c*p_{a}\n" for a in axes)
    text += f"scheme Dpt(p[n,{whole}]) = c*(" + " + ".join(f"S{a}(v{a}[n+1/2,{whole}])" for a in axes) + ")\n"
    return text + "".join(f"scheme Dpt(v{a}[n-1/2,{half[a]}]) = c*S{a}(p[n,{half[a]}])\n" for a in axes)


class Rounded(ProgramTest):
    def analysed(self, text):
        (self.folder / "s.fd").write_text(text)
        return self.json("analyze", "s.fd")

    def check(self, text, order, limit):
        rounded = self.analysed(text)["rounded"]
        self.assertEqual((rounded["accuracy"]["time"], rounded["accuracy"]["space"]), (2, order))
        self.assertAlmostEqual(rounded["stability"]["stable"][-1]["hi"], limit, places=7)

    def check_centred(self, order, decimals, axes="x"):
        weights = second_derivative(order)
        limit = 2 / sqrt(len(axes) * (2 * sum(map(abs, weights)) - abs(weights[0])))
        with self.subTest(order=order, decimals=decimals, axes=axes):
            self.check(wave_equation(printed(weights, decimals), axes), order, limit)

    def check_staggered(self, order, decimals, axes="x"):
        weights = staggered_derivative(order)
        limit = 1 / (sqrt(len(axes)) * sum(map(abs, weights)))
        with self.subTest(order=order, decimals=decimals, axes=axes):
            self.check(acoustics(printed(weights, decimals), axes), order, limit)

    def test_standard_stencils_on_a_line(self):
        for order in range(4, 17, 2):
            for decimals in (4, 5 + order // 2 % 4):
                self.check_centred(order, decimals)
                self.check_staggered(order, decimals)

    def test_standard_stencils_in_the_plane(self):
        for order, decimals in ((4, 4), (8, 6), (16, 8)):
            self.check_centred(order, decimals, "xy")
            self.check_staggered(order, decimals, "xy")

    def test_without_a_pde(self):
        for text in (
            wave_equation(printed(second_derivative(8), 5), pde=False),
            wave_equation(printed(second_derivative(8), 4), pde=False),
            acoustics(printed(staggered_derivative(8), 7), pde=False),
        ):
            self.assertEqual(self.analysed(text)["rounded"]["accuracy"]["space"], 8)

    def test_optimised_stencils_are_consistent(self):
        # Two weights are moved far from Taylor's, and the first two are then those of order 2.
        sides = second_derivative(8)[1:]
        sides[2:] = [sides[2] * Fraction(137, 100), sides[3] * Fraction(211, 100)]
        sides[0] = 1 - sum(k * k * w for k, w in enumerate(sides[1:], 2))
        for decimals in (4, 6, 8):
            found = self.analysed(wave_equation(printed([-2 * sum(sides), *sides], decimals)))
            best = found.get("rounded", found)
            self.assertEqual((best["accuracy"]["space"], best["stability"]["certainty"]), (2, "proved"))
            self.assertEqual(best["stability"]["verdict"], "conditional")

    def test_a_wrong_digit_is_not_rounding(self):
        self.assertNotIn("rounded", self.analysed(wave_equation(["-2.5", "+1.3334", "-0.0833"])))

    def test_the_report_leads_with_it_and_a_run_does_not_warn(self):
        problem = "domain x in [0, 1] periodic\ninitial u = sin(2*pi*x), u_t = 0\nrun N = 20, nu = 0.5, steps = 2\n"
        (self.folder / "s.fd").write_text(wave_equation(printed(second_derivative(4), 8)) + problem)
        result = self.call("s.fd")
        self.assertNotIn("not consistent", result.stderr)
        self.assertLess(result.stdout.index("1.33333333 stands for 4/3"), result.stdout.index("\nStability"))
        (self.folder / "s.fd").write_text(wave_equation(["-2.5", "+1.3343", "-0.0833"]) + problem)
        self.assertIn("not consistent", self.call("run", "s.fd").stderr)


class Streaming(ProgramTest):
    def test_the_heading_comes_before_the_slow_steps(self):
        command = [PROGRAM, "analyze", OWN_VALUES / "lattice-boltzmann.fd"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as process:
            first = process.stdout.read(65536).decode()
            process.kill()
        self.assertIn("explicit, nonlinear", first)
        self.assertNotIn("Accuracy", first)

    def test_a_faulty_flag_prints_no_report(self):
        for flags in (["--mode", "1,1"], ["--require", "order=1e999"], ["--require", "stabel"]):
            self.assertEqual(self.call("analyze", WAVE, *flags, status=2).stdout, "")

    def test_a_steady_report_is_written_in_parts(self):
        # A socket of packets keeps the writes apart, however quickly they follow each other.
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, subprocess.Popen([PROGRAM, "analyze", EXAMPLES / "poisson.fd"], stdout=theirs):
            theirs.close()
            parts = [part.decode() for part in iter(lambda: ours.recv(65536), b"")]
        self.assertEqual([part.split()[0] for part in parts], ["Poisson's", "In", "Scheme", "PDE", "Solvers"])
        self.assertIn("steady, 5 points", parts[0])

    def test_the_wave_is_named_after_its_axis(self):
        (self.folder / "s.fd").write_text("unknown u\naxes r\nscheme Dpt(u[n,j]) + Dmr(u[n,j]) = 0\n")
        text = self.call("analyze", "s.fd").stdout
        self.assertIn("the 2 dr wave grows first", text)
        self.assertIn("speed along r: 1", text)

    def test_a_steady_problem_opens_with_its_answer(self):
        for intervals, solver in ((8, "sparse LU"), (1000, "an iteration with multigrid")):
            text = self.call("analyze", EXAMPLES / "poisson.fd", "--set", f"N={intervals}").stdout
            self.assertIn(f"the scheme is elliptic (proved); it has order 2; by default a run uses {solver}\n", text)
        self.assertIn("\\noindent In short: ", self.call("analyze", EXAMPLES / "poisson.fd", "--latex").stdout)


class Flags(ProgramTest):
    def test_commands(self):
        self.assertEqual(self.json("analyse", WAVE), self.json("analyze", WAVE))
        self.assertIn("did you mean 'converge'?", self.call("converg", WAVE, status=2).stderr)
        self.assertIn("the commands are analyze, run", self.call("simulate", WAVE, status=2).stderr)

    def test_idle_flags_are_named(self):
        poisson = EXAMPLES / "poisson.fd"
        for arguments, idle in (
            (["--threads", "2", "analyze", WAVE], "--threads"),
            (["--require", "order=9", "run", WAVE], "--require"),
            (["analyze", WAVE, "--set", "until=3"], "--set until=3"),
            (["analyze", WAVE, "--set", "nu=2", "--set", "nu=1/2"], "--set nu=2"),
            (["run", WAVE, "--set", "u=1"], "--set u=1"),
            (["run", self.variant("unknown", "param b = 1\nunknown"), "--set", "b=2"], "--set b=2"),
            (["run", WAVE, "--omega", "1.5"], "--omega"),
            (["run", poisson, "--solver", "cg", "--omega", "1.5"], "--omega"),
            (["run", poisson, "--every", "2", "--output", "u.npy"], "--every"),
            (["sweep", WAVE, "--vary", "N=10,20", "--set", "N=5"], "--set N=5"),
        ):
            with self.subTest(idle=idle):
                self.assertIn(f"warning: {idle} has no effect", self.call(*arguments).stderr)

    def test_a_warning_about_the_file_is_printed_once(self):
        errors = self.call(ROOT / "tests/cases/habits/index-as-param.fd").stderr
        self.assertRegex(errors, r"index-as-param.fd:\d+:\d+: warning: .*index")
        self.assertEqual(len(errors.splitlines()), len(set(errors.splitlines())))

    def test_flags_before_a_command_still_act(self):
        result = self.call("--set", "N=10", "--threads", "1", "run", WAVE, "--set", "steps=3")
        self.assertEqual(result.stderr, "")
        self.assertIn("N = 10, 3 steps", result.stdout)


if __name__ == "__main__":
    unittest.main()
