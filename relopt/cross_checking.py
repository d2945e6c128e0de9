"""One solver's answer held against that of an independent exact solver."""

import math
from dataclasses import replace

from relopt.models.errors import InputError
from relopt.models.result import CrossCheck, Result
from relopt.models.score import PROVED_GAP, excess, gap_of
from relopt.solvers.registry import SOLVERS, Solver
from relopt.solvers.run import Run


def second_solver(first: Solver, *, has_model: bool) -> Solver:
    """The MIP checks our own exact methods; the search checks the MIP and the heuristics."""
    if not has_model:
        return SOLVERS["highs" if first.exact and not first.takes_model else "search"]
    for name in ("highs", "cbc", "glpk"):
        if name != first.name and SOLVERS[name].available:
            return SOLVERS[name]
    raise InputError("a cross-check of a model needs a second MIP solver: install CBC or GLPK")


def cross_checked(result: Result, run: Run, second: Result, second_run: Run) -> Result:
    """`result` with the check's outcome. If the two disagree, neither proof is believed."""
    problem, exact = run.problem, SOLVERS[str(result.solver)].exact
    measure = problem.objective.measure
    own_bound = run.bound if exact else -math.inf
    contradicted = any(
        score < math.inf and excess(problem, score, bound) < -PROVED_GAP
        for score, bound in ((run.score, second_run.bound), (second_run.score, own_bound))
    )
    agrees = False if contradicted else True if second_run.proved else None
    value = second.best.values[measure] if second.best else None
    result = replace(result, cross_check=CrossCheck(str(second.solver), second.status, value, second.bound, agrees))
    if second.reason == "interrupted":
        result = replace(result, reason="interrupted")
    if contradicted:
        message = f"{result.solver} and {second.solver} disagree: {_claim(result)}, but {_claim(second)}"
        designs = (second if second_run.score < run.score else result).designs
        return replace(result, status="feasible", designs=designs, bound=None, gap=None, messages=(message,))
    if not exact and result.best and second.bound is not None:
        gap = gap_of(problem, run.score, second_run.score if second_run.proved else second_run.bound)
        return replace(result, bound=second.bound, gap=gap)
    return result


def _claim(result: Result) -> str:
    measure = result.problem.objective.measure
    found = f" with {measure} {result.best.values[measure]!r} and bound {result.bound!r}" if result.best else ""
    return f"{result.solver} says {result.status}{found}"
