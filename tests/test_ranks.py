"""Runs under mpirun, beside those of a single process. With COURANT_ALL_RANKS set, each case runs on 1 to 4 ranks."""

import json
import os
import subprocess
import unittest

import h5py
import numpy as np
import run_cases
from program import EXAMPLES, PROGRAM, ROOT, WAVE, ProgramTest

# Shared memory alone, so that nothing listens on a network.
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
FOLDERS = ("explicit-runs", "system-runs", "implicit-runs", "steady")
HEAT = ROOT / "tests/bench/problems/heat-2d.fd"


class Ranks(ProgramTest):
    def spread(self, ranks, *arguments, status=0, **variables):
        line = [*MPIRUN, "-n", str(ranks), PROGRAM, "run", *arguments]
        result = subprocess.run(
            line, capture_output=True, text=True, cwd=self.folder, env=os.environ | variables, timeout=300
        )
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def assert_same_fields(self, tolerance):
        with np.load(self.folder / "one.npz") as one, np.load(self.folder / "many.npz") as many:
            for name in one:
                np.testing.assert_allclose(
                    many[name], one[name], 0, tolerance * max(1, abs(one[name]).max()), err_msg=name
                )

    def test_the_cases_give_the_answers_of_one_process(self):
        seen = set()
        for command in run_cases.find_commands(ROOT / "tests/cases" / folder for folder in FOLDERS):
            if command.words[0] != "run" or command.path in seen or dict(command.expectations).get("exit", "0") != "0":
                continue
            seen.add(command.path)
            one = self.json("run", command.path, *command.words[1:], "--output", "one.npz")
            for ranks in (1, 2, 3, 4) if "COURANT_ALL_RANKS" in os.environ else (2 + len(seen) % 3,):
                with self.subTest(command.path.name, ranks=ranks):
                    many = json.loads(
                        self.spread(ranks, command.path, *command.words[1:], "--json", "--output", "many.npz").stdout
                    )
                    self.assertEqual(many.get("dt"), one.get("dt"))
                    self.assert_same_fields(1e-9 if one["solvers"] else 0)

    def test_deep_halos_change_no_bit(self):
        for name, ranks, settings in (
            ("heat-2d", 3, "N=400"),
            ("advection-1d", 2, "N=9001"),
            ("weno5", 3, "N=4000"),
            ("wave-3d", 2, "N=[90,20,20]"),
            ("wave-3d", 4, "N=41"),
            ("yee-3d", 4, "N=30"),
        ):
            with self.subTest(name, ranks=ranks):
                arguments = (HEAT.with_stem(name), "--set", settings + ",steps=37", "--output")
                self.call("run", *arguments, "one.npz")
                tuning = "steps 2 tiling 3 8 8 64 2 2 1" if "3d" not in name else "tiling 3 8 8 64 2 2 1"
                self.assertIn(
                    f"{ranks} processes", self.spread(ranks, *arguments, "many.npz", COURANT_TUNING=tuning).stdout
                )
                self.assert_same_fields(0)

    def test_every_file_is_that_of_one_process(self):
        arguments = (EXAMPLES / "acoustic-3d.fd", "--set", "steps=5", "--probe", "0.4,0.5,0.6", "--probe-output")
        for ending in ("csv", "npy", "vti", "h5"):
            self.call("run", *arguments, "one-probe.csv", "--output", f"one.{ending}")
            self.spread(4, *arguments, "many-probe.csv", "--output", f"many.{ending}")
            for name in (f".{ending}", "-probe.csv"):
                self.assertEqual((self.folder / f"many{name}").read_bytes(), (self.folder / f"one{name}").read_bytes())

    def test_a_checkpoint_resumes_on_any_number_of_ranks(self):
        self.call("run", HEAT, "--set", "N=100,steps=30", "--output", "one.npz")
        self.spread(3, HEAT, "--set", "N=100,steps=10", "--checkpoint", "c.h5")
        self.call("run", HEAT, "--set", "steps=20", "--resume", "c.h5", "--checkpoint", "c.h5")
        self.spread(2, HEAT, "--set", "steps=30", "--resume", "c.h5", "--output", "many.npz")
        self.assert_same_fields(0)
        with h5py.File(self.folder / "c.h5") as file:
            self.assertEqual(file.attrs["step"], 20)

    def test_large_systems_iterate_and_petsc_takes_its_own_options(self):
        for scheme in (EXAMPLES / "poisson.fd", ROOT / "tests/cases/steady/poisson-neumann.fd"):
            arguments = (scheme, "--set", "N=200", "--output")
            self.call("run", *arguments, "one.npz")
            self.assertIn("hypre", self.spread(2, *arguments, "many.npz").stdout)
            self.assert_same_fields(1e-9)
        self.assertIn(
            "gmres with gamg", self.spread(2, EXAMPLES / "poisson.fd", "-ksp_type", "gmres", "-pc_type", "gamg").stdout
        )

    def test_newton_takes_steps_of_any_size(self):
        (self.folder / "large.fd").write_text(
            "unknown u\nscheme Dpt(u[n,j]) = Dxx(u[n+1,j]) - u[n+1,j]^2/1e20\ndomain x in [0, 1] periodic\n"
            "initial u = 1e20\nrun N = 16, dt = 1, steps = 1\n"
        )
        self.spread(2, "large.fd", "--output", "u.npy")
        np.testing.assert_allclose(np.load(self.folder / "u.npy"), 1e20 * (5**0.5 - 1) / 2, 1e-10)

    def test_a_failure_has_one_message(self):
        blow_up = (WAVE, "--set", "nu=3,steps=9999")
        message = self.call("run", *blow_up, status=3).stderr
        self.assertTrue(self.spread(3, *blow_up, status=3).stderr.startswith(message))
        for status, *arguments in (
            (2, WAVE, "--set", "N=x"),
            (2, WAVE, "--fast"),
            (1, EXAMPLES / "poisson.fd", "-ksp_type", "nonsense"),
        ):
            self.assertEqual(self.spread(3, *arguments, status=status).stderr.count("error:"), 1)

    def test_a_failure_of_one_rank_ends_all(self):
        line = [*MPIRUN, PROGRAM, "run", WAVE, ":", "-n", "1", PROGRAM, "run", "absent.fd"]
        result = subprocess.run([*line[:1], "-n", "2", *line[1:]], capture_output=True, text=True, timeout=300)
        self.assertEqual((result.returncode, result.stderr.count("error:")), (2, 1), result.stderr)


if __name__ == "__main__":
    unittest.main()
