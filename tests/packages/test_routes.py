"""Installs Courant by each route, outside the checkout, and does the main job through it. It builds three times."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = ROOT / "build"
VERDICT = "stable for -1 <= nu <= 1 (proved)"


class Routes(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        shutil.copytree(ROOT / "examples", self.folder, dirs_exist_ok=True)

    def shell(self, *line, **variables):
        result = subprocess.run(line, cwd=self.folder, env=os.environ | variables, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stdout[-3000:] + result.stderr[-3000:])
        return result.stdout

    def repository(self):
        """The working tree, as a repository of its own."""
        copy = self.folder / "source"
        for name in self.shell(
            "git", "-C", ROOT, "ls-files", "--cached", "--others", "--exclude-standard"
        ).splitlines():
            if (ROOT / name).is_file():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, copy / name)
        git = ("git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.com")
        for command in (("init", "-b", "main"), ("add", "."), ("commit", "-m", "Copy")):
            self.shell(*git, *command)
        return copy

    def installed(self):
        self.shell("cmake", "--install", BUILD, "--prefix", self.folder / "prefix")
        return self.folder / "prefix"

    def jit_answer(self, scheme):
        self.shell(BUILD / "courant", "run", scheme, "--output", "jit.npy")
        return np.load(self.folder / "jit.npy").ravel()

    def check_program(self, program):
        self.assertNotIn(str(ROOT), self.shell("sh", "-c", f"ldd '{program}' || true"))
        report = self.shell(program, "lax-wendroff.fd", "--html", "page.html", "--output", "u.h5")
        self.assertIn(VERDICT, report)
        self.assertIn("million updates", report)

    def check_study(self, definition):
        self.shell("cmake", "-S", "embedding", "-B", "study", "-G", "Ninja", definition)
        self.shell("cmake", "--build", "study", "--target", "study", "-j", str(os.cpu_count()))
        report = self.shell("study/study")
        self.assertIn(VERDICT, report)
        self.assertEqual(float(report.split()[-1]), self.jit_answer("lax-wendroff.fd")[0])

    def check_python(self, source, install):
        self.shell(sys.executable, "-m", "venv", "venv")
        install("venv/bin/pip")
        self.shell("venv/bin/pip", "install", "sympy")
        shutil.rmtree(source)
        self.check_program(self.folder / "venv/bin/courant")
        self.shell("venv/bin/python", HERE / "python_user.py")

    def test_the_debian_package(self):
        self.shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "packages")
        (package,) = self.folder.glob("packages/courant_*.deb")
        depends = self.shell("dpkg-deb", "--field", package, "Depends")
        for name in ("libginac", "libllvm", "libhdf5", "libflint", "liblapack"):
            self.assertIn(name, depends)
        self.assertNotRegex(depends, "petsc|mpi|-dev")
        self.shell("apt-get", "install", "--simulate", package)
        self.shell("dpkg-deb", "--extract", package, "root")
        self.check_program(self.folder / "root/usr/bin/courant")
        for module in self.folder.glob("packages/courant-mpi_*.deb"):
            self.assertIn("libpetsc", self.shell("dpkg-deb", "--field", module, "Depends"))
            self.shell("dpkg-deb", "--extract", module, "root")
            self.assertIn(
                "PETSc's gmres", self.shell("root/usr/bin/courant", "run", "poisson.fd", "-ksp_type", "gmres")
            )
        self.assertTrue((self.folder / "root/usr/share/man/man1/courant.1").is_file())

    def test_find_package(self):
        prefix = self.installed()
        self.check_program(prefix / "bin/courant")
        self.check_study(f"-DCMAKE_PREFIX_PATH={prefix}")

    def test_fetch_content(self):
        self.check_study(f"-DCOURANT_GIT={self.repository().as_uri()}")

    def test_a_wheel(self):
        source = self.repository()

        def install(pip):
            self.shell(pip, "wheel", "--no-deps", "-w", "wheels", source)
            self.shell(pip, "install", *self.folder.glob("wheels/courant-*.whl"))

        self.check_python(source, install)

    def test_pip_from_git(self):
        source = self.repository()
        self.check_python(source, lambda pip: self.shell(pip, "install", f"git+{source.as_uri()}"))

    def test_emitted_kernels_give_the_answer_of_the_jit(self):
        prefix = self.installed()
        libraries = next(prefix.rglob("libcourant_runtime.so")).parent
        flags = [f"-I{prefix}/include", "-I.", f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lcourant_runtime", "-lm"]
        for scheme in ("lax-wendroff.fd", "theta-method.fd", "poisson.fd", "weno5.fd"):
            for cpu, compiler, caller in (("native", "cc", "caller.c"), ("x86-64", "gfortran", "caller.f90")):
                with self.subTest(scheme=scheme, cpu=cpu):
                    self.shell(prefix / "bin/courant", "emit", scheme, "--cpu", cpu, "--output", "wave.o")
                    self.shell(compiler, f"embedding/{caller}", "wave.o", *flags, "-o", "caller")
                    values = np.array(self.shell("./caller").split(), float)
                    # A processor without fused multiply-add rounds differently.
                    np.testing.assert_allclose(values, self.jit_answer(scheme), 0, 0 if cpu == "native" else 1e-9)
        self.assertIsNone(re.search("ginac|cln|LLVM|flint", self.shell("ldd", "caller")))


if __name__ == "__main__":
    unittest.main()
