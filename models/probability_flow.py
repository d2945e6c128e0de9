"""Any structure as linear constraints: one unit of probability flows down the diagram, split by the options chosen.

A variable is the flow through one node under one option, as a share of the most that it could be. Without that
scaling, a solver's tolerances would swallow the rare failures that are being minimised.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from scipy import sparse

from relopt.models.diagrams.diagram import FAILS, WORKS, chance_of_end
from relopt.models.errors import SizeLimitError
from relopt.models.jit import Floats, Ints
from relopt.models.program import Program
from relopt.models.wiring import Wiring

MAX_FLOWS = 500_000
# Room above a ceiling on the chance of failure, so that rounding never cuts off a design that meets it.
_HEADROOM = 1.5


@dataclass(frozen=True)
class ProbabilityFlow:
    """Flow f passes `nodes[f]` under `options[f]`, and `onward[n, f]` of it goes on to node n."""

    wiring: Wiring
    starts: Ints
    nodes: Ints
    options: Ints
    blocks: Ints
    onward: sparse.csr_array

    @cached_property
    def entering(self) -> Floats:
        diagram = self.wiring.diagram
        return np.bincount(diagram.roots, diagram.weights, diagram.nodes).astype(float)

    @cached_property
    def _least_failure(self) -> Floats:
        best = np.minimum.reduceat(self.wiring.below, self.starts[:-1], axis=1)
        values = chance_of_end(self.wiring.diagram, np.diff(best, prepend=0.0).reshape(-1, best.shape[2]))[1]
        return self.onward.T @ values

    def bounds(self, most_fails: float) -> Floats:
        """The most that each flow can be in a design that fails at most this often."""
        diagram, bounds = self.wiring.diagram, np.zeros(len(self.nodes))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            capped = (self.blocks == 0) & (self._least_failure > 0)
            allowed = np.where(capped, _HEADROOM * most_fails / self._least_failure, np.inf)
        reach, onward = self.entering.copy(), self.onward.tocsc()
        edges = np.searchsorted(self.nodes, diagram.first_node)
        for first, end in zip(edges[:-1], edges[1:], strict=True):
            bounds[first:end] = np.minimum(np.minimum(reach[self.nodes[first:end]], 1), allowed[first:end])
            # Of a node's options only one is taken, so it passes on the most that any of them does.
            passed = onward[:, first:end].tocoo()
            pairs, pair_of = np.unique(self.nodes[first + passed.col] * diagram.nodes + passed.row, return_inverse=True)
            most = np.zeros(len(pairs))
            np.maximum.at(most, pair_of, passed.data * bounds[first + passed.col])
            np.add.at(reach, pairs % diagram.nodes, most)
        return bounds


def probability_flow(program: Program) -> ProbabilityFlow:
    wiring, starts = program.wiring, program.starts
    assert wiring is not None
    diagram, slots = wiring.diagram, len(starts) - 1
    if (size := int(np.diff(diagram.first_node) @ np.diff(starts)[diagram.variables % slots])) > MAX_FLOWS:
        raise SizeLimitError(
            f"{program.table.problem.name}: the MIP would have {size:,} flow variables (the limit is {MAX_FLOWS:,}); "
            "use the solver search"
        )
    none = np.empty(0, np.int64)
    nodes, options, blocks, targets, sources, chances = [none], [none], [none], [none], [none], [np.empty(0)]
    count = 0
    for layer, variable in enumerate(diagram.variables.tolist()):
        block, slot = divmod(variable, slots)
        children, own = diagram.layer(layer), np.arange(starts[slot], starts[slot + 1])
        shape = (len(children), len(own), children.shape[1])
        nodes.append(np.repeat(diagram.first_node[layer] + np.arange(shape[0]), shape[1]))
        options.append(np.tile(own, shape[0]))
        blocks.append(np.full(len(nodes[-1]), block))
        targets.append(np.broadcast_to(children[:, None], shape).ravel())
        sources.append(np.repeat(count + np.arange(len(nodes[-1])), shape[2]))
        chances.append(np.broadcast_to(np.diff(wiring.below[block, own, : shape[2]], prepend=0.0), shape).ravel())
        count += len(nodes[-1])
    entries = np.concatenate(chances), (np.concatenate(targets), np.concatenate(sources))
    onward = sparse.csr_array(entries, shape=(diagram.nodes, count))
    onward.eliminate_zeros()
    return ProbabilityFlow(wiring, starts, *map(np.concatenate, (nodes, options, blocks)), onward)  # type: ignore[call-arg, arg-type]


def add_flow(model: Any, flow: ProbabilityFlow, bounds: Floats) -> None:
    """At least as much leaves a node as enters it, and only under the option chosen. More is never of use."""
    chosen = list(model.chosen.values())
    model.flows = pyo.RangeSet(len(flow.nodes))
    model.nodes = pyo.RangeSet(WORKS + 1, flow.wiring.diagram.nodes - 1)
    model.flow = pyo.Var(model.flows, bounds=(0, 1))
    flows = list(model.flow.values())
    model.only_if_chosen = pyo.Constraint(model.flows, rule=lambda m, f: m.flow[f] <= chosen[flow.options[f - 1]])

    leaving = sparse.csr_array((np.ones(len(flows)), (flow.nodes, np.arange(len(flows)))), shape=flow.onward.shape)
    balance = sparse.csr_array((leaving - flow.onward) @ sparse.diags_array(bounds))

    def conservation(_: Any, node: int) -> Any:
        span = slice(balance.indptr[node], balance.indptr[node + 1])
        if not (size := max(np.abs(balance.data[span]).max(initial=0), flow.entering[node])):
            return pyo.Constraint.Skip
        terms = _sum(balance.data[span] / size, balance.indices[span], flows, chosen[0])
        return terms >= flow.entering[node] / size

    model.conservation = pyo.Constraint(model.nodes, rule=conservation)


def failure(model: Any, flow: ProbabilityFlow, bounds: Floats, block: int, scale: float) -> Any:
    """What reaches the failed end of a block, times `scale`."""
    diagram, terms = flow.wiring.diagram, flow.onward[[FAILS]].toarray()[0] * bounds * (flow.blocks == block)
    at_once = diagram.weights[(diagram.roots == FAILS) & (flow.wiring.root_blocks == block)].sum()
    used = np.flatnonzero(terms)
    return (
        _sum(scale * terms[used], used, list(model.flow.values()), next(iter(model.chosen.values()))) + scale * at_once
    )


def _sum(coefficients: Floats, columns: Any, variables: list[Any], filler: Any) -> Any:
    """The filler has no weight; it keeps a sum of no terms an expression."""
    terms = [variables[column] for column in columns.tolist()]
    return LinearExpression(constant=0, linear_coefs=coefficients.tolist() or [0], linear_vars=terms or [filler])
