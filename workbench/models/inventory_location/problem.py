"""A case as arrays, and the conversion between assignments and plans."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.case import Case
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Record, Usage
from workbench.models.inventory_location.costs import Costs, costs_of
from workbench.models.inventory_location.encoding import Assignments
from workbench.models.inventory_location.evaluation import Recheck
from workbench.models.inventory_location.formulas import Formulas
from workbench.models.inventory_location.infeasibility import infeasibilities
from workbench.models.sites.problem import SiteProblem
from workbench.models.sites.rules import UNMET_COLUMNS, with_distances

TODAY_EVALUATIONS, TODAY_VISITS = 20_000, 3_000_000  # visits are evaluations times customers
ASSIGNMENT_COLUMNS = ("customer", "warehouse", "demand", "unit_cost", "outbound_cost")
WAREHOUSE_COLUMNS = (
    "id",
    "customers",
    "demand",
    "std_dev",
    "capacity",
    "utilisation",
    "order_quantity",
    "safety_stock",
    "reorder_point",
    "cost",
)


class InventoryLocation(SiteProblem[Ints]):
    """A solution is the position of each customer's warehouse; in a partial one, -1 stands for none.

    The position after the last warehouse stands for unmet demand.
    """

    site_table = "warehouses"

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.given = Formulas(case, self.rules)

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
        columns = (
            [given.customers[customer] for customer in served.tolist()],
            [given.warehouses[site] for site in sites.tolist()],
            demand.tolist(),
            lanes.tolist(),
            (given.horizon * lanes * demand).tolist(),
        )
        assignments = [dict(zip(ASSIGNMENT_COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]
        with_distances(assignments, self.rules.distances.of(sites, served))
        records = {"warehouses": self._warehouses(solution), "assignments": assignments}
        if not self.rules.optional:
            return Plan(records)
        names = {"warehouses": WAREHOUSE_COLUMNS, "assignments": ASSIGNMENT_COLUMNS, "unmet": UNMET_COLUMNS}
        return Plan({**records, "unmet": self.rules.unmet_rows(unmet, given.demand[unmet])}, names)

    def _warehouses(self, solution: Ints) -> list[Record]:
        given, stock = self.given, self.given.policies(solution)
        capacity = np.where(np.isfinite(given.capacity), given.capacity, np.nan)
        columns = {
            "customers": stock.customers,
            "demand": stock.demand,
            "std_dev": np.sqrt(stock.variance),
            "capacity": capacity,
            "utilisation": stock.demand / np.where(capacity > 0, capacity, np.nan),
            "order_quantity": stock.order_quantity,
            "safety_stock": stock.safety_stock,
            "reorder_point": stock.reorder_point,
            "cost": np.sum(list(given.costs(solution).values()), axis=0),
        }
        return [
            {"id": given.warehouses[site]}
            | {name: None if math.isnan(values[site]) else values[site].item() for name, values in columns.items()}
            for site in np.flatnonzero(stock.is_open)
        ]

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
        sites = {
            Place("warehouses", row["id"]): Usage(
                row["demand"], math.inf if row["capacity"] is None else row["capacity"]
            )
            for row in plan.records["warehouses"]
        }
        links = [
            Link((Place("warehouses", row["warehouse"]), Place("customers", row["customer"])), row["demand"])
            for row in plan.records["assignments"]
        ]
        return Network(sites, links)
