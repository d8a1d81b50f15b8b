"""What was found for a row that gives a town, and the warning that lists the choices made."""

from collections.abc import Sequence
from typing import NamedTuple

LISTED = 30  # choices in a warning
CREDIT = "Towns are from GeoNames (geonames.org, CC BY 4.0)."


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
    def described(self) -> str:
        """Enough to tell it from a namesake in the same region."""
        return f"{self} ({self.people:,} people; lat {self.lat:.2f}, lon {self.lon:.2f})"


class Written(NamedTuple):
    """A place as a row gives it. `country` is the setting if the row has none."""

    town: str
    country: str
    region: str


class Match(NamedTuple):
    table: str
    id: str
    written: Written
    town: Town
    others: tuple[Town, ...]  # of the same name, the likeliest first
    doubt: str  # why the town may be the wrong one, apart from its namesakes
    settled: bool = False  # the user chose it

    @property
    def margin(self) -> float:
        """How many times larger the town is than its largest namesake."""
        return (1 + self.town.people) / (1 + max((town.people for town in self.others), default=0))


def match_warnings(matches: Sequence[Match]) -> list[str]:
    warnings = []
    chosen = sorted((match for match in matches if match.others and not match.settled), key=lambda match: match.margin)
    remedy = "If one is wrong, give its country or region, or its lat and lon."
    if lines := [f"'{match.written.town}' is taken as {match.town}" for match in chosen]:
        warnings.append(f"Several towns share a name, and the likeliest was chosen. {_listed(lines)}. {remedy}")
    if lines := [f"'{match.written.town}' is taken as {match.town}, {match.doubt}" for match in matches if match.doubt]:
        warnings.append(f"Check where these towns were placed. {_listed(lines)}. {remedy}")
    return warnings


def _listed(lines: list[str]) -> str:
    lines = list(dict.fromkeys(lines))
    return "; ".join(lines[:LISTED]) + f"; and {len(lines) - LISTED:,} more" * (len(lines) > LISTED)
