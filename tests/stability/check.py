"""Compares Courant's verdicts on random schemes with the norms of their powers, and with its verdicts on other forms.

It fails on a wrong `proved`, on unequal verdicts for two forms of a scheme, and on a crash. A scheme is named by its
seed and its index, so `--seed 1 --first 17 --count 1` repeats the scheme 1-17.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from families import FAMILIES
from oracle import Powers
from trial import Outcome, Trial

COLUMNS = (
    "schemes",
    "proved",
    "numerical",
    "undecided",
    "wrong proved",
    "wrong numerical",
    "oracle unsure",
    "unchecked",
    "rewritten",
    "unequal",
    "crashed",
)
FAILURES = {"wrong proved", "unequal", "crashed"}
# So many schemes share one start of the oracle's arithmetic.
BATCH = 5


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/courant"), help="the program to test")
    parser.add_argument("--powers", type=Path, help="the target stability_powers; by default, that of the same build")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the index of the first scheme")
    parser.add_argument("--count", type=int, default=60, help="how many schemes to draw")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many to test at once")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a folder for the files that get a remark")
    options = parser.parse_args()
    options.powers = options.powers or options.program.parent / "tests/stability/stability_powers"
    for program in (options.program, options.powers):
        if not program.is_file():
            parser.error(f"there is no program {program}")
    if options.count < 1 or options.jobs < 1:
        parser.error("--count and --jobs must be positive")
    return options


def run_batch(options: argparse.Namespace, indices: range) -> list[Outcome]:
    with Powers(options.powers.resolve()) as powers:
        return [Trial(options.program.resolve(), powers, options.seed, index).run() for index in indices]


def outcomes_of(options: argparse.Namespace) -> Iterator[Outcome]:
    indices = range(options.first, options.first + options.count)
    batches = [indices[start : start + BATCH] for start in range(0, options.count, BATCH)]
    with ProcessPoolExecutor(options.jobs) as pool:
        for batch in pool.map(partial(run_batch, options), batches):
            yield from batch


def keep(outcome: Outcome, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    comments = "".join(f"# {line}\n" for remark in outcome.remarks for line in remark.splitlines())
    for name, text in outcome.files.items():
        (folder / name).write_text(comments + text)


def summary_row(title: str, outcomes: list[Outcome]) -> list[str]:
    counts = [str(sum(column in outcome.marks for outcome in outcomes)) for column in COLUMNS]
    slowest = max(outcomes, key=lambda outcome: outcome.slowest)
    return [title, *counts, f"{slowest.slowest:.2f} s ({slowest.name})"]


def summary(outcomes: list[Outcome]) -> str:
    groups = {family: [outcome for outcome in outcomes if outcome.family == family] for family in FAMILIES}
    rows = [["family", *COLUMNS, "slowest analysis"]]
    rows += [summary_row(title, group) for title, group in (groups | {"all": outcomes}).items() if group]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join(lines)


def main() -> int:
    options = parse_arguments()
    outcomes = []
    for outcome in outcomes_of(options):
        outcomes.append(outcome)
        for remark in outcome.remarks:
            print(f"{outcome.name}: {remark}", flush=True)
        if outcome.remarks and options.keep:
            keep(outcome, options.keep)
    print(summary(outcomes))
    return 1 if any(outcome.marks & FAILURES for outcome in outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
