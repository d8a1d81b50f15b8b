"""Choose among the towns of one name, or find that the user must.

1. Keep the towns of that name which lie in the row's country and region.
2. Weigh each by its population. One for which the name is only an old name or a nickname counts a tenth.
3. Let each row vote for the country of its town, if one stands out. Rows with coordinates vote too.
4. Multiply each weight by up to 30 as the other rows agree on the town's country, and again for its continent.
5. Multiply it by up to 10 as the town is nearer to the case's sure places than its namesakes are.
6. Take the heaviest town, unless another rivals it or there is some other reason for doubt. Then ask.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz

from workbench.core.arrays import Floats
from workbench.core.distances import EARTH_RADIUS, GLOBE, Geometry
from workbench.core.errors import Choice
from workbench.reading.places.gazetteer import Town, gazetteer, key_of

FAR_LARGER = 4  # a town with no namesake of a quarter of its weight stands out
NICKNAME = 0.1
AGREEMENT = 30
NEARNESS = 10
NEIGHBOURS = 30  # km within which all towns are equally near
SMALLEST = 500  # people; some towns are listed with none
WELL_KNOWN = 100_000  # people in a town whose other names are taken on trust
SAME_PLACE = 0.08  # degrees: a namesake so near is a part of the town, or the town listed twice
VOTERS = 30  # rows with coordinates that show which countries a case is in
MOST_CHOICES = 8
MOST_SUGGESTED = 100  # unknown towns that get suggestions
_NUMBERS = re.compile(r"\S*\d\S*")
_KM = Geometry(GLOBE)


class Written(NamedTuple):
    """A place as a row gives it. `country` is the setting if the row has none."""

    town: str
    country: str
    region: str
    postcode: str = ""


class Found(NamedTuple):
    town: Town
    others: tuple[Town, ...] = ()  # of the same name, the likeliest first


class Unplaced(NamedTuple):
    """Why a place has no town. It is a question if there are towns that it may mean."""

    column: str
    problem: str
    remedy: str
    towns: tuple[Town, ...] = ()
    choices: tuple[Choice, ...] = ()  # other answers, which make it a question too


def choose(places: Collection[Written], points: Floats) -> dict[Written, Found | Unplaced]:
    """A town for each place, or the reason why there is none. `points` are those of the rows with coordinates."""
    candidates = {place: _candidates(place) for place in places}
    weighed = {place: weights for place, weights in candidates.items() if isinstance(weights, dict) and weights}
    own_votes = {place: _vote(weights) for place, weights in weighed.items()}
    voters = points[:: 1 + len(points) // VOTERS].tolist()
    votes = Counter(filter(None, [*own_votes.values(), *(gazetteer().country_at(*point) for point in voters)]))
    others = {place: votes - Counter(filter(None, [own_votes[place]])) for place in weighed}
    weighed = {place: _by_country(weights, others[place]) for place, weights in weighed.items()}
    leaders = {place: town for place, weights in weighed.items() if (town := _leader(weights))}
    rows = {place: row for row, place in enumerate(leaders)}
    sure = _KM.cartesian(np.vstack([_points(list(leaders.values())), points]))
    outcomes: dict[Written, Found | Unplaced] = {}
    suggested = 0
    for place, weights in candidates.items():
        if isinstance(weights, Unplaced):
            outcomes[place] = weights
        elif weights:
            near = _by_nearness(weighed[place], sure, rows.get(place))
            outcomes[place] = _pick(place, near, leaders.get(place), others[place])
        else:
            suggested += 1
            outcomes[place] = _unknown(place, votes, suggested <= MOST_SUGGESTED)
    return outcomes


def _parts(text: str) -> tuple[str, list[str]]:
    """The name, and the region or country that follows it, as in `Portland, OR 97201` or `Halle (Belgium)`."""
    if gazetteer().towns(text) and "," not in text:
        return text, []
    name, *rest = [part.strip() for part in re.split(r"[,;()]", _NUMBERS.sub("", text)) if part.strip()] or [""]
    if not rest and (coded := re.fullmatch(r"(.+) ([A-Z]{2,3})", name)) and not gazetteer().towns(name):
        return coded[1], [coded[2]]
    return name, rest


def _candidates(place: Written) -> dict[Town, float] | Unplaced:
    """The towns that the row may mean, with their weights."""
    source = gazetteer()
    if place.country and not source.country(place.country):
        return unknown_country(place.country)
    name, qualifiers = _parts(place.town)
    named = source.towns(name)
    towns = [town for town in named if not place.country or _in_country(town, place.country)]
    for text in qualifiers:
        pool = named if source.country(text) and not any(_in_region(town, text) for town in towns) else towns
        within = [town for town in pool if _in_country(town, text) or _in_region(town, text)]
        if towns and not within and (source.country(text) or source.region(towns[0].country, text)):
            return _elsewhere(name, text, towns)
        towns = within or towns
    if towns and place.region:  # many a region column holds the firm's own sales regions, and then says nothing
        within = [town for town in towns if _in_region(town, place.region)]
        if not within and any(source.region(town.country, place.region) for town in towns):
            return _elsewhere(name, place.region, towns)
        towns = within or towns
    return _weighed(name, {town: named[town] for town in towns})


def is_postcode(text: str) -> bool:
    """Whether each of its words has a digit, as no town's name has."""
    return bool(re.search(r"\d", text)) and not re.search(r"[^\W\d]", _NUMBERS.sub("", text))


def unknown_country(name: str) -> Unplaced:
    near = " or ".join(map(repr, gazetteer().countries_like(name)))
    hint = f"Did you mean {near}? " * bool(near)
    return Unplaced("country", "There is no such country.", f"{hint}Write its name, or a code such as DE or USA.")


