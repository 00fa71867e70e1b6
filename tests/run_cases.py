"""Checks scheme files against the expectations in their comments. docs/development.md describes those.

usage: run_cases.py PROGRAM FILE_OR_FOLDER...
"""

import ast
import cmath
import itertools
import json
import math
import operator
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Eq: operator.eq,
    ast.GtE: operator.ge,
    ast.Gt: operator.gt,
}
FUNCTIONS = {"abs": abs, "min": min, "max": max}
CONSTANTS = {"pi": math.pi, "inf": math.inf, "I": 1j}


@dataclass
class Command:
    path: Path
    words: list
    expectations: list = field(default_factory=list)


def read_commands(path):
    commands = []
    for mark, rest in re.findall(r"^#([?=]) (.*)$", path.read_text("utf-8", "replace"), re.MULTILINE):
        if mark == "?":
            commands.append(Command(path, shlex.split(rest)))
        else:
            commands[-1].expectations.append(rest.strip().split(maxsplit=1))
    return commands


def find_commands(paths):
    files = [file for path in map(Path, paths) for file in (sorted(path.glob("*.fd")) if path.is_dir() else [path])]
    return [command for file in files for command in read_commands(file)]


def launch(program, command):
    line = [program, command.words[0], command.path, "--json", *command.words[1:]]
    return subprocess.run(line, capture_output=True, text=True, timeout=120, check=False)


def value_of(formula, names=None):
    known = CONSTANTS | (names or {})

    def visit(node):
        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.Name):
            return known[node.id]
        if isinstance(node, ast.UnaryOp):
            return OPERATORS[type(node.op)](visit(node.operand))
        if isinstance(node, ast.BinOp):
            return OPERATORS[type(node.op)](visit(node.left), visit(node.right))
        if isinstance(node, ast.BoolOp):
            return (all if isinstance(node.op, ast.And) else any)(map(visit, node.values))
        if isinstance(node, ast.Compare):
            values = [visit(side).real for side in (node.left, *node.comparators)]
            gaps = [0 if is_near(a, b, 1e-12) else a - b for a, b in itertools.pairwise(values)]
            return all(OPERATORS[type(relation)](gap, 0) for relation, gap in zip(node.ops, gaps, strict=True))
        return (FUNCTIONS.get(node.func.id) or getattr(cmath, node.func.id))(*map(visit, node.args))

    return visit(ast.parse(formula.strip().replace("^", "**"), mode="eval").body)


def is_near(actual, wanted, tolerance):
    if cmath.isinf(wanted):
        return actual == wanted
    return abs(actual - wanted) <= tolerance * (abs(wanted) if wanted else 1)


def ends_apart_from_zero(ends):
    """From a flat list of (value, closed), drops every claim about the point 0 itself."""
    kept = []
    for value, closed in ends:
        if value == 0 and kept and kept[-1][0] == 0:
            kept.pop()
        else:
            kept.append((value, closed if value else None))
    return kept


def intervals_agree(actual, wanted, tolerance):
    found = [
        (sign * math.inf if interval[side] is None else interval[side], interval[side + "_closed"])
        for interval in actual
        for side, sign in (("lo", -1), ("hi", 1))
    ]
    listed = []
    for interval in re.split(r"\s*\|\s*", wanted) if wanted != "empty" else []:
        for bracket, end in zip(interval[0] + interval[-1], interval[1:-1].split(","), strict=True):
            listed.append((value_of(end).real, None if bracket in "{}" else bracket in "[]"))
    found, listed = ends_apart_from_zero(found), ends_apart_from_zero(listed)
    return len(found) == len(listed) and all(
        is_near(value, goal, tolerance) and (must_close is None or closed == must_close)
        for (value, closed), (goal, must_close) in zip(found, listed, strict=True)
    )


def agrees(key, actual, wanted):
    wanted, *tolerance = wanted.split(" ~ ")
    tolerance = float(tolerance[0]) if tolerance else 1e-9
    if key.endswith(".stable") and not isinstance(actual, bool):
        return intervals_agree(actual, wanted.strip(), tolerance)
    formula, *bindings = wanted.split(" where ")
    if bindings:
        names = {name: value_of(value) for name, value in re.findall(r"(\w+)\s*=([^,]*)", bindings[0])}
        if formula in ("true", "false") and " = " not in actual:
            return value_of(actual, names) == (formula == "true")
        if formula == "true":
            left, right = actual.split(" = ")
            return is_near(value_of(left, names), value_of(right, names), tolerance)
        return is_near(value_of(actual, names), value_of(formula, names), tolerance)
    if type(actual) not in (int, float) or wanted == "null":
        return wanted in (actual, json.dumps(actual))
    if wanted[0] in "<>":
        return (operator.lt if wanted[0] == "<" else operator.gt)(actual, value_of(wanted[1:]).real)
    return is_near(actual, value_of(wanted), tolerance)


def complaints(program, command):
    result = launch(program, command)
    status = next((int(wanted) for key, wanted in command.expectations if key == "exit"), 0)
    if result.returncode != status:
        yield f"the exit status is {result.returncode}, not {status}: {result.stderr}"
        return
    for key, wanted in command.expectations:
        if key == "stderr" and not re.search(wanted, result.stderr, re.IGNORECASE | re.DOTALL):
            yield f"standard error does not match {wanted}: {result.stderr}"
        if key in ("exit", "stderr"):
            continue
        actual = json.loads(result.stdout)
        try:
            for step in key.split("."):
                actual = actual[int(step) if isinstance(actual, list) else step]
        except (LookupError, TypeError):
            if wanted != "absent":
                yield f"{key} is missing"
            continue
        if not agrees(key, actual, wanted):
            yield f"{key} is {json.dumps(actual)}, not {wanted}"


def main(program, *paths):
    commands = find_commands(paths)
    failures = 0
    for command in commands:
        found = list(complaints(program, command))
        failures += bool(found)
        for complaint in found:
            print(f"{command.path}: {shlex.join(command.words)}: {complaint}")
    print(f"{len(commands) - failures} passed, {failures} failed")
    return 0 if commands and not failures else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
