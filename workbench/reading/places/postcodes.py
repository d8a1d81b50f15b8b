"""Look up postcodes in GeoNames' file of a country. Only `install` fetches one, so reading a case contacts nobody."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from functools import cache, lru_cache
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen
from uuid import uuid4

import pandas as pd

from workbench.core.errors import Choice, InputError
from workbench.reading.files import ZIP_FAULTS, home
from workbench.reading.places.choosing import Found, Unplaced, Written, unknown_country
from workbench.reading.places.gazetteer import Town, gazetteer

ADDRESS = "https://download.geonames.org/export/zip/{}.zip"
COMMAND = "workbench postcodes"
FIELDS = {0: "country", 1: "code", 2: "name", 3: "region", 9: "lat", 10: "lon"}  # by position in GeoNames' file
AREAS = {  # the part of a full code that GeoNames lists
    **dict.fromkeys(("GB", "GG", "IM", "JE"), r"(.{2,4})\d[A-Z]{2}"),
    **dict.fromkeys(("US", "PR", "GU", "VI", "AS", "MP"), r"(\d{3,5})\d{4}"),
    "CA": r"(...)\d[A-Z]\d",
    "IE": r"(...)\w{4}",
    "NL": r"(\d{4})[A-Z]{2}",
    "MT": r"([A-Z]{3})\d{4}",
}
_PREFIX = re.compile(r"^[A-Z]{1,3} ?-")  # a country's, as in D-10115
_MARKS = r"[\W_]"


def install(country: str, file: Path | None = None) -> int:
    """Keep a country's postcodes, from a file or else from GeoNames unless they are here. Return how many there are."""
    if not (code := gazetteer().country(country)):
        raise InputError(f"There is no country '{country}'. Write its name, or a code such as DE or USA.")
    if file is None and (known := postcodes(code)):
        return len(known)
    try:
        if file:
            data = file.expanduser().read_bytes()
        else:
            with urlopen(ADDRESS.format(code), timeout=60) as reply:
                data = reply.read()
        if data.startswith(b"PK\x03"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                data = b"\n".join(archive.read(name) for name in archive.namelist() if "readme" not in name.lower())
    except (*ZIP_FAULTS, HTTPException) as error:
        remedy = "" if file else " GeoNames may not list this country. If it does, download it and give it with --file."
        raise InputError(f"Cannot read {file or ADDRESS.format(code)}: {error}.{remedy}") from None
    table = _centres(data, code, str(file or ADDRESS.format(code)))
    _path(code).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(part := _path(code).with_suffix(f".{uuid4().hex}"))
    part.replace(_path(code))
    return len(table)


def _centres(data: bytes, country: str, source: str) -> pd.DataFrame:
    """A row for each code. One that covers several villages lies in their middle, and has the first one's name."""
    try:
        options = {"header": None, "dtype": str, "na_filter": False, "quoting": csv.QUOTE_NONE}
        rows = pd.read_csv(io.BytesIO(data), sep="\t", usecols=list(FIELDS), **options).rename(columns=FIELDS)
    except ValueError:
        raise InputError(f"{source} is not one of GeoNames' files of postal codes.") from None
    rows[["lat", "lon"]] = rows[["lat", "lon"]].apply(pd.to_numeric, errors="coerce")
    rows = rows[(rows["country"] == country) & (rows["lat"].abs() <= 90) & (rows["lon"].abs() <= 180)]
    if rows.empty:
        raise InputError(f"{source} holds no postcodes of {gazetteer().country_names[country]}.")
    codes = rows.groupby(rows["code"].map(_key))
    return codes[["name", "region"]].first().join(codes[["lat", "lon"]].median().round(5))


def _path(country: str) -> Path:
    return home() / "postcodes" / f"{country}.csv"


def _key(text: str) -> str:
    return re.sub(_MARKS, "", _PREFIX.sub("", text.upper()))


def postcodes(country: str) -> dict[str, Town]:
    """The place of each postcode of a country, by its code. It is empty until they are installed."""
    path = _path(country)
    return _read(path, path.stat().st_mtime_ns) if path.is_file() else {}


@lru_cache(maxsize=32)
def _read(path: Path, version: int) -> dict[str, Town]:
    country = path.stem, gazetteer().country_names[path.stem]
    with path.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return {code: Town(name, region, *country, float(lat), float(lon), 0) for code, name, region, lat, lon in rows}


def by_postcode(places: Iterable[Written]) -> dict[Written, Found | Unplaced]:
    """Where each place's postcode lies, or why that is not known."""
    code_of, known = cache(gazetteer().country), cache(postcodes)
    refusal = cache(_refusal)
    outcomes: dict[Written, Found | Unplaced] = {}
    for place in places:
        code = code_of(place.country)
        town = _find(place.postcode, code, known(code)) if code else None
        outcomes[place] = Found(town) if town else refusal(place.country, code)
    return outcomes


def _find(text: str, country: str, known: dict[str, Town]) -> Town | None:
    """The code as it is, or else its area. Either may have lost its leading zeros in a spreadsheet."""
    key = _key(text)
    area = re.fullmatch(AREAS.get(country, r"[A-Z]{1,2}(\d{4,})"), key)
    for code in (key, *(area.groups() if area else ())):
        for zeros in range(3 if code.isdigit() else 1):
            if town := known.get("0" * zeros + code):
                return town
    return None


def _refusal(country: str, code: str | None) -> Unplaced:
    if not country:
        choice = Choice("Give it", settings={"country": ""})
        return Unplaced("country", "Postcodes need their country.", "Give this setting, or a column.", (), (choice,))
    if not code:
        return unknown_country(country)
    name = gazetteer().country_names[code]
    if postcodes(code):
        remedy = "Correct it, or give a town, or lat and lon."
        return Unplaced("postcode", f"No such postcode is known in {name}.", remedy)
    choice, remedy = Choice("Or give towns, or lat and lon"), f"Fetch them once, with: {COMMAND} {code}"
    return Unplaced("country", f"The postcodes of {name} are not on this machine yet.", remedy, (), (choice,))


def lacking(remarks: Iterable[object]) -> list[str]:
    """The countries whose postcodes a case's notes or questions ask for."""
    return list(dict.fromkeys(re.findall(rf"{COMMAND} ([A-Z]{{2}})\b", " ".join(map(str, remarks)))))
