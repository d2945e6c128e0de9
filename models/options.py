"""The option table: every way to fill each slot, with its uses and its loss. Solvers see problems through it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from relopt.models import mixes
from relopt.models.chance import DEAD_LOSS, ONE, ZERO, cold_spares, loss_of, switched
from relopt.models.errors import SizeLimitError
from relopt.models.jit import Counts, Flag, Floats, Ints, Mask, new_flag
from relopt.models.problem import MAX_UNITS, PROBABILITIES, Chance, Choice, Component, Problem, Subsystem
from relopt.models.scaling import ROUNDING, Scale, scaled

EVERY_DESIGN = -1.0
_UNLIMITED = MAX_UNITS + 1
_MAX_COLD_UNITS = 2000


@dataclass(frozen=True)
class OptionTable:
    """Slot i has the options `starts[i]` to `starts[i + 1]`. A design is one option per slot: its `picks`.

    An open-ended option also stands for every mix that adds units to it, and has the least loss that those could
    reach. A table that holds any is a relaxation of its problem.
    """

    problem: Problem
    scales: dict[str, Scale]  # the resources that an objective or a limit names
    starts: Ints
    counts: Counts
    uses: Floats
    loss: Floats

    def options(self, slot: int) -> range:
        return range(self.starts[slot], self.starts[slot + 1])

    def choice(self, picks: Ints) -> Choice:
        return {
            subsystem.name: {
                part.name: count for part, count in zip(subsystem.components, counts, strict=False) if count
            }
            for subsystem, counts in zip(self.problem.subsystems, self.counts[picks].tolist(), strict=True)
        }

    def picks(self, counts: Ints) -> Ints:
        """The most reliable option of each slot that has the given row of counts."""
        matches = (self.counts == np.repeat(counts, np.diff(self.starts), axis=0)).all(axis=1)
        loss = np.where(matches, self.loss, np.inf)
        return np.array([start + loss[start:end].argmin() for start, end in pairwise(self.starts)])

    def keep(self, kept: Mask) -> "OptionTable":
        starts = np.concatenate(([0], np.cumsum(kept)))[self.starts]
        return replace(self, starts=starts, counts=self.counts[kept], uses=self.uses[kept], loss=self.loss[kept])


@dataclass(frozen=True)
class _Amounts:
    """Part p uses `per_unit[p]` per unit, plus row n - 1 of its rows of `totals` for n units."""

    scales: dict[str, Scale]
    per_unit: Floats
    first_total: Ints
    totals: Floats

    def use(self, part: int, count: int) -> Floats:
        totals = self.totals[self.first_total[part] : self.first_total[part + 1]]
        return count * self.per_unit[part] + (totals[count - 1] if len(totals) else 0)


def option_table(problem: Problem, *, prune: bool, floor: float, stop: Flag | None = None) -> OptionTable:
    """List the options that fit the limits; with `prune`, only those that no other option beats.

    A subsystem with many options gets no more units once its unreliability is at most `floor`, and ends in
    open-ended options. `EVERY_DESIGN` lists them all. The table is incomplete if `stop` is raised.
    """
    subsystems = problem.subsystems
    parts = [part for subsystem in subsystems for part in subsystem.components]
    first_part = np.array([*accumulate((len(subsystem.components) for subsystem in subsystems), initial=0)])
    most = [_UNLIMITED if (units := part.most_units) is None else units for part in parts]
    amounts = _amounts(problem, parts, most)
    rules = np.array(
        [(s.min_units, s.max_units or _UNLIMITED, s.k, s.mixes, s.standby != "cold") for s in subsystems], np.int64
    )
    rooms = _rooms(problem, amounts, first_part, rules[:, mixes.MIN_UNITS])
    matters = any(goal.measure in PROBABILITIES for goal in problem.goals)
    chances = [(float(p.chance.works), float(p.chance.fails)) if matters and p.chance else (0.0, 1.0) for p in parts]
    ranking = [
        (column, sign, 0.0 if scale.whole else ROUNDING)
        for column, (resource, scale) in enumerate(amounts.scales.items())
        for sign in {goal.sign for goal in problem.goals if goal.measure == resource}
    ]
    if any(sign < 0 for _, sign, _ in ranking) or _totals_fall(amounts):
        floor = EVERY_DESIGN  # more units may then be better for another reason than reliability
    widest = max(len(subsystem.components) for subsystem in subsystems)
    starts, rows, too_large = mixes.active_options(
        first_part, rules, np.array(most, np.int64), np.array(chances), amounts.per_unit, amounts.first_total,
        amounts.totals, rooms, np.array(ranking, float).reshape(-1, 3), prune, floor, widest,
        new_flag() if stop is None else stop,
    )  # fmt: skip
    if too_large >= 0:
        raise _too_many_options(problem, subsystems[too_large])
    if any(subsystem.standby != "active" for subsystem in subsystems):
        blocks = []
        for slot, subsystem in enumerate(subsystems):
            cold = _cold_options(problem, subsystem, first_part[slot], amounts, rooms[slot], floor, widest, matters)
            blocks.append(np.vstack([rows[starts[slot] : starts[slot + 1]], *cold]))
        starts, rows = np.array([*accumulate(map(len, blocks), initial=0)]), np.vstack(blocks)
    return OptionTable(
        problem, amounts.scales, starts, rows[:, :widest].astype(np.int32), rows[:, widest:-1], rows[:, -1]
    )


def _amounts(problem: Problem, parts: list[Component], most: list[int]) -> _Amounts:
    named = {goal.measure for goal in problem.goals}
    resources = [resource for resource in problem.resources if resource in named]
    lengths = [units if tuple in map(type, part.uses.values()) else 0 for part, units in zip(parts, most, strict=True)]
    first_total = np.array([*accumulate(lengths, initial=0)])
    per_unit, totals = np.zeros((len(parts), len(resources))), np.zeros((first_total[-1], len(resources)))
    scales = {}
    for column, resource in enumerate(resources):
        uses = [part.uses[resource] for part in parts]
        listed = [ZERO if isinstance(use, tuple) else use for use in uses]
        for use, length in zip(uses, lengths, strict=True):
            if length:
                listed += use[:length] if isinstance(use, tuple) else [ZERO] * length
        scales[resource], values = scaled(listed, len(problem.subsystems))
        per_unit[:, column], totals[:, column] = values[: len(parts)], values[len(parts) :]
    return _Amounts(scales, per_unit, first_total, totals)


def _totals_fall(amounts: _Amounts) -> bool:
    return len(amounts.totals) > 0 and any(
        (np.diff(amounts.totals[start:end], axis=0) < 0).any() for start, end in pairwise(amounts.first_total)
    )


def _rooms(problem: Problem, amounts: _Amounts, first_part: Ints, min_units: Ints) -> Floats:
    """The most of each resource that a slot can use, given the least that the others need."""
    caps = dict.fromkeys(amounts.scales, np.inf)
    for limit in problem.limits:
        if limit.at_most and limit.measure in caps:
            caps[limit.measure] = amounts.scales[limit.measure].cap(limit)
    # A tabulated amount has 0 per unit, which is a valid least.
    least = np.minimum.reduceat(amounts.per_unit, first_part[:-1]) * min_units[:, None]
    return least + (np.array(list(caps.values())) - least.sum(axis=0))


def _cold_options(
    problem: Problem, subsystem: Subsystem, first: int, amounts: _Amounts, room: Floats, floor: float, widest: int,
    matters: bool,
) -> Iterator[Floats]:  # fmt: skip
    """Rows like those of the active options. With `best`, a mix appears once in each mode."""
    if subsystem.standby == "active":
        return
    for kind, part in enumerate(subsystem.components):
        most = min(cap for cap in (part.most_units, subsystem.max_units, _UNLIMITED) if cap is not None)
        for count in range(subsystem.min_units, most + 1):
            if ((count * amounts.per_unit[first + kind]) > room).any():
                break
            if count > _MAX_COLD_UNITS:
                raise _too_many_options(problem, subsystem)
            loss, last = DEAD_LOSS, floor >= 0
            if matters:
                spared = cold_spares(part, count, subsystem.k)
                loss, last = loss_of(switched(subsystem, part, spared)), spared.fails <= floor and most > 50
                if last and spared.fails:
                    loss = max(loss_of(switched(subsystem, part, Chance(ONE, ZERO))), mixes.OPEN_LOSS)
            if ((use := amounts.use(first + kind, count)) <= room).all():
                yield np.concatenate((count * (np.arange(widest) == kind), use, [loss]))
            if last:
                break


def _too_many_options(problem: Problem, subsystem: Subsystem) -> SizeLimitError:
    return SizeLimitError(
        f"{problem.name}: subsystem {subsystem.name!r}: there are too many ways to fill the subsystems; "
        "set a lower max_units, or turn mixing off"
    )
