"""Questions about a case from files that is valid as it stands, but likely not what was meant.

Each is settled by an answer such as `customers.lat=lat`, which says that a column is what it seems.
"""

import unicodedata
from collections.abc import Collection, Iterator

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import units
from workbench.core.errors import Choice, Finding, listed
from workbench.reading.conversion import too_long
from workbench.reading.places.swaps import swapped
from workbench.reading.shipments.writing import kept_answers


def doubts(case: Case, answered: Collection[str] = ()) -> Iterator[Finding]:
    """`answered` holds the columns that an answer has named, as `table.column`."""
    yield from swapped(case.frames, {name.split(".")[0] for name in answered if name.endswith((".lat", ".lon"))})
    own = (item for item in case.spec.review(case) if isinstance(item, Finding) and item.table != "settings")
    yield from (item for item in (*own, *_split_labels(case)) if f"{item.table}.{item.column}" not in answered)


def confirmations(case: Case) -> dict[str, str]:
    """The answers with which a saved case loads as it is."""
    use: dict[str, str] = {}
    while found := [item.choices[-1].use for item in doubts(case, use)]:
        use |= {name: value for answers in found for name, value in answers.items()}
    tables = {**case.frames, "settings": pd.DataFrame([case.settings])} if "distance_unit" in units(case) else {}
    for name, frame in tables.items():
        columns = case.spec.settings if name == "settings" else case.spec.table(name).columns
        use |= {
            f"{name}.{item.name}": f"{item.name} (h)"
            for item in columns
            if item.name in frame and too_long(item, frame[item.name])
        }
    return use | kept_answers(case)


def _split_labels(case: Case) -> Iterator[Finding]:
    """Labels such as products that are spelt in two ways, and so would count as two."""
    for table, frame in case.frames.items():
        for name, cells in frame.filter(case.spec.table(table).variants).items():
            labels = cells.dropna().drop_duplicates()
            keys = labels.map(lambda label: unicodedata.normalize("NFKC", label).casefold().rstrip(". "))
            if alike := labels[keys.duplicated(keep=False)].tolist():
                choices = Choice("Spell them alike in the file"), Choice("They differ", {f"{table}.{name}": name})
                yield Finding(
                    f"{listed(alike)} may be one {name}.", "", table, None, name, kind="question", choices=choices
                )
