"""Tiny network-design cases with random mixes of the rules, and their optimum by brute force.

The brute force reads the tables as rows of text and numbers, and shares no code with the model.
"""

import math
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import linprog

ENDS = {
    "inbound": ("plant", "warehouse"),
    "transfers": ("from", "to"),
    "outbound": ("warehouse", "customer"),
    "direct": ("plant", "customer"),
}
NO_ROAD = 1e12


def random_case(seed):
    """Tables as lists of rows, and settings. Ids start with the first letter of their table."""
    rng = np.random.default_rng(seed)

    def sometimes(chance=0.3):
        return rng.random() < chance

    def place(name):
        return {"id": name, "x": int(rng.integers(20)), "y": int(rng.integers(20))}

    products, periods = (names if sometimes(0.4) else [None] for names in (["a", "b"], ["low", "high"]))
    customers = [place(f"C{number}") for number in range(3)]
    demand = [
        {"customer": customer["id"], "product": name, "period": period, "quantity": rng.choice([0, 2, 3.5, 5, 7])}
        for customer, name, period in product(customers, products, periods)
    ]
    tables, settings = {"customers": customers, "demand": demand}, {"inbound_rate": 0.4, "outbound_rate": 1.0}
    if products != [None]:
        tables["products"] = [{"id": name, "size": rng.choice([0.5, 1, 1.5])} for name in products]
    if periods != [None]:
        tables["periods"] = [{"id": name, "weight": rng.choice([0.25, 0.6, 2])} for name in periods]
    tiers = [{"plants": 2, "warehouses": 3}, {"warehouses": 3}, {"plants": 3}][rng.choice(3, p=[0.7, 0.15, 0.15])]
    ids, least = {"customer": [customer["id"] for customer in customers]}, sometimes()
    for table, count in tiers.items():
        ids[table[:-1]], tables[table] = [f"{table[0].upper()}{number}" for number in range(count)], []
        for name in ids[table[:-1]]:
            site = place(name) | {
                "unit_cost": int(rng.integers(3)),
                "status": rng.choice(["open", "closed", *[None] * 14]),
            }
            for _ in range(1 + sometimes(0.4)):
                capacity = int(rng.integers(5, 20)) * len(products)
                level = {"capacity": None if sometimes(0.1) else capacity, "fixed_cost": int(rng.integers(60))}
                tables[table].append(site | level | {"min_load": 0.5 * capacity if least and sometimes(0.6) else None})
    if len(tiers) == 2 and sometimes(0.15):
        settings["direct_rate"] = 1.5
    ids["from"] = ids["to"] = ids.get("warehouse")
    limited, modes = sometimes(), ["road", "rail"] if sometimes() else [None]
    for table, (start, end) in ENDS.items():
        if ids.get(start) and ids.get(end) and sometimes(0.35):
            tables[table] = [
                {
                    start: source,
                    end: target,
                    "mode": mode,
                    "product": name,
                    "unit_cost": NO_ROAD if sometimes(0.1) else int(rng.integers(4 if table == "transfers" else 15)),
                    "capacity": int(rng.integers(1, 8)) if limited and sometimes(0.5) else None,
                }
                for source, target, mode, name in product(ids[start], ids[end], modes, dict.fromkeys([None, *products]))
                if source != target and sometimes(0.25 if name else 0.85)
            ]
    if "plants" in tiers and products != [None] and sometimes(0.6):
        tables["production"] = [
            {"plant": plant, "product": name, "unit_cost": int(rng.integers(6)), "capacity": rng.choice([None, 9, 14])}
            for plant, name in product(ids["plant"], products)
            if sometimes(0.85)
        ]
    rules = [
        {rng.choice(["sites", "min_sites", "max_sites"]).item(): int(rng.integers(1, 3))},
        {"max_distance": int(rng.integers(10, 20))},
        {"unmet_cost": int(rng.integers(10, 40))},
        {"single_source": "yes"},
        {"coverage_distance": int(rng.integers(7, 14)), "coverage_share": rng.choice([0.3, 0.6]).item()},
    ]
    settings |= {name: value for rule in rules if sometimes() for name, value in rule.items()}
    customers[0] |= {"unmet_cost": 15} if sometimes(0.2) else {}
    customers[1] |= {"max_distance": 12} if sometimes(0.1) else {}
    return {name: rows for name, rows in tables.items() if rows}, settings


def frames(tables):
    return {name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in tables.items()}


