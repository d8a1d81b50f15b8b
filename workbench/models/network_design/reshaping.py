"""Layouts that planners use, brought into the model's own tables before any cell is checked."""

from collections.abc import Iterator

import pandas as pd

from workbench.models.network_design.tables import GOODS
from workbench.schema.cells import as_text
from workbench.schema.names import plain

Tables = dict[str, pd.DataFrame]
SPELLINGS = {
    "plant": ("plant", "plantid", "factory", "factoryid"),
    "product": ("product", "productid", "sku", "item", "commodity"),
    "period": ("period", "periodid", "season", "scenario", "month", "quarter"),
}


def reshape(tables: Tables) -> list[str]:
    return [*_direct_lanes(tables), *_demand_rows(tables)]


def _direct_lanes(tables: Tables) -> Iterator[str]:
    """Rows of outbound that start at a plant. An id that a warehouse has too is the warehouse's."""
    if "outbound" not in tables or "id" not in tables.get("plants", ()):
        return
    outbound = tables["outbound"]
    if "warehouses" not in tables:
        start = "warehouse" if "warehouse" in outbound else _heading(outbound, "plant")
        direct = tables.pop("outbound").rename(columns={start: "plant"})
        yield "There are no warehouses, so outbound is read as direct: lanes from plants to customers."
    elif "warehouse" in outbound and "id" in tables["warehouses"]:
        plants, warehouses = (set(as_text(tables[name]["id"])) for name in ("plants", "warehouses"))
        moved = as_text(outbound["warehouse"]).isin(plants - warehouses).to_numpy()
        if not moved.any():
            return
        outbound = _numbered(outbound)
        tables["outbound"] = outbound[~moved]
        direct = outbound[moved].drop(columns="plant", errors="ignore").rename(columns={"warehouse": "plant"})
        yield f"outbound: the {moved.sum():,} rows that start at a plant are read as direct lanes."
    else:
        return
    tables["direct"] = pd.concat([tables["direct"], direct], ignore_index=True) if "direct" in tables else direct


def _demand_rows(tables: Tables) -> Iterator[str]:
    """A customers table with a row for each product or period."""
    customers = tables.get("customers")
    if customers is None or "demand" in tables or not {"id", "demand"} <= set(customers):
        return
    labels = {heading: name for name in ("product", "period") if (heading := _heading(customers, name))}
    if not labels:
        return
    ids = as_text(customers["id"])
    if ids.is_unique and not any(table.name in tables for table in GOODS):
        return  # the column may just describe the customer
    rows, ids = _numbered(customers), ids.to_numpy()
    names = {"id": "customer", **labels, "demand": "quantity"}
    tables["demand"] = rows[list(names)].rename(columns=names)
    places = rows.drop(columns=[*labels, "demand"])
    own = places.filter(["lat", "lon", "x", "y", "town", "max_distance", "unmet_cost"]).apply(as_text)
    first = own.mask(own == "").groupby(ids).transform("first")
    differs = ((own != "") & (own != first)).any(axis=1)  # such a row stays, and is refused as a repeated id
    for column in own:
        places[column] = places[column].mask(own[column] == "").groupby(ids).transform("first")
    tables["customers"] = places[~pd.Index(ids).duplicated() | differs.to_numpy()]
    yield f"customers has a row for each {' and '.join(labels.values())}, so its demand is read as the table demand."


def _heading(frame: pd.DataFrame, column: str) -> str | None:
    spelt = {plain(heading): heading for heading in frame if not str(heading).startswith("_")}
    return next((spelt[word] for word in SPELLINGS[column] if word in spelt), None)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """With the user's row numbers, which the rows keep when they are split."""
    return frame if frame.index.name == "row" else frame.set_axis(pd.RangeIndex(2, len(frame) + 2, name="row"))
