"""Runs contenders on one problem in turn, compares their answers, and takes medians."""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Job:
    problem: str
    n: int
    steps: int
    dimensions: int

    @property
    def updates(self):
        return self.n**self.dimensions * self.steps

    def __str__(self):
        return f"{self.problem}, N = {self.n}"


def command_for(program, job):
    return [program, "run", HERE / f"problems/{job.problem}.fd", "--set", f"N={job.n}", "--set", f"steps={job.steps}"]


def courant(program, *flags, tuning="", launcher=()):
    def contend(job, threads):
        line = [*launcher, *command_for(program, job), "--json", "--threads", str(threads), *flags]
        result = json.loads(subprocess.check_output(line, env=os.environ | {"COURANT_TUNING": tuning}))
        return result["timing"]["stepping"], next(iter(result["fields"].values()))["l2"]

    return contend


def peer(*command, **variables):
    """A program that takes a problem, N and the steps, and prints its seconds and the l2 norm of its answer."""

    def contend(job, threads):
        environment = os.environ | {"OMP_NUM_THREADS": str(threads)} | variables
        output = subprocess.check_output([*command, job.problem, str(job.n), str(job.steps)], env=environment)
        return tuple(map(float, output.split()[-2:]))

    return contend


def python_peer(name, **variables):
    return peer(sys.executable, HERE / f"peers/{name}.py", **variables)


def c_program(name, folder):
    program = folder / name
    flags = ["-O3", "-march=native", "-fopenmp", "-llapack", "-lm"]
    subprocess.run(["gcc", HERE / f"peers/{name}.c", "-o", program, *flags], check=True)
    return program


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_megabytes(*command):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    return os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e6


def contest(job, contenders, rounds, thread_counts=(2,)):
    """The median rate of each contender at its best thread count, in 10^9 updates a second."""
    seconds = {(name, threads): [] for name in contenders for threads in thread_counts}
    answers = []
    for _ in range(rounds):
        for (name, threads), times in seconds.items():
            taken, answer = contenders[name](job, threads)
            times.append(taken)
            answers.append(answer)
            if not math.isclose(answer, answers[0], rel_tol=1e-2 if "single" in name else 1e-9):
                sys.exit(f"{job}: {name} finds the norm {answer}, and {next(iter(contenders))} {answers[0]}")
    return {
        name: job.updates / min(statistics.median(seconds[name, threads]) for threads in thread_counts) / 1e9
        for name in contenders
    }


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")
