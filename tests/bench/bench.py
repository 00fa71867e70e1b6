"""Measures Courant beside other tools, and prints the tables of docs/performance.md."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import explicit
from contest import HERE, Job, c_program, contest, courant, heading, peak_megabytes, peer, python_peer, row, seconds_of
from ranks import ranks
from steady import steady

sys.path.append(str(HERE.parent))
import run_cases  # noqa: E402

CASES = HERE.parent / "cases"
EXAMPLES = HERE.parents[1] / "examples"


def implicit(options):
    own = courant(options.program)
    heading("Implicit schemes, in 10^9 updates a second", "problem", "Courant", "peer", "its rate", "ratio")
    for job, name, other in (
        (Job("crank-nicolson-1d", 10**6, 200, 1), "C with dgttrs", peer(c_program("plain", options.folder))),
        (Job("adi-2d", 2048, 50, 2), "SciPy with dgttrs", python_peer("scipy_adi")),
    ):
        rates = contest(job, {"Courant": own, name: other}, options.rounds)
        row(job, rates["Courant"], name, rates[name], rates["Courant"] / rates[name])
    heading("Growth of crank-nicolson-1d", "N", "ms a step", "MB beyond a run with N = 10")
    line = [options.program, "run", HERE / "problems/crank-nicolson-1d.fd", "--set", "steps=2", "--set"]
    for n in (10**6, 10**7):
        rate = contest(Job("crank-nicolson-1d", n, 200, 1), {"Courant": own}, options.rounds)["Courant"]
        row(n, n / rate / 1e6, peak_megabytes(*line, f"N={n}") - peak_megabytes(*line, "N=10"))


def analysis(options):
    heading("Analysis, in seconds from the start of the process", "cases", "commands", "median", "slowest")
    for folders in (["one-step"], ["multistep", "method-of-lines"], ["systems", "multi-d"], ["limits"], ["boundaries"]):
        commands = run_cases.find_commands(CASES / folder for folder in folders)
        times = [seconds_of(lambda command=command: run_cases.launch(options.program, command)) for command in commands]
        row(", ".join(folders), len(times), statistics.median(times), max(times))


def boundaryscheme_source(folder):
    """Its release lacks a file that pip needs, so this takes the source that the failed attempt leaves."""
    line = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-clean", "-d", folder, "boundaryscheme==2.4"]
    subprocess.run(line, env=os.environ | {"TMPDIR": str(folder)}, capture_output=True, check=False)
    found = next(folder.rglob("boundaryscheme/schemes.py"), None)
    return found.parents[1] if found else sys.exit("boundaryscheme could not be fetched")


def boundaries(options):
    numbers = [(k + 0.5) / 100 for k in range(200)]
    environment = os.environ | {"PYTHONPATH": str(boundaryscheme_source(options.folder))}
    own = [options.program, "analyze", CASES / "boundaries/beam-warming-inverse-lax-wendroff.fd", "--json"]
    other = [sys.executable, HERE / "peers/boundaryscheme_sweep.py", *map(str, numbers)]
    intervals = json.loads(subprocess.check_output(own))["boundary"]["left"]["stable"]
    verdicts = [any(part["lo"] < number < part["hi"] for part in intervals) for number in numbers]
    times = []
    for _ in range(options.rounds):
        seconds, theirs = json.loads(subprocess.check_output(other, env=environment))
        times.append((seconds_of(lambda: subprocess.check_output(own)), seconds))
    heading("Beam-Warming with inverse Lax-Wendroff, in seconds", "Courant", "boundaryscheme", "verdicts that agree")
    agreed = sum(a == b for a, b in zip(verdicts, theirs, strict=True))
    row(*map(statistics.median, zip(*times, strict=True)), f"{agreed} of {len(numbers)}")


def latency(options):
    def output(*arguments):
        return subprocess.check_output([options.program, *arguments])

    heading("Latency, in seconds", "job", "median")
    for verb in ("analyze", "run"):
        times = [seconds_of(lambda verb=verb: output(verb, EXAMPLES / "lax-wendroff.fd")) for _ in range(9)]
        row(f"`courant {verb} examples/lax-wendroff.fd`", statistics.median(times))


def checks(options):
    def timing(path, *flags):
        line = [options.program, "run", path, "--json", *flags]
        runs = [json.loads(subprocess.check_output(line))["timing"] for _ in range(options.rounds)]
        return {part: statistics.median(run[part] for run in runs) for part in ("check", "compile", "stepping")}

    heading("The check before a run, in seconds", "files", "median", "slowest", "which")
    for folder in (EXAMPLES, HERE.parent / "applications"):
        paths = [path for path in sorted(folder.glob("*.fd")) if path.stem != "poisson"]
        times = {path.stem: timing(path)["check"] for path in paths}
        row(folder.name, statistics.median(times.values()), max(times.values()), max(times, key=times.get))
    heading("The same on large grids", "problem", "check", "whole run", "per cent")
    for path in sorted((HERE / "problems").glob("*.fd")):
        if not path.stem.startswith("poisson"):
            parts = timing(path)
            row(path.stem, parts["check"], sum(parts.values()), 100 * parts["check"] / sum(parts.values()))


def main():
    parts = {
        part.__name__: part
        for part in (
            explicit.kernels,
            explicit.start,
            explicit.memory,
            implicit,
            steady,
            ranks,
            analysis,
            boundaries,
            latency,
            checks,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    options = parser.parse_args()
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        options.folder = Path(folder)
        for name in options.parts or parts:
            parts[name](options)


if __name__ == "__main__":
    main()
