"""A checked document and its parts list, put together into a problem."""

from collections.abc import Iterator
from typing import Any

from relopt.instances.parts import read_parts
from relopt.instances.schema import Document, Rules
from relopt.instances.table import Row
from relopt.models.errors import InputError, unknown
from relopt.models.problem import PROBABILITIES, Component, Limit, Objective, Problem, Subsystem


def build_problem(source: str, document: Document, rows: list[Row]) -> Problem:
    objectives = [Objective(measure, True) for measure in document.maximize or ()]
    objectives += [Objective(measure, False) for measure in document.minimize or ()]
    if document.maximize is None and not objectives:
        objectives = [Objective("reliability", True)]
    if not objectives:
        raise InputError(f"{source}: maximize and minimize are both empty; name an objective")
    limits = [Limit(measure, value, True) for measure, value in document.at_most.items()]
    limits += [Limit(measure, value, False) for measure, value in document.at_least.items()]
    goals: list[Objective | Limit] = [*objectives, *limits]

    parts = read_parts(rows, document.mission_time, {goal.measure for goal in goals})
    for fault in _goal_faults(goals, parts.resources):
        raise InputError(f"{source}: {fault}")
    for name in document.subsystems:
        if name not in parts.subsystems:
            raise InputError(f"{source}: subsystems: {unknown('subsystem', name, parts.subsystems)}")
    defaults = _given(document)
    subsystems = tuple(
        _subsystem(source, name, candidates, defaults | _given(document.subsystems.get(name)))
        for name, candidates in parts.subsystems.items()
    )
    return Problem(source, subsystems, parts.resources, tuple(dict.fromkeys(objectives)), tuple(limits))


def _given(rules: Rules | None) -> dict[str, Any]:
    if rules is None:
        return {}
    return {rule: value for rule in Rules.model_fields if (value := getattr(rules, rule)) is not None}


def _goal_faults(goals: list[Objective | Limit], resources: tuple[str, ...]) -> Iterator[str]:
    for goal in goals:
        if goal.measure not in (*PROBABILITIES, *resources):
            yield f"{goal}: {unknown('resource', goal.measure, (*resources, *PROBABILITIES))}"
        if goal.measure in PROBABILITIES and (goal.measure == "reliability") != (goal.sign < 0):
            yield f"{goal}: this asks for a worse system; reliability goes with maximize and at_least"
        if isinstance(goal, Objective):
            if Objective(goal.measure, not goal.maximize) in goals:
                yield f"{goal.measure} is both maximized and minimized"
        elif goal.measure in PROBABILITIES and goal.value > 1:
            yield f"{goal}: {goal.value} is not a probability: it must be from 0 to 1"


def _subsystem(source: str, name: str, candidates: list[tuple[Component, Row]], rules: dict[str, Any]) -> Subsystem:
    rules["min_units"] = max(rules.get("min_units", 1), rules.get("k", 1))
    subsystem = Subsystem(name, tuple([component for component, _ in candidates]), **rules)
    if subsystem.max_units is not None and subsystem.max_units < subsystem.min_units:
        rule = "k" if subsystem.k == subsystem.min_units else "min_units"
        raise InputError(
            f"{source}: subsystem {name!r}: max_units {subsystem.max_units} is below {rule} {subsystem.min_units}"
        )
    if subsystem.standby != "active":
        for component, row in candidates:
            if component.chance is not None and component.exposure is None:
                raise row.error(None, f"subsystem {name!r} allows cold standby, which needs a failure_rate or an mtbf")
            if subsystem.k > 1 and component.shape > 1:
                raise row.error("shape", f"cold standby with k = {subsystem.k} needs shape 1")
    return subsystem
