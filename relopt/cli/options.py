"""The flags that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import relopt
from relopt.cli.output import say
from relopt.models.errors import InputError


def _flag(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Source = Annotated[
    str,
    typer.Argument(metavar="PROBLEM", help="A bundled name, a problem file, a table of parts, a graph or a knapsack."),
]
SolverName = Annotated[str, _flag("--solver", metavar="NAME", help="See `relopt solvers`; or file.py:function.")]
TimeLimit = Annotated[float | None, _flag(metavar="SECONDS", help="Stop with the best design and a bound.")]
Gap = Annotated[float, _flag(metavar="FRACTION", help="Stop once the proven gap is this small.")]
Seed = Annotated[int, _flag(metavar="N", help="For solvers that draw random numbers. Default: 0.")]
CrossCheck = Annotated[bool, _flag("--cross-check", help="Solve again with an independent exact solver.")]
Trace = Annotated[bool, _flag("--trace", help="Show the solver's steps (straddle, path-heuristic).")]
Settings = Annotated[list[str] | None, _flag("--set", metavar="NAME=V", help="A heuristic's parameter.")]
MaxEvaluations = Annotated[int | None, _flag(metavar="N", help="Most designs for a heuristic to measure.")]
AsJson = Annotated[bool, _flag("--json", help="Print JSON instead of tables.")]


def _writable_result(path: Path | None) -> Path | None:
    from relopt.saving import RESULT_SUFFIXES, check_destination

    return path and check_destination(path, RESULT_SUFFIXES)


def _writable_picture(path: Path | None) -> Path | None:
    from relopt.saving import PICTURE_SUFFIXES, check_destination

    return path and check_destination(path, PICTURE_SUFFIXES)


Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also save it, as .json, .csv, .xlsx or .html.", callback=_writable_result),
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also draw it, as .png, .svg or .pdf.", callback=_writable_picture),
]
_Sources = Annotated[list[str], typer.Argument(metavar="PROBLEM...", help="Bundled names, files, or folders of files.")]


def _load(
    problem: Source,
    at_most: Annotated[list[str] | None, _flag(metavar="NAME=V", help="An upper limit.")] = None,
    at_least: Annotated[list[str] | None, _flag(metavar="NAME=V", help="A lower limit.")] = None,
    maximize: Annotated[list[str] | None, _flag(metavar="NAME", help="Default: reliability.")] = None,
    minimize: Annotated[list[str] | None, _flag(metavar="NAME", help="Such as cost.")] = None,
    max_units: Annotated[int | None, _flag(metavar="N", help="Most units in a subsystem.")] = None,
    no_mixing: Annotated[bool, _flag("--no-mixing", help="One type of part per subsystem.")] = False,
    mission_time: Annotated[str | None, _flag(metavar="T", help="For failure_rate and mtbf.")] = None,
    demand: Annotated[str | None, _flag(metavar="D", help="The flow that the system must carry.")] = None,
    source: Annotated[str | None, _flag(metavar="NODE", help="Where a network's flow starts.")] = None,
    sink: Annotated[str | None, _flag(metavar="NODE", help="Where it ends.")] = None,
    directed: Annotated[bool, _flag("--directed", help="Arcs lead one way.")] = False,
    arc_reliability: Annotated[str | None, _flag(metavar="P", help="One reliability for every arc.")] = None,
    index: Annotated[int | None, _flag(metavar="N", help="Which problem of a knapsack file, from 1.")] = None,
    memory_budget: Annotated[int | None, _flag(metavar="MB", help="For the decision diagram.")] = None,
    sheet: Annotated[str | None, _flag(metavar="NAME", help="Which sheet of a workbook.")] = None,
    column: Annotated[
        list[str] | None, _flag(metavar="NAME=HEADING", help="Which column is which, or ignore=HEADING.")
    ] = None,
    decimal: Annotated[str | None, _flag(metavar="MARK", help="point or comma, to settle 1,234.")] = None,
    encoding: Annotated[str | None, _flag(metavar="NAME", help="Of a file that is not Unicode.")] = None,
) -> "relopt.Problem":
    columns: dict[str, list[str]] = {}
    for text in column or ():
        name, _, heading = (piece.strip() for piece in text.partition("="))
        if not name or not heading:
            raise InputError(f"--column {text}: expected NAME=HEADING, such as name=Article")
        columns.setdefault(name, []).append(heading)
    loaded = relopt.load(
        problem,
        at_most=assignments("--at-most", at_most),
        at_least=assignments("--at-least", at_least),
        maximize=maximize or None,
        minimize=minimize or None,
        max_units=max_units,
        mixing=False if no_mixing else None,
        mission_time=mission_time,
        demand=demand,
        source=source,
        sink=sink,
        directed=directed or None,
        arc_reliability=arc_reliability,
        index=index,
        memory_budget=memory_budget,
        sheet=sheet,
        columns=columns or None,
        decimal=decimal,
        encoding=encoding,
    )
    for note in loaded.notes:
        say(f"relopt: {note}")
    return loaded


def assignments(flag: str, texts: list[str] | None) -> dict[str, str] | None:
    """The values of a flag that is repeated as NAME=VALUE."""
    limits: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (piece.strip() for piece in text.rpartition("="))
        if not name:
            raise InputError(f"{flag} {text}: expected NAME=VALUE, such as cost=130")
        if limits.setdefault(name, value) != value:
            raise InputError(f"{flag} {text}: {name} is already set to {limits[name]}")
    return limits or None


def takes_problem(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the PROBLEM argument and its flags. Its first parameter gets the loaded problem."""
    return _with_problem_flags(command, _load, Source)


def takes_problems(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a list of problems. The flags apply to each."""
    return _with_problem_flags(command, _load_all, _Sources)


def _load_all(problem: list[str], **flags: Any) -> "list[relopt.Problem]":
    from relopt.studies.plan import problem_sources

    return [_load(source, **flags) for source in problem_sources(problem)]


def _with_problem_flags(command: Callable[..., Any], load: Callable[..., Any], source: Any) -> Callable[..., Any]:
    shared = dict(inspect.signature(_load).parameters)
    shared["problem"] = shared["problem"].replace(annotation=source)
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]

    @wraps(command)
    def loaded(**arguments: Any) -> Any:
        return command(load(**{name: arguments.pop(name) for name in shared}), **arguments)

    vars(loaded)["__signature__"] = inspect.Signature(parameters)
    loaded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return loaded
