"""Local search for any kind of problem: simulated annealing along the edge of the limits.

Each limit has a price that rises while it is broken and falls while it is met, as a Lagrangian multiplier would. A
move is first judged by the diagram's derivatives, so only the promising ones cost a pass over it.
"""

import numpy as np

from relopt.models.diagrams.diagram import roll_down
from relopt.models.jit import Flag, Floats, Ints, inlined, kernel, raised
from relopt.models.program import MAX, SUM
from relopt.models.randomness import below, new_stream, uniform
from relopt.solvers.archive import ADDED, Archive, admit, archived, is_covered, new_archive
from relopt.solvers.landscape import Landscape, Workspace, leanest_picks, measure, workspace_for

_BATCH = 64
# The share of its price that an unused unit of a limit earns.
_REFUND = 0.7
# The shares of uphill moves to accept, at the start of a run and at its end.
HOT, COLD = 0.05, 0.002
_TINY = 1e-305


def new_controls(land: Landscape) -> Floats:
    """The temperature, then the price of each row; runs adjust them and pass them on."""
    return np.append(0.02, np.full(len(land.caps), 0.3))


@inlined
def _energy(totals: Floats, weights: Floats, controls: Floats, caps: Floats, spreads: Floats, logs: Floats) -> float:
    """`logs` is the log of each cap for a row taken on a log scale, and NaN for the others."""
    energy = 0.0
    for row in range(len(totals)):
        value = totals[row]
        if logs[row] == logs[row]:
            value = np.log(max(value, _TINY)) - logs[row]
        elif row >= len(weights):
            value = (value - caps[row]) / spreads[row]
        if row < len(weights):
            energy += weights[row] * value
        else:
            energy += controls[1 + row] * (value if value > 0 else _REFUND * max(value, -20.0))
    return energy


@inlined
def _other_option(starts: Ints, slot: int, now: int, stream: Ints) -> int:
    size = starts[slot + 1] - starts[slot]
    return (
        starts[slot] + (now - starts[slot] + 1 + below(stream, size - 1)) % size
        if size > 2
        else 2 * starts[slot] + 1 - now
    )


