"""The re-check of a plan. It reads the case's tables by id, and none of the arrays that solvers use."""

import math
from collections import defaultdict
from statistics import NormalDist

import numpy as np

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan
from workbench.models.sites.checking import FigureCheck, LaneRows, Row, RuleCheck
from workbench.models.sites.rules import distance_figures


class Recheck:
    """The tables of one case, ready for its plans. A broken rule raises `PlanError`."""

    def __init__(self, case: Case) -> None:
        self.settings, self.rules = case.settings, RuleCheck(case, "warehouses")
        self.warehouses = {site: row for site, (row,) in self.rules.sites.items()}
        self.figures = FigureCheck(case, "warehouses")
        self.listed = LaneRows(case, "outbound") if "outbound" in case.frames else None

    def evaluate(self, plan: Plan) -> Evaluation:
        """The assignments decide the plan. Its table of warehouses only adds those that are open and idle."""
        rules, horizon = self.rules, self.settings["horizon"]
        assignments, unmet = plan.records.get("assignments", ()), [r["customer"] for r in plan.records.get("unmet", ())]
        sites, customers = [row.get("warehouse") for row in assignments], [row["customer"] for row in assignments]
        once = len(customers) + len(unmet) == len(rules.customers) and {*customers, *unmet} == rules.customers.keys()
        require(once and set(sites) <= self.warehouses.keys(), "each customer must have exactly one warehouse")
        served: dict[str, list[Row]] = defaultdict(list)
        for site, customer in zip(sites, customers, strict=True):
            served[site].append(rules.customers[customer])
        rules.require_open(opened := self._open({*served, *(row["id"] for row in plan.records.get("warehouses", ()))}))
        rules.require_reach(sites, customers, distance := rules.distances(sites, customers))
        demand = np.array([rules.customers[customer]["demand"] for customer in customers])
        stocks = [self._stock(self.warehouses[site], rows) for site, rows in served.items()]
        inbound, cycle, safety, units = (math.fsum(stock[part] for stock in stocks) for part in range(4))
        unit_cost, unit_co2 = self._lanes(sites, customers, distance)
        breakdown = {
            "fixed": math.fsum(self.warehouses[site]["fixed_cost"] for site in opened),
            "inbound": horizon * inbound,
            "outbound": horizon * math.fsum(unit_cost * demand),
            "cycle_stock": horizon * cycle,
            "safety_stock": horizon * safety,
        }
        if rules.optional or unmet:
            breakdown["unmet"] = horizon * math.fsum(rules.unmet_cost(c) * rules.customers[c]["demand"] for c in unmet)
        figures = {"open_warehouses": len(opened), "safety_stock_units": units} | distance_figures(distance, demand)
        figures |= self.figures.mean_time(
            [("warehouses", *pair) for pair in zip(sites, customers, strict=True)], demand
        )
        co2 = math.fsum(self.warehouses[site]["co2"] for site in opened) + horizon * math.fsum(unit_co2 * demand)
        worth = self.figures.worth(breakdown, figures, co2)
        return rules.with_change(worth, {"warehouses": {site: self.warehouses[site] for site in opened}})

    def _open(self, used: set[str]) -> set[str]:
        """Those in use, those forced open, and the cheapest others that make up the least number."""
        rows, price = self.warehouses, self.settings["carbon_price"] or 0.0
        opened = used | {site for site, row in rows.items() if row["status"] == "open"}
        spare = [site for site, row in rows.items() if site not in opened and row["status"] != "closed"]
        missing = int(self.settings["sites"] or self.settings["min_sites"] or 0) - len(opened)
        spare.sort(key=lambda site: rows[site]["fixed_cost"] + price * rows[site]["co2"])
        return opened.union(spare[: max(0, missing)])

    def _lanes(self, sites: list[str], customers: list[str], distance: Floats) -> tuple[Floats, Floats]:
        """The cost and the CO2 of a unit on each lane."""
        co2 = distance * rate if (rate := self.settings["outbound_co2"]) else np.zeros(len(distance))
        if self.listed is None:
            require(np.isfinite(distance).all(), "it uses a pair that has no lane")
            return distance * self.settings["outbound_rate"], co2
        lanes = {(row["warehouse"], row["customer"]): row for row in self.listed.between(sites, customers)}
        pairs = list(zip(sites, customers, strict=True))
        require(lanes.keys() >= set(pairs), "it uses a pair that has no lane")
        cost, own = (np.array([lanes[pair][name] for pair in pairs], float) for name in ("unit_cost", "co2"))
        return cost, np.where(np.isnan(own), co2, own)

    def _stock(self, site: Row, customers: list[Row]) -> tuple[float, float, float, float]:
        """A warehouse's costs in a period for inbound goods, cycle stock and safety stock, and that stock's units."""
        demand = math.fsum(row["demand"] for row in customers)
        variance = math.fsum(row["std_dev"] ** 2 if row["variance"] is None else row["variance"] for row in customers)
        require(fits(demand, site["capacity"]), f"warehouse {site['id']} is over capacity")
        safety = NormalDist().inv_cdf(self.settings["service_level"]) * math.sqrt(site["lead_time"] * variance)
        cycle = math.sqrt(2 * site["holding_cost"] * site["order_cost"] * demand)
        return site["inbound_cost"] * demand, cycle, site["holding_cost"] * safety, safety
