"""A result as plain-text tables."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from rich.cells import cell_len

from relopt.models.problem import PROBABILITIES, Problem
from relopt.models.result import Design, Result

_REASONS = {
    "time_limit": "stopped at the time limit",
    "gap_limit": "stopped at the gap asked for",
    "size_limit": "stopped at a size limit",
    "interrupted": "interrupted",
}


def summarise(result: Result) -> str:
    blocks = [f"{result.problem.name}: {', '.join(map(str, result.problem.objectives))}", "\n".join(result.trace)]
    for index, design in enumerate(result.designs):
        if len(result.designs) > 1:
            blocks.append("A better design:" if index else "The design checked:")
        blocks += [_parts(result.problem, design), _measures(result.problem, design)]
    if result.importance:
        rows = [[i.subsystem, i.component, f"{i.birnbaum:.4g}", f"{i.criticality:.4g}"] for i in result.importance]
        blocks.append(text_table(["Subsystem", "Part", "Birnbaum importance", "Criticality"], rows, text_columns=2))
    blocks.append("\n".join(_conclusion(result)))
    return "\n\n".join(block for block in blocks if block)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Align the first `text_columns` left and the rest right. Nothing is wrapped or cut."""
    lines = [[_printable(cell) for cell in row] for row in (header, *rows)]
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
    if measure == "reliability" and value < 1:
        return f"{value:.{min(16, 7 + int(-math.log10(1 - value)))}g}"
    return f"{value:.15g}"


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _parts(problem: Problem, design: Design) -> str:
    rows = []
    for subsystem in problem.subsystems:
        counts = design.choice.get(subsystem.name, {})
        report = design.subsystems.get(subsystem.name)
        notes = [f"{subsystem.k} must work"] if subsystem.k > 1 else []
        if report and subsystem.standby != "active":
            notes.append("cold standby" if report.standby == "cold" else "active")
        parts = " + ".join(f"{count} x {name}" for name, count in counts.items()) or "none"
        row = [subsystem.name, f"{parts} ({', '.join(notes)})" if notes else parts]
        rows.append([*row, f"{report.unreliability:.3e}", f"{report.share:.1%}"] if report else row)
    header = ["Subsystem", "Parts", "Unreliability", "Share of failures"]
    return text_table(header[: len(rows[0])], rows, text_columns=2)


def _measures(problem: Problem, design: Design) -> str:
    rows = []
    for measure, value in design.values.items():
        limits = [limit for limit in problem.limits if limit.measure == measure]
        left = [limit.sign * (limit.value - Decimal(repr(value))) + 0 for limit in limits]
        digits = 3 if measure in PROBABILITIES else 15
        rows.append(
            [
                measure,
                show(measure, value),
                ", ".join(f"{'<=' if limit.at_most else '>='} {limit.value:g}" for limit in limits),
                ", ".join(f"{float(amount):.{digits}g}" for amount in left),
            ]
        )
    return text_table(["Measure", "Value", "Limit", "Left"], rows, text_columns=1)


def _conclusion(result: Result) -> Iterator[str]:
    measure = result.problem.objective.measure
    notes = []
    if result.status == "optimal" or (result.status == "infeasible" and not result.designs):
        notes.append("proved")
    elif result.solver and result.status == "feasible" and not result.verdict:
        notes.append("not proved optimal")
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
    if result.verdict:
        yield f"Verdict: {result.verdict}"
    yield from (f"  - {finding}" for finding in result.findings)
