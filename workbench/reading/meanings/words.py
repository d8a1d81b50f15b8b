"""Which table a name means, and which column or setting a heading means, by their words alone.

A lower rank is a closer match. From `GUESS` on it rests on planners' words, or on leaving words out.
"""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import cache, lru_cache
from typing import NamedTuple

from workbench.core.tables import Column, Table, folded
from workbench.reading.meanings import vocabulary as known
from workbench.reading.units import QUANTITIES, fitted, stated

GUESS = 4
HINT = 5  # the rank of a sheet's name that means little by itself
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\W*$")


class Meaning(NamedTuple):
    column: str
    rank: float


@lru_cache(maxsize=10_000)
def words(name: str) -> tuple[str, ...]:
    """The folded words of a name. `AnnualRent` has two."""
    return tuple(filter(None, map(folded, re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name))))


@cache
def word_set(*texts: str) -> frozenset[str]:
    return frozenset(folded(word) for text in texts for word in text.split())


def says(text: str, *wanted: str) -> bool:
    """Whether the text has one of the words in these lists."""
    return not word_set(*wanted).isdisjoint(words(text))


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text))


def look_alike(given: str, name: str) -> bool:
    """Whether `given` may be `name` misspelt."""
    one, other = folded(_BRACKETS.sub("", given)), folded(name)
    close = SequenceMatcher(None, one, other).ratio() >= 0.8 or sorted(one) == sorted(other)
    return len(name) > 3 and one != "state" and close


@cache
def table_spellings(name: str, guess: bool = False) -> tuple[str, ...]:
    """The folded names of a table, its own first."""
    more = known.TABLE_WORDS.get(name, "") if guess else ""
    return tuple(folded(spelling) for spelling in f"{name} {known.TABLE_SYNONYMS.get(name, '')} {more}".split())


_SAME = {
    **dict.fromkeys([*table_spellings("warehouses"), "location"], "site"),
    **dict.fromkeys(("truck", "van", "lorry"), "vehicle"),
    "maximum": "max",
    "minimum": "min",
}


@lru_cache(maxsize=10_000)
def _gist(heading: str) -> frozenset[str]:
    """The words that carry a heading's meaning, in any order. Any unit of quantity is `unit`, and of length `km`."""
    terms, _, rest = stated(heading)
    found = {_SAME.get(word, word) for word in map(folded, rest)}
    found |= {"unit" if term.kind in QUANTITIES else "km" for term in terms if term.kind not in ("money", "time")}
    found |= {"hour" for term in terms if term.name in ("hour", "minute", "second")}
    return frozenset(found - word_set(known.FILLERS))


