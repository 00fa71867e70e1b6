"""The default solver of steady problems beside PyAMG, and how its time grows."""

import json
import math
import statistics
import subprocess
import sys

from contest import HERE, heading, row

TOLERANCE = "1e-9"


def own(options, dimensions, n, threads=2):
    line = [options.program, "run", HERE / f"problems/poisson-{dimensions}d.fd", "--set", f"N={n}", "--json"]
    line += ["--tolerance", TOLERANCE, "--threads", str(threads)]
    runs = [json.loads(subprocess.check_output(line)) for _ in range(options.rounds)]
    seconds = statistics.median(run["timing"]["compile"] + run["timing"]["stepping"] for run in runs)
    return seconds, runs[0]["fields"]["u"]["l2"], runs[0]["iterations"]


def steady(options):
    columns = ("Courant", "on one thread", "PyAMG, classical", "PyAMG, aggregation", "ratio")
    heading("Poisson's equation, in seconds", "grid", *columns)
    for dimensions, n in ((2, 2048), (3, 192)):
        seconds, norm, _ = own(options, dimensions, n)
        others = []
        for method in ("ruge_stuben_solver", "smoothed_aggregation_solver"):
            line = [sys.executable, HERE / "peers/with_pyamg.py", method, str(dimensions), str(n), TOLERANCE]
            taken, answer = map(float, subprocess.check_output(line).split())
            if not math.isclose(answer, norm, rel_tol=1e-7):
                sys.exit(f"PyAMG finds the norm {answer}, and Courant {norm}")
            others.append(taken)
        row(f"{n}^{dimensions}", seconds, own(options, dimensions, n, 1)[0], *others, min(others) / seconds)
    heading("Ten times the unknowns", "grids", "seconds", "iterations", "ratio")
    for dimensions, sizes in ((2, (648, 2048)), (2, (1296, 4096)), (3, (89, 192))):
        small, large = (own(options, dimensions, n) for n in sizes)
        grids = ", ".join(f"{n}^{dimensions}" for n in sizes)
        row(grids, f"{small[0]:.3g}, {large[0]:.3g}", f"{small[2]}, {large[2]}", large[0] / small[0])
