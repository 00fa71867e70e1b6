"""A base for tests that call the program as its users do, each in a folder of its own."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
WAVE = EXAMPLES / "lax-wendroff.fd"
PROGRAM = os.environ["COURANT"]


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def call(self, *arguments, status=0):
        result = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, cwd=self.folder)
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def json(self, *arguments):
        return json.loads(self.call(*arguments, "--json").stdout)

    def variant(self, old, new):
        path = self.folder / "variant.fd"
        self.assertIn(old, WAVE.read_text())
        path.write_text(WAVE.read_text().replace(old, new))
        return path
