"""The cases that check a plan's routes and its stock. They have its serving sites, and what those deliver."""

from collections import Counter, defaultdict
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from workbench.core.case import Case, Generated
from workbench.core.distances import axes
from workbench.core.parameter import Parameter
from workbench.core.plan import Plan
from workbench.core.protocols import Sequel, own_problem
from workbench.models.network_design.arrays import Lanes
from workbench.models.network_design.network import NetworkData

PLACE = ["id", "name", "lat", "lon", "x", "y"]
KEPT = ("currency", "demand_unit", "distance_unit", "circuity", "max_distance")


def _served(case: Case, plan: Plan, periods: float) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The sites and the customers, with the case's whole demand cut into `periods`, and the settings that carry over.

    A site's `inflow` is what the plan pays to bring a unit to it. The next models split no customer, so a site's
    capacity is at least the whole demand of those that get most from it.
    """
    problem = cast(NetworkData, own_problem(case))
    table, goods, rows = problem.site_table, problem.goods, plan[problem.site_table].set_index("id")
    size = dict(zip(goods.products, goods.size, strict=True))
    weight = dict(zip(goods.periods, goods.weight, strict=True))
    lanes, sources = problem.deliveries[0], defaultdict[str, Counter[str]](Counter)
    for flow in plan.records[lanes.name]:
        volume = flow["quantity"] * size[flow.get("product")] * weight[flow.get("period")]
        sources[flow["customer"]][flow[lanes.ends[0]]] += volume
    sent, whole = Counter[str](), Counter[str]()
    for shares in sources.values():
        sent.update(shares)
        whole[shares.most_common(1)[0][0]] += shares.total()
    paid = Counter[str]()
    for name, end in (("inbound", "warehouse"), ("transfers", "to")):
        for flow in plan.records.get(name, ()):
            paid[flow[end]] += flow["cost"]
    given = case.frames[table].assign(unit_cost=case.numbers(table, "unit_cost"))
    sites = given.filter([*PLACE, "unit_cost"]).groupby("id", sort=False).first().loc[rows.index].reset_index()
    capacity = rows["capacity"].to_numpy(float) * goods.weight.sum()
    sites = sites.assign(
        capacity=np.maximum(capacity, [whole[site] for site in sites["id"]]) / periods,
        fixed_cost=rows["fixed_cost"].to_numpy(float),
        inflow=[paid[site] / sent[site] if sent[site] else 0.0 for site in sites["id"]],
        status="open",
    )
    customers = case.frames["customers"].filter([*PLACE, "max_distance", "required_site"])
    customers = customers.assign(demand=[sources[key].total() / periods for key in customers["id"]])
    return sites, customers[customers["demand"] > 0], {name: case.settings[name] for name in KEPT}


def _distances(case: Case, *places: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The case's own distances between these places, if it has any."""
    if (rows := case.frames.get("distances")) is None:
        return {}
    ids = pd.concat([frame["id"] for frame in places])
    return {"distances": rows[rows["from"].isin(ids) & rows["to"].isin(ids)]}


def routes(case: Case, plan: Plan, deliveries: float, **vehicle: float) -> Generated:
    """One round of deliveries. Routes need the distances between customers, so coordinates win over a table."""
    depots, customers, settings = _served(case, plan, deliveries)
    depots = depots.drop(columns="inflow").assign(fixed_cost=depots["fixed_cost"] / deliveries)
    placed = axes(case, cast(NetworkData, own_problem(case)).site_table, "customers")
    tables = {"depots": depots, "customers": customers, **({} if placed else _distances(case, depots, customers))}
    return tables, settings | vehicle


def stock(case: Case, plan: Plan, horizon: float, variation: float, **stocking: float) -> Generated:
    """Each lane has its least unit cost. Handling and the way to a site make up its `inbound_cost`."""
    sites, customers, settings = _served(case, plan, horizon)
    sites = sites.assign(inbound_cost=sites.pop("inflow") + sites.pop("unit_cost"), **stocking)
    tables = {"warehouses": sites, "customers": customers.assign(std_dev=variation * customers["demand"])}
    problem = cast(NetworkData, own_problem(case))
    kind, rate = problem.deliveries[0], case.settings["direct_rate"] if problem.site_table == "plants" else None
    if kind.name in case.frames:
        lanes = Lanes(case, kind.name, kind.sources, kind.targets, problem.goods.products)
        costs = pd.DataFrame(lanes.costs(), *lanes.ids).loc[sites["id"], customers["id"]]
        rows = (
            costs.rename_axis("warehouse").reset_index().melt("warehouse", var_name="customer", value_name="unit_cost")
        )
        tables["outbound"] = rows[rows["unit_cost"] < np.inf]
    settings |= {"horizon": horizon, "outbound_rate": case.settings["outbound_rate"] if rate is None else rate}
    return tables | _distances(case, sites, customers), settings


_need = partial(Parameter, default=None, low=0.0, high=np.inf, blank="needed")
SEQUELS = (
    Sequel(
        "location-routing",
        "Check the routes",
        routes,
        (
            _need(
                "deliveries",
                above=True,
                help="Deliveries that bring a customer's demand: 52 for weekly ones in a year.",
            ),
            _need("vehicle_capacity", above=True, help="Most units that one vehicle carries."),
            _need("distance_cost", help="Cost of driving one unit of distance."),
            _need("vehicle_cost", default=0.0, help="Cost of each route."),
        ),
    ),
    Sequel(
        "inventory-location",
        "Check the stock",
        stock,
        (
            _need("horizon", above=True, help="Periods that the demand is spread over: 52 for the weeks of a year."),
            _need(
                "variation", help="The standard deviation of a period's demand, as a share of its mean, such as 0.3."
            ),
            _need("holding_cost", help="Cost of holding one unit for one period."),
            _need("order_cost", help="Cost of placing one order, whatever its size."),
            _need("lead_time", help="Periods from placing an order to its arrival."),
        ),
    ),
)
