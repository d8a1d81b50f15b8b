"""The re-check of a plan: the objective and constraints of Rahimi et al., and the planners' further rules.

It reads the case's tables by id, and none of the arrays that solvers use.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import fits
from workbench.core.case import Case
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan, Record
from workbench.models.sites.checking import FigureCheck, LaneRows, Row, RuleCheck, require_statuses, table_rows
from workbench.models.sites.rules import distance_figures

LANES = {  # the tables at their two ends, and their part of the breakdown
    "inbound": ("plants", "warehouses", "inbound_transport"),
    "transfers": ("warehouses", "warehouses", "transfer_transport"),
    "outbound": ("warehouses", "customers", "outbound_transport"),
    "direct": ("plants", "customers", "direct_transport"),
}
SITE_PARTS = {"plants": ("plant_fixed", "production"), "warehouses": ("warehouse_fixed", "handling")}

Amounts = dict[tuple[str, str | None, str | None], float]  # by a place's id, product and period


class Shipment(NamedTuple):
    start: str
    end: str
    product: str | None
    period: str | None
    quantity: float
    distance: float
    cost: float  # on the lane alone
    co2: float


class Recheck:
    """The tables of one case, ready for its plans. A broken rule raises `PlanError`."""

    def __init__(self, case: Case) -> None:
        self.case, frames = case, case.frames
        self.rules = RuleCheck(case, "warehouses" if "warehouses" in frames else "plants")
        self.sites = {table: self.rules.site_rows(table) for table in SITE_PARTS if table in frames}
        self.figures = FigureCheck(case, self.rules.table)
        self.listed = {name: LaneRows(case, name) for name in LANES if name in frames}
        self.production = {(row["plant"], row["product"]): row for row in table_rows(case, "production")}
        self.demand: Amounts = (
            {(row["customer"], row["product"], row["period"]): row["quantity"] for row in table_rows(case, "demand")}
            if "demand" in frames
            else {(customer, None, None): row["demand"] for customer, row in self.rules.customers.items()}
        )
        sizes = {row["id"]: row["size"] for row in table_rows(case, "products")}
        weights = {row["id"]: row["weight"] for row in table_rows(case, "periods")}
        self.size = {product: sizes.get(product, 1.0) for _, product, _ in self.demand}
        self.weight = {period: weights.get(period, 1.0) for _, _, period in self.demand}

    def evaluate(self, plan: Plan) -> Evaluation:
        opened = {table: self._levels(table, plan.records.get(table, ())) for table in self.sites}
        shipped = {name: self._shipments(name, plan.records.get(name, ())) for name in LANES if self._has_lanes(name)}
        sent: dict[str, Amounts] = defaultdict(lambda: defaultdict(float))  # by table
        received: dict[str, Amounts] = defaultdict(lambda: defaultdict(float))
        for name, shipments in shipped.items():
            sources, targets, _ = LANES[name]
            for start, end, product, period, quantity, *_ in shipments:
                sent[sources][start, product, period] += quantity
                received[targets][end, product, period] += quantity
        unmet = self._meet_demand(received["customers"], plan.records.get("unmet", ()))
        breakdown = {}
        for table, levels in opened.items():
            fixed, variable = SITE_PARTS[table]
            breakdown[fixed] = math.fsum(row["fixed_cost"] for row in levels.values())
            breakdown[variable] = self._handling(table, levels, sent[table])
            for name in (name for name in shipped if LANES[name][0] == table):
                breakdown[LANES[name][2]] = math.fsum(shipment.cost for shipment in shipped[name])
        if "production" in self.case.frames and "plants" in opened:
            breakdown["production"] += math.fsum(self._production_costs(sent["plants"]))
        if "warehouses" in opened:
            self._balance(sent["warehouses"], received["warehouses"])
        breakdown |= {"unmet": unmet} if self.rules.optional else {}
        deliveries = [(name, shipment) for name in ("outbound", "direct") for shipment in shipped.get(name, ())]
        co2 = math.fsum(row["co2"] for levels in opened.values() for row in levels.values())
        co2 += math.fsum(shipment.co2 for shipments in shipped.values() for shipment in shipments)
        return self.rules.with_change(self.figures.worth(breakdown, self._service(deliveries), co2), opened)

    def _levels(self, table: str, records: Sequence[Record]) -> dict[str, Row]:
        """The row of each open site's level."""
        sites, ids = self.sites[table], [record["id"] for record in records]
        if table == self.rules.table:
            self.rules.require_open(ids)
        else:
            require_statuses(sites, ids, table)
        for site, record in zip(ids, records, strict=True):
            require(record["level"] in range(1, len(sites[site]) + 1), f"{site} has no level {record['level']}")
        return {record["id"]: sites[record["id"]][int(record["level"]) - 1] for record in records}

    def _has_lanes(self, name: str) -> bool:
        sources, targets, _ = LANES[name]
        return {sources, targets} <= self.case.frames.keys() and (name in self.listed or self._rate(name) is not None)

    def _rate(self, name: str, of: str = "rate") -> float | None:
        rate = self.case.settings.get(f"{name}_{of}")
        plants_alone = name == "direct" and "warehouses" not in self.sites
        return self.case.settings[f"outbound_{of}"] if rate is None and plants_alone else rate

    def _goods(self, record: Record) -> tuple[str | None, str | None, float]:
        product, period = record.get("product"), record.get("period")
        require(product in self.size and period in self.weight, "it has a product or a period that the demand does not")
        require(record["quantity"] >= 0, "it has a negative quantity")
        return product, period, record["quantity"]

    def _shipments(self, name: str, records: Sequence[Record]) -> list[Shipment]:
        """The flows on one kind of lane. A product's own row wins over the general row of its pair and mode."""
        (sources, targets, _), (first, second) = LANES[name], self.case.spec.table(name).key
        starts, ends = [record[first] for record in records], [record[second] for record in records]
        known = self.sites.get(targets, self.rules.customers)
        for start, end in zip(starts, ends, strict=True):
            require(start in self.sites[sources] and end in known, f"there is no lane from {start} to {end}")
        distances = self.rules.distances(starts, ends, (sources, targets)).tolist()
        lanes: dict[tuple, tuple]  # the unit cost, capacity and CO2, by ends, mode and product
        if name in self.listed:
            rows = self.listed[name].between(starts, ends)
            lanes = {
                (r[first], r[second], r["mode"], r["product"]): (r["unit_cost"], r["capacity"], r["co2"]) for r in rows
            }
        else:
            pairs, rate = zip(starts, ends, distances, strict=True), self._rate(name)
            lanes = {(start, end, None, None): (rate * far, None, None) for start, end, far in pairs if far < math.inf}
        carried: dict[tuple, float] = defaultdict(float)
        shipments, co2_rate = [], self._rate(name, "co2") or 0.0
        for record, start, end, distance in zip(records, starts, ends, distances, strict=True):
            product, period, quantity = self._goods(record)
            lane, units = (start, end, record.get("mode"), product), quantity
            if lane not in lanes:
                lane, units = (*lane[:3], None), quantity * self.size[product]
            require(lane in lanes, f"there is no lane from {start} to {end}")
            unit_cost, capacity, own_co2 = lanes[lane]
            carried[lane, period] += units
            within = capacity is None or fits(carried[lane, period], capacity)
            require(within, f"the lane from {start} to {end} is over capacity")
            if quantity > 0:
                cost = self.weight[period] * unit_cost * units
                co2 = self.weight[period] * units * ((co2_rate and co2_rate * distance) if own_co2 is None else own_co2)
                shipments.append(Shipment(start, end, product, period, quantity, distance, cost, co2))
        return shipments

    def _meet_demand(self, delivered: Amounts, unmet: Sequence[Record]) -> float:
        """Each demand is delivered or listed as unmet. Return the cost of what is unmet."""
        costs = []
        for record in unmet:
            customer, (product, period, quantity) = record["customer"], self._goods(record)
            require(customer in self.rules.customers, f"{customer} is not among the customers")
            delivered[customer, product, period] += quantity
            costs.append(self.rules.unmet_cost(customer) * quantity * self.weight[period])
        noise = 1e-9 * sum(self.demand.values()) / len(self.demand)
        for key in self.demand | delivered:
            met = math.isclose(delivered[key], self.demand.get(key, 0.0), rel_tol=1e-7, abs_tol=noise)
            require(met, f"customer {key[0]} does not get its demand")
        return math.fsum(costs)

    def _handling(self, table: str, levels: dict[str, Row], sent: Amounts) -> float:
        """Each site keeps to the limits of its level in each period. Return the cost of what the sites send."""
        word, loads = table.removesuffix("s"), dict.fromkeys(((s, p) for s in levels for p in self.weight), 0.0)
        for (site, product, period), quantity in sent.items():
            require(site in levels, f"{word} {site} sends goods but is not open")
            loads[site, period] += quantity * self.size[product]
        usual = self.case.settings["capacity"] if table == "warehouses" else None
        for (site, _), load in loads.items():
            capacity = usual if levels[site]["capacity"] == math.inf and usual is not None else levels[site]["capacity"]
            require(fits(load, capacity), f"{word} {site} is over capacity")
            require(fits(levels[site]["min_load"], load), f"{word} {site} is below its min_load")
        costs = (levels[site]["unit_cost"] * load * self.weight[period] for (site, period), load in loads.items())
        return math.fsum(costs)

    def _production_costs(self, made: Amounts) -> Iterator[float]:
        for (plant, product, period), quantity in made.items():
            require((plant, product) in self.production, f"plant {plant} sends a product that it does not make")
            row = self.production[plant, product]
            within = row["capacity"] is None or fits(quantity, row["capacity"])
            require(within, f"plant {plant} makes more of a product than it can")
            yield row["unit_cost"] * quantity * self.weight[period]

    def _balance(self, sent: Amounts, received: Amounts) -> None:
        """A warehouse sends on what it gets. Without plants, goods may also start there."""
        for key in sent | received:
            supplied = "plants" not in self.sites or fits(sent[key], received[key])
            require(supplied, f"warehouse {key[0]} sends more than it gets")
            require(fits(received[key], sent[key]), f"warehouse {key[0]} gets more than it sends")

    def _service(self, deliveries: list[tuple[str, Shipment]]) -> dict[str, float]:
        """Check reach, single sourcing and coverage. Return the figures on distance."""
        settings, shipments = self.case.settings, [shipment for _, shipment in deliveries]
        distance = np.array([shipment.distance for shipment in shipments])
        self.rules.require_reach([each.start for each in shipments], [each.end for each in shipments], distance)
        sources: dict[str, tuple[str, str]] = {}
        for name, (start, end, *_) in deliveries if settings["single_source"] == "yes" else ():
            require(sources.setdefault(end, (name, start)) == (name, start), f"customer {end} has more than one source")
        weighted = np.array([shipment.quantity * self.weight[shipment.period] for shipment in shipments])
        volume = weighted * [self.size[shipment.product] for shipment in shipments]
        figures = distance_figures(distance, volume if settings["versus"] else weighted)
        figures |= self.figures.mean_time([(LANES[name][0], *shipment[:2]) for name, shipment in deliveries], volume)
        if settings["coverage_distance"] is not None:
            near = volume[fits(distance, settings["coverage_distance"])].sum()
            whole = sum(
                units * self.size[item] * self.weight[period] for (_, item, period), units in self.demand.items()
            )
            figures["share_within"] = near / whole if whole else 1.0
            enough = fits(settings["coverage_share"] or 0.0, figures["share_within"])
            require(enough, "it serves less than coverage_share from within coverage_distance")
        return figures
