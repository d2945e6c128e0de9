"""The commands. Each is a thin layer over the function of the same name in the Python API."""

import json
from pathlib import Path
from typing import Annotated

import typer

import relopt
from relopt.cli.options import AsJson, CrossCheck, Gap, Out, Seed, SolverName, TimeLimit, Trace, takes_problem
from relopt.cli.output import ProgressLine, finish, say

# Plain help, since loading Rich for it would double the time that it takes.
app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_DESIGN_HELP = "A result, a choice of parts, or a solver's .sol file for the exported model."


def _show_version(asked: bool) -> None:
    if asked:
        print(f"relopt {relopt.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Which components, and how many, make a system most reliable within its limits?

    Try: relopt solve yun
    """


@app.command()
@takes_problem
def solve(
    problem: "relopt.Problem",
    solver: SolverName = "auto",
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    cross_check: CrossCheck = False,
    trace: Trace = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find the best design, and prove it."""
    result = relopt.solve(
        problem,
        solver,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        cross_check=cross_check,
        trace=trace,
        progress=ProgressLine(),
    )
    finish(result, as_json, out)


@app.command()
@takes_problem
def evaluate(
    problem: "relopt.Problem",
    design: Annotated[Path | None, typer.Option(metavar="FILE", help=_DESIGN_HELP)] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Give a design's exact values and each part's importance."""
    finish(relopt.evaluate(problem, design), as_json, out)


@app.command()
@takes_problem
def verify(
    problem: "relopt.Problem",
    design: Annotated[Path, typer.Option(metavar="FILE", help=_DESIGN_HELP)],
    solver: SolverName = "auto",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Check that a design is feasible, as claimed, and optimal."""
    result = relopt.verify(problem, design, solver, time_limit=time_limit, seed=seed, progress=ProgressLine())
    finish(result, as_json, out)


@app.command()
@takes_problem
def export(
    problem: "relopt.Problem",
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An .lp or .mps file.")],
    full: Annotated[bool, typer.Option("--full", help="Keep every design, so that constraints can be added.")] = False,
) -> None:
    """Write the MIP for another solver."""
    relopt.export(problem, file, full=full)
    say(f"Wrote {file}")


@app.command()
def instances(as_json: AsJson = False) -> None:
    """List the bundled problems."""
    _print_list(relopt.bundled_instances(), ("name", "description", "source", "optimum"), as_json)


@app.command()
def solvers(as_json: AsJson = False) -> None:
    """List the solvers, and the problems that each takes."""
    _print_list(relopt.list_solvers(), ("name", "exact", "takes", "takes_model", "available", "description"), as_json)


def _print_list(items: tuple[object, ...], fields: tuple[str, ...], as_json: bool) -> None:
    from relopt.models.summary import text_table

    rows = [{field: getattr(item, field) for field in fields} for item in items]
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    cells = [[("no", "yes")[cell] if isinstance(cell, bool) else str(cell) for cell in row.values()] for row in rows]
    print(text_table([field.replace("_", " ").capitalize() for field in fields], cells, text_columns=len(fields)))


@app.command()
def generate(
    subsystems: Annotated[int, typer.Option(metavar="N")] = 10,
    types: Annotated[int, typer.Option(metavar="N", help="Candidate parts per subsystem.")] = 3,
    resources: Annotated[int, typer.Option(metavar="N")] = 2,
    max_units: Annotated[int, typer.Option(metavar="N")] = 6,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, as is done without --out.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .toml, .json or .yaml file.")] = None,
) -> None:
    """Make a seeded random problem."""
    from relopt.instances.text import DOCUMENT_SUFFIXES
    from relopt.saving import check_destination, problem_text, write_text

    document = relopt.generate(subsystems=subsystems, types=types, resources=resources, max_units=max_units, seed=seed)
    if out:
        write_text(check_destination(out, DOCUMENT_SUFFIXES), problem_text(document, out.suffix.lower()))
        say(f"Wrote {out}")
    if as_json or not out:
        print(problem_text(document, ".json"), end="")


@app.command()
def schema(as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False) -> None:
    """Print the JSON Schema of problem files."""
    print(json.dumps(relopt.json_schema(), indent=2))
