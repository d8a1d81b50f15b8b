"""Which table a sheet's name means, and which column or setting a heading means.

A lower rank is a closer match. From `GUESS` on it rests on planners' words, or on leaving words out.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from workbench.core.tables import Column, Table
from workbench.reading.recognition import vocabulary as known
from workbench.schema.clock import heading_unit
from workbench.schema.names import look_alike, plain, without_unit, words
from workbench.schema.numerals import CURRENCY_CODES

GUESS = 4
HINT = 5  # the rank of a sheet's name that means little by itself
# These are not per unit, so that `Rent per pallet` is none of them.
_TOTALS = (
    "fixed_cost",
    "order_cost",
    "delivery_cost",
    "vehicle_cost",
    "distance_cost",
    "capacity",
    "demand",
    "quantity",
)
_PER_UNIT = re.compile(r"(?i)(?:\bper\b|_per_|/) ?([^\W_]+)")


class Meaning(NamedTuple):
    column: str
    rank: float


def plain_words(*texts: str) -> set[str]:
    return {plain(word) for text in texts for word in text.split()}


def table_spellings(name: str, guess: bool = False) -> list[str]:
    """The plain names of a table, its own first."""
    more = known.TABLE_WORDS.get(name, "") if guess else ""
    return [plain(spelling) for spelling in f"{name} {known.TABLE_SYNONYMS.get(name, '')} {more}".split()]


_PERIODS = plain_words(*known.PERIODS.values())
_FILLERS = plain_words(known.FILLERS, CURRENCY_CODES) | _PERIODS
_SAME = {
    **dict.fromkeys(plain_words(*known.QUANTITY_UNITS.values()), "unit"),
    **dict.fromkeys(plain_words(*known.DISTANCE_UNITS.values()), "km"),
    **dict.fromkeys([*table_spellings("warehouses"), "location"], "site"),
    **dict.fromkeys(("truck", "van", "lorry"), "vehicle"),
    "maximum": "max",
    "minimum": "min",
}
_PER_WHOLE = _PERIODS | {"site", "vehicle", "route", "trip", "order", "delivery", "km", "period"}


def _gist(heading: str) -> frozenset[str]:
    """The words that carry a heading's meaning, in any order."""
    return (
        frozenset(_SAME.get(word, word) for word in words(heading) if not re.fullmatch(r"(19|20)\d\d", word)) - _FILLERS
    )


