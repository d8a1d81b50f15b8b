"""Why the rules on sites leave a case without a plan: the rule to relax, and by how much."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, padded
from workbench.core.errors import amount
from workbench.models.sites.rules import SiteRules

MOST_NAMED = 5
MOST_PAIRS, MOST_NODES = 50_000, 200  # of a covering problem that HiGHS is given


class Cover(NamedTuple):
    sites: Flags  # a small set that reaches everyone, the forced sites included
    fewest: int  # no such set is smaller


def site_infeasibilities(
    rules: SiteRules, demand: Floats, capacity: Floats, lanes: Flags | None = None, needy: Flags | None = None
) -> Iterator[str]:
    """What the number of sites and their reach rule out. The model explains what is impossible without them.

    Args:
        rules: The case's rules.
        demand: What each customer needs from these sites.
        capacity: The most that each site can send.
        lanes: Which site could serve which customer, were it in reach. Every one, if not given.
        needy: The customers that need one of these sites unless they have an `unmet_cost`. All, if not given.
    """
    if not (rules.counted or rules.limited):
        return
    lanes = ~rules.closed[:, None] & (np.ones(rules.distances.shape, bool) if lanes is None else lanes)
    needy = np.isinf(rules.unmet_cost) & lanes.any(axis=0) & (True if needy is None else needy)
    allowed = lanes & rules.reach
    stranded, tied = needy & ~allowed.any(axis=0), rules.required.notna().to_numpy()
    for customer in np.flatnonzero(stranded & tied).tolist():
        (name,) = rules.case.names("customers", [rules.customers[customer]])
        yield (
            f"Customer '{name}' has the required_site '{rules.required.iloc[customer]}', which is closed, too far or "
            f"without a lane to it. Clear the required_site{_or_unmet(rules)}."
        )
    if (stranded & ~tied).any():
        yield _out_of_reach(rules, lanes, stranded & ~tied)
    if rules.most < (~rules.closed).sum():
        total = float(demand[needy].sum())
        needed, reason = _too_small(rules, total, capacity)
        yield from list(_too_few(rules, allowed[:, needy & ~stranded], total, capacity, needed)) or reason


def _out_of_reach(rules: SiteRules, lanes: Flags, stranded: Flags) -> str:
    customers = np.flatnonzero(stranded)
    distance = np.where(lanes[:, customers], rules.distances.matrix[:, customers], np.inf)
    nearest, away = distance.argmin(axis=0), distance.min(axis=0)
    names, sites = rules.case.names("customers", rules.customers), rules.case.names(rules.table, rules.sites)
    unit = f" {rules.distances.unit}".rstrip()
    listed = [
        f"'{names[customers[at]]}' is {_rounded_up(away[at])}{unit} from its nearest, '{sites[nearest[at]]}'"
        if away[at] < np.inf
        else f"'{names[customers[at]]}' has no row in distances to any"
        for at in np.argsort(-away, kind="stable")[:MOST_NAMED]
    ]
    more = f"; and {len(customers) - MOST_NAMED:,} more" if len(customers) > MOST_NAMED else ""
    own = rules.case.frames["customers"].filter(["max_distance"])[stranded].notna().any(axis=None)
    widen = f"Raise {'their own ' * bool(own)}max_distance to {_rounded_up(away.max())}"
    remedy = widen if away.max() < np.inf else "Add the missing distances"
    who = "1 customer has" if len(customers) == 1 else f"{len(customers):,} customers have"
    return f"{who} no site within max_distance: {'; '.join(listed)}{more}. {remedy}{_or_unmet(rules)}."


def _too_small(rules: SiteRules, demand: float, capacity: Floats) -> tuple[int, list[str]]:
    """The number of sites that the demand takes, and the reason, if that is more than may open."""
    free = np.sort(capacity[~rules.forced & ~rules.closed])[::-1]
    held = np.cumsum([capacity[rules.forced].sum(), *free])
    forced = int(rules.forced.sum())
    if padded(most := held[rules.most - forced]) < demand <= padded(held[-1]):
        needed = forced + int(np.argmax(demand <= padded(held)))
        hold = "1 site holds" if rules.most == 1 else f"{rules.most} sites hold"
        return needed, [f"{hold} {amount(most)} of {amount(demand)}: allow {needed}{_or_unmet(rules)}."]
    return rules.most, []


def _too_few(rules: SiteRules, allowed: Flags, demand: float, capacity: Floats, enough: int) -> Iterator[str]:
    """The reason, if it takes more than `enough` sites to reach everyone and to hold the demand."""
    cover = small_cover(allowed, rules.forced, enough, np.where(rules.closed, 0.0, capacity), demand)
    if cover.fewest > enough:
        found = int(cover.sites.sum())
        takes = f"{found}" if found == cover.fewest else f"from {cover.fewest} to {found}"
        way, widen = rules.within or " by its lanes", ", or ".join(rules.widenings) or "add lanes"
        reason = f"Serving every customer{way} takes {takes} of the {rules.table}, but only {rules.most} may open"
        yield f"{reason}: allow {found}, or {widen}{_or_unmet(rules)}."


def small_cover(
    allowed: Flags, forced: Flags, enough: int, capacity: Floats | None = None, demand: float = 0.0
) -> Cover:
    """Sites that reach every column of `allowed` and hold the demand.

    They are chosen by the greedy rule or, if that takes more than `enough`, by HiGHS.
    """
    left = allowed[:, ~allowed[forced].any(axis=0)]
    shares = np.zeros(len(forced)) if capacity is None or demand <= 0 else np.minimum(padded(capacity) / demand, 1.0)
    wanted = float(shares.sum() >= 1)  # a demand that all sites together cannot hold is left aside
    sites, waiting, reached = forced.copy(), np.ones(left.shape[1], bool), left.sum(axis=1)
    while reached.any():
        sites[site := (reached + shares / 2).argmax()] = True
        reached -= left[:, waiting & left[site]].sum(axis=1)
        waiting &= ~left[site]
    while shares[sites].sum() < wanted and not sites.all():
        sites[np.where(sites, -1.0, shares).argmax()] = True
    if sites.sum() <= enough:
        return Cover(sites, int(forced.sum()))
    return _least_cover(np.unique(left, axis=1), forced, sites, wanted * shares)


def _least_cover(allowed: Flags, forced: Flags, greedy: Flags, shares: Floats) -> Cover:
    hardest = np.argsort(allowed.sum(axis=0), kind="stable")
    kept = hardest[np.cumsum(allowed.sum(axis=0)[hardest]) <= MOST_PAIRS]  # fewer customers still give a bound
    program = Program()
    chosen = program.variables(np.ones(len(forced)), lower=forced, integer=True)
    site, customer = np.nonzero(allowed[:, kept])
    program.add(program.constraints(len(kept), lower=1.0)[customer], chosen[site])
    program.add(program.constraints(1, lower=float(shares.any())), chosen, shares)
    solver = program.highs(mip_max_nodes=MOST_NODES)
    solver.run()
    sites = greedy if (values := solver.values()) is None else values > 0.5
    bound = 0.0 if values is None else max(solver.getInfo().mip_dual_bound, 0.0)
    better = allowed[sites].any(axis=0).all() and sites.sum() < greedy.sum()
    return Cover(sites if better else greedy, math.ceil(bound - 1e-6))


def _or_unmet(rules: SiteRules) -> str:
    return ", or set unmet_cost" if "unmet_cost" in rules.case.settings else ""


def _rounded_up(distance: float) -> str:
    """To four digits, and never less, so that it will do as a limit."""
    step = 10.0 ** (math.floor(math.log10(distance)) - 3)
    return amount(math.ceil(distance / step - 1e-8) * step)
