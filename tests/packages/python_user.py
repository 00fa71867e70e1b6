"""The installed Python package, as its users meet it. It runs in a copy of the examples."""

import os
import signal
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import courant
import numpy as np
import sympy


class Package(unittest.TestCase):
    def test_findings_are_plain_and_their_formulas_convert(self):
        analysis = courant.load("lax-wendroff.fd").analyze()
        self.assertEqual((analysis.accuracy.overall, analysis.stability.stable[0].hi), (2, 1))
        nu, theta = sympy.symbols("nu theta")
        self.assertEqual(sympy.sympify(analysis.amplification.factor).subs(theta, sympy.pi), 1 - 2 * nu**2)
        self.assertEqual(analysis.stability.condition.sympy().as_set(), sympy.Interval(-1, 1))
        self.assertEqual(courant.Formula("if(lambda > 1e-1, 1/2, 0)").sympy().subs("x", 0).args[0][0], sympy.S.Half)
        self.assertEqual(analysis.unmet("order=2"), [])
        self.assertIn("&lt;svg", analysis._repr_html_())

    def test_a_field_is_a_view_that_keeps_its_solver_alive(self):
        solver = courant.load("poisson.fd", N=(32, 48)).solver(solver="sor").run()
        u, (x, y), error = solver["u"], solver.coordinates("u"), solver.result().error.u.max
        self.assertTrue(np.shares_memory(u, solver["u"]))
        del solver
        self.assertAlmostEqual(abs(u - np.outer(np.sin(np.pi * x / 2), np.sin(np.pi * y))).max(), error, 14)

    def test_errors_have_their_place_and_warnings_are_warnings(self):
        with self.assertRaises(courant.InputError) as caught:
            courant.parse("unknown u\nscheme u[n+1,j] = v[n,j]")
        self.assertEqual((caught.exception.line, caught.exception.column), (2, 19))
        with self.assertWarns(courant.RunWarning), self.assertRaises(courant.RunError):
            courant.load("lax-wendroff.fd", nu=3).solver().step(10000)

    def test_ctrl_c_stops_a_run_which_can_then_go_on(self):
        solver = courant.load("lax-wendroff.fd", N=100000).solver()
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with self.assertRaises(KeyboardInterrupt):
            solver.step(10**12)
        self.assertEqual(solver.steps_taken + 1, solver.step().steps_taken)

    def test_threads_agree(self):
        def work(_):
            scheme = courant.load("theta-method.fd")
            return repr(scheme.analyze()), scheme.solver().run()["u"].tobytes()

        with ThreadPoolExecutor(4) as pool:
            self.assertEqual(len(set(pool.map(work, range(8)))), 1)

    def test_it_is_typed(self):
        self.assertTrue(all((Path(courant.__file__).parent / name).is_file() for name in ("py.typed", "_core.pyi")))


if __name__ == "__main__":
    unittest.main()
