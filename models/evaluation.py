"""The exact values of one design. Every solver's answer passes through here, and no solver's tables do."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal, localcontext

from relopt.models.chance import (
    ZERO,
    Units,
    in_series,
    loss_of,
    subsystem_chance,
    with_reliability,
    with_unreliability,
)
from relopt.models.problem import PROBABILITIES, Chance, Choice, Limit, Problem, Subsystem

EXACT = Context(prec=MAX_PREC)
# Unreliabilities this close, relatively, are equal.
TIE = 1e-12


@dataclass(frozen=True)
class Evaluation:
    problem: Problem
    units: tuple[Units, ...]
    totals: dict[str, Decimal]
    subsystems: tuple[tuple[Chance, str], ...]  # each one's chance and standby mode
    chance: Chance | None

    @property
    def choice(self) -> Choice:
        return {
            subsystem.name: {component.name: count for component, count in units}
            for subsystem, units in zip(self.problem.subsystems, self.units, strict=True)
            if units
        }

    @property
    def measures(self) -> dict[str, Decimal]:
        if self.chance is None:
            return self.totals
        return {"reliability": self.chance.works, "unreliability": self.chance.fails, **self.totals}

    @property
    def loss(self) -> float:
        assert self.chance is not None
        return loss_of(self.chance)

    @property
    def score(self) -> float:
        """The objective as something to minimise: -ln R, or a signed resource."""
        objective = self.problem.objective
        return self.loss if self.problem.seeks_reliability else objective.sign * float(self.totals[objective.measure])

    def meets(self, limit: Limit) -> bool:
        if limit.measure not in PROBABILITIES:
            total = self.totals[limit.measure]
            return total <= limit.value if limit.at_most else total >= limit.value
        assert self.chance is not None
        allowed = most_loss(limit)
        return self.loss <= allowed * (1 + TIE) if allowed else not self.chance.fails

    def violations(self) -> list[str]:
        """Every rule and limit that the design breaks."""
        broken = [
            f"subsystem {subsystem.name!r} {fault}"
            for subsystem, units in zip(self.problem.subsystems, self.units, strict=True)
            for fault in _broken_rules(subsystem, units)
        ]
        for limit in self.problem.limits:
            if not self.meets(limit):
                broken.append(f"the limit {limit} is broken: the design has {plain(self.measures[limit.measure])}")
        return broken


def evaluate_choice(problem: Problem, choice: Choice) -> Evaluation:
    """Evaluate a choice whose names are known to be in the problem."""
    all_units = []
    totals = dict.fromkeys(problem.resources, ZERO)
    with localcontext(EXACT):
        for subsystem in problem.subsystems:
            counts = choice.get(subsystem.name, {})
            units = [(part, count) for part in subsystem.components if (count := counts.get(part.name))]
            all_units.append(units)
            for part, count in units:
                for resource, use in part.uses.items():
                    totals[resource] += use[count - 1] if isinstance(use, tuple) else use * count
    if not problem.has_reliability:
        return Evaluation(problem, tuple(all_units), totals, (), None)
    subsystems = tuple(map(subsystem_chance, problem.subsystems, all_units))
    return Evaluation(problem, tuple(all_units), totals, subsystems, in_series([chance for chance, _ in subsystems]))


def most_loss(limit: Limit) -> float:
    """A limit on reliability or unreliability, as the largest -ln R that meets it."""
    chance = with_unreliability(limit.value) if limit.at_most else with_reliability(limit.value)
    return loss_of(chance) if chance.works else math.inf


def plain(number: Decimal) -> float:
    """The nearest float, or an int where the number is whole."""
    return int(number) if number == number.to_integral_value() else float(number)


def _broken_rules(subsystem: Subsystem, units: Units) -> Iterator[str]:
    total = 0
    for component, count in units:
        total += count
        if component.stock is not None and count > component.stock:
            yield f"uses {count} of {component.name!r}, whose stock is {component.stock}"
    if total < subsystem.min_units:
        yield f"has {total} units and needs at least {subsystem.min_units}"
    if subsystem.max_units is not None and total > subsystem.max_units:
        yield f"has {total} units, above max_units {subsystem.max_units}"
    if len(units) > 1 and not subsystem.mixes:
        yield f"mixes {len(units)} types, which {'cold standby' if subsystem.mixing else 'the problem'} does not allow"
