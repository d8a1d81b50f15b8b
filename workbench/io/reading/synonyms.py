"""The other names that people give to tables and columns."""

import re
from functools import cache

from workbench.schema.columns import Table
from workbench.schema.names import plain

_SITES = "sites facilities dcs distribution_centres distribution_centers hubs"
_TABLES = {
    "customers": "clients demand_points",
    "depots": f"warehouses {_SITES}",
    "warehouses": f"depots {_SITES}",
    "plants": "factories",
    "factories": "plants",
    "suppliers": "vendors",
    "retailers": "stores shops",
    "distances": "distance_matrix",
    "inbound": "inbound_lanes inbound_costs",
    "outbound": "outbound_lanes outbound_costs",
    "settings": "parameters params config options",
}
_COLUMNS = {
    "id": "code key identifier ref no number",
    "name": "label city town place location",
    "lat": "latitude",
    "lon": "longitude lng long",
    "x": "x_coordinate x_coord coord_x easting",
    "y": "y_coordinate y_coord coord_y northing",
    "demand": "mean_demand average_demand avg_demand quantity qty",
    "capacity": "cap max_capacity maximum_capacity",
    "fixed_cost": "opening_cost setup_cost fix_cost",
    "unit_cost": "cost_per_unit variable_cost handling_cost",
    "holding_cost": "carrying_cost",
    "order_cost": "ordering_cost",
    "std_dev": "standard_deviation std stdev sd demand_std_dev",
    "variance": "var demand_variance",
    "failure_rate": "defect_rate",
    "max_price": "maximum_price",
    "distance": "dist",
}
_ENDS = ("from origin source", "to destination target", "cost rate transport_cost shipping_cost value")


def table_spellings(name: str) -> list[str]:
    """The plain names of a table, its own first."""
    return [plain(spelling) for spelling in (name, *_TABLES.get(name, "").split())]


@cache
def column_spellings(table: Table) -> dict[str, tuple[str, int]]:
    """The column that each plain heading means, and a rank. Of two headings for one column, the lower rank wins."""
    owners = [*table_spellings(table.name), "site", "location"]
    found = {plain(column.name): (column.name, 0) for column in table.columns}
    for position, column in enumerate(table.columns):
        close = [owner + column.name for owner in owners]
        loose = _COLUMNS.get(column.name, "").split()
        if column.name == "id":
            close += [owner + word for owner in owners for word in loose]
            loose += owners[:-1]
        if table.holds_pairs and position < len(_ENDS):
            ends = [spelling for name in column.refers for spelling in table_spellings(name)]
            if column.kind == "id":
                words = _ENDS[position].split()
                close = [word + tail for word in words for tail in ("", "id", *ends)]
                close += [end + tail for end in ends for tail in ("", "id", "code")] if len(column.refers) == 1 else []
            else:
                loose += _ENDS[2].split()
        for rank, spellings in ((1, close), (2, loose)):
            for place, spelling in enumerate(spellings):
                found.setdefault(plain(spelling), (column.name, rank + (place if column.kind == "text" else 0)))
    return found


def names_a_table(name: str) -> bool:
    """Whether the name fits a table of any model."""
    return any(name_rank(name, table) is not None for table in _TABLES)


def name_rank(name: str, table: str) -> int | None:
    """How well a sheet's name fits a table: 0 is best, and None is no fit. `Plan - customers (1)` fits loosely."""
    own, *synonyms = table_spellings(table)
    name = name.rpartition("/")[2]
    if name.startswith("_"):
        return None
    bare = re.sub(r"(?i)^[\d\W_]+|([\d\W_]|copy|data|table|list|matrix|\.csv)+$", "", name.rpartition(" - ")[2])
    last = re.split(r"[\W_]+", bare)[-1]
    fits = (plain(name) == own, plain(name) in synonyms, plain(bare) in (own, *synonyms), plain(last) == own)
    return fits.index(True) if any(fits) else None
