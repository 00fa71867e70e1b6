"""Writes the inputs that a fuzzer starts from.

usage: seed.py NAME FOLDER
"""

import io
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


def schemes():
    for path in sorted([*ROOT.glob("examples/*.fd"), *ROOT.glob("tests/cases/*/*.fd")]):
        yield b"".join(line for line in path.read_bytes().splitlines(keepends=True) if not line.startswith(b"#"))


def texts():
    yield from schemes()
    for encoding in ("utf-16", "utf-16-be", "utf-8-sig"):
        yield "title “π”\r\nlet a = Δt·x² − ½ ≤ 1".encode(encoding)


def tables():
    for kind in ("<f8", ">f4", "<c16", ">i2", "u1", "?"):
        for order in "CF":
            for version in (1, 2, 3):
                file = io.BytesIO()
                np.lib.format.write_array(file, np.ones((2, 3), kind, order), (version, 0))
                yield file.getvalue()
    for text in ("1\n2\n", "A title\n\nx;u\r\n0,5;1,5\r\n", 'x,"u.re",u.im\n0,1e-3,2\n', "1 2\n3\t4D0\n# end"):
        for encoding in ("utf-8", "utf-16"):
            yield text.encode(encoding)


if __name__ == "__main__":
    name, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate({"grammar": texts, "model": schemes, "tables": tables}[name]()):
        (folder / f"seed-{number}").write_bytes(content)
