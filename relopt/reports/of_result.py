"""The report of a result of `solve`, `evaluate` or `verify`."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any

from relopt.models.choices import choice_text, held_text, inner_choice
from relopt.models.knee import knee_of
from relopt.models.problem import Problem
from relopt.models.result import Design, Result
from relopt.models.structure import Network
from relopt.models.summary import conclusion, cut_set_rows, shortened, show
from relopt.reports.report import Outline, Report, Sheet, Table, Tone

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED_POINTS, _LONGEST_CHOICE = 300, 160


@dataclass(frozen=True)
class ResultReport(Report):
    result: Result

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict()

    @property
    def _is_front(self) -> bool:
        return self.result.problem.seeks_front and self.result.solver is not None

    def _outline(self, *, in_full: bool) -> Outline:
        result, problem = self.result, self.result.problem
        tables, figures = [], []
        if self._is_front and result.designs:
            tables = [_front_table(result)]
            figures = [("designs" if result.verdict else "points on the front", f"{len(result.designs):,}")]
        elif result.best:
            figures = [(measure, show(measure, value)) for measure, value in result.best.values.items()][:6]
            titles = ["The design checked", "A better design"] if len(result.designs) > 1 else ["Design"]
            for title, design in zip(titles, result.designs, strict=False):
                tables += [_values_table(problem, design, title), _parts_table(problem, design, title)]
        tables += [_importance_table(result), _cut_table(result)]
        conclusions = [line.strip().removeprefix("- ") for line in conclusion(result)]
        return Outline(problem.name, aim_of(problem), [*conclusions, *result.messages], self._tone(), tables, figures)

    def _tone(self) -> Tone:
        result = self.result
        disputed = result.cross_check is not None and result.cross_check.agrees is False
        if disputed or result.verdict == "refuted" or result.status == "infeasible":
            return "wrong"
        is_exact_value = result.solver is None and result.interval is None
        return "proved" if result.status == "optimal" or is_exact_value else "open"

    def _sheets(self) -> dict[str, Sheet]:
        result = self.result
        sheets: dict[str, Sheet] = {"Front": _front_rows(result)} if result.problem.seeks_front else {}
        sheets = sheets or {"Design": _part_rows(result)}
        if result.importance:
            header = [result.problem.slot_word, "part", "birnbaum", "criticality"]
            sheets["Importance"] = [header, *map(astuple, result.importance)]
        if result.cut_sets:
            cuts = zip(_cut_table(result).rows, result.cut_sets, strict=True)
            sheets["Cut sets"] = [["cut set", "probability"], *([row[0], cut.probability] for row, cut in cuts)]
        return sheets

    def _pictures(self) -> Iterator["Figure"]:
        from relopt.pictures.designs import design_picture
        from relopt.pictures.fronts import front_picture

        result, problem = self.result, self.result.problem
        if not result.designs:
            return
        if self._is_front:
            yield front_picture(result)
            if not result.verdict:
                knee = knee_of(problem, result.designs)
                yield design_picture(problem, result.designs[knee], f"design {knee + 1}, the knee of the front")
        elif len(result.designs) > 1:
            yield design_picture(problem, result.designs[0], "the design checked")
            yield design_picture(problem, result.designs[1], "a better design")
        else:
            what = "network" if problem.kind == "network" else "design"
            yield design_picture(problem, result.designs[0], f"{result.status} {what}" if result.solver else what)


def aim_of(problem: Problem) -> str:
    aim = "a fixed network" if problem.kind == "network" else ", ".join(map(str, problem.objectives))
    demands = [f"demand {' or '.join(f'{level:g}' for level, _ in problem.demands)}"] if problem.demands else []
    return "; ".join([aim, *map(str, problem.limits), *demands])


def _values_table(problem: Problem, design: Design, title: str) -> Table:
    rows = [
        [
            "cpm (not a probability)" if measure == "cpm" and measure not in problem.resources else measure,
            show(measure, value),
            ", ".join(str(each).removeprefix(f"{measure} ") for each in problem.limits if each.measure == measure),
        ]
        for measure, value in design.values.items()
    ]
    return Table(f"{title}: values", ["Measure", "Value", "Limit"], rows)


def _parts_table(problem: Problem, design: Design, title: str) -> Table:
    if problem.kind == "knapsack":
        return Table(f"{title}: items", ["Item", "Count"], [[item, str(n)] for item, n in design.choice.items()])
    rows = []
    for slot in (slot for slot in problem.subsystems if not slot.fixed):
        report, parts = design.subsystems.get(slot.name), held_text(design.choice.get(slot.name, "none"))
        parts += f" ({slot.k} must work)" * (slot.k > 1) + " (cold standby)" * bool(report and report.standby == "cold")
        rows.append([slot.name, parts, *([f"{report.unreliability:.3e}", f"{report.share:.1%}"] if report else ())])
    in_series = problem.structure is None and not problem.demands
    header = [
        problem.slot_word.capitalize(),
        "Parts",
        "Chance of no capacity" if problem.carries_flow else "Unreliability",
        "Share of failures" if in_series else "Criticality",
    ]
    note = "Criticality is the share of failures that would not happen if this one were perfect."
    return Table(f"{title}: parts", header[: 4 if design.subsystems else 2], rows, 2, note * (not in_series))


def arc_ends(problem: Problem) -> dict[str, str]:
    arcs = problem.structure.arcs if isinstance(problem.structure, Network) else ()
    return {problem.subsystems[arc.slot].name: f"{arc.tail} {'to' if arc.directed else '-'} {arc.head}" for arc in arcs}


def _importance_table(result: Result) -> Table:
    problem = result.problem
    ends = arc_ends(problem) if problem.kind == "network" else {}
    rows = [
        [part.subsystem, ends.get(part.subsystem, part.component), f"{part.birnbaum:.4g}", f"{part.criticality:.4g}"]
        for part in sorted(result.importance, key=lambda part: -part.criticality)
    ]
    header = [problem.slot_word.capitalize(), "Between" if ends else "Part", "Birnbaum importance", "Criticality"]
    return Table("Importance of one unit", header, rows, 2)


def _cut_table(result: Result) -> Table:
    return Table("Likeliest minimal cut sets", ["Cut set", "Chance"], cut_set_rows(result))


def _front_table(result: Result) -> Table:
    problem, designs = result.problem, result.designs
    given, knee = result.details.get("designs_checked", len(designs)), knee_of(problem, designs)
    count = min(len(designs), _LISTED_POINTS)
    listed = sorted({step * (len(designs) - 1) // max(1, count - 1) for step in range(count)} | {knee})
    measures = list(designs[0].values)
    rows = [
        [
            f"{at + 1}{' (better)' if at >= given else ' (knee)' if at == knee and not result.verdict else ''}",
            shortened(choice_text(problem, designs[at].choice), _LONGEST_CHOICE),
            *(show(measure, designs[at].values[measure]) for measure in measures),
        ]
        for at in listed
    ]
    note = f"These are {len(listed)} of {len(designs):,}, evenly spread; a .csv, .xlsx or .json file has them all."
    return Table("Designs", ["Design", "Choice", *measures], rows, 2, note * (len(listed) < len(designs)))


def _front_rows(result: Result) -> Iterator[list[Any]]:
    slots = [slot.name for slot in result.problem.subsystems if not slot.fixed]
    yield ["design", "status", *(result.best.values if result.best else ()), *slots]
    for number, design in enumerate(result.designs, 1):
        held = (design.choice.get(slot, 0) for slot in slots)
        yield [
            number,
            result.status,
            *design.values.values(),
            *(h if isinstance(h, int) else held_text(h) for h in held),
        ]


def _part_rows(result: Result) -> Iterator[list[Any]]:
    measures = list(result.best.values) if result.best else []
    yield ["design", "status", "subsystem", "name", "units", *(f"system {name}" for name in measures)]
    for number, design in enumerate(result.designs, 1):
        status = result.status if number == 1 else "feasible"
        for subsystem, counts in (inner_choice(design.choice) or {"": {"": 0}}).items():
            for part, count in counts.items():
                yield [number, status, subsystem, part, count, *design.values.values()]
