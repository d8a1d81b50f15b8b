"""Look up towns, regions and countries by name. Nothing is read until the first call of `gazetteer`.

Names are compared by a key that their usual spellings share. `names.npz` holds the keys of each town's and each
country's names in all languages, and is made by scripts/make_gazetteer.py. `regions.csv` names the states and
provinces, and is made by scripts/make_regions.py.
"""

import csv
import json
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process

from workbench.models.towns import towns

CREDIT = "Places are from GeoNames (geonames.org, CC BY 4.0)."
NAMES, REGIONS = Path(__file__).with_name("names.npz"), Path(__file__).with_name("regions.csv")
SUGGESTIONS = 3
KNOWN_ABROAD = 20_000  # people in a town that is suggested when the country is not known
_PLAIN = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"})
_WRITTEN_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_SHORT = dict.fromkeys(("saint", "sainte", "ste", "sankt", "sint"), "st") | {"fort": "ft", "mount": "mt", "the": ""}
_ACCENTS = re.compile("[\u0300-\u036f\u02b0-\u02ff]")
_WORDS = re.compile(r"[^\W_]+")


class Town(NamedTuple):
    name: str
    region: str
    country: str  # its code
    country_name: str
    lat: float
    lon: float
    people: int

    def __str__(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, (self.name, self.region, self.country_name))))

    @property
    def point(self) -> list[float]:
        return [self.lat, self.lon]

    @property
    def described(self) -> str:
        """Enough to tell it from a namesake in the same region."""
        people = f"{self.people:,} people; " * bool(self.people)
        return f"{self} ({people}lat {self.lat:.2f}, lon {self.lon:.2f})"


def key_of(name: str) -> str:
    """Without letter case, accents, spaces and punctuation, and with Saint as St."""
    text = name.casefold()
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_PLAIN)
    return text if text.isalpha() else "".join(_SHORT.get(word, word) for word in _WORDS.findall(text))


def keys_of(name: str) -> set[str]:
    """The keys under which a name is found: München as munchen and as muenchen."""
    return {key_of(name)} if name.isascii() else {key_of(name), key_of(name.casefold().translate(_WRITTEN_OUT))}


@cache
def gazetteer() -> "Gazetteer":
    return Gazetteer()


class Gazetteer:
    """Its index is the sorted hashes of all the towns' keys, which take far less memory than a dict of them."""

    def __init__(self) -> None:
        self._towns = towns()
        with np.load(NAMES) as stored:
            countries = json.loads(stored["countries"].tobytes())
        self._spellings = lru_cache(maxsize=16)(self._read_spellings)
        self.country_names = {code: country["name"] for code, country in countries.items()}
        self.continents = {code: country["continent"] for code, country in countries.items()}
        self._countries = {key: code for code, country in countries.items() for key in country["keys"]}
        self._region_names: dict[str, str] = {}
        self._regions: dict[str, dict[str, str]] = defaultdict(dict)  # by country and key, a region's name
        with REGIONS.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                country, code, names = row["country"], row["code"], row["names"].split("|")
                self._region_names[f"{country}.{code}"] = names[0]
                for name in (*names, code if code.isalpha() else ""):
                    self._regions[country].update(dict.fromkeys(filter(None, keys_of(name)), names[0]))

    @cached_property
    def _keys(self) -> list[bytes]:
        """For each town, with spaces between them."""
        with np.load(NAMES) as stored:
            return stored["towns"].tobytes().split(b"\n")

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray]:
        """The hashes, and the row of each. A case of postcodes need not wait for them."""
        hashes = np.fromiter((hash(key) for keys in self._keys for key in keys.split(b" ")), np.int64)
        rows = np.repeat(np.arange(len(self._keys)), [keys.count(b" ") + 1 for keys in self._keys])
        order = hashes.argsort()
        return hashes[order], rows[order]

    def towns(self, name: str) -> dict[Town, bool]:
        """The towns of a name, largest first. Each says whether that is its own name, rather than another for it."""
        key, (hashes, rows) = key_of(name), self._index
        first, last = (hashes.searchsorted(hash(key.encode()), side) for side in ("left", "right"))
        found = sorted(map(self._town, rows[first:last] if key else ()), key=lambda town: (-town.people, town))
        return {town: key in keys_of(town.name) for town in found}

    def country(self, name: str) -> str | None:
        return self._countries.get(key_of(name))

    def nation(self, name: str) -> str | None:
        """The region that a country's name stands for, if it is one of the four of the United Kingdom."""
        return self._regions["GB"].get(key_of(name)) if self.country(name) == "GB" else None

    def region(self, country: str, name: str) -> str | None:
        """The region of a country that a name or a code stands for. Hessen will do for Hesse."""
        regions, key = self._regions[country], key_of(name)
        if key in regions or len(key) < 6:
            return regions.get(key)
        near = process.extractOne(key, list(regions), scorer=fuzz.ratio, score_cutoff=82)
        return regions[near[0]] if near else None

    def country_at(self, lat: float, lon: float) -> str | None:
        """That of the nearest town, if one is near."""
        lats, lons = self._towns.coordinates.T
        near = np.flatnonzero((abs(lats - lat) <= 0.2) & (abs(lons - lon) < 0.5))
        apart = np.hypot(lats[near] - lat, (lons[near] - lon) * math.cos(math.radians(lat)))
        return self._town(near[apart.argmin()]).country if len(near) else None

    def countries_like(self, name: str) -> list[str]:
        near = process.extract(key_of(name), list(self._countries), scorer=fuzz.ratio, score_cutoff=70)
        return list(dict.fromkeys(self.country_names[self._countries[key]] for key, *_ in near))[:SUGGESTIONS]

    def towns_like(self, name: str, countries: Collection[str]) -> list[Town]:
        """The nearest spellings in these countries, or else anywhere. Of two as near, the larger town comes first."""
        keys, rows = self._spellings(frozenset(countries))
        near = process.extract(key_of(name), keys, scorer=fuzz.ratio, score_cutoff=70, limit=40)
        near = [found for found in near if found[1] >= near[0][1] - 8]
        near.sort(key=lambda found: -found[1] - 3 * math.log10(1 + self._towns.people[rows[found[2]]]))
        return [self._town(row) for row in dict.fromkeys(rows[at] for *_, at in near)][:SUGGESTIONS]

    def _read_spellings(self, countries: frozenset[str]) -> tuple[list[str], list[int]]:
        """The keys of the towns that may be suggested, and the row of each."""
        within = np.array([region[:2] in countries for region in self._towns.regions])[self._towns.region]
        rows = np.flatnonzero(within if countries else self._towns.people >= KNOWN_ABROAD).tolist()
        pairs = [(key, row) for row in rows for key in self._keys[row].decode().split()]
        return [key for key, _ in pairs], [row for _, row in pairs]

    def _town(self, row: int) -> Town:
        region = self._towns.regions[self._towns.region[row]]
        country, (lat, lon) = region[:2], self._towns.coordinates[row].tolist()
        names = self._region_names.get(region, ""), country, self.country_names.get(country, country)
        return Town(self._towns.names[row], *names, lat, lon, int(self._towns.people[row]))
