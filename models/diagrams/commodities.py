"""Several commodities in whole-number flows, exactly.

Cuts do not decide this. But capacities suffice just when they can be split, in whole numbers, into a share for each
commodity that suffices for it alone. So the least sufficient loads of the commodities are summed, as sets.
"""

from collections.abc import Sequence

import numpy as np

from relopt.models.diagrams.building import Budget, OverBudget, build, reduced
from relopt.models.diagrams.circuit import Circuit
from relopt.models.diagrams.diagram import Diagram, assembled
from relopt.models.diagrams.flows import Flows
from relopt.models.diagrams.vector_sets import VectorSets
from relopt.models.structure import Commodity

_MOST_LOAD = 1000


def merged(commodities: Sequence[Commodity]) -> list[Commodity]:
    """Commodities that draw on the same sources, none of which can run out, are as good as one."""
    groups: dict[object, list[Commodity]] = {}
    for commodity in commodities:
        ample = all(amount is None or amount >= commodity.total for _, amount in commodity.supply)
        sources = frozenset(node for node, _ in commodity.supply)
        groups.setdefault(sources if ample else commodity, []).append(commodity)
    return [pooled(group) for group in groups.values()]


def pooled(commodities: Sequence[Commodity]) -> Commodity:
    """One commodity with all their supplies and demands. It can be carried whenever they can."""
    supply: dict[str, int] = {}
    demand: dict[str, int] = {}
    for commodity in commodities:
        for node, amount in commodity.supply:
            supply[node] = supply.get(node, 0) + min(commodity.total, amount or commodity.total)
        for node, amount in commodity.demand:
            demand[node] = demand.get(node, 0) + amount
    return Commodity(commodities[0].name, tuple(supply.items()), tuple(demand.items()))


def commodity_frontier(circuit: Circuit, commodity: Commodity, levels: Sequence[Sequence[int]]) -> Flows:
    supply = {circuit.entry[node]: amount or commodity.total for node, amount in commodity.supply}
    demand = {circuit.exit[node]: amount for node, amount in commodity.demand}
    return Flows(circuit, supply, demand, [commodity.total], levels)


def shared_diagram(
    circuit: Circuit, commodities: Sequence[Commodity], levels: Sequence[Sequence[int]], budget: Budget
) -> Diagram:
    order = [link.slot for link in circuit.links]
    if any(levels[slot][-1] > _MOST_LOAD for slot in order):
        raise OverBudget
    every_load = [range(own[-1] + 1) for own in levels]
    sets = VectorSets(order, [len(every_load[slot]) for slot in order], budget)
    total = None
    for commodity in sorted(commodities, key=lambda commodity: -commodity.total):
        alone = reduced(build(commodity_frontier(circuit, commodity, every_load), np.ones(1), budget))
        total = alone if total is None else sets.above(sets.sum(sets.least(total), sets.least(alone)))
    assert total is not None
    children = [total.layer(layer)[:, levels[slot]].ravel() for layer, slot in enumerate(order)]
    flat, arity = np.concatenate([np.empty(0, np.int32), *children]), [len(levels[slot]) for slot in order]
    return assembled(order, arity, np.diff(total.first_node).tolist(), flat, total.roots, total.weights)
