"""Courant analyses a finite-difference scheme, and compiles it into a solver."""

from . import _core
from .errors import Error, InputError, RunError, RunWarning
from .findings import Findings, Formula
from .scheme import Analysis, Scheme, load, parse
from .solver import Solver

__all__ = [
    "Analysis",
    "Error",
    "Findings",
    "Formula",
    "InputError",
    "RunError",
    "RunWarning",
    "Scheme",
    "Solver",
    "load",
    "parse",
]
__version__ = _core.version()
