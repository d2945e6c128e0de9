"""Seeded random networks and problems of every kind, with answers by a brute force that shares no code with relopt."""

import math
import random
from collections import defaultdict
from functools import cache
from itertools import combinations, combinations_with_replacement, product

import numpy as np

SHAPES = ("paths", "undirected", "directed", "nodes", "demand", "levels", "series_demand", "series", "commodities")
GOALS = ("reliability", "least_cost", "nines", "at_least", "lifetime_limit", "capacity_limit", "lifetime", "capacity")
FRONTS = ("cost_front", "three_front", "lifetime_front", "capacity_front")


def random_network(rng, arcs, directed=None, failing=0):
    """Arcs may be parallel, loops, or of no use."""
    nodes = ["s", "t", *"abcd"[: rng.randint(1, max(1, min(4, arcs // 2)))]]
    ends = [("s", nodes[2]), (nodes[2], "t")] * (rng.random() < 0.9)
    ends += [rng.sample(nodes, 2) if rng.random() < 0.95 else ["a", "a"] for _ in range(arcs - len(ends))]
    ends[0], ends[1] = ("s", ends[0][1]), (ends[1][0], "t")
    rng.shuffle(ends)
    used = sorted({node for pair in ends for node in pair})
    return {
        "directed": rng.random() < 0.5 if directed is None else directed,
        "source": "s",
        "sink": "t",
        "arcs": [{"name": f"e{n}", "from": tail, "to": head} for n, (tail, head) in enumerate(ends)],
        "nodes": [{"name": node} for node in rng.sample(used, min(failing, len(used)))],
    }


def add_commodities(rng, document, count):
    network = document["network"]
    del network["source"], network["sink"]
    nodes = sorted({arc[end] for arc in network["arcs"] for end in ("from", "to")})
    document["commodities"] = []
    for number in range(count):
        arc, ends = rng.choice(network["arcs"]), rng.sample(nodes, 2)
        supply = {node: rng.choice([1, 2, "unlimited"]) for node in (arc["from"], ends[0])[: rng.randint(1, 2)]}
        demand = dict.fromkeys((rng.choice([arc["to"], ends[1]]), ends[1])[: rng.randint(1, 2)], 1)
        document["commodities"].append({"name": f"w{number}", "supply": supply, "demand": demand})


def random_states(rng, top):
    weights = [rng.choice([0, 1, 2, 5]) for _ in range(top)]
    return [weight / 50 for weight in (*weights, 50 - sum(weights))]


def random_fixed_network(seed, shape):
    rng = random.Random(f"{seed} {shape}")
    binary = shape in ("undirected", "directed", "nodes")
    directed = {"undirected": False, "directed": True}.get(shape)
    failing = 2 if shape == "nodes" else 0 if binary else rng.randint(0, 1)
    document = {
        "kind": "network",
        "network": random_network(rng, rng.randint(3, 9 if binary else 6), directed, failing),
    }
    for row in members(document):
        if binary or rng.random() < 0.4:
            row |= {"reliability": rng.choice([0.5, 0.8, 0.9, 0.999999, 1])}
            row |= {} if binary else {"capacity": rng.choice([1, 1.5, 2, 3])}
        else:
            row["states"] = random_states(rng, rng.randint(1, 2))
    if shape == "commodities":
        add_commodities(rng, document, rng.randint(1, 3))
    elif not binary:
        document["demand"] = rng.choice([1, 2, 2.5, 3]) if shape == "demand" else _levels(rng)
    return document


def _levels(rng):
    return [{"level": level, "duration": rng.randint(1, 9)} for level in rng.sample([0, 1, 2, 2.5, 3], 3)]


def random_problem(seed, kind, shape, goal):
    rng = random.Random(f"{seed} {kind} {shape} {goal}")
    if kind == "knapsack":
        items = [
            {"name": f"i{n}", **{c: rng.randint(0, 9) for c in ("cost", "weight", "reliability")}} for n in range(8)
        ]
        limits = {"at_most": {"weight": rng.randint(5, 30)}}
        goals = {
            "maximize": ["reliability", "weight"][: 1 + (goal == "three_front")],
            "minimize": ["cost"] * (goal in FRONTS),
        }
        return {"kind": kind, "items": [*items, items[0] | {"name": "twin", "stock": 2}], **limits, **goals}
    document, count = {"kind": kind}, rng.randint(3, 5 if kind == "redundancy" and shape != "nodes" else 4)
    names = [f"e{n}" for n in range(count)]
    if shape == "paths":
        document["paths"] = [rng.sample(names, rng.randint(1, 3)) for _ in range(rng.randint(2, 4))]
    elif not shape.startswith("series"):
        directed = {"undirected": False, "directed": True}.get(shape)
        document["network"] = random_network(rng, count, directed, failing=shape == "nodes")
        names = [row["name"] for row in members(document)]
    if shape == "commodities":
        add_commodities(rng, document, 2)
    elif shape in ("demand", "series_demand", "levels"):
        document["demand"] = _levels(rng) if shape == "levels" or rng.random() < 0.4 else rng.choice([2, 2.5, 3])

    def part(name):
        fails = float(f"{rng.randint(10, 400)}e-{rng.randint(4, 7) if goal == 'nines' else 3}")
        uses = {"cost": rng.randint(1, 40) / 10, "weight": rng.randint(1, 5)}
        return {
            "name": name,
            "unreliability": fails,
            "capacity": rng.choice([1, 1.5, 2, 3]),
            "lifetime": rng.randint(1, 6),
            **uses,
        }

    if kind == "assignment":
        document["components"] = [part(f"c{n}") | {"stock": rng.choice([1, 1, 1, 2])} for n in range(len(names) + 1)]
        for row in document["components"][:: rng.randint(1, 3)] * (goal != "nines"):
            del row["unreliability"], row["capacity"]
            row["states"] = random_states(rng, rng.randint(1, 3))
        document["components"].append(document["components"][0] | {"name": "twin"})
    else:
        document |= {
            "max_units": rng.randint(2, 3),
            "mixing": rng.random() < 0.7,
            "subsystems": {names[0]: {"k": rng.choice([1, 1, 2])}},
        }
        document["components"] = [{"subsystem": s, **part(name)} for s in names for name in "AB"[: rng.randint(1, 2)]]
    return _with_goals(rng, document, goal)


def random_chains(seed, shape, goal, arcs=6, parts=6):
    """An assignment with arcs in series. Some components skip states, lack the best ones, or never fail."""
    rng = random.Random(f"{seed} {shape} {goal}")
    failing = shape == "nodes"
    network = random_network(rng, rng.randint(3, max(3, arcs - 2)), failing=failing)
    rows = network["arcs"]
    while len(rows) < arcs - failing:
        arc, middle = rng.choice(rows), f"m{len(rows)}"
        rows.append({"name": f"e{len(rows)}", "from": middle, "to": arc["to"]})
        arc["to"] = middle
    document = {"kind": "assignment", "network": network, "components": []}
    if shape == "commodities":
        add_commodities(rng, document, 2)
    elif shape in ("demand", "levels"):
        document["demand"] = rng.randint(2, 3) if shape == "demand" else _levels(rng)
    for number in range(parts):
        scale = 10 ** rng.randint(2, 4)
        weights = [rng.choice([0, 1, 2, 3, 7, 20]) for _ in range(rng.choice([1, 2, 3, 3]))]
        uses = {"cost": rng.randint(1, 40) / 10, "weight": rng.randint(1, 5), "lifetime": rng.randint(1, 6)}
        states = [weight / scale for weight in (*weights, scale - sum(weights))]
        document["components"].append({"name": f"c{number}", "states": states, "stock": rng.randint(1, 3), **uses})
    document["components"][0]["stock"] = arcs
    return _with_goals(rng, document, goal)


def _with_goals(rng, document, goal):
    """Limits are what some design reaches, so that they are often met exactly."""
    if "commodities" in document or "paths" in document:
        goal = goal.replace("capacity", "lifetime")
    if "commodities" in document and "lifetime" in goal:
        goal = "cost_front" if goal in FRONTS else "reliability"
    designs = all_designs(document, [measure for measure in ("lifetime", "capacity") if measure in goal])
    sample = {name: float(values[rng.randrange(len(values))]) for name, values in designs.items()}
    document |= {"at_most": {"cost": sample["cost"], "weight": sample["weight"] + 2}, "at_least": {}}
    if goal == "least_cost":
        document |= {
            "minimize": ["cost"],
            "at_most": {"unreliability": min(1, float(f"{sample['unreliability'] * 1.01:.4g}"))},
        }
    elif goal == "at_least":
        document["at_least"] = {"weight": sample["weight"]}
    elif goal.endswith("_limit"):
        document["at_least"] = {goal[:-6]: sample[goal[:-6]]}
    elif goal in ("lifetime", "capacity"):
        document["maximize"] = [goal]
    elif goal in FRONTS:
        maximized = {"lifetime_front": ["lifetime"], "capacity_front": ["capacity", "reliability"]}.get(
            goal, ["reliability"]
        )
        document |= {"maximize": maximized, "minimize": ["cost", "weight"][: 1 + (goal == "three_front")]}
        del document["at_most"]["cost"]
    return document


def members(document):
    return document["network"]["arcs"] + document["network"].get("nodes", [])


def best_points(document):
    """The objectives' values at the optimum or along the front, with unreliability for reliability, sorted."""
    named = [*document.get("maximize", []), *document.get("minimize", [])] or ["reliability"]
    designs = all_designs(document, {"lifetime", "capacity"} & {*named, *document.get("at_least", {})})
    feasible = np.ones(len(designs["cost"]), bool)
    for name, limit in document["at_most"].items():
        feasible &= designs[name] <= limit
    for name, limit in document.get("at_least", {}).items():
        feasible &= designs[name] >= limit
    names = [name if name in designs else "unreliability" for name in named]
    signs = np.array([-1 if name in document.get("maximize", []) else 1 for name in names])
    points, front = np.unique(np.column_stack([designs[name][feasible] for name in names]) * signs, axis=0), []
    while len(points):
        ties = (points <= points[0] + 1e-12 * np.abs(points[0])).all(axis=1)
        front.append(min(points[ties].tolist(), key=lambda point: [float(f"{value:.11g}") for value in point]))
        points = points[(points < front[-1] - 1e-12 * np.abs(front[-1])).any(axis=1)]
    kept = [
        p
        for p in front
        if not any(q is not p and all(b <= a + 1e-12 * abs(a) for a, b in zip(p, q, strict=True)) for q in front)
    ]
    return names, sorted_points((np.array(kept).reshape(-1, len(names)) * signs).tolist())


def sorted_points(points):
    return sorted(points, key=lambda point: [float(f"{value:.9g}") for value in point])


def all_designs(document, bottlenecks=()):
    """Each measure of every design."""
    if document["kind"] == "knapsack":
        counts = np.array(list(product(*(range(item.get("stock", 1) + 1) for item in document["items"]))))
        return {c: counts @ [item[c] for item in document["items"]] for c in ("cost", "weight", "reliability")}
    slots = dict(_options(document))
    picks = np.array(list(product(*(range(len(options)) for options in slots.values()))))
    designs = {"unreliability": _failure(document, {name: [o["chances"] for o in own] for name, own in slots.items()})}
    for measure in ("cost", "weight", *bottlenecks):
        values = np.column_stack(
            [np.array([o[measure] for o in own])[pick] for own, pick in zip(slots.values(), picks.T, strict=True)]
        )
        judge = cache(lambda row, measure=measure: _bottleneck(document, measure, dict(zip(slots, row, strict=True))))
        designs[measure] = (
            np.array([judge(tuple(row)) for row in values]) if measure in bottlenecks else values.sum(axis=1).round(6)
        )
    if document["kind"] == "assignment":
        stocked = np.all(
            [(picks == n).sum(axis=1) <= part.get("stock", 1) for n, part in enumerate(document["components"])], axis=0
        )
        designs = {measure: values[stocked] for measure, values in designs.items()}
    return designs


def _options(document):
    parts = document["components"]
    if document["kind"] == "assignment":
        yield from ((row["name"], [_option([part], 1) for part in parts]) for row in members(document))
        return
    for name in dict.fromkeys(part["subsystem"] for part in parts):
        own, k = [part for part in parts if part["subsystem"] == name], document["subsystems"].get(name, {}).get("k", 1)
        mixes = [
            mix for size in range(k, document["max_units"] + 1) for mix in combinations_with_replacement(own, size)
        ]
        yield name, [_option(mix, k) for mix in mixes if document["mixing"] or mix[0] is mix[-1]]


def _option(units, k):
    chances = defaultdict(float)
    for states in product(*(unit_chances(unit).items() for unit in units)):
        capacities = [capacity for capacity, _ in states]
        chances[sum(capacities) * (sum(map(bool, capacities)) >= k)] += math.prod(chance for _, chance in states)
    return {
        "chances": chances,
        "capacity": sum(max(unit_chances(unit)) for unit in units),
        "lifetime": sorted(unit["lifetime"] for unit in units)[-k],
        **{resource: sum(unit[resource] for unit in units) for resource in ("cost", "weight")},
    }


def unit_chances(row):
    if "states" in row:
        return dict(enumerate(row["states"]))
    fails = row["unreliability"] if "unreliability" in row else round(1 - row["reliability"], 12)
    return {0: fails, row.get("capacity", 1): 1 - fails}


def unreliability(document, **replaced):
    """Of a fixed network, with some members' chances replaced."""
    slots = {row["name"]: [replaced.get(row["name"]) or unit_chances(row)] for row in members(document)}
    return float(_failure(document, slots)[0])


def _failure(document, slots):
    """Sums over every state, for every combination of the slots' options."""
    top = 6 if "demand" in document or "commodities" in document else 0.5
    levels = {name: sorted({min(top, level) for option in own for level in option}) for name, own in slots.items()}
    table = np.array(
        [missed(document, dict(zip(slots, state, strict=True))) for state in product(*levels.values())], float
    )
    for name, own in slots.items():
        chances = [
            [sum(p for c, p in option.items() if min(top, c) == level) for option in own] for level in levels[name]
        ]
        table = table.reshape(len(chances), -1).T @ chances
    return table.ravel()


def missed(document, state):
    """The share of the time for which the system fails in a state."""
    if "paths" in document:
        return not any(all(state[name] for name in path) for path in document["paths"])
    if "commodities" in document:
        return not routable(document, state)
    flow, demand = _max_flow(document, state), document.get("demand", 0.1)
    levels = demand if isinstance(demand, list) else [{"level": demand, "duration": 1}]
    return sum(each["duration"] for each in levels if flow < each["level"]) / sum(each["duration"] for each in levels)


def _max_flow(document, state):
    """The least cut: each node is on one side, or if it can fail, is itself cut."""
    if "network" not in document:
        return min(state.values())
    network = document["network"]
    return min(sum(state[name] for name in cut) for cut in _cuts(_frozen(network)))


def _frozen(network):
    ways = [(arc["name"], arc["from"], arc["to"]) for arc in network["arcs"]]
    ways += [(name, head, tail) for name, tail, head in ways if not network.get("directed")]
    return tuple(ways), tuple(node["name"] for node in network.get("nodes", []))


@cache
def _cuts(frozen):
    ways, failing = frozen
    nodes = sorted({node for _, *ends in ways for node in ends})
    cuts = set()
    for removed in (set(each) for size in range(len(failing) + 1) for each in combinations(failing, size)):
        for near in (set(each) for size in range(len(nodes) + 1) for each in combinations(set(nodes) - removed, size)):
            if "s" in near | removed and "t" not in near:
                cuts.add(
                    frozenset(
                        removed | {name for name, tail, head in ways if tail in near and head not in near | removed}
                    )
                )
    return [cut for cut in cuts if not any(other < cut for other in cuts)]


def routable(document, state):
    """Tries every path for every unit of demand."""
    commodities, frozen = document["commodities"], _frozen(document["network"])
    units = [(c, sink) for c in commodities for sink, amount in c["demand"].items() for _ in range(amount)]
    left = state | {(c["name"], n): 99 if a == "unlimited" else a for c in commodities for n, a in c["supply"].items()}

    def place(units, left):
        if not units:
            return True
        commodity, sink = units[0]
        for source in commodity["supply"]:
            for path in _paths(frozen, source, sink, frozenset()):
                used = [*path, (commodity["name"], source)]
                if all(left[name] >= 1 for name in used) and place(units[1:], left | {n: left[n] - 1 for n in used}):
                    return True
        return False

    return place(units, left)


@cache
def _paths(frozen, node, sink, seen):
    own = [node] * (node in frozen[1])
    if node == sink:
        return [own]
    onward = [(name, head) for name, tail, head in frozen[0] if tail == node and head not in seen | {node}]
    return [[*own, name, *rest] for name, head in onward for rest in _paths(frozen, head, sink, seen | {node})]


def _bottleneck(document, measure, values):
    if measure == "capacity":
        return _max_flow(document, values)
    paths = (
        document.get("paths", [values])
        if "network" not in document
        else _paths(_frozen(document["network"]), "s", "t", frozenset())
    )
    return max((min(values[name] for name in path) for path in paths), default=0)