def optimum(tables, settings):
    """The least cost over all levels and, under single sourcing, all sources. Infinite if there is no plan."""
    rows = [*tables.get("plants", []), *tables.get("warehouses", [])]
    choices = {row["id"]: [] if row["status"] == "open" else [None] for row in rows}
    for row in rows:
        choices[row["id"]] += [row] * (row["status"] != "closed")
    designs, counted = [], "W" if "warehouses" in tables else "P"
    for levels in product(*choices.values()):
        sites = {row["id"]: row for row in levels if row}
        count = sum(name[0] == counted for name in sites)
        if (
            settings.get("min_sites", 0) <= count <= settings.get("max_sites", 9)
            and settings.get("sites", count) == count
        ):
            fixed = sum(row["fixed_cost"] for row in sites.values())
            designs.append((fixed + _flow_cost(tables, settings, sites), fixed, sites))
    best = math.inf
    for split, fixed, sites in sorted(designs, key=lambda design: design[0]):
        if split >= best or "single_source" not in settings:
            return min(split, best)
        best = fixed + _best_sources(tables, settings, sites, {}, best - fixed)
    return best


def _best_sources(tables, settings, sites, sources, best):
    cost, waiting = _flow_cost(tables, settings, sites, sources), tables["customers"][len(sources) :]
    if cost >= best or not waiting:
        return min(cost, best)
    for site in sites or [None]:
        best = _best_sources(tables, settings, sites, sources | {waiting[0]["id"]: site}, best)
    return best


def _lanes(tables, settings, places):
    """Each lane's two ends and its row, among the given places."""
    tiers = {"plants", "warehouses"} & set(tables)
    rates = {"inbound": settings["inbound_rate"], "outbound": settings["outbound_rate"]}
    rates["direct"] = settings["outbound_rate"] if tiers == {"plants"} else settings.get("direct_rate")
    for table, (start, end) in ENDS.items():
        if table in tables:
            yield from ((row[start], row[end], row) for row in tables[table] if {row[start], row[end]} <= set(places))
        elif rates.get(table):
            for a, b in product(places, places):
                if (a[0], b[0]) == (start[0].upper(), end[0].upper()):
                    cost = rates[table] * _apart(places[a], places[b])
                    yield a, b, {"mode": None, "product": None, "unit_cost": cost, "capacity": None}


def _apart(a, b):
    return math.hypot(a["x"] - b["x"], a["y"] - b["y"])


def _flow_cost(tables, settings, sites, sources=()):
    """A linear program with a variable for each quantity. A lane that costs `NO_ROAD` is left out."""
    size = {row["id"]: row["size"] for row in tables.get("products", [{"id": None, "size": 1}])}
    weight = {row["id"]: row["weight"] for row in tables.get("periods", [{"id": None, "weight": 1}])}
    making = {(row["plant"], row["product"]): row for row in tables.get("production", [])}
    places = sites | {row["id"]: row for row in tables["customers"]}
    lanes = list(_lanes(tables, settings, places))
    own = {(a, b, row["mode"], row["product"]) for a, b, row in lanes}
    limits, variables = {}, [(0, {})]  # each row's least and most; each variable's cost and its terms in the rows
    for row in tables["demand"]:
        key = row["customer"], row["product"], row["period"]
        limits[key] = row["quantity"], row["quantity"]
        if price := places[row["customer"]].get("unmet_cost", settings.get("unmet_cost")):
            variables.append((price * weight[row["period"]], {key: 1}))
    for (name, site), period in product(sites.items(), weight):
        limits["load", name, period] = site["min_load"] or 0, site["capacity"]
        for item in size if name[0] == "W" else ():
            limits[name, item, period] = 0 if "plants" in tables else None, 0
    whole = sum(row["quantity"] * size[row["product"]] * weight[row["period"]] for row in tables["demand"])
    limits["near"] = settings.get("coverage_share", 0) * whole, None
    for (a, b, row), item, period in product(lanes, size, weight):
        if row["product"] != (item if (a, b, row["mode"], item) in own else None) or row["unit_cost"] == NO_ROAD:
            continue
        units, apart = 1 if row["product"] else size[item], _apart(places[a], places[b])
        cost = row["unit_cost"] * units + sites[a]["unit_cost"] * size[item]
        terms = {(b, item, period): 1, (a, item, period): -1, ("load", a, period): size[item], (id(row), period): units}
        limits[id(row), period] = None, row["capacity"]
        if b[0] == "C":
            if apart > places[b].get("max_distance", settings.get("max_distance", 99)) or (
                b in sources and sources[b] != a
            ):
                continue
            terms["near"] = size[item] * weight[period] * (apart <= settings.get("coverage_distance", 0))
        if a[0] == "P" and making:
            if (a, item) not in making:
                continue
            cost += making[a, item]["unit_cost"]
            terms["made", a, item, period], limits["made", a, item, period] = 1, (None, making[a, item]["capacity"])
        variables.append((cost * weight[period], terms))
    sides = [(key, sign, limit) for key, pair in limits.items() for sign, limit in zip((-1, 1), pair, strict=True)]
    sides = [side for side in sides if side[2] is not None]
    matrix = [[sign * terms.get(key, 0) for _, terms in variables] for key, sign, _ in sides]
    answer = linprog([cost for cost, _ in variables], matrix, [sign * limit for _, sign, limit in sides])
    return answer.fun if answer.success else math.inf
