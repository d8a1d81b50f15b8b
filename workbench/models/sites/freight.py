"""Shipments and carriers' tariffs: their tables, the lanes that they give, and the check against the invoices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.parameter import typed
from workbench.core.tables import Column, Setting, Table

LEGS = {
    "outbound": ("warehouses", "customers"),
    "inbound": ("plants", "warehouses"),
    "direct": ("plants", "customers"),
}
PRICES = ("unit_cost", "fixed_cost", "distance_cost", "minimum")
TRUCKLOAD = Setting(
    "truckload", "The load by which a tariff prices a leg without shipments.", above=True, unit="quantity"
)
BLOCK = 50_000  # prices that are worked out at a time
EDGE = 1 - 1e-12  # so that a figure which a conversion left a hair above a band's end is still in the band


def freight_tables(*senders: str) -> tuple[Table, Table]:
    """For a model whose goods start at the sites of these tables."""
    legs = tuple(leg for leg, (sources, _) in LEGS.items() if sources in senders)
    figures = (
        ("max_distance", "The row holds up to this distance.", "length", np.inf),
        ("max_quantity", "The row holds for shipments up to this size.", "quantity", np.inf),
        ("unit_cost", "Price per unit shipped.", "money/quantity", 0.0),
        ("fixed_cost", "Price per shipment.", "money", 0.0),
        ("distance_cost", "Price per shipment and unit of distance.", "money/length", 0.0),
        ("minimum", "The least that a shipment costs.", "money", 0.0),
    )
    shipments = (
        Column("customer", "An id from the table customers.", kind="id", refers=("customers",)),
        Column("quantity", "Units in the shipment.", unit="quantity"),
        Column("date", "The day on which it left, such as 2024-01-31.", kind="text", required=False),
        Column("from", "The site that sent it.", kind="id", required=False, refers=senders),
        Column("cost", "What the carrier invoiced for it.", required=False, unit="money"),
    )
    tariffs = (
        Column("leg", "The lanes that the row prices.", kind="choice", choices=legs),
        Column("carrier", "Who offers it. The cheapest carrier takes each shipment.", kind="id", required=False),
        *(Column(name, help, required=False, default=blank, unit=unit) for name, help, unit, blank in figures),
    )
    about = "Past shipments, a row for each. They give the customers' demand, and a tariff prices them."
    return (
        Table("shipments", about, shipments, required=False, key=(), most_rows=limits.SHIPMENTS),
        Table("tariffs", "Carriers' prices by band. They give the lane tables.", tariffs, required=False, key=()),
    )


def legs_of(case: Case) -> list[str]:
    """Those that a tariff prices."""
    return case.frames["tariffs"]["leg"].unique().tolist() if "tariffs" in case.frames else []


class Tariff:
    """The prices of one leg. Each carrier has a grid of the row that holds in each band of distance and of size."""

    def __init__(self, case: Case, leg: str) -> None:
        given = case.frames["tariffs"].reindex(columns=["leg", "carrier"]).fillna({"carrier": ""})
        given = given.assign(
            **{name: case.numbers("tariffs", name) for name in ("max_distance", "max_quantity", *PRICES)}
        )
        rows = given[given["leg"] == leg].sort_values(["max_distance", "max_quantity"]).reset_index(drop=True)
        limits.at_most(len(rows), limits.TARIFF_ROWS, f"rows in the {leg} tariff", "Merge bands with like prices.")
        self.prices = np.vstack([rows[list(PRICES)], [0, np.inf, 0, 0]]).T.copy()  # the last is for what fits no row
        self.carriers = []
        for _, own in rows.groupby("carrier"):
            spans, sizes = np.unique(own["max_distance"]), np.unique(own["max_quantity"])
            grid = np.full((len(spans) + 1, len(sizes) + 1), len(rows))
            for row, span, size in own[["max_distance", "max_quantity"]][::-1].itertuples():
                grid[: spans.searchsorted(span) + 1, : sizes.searchsorted(size) + 1] = row
            self.carriers.append((spans, sizes, grid))

    def price(self, quantity: Floats, distance: Floats) -> Floats:
        """With the cheapest carrier, and infinite where no row fits or the distance is. The arguments broadcast."""
        least, known = np.array(np.inf), np.where(distance < np.inf, distance, 0.0)
        for spans, sizes, grid in self.carriers:
            rows = grid[spans.searchsorted(distance * EDGE), sizes.searchsorted(quantity * EDGE)]
            each, fixed, driven, minimum = (prices.take(rows) for prices in self.prices)
            least = np.minimum(least, np.maximum(fixed + each * quantity + driven * known, minimum))
        return np.where(distance < np.inf, least, np.inf)


def lanes(case: Case, leg: str, load: float) -> pd.DataFrame:
    """A leg's table of lanes. A place without shipments gets its goods in lots of `load`."""
    tariff, distances = Tariff(case, leg), Distances(case, *LEGS[leg])
    limits.at_most(
        int(np.prod(distances.shape)), limits.LANES, f"{leg} lanes to price", "Leave out the least likely sites."
    )
    targets = pd.Index(case.frames[LEGS[leg][1]]["id"].unique())
    costs = tariff.price(np.array(load), distances.matrix) / load
    if leg != "inbound" and "shipments" in case.frames:
        shipments = case.frames["shipments"]
        counts = shipments.groupby([targets.get_indexer(shipments["customer"]), "quantity"]).size()
        what = "prices to work out, one for each site, carrier, customer and size of shipment"
        remedy = "Round the quantities, or leave out the least likely sites."
        limits.at_most(len(counts) * len(costs) * len(tariff.carriers), limits.PRICES, what, remedy)
        at, sizes = (counts.index.get_level_values(level).to_numpy() for level in (0, 1))
        times, totals = counts.to_numpy(float), np.zeros(costs.shape)
        starts = np.union1d(np.flatnonzero(np.diff(at)) + 1, range(0, len(at), 1 + BLOCK // len(costs)))
        for part in np.split(np.arange(len(at)), starts[1:]):  # each is of one customer
            totals[:, at[part[0]]] += tariff.price(sizes[part], distances.matrix[:, at[part[:1]]]) @ times[part]
        shipped = np.bincount(at, sizes * times, len(targets))
        np.divide(totals, shipped, out=costs, where=shipped > 0)
    start, end = np.nonzero(costs < np.inf)
    cells = distances.sources[start], targets[end], costs[start, end]
    return pd.DataFrame(dict(zip(case.spec.table(leg).names, cells, strict=False)))


@typed
def invoiced(case: Case) -> pd.DataFrame | None:
    """By site: what its shipments were invoiced at, and what the tariff gives for the same ones.

    Those with no cost, or that fit no row, are `not_compared`. A shipment without `from` left its `current_site`.

    Args:
        case: A case with the tables shipments and tariffs. If it has no shipment to compare, the result is None.

    >>> wb.invoiced(wb.load("poland-shipments"))["site"].tolist()[-2:]
    ['Kraków', 'All sites']
    """
    if "cost" not in case.frames.get("shipments", ()) or not (parts := list(_repriced(case))):
        return None
    lines = pd.concat(parts)
    compared = lines["invoiced"].notna() & (lines["modelled"] < np.inf)
    lines.loc[~compared, ["invoiced", "modelled"]] = 0.0
    table = lines.assign(shipments=compared, not_compared=~compared).groupby(["among", "id"]).sum()
    sites = [case.names(among, [key])[0] for among, key in table.index]
    table = pd.concat([table, table.sum().to_frame().T.astype(table.dtypes)], ignore_index=True)
    table["difference_percent"] = (100 * (table["modelled"] / table["invoiced"].replace(0, np.nan) - 1)).round(1)
    columns = ["site", "shipments", "invoiced", "modelled", "difference_percent"]
    table = table.assign(site=[*sites, "All sites"]).round(2)
    return table[columns + ["not_compared"] * (not compared.all())] if compared.any() else None


def _repriced(case: Case) -> Iterator[pd.DataFrame]:
    """The shipments of each leg, with both costs. An id that a warehouse and a plant share is the warehouse's."""
    lines, customers = case.frames["shipments"], case.frames["customers"].reindex(columns=["id", "current_site"])
    targets = pd.Index(customers["id"]).get_indexer(lines["customer"])
    usual = customers["current_site"].iloc[targets].set_axis(lines.index)
    senders = lines["from"].where(lines["from"].notna(), usual) if "from" in lines else usual
    for leg in (leg for leg in ("outbound", "direct") if LEGS[leg][0] in case.frames):
        distances = Distances(case, *LEGS[leg])
        sent = (sources := distances.sources.get_indexer(senders)) >= 0
        if leg in legs_of(case) and sent.any():
            price = Tariff(case, leg).price(
                lines["quantity"].to_numpy()[sent], distances.of(sources[sent], targets[sent])
            )
            yield pd.DataFrame(
                {"among": LEGS[leg][0], "id": senders[sent], "invoiced": lines["cost"][sent], "modelled": price}
            )
        senders = senders.mask(sent)
