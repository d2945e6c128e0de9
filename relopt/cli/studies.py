"""The commands that solve many times."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import relopt
from relopt.cli.options import (
    AsJson,
    Gap,
    MaxEvaluations,
    Out,
    Plot,
    Seed,
    Settings,
    SolverName,
    TimeLimit,
    _flag,
    assignments,
    takes_problem,
    takes_problems,
)
from relopt.cli.output import Exit, deliver, printing_aside, say
from relopt.models.errors import InputError

_SOLVERS_HELP = "Names, or file.py:function. Default: the heuristics that suit the problems."


@takes_problems
def compare(
    problems: "list[relopt.Problem]",
    solvers: Annotated[list[str] | None, _flag("--solvers", "--solver", metavar="A,B", help=_SOLVERS_HELP)] = None,
    seeds: Annotated[int, _flag(metavar="N", help="Runs of each solver on each problem. Default: 10.")] = 10,
    time_limit: Annotated[float | None, _flag(metavar="SECONDS", help="Equal time for each run.")] = None,
    max_evaluations: Annotated[int | None, _flag(metavar="N", help="Equal evaluations. Default: 10000.")] = None,
    settings: Annotated[list[str] | None, _flag("--set", metavar="SOLVER.NAME=V", help="A solver's parameter.")] = None,
    reference_time_limit: Annotated[float, _flag(metavar="SECONDS", help="For each exact solve. Default: 60.")] = 60.0,
    jobs: Annotated[int, _flag(metavar="N", help="Processes on this machine. Default: 1.")] = 1,
    scheduler: Annotated[str | None, _flag(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    journal: Annotated[Path | None, _flag(metavar="FILE", help="Save runs as they end. Default: beside --out.")] = None,
    resume: Annotated[bool, _flag("--resume", help="Carry on from the journal.")] = False,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Measure heuristics against the exact optimum."""
    journal = journal or (out and out.with_suffix(".journal"))
    if journal and journal.resolve() in [path.resolve() for path in (out, plot) if path]:
        raise InputError(f"{journal}: the journal needs a file of its own")
    if resume and journal and not journal.exists():
        say(f"relopt: {journal} does not exist, so the study starts from the beginning")
    with printing_aside(), _cluster_watched(journal):
        study = relopt.compare(
            problems,
            ",".join(solvers) if solvers else None,
            seeds=seeds,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            settings=_by_solver(assignments("--set", settings) or {}),
            reference_time_limit=reference_time_limit,
            jobs=jobs,
            scheduler=scheduler,
            journal=journal,
            resume=resume,
            progress=True,
        )
    hints = ["interrupted; the same command with --resume carries on"] * bool(study.interrupted and journal)
    hints += ["a run contradicts the exact reference"] * bool(study.contradictions)
    deliver(study, as_json, out, plot, hints)
    raise typer.Exit(Exit.REFUTED if study.contradictions else Exit.INTERRUPTED if study.interrupted else Exit.OK)


@contextmanager
def _cluster_watched(journal: Path | None) -> Iterator[None]:
    """A lost cluster gets one message in place of Dask's tracebacks, and not the exit code of a contradiction."""
    from relopt.studies.engines import ClusterLost

    logging.getLogger("distributed.client").disabled = True
    try:
        yield
    except ClusterLost as lost:
        say(f"relopt: {lost}" + "; the same command with --resume carries on" * bool(journal))
        raise typer.Exit(Exit.UNDECIDED) from None


def _by_solver(settings: dict[str, str]) -> dict[str, dict[str, str]]:
    grouped: dict[str, dict[str, str]] = {}
    for key, value in settings.items():
        solver, _, name = key.rpartition(".")
        if not solver:
            raise InputError(f"--set {key}={value}: name the solver too, as in ga.{name}={value}")
        grouped.setdefault(solver, {})[name] = value
    return grouped


@takes_problem
def sweep(
    problem: "relopt.Problem",
    vary: Annotated[list[str], _flag(metavar="NAME=FROM:TO:STEP", help="A limit, or demand. Or NAME=A,B,C.")],
    solver: SolverName = "auto",
    time_limit: TimeLimit = None,
    gap: Gap = 0.0,
    seed: Seed = 0,
    settings: Settings = None,
    max_evaluations: MaxEvaluations = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Follow the optimum as a limit or the demand changes."""
    if len(vary) > 1:
        raise InputError("--vary: a sweep varies one thing; for a trade-off of several, solve for a front")
    with printing_aside():
        swept = relopt.sweep(
            problem,
            vary[0],
            solver,
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            settings=assignments("--set", settings),
            max_evaluations=max_evaluations,
            progress=True,
        )
    deliver(swept, as_json, out, plot)
    is_answered = any(step.result.status != "unknown" for step in swept.steps)
    raise typer.Exit(Exit.INTERRUPTED if swept.interrupted else Exit.OK if is_answered else Exit.UNDECIDED)


def reproduce(seed: Seed = 0, as_json: AsJson = False, out: Out = None, plot: Plot = None) -> None:
    """Set four papers' results beside our runs and the exact answers."""
    deliver(relopt.reproduce(seed=seed, progress=True), as_json, out, plot)
