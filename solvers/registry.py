"""Which solvers there are, and what each takes. Importing this loads none of them."""

import importlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from relopt.models.errors import InputError, unknown


@dataclass(frozen=True)
class Solver:
    name: str
    exact: bool
    takes: str
    description: str
    takes_model: bool = False  # honours constraints that a user adds to the Pyomo model
    traces: bool = False
    program: str | None = None  # the outside program that it needs
    entry: str = field(default="", repr=False)

    @property
    def available(self) -> bool:
        return self.program is None or shutil.which(self.program) is not None

    def _method(self) -> Callable[[Any], None]:
        module, _, function = self.entry.partition(":")
        return getattr(importlib.import_module(f"relopt.solvers.{module}"), function)


_SERIES = "series systems"
SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("auto", True, _SERIES, "The fastest exact solver for the problem", takes_model=True),
        Solver("search", True, _SERIES, "Our own tuned search", entry="search.series:solve"),
        Solver("highs", True, _SERIES, "The MIP, solved by HiGHS", takes_model=True, entry="mip.highs:solve"),
        Solver("cbc", True, _SERIES, "The MIP, solved by CBC", True, program="cbc", entry="mip.outside:solve_cbc"),
        Solver(
            "glpk", True, _SERIES, "The MIP, solved by GLPK", True, program="glpsol", entry="mip.outside:solve_glpk"
        ),
        Solver("straddle", True, _SERIES, "Yun's branch and straddle", traces=True, entry="straddle:solve"),
        Solver("enumerate", True, f"small {_SERIES}", "Every design", entry="enumeration:solve"),
        Solver("greedy", False, _SERIES, "Best marginal gain first", entry="greedy:solve"),
    )
}


def list_solvers() -> tuple[Solver, ...]:
    """Every solver that `solve` takes by name."""
    return tuple(SOLVERS.values())


def choose_solver(name: str, *, has_model: bool = False, tracing: bool = False) -> Solver:
    if name not in SOLVERS:
        raise InputError(unknown("solver", str(name), SOLVERS))
    solver = SOLVERS[("highs" if has_model else "search") if name == "auto" else name]
    if has_model and not solver.takes_model:
        able = ", ".join(other.name for other in SOLVERS.values() if other.takes_model)
        raise InputError(f"solver {name!r} cannot honour the constraints of a model; use one of {able}")
    if tracing and not solver.traces:
        able = " or ".join(other.name for other in SOLVERS.values() if other.traces)
        raise InputError(f"solver {name!r} has no trace; use the solver {able}")
    if not solver.available:
        raise InputError(f"solver {name!r} needs the program {solver.program}, which is not on the PATH")
    return solver
