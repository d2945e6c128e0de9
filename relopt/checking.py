"""`evaluate` and `verify`: the exact values of a given design, and how it stands against the optimum."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from relopt.instances.designs import read_designs
from relopt.instances.loading import as_problem
from relopt.models.design import design_of
from relopt.models.errors import InputError, SolverError
from relopt.models.evaluation import EXACT, Evaluation, evaluate_choice, plain
from relopt.models.importance import part_importance
from relopt.models.problem import PROBABILITIES, Choice, Problem
from relopt.models.result import Progress, Result, Verdict
from relopt.models.score import PROVED_GAP, excess, gap_of, score_of
from relopt.models.summary import show
from relopt.solvers.registry import choose_solver
from relopt.solving import solve


def evaluate(problem: Any, design: Any = None) -> Result:
    """The exact values of one design, each part's importance, and any limit or rule that the design breaks.

    `design` is a choice, a `Design`, a `Result`, or the path of a design, result or `.sol` file. If each subsystem
    has one type of part, it may be left out, and then each gets its fewest units.
    """
    started, problem = time.perf_counter(), as_problem(problem)
    choice = _fewest_units(problem) if design is None else read_designs(problem, design)[0].choice
    evaluation = evaluate_choice(problem, choice)
    violations = tuple(evaluation.violations())
    return Result(
        problem=problem,
        status="infeasible" if violations else "feasible",
        designs=(design_of(evaluation),),
        importance=part_importance(evaluation),
        findings=violations,
        seconds=time.perf_counter() - started,
    )


def _fewest_units(problem: Problem) -> Choice:
    for subsystem in problem.subsystems:
        if len(subsystem.components) > 1:
            raise InputError(f"{problem.name}: subsystem {subsystem.name!r} has a choice of parts; give a --design")
    fewest = {s.name: {s.components[0].name: s.min_units} for s in problem.subsystems if not s.fixed}
    return read_designs(problem, {"choice": fewest})[0].choice


def verify(
    problem: Any,
    design: Any,
    solver: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Is the design feasible, are the values that it claims true, and is it optimal?

    The result's `verdict` and `findings` say so. Its status, gap and first design are those of the design checked;
    a better design follows it.
    """
    problem = as_problem(problem)
    claim = read_designs(problem, design)[0]
    if not choose_solver(solver, problem).exact:
        raise InputError(f"solver {solver!r} is a heuristic, and verify needs an exact one")
    checked = evaluate_choice(problem, claim.choice)
    violations = checked.violations()
    findings = [*violations, *_false_values(checked, claim.values)]
    verdict: Verdict = "refuted" if findings else "undecided"
    solved = solve(problem, solver, time_limit=time_limit, seed=seed, progress=progress)
    result = replace(solved, designs=(design_of(checked),), status="feasible", gap=None)
    if violations:
        designs = result.designs + solved.designs
        return replace(result, status="infeasible", designs=designs, verdict=verdict, findings=tuple(findings))

    rival = solved.best and evaluate_choice(problem, solved.best.choice)
    bound = score_of(solved, rival.score if rival else math.inf)
    above = excess(problem, checked.score, bound)
    if above < -PROVED_GAP:
        raise SolverError(f"{problem.name}: {solved.solver} says {solved.status}, but this design beats its bound")
    if rival and excess(problem, checked.score, rival.score) > PROVED_GAP:
        verdict, result = "refuted", replace(result, designs=result.designs + solved.designs)
        findings.append(_shortfall(checked, rival, solved.status == "optimal"))
    elif above <= PROVED_GAP:
        verdict, result = "refuted" if findings else "confirmed", replace(result, status="optimal")
        findings.append("the design is feasible and proved optimal")
    else:
        findings.append("no better design was found, but the search stopped before it could prove that there is none")
    gap = 0.0 if above <= PROVED_GAP else gap_of(problem, checked.score, bound) if math.isfinite(bound) else None
    return replace(result, gap=gap, verdict=verdict, findings=tuple(findings))


def _false_values(checked: Evaluation, claimed: dict[str, Decimal]) -> Iterator[str]:
    for measure, claim in claimed.items():
        true = checked.measures[measure]
        error = float(EXACT.subtract(claim, true).copy_abs())
        size = float(checked.measures["unreliability" if measure in PROBABILITIES else measure])
        if error <= PROVED_GAP * size + 2 * math.ulp(float(true)):
            continue
        # A probability may be rounded as printed, as long as that does not hide the unreliability.
        half_digit = 0.5 * 10.0 ** int(claim.as_tuple().exponent)
        if measure not in PROBABILITIES or error > min(half_digit, size / 100):
            yield f"the claimed {measure} {claim:g} is false: it is {plain(true)!r}"


def _shortfall(checked: Evaluation, better: Evaluation, is_optimum: bool) -> str:
    problem, which = checked.problem, "the optimum" if is_optimum else "a better design"
    measure = "unreliability" if problem.seeks_reliability else problem.objective.measure
    own, other = (float(design.measures[measure]) for design in (checked, better))
    text = f"the design is not optimal: its {measure} is {show(measure, own)}, and {which} has {show(measure, other)}"
    text += f" (gap {100 * gap_of(problem, checked.score, better.score):.3g}%)"
    if problem.seeks_reliability and own >= 1.5 * other > 0:
        text += f"; it fails {own / other:.3g} times as often"
    return text
