"""Which table a name means, and which column or setting a heading means, by their words alone.

A lower rank is a closer match. From `GUESS` on it rests on planners' words, or on leaving words out.
"""

import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from functools import cache, lru_cache
from typing import NamedTuple

from workbench.core.tables import Column, Table, folded
from workbench.reading.meanings import vocabulary as known
from workbench.reading.units import QUANTITIES, fitted, stated

GUESS = 4
HINT, NO_FIT = 5, 6  # the ranks of a sheet's name that means little by itself, and of one that means nothing
SURE = 10  # the likeness of a heading that means a column, or is its name misspelt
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
    """The headings that mean the columns of one table.

    A heading is looked up as a whole, among synonyms and then planners' words, and failing that by its gist.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.meaning = cache(self._meaning)
        self._synonyms = {folded(column.name): Meaning(column.name, 0) for column in table.columns}
        self._likely: dict[str, Meaning] = {}
        self._gists: dict[frozenset[str], Meaning] = {}
        self._words: dict[str, set[str]] = {column.name: set() for column in table.columns}  # of all its spellings
        names = {*table_spellings(table.name, guess=True), *word_set(known.TABLE_HINTS.get(table.name, ""))}
        self._owners = names - {"demand", "volume", "sale", "forecast", "supply", "production", "town", "city"}
        self._owner_words = {_SAME.get(word, word) for word in (*self._owners, "site") if "id" in table.names}
        # The first column to claim a spelling keeps it. City means the town where there is one, and else the name.
        for column in sorted(table.columns, key=lambda column: column.name != "town"):
            for spelling, rank in self._synonyms_of(column):
                self._synonyms.setdefault(folded(spelling), Meaning(column.name, rank))
            for gist in map(_gist, (column.name, *known.COLUMN_SYNONYMS.get(column.name, "").split())):
                self._words[column.name] |= gist
                if gist != {"site"}:  # a Location is a name, but a Warehouse is not
                    self._gists.setdefault(gist, Meaning(column.name, GUESS))
        for column in table.columns:
            for spelling in self._planners_words(column):
                meaning, gist = Meaning(column.name, GUESS + 1 + (spelling in known.ONE_OFF.split())), _gist(spelling)
                self._likely.setdefault(folded(spelling), meaning)
                self._words[column.name] |= gist
                if column.kind != "number":
                    self._gists.setdefault(frozenset(_SAME.get(word, word) for word in words(spelling)), meaning)
                elif gist not in ({"cost", "site"}, {"cost"}, {"rate"}):
                    self._gists.setdefault(gist, meaning)
        self._gists.pop(frozenset(), None)

    def _synonyms_of(self, column: Column) -> Iterator[tuple[str, float]]:
        position = self.table.columns.index(column)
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
        own = " ".join(known.COLUMN_WORDS.get(key, "") for key in (f"{prefix}.{column.name}", column.name)).split()
        ends = [end for name in column.refers for end in table_spellings(name, guess=True)]
        yield from own
        if column.name == "id":
            yield from sorted(self._owners)
        elif column.name in known.OWN_SITES:  # a mere "Warehouse" could be either
            yield from (f"{word}_{end}" for word in known.OWN_SITES[column.name].split() for end in ("site", *ends))
        elif column.kind == "id" and column.name not in ("from", "to"):
            yield from (
                f"{end}_{tail}" for end in (column.name, *own, *ends) for tail in ("", "id", "code", "no", "name")
            )

    def owns(self, heading: str) -> bool:
        """Whether the heading has a word for the table's rows, as `Store ID` has."""
        return not self._owners.isdisjoint(words(heading))

    def _meaning(self, heading: str) -> Meaning | None:
        """A heading that starts with _ means nothing, and so does one whose unit contradicts its words."""
        if heading.startswith("_") or not any(map(str.isalpha, heading)):
            return None
        return next((found for found in self._candidates(heading) if found and self._agrees(found, heading)), None)

    def _candidates(self, heading: str) -> Iterator[Meaning | None]:
        """By the whole heading, then without its unit, and then by less and less of its gist."""
        bare = _BRACKETS.sub("", heading)
        yield self._synonyms.get(folded(heading))
        if found := self._synonyms.get(folded(bare)):
            yield Meaning(found.column, found.rank + 0.5)
        yield self._likely.get(folded(bare))
        if (last := "".join(words(bare)[-1:])) in self._words and last in ("product", "period", "mode"):
            yield Meaning(last, GUESS + 1)
        whole = _gist(heading) if _gist(heading) - _gist(bare) <= {"unit", "km", "hour"} else _gist(bare)
        for gist in (whole, _gist(bare)):
            gist -= {"total"}
            for spare in ((), ("hour",), ("unit",), ("km",), ("unit", "km"), ("weight", "volume", "unit")):
                yield self._gists.get(gist.difference(spare))
                yield self._gists.get(gist.difference(spare, self._owner_words))
        rest, has_money = _gist(bare) - {"unit"}, any(term.kind == "money" for term in stated(heading).terms)
        if self.table.holds_pairs and rest <= word_set(known.LANE_VALUES) and (rest or has_money):
            yield self._likely.get("price")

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
            return SURE
        if meant:
            return 0
        shared = (_gist(heading) - self._owner_words - {"hour", "max", "to"}) & self._words[column]
        return len(shared) + ("to" in words(heading) and column == "latest") + len(shared & _gist(column)) / 10


