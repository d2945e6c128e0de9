"""The depth-first walk. It can be paused at any node and taken up again."""

from typing import NamedTuple

import numpy as np

from relopt.models.diagrams.diagram import roll_down
from relopt.models.jit import Flag, Floats, Ints, kernel, raised
from relopt.solvers.branching.cuts import Cuts, Terms, set_terms
from relopt.solvers.branching.envelope import best_case, least_critical, shortfalls
from relopt.solvers.branching.node import Node, drop_above, fit_limits
from relopt.solvers.branching.pool import Pool, share_stock
from relopt.solvers.branching.pricing import priced_bound
from relopt.solvers.landscape import Landscape, Workspace

EXHAUSTED, FOUND, PAUSED = range(3)
DEPTH, VISITED = range(2)


class Tree(NamedTuple):
    """For each level above the current node: the node there, and the slot whose first options are being searched."""

    sizes: Ints
    prices: Floats
    logs: Floats
    splits: Ints
    counters: Ints
    found: Ints
    root_bound: Floats


def new_tree(land: Landscape) -> Tree:
    slots, depth = len(land.starts) - 1, len(land.columns) + 1
    tree = Tree(
        np.empty((depth, slots), np.int64), np.empty((depth, len(land.caps))), np.empty((depth, slots)),
        np.empty((depth, 2), np.int64), np.zeros(2, np.int64), np.empty(slots, np.int64), np.zeros(1),
    )  # fmt: skip
    tree.prices[0], tree.logs[0] = 0, 0
    return tree


@kernel
def _bound(
    land: Landscape, cuts: Cuts, pool: Pool, work: Workspace, node: Node, terms: Terms, prices: Floats, ceiling: float,
    rounds: int, tune: Floats,
) -> float:  # fmt: skip
    """A bound on the node's chance of failure, infinite if it holds no design within the ceiling and the limits."""
    starts, members, sizes = land.starts, node.members, node.sizes
    bound, priced = 0.0, 0
    while True:
        dropped = 1
        while dropped > 0:
            dropped = fit_limits(land, node)
            if dropped >= 0 and len(land.stocks):
                more = share_stock(land, pool, node)
                dropped = dropped + more if more >= 0 else -1
        if dropped < 0:
            return np.inf
        least = best_case(land, work, node)
        if least > ceiling:
            return np.inf
        bound, options = max(bound, least), sizes.sum()
        if options == len(sizes):
            return bound
        roll_down(land.diagram, work.chances, work.values, work.reach, work.critical)
        shortfalls(land, node, work.critical, node.regret)
        dropped = drop_above(starts, members, sizes, node.regret, ceiling - least + 1e-13 * ceiling)
        if dropped < 0:
            return np.inf
        if dropped > options * tune[1] or dropped == options - len(sizes) or (dropped and len(land.stocks)):
            continue
        if not rounds:
            return bound
        if len(cuts.factors):
            set_terms(cuts, node, terms, 1e-9 * ceiling)
        else:
            least_critical(land, work, node)
            shortfalls(land, node, work.critical, node.costs)
        shared = priced_bound(land, cuts, pool, node, terms, least, prices, ceiling, rounds)
        if shared > ceiling:
            return np.inf
        bound, priced = max(bound, shared), priced + 1
        dropped = drop_above(starts, members, sizes, node.reduced, ceiling - shared)
        if dropped < 0:
            return np.inf
        if dropped <= options * tune[2] and sizes.sum() > len(sizes):
            return bound


@kernel
def _split(land: Landscape, cuts: Cuts, node: Node, terms: Terms, tune: Floats) -> tuple[int, int]:
    """The slot to branch on, with the options to try first moved to its front, and how many those are."""
    starts, members, sizes, regret = land.starts, node.members, node.sizes, node.regret
    chosen, most, edge, by_logs, better_first = -1, -1.0, 0.0, False, True
    for slot in range(len(sizes)):
        if sizes[slot] == 1:
            continue
        low, high, mean = np.inf, 0.0, 0.0
        for at in range(starts[slot], starts[slot] + sizes[slot]):
            low, high = min(low, regret[members[at]]), max(high, regret[members[at]])
            mean += regret[members[at]] / sizes[slot]
        score, middle, in_logs, better = max(high, 0.0), mean, False, True
        if len(cuts.factors) and node.worst[slot, 0] > node.best[slot, 0]:
            weight, fails = 0.0, np.exp(terms.logs[slot])
            for at in range(terms.counts[slot]):
                weight += terms.values[terms.holding[slot, at]]
            lost = weight * (terms.mixed[slot] / fails - 1)
            span = np.log(node.worst[slot, 0] / max(node.best[slot, 0], 1e-300))
            score = lost + tune[3] * (weight + terms.alone[slot] * fails) * span + tune[4] * high
            middle, in_logs = terms.logs[slot], True
        if score > most:
            chosen, most, edge, by_logs, better_first = slot, score, middle, in_logs, better
    first, size = starts[chosen], sizes[chosen]
    keys = cuts.logs if by_logs else regret
    own = members[first : first + size]
    own[:] = own[np.argsort(keys[own])]
    count = 0
    while count < size and keys[own[count]] <= edge:
        count += 1
    if not by_logs and tune[5]:
        count = int(size * tune[5])
    if keys[own[0]] == keys[own[-1]]:
        count = size // 2
    return chosen, min(max(count, 1), size - 1) if better_first else count


@kernel
def explore(
    land: Landscape, cuts: Cuts, pool: Pool, work: Workspace, node: Node, terms: Terms, tree: Tree, ceiling: float,
    until: int, stop: Flag, tune: Floats,
) -> int:  # fmt: skip
    """Go on until a design within the ceiling and the limits is found, none is left, or `until` nodes are visited."""
    counters, members, sizes, starts = tree.counters, node.members, node.sizes, land.starts
    while counters[DEPTH] >= 0:
        if raised(stop) or counters[VISITED] >= until:
            return PAUSED
        depth = counters[DEPTH]
        for slot in range(len(sizes)):
            sizes[slot], terms.logs[slot] = tree.sizes[depth, slot], tree.logs[depth, slot]
        rounds = int(tune[0]) if counters[VISITED] else 100
        bound = _bound(land, cuts, pool, work, node, terms, tree.prices[depth], ceiling, rounds, tune)
        if not counters[VISITED]:
            tree.root_bound[0] = min(bound, ceiling)
        counters[VISITED] += 1
        if bound < np.inf and sizes.sum() > len(sizes):
            chosen, count = _split(land, cuts, node, terms, tune)
            for level in range(depth, depth + 2):
                for slot in range(len(sizes)):
                    tree.sizes[level, slot], tree.logs[level, slot] = sizes[slot], terms.logs[slot]
            for row in range(len(land.caps)):
                tree.prices[depth + 1, row] = tree.prices[depth, row]
            tree.splits[depth, 0], tree.splits[depth, 1], tree.sizes[depth + 1, chosen] = chosen, count, count
            counters[DEPTH] += 1
            continue
        for slot in range(len(sizes)):
            tree.found[slot] = members[starts[slot]]
        counters[DEPTH] -= 1
        if depth:
            # The node above goes on with the options that were not tried.
            chosen, count = tree.splits[depth - 1, 0], tree.splits[depth - 1, 1]
            first, size = starts[chosen], tree.sizes[depth - 1, chosen]
            for step in range(min(count, size - count)):
                last = first + size - 1 - step
                members[first + step], members[last] = members[last], members[first + step]
            tree.sizes[depth - 1, chosen] -= count
        if bound < np.inf:
            return FOUND
    return EXHAUSTED