class Spellings:
    """The headings that mean the columns of one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._sure: dict[str, Meaning] = {}
        self._whole: dict[str, Meaning] = {}
        self._gists: dict[frozenset[str], Meaning] = {}
        names = [*table_spellings(table.name, guess=True), *plain_words(known.TABLE_HINTS.get(table.name, ""))]
        self.owners = set(names) - {"demand", "volume", "sale", "forecast", "supply", "production", "town", "city"}
        self._owner_words = {_SAME.get(word, word) for word in self.owners} | {"site"} if "id" in table.names else set()
        for column in table.columns:
            self._sure[plain(column.name)] = Meaning(column.name, 0)
        # A heading City means the town where the table has one, and otherwise the name.
        for position, column in sorted(enumerate(table.columns), key=lambda pair: pair[1].name != "town"):
            for spelling, rank in self._synonyms(position, column):
                self._sure.setdefault(plain(spelling), Meaning(column.name, rank))
            for spelling in (column.name, *known.COLUMN_SYNONYMS.get(column.name, "").split()):
                self._gists.setdefault(_gist(spelling), Meaning(column.name, GUESS))
        for column in table.columns:
            for spelling in self._planners_words(column):
                self._whole.setdefault(plain(spelling), Meaning(column.name, GUESS + 1))
                if not _PERIODS & set(words(spelling)) and _gist(spelling) != {"cost", "site"}:
                    self._gists.setdefault(_gist(spelling), Meaning(column.name, GUESS + 1))
        self._gists.pop(frozenset(), None)

    def _synonyms(self, position: int, column: Column) -> Iterator[tuple[str, float]]:
        owners = [*table_spellings(self.table.name), "site", "location"]
        close = [owner + column.name for owner in owners]
        loose = known.COLUMN_SYNONYMS.get(column.name, "").split()
        if column.name == "id":
            close += [owner + word for owner in owners for word in loose]
            loose += owners[:-1]
        ends = [spelling for name in column.refers for spelling in table_spellings(name)]
        if self.table.holds_pairs and position < 2:
            close = [word + tail for word in known.ENDS[position].split() for tail in ("", "id", *ends)]
        elif self.table.holds_pairs and position == 2:
            loose += known.LANE_VALUES.split()
        if len(column.refers) == 1:
            close += [end + tail for end in ends for tail in ("", "id", "code")]
        yield from ((spelling, 1) for spelling in close)
        for place, spelling in enumerate(loose):  # of several texts, such as a label and a place, the first wins
            yield spelling, 2 + (place / len(loose) if column.kind == "text" else 0)

    def _planners_words(self, column: Column) -> Iterator[str]:
        prefix = "pairs" if self.table.holds_pairs else self.table.name
        for key in (f"{prefix}.{column.name}", column.name):
            yield from known.COLUMN_WORDS.get(key, "").split()
        if column.name == "id":
            yield from sorted(self.owners)
        if column.refers and column.name not in ("from", "to"):
            ends = [spelling for name in column.refers for spelling in table_spellings(name, guess=True)]
            yield from (end + tail for end in ends for tail in ("", "id", "code", "no", "name"))

    def meaning(self, heading: str) -> Meaning | None:
        """A heading with a unit ranks just behind one without. One that starts with _ means nothing."""
        if heading.startswith("_") or not any(map(str.isalpha, heading)):
            return None
        if found := self._sure.get(plain(heading)):
            return found
        bare = without_unit(heading)
        if found := self._sure.get(plain(bare)):
            return Meaning(found.column, found.rank + 0.5)
        found = self._whole.get(plain(bare)) or next(filter(None, map(self._gists.get, self._shortened(bare))), None)
        if found is None:
            return None
        if found.column in _TOTALS:
            per = {_SAME.get(plain(word), plain(word)) for word in _PER_UNIT.findall(heading)}
            return None if per - _PER_WHOLE else found
        return None if "total" in words(bare) else found

    def _shortened(self, heading: str) -> Iterable[frozenset[str]]:
        """The heading's gist, and then less and less of it."""
        gist = _gist(heading) - {"total"}
        timeless = gist - {words(heading)[-1]} if heading_unit(heading) else gist
        return gist, timeless, gist - self._owner_words, gist - {"unit"}, gist - self._owner_words - {"unit", "km"}


@cache
def spellings(table: Table) -> Spellings:
    return Spellings(table)


def names_a_table(name: str) -> bool:
    """Whether the name surely means a table of any model."""
    return any((rank := name_rank(name, table)) is not None and rank < GUESS for table in known.TABLE_SYNONYMS)


@cache
def name_rank(name: str, table: str) -> int | None:
    """How well a sheet's name fits a table: 0 is best, and None is no fit. `Plan - customers (1)` fits loosely."""
    own, *synonyms = table_spellings(table)
    name = name.rpartition("/")[2]
    if name.startswith("_"):
        return None
    bare = re.sub(r"(?i)^[\d\W_]+|([\d\W_]|copy|data|table|list|matrix|\.csv)+$", "", name.rpartition(" - ")[2])
    last = re.split(r"[\W_]+", bare)[-1]
    parts, likely = words(bare), set(table_spellings(table, guess=True))
    joins_two = "to" in parts[1:-1]  # as in `Plant to DC`
    endings = {"".join(parts[-count:]) for count in (1, 2)}
    fits = (
        plain(name) == own,
        plain(name) in synonyms,
        plain(bare) in (own, *synonyms),
        plain(last) == own and not joins_two,
        plain(bare) in likely
        or (not joins_two and bool(endings & likely or (look_alike(bare, table) and len(parts) < 2))),
        not joins_two and bool(set(parts) & (likely | plain_words(known.TABLE_HINTS.get(table, "")))),
    )
    return fits.index(True) if any(fits) else None
