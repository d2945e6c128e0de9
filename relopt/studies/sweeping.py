"""`sweep`: the optimum as one limit, or the demand, changes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from relopt.instances.loading import as_problem
from relopt.models.choices import choice_text, held_text
from relopt.models.design import evaluate_shown
from relopt.models.errors import InputError, SolverError
from relopt.models.evaluation import plain
from relopt.models.problem import FORMAT, Problem
from relopt.models.result import Design, Result
from relopt.models.score import PROVED_GAP, excess
from relopt.models.summary import Table, counted, shortened, show
from relopt.progress import reporting
from relopt.reports.of_result import aim_of
from relopt.reports.report import Outline, Report, Sheet, Tone
from relopt.solving import solve
from relopt.studies.variation import read_variation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepStep:
    """`gain` is over the last step with a design: the share of failures removed, or the change in the objective."""

    setting: float
    result: Result
    reused: bool  # a looser step's proof settled it
    gain: float | None
    changes: str


@dataclass(frozen=True)
class Sweep(Report):
    problem: Problem = field(repr=False)
    varied: str  # such as "cost at most", or "demand"
    steps: tuple[SweepStep, ...]
    interrupted: bool = False

    @property
    def disputed(self) -> bool:
        """Whether a cross-check contradicted some step."""
        return any((check := step.result.cross_check) and check.agrees is False for step in self.steps)

    def to_dict(self) -> dict[str, Any]:
        steps = [
            {"setting": step.setting, "reused": step.reused, "gain": step.gain, "changes": step.changes}
            | {key: value for key, value in step.result.to_dict().items() if key not in ("format", "problem")}
            for step in self.steps
        ]
        head = {"format": FORMAT, "problem": self.problem.name, "varied": self.varied}
        return head | {"interrupted": self.interrupted, "steps": steps}

    def _measures(self) -> list[str]:
        return next((list(step.result.best.values) for step in self.steps if step.result.best), [])

    def _sheets(self) -> dict[str, Sheet]:
        measures = self._measures()
        rows: list[list[Any]] = [
            [self.varied, "status", *measures, "bound", "gap", "gain", "changes", "choice", "reused", "seconds"]
        ]
        for step in self.steps:
            result, best = step.result, step.result.best
            values = [best and best.values[measure] for measure in measures]
            buys = [step.gain, step.changes, best and choice_text(self.problem, best.choice)]
            rows.append(
                [step.setting, result.status, *values, result.bound, result.gap, *buys, step.reused, result.seconds]
            )
        return {"Steps": rows}

    def _outline(self, *, in_full: bool) -> Outline:
        problem, measures = self.problem, [measure for measure in self._measures() if measure != "cpm"]
        rows = []
        for step in self.steps:
            result, best = step.result, step.result.best
            status = result.status + (f" (gap {result.gap:.3g})" if result.gap else "")
            values = [show(measure, best.values[measure]) if best else "-" for measure in measures]
            gain = (
                "-" if step.gain is None else f"{step.gain:.1%}" if problem.seeks_reliability else f"{step.gain:.10g}"
            )
            rows.append(
                [f"{step.setting:.15g}", status, shortened(step.changes, 200 if in_full else 44), *values, gain]
            )
        buys = "Failures removed" if problem.seeks_reliability else f"Change in {problem.objective.measure}"
        table = Table("Steps" * in_full, [self.varied, "Status", "What changes", *measures, buys], rows, 3)
        proved = sum(step.result.status in ("optimal", "infeasible") for step in self.steps)
        is_complete = proved == len(self.steps) and not self.interrupted
        tone: Tone = "wrong" if self.disputed else "proved" if is_complete else "open"
        subtitle = f"{aim_of(problem)}; varying {self.varied}"
        return Outline(problem.name, subtitle, self._conclusions(proved), tone, [table])

    def _conclusions(self, proved: int) -> list[str]:
        count = f"{counted(len(self.steps), 'step')}: {proved:,} proved"
        if reused := sum(step.reused for step in self.steps):
            count += f", {reused:,} of them by the proof of a looser step"
        lines = [f"Interrupted after {count}." if self.interrupted else f"{count}."]
        if checks := [step.result.cross_check for step in self.steps if step.result.cross_check]:
            agreed = sum(bool(check.agrees) for check in checks)
            outcome = "THE SOLVERS DISAGREE" if self.disputed else f"no contradiction in {counted(agreed, 'step')}"
            undecided = sum(check.agrees is None for check in checks)
            lines.append(f"Cross-check: {outcome}" + (f"; {undecided:,} undecided." if undecided else "."))
        messages = (each for step in self.steps for each in step.result.messages if each not in self.problem.notes)
        return lines + list(dict.fromkeys(messages))[:5]

    def _pictures(self) -> Iterator["Figure"]:
        from relopt.pictures.sweeps import sweep_picture

        if any(step.result.best for step in self.steps):
            yield sweep_picture(self)


def sweep(
    problem: Any,
    vary: str | Mapping[str, Any],
    solver: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    cross_check: bool = False,
    settings: Mapping[str, Any] | None = None,
    max_evaluations: int | None = None,
    progress: bool | Callable[[int, int], None] = False,
) -> Sweep:
    """Solve once for each value of a limit or of the demand: `"cost=100:200:10"`, or `{"cost": [100, 150]}`.

    The other arguments are those of `solve`, and apply to each step. Steps are in rising order. Ctrl-C returns those
    that are done.
    """
    problem = as_problem(problem)
    if problem.seeks_front:
        raise InputError(f"{problem.name}: a sweep follows one objective; name it with --maximize or --minimize")
    variation = read_variation(problem, vary)
    results: dict[Decimal, tuple[Result, bool]] = {}
    proof, interrupted = None, False
    try:
        with reporting(progress, "Sweeping", len(variation.values)) as report:
            for value in variation.loosest_first():
                step = variation.applied(problem, value)
                inherited = proof and _inherited(proof, step)
                result = inherited or solve(
                    step,
                    solver,
                    time_limit=time_limit,
                    gap=gap,
                    seed=seed,
                    cross_check=cross_check,
                    settings=settings,
                    max_evaluations=max_evaluations,
                )
                if proof:
                    _check_no_better(result, proof)
                results[value] = result, bool(inherited)
                report(len(results))
                if interrupted := result.reason == "interrupted":
                    break
                if variation.is_limit and result.status in ("optimal", "infeasible"):
                    proof = result
    except KeyboardInterrupt:
        interrupted = True
    return Sweep(variation.without(problem), str(variation), tuple(_steps(problem, results)), interrupted)


def _inherited(looser: Result, step: Problem) -> Result | None:
    """Tightening a limit only removes designs, so an optimum that is left is still optimal."""
    if looser.best and evaluate_shown(step, looser.best).violations():
        return None
    return replace(looser, problem=step, seconds=0.0, messages=(), history=(), evaluations=None)


def _check_no_better(result: Result, looser: Result) -> None:
    if result.best and looser.best:
        own, other = (
            evaluate_shown(each.problem, design).score
            for each, design in ((result, result.best), (looser, looser.best))
        )
        if excess(result.problem, own, other) < -PROVED_GAP:
            raise SolverError(
                f"{result.problem.name}: {result.solver} contradicts itself: with {aim_of(result.problem)} it finds "
                f"{result.best.choice}, which beats {looser.best.choice}, its optimum under a looser limit"
            )


def _steps(problem: Problem, results: dict[Decimal, tuple[Result, bool]]) -> Iterator[SweepStep]:
    before = None
    for value, (result, reused) in sorted(results.items()):
        best, gain, changes = result.best, None, ""
        if best:
            gain = _gain(problem, before, best) if before else None
            changes = _changes(problem, before, best) if before else choice_text(problem, best.choice)
        yield SweepStep(int(value) if value == int(value) else float(value), result, reused, gain, changes)
        before = best or before


def _gain(problem: Problem, before: Design, after: Design) -> float | None:
    if problem.seeks_reliability:
        old, new = before.values["unreliability"], after.values["unreliability"]
        return 0.0 if old == new else 1 - new / old if old else None
    earlier, later = (Decimal(repr(design.values[problem.objective.measure])) for design in (before, after))
    return plain(later - earlier)


def _changes(problem: Problem, before: Design, after: Design) -> str:
    changed = [slot.name for slot in problem.subsystems if before.choice.get(slot.name) != after.choice.get(slot.name)]
    if problem.kind == "knapsack":
        return ", ".join(
            f"{'add' if after.choice.get(i, 0) > before.choice.get(i, 0) else 'drop'} {i}" for i in changed
        )
    return "; ".join(f"{slot}: {held_text(after.choice.get(slot, 'none'))}" for slot in changed)
