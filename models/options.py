"""The option table: every way to fill each slot, with its uses and its loss. Solvers see problems through it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate, compress, pairwise

import numpy as np

from relopt.models import mixes
from relopt.models.amounts import Amounts, amounts_of
from relopt.models.capacities import slot_bottleneck
from relopt.models.capacity_mixes import Lister, TooManyMixes
from relopt.models.chance import DEAD_LOSS, ONE, ZERO, cold_spares, loss_of, switched
from relopt.models.errors import SizeLimitError
from relopt.models.jit import Counts, Flag, Floats, Ints, Mask, new_flag
from relopt.models.problem import MAX_UNITS, Chance, Choice, Problem, Subsystem
from relopt.models.scaling import ROUNDING, Scale

EVERY_DESIGN = -1.0
_UNLIMITED = MAX_UNITS + 1
_MAX_COLD_UNITS = 2000

# A resource's column, its sign, and its margin, for each way in which it matters.
_Ranking = list[tuple[int, int, float]]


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
    # Where flow matters: each slot's capacities, and each option's chance of each.
    levels: tuple[tuple[Decimal, ...], ...] | None = None
    chances: Floats | None = None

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

    def state_chances(self) -> Floats:
        return up_or_down(self.loss) if self.chances is None else self.chances

    def keep(self, kept: Mask) -> "OptionTable":
        starts = np.concatenate(([0], np.cumsum(kept)))[self.starts]
        return replace(
            self, starts=starts, counts=self.counts[kept], uses=self.uses[kept], loss=self.loss[kept],
            chances=None if self.chances is None else self.chances[kept],
        )  # fmt: skip


def option_table(problem: Problem, *, prune: bool, floor: float, stop: Flag | None = None) -> OptionTable:
    """List the options that fit the limits; with `prune`, only those that no other option beats.

    A subsystem with many options gets no more units once its unreliability is at most `floor`, and ends in
    open-ended options. `EVERY_DESIGN` lists them all. The table is incomplete if `stop` is raised.
    """
    subsystems = problem.subsystems
    parts = [part for subsystem in subsystems for part in subsystem.components]
    first_part = np.array([*accumulate((len(subsystem.components) for subsystem in subsystems), initial=0)])
    most = [_UNLIMITED if (units := part.most_units) is None else units for part in parts]
    amounts = amounts_of(problem, parts, most)
    rules = np.array(
        [(s.min_units, s.max_units or _UNLIMITED, s.k, s.mixes, s.standby != "cold") for s in subsystems], np.int64
    )
    rooms = amounts.rooms(problem, first_part, rules[:, mixes.MIN_UNITS])
    matters, stop = problem.needs_reliability, new_flag() if stop is None else stop
    prune &= problem.kind != "assignment"  # a better component may be needed elsewhere
    chances = [(float(p.chance.works), float(p.chance.fails)) if matters and p.chance else (0.0, 1.0) for p in parts]
    ranking = [
        (column, sign, 0.0 if scale.whole else ROUNDING)
        for column, (resource, scale) in enumerate(amounts.scales.items())
        for sign in {goal.sign for goal in problem.goals if goal.measure == resource}
    ]
    if any(sign < 0 for _, sign, _ in ranking) or amounts.totals_fall():
        floor = EVERY_DESIGN  # more units may then be better for another reason than reliability
    widest = max(len(subsystem.components) for subsystem in subsystems)
    if (matters and problem.carries_flow) or any(goal.measure in problem.bottlenecks for goal in problem.goals):
        return _with_capacities(Lister(problem, amounts, floor, stop), first_part, rooms, ranking, prune, widest)
    starts, rows, too_large = mixes.active_options(
        first_part, rules, np.array(most, np.int64), np.array(chances), amounts.per_unit, amounts.first_total,
        amounts.totals, rooms, np.array(ranking, float).reshape(-1, 3), prune, floor, widest, stop,
    )  # fmt: skip
    if too_large >= 0:
        raise _too_many_options(problem, subsystems[too_large])
    if any(subsystem.standby != "active" for subsystem in subsystems):
        blocks = []
        for slot, subsystem in enumerate(subsystems):
            cold = _cold_options(problem, subsystem, first_part[slot], amounts, rooms[slot], floor, widest)
            blocks.append(np.vstack([rows[starts[slot] : starts[slot + 1]], *cold]))
        starts, rows = np.array([*accumulate(map(len, blocks), initial=0)]), np.vstack(blocks)
    return OptionTable(
        problem, amounts.scales, starts, rows[:, :widest].astype(np.int32), rows[:, widest:-1], rows[:, -1]
    )


def _with_capacities(
    lister: Lister, first_part: Ints, rooms: Floats, ranking: _Ranking, prune: bool, widest: int
) -> OptionTable:
    problem, amounts = lister.problem, lister.amounts
    named = [measure for measure in problem.bottlenecks if any(goal.measure == measure for goal in problem.goals)]
    blocks: list[tuple[Counts, Floats, list[Decimal], Floats]] = []
    cells = 0
    for slot, subsystem in enumerate(problem.subsystems):
        if slot and subsystem.components is problem.subsystems[slot - 1].components and problem.kind == "assignment":
            blocks.append(blocks[-1])
            continue
        try:
            counts, uses, levels, chances = lister.options(subsystem, first_part[slot], rooms[slot])
        except TooManyMixes:
            raise _too_many_options(problem, subsystem) from None
        counts = np.pad(counts, ((0, 0), (0, widest - counts.shape[1])))
        if subsystem.standby != "active":
            cold = _cold_options(problem, subsystem, first_part[slot], amounts, rooms[slot], lister.floor, widest)
            rows = np.array(list(cold)).reshape(-1, widest + uses.shape[1] + 1)
            own = up_or_down(rows[:, -1])[:, : len(levels)]
            active = slice(None if subsystem.standby == "best" else 0)
            counts = np.vstack([counts[active], rows[:, :widest].astype(np.int32)])
            uses, chances = np.vstack([uses[active], rows[:, widest:-1]]), np.vstack([chances[active], own])
        if prune and len(counts):
            keys = [sign * uses[:, column] for column, sign, _ in ranking]
            keys += [-bottleneck_ranks(measure, subsystem, counts)[1] for measure in named]
            with np.errstate(divide="ignore", over="ignore"):  # odds keep their precision at both ends of the scale
                keys += list((chances.cumsum(axis=1)[:, :-1] / chances[:, :0:-1].cumsum(axis=1)[:, ::-1]).T)
            margins = [margin for _, _, margin in ranking] + [0.0] * (len(keys) - len(ranking))
            kept = non_dominated(np.array(keys, float).reshape(-1, len(counts)), np.array(margins), lister.stop)
            counts, uses, chances = counts[kept], uses[kept], chances[kept]
        used = chances.any(axis=0) | (np.arange(len(levels)) == 0)
        blocks.append((counts, uses, list(compress(levels, used)), chances[:, used]))
        if (cells := cells + counts.size + chances.size) > mixes.MAX_CELLS:
            raise _too_many_options(problem, subsystem)
    width = max(2, *(len(block[2]) for block in blocks))
    chances = np.vstack([np.pad(block[3], ((0, 0), (0, width - len(block[2])))) for block in blocks])
    starts = np.array([*accumulate((len(block[0]) for block in blocks), initial=0)])
    # Under one demand a series slot has two levels, unless the demand is 0.
    fails = chances[:, 0] * (not problem.demands or problem.demands[-1].level > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(fails < 0.5, -np.log1p(-fails), np.minimum(-np.log(chances[:, 1:].sum(axis=1)), DEAD_LOSS))
    counts, uses = np.vstack([block[0] for block in blocks]), np.vstack([block[1] for block in blocks])
    table = OptionTable(problem, amounts.scales, starts, counts, uses, loss)
    return replace(table, levels=tuple(tuple(b[2]) for b in blocks), chances=chances) if problem.carries_flow else table


def non_dominated(keys: Floats, margins: Floats, stop: Flag) -> Mask:
    """The columns of `keys` that no other equals or beats in every row, by that row's margin."""
    if not len(keys):
        return np.arange(keys.shape[1]) == 0
    order, listed = np.lexsort(keys[::-1]), np.ones(keys.shape[1], bool)
    mixes.unlist_dominated(np.ascontiguousarray(keys[:, order]), margins, listed, stop)
    return listed[np.argsort(order)]


def up_or_down(loss: Floats) -> Floats:
    """The chances of being down and of being up."""
    return np.column_stack([-np.expm1(-loss), np.exp(-loss)])


def bottleneck_ranks(measure: str, subsystem: Subsystem, counts: Counts) -> tuple[list[Decimal], Ints]:
    """The distinct lifetimes or capacities of a slot's options, from 0 up, and the position of each option's."""
    parts = subsystem.components
    values = [
        slot_bottleneck(measure, subsystem, [(part, count) for part, count in zip(parts, row, strict=False) if count])
        for row in counts.tolist()
    ]
    ranks = {value: rank for rank, value in enumerate(sorted({ZERO, *values}))}
    return list(ranks), np.array([ranks[value] for value in values], np.int64)


def _cold_options(
    problem: Problem, subsystem: Subsystem, first: int, amounts: Amounts, room: Floats, floor: float, widest: int
) -> Iterator[Floats]:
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
            if problem.needs_reliability:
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
