"""Greedy changes to a design of any kind: into its limits at the least loss, and on to the most gain within them."""

import numpy as np

from relopt.models.diagrams.diagram import roll_down
from relopt.models.jit import Flag, Floats, Ints, kernel, raised
from relopt.models.program import MAX, SUM, Program
from relopt.solvers.landscape import Landscape, Workspace, landscape_of, leanest_picks, measure, workspace_for

_TINY = 1e-305


def greedy_design(program: Program, stop: Flag) -> Ints | None:
    land = landscape_of(program)
    if (picks := leanest_picks(land)) is None:
        return None
    totals = np.empty(len(land.caps))
    return picks if adjust(land, workspace_for(land), picks, 1 / land.spreads[:1], True, totals, stop) == 0 else None


@kernel
def _violation(land: Landscape, totals: Floats) -> float:
    total = 0.0
    for row in range(land.objectives, len(totals)):
        if totals[row] > land.caps[row]:
            ratio = totals[row] / max(land.caps[row], _TINY)
            total += (
                np.log(ratio) + 1e-15 if land.logarithmic[row] else (totals[row] - land.caps[row]) / land.spreads[row]
            )
    return total


@kernel
def adjust(
    land: Landscape, work: Workspace, picks: Ints, weights: Floats, fill: bool, totals: Floats, stop: Flag
) -> float:
    """Change one slot at a time until the limits are met, and with `fill` for as long as the objectives then gain.

    Leaves the design's values in `totals`, and returns how far it is from feasible.
    """
    starts, columns, kinds, caps, spreads = land.starts, land.columns, land.kinds, land.caps, land.spreads
    pool, stocks, below, critical, logarithmic = land.pool, land.stocks, land.below, work.critical, land.logarithmic
    slots, goals = len(picks), len(weights)
    taken = np.zeros(len(stocks) + 1, np.int64)
    for slot in range(slots):
        taken[pool[picks[slot]]] += 1
    for moves in range(4 * len(columns) + 1):
        measure(land, work, picks, totals)
        violation = _violation(land, totals)
        if (violation == 0 and not fill) or raised(stop) or moves == 4 * len(columns):
            break
        if len(below):
            roll_down(land.diagram, work.chances, work.values, work.reach, critical)
        best_slot, best, best_rate = -1, -1, 0.0
        for slot in range(slots):
            now = picks[slot]
            for option in range(starts[slot], starts[slot + 1]):
                if option == now or (pool[option] >= 0 and taken[pool[option]] >= stocks[pool[option]]):
                    continue
                loss = after = spent = 0.0
                for row in range(len(caps)):
                    kind, change = kinds[row], 0.0
                    if kind == SUM:
                        change = columns[option, row] - columns[now, row]
                    elif kind == MAX:  # of a slot that ties for the worst, any rise counts as a gain
                        change = columns[option, row] - totals[row]
                        change = change if columns[now, row] == totals[row] else max(change, 0.0)
                    else:
                        for state in range(below.shape[2] - 1):
                            step = below[kind, option, state] - below[kind, now, state]
                            change += step * critical[kind * slots + slot, state]
                    if row < goals:
                        loss += weights[row] * (change / max(totals[row], _TINY) if logarithmic[row] else change)
                    elif logarithmic[row]:
                        if totals[row] + change > caps[row]:
                            after += np.log((totals[row] + change) / max(caps[row], _TINY)) + 1e-15
                    else:
                        after += max(totals[row] + change - caps[row], 0.0) / spreads[row]
                        spent += change / spreads[row]
                gain, price = (violation * (1 - 1e-9) - after, loss) if violation else (-loss - 1e-13, spent)
                rate = gain / max(price, 1e-9)
                if rate > best_rate and (violation or after == 0):
                    best_slot, best, best_rate = slot, option, rate
        if best < 0:
            break
        taken[pool[picks[best_slot]]] -= 1
        taken[pool[best]] += 1
        picks[best_slot] = best
    return violation