@cache
def spellings(table: Table) -> Spellings:
    return Spellings(table)


def _all_words(*lists: Mapping[str, str]) -> frozenset[str]:
    return word_set(*(text for entries in lists for pair in entries.items() for text in pair))


_TABLES = _all_words(known.TABLE_SYNONYMS, known.TABLE_WORDS)
_KEYS = _TABLES | word_set("id name from origin parameter setting node location")
_HEADINGS = _KEYS | _all_words(known.COLUMN_SYNONYMS, known.COLUMN_WORDS) | word_set(*known.ENDS)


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
def name_rank(name: str, table: str) -> int:
    """How well a sheet's name fits a table: 0 is best. `Plan - customers (1)` fits loosely."""
    own, *synonyms = table_spellings(table)
    name = name.rpartition("/")[2]
    bare = _BRACKETS.sub("", name.rpartition(" - ")[2])
    bare = re.sub(r"(?i)^(?:[\d\W_]|table\b)+|([\d\W_]|copy|data|table|list|matrix|\.csv)+$", "", bare)
    last = re.split(r"[\W_]+", bare)[-1]
    parts, likely = words(bare), set(table_spellings(table, guess=True))
    is_one = "to" not in parts[1:-1]  # unlike `Plant to DC`
    endings = {"".join(parts[-count:]) for count in (1, 2)}
    is_misspelt = len(parts) < 2 and look_alike(bare, table)
    fits = (
        folded(name) == own,
        folded(name) in synonyms,
        folded(bare) in (own, *synonyms),
        is_one and folded(last) == own,
        folded(bare) in likely or (is_one and bool(endings & likely)) or is_misspelt,
        is_one and bool(set(parts) & (likely | word_set(known.TABLE_HINTS.get(table, "")))),
    )
    return fits.index(True) if any(fits) else NO_FIT


def mentions(heading: str, table: str) -> bool:
    return any(name_rank(word, table) < NO_FIT for word in words(heading))


def is_label_heading(heading: str) -> bool:
    parts = words(heading)
    return bool(parts) and (parts[-1] in word_set(known.LABEL_WORDS) or (parts[-1] == "number" and len(parts) > 1))


def is_code(text: str) -> bool:
    """Whether it is an id that only looks like a unit, such as T1, M3 or 18t."""
    return any(map(str.isdigit, text)) and not stated(text).rest and len(text) < 6


def measure(heading: str) -> str | None:
    """Whether a quantity is a mass, a volume or a count of something."""
    for term in stated(heading).terms:
        if term.kind in ("mass", "volume", "count"):
            return term.name if term.kind == "count" else term.kind
    return "mass" if says(heading, "weight payload") else "volume" if says(heading, "volume cube") else None


def figure_of(text: str) -> str | None:
    """What a name, a title or a heading says that the numbers of pairs are: a column, "other", or None."""
    terms = stated(text).terms
    kinds = {term.kind for term in terms if not term.per}
    if says(text, known.COST_WORDS) or "money" in kinds:
        is_total = says(text, "total fixed") or any(term.per and term.kind == "length" for term in terms)
        return "other" if is_total or says(text, "distances") else "unit_cost"
    if says(text, known.DISTANCE_WORDS) or "length" in kinds:
        return "distance"
    if says(text, "time hours minutes duration"):
        return "time"
    return "other" if says(text, known.OTHER_PAIR_WORDS) else "unit_cost" if says(text, known.LANE_WORDS) else None
