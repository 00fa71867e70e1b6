"""Explicit schemes beside Devito, pystencils and plain C."""

import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from contest import (
    Job,
    c_program,
    command_for,
    contest,
    courant,
    heading,
    peak_megabytes,
    peer,
    python_peer,
    row,
    seconds_of,
)

# Each with the arrays that its scheme needs.
LARGE = {
    Job("advection-1d", 2**25, 128, 1): 2,
    Job("heat-2d", 8192, 48, 2): 2,
    Job("wave-3d", 384, 48, 3): 2,
    Job("wave-3d-eighth-order", 384, 24, 3): 3,
    Job("yee-3d", 256, 32, 3): 6,
    Job("weno5", 2**23, 16, 1): 2,
}
SMALL = [Job("advection-1d", 4096, 200000, 1), Job("heat-2d", 256, 20000, 2)]
IN_C = ("advection-1d", "heat-2d", "wave-3d")
PEERS = {"Devito": "with_devito", "pystencils": "with_pystencils"}


def kernels(options):
    choices = Path(options.program).parent / "bench-choices"
    choices.mkdir(exist_ok=True)
    contenders = {"Courant": courant(options.program)}
    contenders |= {name: python_peer(script, BENCH_CHOICES=str(choices)) for name, script in PEERS.items()}
    others = {
        "plain C": peer(c_program("plain", options.folder)),
        "Courant, AVX2": courant(options.program, tuning="vector 256"),
        "Courant, single": courant(options.program, "--precision", "single"),
    }
    roofline = c_program("roofline", options.folder)
    limits = []
    heading("Explicit schemes, in 10^9 updates a second", "problem", *contenders, "ratio", *others)
    for job in [*LARGE, *SMALL]:
        present = {name: other for name, other in others.items() if name != "plain C" or job.problem in IN_C}
        rates = contest(job, contenders | present, options.rounds, (2,) if job in LARGE else (1, 2))
        ratio = rates["Courant"] / max(rates[name] for name in PEERS)
        row(job, *(rates[name] for name in contenders), ratio, *(rates.get(name, "") for name in others))
        output = subprocess.check_output([roofline], env=os.environ | {"OMP_NUM_THREADS": "2"})
        limits.append([float(word) / 1e9 for word in output.split()])
    heading("The machine, with two threads", "GB a second", "Gflop a second")
    row(*map(statistics.median, zip(*limits, strict=True)))


def start(options):
    def cold(script, job):
        with tempfile.TemporaryDirectory() as empty:
            return seconds_of(lambda: python_peer(script, TMPDIR=empty, XDG_CACHE_HOME=empty)(job, 2))

    heading("From a cold start to the first step, in seconds", "problem", "Courant", *PEERS, "ratio")
    for job in (Job("advection-1d", 4096, 1, 1), Job("heat-2d", 256, 1, 2), Job("wave-3d", 32, 2, 3)):
        rounds = [
            [
                seconds_of(lambda job=job: courant(options.program)(job, 2)),
                *(cold(script, job) for script in PEERS.values()),
            ]
            for _ in range(options.rounds)
        ]
        own, *peers = map(statistics.median, zip(*rounds, strict=True))
        row(job, own, *peers, min(peers) / own)


def memory(options):
    heading("Memory, in MB", "problem", "its fields", "used beyond a run with N = 16", "ratio")
    for job, arrays in LARGE.items():
        small = Job(job.problem, 16, job.steps, job.dimensions)
        used = peak_megabytes(*command_for(options.program, job)) - peak_megabytes(*command_for(options.program, small))
        needed = 8 * arrays * job.n**job.dimensions / 1e6
        row(job, round(needed), round(used), used / needed)
