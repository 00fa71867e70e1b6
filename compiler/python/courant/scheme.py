"""Schemes, and their analysis."""

import html
from functools import cached_property
from os import PathLike

from . import _core
from .findings import Findings, findings_from
from .solver import Solver


class Analysis(Findings):
    """What `courant analyze` finds. It prints as that report, and a notebook shows it as the page with plots."""

    def __init__(self, core: _core.Analysis) -> None:
        super().__init__(findings_from(core.json()))
        self._core = core

    def unmet(self, claims: str) -> list[str]:
        """Why claims such as "stable,order=2" fail; empty if they hold."""
        return self._core.unmet(claims)

    def latex(self) -> str:
        return self._core.latex()

    def html(self) -> str:
        return self._page

    @cached_property
    def _page(self) -> str:
        return self._core.html()

    def __repr__(self) -> str:
        return self._core.text()

    def _repr_html_(self) -> str:
        # A frame keeps the page's style and script apart from the notebook's.
        style = "width:100%;height:48em;border:0;resize:vertical"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self._page)}"></iframe>'


class Scheme:
    """A scheme file, read and checked. `load` and `parse` make one."""

    def __init__(self, core: _core.Scheme) -> None:
        self._core = core

    def analyze(self) -> Analysis:
        return Analysis(_core.Analysis(self._core))

    def solver(
        self,
        *,
        threads: int = 0,
        solver: str = "auto",
        tolerance: float | None = None,
        max_iterations: int | None = None,
        omega: float | None = None,
    ) -> Solver:
        """Compiles the scheme, and sets its initial data. The options are as the flags of the same names."""
        return Solver(_core.Solver(self._core, threads, solver, tolerance, max_iterations, omega))


def _settings(values: dict[str, object]) -> list[str]:
    def text(value: object) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list | tuple) else str(value).replace("**", "^")

    return [f"{name}={text(value)}" for name, value in values.items()]


def load(path: str | PathLike[str], /, **settings: object) -> Scheme:
    """Reads a scheme file. Settings are as for --set: `load("upwind.fd", nu="1/3", N=400)`."""
    return Scheme(_core.Scheme.from_file(path, _settings(settings)))


def parse(text: str, /, **settings: object) -> Scheme:
    """Reads the text of a scheme file."""
    return Scheme(_core.Scheme.from_text(text, _settings(settings), "scheme"))
