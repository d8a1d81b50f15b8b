"""The network-design problem. A solution is a level for each site; the flows follow from it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.front import Front
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Record, Usage
from workbench.models.network_design.data import NetworkData
from workbench.models.network_design.encoding import LevelGenes
from workbench.models.network_design.evaluation import evaluate
from workbench.models.network_design.infeasibility import find_infeasibilities
from workbench.models.network_design.sites import at
from workbench.models.network_design.transshipment import Transshipment

SITE_COLUMNS = ("id", "level", "capacity", "load", "utilisation", "fixed_cost")
COLUMNS = {
    "plants": SITE_COLUMNS,
    "warehouses": SITE_COLUMNS,
    "inbound": ("plant", "warehouse", "quantity", "unit_cost", "cost"),
    "outbound": ("warehouse", "customer", "quantity", "unit_cost", "cost"),
}
NEGLIGIBLE = 1e-11  # a share of a delivery this small is an error of integer scaling


class NetworkDesign(NetworkData):
    @cached_property
    def _infeasibilities(self) -> list[str]:
        return find_infeasibilities(self)

    def infeasibilities(self) -> list[str]:
        return self._infeasibilities

    def encoding(self, front: Front | None) -> LevelGenes:
        return LevelGenes(self.net, self.sites)

    def flows(self, levels: Ints) -> tuple[Floats, Floats]:
        """The cheapest inbound and outbound flows, scaled back to meet each demand to the last digit."""
        transshipment = Transshipment(self.net, levels > 0)
        transshipment.solve(at(self.net.capacity, levels))
        inbound, outbound = transshipment.flows()
        outbound = _scaled(outbound, self.demand)
        return _scaled(inbound, outbound.sum(axis=1)), outbound

    def plan(self, solution: Ints) -> Plan:
        sites = self.sites
        plants, warehouses = (sites.places[tier] for tier in sites.tiers)
        inbound, outbound = self.flows(solution)
        sent = np.concatenate([inbound.sum(axis=1), outbound.sum(axis=1)])
        records: dict[str, list[Record]] = {"plants": [], "warehouses": []}
        # A site that sends nothing, costs nothing and need not open is as good as closed.
        for site in np.flatnonzero((sent > 0) | (at(sites.fixed_cost, solution) > 0) | (sites.lowest > 0)).tolist():
            records[sites.places[site].table].append(self._site_record(site, int(solution[site]), float(sent[site])))
        records["inbound"] = _lane_records("inbound", plants, warehouses, inbound, self.inbound)
        records["outbound"] = _lane_records("outbound", warehouses, self.customers, outbound, self.outbound)
        tables = COLUMNS if self.has_plants else ("warehouses", "outbound")
        return Plan({table: records[table] for table in tables}, COLUMNS)

    def _site_record(self, site: int, level: int, load: float) -> Record:
        place, capacity = self.sites.places[site], float(self.sites.capacity[site, level])
        return {
            "id": place.id,
            **({"name": self.names.get(place)} if "name" in self.case.frames.get(place.table, ()) else {}),
            "level": level,
            "capacity": capacity if capacity < np.inf else None,
            "load": load,
            "utilisation": load / capacity if 0 < capacity < np.inf else None,
            "fixed_cost": float(self.sites.fixed_cost[site, level]),
        }

    def solution(self, plan: Plan) -> Ints:
        levels = np.zeros(len(self.positions), np.int64)
        for table in ("plants", "warehouses"):
            for row in plan.records.get(table, ()):
                if (site := self.positions.get(Place(table, row["id"]))) is not None:
                    levels[site] = row.get("level", 1)
        return np.clip(levels, self.sites.lowest, self.sites.highest)

    def evaluate(self, plan: Plan) -> Evaluation:
        return evaluate(self, plan)

    def network(self, plan: Plan) -> Network:
        sites = {
            Place(table, row["id"]): Usage(row["load"], np.inf if row["capacity"] is None else row["capacity"])
            for table in ("plants", "warehouses")
            for row in plan.records.get(table, ())
        }
        links = [
            Link(tuple(Place(f"{end}s", row[end]) for end in COLUMNS[table][:2]), row["quantity"])
            for table in ("inbound", "outbound")
            for row in plan.records.get(table, ())
        ]
        return Network(sites, links)


def _scaled(flows: Floats, totals: Floats) -> Floats:
    """The flows with each column adding up to its total. A column that is far off stays so, for the check to see."""
    flows = np.where(flows > NEGLIGIBLE * flows.sum(axis=0), flows, 0.0)
    sums = flows.sum(axis=0)
    rounded = (sums > 0) & (sums != totals) & (np.abs(sums - totals) <= 1e-9 * totals.sum())
    flows[:, rounded] = flows[:, rounded] / sums[rounded] * totals[rounded]
    return flows


def _lane_records(
    table: str, sources: Sequence[Place], targets: Sequence[Place], flows: Floats, costs: Floats
) -> list[Record]:
    used = np.nonzero(flows)
    lanes = zip(*used, flows[used].tolist(), costs[used].tolist(), strict=True)
    rows = ((sources[start].id, targets[end].id, units, cost, units * cost) for start, end, units, cost in lanes)
    return [dict(zip(COLUMNS[table], row, strict=True)) for row in rows]
