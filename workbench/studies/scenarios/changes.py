"""What differs between two plans, whatever the model."""

from collections import defaultdict

import pandas as pd

from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.result import Result


def suppliers(network: Network) -> dict[Place, list[str]]:
    """The ids of the sites that serve each place."""
    sources: dict[Place, set[str]] = defaultdict(set)
    for (source, *stops), *_ in network.links:
        for stop in stops:
            if stop != source:
                sources[stop].add(source.id)
    return {place: sorted(ids) for place, ids in sources.items()}


def changes(before: Result, after: Result) -> pd.DataFrame:
    """Sites that opened or closed, places that moved to other sites, and customers whose demand has become unmet."""
    old, new = (result.case.problem.network(result.plan) for result in (before, after))
    rows = [("opened", *site, "", "") for site in new.sites if site not in old.sites]
    rows += [("closed", *site, "", "") for site in old.sites if site not in new.sites]
    served = suppliers(old)
    for place, sources in suppliers(new).items():
        if place not in new.sites and served.get(place) != sources:
            rows.append(("moved", *place, ", ".join(served.get(place, ())), ", ".join(sources)))
    was_unmet = unmet_totals(before.plan)
    for place in (Place("customers", key) for key in unmet_totals(after.plan) if key not in was_unmet):
        rows.append(("unmet", *place, ", ".join(served.get(place, ())), ""))
    return pd.DataFrame(rows, columns=["change", "table", "id", "from", "to"])
