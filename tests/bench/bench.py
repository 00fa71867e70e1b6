"""Measures Courant beside other tools, and prints the tables of docs/performance.md."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from contest import HERE, Job, c_peer, contest, courant, heading, python_peer, row

sys.path.append(str(HERE.parent))
import run_cases  # noqa: E402

CASES = HERE.parent / "cases"
EXAMPLES = HERE.parents[1] / "examples"


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def kernels(options):
    contenders = {"Courant": courant(options.program), "plain C": c_peer("plain", options.folder)}
    heading("Explicit schemes, in 10^9 updates a second", "problem", *contenders, "ratio")
    large = [Job("advection-1d", 2**25, 64, 1), Job("heat-2d", 8192, 32, 2), Job("wave-3d", 384, 32, 3)]
    small = [Job("advection-1d", 4096, 200000, 1), Job("heat-2d", 256, 20000, 2), Job("wave-3d", 32, 20000, 3)]
    for job in large + small:
        rates = contest(job, contenders, options.rounds, (2,) if job in large else (1, 2))
        row(job, *rates.values(), rates["Courant"] / rates["plain C"])


def peak_megabytes(*command):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    return os.wait4(process.pid, 0)[2].ru_maxrss / 1e3


def implicit(options):
    own = courant(options.program)
    heading("Implicit schemes, in 10^9 updates a second", "problem", "Courant", "peer", "its rate", "ratio")
    for job, name, other in (
        (Job("crank-nicolson-1d", 10**6, 200, 1), "C with dgttrs", c_peer("plain", options.folder)),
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
    for folders in (["one-step"], ["multistep", "method-of-lines"], ["systems", "multi-d"]):
        commands = run_cases.find_commands(CASES / folder for folder in folders)
        times = [seconds_of(lambda command=command: run_cases.launch(options.program, command)) for command in commands]
        row(", ".join(folders), len(times), statistics.median(times), max(times))


def latency(options):
    def output(*arguments):
        return subprocess.check_output([options.program, *arguments])

    heading("Latency, in seconds", "job", "median")
    for verb in ("analyze", "run"):
        times = [seconds_of(lambda verb=verb: output(verb, EXAMPLES / "lax-wendroff.fd")) for _ in range(9)]
        row(f"`courant {verb} examples/lax-wendroff.fd`", statistics.median(times))
    wide = [json.loads(output("run", CASES / "further/wave-3d-order-20.fd", "--json")) for _ in range(9)]
    row("checking the step of a 3-D stencil of order 20", statistics.median(run["timing"]["check"] for run in wide))


def main():
    parts = {part.__name__: part for part in (kernels, implicit, analysis, latency)}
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
