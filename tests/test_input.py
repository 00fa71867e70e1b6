"""Files as people save them, and input at and past the limits that docs/language.md states."""

import io
import os
import re
import resource
import subprocess
import unittest

import numpy as np
from program import EXAMPLES, PROGRAM, ROOT, WAVE, ProgramTest

COPY = """unknown u
scheme  u[n+1,{indices}] = u[n,{indices}]
domain  {domain}
initial u = file("{name}")
run     N = {size}, dt = 1, steps = 0
"""
LINE = np.array([1.5, -2.25, 1000.5, 0.125])
PLANE = np.arange(12).reshape(3, 4)


class SavedFiles(ProgramTest):
    def read(self, name, content, is_plane=False, status=0):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        shape = (
            {"indices": "i,j", "domain": "x in [0, 1], y in [0, 1]", "size": "[2, 3]"}
            if is_plane
            else {"indices": "j", "domain": "x in [0, 1]", "size": "3"}
        )
        (self.folder / "copy.fd").write_text(COPY.format(name=name, **shape))
        result = self.call("run", "copy.fd", "--output", "out.npy", status=status)
        return result.stderr if status else np.load(self.folder / "out.npy")

    def test_a_scheme_file_means_the_same_however_it_is_saved(self):
        text = WAVE.read_text().replace('"Lax-Wendroff"', '"Schéma"').replace("nu^2", "nu²")
        saved = [text.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")]
        saved += [text.replace("\n", end).encode() for end in ("\r\n", "\r", " \t\n")]
        saved += [text.replace(" ", space).encode() for space in ("\t", "\xa0")]
        saved += [text.encode() + b"# a stray \xe9\n"]
        path = self.folder / "my schémes" / "a b.fd"
        path.parent.mkdir()
        reports = set()
        for content in saved:
            path.write_bytes(content)
            reports.add(self.call("analyze", path, "--json").stdout)
        self.assertEqual(len(reports), 1)
        self.assertIn('"Schéma"', reports.pop())

    def test_a_table_means_the_same_however_it_is_saved(self):
        def rows(pattern, mark="."):
            return "".join(pattern.format(k, str(value).replace(".", mark)) for k, value in enumerate(LINE))

        for content in (
            rows("{1}\n"),
            rows("{1} "),
            "x,u\n" + rows("{},{}\n"),
            "X,U\r\n" + rows("{},{}\r\n"),
            "x,speed\r" + rows("{},{}\r"),
            "x [m],u (K)\n" + rows("{},{}\n"),
            ",0\n" + rows("{},{}\n"),
            "# x u\n" + rows("{} {}\n"),
            "Run 7, March\n\nx,u\nm,m/s\n" + rows("{},{}\n,\n"),
            '"x";"u";\n' + rows("{};{};\n", ","),
            "x,u\n" + rows('{},"{}"\n', ","),
            "u\n" + rows("{1}\n", ","),
            "x\tu\n" + rows("{}\t\xa0{}\n").replace("-", "−"),
            ("x\tu\r\n" + rows("{}\t{}\r\n", ",")).encode("utf-16"),
            ("Température\nx;u\n" + rows("{};{}\n")).encode("cp1252"),
            rows("{1}\n").encode("utf-8-sig"),
        ):
            with self.subTest(content):
                np.testing.assert_array_equal(self.read("déjà vu.csv", content), LINE)

    def test_an_array_means_the_same_in_any_order_and_type(self):
        for kind, order in zip(("<f8", ">f8", "<f4", ">f4", "<i8", ">i4", ">u2", "i1"), "FCFFCFCF", strict=True):
            file = io.BytesIO()
            np.save(file, np.array(PLANE, kind, order=order))
            np.testing.assert_array_equal(self.read("a.npy", file.getvalue(), is_plane=True), PLANE)

    def test_a_refusal_names_the_cause(self):
        def array(values):
            file = io.BytesIO()
            np.save(file, values)
            return file.getvalue()

        for name, content, cause in (
            ("a.csv", "1\nnan\n3\n4\n", r"number 2, for the point \[1\], is not finite"),
            ("a.csv", "1\n2\n#DIV/0!\n4\n", "line 3, '#DIV/0!' is not a number"),
            ("a.csv", "x,u\n0,1\n1,\n2,3\n3,4\n", "3 values, and the grid has 4 points; line 3 has no value"),
            ("a.csv", 'u\n1.5\n"1,200"\n3\n4\n', "line 3, '1,200' has another decimal mark"),
            ("a.csv", "1\n2,5\n3\n4\n", "line 2 has 2 cells.*decimal"),
            ("a.csv", "x,p,q\n0,1,2\n", r"none of its columns \(x, p, q\)"),
            ("a.csv", "x,u\n3,1\n2,2\n1,3\n0,4\n", "line 3 is out of order"),
            ("a.csv", 'u\n"1,000"\n2\n3\n4\n', "decimals or thousands"),
            ("a.csv", "u\n1 000\n2\n3\n4\n", "line 2 has 2 cells"),
            ("a.csv", "", "no row of numbers"),
            ("a.npy", array(LINE)[:-1], "cut short"),
            ("a.npy", array(np.array(["a"] * 4)), "not integers"),
        ):
            with self.subTest(content):
                self.assertRegex(self.read(name, content, status=2), cause)
        self.assertIn("transpose", self.read("a.npy", array(PLANE.T), is_plane=True, status=2))


def upwind(extra="", before="", size="100"):
    return (
        f"unknown u\nparam a = 1\nnumber nu = a*dt/dx\n{before}\n"
        f"scheme u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) {extra}\n"
        f"domain x in [0, 1] periodic\ninitial u = 1\nrun N = {size}, nu = 1/2, steps = 3\n"
    )


def chain(keyword, first, rule, count=60):
    return f"{keyword} c0 = {first}\n" + "".join(
        f"{keyword} c{k + 1} = {rule.replace('@', f'c{k}')}\n" for k in range(count)
    )


class Limits(ProgramTest):
    def capped(self, text, command):
        """The caps are far above what is needed: they stop a runaway, and measure nothing."""

        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
            resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

        (self.folder / "big.fd").write_text(text)
        line, environment = [PROGRAM, command, "big.fd"], os.environ | {"OMP_NUM_THREADS": "1"}
        return subprocess.run(line, capture_output=True, text=True, cwd=self.folder, preexec_fn=cap, env=environment)

    def test_past_a_limit_there_is_a_clear_refusal(self):
        dense = ", ".join(str([f"p{8 * i + j}" for j in range(8)]).replace("'", "") for i in range(8))
        for text, cause in (
            (upwind(before="#" * 5000000), "limit is 4 MB"),
            ("let (\n" * 500000, "there may be more"),
            (upwind("+ " + "(" * 5000 + "0" + ")" * 5000), "limit of 200"),
            (upwind("+ " + "-" * 50000 + "0"), "limit of 200"),
            (upwind(before=chain("let", "a", "sin(@)", 1100)), "limit of 1000"),
            (upwind(before=chain("let", "a", "sin(@) + cos(@)")), "200000 nodes"),
            (upwind(before=chain("given", "x", "sin(@) + cos(@)")), "200000 nodes"),
            (upwind(before=chain("number", "nu + 1", "sin(@) + cos(@)")), "200000 nodes"),
            (upwind(before=chain("let", "3", "@*@")), "100000 bits"),
            (upwind(before=chain("let", "3", "@ + 1/@")), "100000 bits"),
            (upwind("+ c60", chain("param", "3", "@*@")), "100000 bits"),
            (upwind(before=chain("let", "a + 2", "@*@")), "exponent of 1000"),
            (upwind("+ u[n,j]^100000"), "exponent of 1000"),
            (upwind("+ sin(exp(10^9))"), "10^10000"),
            (upwind(before="given f = " + "diff(" * 5 + "exp(x*tan(x))" + ", x, 8)" * 5), "200000 nodes"),
            (upwind("+ u[n,j+1000]"), "a size of 200"),
            (upwind("+ shift(shift(u[n,j], t, -200), t, -200)"), "a size of 200"),
            (upwind(before="".join(f"param c{k}\n" for k in range(2000))), "limit is 1000"),
            (upwind(before="".join(f"param p{k}\n" for k in range(64)) + f"let A = inverse([{dense}])"), "5040 terms"),
            (upwind(size="10^13"), "GB of memory"),
            (upwind(size="5*10^8"), "may use 3.22 GB"),
        ):
            with self.subTest(cause):
                result = self.capped(text, "run")
                self.assertEqual(result.returncode, 2, result.stderr[:500])
                self.assertIn(cause, result.stderr)

    def test_a_scheme_too_deep_to_analyse_still_runs(self):
        text = upwind("+ dt^2*u[n-100,j]", "exact u = 1")
        self.assertIn("undecided: the limit of the analysis is 24", self.capped(text, "analyze").stdout)
        self.assertEqual(self.capped(text, "run").returncode, 0)

    def test_far_beyond_the_usual_size_is_within_the_limits(self):
        for text in (
            upwind(before="# a remark\n" * 100000 + "".join(f"let c{k} = {k}\n" for k in range(10000))),
            upwind("+ dt*c300*u[n,j]", chain("param", "1", "@/2", 300)),
            upwind("+ dt*(" + " + ".join(f"sin({k}*x[j])" for k in range(500)) + ")"),
            upwind("+ dt*u[n,j-200]"),
        ):
            result = self.capped(text, "run")
            self.assertEqual(result.returncode, 0, result.stderr)


class Repeats(ProgramTest):
    def test_the_same_input_gives_the_same_bytes(self):
        files = [EXAMPLES / f"{name}.fd" for name in ("lax-wendroff", "theta-method", "yee-cavity", "sod", "poisson")]
        files += [ROOT / "tests/cases" / name for name in ("literature/radau-iia.fd", "literature/mur.fd")]
        for path in files:
            results = set()
            for threads in "121":
                report = self.call("analyze", path, "--json", "--html", "a.html", "--latex", "a.tex").stdout
                if re.search("^run", path.read_text(), re.MULTILINE):
                    for name in ("a.h5", "a.npz"):
                        self.call("run", path, "--threads", threads, "--output", name)
                results.add((report, *(file.read_bytes() for file in sorted(self.folder.iterdir()))))
            self.assertEqual(len(results), 1, path)


if __name__ == "__main__":
    unittest.main()
