"""Tell a carrier's tariff from a table of lanes, and shipments from order lines that only add up to a demand."""

from collections.abc import Sequence

from workbench.core.case import Model
from workbench.models.sites.freight import PRICES
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import Part, claims
from workbench.reading.meanings.contents import keys, share
from workbench.reading.meanings.words import GUESS


def is_tariff(block: Block, model: Model) -> bool:
    """It has prices, and does not name a lane's ends. Without a tariff's name, it needs bands, and legs or carriers."""
    found = claims(block, model.table("tariffs")).keys()
    if not found & set(PRICES) or "customer" in claims(block, model.table("outbound")):
        return False
    if block.rank("tariffs") is not None:
        return bool(found - {"unit_cost", "fixed_cost"})
    return bool(found & {"leg", "carrier"}) and bool(found & {"max_distance", "max_quantity"})


def is_history(block: Block, model: Model) -> bool:
    """It has customers and quantities, and a name such as Orders or several rows for a customer."""
    found = claims(block, model.table("shipments"))
    if block.rank("shipments") in range(GUESS) or not {"customer", "quantity"} <= found.keys():
        return block.rank("shipments") in range(GUESS)
    customers = block.cells(found["customer"][0][1])
    return block.rank("shipments") is not None or len(set(customers)) < len(customers)


def says_more(block: Block, model: Model, places: Sequence[Part], dialogue: Dialogue) -> bool:
    """Whether lines without a tariff give more than a demand: today's sites, or a spread that nothing else gives."""
    found = {
        name: at
        for name, ((_, at), *_) in claims(block, model.table("shipments")).items()
        if not (answer := dialogue.answer(f"{block.name}.{block.heading(at)}")) or answer.name != IGNORE
    }
    given = {name for part in places for name in claims(part.block, part.table)}
    customers = model.table("customers")
    if "date" in found and "std_dev" in customers.names and not given & {"std_dev", "variance"}:
        return not claims(block, customers).keys() & {"std_dev", "variance"}
    sites = [keys(part.block, list(part.block.header)[:3]) for part in places if part.table.holds_sites]
    is_split = any(table.variants and claims(block, table).keys() & {"product", "period"} for table in model.tables)
    sent = "from" in found and any(share(block.cells(found["from"]), ids) >= 0.5 for ids in sites)
    return sent and {"customer", "quantity"} <= found.keys() and not is_split and not dialogue.ignores_rest
