"""A result as plain-text tables."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from rich.cells import cell_len

from relopt.models.choices import choice_text, held_text
from relopt.models.knee import knee_of
from relopt.models.problem import Problem
from relopt.models.result import Design, Result
from relopt.models.structure import Network

_REASONS = {
    "time_limit": "stopped at the time limit",
    "gap_limit": "stopped at the gap asked for",
    "size_limit": "stopped at a size limit",
    "evaluation_limit": "stopped at the limit on evaluations",
    "interrupted": "interrupted",
}
_LONG_TABLE, _LONG_FRONT, _LONGEST_CHOICE = 40, 30, 60


def summarise(result: Result) -> str:
    problem = result.problem
    title = problem.name if problem.kind == "network" else f"{problem.name}: {', '.join(map(str, problem.objectives))}"
    blocks = [title, "\n".join(result.trace)]
    if problem.seeks_front and result.solver and result.designs:
        blocks += _front(result)
    else:
        for index, design in enumerate(result.designs):
            if len(result.designs) > 1:
                blocks.append("A better design:" if index else "The design checked:")
            blocks += [_parts(problem, design), _measures(problem, design)]
    blocks += [_importance(result), _cut_sets(result), "\n".join(conclusion(result))]
    return "\n\n".join(block for block in blocks if block)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Align the first `text_columns` left and the rest right. Nothing is wrapped or cut."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def aligned(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < text_columns else padding + cell

    return "\n".join("  ".join(aligned(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def show(measure: str, value: float) -> str:
    """A value for reading. A reliability gets enough digits to show what follows its nines."""
    if measure == "unreliability":
        return f"{value:.7g}"
    if measure in ("reliability", "cpm") and value < 1:
        return f"{value:.{min(16, 7 + int(-math.log10(1 - value)))}g}"
    return f"{value:.15g}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def printable(text: str) -> str:
    """With control characters spelt out, since terminals obey them and XML forbids them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _parts(problem: Problem, design: Design) -> str:
    if problem.kind == "knapsack":
        return "\n".join(textwrap.wrap(printable(f"Items: {choice_text(problem, design.choice, 'none')}"), 100))
    rows = []
    for subsystem in (slot for slot in problem.subsystems if not slot.fixed):
        report = design.subsystems.get(subsystem.name)
        notes = [f"{subsystem.k} must work"] if subsystem.k > 1 else []
        if report and subsystem.standby != "active":
            notes.append("cold standby" if report.standby == "cold" else "active")
        parts = held_text(design.choice.get(subsystem.name, "none"))
        row = [subsystem.name, f"{parts} ({', '.join(notes)})" if notes else parts]
        rows.append([*row, f"{report.unreliability:.3e}", f"{report.share:.1%}"] if report else row)
    header = [
        *(("Arc", "Component") if problem.kind == "assignment" else ("Subsystem", "Parts")),
        "Chance of no capacity" if problem.carries_flow else "Unreliability",
        "Share of failures" if problem.structure is None and not problem.demands else "Criticality",
    ]
    return text_table(header[: len(rows[0])], rows, text_columns=2) if rows else ""


def _front(result: Result) -> list[str]:
    problem, designs = result.problem, result.designs
    given = result.details.get("designs_checked", len(designs))
    knee = None if result.verdict or len(designs) < 3 else knee_of(problem, designs)
    shown = set(range(len(designs)))
    if len(designs) > _LONG_FRONT:
        shown = {round(step * (len(designs) - 1) / 14) for step in range(15)} | {knee or 0}
        for goal in problem.objectives:
            shown.add(min(range(len(designs)), key=lambda index: goal.sign * designs[index].values[goal.measure]))
    measures = list(dict.fromkeys(goal.measure for goal in problem.goals))
    if "reliability" in measures and problem.has_reliability and "unreliability" not in measures:
        measures.insert(measures.index("reliability") + 1, "unreliability")
    rows = []
    for index in sorted(shown):
        note = "knee" if index == knee else "better" if index >= given else ""
        choice = shortened(choice_text(problem, designs[index].choice, ""), _LONGEST_CHOICE)
        rows.append([f"{index + 1} {note}", choice, *(show(name, designs[index].values[name]) for name in measures)])
    count = (
        f"{len(designs):,} designs"
        if result.verdict
        else f"The front has {len(designs):,} point{'s' * (len(designs) > 1)}"
    )
    rest = f"; {len(rows)} are shown, and --out saves them all" if len(rows) < len(designs) else ""
    return [f"{count}{rest}.", text_table(["Design", "Choice", *measures], rows, text_columns=2)]


