"""One random scheme: what Courant claims of it, whether the oracle agrees, and whether another form gets the same."""

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from claims import Claim, UnreadableError
from families import FAMILIES, draw
from oracle import GLANCE, SCRUTINY, Judgement, Oracle, Powers
from probes import Probe, Prober
from rewrites import rewritten
from scheme import Point, Scheme

REWRITE_CHANCE = 0.35
# An analysis that takes this many seconds has hung.
PATIENCE = 300


class CrashError(Exception):
    """The program gave no report."""


@dataclass
class Outcome:
    name: str
    family: str
    # The text of each form of the scheme, by the name of its file.
    files: dict[str, str] = field(default_factory=dict)
    # The columns of the summary in which it counts.
    marks: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    slowest: float = 0

    def note(self, mark: str, remark: str) -> None:
        self.marks.add(mark)
        self.remarks.append(f"{mark}: {remark}")


def point_text(point: Point) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())


def bears_out(probe: Probe, judgements: list[Judgement]) -> bool | None:
    found = [judgement.stable for judgement in judgements]
    if False in found:
        return not probe.stable
    return None if None in found else probe.stable


def examined(oracle: Oracle, probe: Probe) -> tuple[bool | None, str]:
    """Whether the claim is right, and the evidence. Nothing but agreement is taken from a glance."""
    for look in (GLANCE, SCRUTINY):
        judgements = []
        for point in probe.points:
            judgements.append(oracle.judge(point, look))
            if judgements[-1].stable is False:
                break
        if is_right := bears_out(probe, judgements):
            break
    return is_right, f"at {point_text(point)} {judgements[-1]}"


class Trial:
    def __init__(self, program: Path, powers: Powers, seed: int, index: int) -> None:
        self.program = program
        self.powers = powers
        # The scheme and its other form do not depend on what the program answers.
        random = Random(f"{seed} {index}")
        family = list(FAMILIES)[index % len(FAMILIES)]
        self.scheme = draw(family, random)
        self.other_form = rewritten(self.scheme, random) if random.random() < REWRITE_CHANCE else None
        self.random = random
        self.outcome = Outcome(f"{seed}-{index}", family, marks={"schemes"})

    def analysed(self, scheme: Scheme, name: str) -> Claim:
        self.outcome.files[name] = scheme.text
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, name).write_text(scheme.text)
            start = time.monotonic()
            line = [str(self.program), "analyze", name, "--json"]
            try:
                result = subprocess.run(line, capture_output=True, text=True, cwd=folder, timeout=PATIENCE)
            except subprocess.TimeoutExpired:
                raise CrashError(f"{name} had no answer in {PATIENCE} s") from None
            self.outcome.slowest = max(self.outcome.slowest, time.monotonic() - start)
        if result.returncode != 0:
            raise CrashError(f"{name} gave the status {result.returncode}: {result.stderr.strip()}")
        try:
            return Claim(json.loads(result.stdout)["stability"])
        except (ValueError, LookupError) as error:
            raise CrashError(f"the report on {name} is malformed: {error!r}") from None

    def probes(self, claim: Claim) -> list[Probe]:
        # The params of later numbers follow from those numbers, so they cannot be chosen.
        known = set(self.scheme.ranges) - {number.param for number in self.scheme.numbers[1:]}
        if claim.verdict == "conditional" and (strange := set(claim.free) - known):
            raise UnreadableError(f"cannot choose {', '.join(sorted(strange))}")
        claim.free = [name for name in claim.free if name in known]
        return Prober(self.scheme, claim, self.random).probes() if claim.formula else []

    def test(self, claim: Claim, probes: list[Probe]) -> None:
        oracle = Oracle(self.scheme, self.powers)
        for probe in probes:
            is_right, evidence = examined(oracle, probe)
            if is_right is None:
                self.outcome.note("oracle unsure", f"{claim}; {evidence}")
            elif not is_right:
                self.outcome.note(f"wrong {claim.certainty}", f"{claim}, but {evidence}")
                return

    def compare(self, claim: Claim, probes: list[Probe], how: str, scheme: Scheme) -> None:
        self.outcome.marks.add("rewritten")
        other = self.analysed(scheme, f"{self.outcome.name}-rewritten.fd")
        difference = f"{claim}, but {other} in the form '{how}'"
        if other.verdict != claim.verdict:
            self.outcome.note("unequal", difference)
            return
        points = [point for probe in probes + self.probes(other) for point in probe.points]
        for point in points:
            if all(self.is_exact_at(one, point) for one in (claim, other)) and claim.holds(point) != other.holds(point):
                self.outcome.note("unequal", f"{difference}; they differ at {point_text(point)}")
                return

    def is_exact_at(self, claim: Claim, point: Point) -> bool:
        """A claim says nothing of the value 0 of a param that is not free, nor of its ends if it is numerical."""
        if claim.holds(point) is None or any(value == 0 for name, value in point.items() if name not in claim.free):
            return False
        return claim.certainty == "proved" or not Prober(self.scheme, claim, self.random).is_on_edge(point)

    def run(self) -> Outcome:
        try:
            claim = self.analysed(self.scheme, f"{self.outcome.name}.fd")
            self.outcome.marks.add(claim.certainty)
            probes = self.probes(claim)
            if not probes and claim.verdict != "undecided":
                self.outcome.note("unchecked", f"{claim}, with no formula")
            self.test(claim, probes)
            if self.other_form:
                self.compare(claim, probes, *self.other_form)
        except CrashError as error:
            self.outcome.note("crashed", str(error))
        except UnreadableError as error:
            self.outcome.note("unchecked", str(error))
        return self.outcome
