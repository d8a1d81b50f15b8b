"""Choose among the towns of one name.

1. Keep the towns of that name which lie in the row's country and region.
2. Weigh each by its population. One for which the name is only an old name or a nickname counts a tenth.
3. Let each row vote for the country of its town, if one stands out. Rows with coordinates vote too.
4. Multiply each weight by up to 30 as the other rows agree on the town's country, and again for its continent.
5. A town stands out if it weighs at least four times as much as any other. If none does, the row is a mistake.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from rapidfuzz import fuzz

from workbench.schema.places.gazetteer import gazetteer
from workbench.schema.places.matches import Town, Written
from workbench.schema.places.spelling import key_of

FAR_LARGER = 4
NICKNAME = 0.1
AGREEMENT = 30
SMALLEST = 500  # people; some towns are listed with none
SAME_PLACE = 0.08  # degrees: a namesake so near is a part of the town, or the town listed twice
MOST_CHOICES = 8
MOST_SUGGESTED = 100  # unknown towns that get suggestions
POSTCODE = "It is a postcode, and postcodes cannot be placed."
NEEDED = "Give the town's name, with its country, or give lat and lon."
_NUMBERS = re.compile(r"\S*\d\S*")


class Choice(NamedTuple):
    town: Town
    others: tuple[Town, ...]
    doubt: str


class Refusal(NamedTuple):
    column: str
    problem: str
    remedy: str
    choices: tuple[Town, ...] = ()


def choose(places: Collection[Written], points: Iterable[tuple[float, float]]) -> dict[Written, Choice | Refusal]:
    """A town for each place, or the reason why there is none. `points` are some of the case's other places."""
    source = gazetteer()
    found = {place: _candidates(place) for place in places}
    own_votes = {place: _vote(weights) for place, weights in found.items() if isinstance(weights, dict)}
    votes = Counter(filter(None, [*own_votes.values(), *(source.country_at(*point) for point in points)]))
    outcomes: dict[Written, Choice | Refusal] = {}
    suggested = 0
    for place, weights in found.items():
        if isinstance(weights, Refusal):
            outcomes[place] = weights
        elif weights:
            outcomes[place] = _pick(place, weights, votes - Counter(filter(None, [own_votes[place]])))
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


def _candidates(place: Written) -> dict[Town, float] | Refusal:
    """The towns that the row may mean, with their weights."""
    source = gazetteer()
    if not re.search(r"[^\W\d]", _NUMBERS.sub("", place.town)) and re.search(r"\d", place.town):
        return Refusal("town", POSTCODE, NEEDED)
    country = source.country(place.country) if place.country else None
    if place.country and not country:
        near = " or ".join(map(repr, source.countries_like(place.country)))
        hint = f"Did you mean {near}? " * bool(near)
        return Refusal("country", "There is no such country.", f"{hint}Write its name, or a code such as DE or USA.")
    name, qualifiers = _parts(place.town)
    named = source.towns(name)
    towns = [town for town in named if country in (None, town.country)]
    for text in qualifiers:
        pool = named if source.country(text) and not any(_in_region(town, text) for town in towns) else towns
        within = [town for town in pool if town.country == source.country(text) or _in_region(town, text)]
        if towns and not within and (source.country(text) or source.region(towns[0].country, text)):
            return _elsewhere("town", name, text, towns)
        towns = within or towns
    if towns and place.region:  # many a region column holds the firm's own sales regions, and then says nothing
        within = [town for town in towns if _in_region(town, place.region)]
        if not within and source.region(towns[0].country, place.region):
            return _elsewhere("region", name, place.region, towns)
        towns = within or towns
    return _weighed(name, {town: named[town] for town in towns})


def _in_region(town: Town, text: str) -> bool:
    return gazetteer().region(town.country, text) == town.region


def _elsewhere(column: str, name: str, where: str, towns: list[Town]) -> Refusal:
    choices = tuple(towns[:MOST_CHOICES])
    return Refusal(
        column, f"No town '{name}' is known in '{where}'.", f"{_offer(choices)} Or give lat and lon.", choices
    )


