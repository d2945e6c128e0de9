"""Where a design is weak: each subsystem's share of the failures, and each part's importance."""

from decimal import Decimal, localcontext
from itertools import accumulate
from operator import mul

from relopt.models.chance import ONE, PRECISE, loss_of, working_units
from relopt.models.evaluation import Evaluation
from relopt.models.result import Importance, SubsystemReport


def subsystem_reports(evaluation: Evaluation) -> dict[str, SubsystemReport]:
    """Shares are of -ln R, so they add up to 1."""
    losses = [loss_of(chance) for chance, _ in evaluation.subsystems]
    total = sum(losses) or 1.0
    return {
        subsystem.name: SubsystemReport(float(chance.fails), loss / total, standby)
        for subsystem, (chance, standby), loss in zip(
            evaluation.problem.subsystems, evaluation.subsystems, losses, strict=False
        )
    }


def part_importance(evaluation: Evaluation) -> tuple[Importance, ...]:
    """Birnbaum and criticality importance of one unit of each part, or of a cold-standby group as a whole."""
    if evaluation.chance is None:
        return ()
    system_fails = evaluation.chance.fails
    rows = []

    def add(subsystem: str, component: str, birnbaum: Decimal, fails: Decimal) -> None:
        criticality = birnbaum * fails / system_fails if system_fails else 0
        rows.append(Importance(subsystem, component, float(birnbaum), float(criticality)))

    with localcontext(PRECISE):
        works = [chance.works for chance, _ in evaluation.subsystems]
        before = list(accumulate(works, mul, initial=ONE))
        after = list(accumulate(reversed(works), mul, initial=ONE))[::-1]
        for index, subsystem in enumerate(evaluation.problem.subsystems):
            units, (chance, standby) = evaluation.units[index], evaluation.subsystems[index]
            rest_works = before[index] * after[index + 1]
            for part, _ in units:
                if standby == "cold":
                    add(subsystem.name, part.name, rest_works, chance.fails)
                    continue
                assert part.chance is not None
                others = [(other, count - (other is part)) for other, count in units]
                decisive = working_units(others, subsystem.k)[subsystem.k - 1]
                add(subsystem.name, part.name, rest_works * decisive, part.chance.fails)
    return tuple(rows)
