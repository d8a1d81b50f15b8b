"""How large things may be. Each limit is checked before the memory is allocated."""

from workbench.core.errors import InputError

PLACES = 10_000  # rows of a table of customers, sites or suppliers
SITES = 1_000  # different ids in a table that a plan chooses from
LANES = 2_000_000  # rows of a lane or distance table, or filled cells of its matrix
SHIPMENTS = 2_000_000  # rows of that table
TARIFF_ROWS = 2_000  # for one leg
PRICES = 1_000_000_000  # for one leg: sites times carriers times the different sizes of each customer's shipments
CELLS = 12_000_000  # rows times columns of a file or sheet
FILES = 200  # in a folder, zip or upload
FILE_BYTES = 200_000_000  # of the files of a case together
UNPACKED_BYTES = 400_000_000  # of a zip or workbook
NUMBER = 1e100  # so that sums and products stay finite
MEMORY_GENES = 50_000_000  # harmonies or individuals times their genes
RUNS = 100_000  # in a study


def at_most(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse a count that is past its limit. `what` says what is counted, such as "runs in the study"."""
    if count > limit:
        raise InputError(f"There are {count:,.0f} {what}; the limit is {limit:,}. {remedy}")


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        remedy = "Leave out what the case does not need, such as lanes that will never be used."
        raise InputError(f"{what} is {size / 1e6:,.1f} MB; the limit is {limit / 1e6:,.0f} MB. {remedy}")


def check_memory(members: int, genes: int) -> None:
    """Refuse a harmony memory or a population that is too large for the case."""
    what = f"genes in a memory of {members:,} with {genes:,} each"
    at_most(members * genes, MEMORY_GENES, what, f"Lower hms or population to {MEMORY_GENES // max(genes, 1):,}.")


def check_runs(runs: int) -> None:
    at_most(runs, RUNS, "runs in the study", "Use fewer replicates, levels or scenarios.")
