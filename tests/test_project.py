"""The layout of the sources, and the examples."""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = [
    folder
    for folder in (ROOT / "grammar", ROOT / "runtime", *(ROOT / "compiler").iterdir())
    if (folder / "CMakeLists.txt").is_file()
]


def includes(folder):
    for source in folder.rglob("*.[ch]*"):
        for name in re.findall(r'^#include [<"](.*)[>"]', source.read_text(), re.MULTILINE):
            yield source, name


def links(name):
    folder = next(folder for folder in FOLDERS if folder.name == name)
    call = re.search(r"courant_folder\(.*?\)", (folder / "CMakeLists.txt").read_text(), re.DOTALL).group()
    return {name}.union(*(links(other) for other in re.findall(r" courant_(\w+)", call)))


class Layout(unittest.TestCase):
    def test_a_folder_includes_only_what_it_links(self):
        for folder in FOLDERS:
            for source, name in includes(folder):
                if (ROOT / name).is_file():
                    self.assertIn(
                        name.removeprefix("compiler/").split("/")[0], links(folder.name), f"{source} includes {name}"
                    )

    def test_each_large_library_stays_in_one_folder(self):
        homes = {"boost/spirit": "grammar", "llvm/": "codegen", "flint/": "algebra", "arb": "algebra"}
        for folder in FOLDERS:
            for source, name in includes(folder):
                for prefix, home in homes.items():
                    self.assertTrue(not name.startswith(prefix) or folder.name == home, f"{source} includes {name}")


class Examples(unittest.TestCase):
    def test_each_is_consistent_and_runs_without_a_warning(self):
        for example in sorted((ROOT / "examples").glob("*.fd")):
            with self.subTest(example.name):
                result = subprocess.run([os.environ["COURANT"], example, "--json"], capture_output=True, text=True)
                self.assertEqual((result.returncode, result.stderr), (0, ""))
                document = json.loads(result.stdout)
                self.assertTrue(document["accuracy"]["consistent"])
                self.assertNotEqual(document["run"].get("converged"), False)
                for error in document["run"].get("error", {}).values():
                    self.assertLess(error["max"], 1e-2)

    def test_each_nozzle_flow_carries_one_mass_flux(self):
        for name, flows in (("divergent", "1:2"), ("convergent-divergent", "3:5")):
            line = ["sweep", ROOT / f"examples/nozzle-{name}.fd", "--vary", f"flow={flows}", "--json"]
            rows = json.loads(subprocess.check_output([os.environ["COURANT"], *line]))["rows"]
            for row in rows:
                flux = row["run"]["fields"]["m"]
                has_shock = row["settings"]["flow"] in ("2", "5")
                self.assertEqual(row["outcome"], "converged")
                self.assertLess(flux["max"] / flux["min"], 1.15 if has_shock else 1.002)


if __name__ == "__main__":
    unittest.main()
