"""A network-design case as arrays."""

from functools import cached_property

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.case import Case, Problem
from workbench.core.distances import lane_costs
from workbench.core.plan import Place
from workbench.models.network_design.scaling import scale_to_integers
from workbench.models.network_design.sites import read_sites


class NetworkData(Problem[Ints]):
    """The part of the problem that the evaluation and the infeasibility checks read."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.has_plants = "plants" in case.frames
        self.sites = read_sites(case)
        self.positions = {place: site for site, place in enumerate(self.sites.places)}
        self.customers = tuple(Place("customers", key) for key in case.ids("customers"))
        self.demand = case.numbers("customers", "demand")
        self.outbound = lane_costs(case, "outbound")
        self.inbound = lane_costs(case, "inbound") if self.has_plants else np.zeros((1, len(self.outbound)))
        self.net = scale_to_integers(self.sites, self.demand, self.inbound, self.outbound)

    @cached_property
    def names(self) -> dict[Place, str]:
        """The names of those places that have one."""
        named = {table: frame for table, frame in self.case.frames.items() if "name" in frame}
        return {
            Place(table, key): name
            for table, frame in named.items()
            for key, name in frame.groupby("id")["name"].first().dropna().items()
        }