def _importance(result: Result) -> str:
    parts, rest = list(result.importance), ""
    if result.problem.structure is not None:
        parts.sort(key=lambda part: -part.criticality)
        if len(parts) > _LONG_TABLE:
            parts, rest = parts[:15], f"\nThese are the most critical of {len(parts):,}; --json has them all."
    rows = [[i.subsystem, i.component, f"{i.birnbaum:.4g}", f"{i.criticality:.4g}"] for i in parts]
    header = [result.problem.slot_word.capitalize(), "Part", "Birnbaum importance", "Criticality"]
    if result.problem.kind == "network" and isinstance(network := result.problem.structure, Network):
        ends = {arc.slot: f"{arc.tail} {'->' if arc.directed else '--'} {arc.head}" for arc in network.arcs}
        slots = {slot.name: index for index, slot in enumerate(result.problem.subsystems)}
        header[1], rows = "Between", [[name, ends.get(slots[name], "(node)"), *values] for name, _, *values in rows]
    return text_table(header, rows, text_columns=2) + rest if rows else ""


def cut_set_rows(result: Result) -> list[list[str]]:
    rows = []
    for cut in result.cut_sets:
        caps = [""] * len(cut.subsystems) if cut.capacities is None else [f" <= {cap:g}" for cap in cut.capacities]
        level = f" (demand {cut.demand:g})" if len(result.problem.demands) > 1 else ""
        rows.append([", ".join(map(str.__add__, cut.subsystems, caps)) + level, f"{cut.probability:.3e}"])
    return rows


def _cut_sets(result: Result) -> str:
    return text_table(["Likeliest minimal cut sets", "Chance"], cut_set_rows(result), 1) if result.cut_sets else ""


def _measures(problem: Problem, design: Design) -> str:
    rows = []
    for measure, value in design.values.items():
        limits = [limit for limit in problem.limits if limit.measure == measure]
        left = [limit.sign * (limit.value - Decimal(repr(value))) + 0 for limit in limits]
        digits = 3 if measure in problem.probabilities else 15
        rows.append(
            [
                "cpm (not a probability)" if measure == "cpm" and measure not in problem.resources else measure,
                show(measure, value),
                ", ".join(f"{'<=' if limit.at_most else '>='} {limit.value:g}" for limit in limits),
                ", ".join(f"{float(amount):.{digits}g}" for amount in left),
            ]
        )
    columns = 4 if problem.limits or problem.kind == "redundancy" else 2
    header = ["Measure", "Value", "Limit", "Left"][:columns]
    return text_table(header, [row[:columns] for row in rows], text_columns=1) if rows else ""


def conclusion(result: Result) -> Iterator[str]:
    measure = result.problem.objective.measure
    notes = []
    if interval := result.interval:
        ends = zip((ROUND_FLOOR, ROUND_CEILING), interval.unreliability, strict=True)
        span = "from {:.7g} to {:.7g}".format(*(float(Context(7, way).plus(Decimal(end))) for way, end in ends))
        if interval.samples:
            yield f"Estimate: the unreliability is about {interval.estimate:.4g}, from {interval.samples:,} samples"
            yield f"Interval: {span}, with {100 * interval.confidence:g}% confidence"
        else:
            yield f"Bounds: the unreliability is proved to be {span}"
    if "reliability_lower_bound" in result.details:
        bound, points = result.details["reliability_lower_bound"], result.details["sampled_points"]
        yield f"Lower bound on reliability, from {points:,} sampled flows: {show('reliability', bound)}"
    if result.status == "optimal" or (result.status == "infeasible" and not result.designs):
        notes.append(
            "proved complete" if result.problem.seeks_front and result.designs and not result.verdict else "proved"
        )
    elif result.solver and result.status == "feasible" and not result.verdict:
        notes.append("not proved complete" if result.problem.seeks_front else "not proved optimal")
    if result.reason in _REASONS:
        notes.append(_REASONS[result.reason])
    if result.solver:
        notes.append(f"{result.solver}, {result.seconds:.3f} s")
    yield f"Status: {result.status}" + (f" ({'; '.join(notes)})" if notes else "")
    if result.status != "optimal" and result.bound is not None:
        gap = "" if result.gap is None else f" (gap {100 * result.gap:.3g}%)"
        yield f"Bound: no design has {measure} better than {show(measure, result.bound)}{gap}"
    if check := result.cross_check:
        outcome = {True: "no contradiction", False: "THE SOLVERS DISAGREE", None: "undecided"}[check.agrees]
        value = "" if check.value is None else f" at {measure} {show(measure, check.value)}"
        yield f"Cross-check: {outcome} ({check.solver} says {check.status}{value})"
    if result.indicators:
        yield "Against the exact front: " + ", ".join(
            f"{name} {value:.4g}" for name, value in result.indicators.items()
        )
    if result.verdict:
        yield f"Verdict: {result.verdict}"
    yield from (f"  - {printable(finding)}" for finding in result.findings[:_LONG_TABLE])
    if len(result.findings) > _LONG_TABLE:
        yield f"  ... and {len(result.findings) - _LONG_TABLE:,} more, which --json has"