class Spellings:
    """The headings that mean the columns of one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._sure = {folded(column.name): Meaning(column.name, 0) for column in table.columns}
        self._whole: dict[str, Meaning] = {}
        self._gists: dict[frozenset[str], Meaning] = {}
        self._bags: dict[str, set[str]] = {column.name: set() for column in table.columns}
        self._known: dict[str, Meaning | None] = {}
        names = {*table_spellings(table.name, guess=True), *word_set(known.TABLE_HINTS.get(table.name, ""))}
        self.owners = names - {"demand", "volume", "sale", "forecast", "supply", "production", "town", "city"}
        self._owner_words = {_SAME.get(word, word) for word in self.owners} | {"site"} if "id" in table.names else set()
        # A heading City means the town where the table has one, and otherwise the name.
        for position, column in sorted(enumerate(table.columns), key=lambda pair: pair[1].name != "town"):
            for spelling, rank in self._synonyms(position, column):
                self._sure.setdefault(folded(spelling), Meaning(column.name, rank))
            for spelling in (column.name, *known.COLUMN_SYNONYMS.get(column.name, "").split()):
                if _gist(spelling) != {"site"}:  # a Location is a name, but a Warehouse is not
                    self._gists.setdefault(_gist(spelling), Meaning(column.name, GUESS))
                self._bags[column.name] |= _gist(spelling)
        for column in table.columns:
            for spelling in self._planners_words(column):
                meaning = Meaning(column.name, GUESS + 1 + (spelling in known.ONE_OFF.split()))
                self._whole.setdefault(folded(spelling), meaning)
                self._bags[column.name] |= _gist(spelling)
                if column.kind == "number" and _gist(spelling) not in ({"cost", "site"}, {"cost"}, {"rate"}):
                    self._gists.setdefault(_gist(spelling), meaning)
                elif column.kind != "number":
                    self._gists.setdefault(frozenset(_SAME.get(word, word) for word in words(spelling)), meaning)
        self._gists.pop(frozenset(), None)

    def _synonyms(self, position: int, column: Column) -> Iterator[tuple[str, float]]:
        owners = [*table_spellings(self.table.name), "site", "location"]
        close = [owner + column.name for owner in owners]
        loose = known.COLUMN_SYNONYMS.get(column.name, "").split()
        if column.name == "id":
            close += [owner + word for owner in owners for word in loose]
            loose += owners[:-1]
        ends = [spelling for name in column.refers for spelling in table_spellings(name)]
        if self.table.holds_pairs and position < 2 and column.refers:
            close = [word + tail for word in known.ENDS[position].split() for tail in ("", "id", *ends)]
        elif self.table.holds_pairs and position == 2:
            loose += known.LANE_VALUES.split() if column.name == "unit_cost" else ["value"]
        if column.refers and column.name not in ("from", "to", *known.OWN_SITES):
            close += [end + tail for end in ends for tail in ("", "id", "code")]
        yield from ((spelling, 1) for spelling in close)
        for place, spelling in enumerate(loose):  # of several texts, such as a label and a place, the first wins
            yield spelling, 2 + (place / len(loose) if column.kind == "text" else 0)

    def _planners_words(self, column: Column) -> Iterator[str]:
        prefix = "pairs" if self.table.holds_pairs else self.table.name
        own = [
            word for key in (f"{prefix}.{column.name}", column.name) for word in known.COLUMN_WORDS.get(key, "").split()
        ]
        yield from own
        if column.name == "id":
            yield from sorted(self.owners)
        elif column.name in known.OWN_SITES:  # a mere "Warehouse" could be either
            sites = ["site", *(end for name in column.refers for end in table_spellings(name, guess=True))]
            yield from (f"{word}_{site}" for word in known.OWN_SITES[column.name].split() for site in sites)
        elif column.kind == "id" and column.name not in ("from", "to"):
            ends = [column.name, *own, *(end for name in column.refers for end in table_spellings(name, guess=True))]
            yield from (f"{end}_{tail}" for end in ends for tail in ("", "id", "code", "no", "name"))

    def meaning(self, heading: str) -> Meaning | None:
        """A heading that starts with _ means nothing, and so does one whose unit contradicts its words."""
        if heading not in self._known:
            worded = not heading.startswith("_") and any(map(str.isalpha, heading))
            fitting = (found for found in self._candidates(heading) if found and self._agrees(found, heading))
            self._known[heading] = next(fitting, None) if worded else None
        return self._known[heading]

    def _candidates(self, heading: str) -> Iterator[Meaning | None]:
        """By the whole heading, then without its unit, and then by less and less of its gist."""
        bare = _BRACKETS.sub("", heading)
        yield self._sure.get(folded(heading))
        if found := self._sure.get(folded(bare)):
            yield Meaning(found.column, found.rank + 0.5)
        yield self._whole.get(folded(bare))
        if (last := "".join(words(bare)[-1:])) in self._bags and last in ("product", "period", "mode"):
            yield Meaning(last, GUESS + 1)
        whole = _gist(heading) if _gist(heading) - _gist(bare) <= {"unit", "km", "hour"} else _gist(bare)
        for gist in (whole, _gist(bare)):
            gist -= {"total"}
            for spare in ((), ("hour",), ("unit",), ("km",), ("unit", "km"), ("weight", "volume", "unit")):
                yield self._gists.get(gist.difference(spare))
                yield self._gists.get(gist.difference(spare, self._owner_words))
        if self.table.holds_pairs and _gist(bare) - {"unit"} <= word_set(known.LANE_VALUES):
            yield self._whole.get("price") if _gist(bare) - {"unit"} or "money" in str(stated(heading)) else None

    def _agrees(self, found: Meaning, heading: str) -> bool:
        column = self.table.column(found.column)
        is_total = "total" in words(heading) and column.unit.startswith("money/quantity")
        per_unit = re.search(r"(?i)(\bper[ _]|_per_|/ ?)unit", heading) and "quantity" not in column.unit
        is_band = column.name == "minimum" and not _gist(heading).isdisjoint(("weight", "volume", "unit", "km"))
        return not (fitted(column, stated(heading).terms)[1] or is_total or per_unit or is_band)

    def likeness(self, heading: str, column: str) -> float:
        """How much a heading that was not understood resembles a column. It orders the choices of a question."""
        meant = self.meaning(heading)
        if (meant and meant.column == column) or look_alike(heading, column):
            return 10
        if meant:
            return 0
        shared = (_gist(heading) - self._owner_words - {"hour", "max", "to"}) & self._bags[column]
        return len(shared) + ("to" in words(heading) and column == "latest") + len(shared & _gist(column)) / 10


@cache
def spellings(table: Table) -> Spellings:
    return Spellings(table)


_TABLES = word_set(
    *known.TABLE_SYNONYMS, *known.TABLE_SYNONYMS.values(), *known.TABLE_WORDS, *known.TABLE_WORDS.values()
)
_KEYS = _TABLES | word_set("id name from origin parameter setting node location")
_HEADINGS = _KEYS | word_set(
    *known.COLUMN_SYNONYMS,
    *known.COLUMN_SYNONYMS.values(),
    *known.COLUMN_WORDS,
    *known.COLUMN_WORDS.values(),
    *known.ENDS,
)


def is_heading(text: str) -> bool:
    """Whether the text is a heading that some table knows."""
    return folded(_BRACKETS.sub("", text)) in _HEADINGS or is_key_heading(text)


def is_key_heading(text: str) -> bool:
    """Whether it is what a table's first column would be called, such as `Store ID` or `From \\ To`."""
    first, *others = words(text) or ("",)
    return first in _KEYS and set(others) <= _KEYS | {"code", "no", "to", "type"}


