"""Compiled schemes, and their fields."""

import threading
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _core
from .errors import RunWarning
from .findings import Findings, findings_from


class Solver:
    """A compiled scheme. `Scheme.solver` makes one."""

    def __init__(self, core: _core.Solver) -> None:
        self._core = core
        self._lock = threading.Lock()
        self._warned = 0
        self._warn()

    def step(self, count: int = 1) -> Self:
        """Takes steps, past the scheme's end if need be. After Ctrl-C, a run in time can go on."""
        return self._call(lambda: self._core.step(count))

    def run(self) -> Self:
        """Goes on to the end that the scheme asks for."""
        return self._call(self._core.run)

    @property
    def steps_taken(self) -> int:
        return self._core.steps_taken()

    @property
    def time(self) -> float:
        return self._core.time()

    @property
    def field_names(self) -> list[str]:
        return self._core.field_names()

    def __getitem__(self, name: str) -> NDArray[Any]:
        """The newest values of a field: a read-only view, which the next step overwrites. Copy it to keep it.

        A complex field is stored in two parts, so it comes as a copy; "u.re" and "u.im" are views.
        """
        field, _, part = name.partition(".")
        if field not in self.field_names:
            raise KeyError(name)
        with self._lock:
            parts = self._core.parts(field)
            if len(parts) == 2 and not part:
                return parts[0] + 1j * parts[1]
        return dict(zip(("re", "im") if len(parts) == 2 else ("",), parts, strict=True))[part]

    def coordinates(self, name: str) -> list[NDArray[np.float64]]:
        """For each axis, those of a field's points."""
        return [np.array(points) for points in self._core.coordinates(name)]

    def result(self) -> Findings:
        """What `courant run --json` would print, if the run ended here."""
        with self._lock:
            return findings_from(self._core.json())

    def _call(self, work: Callable[[], None]) -> Self:
        with self._lock:
            work()
            self._warn()
        return self

    def _warn(self) -> None:
        for message in self._core.warnings()[self._warned :]:
            self._warned += 1
            warnings.warn(message, RunWarning, stacklevel=4)
