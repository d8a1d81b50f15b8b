"""The tables and settings of a network-design case."""

from dataclasses import replace

from workbench.core.tables import (
    CAPACITY,
    DEMAND,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    NAME,
    PLACE,
    Column,
    Setting,
    Table,
    lane_rate,
    lane_table,
)
from workbench.models.sites.figures import SPEED, front_settings, lane_co2, with_co2
from workbench.models.sites.freight import TRUCKLOAD, freight_tables
from workbench.models.sites.tables import RULE_SETTINGS, SITE_RULES, UNITS, customer_rules, distance_table


def _load(name: str, help: str, default: float | None = None) -> Column:
    return Column(name, help, required=False, default=default, unit="quantity/period")


def _label(name: str, help: str) -> Column:
    return Column(name, help, kind="id", required=False)


def _lanes(table: Table) -> Table:
    extras = (
        _load("capacity", "Most units that the lane carries in a period; blank is unlimited."),
        _label("mode", "Such as rail or road. A pair may have a row for each mode."),
        _label("product", "The row is for this product alone, and wins over the general row. Blank: all products."),
    )
    return with_co2(replace(table, columns=(*table.columns, *extras), variants=("mode", "product")))


SITE_COLUMNS = (
    replace(ID, help="A short text for the site. Repeat it on one row for each capacity level."),
    *PLACE,
    replace(CAPACITY, help="Most units that the site can send at this level; blank is unlimited."),
    replace(FIXED_COST, help="Cost of having the site open at this level."),
    Column(
        "unit_cost",
        "Cost per unit sent, the same on all of a site's rows.",
        unit="money/quantity",
        required=False,
        default=0.0,
    ),
    _load("min_load", "Fewest units that the site sends in each period, if it is open at this level.", 0.0),
    *SITE_RULES,
)
PLANT, WAREHOUSE, CUSTOMER = ("plant", "plants"), ("warehouse", "warehouses"), ("customer", "customers")
_OUTBOUND = _lanes(lane_table("outbound", WAREHOUSE, CUSTOMER))
_SENDER = replace(
    _OUTBOUND.columns[0],
    help="An id from the table warehouses. A row that starts at a plant is a direct lane.",
    refers=("warehouses", "plants"),
)
LANES = (
    _lanes(lane_table("inbound", PLANT, WAREHOUSE)),
    replace(_OUTBOUND, columns=(_SENDER, *_OUTBOUND.columns[1:])),
    replace(
        _lanes(lane_table("direct", PLANT, CUSTOMER)),
        help="Lanes from plants straight to customers. Without this table or direct_rate, there are none.",
    ),
    replace(
        _lanes(lane_table("transfers", ("from", "warehouses"), ("to", "warehouses"))),
        help="One-way lanes between warehouses. Without this table, there are none.",
    ),
)
GOODS = (
    Table(
        "demand",
        "Demand by product, by period or by both. It replaces the customers' column demand.",
        (
            Column("customer", "An id from the table customers.", kind="id", refers=("customers",)),
            Column("product", "What the customer needs.", kind="id", required=False),
            Column("period", "The season or scenario in which it is needed.", kind="id", required=False),
            Column("quantity", "Units of the product that the customer needs in the period.", unit="quantity/period"),
        ),
        required=False,
        key=("customer",),
        variants=("product", "period"),
    ),
    Table(
        "products",
        "The products of the table demand. Without this table, each has size 1.",
        (
            ID,
            NAME,
            Column(
                "size",
                "How many units one of it counts for in capacities, and in the unit costs of sites and general lanes.",
                unit="quantity",
                required=False,
                default=1.0,
                above=True,
            ),
        ),
        required=False,
    ),
    Table(
        "production",
        "What each plant makes. Without this table, every plant makes every product.",
        (
            Column("plant", "An id from the table plants.", kind="id", refers=("plants",)),
            Column("product", "A product that the plant can make.", kind="id"),
            Column(
                "unit_cost", "Cost of making one unit of it there.", unit="money/quantity", required=False, default=0.0
            ),
            Column(
                "capacity",
                "Most units of it that the plant makes in a period; blank is unlimited.",
                unit="quantity/period",
                required=False,
            ),
        ),
        required=False,
        key=("plant", "product"),
    ),
    Table(
        "periods",
        "The seasons or scenarios of the table demand. One design serves them all, and no stock is carried over.",
        (
            ID,
            NAME,
            Column(
                "weight",
                "Multiplies all of the period's costs but the fixed ones: how often it comes, or how likely it is.",
                required=False,
                default=1.0,
            ),
        ),
        required=False,
    ),
)
TABLES = (
    Table(
        "plants",
        "Candidate plants, a row for each capacity level. Without this table, goods start at the warehouses.",
        SITE_COLUMNS,
        required=False,
        key=(),
    ),
    Table(
        "warehouses",
        "Candidate warehouses, a row for each capacity level. Without this table, plants serve the customers.",
        SITE_COLUMNS,
        key=(),
        unless="plants",
    ),
    Table(
        "customers",
        "Customers, each of which may be served by several sites.",
        (ID, *PLACE, replace(DEMAND, unless="demand"), *customer_rules("warehouses", "plants")),
    ),
    *LANES,
    *GOODS,
    distance_table("plants", "warehouses", "customers"),
    *freight_tables("warehouses", "plants"),
)
SETTINGS = (
    lane_rate("inbound"),
    lane_rate("outbound"),
    Setting(
        "direct_rate",
        "Cost per unit and unit of distance from plants straight to customers. Blank: no such lanes.",
        unit="money/quantity/length",
        role="delivery_rate",
    ),
    TRUCKLOAD,
    *DISTANCE_SETTINGS,
    Setting(
        "capacity",
        "Capacity of each warehouse whose own is blank. Without it, those are unlimited.",
        unit="quantity/period",
    ),
    *RULE_SETTINGS,
    Setting("single_source", "yes: each customer gets everything from one site.", kind="choice", choices=("yes", "no")),
    Setting("coverage_distance", "The distance within which coverage_share of the demand is served.", unit="length"),
    Setting("coverage_share", "Least share of all demand that is served from within coverage_distance.", high=1.0),
    *(lane_co2(table.name) for table in LANES),
    SPEED,
    *front_settings("mean_time"),
    *UNITS,
)