def _weighed(name: str, towns: Mapping[Town, bool]) -> dict[Town, float]:
    """The towns come largest first. A nickname is no rival to a larger town's own name."""
    weights: dict[Town, float] = {}
    owned = False
    for town, own in towns.items():
        alike = own or _alike(name, town)
        near = (math.hypot(town.lat - other.lat, town.lon - other.lon) < SAME_PLACE for other in weights)
        if (alike or not owned) and not any(near):
            weights[town] = max(town.people, SMALLEST) * (1 if alike else NICKNAME)
        owned |= own
    return weights


def _alike(name: str, town: Town) -> bool:
    """Whether a name is a spelling, a translation or the first part of the town's own, as far as letters can tell."""
    written, own = key_of(name), key_of(town.name)
    return own.startswith(written) or fuzz.ratio(written, own) >= 50 or written.isascii() != own.isascii()


def _leader(weights: Mapping[Town, float]) -> Town | None:
    first, *rest = sorted(weights, key=weights.__getitem__, reverse=True)
    return first if not rest or weights[first] >= FAR_LARGER * weights[rest[0]] else None


def _vote(weights: Mapping[Town, float]) -> str | None:
    """The country that the name points to by itself, if it does."""
    largest = {town.country: town for town in sorted(weights, key=weights.__getitem__)}
    leader = _leader({town: weights[town] for town in largest.values()}) if weights else None
    return leader.country if leader else None


def _pick(place: Written, weights: Mapping[Town, float], votes: Counter[str]) -> Choice | Refusal:
    continents, total = gazetteer().continents, max(2, votes.total())

    def agreement(town: Town) -> float:
        nearby = sum(count for country, count in votes.items() if continents[country] == continents[town.country])
        return (votes[town.country] / total) ** 2 + (nearby / total) ** 2

    if len(weights) > 1:
        weights = {town: weight * AGREEMENT ** agreement(town) for town, weight in weights.items()}
    ranked = tuple(sorted(weights, key=weights.__getitem__, reverse=True)[:MOST_CHOICES])
    if (town := _leader(weights)) is None:
        more = f" There are {len(weights) - len(ranked)} more." * (len(weights) > len(ranked))
        remedy = f"{_offer(ranked)}{more} Give its country or region, or its lat and lon."
        return Refusal("town", "Several towns have this name, and none stands out.", remedy, ranked)
    return Choice(town, ranked[1:], _doubt(place, town, votes))


def _doubt(place: Written, town: Town, votes: Counter[str]) -> str:
    name, qualifiers = _parts(place.town)
    for text in qualifiers:
        if not _in_region(town, text) and gazetteer().country(text) != town.country:
            return f"though '{text}' is not known as its region or country"
    one_country = votes.total() >= 4 and max(votes.values()) >= 0.8 * votes.total()
    if one_country and not (place.country or qualifiers or votes[town.country]):
        return "though no other row is in that country"
    return "" if _alike(name, town) else "for which it is another name"


def _unknown(place: Written, votes: Counter[str], suggest: bool) -> Refusal:
    source, name = gazetteer(), _parts(place.town)[0]
    country = source.country(place.country)
    abroad = [*source.towns(name)][:2]
    suggest = suggest and not abroad
    near = source.towns_like(name, [country] if country else votes) if suggest else []
    choices = (*abroad, *(near or (source.towns_like(name, ()) if suggest and not country else ())))
    where = f" in {source.country_names[country]}" if country else ""
    hint = f"Did you mean {' or '.join(repr(str(town)) for town in choices)}? " * bool(choices)
    remedy = f"{hint}Places of under 1,000 people are not listed: give a town nearby, or lat and lon."
    return Refusal("town", f"No such town is known{where}.", remedy, choices)


def _offer(towns: Iterable[Town]) -> str:
    return f"The choices are: {'; '.join(town.described for town in towns)}."
