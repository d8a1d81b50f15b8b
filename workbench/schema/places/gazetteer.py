"""Look up towns, regions and countries. Nothing is read until the first call of `gazetteer`."""

import math
import os
import threading
from collections import defaultdict
from collections.abc import Collection
from functools import cache, lru_cache

from rapidfuzz import fuzz, process

from workbench.schema.places.index import open_index, region_rows
from workbench.schema.places.matches import Town
from workbench.schema.places.spelling import key_of, keys_of

SUGGESTIONS = 3
KNOWN_ABROAD = 20_000  # people in a town that is suggested when the country is not known
_lock = threading.Lock()


def gazetteer() -> "Gazetteer":
    with _lock:
        return _gazetteer(os.getpid())


@cache
def _gazetteer(process_id: int) -> "Gazetteer":
    """One for each process, as a connection must not cross a fork."""
    return Gazetteer()


class Gazetteer:
    def __init__(self) -> None:
        self._index, self._lock = open_index(), threading.Lock()
        self._spellings = lru_cache(maxsize=16)(self._read_spellings)
        countries = self._rows("SELECT * FROM countries")
        self.country_names = {code: name for code, name, _ in countries}
        self.continents = {code: continent for code, _, continent in countries}
        self._countries = dict(self._rows("SELECT * FROM country_names"))
        self._region_names: dict[tuple[str, str], str] = {}
        self._regions: dict[str, dict[str, str]] = defaultdict(dict)  # by country and key, a region's name
        for country, code, names in region_rows():
            self._region_names[country, code] = names[0]
            for name in (*names, code if code.isalpha() else ""):
                self._regions[country].update(dict.fromkeys(filter(None, keys_of(name)), names[0]))

    def towns(self, name: str) -> dict[Town, bool]:
        """The towns of a name, largest first. Each says whether that is its own name, rather than another for it."""
        query = "SELECT own, towns.* FROM names JOIN towns ON town = id WHERE key = ? ORDER BY people DESC, id"
        return {self._town(row): bool(own) for own, *row in self._rows(query, key_of(name))}

    def country(self, name: str) -> str | None:
        return self._countries.get(key_of(name))

    def region(self, country: str, name: str) -> str | None:
        """The region of a country that a name or a code stands for. Hessen will do for Hesse."""
        regions, key = self._regions[country], key_of(name)
        if key in regions or len(key) < 6:
            return regions.get(key)
        near = process.extractOne(key, list(regions), scorer=fuzz.ratio, score_cutoff=82)
        return regions[near[0]] if near else None

    def country_at(self, lat: float, lon: float) -> str | None:
        """That of the nearest town, if one is near."""
        query = """SELECT country FROM towns WHERE lat BETWEEN ?1 - 0.2 AND ?1 + 0.2 AND abs(lon - ?2) < 0.5
            ORDER BY (lat - ?1) * (lat - ?1) + (lon - ?2) * (lon - ?2) * ?3 LIMIT 1"""
        return next((code for (code,) in self._rows(query, lat, lon, math.cos(math.radians(lat)) ** 2)), None)

    def countries_like(self, name: str) -> list[str]:
        near = process.extract(key_of(name), list(self._countries), scorer=fuzz.ratio, score_cutoff=70)
        return list(dict.fromkeys(self.country_names[self._countries[key]] for key, *_ in near))[:SUGGESTIONS]

    def towns_like(self, name: str, countries: Collection[str]) -> list[Town]:
        """The nearest spellings in these countries, or else anywhere. Of two as near, the larger town comes first."""
        keys, ids, people = self._spellings(tuple(sorted(countries)))
        near = process.extract(key_of(name), keys, scorer=fuzz.ratio, score_cutoff=70, limit=40)
        near = [found for found in near if found[1] >= near[0][1] - 8]
        near.sort(key=lambda found: -found[1] - 3 * math.log10(1 + people[found[2]]))
        chosen = list(dict.fromkeys(ids[at] for *_, at in near))[:SUGGESTIONS]
        return [self._town(self._rows("SELECT * FROM towns WHERE id = ?", town)[0]) for town in chosen]

    def _read_spellings(self, countries: tuple[str, ...]) -> tuple[tuple, ...]:
        """The keys, ids and sizes of the towns that may be suggested."""
        where = f"country IN ({', '.join('?' * len(countries))})" if countries else f"people >= {KNOWN_ABROAD}"
        query = f"""SELECT key, id, people FROM names JOIN towns ON town = id
            WHERE town IN (SELECT id FROM towns WHERE {where})"""
        return tuple(zip(*self._rows(query, *countries), strict=True)) or ((), (), ())

    def _town(self, row: list | tuple) -> Town:
        _, name, lat, lon, country, region, people = row
        names = self._region_names.get((country, region), ""), country, self.country_names.get(country, country)
        return Town(name, *names, lat, lon, people)

    def _rows(self, query: str, *values: object) -> list[tuple]:
        with self._lock:
            return self._index.execute(query, values).fetchall()
