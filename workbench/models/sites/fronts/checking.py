"""The part of the re-check that concerns CO2 and the second figure. It uses none of the solvers' prices."""

from collections.abc import Mapping, Sequence

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.plan import Evaluation
from workbench.models.sites.checking import RuleCheck
from workbench.models.sites.fronts.tables import gives_co2, in_hours


class FigureCheck:
    """The figures of one case, whose customers are served from the sites in `table`."""

    def __init__(self, case: Case, table: str) -> None:
        self.settings, self.gives_co2 = case.settings, gives_co2(case)
        timed = None if "distance_co2" in case.settings else in_hours(case)  # a route has no direct time
        self._hours = RuleCheck(timed, table) if timed else None

    def mean_time(self, deliveries: Sequence[tuple[str, str, str]], quantity: Floats) -> dict[str, float]:
        """Each delivery is the table of its site, that site and its customer. Empty unless every time is known."""
        if self._hours is None or not quantity.any():
            return {}
        tables, sites, customers = np.array(deliveries, object).T
        hours = np.zeros(len(deliveries))
        for table in set(tables):
            own = tables == table
            hours[own] = self._hours.distances(sites[own], customers[own], (table, "customers"))
        return {"mean_time": float(np.average(hours, weights=quantity))} if np.isfinite(hours).all() else {}

    def worth(self, breakdown: Mapping[str, float], figures: Mapping[str, float], co2: float) -> Evaluation:
        """A plan's worth, with its CO2 and the charge for that. With a front it has both objectives as figures."""
        breakdown, figures = dict(breakdown), dict(figures)
        if self.gives_co2:
            figures["co2"] = co2
            breakdown |= {"carbon": price * co2} if (price := self.settings["carbon_price"]) else {}
        cost = sum(breakdown.values())
        if versus := self.settings["versus"]:
            figures = {"cost": cost, versus: 0.0} | figures  # 0 if nobody is served
        return Evaluation(cost, breakdown, figures)