def names_something(text: str) -> bool:
    """Whether a title says that a table, a kind of figure or a matrix follows."""
    figures = known.COST_WORDS, known.DISTANCE_WORDS, known.LANE_WORDS, "demand capacity supply orders time"
    return not _TABLES.isdisjoint(words(text)) or says(text, *figures)


@lru_cache(maxsize=10_000)
def name_rank(name: str, table: str) -> int | None:
    """How well a sheet's name fits a table: 0 is best, and None is no fit. `Plan - customers (1)` fits loosely."""
    own, *synonyms = table_spellings(table)
    name = name.rpartition("/")[2]
    bare = _BRACKETS.sub("", name.rpartition(" - ")[2])
    bare = re.sub(r"(?i)^(?:[\d\W_]|table\b)+|([\d\W_]|copy|data|table|list|matrix|\.csv)+$", "", bare)
    last = re.split(r"[\W_]+", bare)[-1]
    parts, likely = words(bare), set(table_spellings(table, guess=True))
    joins_two = "to" in parts[1:-1]  # as in `Plant to DC`
    endings = {"".join(parts[-count:]) for count in (1, 2)}
    fits = (
        folded(name) == own,
        folded(name) in synonyms,
        folded(bare) in (own, *synonyms),
        folded(last) == own and not joins_two,
        folded(bare) in likely
        or (not joins_two and bool(endings & likely or (look_alike(bare, table) and len(parts) < 2))),
        not joins_two and bool(set(parts) & (likely | word_set(known.TABLE_HINTS.get(table, "")))),
    )
    return fits.index(True) if any(fits) else None
