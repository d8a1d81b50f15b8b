"""What the problems of all models with sites share: their rules, and the comparison with today."""

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

from workbench.core.case import Problem
from workbench.core.errors import PlanError
from workbench.core.plan import Evaluation, Plan
from workbench.core.run.encoding import Solution
from workbench.models.sites.one_off import existing_sites, returns
from workbench.models.sites.rules import SiteRules
from workbench.models.sites.today import Today, find_current, find_today, has_current


class _unlocked_property(cached_property[Today]):
    """In Python 3.11, all objects share one lock for a cached property.

    Finding today is a run, which asks for its own case's today, so two threads would each wait for the other's lock.
    """

    def __init__(self, function: Callable[[Any], Today]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


class SiteProblem(Problem[Solution]):
    @property
    @abstractmethod
    def site_table(self) -> str:
        """The table of the sites that serve customers."""

    @property
    @abstractmethod
    def today_effort(self) -> int:
        """The evaluations that the default algorithm gets for today's network, whose sites are all decided."""

    @property
    def sites_settle_plan(self) -> bool:
        """Whether `solution` and `plan` make the best plan of any tables of open sites, without a search."""
        return False

    @cached_property
    def rules(self) -> SiteRules:
        return SiteRules(self.case, self.site_table)

    @_unlocked_property
    def today_optimised(self) -> Today:
        """Today's sites, with each customer served at best."""
        if not (self.case.compared and existing_sites(self.case)):
            return Today()
        return find_today(self.case, self.today_effort, **self.today_settings())

    @_unlocked_property
    def today(self) -> Today:
        """The same with each customer at its `current_site`, if the case gives those."""
        if self.case.compared and has_current(self.case):
            return find_current(self.case, self.site_table, self.today_effort)
        return self.today_optimised

    def today_settings(self) -> dict[str, object]:
        """Settings that today's network needs, to be measured as this case is."""
        return {}

    def known_plan(self) -> Plan | None:
        plan = self.today_optimised.plan
        try:
            return plan if plan is not None and self.evaluate(plan) else None
        except PlanError:  # it breaks a rule that today is free of
            return None

    def compared(self, plan: Plan, worth: Evaluation) -> Evaluation:
        """Add `today` and `saving`. With several objectives they are of the first, and each other has a `today_`."""
        today, best = self.today.worth, self.today_optimised.worth
        worth = replace(worth, notes=(*worth.notes, self.today.note)) if self.today.note else worth
        if today is None:
            return worth
        running = replace(worth, objective=worth.figures.get("running_cost", worth.objective))
        if best and running.objective < best.objective and self._keeps_sites(plan):
            best = running  # the run has found a better plan for today's sites
        today = today if has_current(self.case) else best or today
        first, *others = self.case.spec.objectives or ("",)
        before, after = (each.figures.get(first, each.objective) for each in (today, worth))
        after = worth.figures.get("running_cost", after)
        saving = 0.0 if math.isclose(before, after, rel_tol=1e-9) else before - after
        figures = {"today": before, "saving": saving}
        figures |= {f"today_{name}": today.figures[name] for name in others if name in today.figures}
        if best and has_current(self.case):
            figures["today_optimised"] = best.objective if self.today.note else min(best.objective, before)
        if "investment" in worth.figures:
            figures |= returns(self.case, saving, worth.figures["investment"])
        notes = (self._why_dearer(worth, today),) if saving < 0 else ()
        return replace(worth, figures={**worth.figures, **figures}, notes=(*worth.notes, *notes))

    def _keeps_sites(self, plan: Plan) -> bool:
        """Whether the plan opens today's sites, but for some that cost nothing.

        Where a site has levels to choose from, that cannot be told.
        """
        opened = self.network(plan).sites
        for table, ids in existing_sites(self.case).items():
            frame = self.case.frames[table]
            used = {place.id for place in opened if place.table == table}
            if used - ids or self.case.numbers(table, "fixed_cost")[frame["id"].isin(ids - used)].any():
                return False
            if (frame["id"].isin(ids) & (frame.get("existing", "") == "no")).any():
                return False
        return True

    def _why_dearer(self, worth: Evaluation, today: Evaluation) -> str:
        if worth.objective <= today.objective:
            return "The plan costs more than today's network, but is nearer to the ideal."
        known = self.known_plan()
        if known is None or self.evaluate(known).objective >= worth.objective:
            return "The plan costs more than today's network, which breaks a rule that the plan must obey."
        return "Today's network obeys every rule, and costs less than this plan."
