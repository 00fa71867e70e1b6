"""Two ranks beside two threads, and the memory of a rank."""

import subprocess
import sys

from contest import Job, command_for, contest, courant, heading, row

MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n"]
# Each rank prints the peak of its own program, in MB.
METER = """
import resource as r, subprocess as s, sys
s.run(sys.argv[1:], stdout=s.DEVNULL, check=True)
print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""


def ranks(options):
    jobs = (Job("heat-2d", 8192, 256, 2), Job("wave-3d", 384, 96, 3))
    heading("Two ranks, in 10^9 updates a second", "problem", "two threads", "two ranks", "ratio")
    spread = courant(options.program, launcher=[*MPIRUN, "2"])
    for job in jobs:
        rates = contest(
            job, {"threads": courant(options.program), "ranks": lambda job, _: spread(job, 1)}, options.rounds
        )
        row(job, rates["threads"], rates["ranks"], rates["ranks"] / rates["threads"])
    heading("The memory of the largest rank, in MB", "problem", "1 rank", "2", "3", "4")
    for job in jobs:
        line = [sys.executable, "-c", METER, *command_for(options.program, job)]
        row(
            job,
            *(
                round(max(map(float, subprocess.check_output([*MPIRUN, str(count), *line]).split())))
                for count in (1, 2, 3, 4)
            ),
        )