@kernel
def anneal(
    land: Landscape, work: Workspace, picks: Ints, weights: Floats, moves: int, hot: float, controls: Floats,
    archive: Archive, stream: Ints, stop: Flag,
) -> int:  # fmt: skip
    """Walk from `picks`, minimising the weighted objectives, and archive what is feasible. Returns the moves tried."""
    starts, columns, kinds, caps, spreads = land.starts, land.columns, land.kinds, land.caps, land.spreads
    pool, stocks, chances_below, critical = land.pool, land.stocks, land.below, work.critical
    best_values, counters = archive.values, archive.counters
    slots, rows = len(picks), len(caps)
    movable = np.flatnonzero(starts[1:] - starts[:-1] > 1)
    totals, trial, logs = np.empty(rows), np.empty(rows), np.full(rows, np.nan)
    for row in range(rows):
        if land.logarithmic[row]:
            logs[row] = np.log(max(caps[row], _TINY)) if row >= len(weights) else 0.0
    used = np.zeros(len(stocks) + 1, np.int64)
    for slot in range(slots):
        used[pool[picks[slot]]] += 1
    wired, tried, uphill, climbed = len(chances_below) > 0, 0, 0.0, 0.0
    while tried < moves and not raised(stop):
        # Measuring afresh also clears what rounding has added up.
        if tried == 0 or (not wired and tried % (64 * _BATCH) == 0):
            measure(land, work, picks, totals)
            if wired:
                roll_down(land.diagram, work.chances, work.values, work.reach, critical)
            if (totals <= caps).all():
                admit(archive, picks, totals)
            if not len(movable):
                return 1
        for row in range(len(weights), rows):
            controls[1 + row] = min(1e12, max(1e-12, controls[1 + row] * (1.03 if totals[row] > caps[row] else 0.98)))
        wanted = hot * (COLD / hot) ** (tried / moves)
        controls[0] = min(
            1e6, max(1e-14, controls[0] * np.exp(min(0.1, max(-0.1, 0.05 * (wanted * uphill - climbed)))))
        )
        uphill = climbed = 0.0
        energy = _energy(totals, weights, controls, caps, spreads, logs)
        for _ in range(min(_BATCH, moves - tried)):
            tried += 1
            first = second = movable[below(stream, len(movable))]
            old_first = old_second = picks[first]
            new_first = new_second = _other_option(starts, first, old_first, stream)
            if pool[new_first] >= 0 and used[pool[new_first]] >= stocks[pool[new_first]]:
                # The component is taken, so its holder gets this slot's.
                holder = below(stream, slots)
                for _ in range(slots):
                    holder = (holder + 1) % slots
                    if pool[picks[holder]] == pool[new_first]:
                        second = holder
                        break
                if second == first:
                    continue
                old_second, new_second = picks[second], starts[second] + old_first - starts[first]
            elif uniform(stream) < 0.6:
                second = movable[below(stream, len(movable))]
                if second != first:
                    old_second = picks[second]
                    new_second = _other_option(starts, second, old_second, stream)
                    entry = pool[new_second]
                    if (
                        entry >= 0
                        and used[entry] + (entry == pool[new_first]) - (entry == pool[old_first]) >= stocks[entry]
                    ):
                        second, old_second, new_second = first, old_first, new_first
            paired = second != first
            picks[first], picks[second] = new_first, new_second
            for row in range(rows):
                kind, total = kinds[row], totals[row]
                if kind == SUM:
                    total += columns[new_first, row] - columns[old_first, row]
                    if paired:
                        total += columns[new_second, row] - columns[old_second, row]
                elif kind == MAX:
                    total = 0.0
                    for slot in range(slots):
                        total = max(total, columns[picks[slot], row])
                else:
                    for which in range(1 + paired):
                        slot, old, new = (second, old_second, new_second) if which else (first, old_first, new_first)
                        for state in range(chances_below.shape[2] - 1):
                            step = chances_below[kind, new, state] - chances_below[kind, old, state]
                            total += step * critical[kind * slots + slot, state]
                trial[row] = total
            after = _energy(trial, weights, controls, caps, spreads, logs)
            rise, allowed = after - energy, 0.0
            if 0 < rise < 12 * controls[0] or (wired and rise <= 0):
                allowed = -controls[0] * np.log(uniform(stream) + _TINY)
            if wired and rise <= allowed:
                measure(land, work, picks, trial)
                after = _energy(trial, weights, controls, caps, spreads, logs)
            feasible = True
            for row in range(len(weights), rows):
                feasible &= trial[row] <= caps[row]
            if feasible and rise <= (allowed if wired else 12 * controls[0]):  # noqa: SIM102
                if not is_covered(best_values, counters, trial):
                    if not wired:
                        measure(land, work, picks, trial)
                    if (trial <= caps).all():
                        admit(archive, picks, trial)
            uphill += rise > 0
            if rise > allowed or after - energy > allowed:
                picks[second], picks[first] = old_second, old_first
                continue
            climbed += rise > 0
            energy = after
            for row in range(rows):
                totals[row] = trial[row]
            used[pool[old_first]] -= 1
            used[pool[new_first]] += 1
            used[pool[old_second]] -= paired
            used[pool[new_second]] += paired
            if wired:
                roll_down(land.diagram, work.chances, work.values, work.reach, critical)
    return tried


class LocalSearch:
    """Repeated runs on one objective, each from the best design so far."""

    def __init__(self, land: Landscape, seed: int, stop: Flag) -> None:
        self.land, self.stop, self.moves = land, stop, 0
        self.archive, self._work = new_archive(land), workspace_for(land)
        self._controls, self._stream = new_controls(land), new_stream(seed)
        self._picks = leanest_picks(land)

    def adopt(self, picks: Ints) -> None:
        totals = np.empty(len(self.land.caps))
        measure(self.land, self._work, picks, totals)
        admit(self.archive, picks, totals)

    def improve(self, moves: int) -> Ints | None:
        """A better design than any before, if this many moves find one."""
        if self._picks is None:
            return None
        added, weights = self.archive.counters[ADDED], 1 / self.land.spreads[:1]
        self._picks = next(iter(archived(self.archive)), self._picks)
        self.moves += anneal(
            self.land,
            self._work,
            self._picks,
            weights,
            moves,
            HOT,
            self._controls,
            self.archive,
            self._stream,
            self.stop,
        )
        return archived(self.archive)[0] if self.archive.counters[ADDED] > added else None
