"""The program as its users call it."""

import csv
import json
import math
import unittest

from program import ROOT, WAVE, ProgramTest


class CommandLine(ProgramTest):
    def test_the_main_job_reports_and_then_runs(self):
        text = self.call(WAVE).stdout
        for line in (
            "stable for -1 <= nu <= 1 (proved); past that, the 2 dx wave grows first",
            "g = 1 - 2*nu^2*sin(theta/2)^2 - I*nu*sin(theta)",
            "|g|^2 = 1 - 4*nu^2*(1 - nu^2)*sin(theta/2)^4",
            "order 2 in time and 2 in space; exact at nu = -1 and nu = 1",
            "truncation error  a*dx^2*(1 - nu^2)/6*u_xxx + ...",
            "dissipative of order 4",
            "u: l2 2.1202e-03",
        ):
            self.assertIn(line, text)

    def test_single_precision_is_for_explicit_schemes(self):
        single, double = (self.json("run", WAVE, "--precision", name) for name in ("single", "double"))
        self.assertEqual((single["precision"], double["precision"]), ("single", "double"))
        self.assertAlmostEqual(single["error"]["u"]["max"], double["error"]["u"]["max"], delta=1e-5)
        self.assertNotEqual(single["fields"], double["fields"])
        self.assertIn("x float>", self.call("emit", WAVE, "--precision", "single").stdout)
        implicit = self.call("run", ROOT / "examples/theta-method.fd", "--precision", "single", "--json")
        self.assertIn("the whole run is in double precision", implicit.stderr)
        self.assertEqual(json.loads(implicit.stdout)["precision"], "double")

    def test_saved_fields_come_back_as_initial_data(self):
        for name in ("u.csv", "u.npy"):
            saved = self.json("run", WAVE, "--output", name)
            again = self.json("run", self.variant("u = sin(2*pi*x)", f'u = file("{name}")'), "--set", "steps=0")
            self.assertEqual(again["fields"], saved["fields"])
        with open(self.folder / "u.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual(len(rows), 200)
        self.assertLess(
            max(abs(float(row["u"]) - math.sin(2 * math.pi * (float(row["x"]) - 2.7))) for row in rows), 3e-3
        )

    def test_a_failed_run_keeps_the_old_file(self):
        (self.folder / "u.csv").write_text("old")
        result = self.call("run", WAVE, "--set", "nu=3", "--set", "steps=2000", "--output", "u.csv", status=3)
        self.assertRegex(result.stderr, r"not finite at step \d+.*x = ")
        self.assertEqual([path.read_text() for path in self.folder.iterdir()], ["old"])

    def test_bad_command_lines_are_bad_input(self):
        for line in (
            [],
            ["run"],
            ["missing.fd"],
            [self.folder],
            ["run", WAVE, "--threads", "0"],
            ["run", WAVE, "--output", "u.xyz"],
            ["run", WAVE, "--output", "nowhere/u.csv"],
            ["run", WAVE, "--set", "nu"],
            ["run", WAVE, "--set", "nu=-1"],
            ["run", WAVE, "--set", "a=0"],
            ["analyze", WAVE, "--mode", "1,2"],
            ["analyze", WAVE, "--set", "nu=1/0"],
            ["converge", WAVE, "--levels", "30"],
            ["sweep", WAVE],
            ["sweep", WAVE, "--vary", "nu=2:1"],
        ):
            with self.subTest(line):
                result = self.call(*line, status=2)
                self.assertIn("error: ", result.stderr)
                self.assertEqual(result.stdout, "")

    def test_a_run_warns_of_a_scheme_that_solves_another_equation(self):
        self.assertIn("not consistent", self.call("run", self.variant("u_t + a*u_x", "u_t - a*u_x")).stderr)

    def test_no_output_replaces_a_file_that_is_not_its_own(self):
        scheme = self.variant("a = 1", "a = 2")
        (self.folder / "mine.h").write_text("/* Mine. */")
        for line in (
            ["emit", scheme, "--output", scheme],
            ["emit", scheme, "--output", "mine.o"],
            ["run", scheme, "--output", "a.csv", "--probe", "0", "--probe-output", "./a.csv"],
            ["run", scheme, "--checkpoint", "a.h5", "--html", "a.h5"],
        ):
            self.assertIn("cannot write", self.call(*line, status=2).stderr)
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["mine.h", "variant.fd"])

    def test_a_sweep_does_not_take_large_boundary_data_for_growth(self):
        (self.folder / "wall.fd").write_text(
            "unknown u\nscheme Dpt(u[n,j]) = Dxx(u[n+1,j])\ndomain x in [0, 1]\nboundary u = 5000\ninitial u = 0\n"
            "run N = 8, steps = 20\n"
        )
        self.assertEqual(self.json("sweep", "wall.fd", "--vary", "dt=0.1")["rows"][0]["outcome"], "done")

    def test_a_weight_that_tends_to_zero_is_not_taken_for_monotone(self):
        (self.folder / "a.fd").write_text("unknown u\nnumber r = dt/dx^2\nscheme Dpt(u[n,j]) + D0x(u[n,j]) = 0\n")
        self.assertEqual(self.json("analyze", "a.fd")["monotone"]["verdict"], "unstable")

    def test_emit_gives_vector_code(self):
        self.assertRegex(self.call("emit", WAVE).stdout, r"define i32 @courant_update_1[\s\S]*<\d x double>")
        self.call("emit", WAVE, "--output", "kernel.s")
        self.assertIn("courant_update_1:", (self.folder / "kernel.s").read_text())

    def test_converge_compares_grids_where_there_is_no_exact_solution(self):
        result = self.json("converge", self.variant("exact   u", "# exact u"))
        self.assertEqual(result["predicted"], 2)
        self.assertAlmostEqual(result["order"]["u"]["l2"], 2, delta=0.01)

    def test_converge_blames_rough_data(self):
        notes = self.json("converge", ROOT / "tests/cases/explicit-runs/lax-friedrichs-hat.fd", "--levels", "5")[
            "notes"
        ]
        self.assertRegex(notes[0], "rough, with about 1.5 derivatives.*about 0.75")

    def test_sweep_tabulates_and_bisects(self):
        rows = self.json("sweep", WAVE, "--vary", "nu=0.5:1:0.25,1.1,3", "--set", "steps=1000")["rows"]
        self.assertEqual([row["settings"]["nu"] for row in rows], ["0.5", "0.75", "1", "1.1", "3"])
        self.assertEqual([row["outcome"] for row in rows], ["done", "done", "done", "grew", "failed"])
        (row,) = self.json("sweep", WAVE, "--bisect", "nu=0.5:2", "--set", "steps=100000")["rows"]
        self.assertEqual((row["works"], row["fails"]), (1, 1.001))


class Claims(ProgramTest):
    def test_a_claim_that_fails_has_its_own_status(self):
        self.call("analyze", WAVE, "--set", "nu=1/2", "--require", "stable,order=2")
        self.assertIn("it is 2", self.call("analyze", WAVE, "--require", "order=3", status=4).stderr)
        self.call("analyze", WAVE, "--require", "fast", status=2)


if __name__ == "__main__":
    unittest.main()