def _in_country(town: Town, text: str) -> bool:
    return town.country == gazetteer().country(text) and gazetteer().nation(text) in (None, town.region)


def _in_region(town: Town, text: str) -> bool:
    return gazetteer().region(town.country, text) == town.region


def _elsewhere(name: str, where: str, towns: list[Town]) -> Unplaced:
    remedy = "Choose one elsewhere, or give lat and lon."
    return Unplaced("town", f"No town '{name}' is known in '{where}'.", remedy, tuple(towns[:MOST_CHOICES]))


def _weighed(name: str, towns: Mapping[Town, bool]) -> dict[Town, float]:
    """The towns come largest first. A nickname is no rival to a larger town's own name."""
    weights: dict[Town, float] = {}
    owned = False
    for town, own in towns.items():
        alike = own or is_spelling(name, town)
        near = (math.hypot(town.lat - other.lat, town.lon - other.lon) < SAME_PLACE for other in weights)
        if (alike or not owned) and not any(near):
            weights[town] = max(town.people, SMALLEST) * (1 if alike else NICKNAME)
        owned |= own
    return weights


def is_spelling(text: str, town: Town) -> bool:
    """Whether a name is a spelling, a translation or the first part of the town's own, as far as letters can tell."""
    written, own = key_of(text), key_of(town.name)
    begins = own.startswith(written) or written.startswith(own)
    return begins or fuzz.ratio(written, own) >= 50 or written.isascii() != own.isascii()


def _leader(weights: Mapping[Town, float], margin: float = FAR_LARGER) -> Town | None:
    first, *rest = sorted(weights, key=weights.__getitem__, reverse=True)
    return first if not rest or weights[first] >= margin * weights[rest[0]] else None


def _vote(weights: Mapping[Town, float]) -> str | None:
    """The country that the name points to by itself, if it does."""
    largest = {town.country: town for town in sorted(weights, key=weights.__getitem__)}
    leader = _leader({town: weights[town] for town in largest.values()})
    return leader.country if leader else None


def _by_country(weights: dict[Town, float], votes: Counter[str]) -> dict[Town, float]:
    continents, total = gazetteer().continents, max(2, votes.total())

    def agreement(town: Town) -> float:
        nearby = sum(count for country, count in votes.items() if continents[country] == continents[town.country])
        return (votes[town.country] / total) ** 2 + (nearby / total) ** 2

    if len(weights) == 1:
        return weights
    return {town: weight * AGREEMENT ** agreement(town) for town, weight in weights.items()}


def _by_nearness(weights: dict[Town, float], sure: Floats, own: int | None) -> dict[Town, float]:
    """`sure` are points, among which the row's own town is at `own`.

    A town that is no farther from the others than they are from their centre is as near as any.
    """
    if len(weights) == 1 or sure.shape[1] == (own is not None):
        return weights
    others = sure if own is None else np.delete(sure, own, axis=1)
    radius = 2 * EARTH_RADIUS["km"] * np.linalg.norm(others - others.mean(axis=1, keepdims=True), axis=0).max()
    apart = _KM.all_lengths(_KM.cartesian(_points(list(weights))), others).min(axis=1).clip(max(NEIGHBOURS, radius))
    factors = np.maximum(apart.min() / apart, 1 / NEARNESS)
    return {town: weight * factor for (town, weight), factor in zip(weights.items(), factors, strict=True)}


def _points(towns: Sequence[Town]) -> Floats:
    return np.array([town.point for town in towns]).reshape(-1, 2)


def _pick(place: Written, weights: Mapping[Town, float], larger: Town | None, votes: Counter[str]) -> Found | Unplaced:
    """`larger` is the town that stood out before nearness was weighed, if one did."""
    ranked = tuple(sorted(weights, key=weights.__getitem__, reverse=True)[:MOST_CHOICES])
    unheeded = place.region and not _in_region(ranked[0], place.region)  # it may be a county that holds a namesake
    town = _leader(weights, FAR_LARGER**2 if unheeded else FAR_LARGER)
    if town is None or larger not in (None, town):
        problem = f"{len(weights)} towns have this name, and none stands out."
    elif not (problem := _objection(place, town, len(weights) > 1, votes)):
        return Found(town, ranked[1:])
    return Unplaced("town", problem, "Choose one, or give its country or region, or its lat and lon.", ranked)


def _objection(place: Written, town: Town, namesakes: bool, votes: Counter[str]) -> str:
    """Why a town that stands out may still be the wrong one."""
    name, qualifiers = _parts(place.town)
    for text in qualifiers if namesakes else ():
        if not _in_region(town, text) and not _in_country(town, text):
            return f"Several towns have this name, and '{text}' is not known as a region or a country."
    one_country = votes.total() >= 4 and max(votes.values()) >= 0.8 * votes.total()
    abroad = one_country and not (place.country or qualifiers or votes[town.country])
    if abroad and town.people < WELL_KNOWN:
        return f"It may be {town}, but no other row is in that country."
    if town.people < WELL_KNOWN and not is_spelling(name, town):
        return f"It is known only as another name of {town}."
    return ""


def _unknown(place: Written, votes: Counter[str], suggest: bool) -> Unplaced:
    source, name = gazetteer(), _parts(place.town)[0]
    country = source.country(place.country)
    abroad = [*source.towns(name)][:2]
    suggest = suggest and not abroad
    near = source.towns_like(name, [country] if country else votes) if suggest else []
    towns = (*abroad, *(near or (source.towns_like(name, ()) if suggest and not country else ())))
    where = f" in {source.nation(place.country) or source.country_names[country]}" if country else ""
    remedy = "Places of under 1,000 people are not listed: give a town nearby, or lat and lon."
    return Unplaced("town", f"No such town is known{where}.", remedy, towns)
