"""The inventory-location problem: the conversion between assignments and plans, and why a case may have none."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from workbench.core.arrays import Flags, Ints, padded
from workbench.core.case import Case
from workbench.core.errors import amount, listed
from workbench.core.plan import Evaluation, Network, Plan, links_of, rows_of, sites_of
from workbench.models.inventory_location.costs import Costs, Formulas, costs_of
from workbench.models.inventory_location.encoding import Assignments
from workbench.models.inventory_location.evaluation import Recheck
from workbench.models.sites.figures import with_carbon
from workbench.models.sites.infeasibility import site_infeasibilities
from workbench.models.sites.packing import packing_conflict
from workbench.models.sites.problem import SiteProblem
from workbench.models.sites.rules import UNMET_COLUMNS, with_distances

TODAY_EVALUATIONS, TODAY_VISITS = 20_000, 3_000_000  # visits are evaluations times customers


class InventoryLocation(SiteProblem[Ints]):
    """A solution is the position of each customer's warehouse; in a partial one, -1 stands for none.

    The position after the last warehouse stands for unmet demand.
    """

    site_table = "warehouses"

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.given = Formulas(with_carbon(case), self.rules)

    @property
    def today_effort(self) -> int:
        return min(TODAY_EVALUATIONS, TODAY_VISITS // len(self.given.customers))

    @property
    def least_effort(self) -> int:
        return 10 * len(self.given.warehouses)

    @cached_property
    def costs(self) -> Costs:
        return costs_of(self.given)

    def prepare(self, lean: bool = False) -> Iterable[object]:
        yield self.costs

    def infeasibilities(self) -> Iterable[str]:
        return infeasibilities(self.given)

    def encoding(self) -> Assignments:
        return Assignments(self.costs, self.given.customers)

    def plan(self, solution: Ints) -> Plan:
        given, (served, unmet) = self.given, self.given.served(solution)
        sites, demand, lanes = solution[served], given.demand[served], given.lanes(solution)[served]
        stock = given.policies(solution)
        opened, limited = np.flatnonzero(stock.is_open), (given.capacity > 0) & (given.capacity < np.inf)
        by_site = {
            "customers": stock.customers,
            "demand": stock.demand,
            "std_dev": np.sqrt(stock.variance),
            "capacity": given.capacity,
            "utilisation": stock.demand / np.where(limited, given.capacity, np.nan),
            "order_quantity": stock.order_quantity,
            "safety_stock": stock.safety_stock,
            "reorder_point": stock.reorder_point,
            "cost": given.site_costs(solution, stock),
        }
        assignments: dict[str, Any] = {
            "customer": [given.customers[customer] for customer in served.tolist()],
            "warehouse": [given.warehouses[site] for site in sites.tolist()],
            "demand": demand,
            "unit_cost": lanes,
            "outbound_cost": given.horizon * lanes * demand,
        }
        ids = [given.warehouses[site] for site in opened]
        records = {
            "warehouses": rows_of(id=ids, **{name: cells[opened] for name, cells in by_site.items()}),
            "assignments": with_distances(rows_of(**assignments), self.rules.distances.of(sites, served)),
        }
        if not self.rules.optional:
            return Plan(records)
        names = {"warehouses": ("id", *by_site), "assignments": tuple(assignments), "unmet": UNMET_COLUMNS}
        return Plan({**records, "unmet": self.rules.unmet_rows(unmet, given.demand[unmet])}, names)

    def solution(self, plan: Plan) -> Ints:
        position = {name: site for site, name in enumerate(self.given.warehouses)}
        served = {row["customer"]: row.get("warehouse") for row in plan.records.get("assignments", ())}
        unmet = {row["customer"]: len(position) for row in plan.records.get("unmet", ()) if self.rules.optional}
        sites = np.array([position.get(served.get(name, ""), unmet.get(name, -1)) for name in self.given.customers])
        return np.where(np.isfinite(self.costs.lane[np.arange(len(sites)), sites]), sites, -1)

    def evaluate(self, plan: Plan) -> Evaluation:
        return self._recheck.evaluate(plan)

    @cached_property
    def _recheck(self) -> Recheck:
        return Recheck(self.case)

    def network(self, plan: Plan) -> Network:
        links = links_of(plan.records["assignments"], "demand", warehouses="warehouse", customers="customer")
        return Network(sites_of(plan.records["warehouses"], "warehouses", "demand"), links)


MOST_GROUPS = 200


def infeasibilities(given: Formulas) -> Iterator[str]:
    rules, needy = given.rules, np.isinf(given.rules.unmet_cost)
    if not needy.any():
        return
    lanes = np.isfinite(given.unit_cost.T) & ~given.closed
    near = lanes & rules.reach.T
    room = near & (given.demand[:, None] <= padded(given.capacity))
    demand, capacity = given.demand[needy].sum(), given.capacity[~given.closed].sum()
    if given.closed.all():
        yield "Every warehouse is closed."
        return
    if short := demand > padded(capacity):
        yield f"Demand is {amount(demand)}, but the warehouses can serve only {_short(demand, capacity)}."
    yield from site_infeasibilities(rules, given.demand, given.capacity, lanes.T)
    for customer in np.flatnonzero(needy & ~room.any(axis=1)):
        name = f"Customer '{given.customers[customer]}'"
        if near[customer].any():
            need, most = given.demand[customer], given.capacity[near[customer]].max()
            yield f"{name} needs {amount(need)} from one warehouse, but the largest in reach has {_short(need, most)}."
        elif not lanes[customer].any():
            yield f"{name} has no lane from a warehouse that may open."
    if not short and room[needy].any(axis=1).all():
        names = [name for name, needs in zip(given.customers, needy, strict=True) if needs]
        conflict = packing_conflict(names, given.demand[needy], given.capacity[~given.closed], "warehouses")
        yield from list(_crowded_groups(given, room, needy)) or conflict


def _crowded_groups(given: Formulas, room: Flags, needy: Flags) -> Iterator[str]:
    """For each customer's set of usable warehouses, check that it can hold all the customers confined to it."""
    packed = np.ascontiguousarray(np.packbits(room, axis=1))
    groups = np.unique(packed[needy].view(f"V{packed.shape[1]}")).view(np.uint8).reshape(-1, packed.shape[1])
    groups = np.unpackbits(groups, axis=1, count=room.shape[1]).astype(bool)
    for group in groups[np.argsort(groups.sum(axis=1), kind="stable")[:MOST_GROUPS]]:
        confined = needy & ~(packed & np.packbits(~group)).any(axis=1)
        demand, capacity = given.demand[confined].sum(), given.capacity[group].sum()
        if demand > padded(capacity):
            yield (
                f"Customers {listed(list(compress(given.customers, confined)))} need {amount(demand)} and can use only "
                f"{listed(list(compress(given.warehouses, group)))}, with a capacity of {_short(demand, capacity)}."
            )


def _short(demand: float, capacity: float) -> str:
    return f"{amount(capacity)}: a shortfall of {amount(demand - capacity)}"
