"""What differs between two plans, whatever the model."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import place_tables
from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.result import Result


def suppliers(network: Network) -> dict[Place, list[str]]:
    """The ids of the sites that serve each place."""
    return {place: [site.id for site in sites] for place, sites in _sources(network).items()}


def _sources(network: Network) -> dict[Place, list[Place]]:
    sources: dict[Place, set[Place]] = defaultdict(set)
    for (source, *stops), *_ in network.links:
        for stop in stops:
            if stop != source:
                sources[stop].add(source)
    return {place: sorted(sites, key=lambda site: site.id) for place, sites in sources.items()}


def changes(before: Result, after: Result, named: bool = False) -> pd.DataFrame:
    """Sites that opened or closed, places that moved to other sites, and customers whose demand has become unmet.

    With `named`, places are called by their names, and the column `id` is `name`.
    """
    old, new = (result.case.problem.network(result.plan) for result in (before, after))
    names = place_names(before.case, old) | place_names(after.case, new) if named else {}

    def called(places: Iterable[Place]) -> str:
        return ", ".join(names.get(place, place.id) for place in places)

    served, serves, was_unmet = _sources(old), _sources(new), unmet_totals(before.plan)
    idle = {site for site, usage in new.sites.items() if not usage.capacity and old.sites.get(site, usage).capacity}
    kinds = {
        "opened": [site for site in new.sites if site not in old.sites],
        "closed": [site for site in old.sites if site not in new.sites or site in idle],  # as in an outage
        "moved": [place for place in serves if place not in new.sites and served.get(place) != serves[place]],
        "unmet": [Place("customers", key) for key in unmet_totals(after.plan) if key not in was_unmet],
    }
    rows = []
    for kind, places in kinds.items():
        for place in places:
            start, end = (
                served.get(place, ()) if kind in ("moved", "unmet") else (),
                serves[place] if kind == "moved" else (),
            )
            rows.append((kind, place.table, called([place]), called(start), called(end)))
    return pd.DataFrame(rows, columns=["change", "table", "name" if named else "id", "from", "to"])


def place_names(case: Case, network: Network | None = None) -> dict[Place, str]:
    """What to call each place of a case, and each site that a plan has added to it."""
    ids = {table: case.ids(table) for table in place_tables(case)}
    names = {
        Place(table, id): name
        for table in ids
        for id, name in zip(ids[table], case.names(table, ids[table]), strict=True)
    }
    return names | {place: row["name"] for place, row in (network.added.items() if network else ())}
