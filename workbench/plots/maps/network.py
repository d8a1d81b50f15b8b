"""The map of a plan, of a bare case, or of two plans."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.genes import gene_picture
from workbench.plots.maps.flat import flat_map
from workbench.plots.maps.places import has_map
from workbench.plots.maps.scene import Scene, change_scene, plan_scene, share_scene, tour_scene, with_memory

if TYPE_CHECKING:
    import folium


def network_map(
    subject: Result | Progress | Case,
    *,
    before: Result | None = None,
    tiles: bool = False,
    shares: Mapping[Place, float] | None = None,
) -> folium.Map | go.Figure:
    """A map of a plan: a folium map if the case has latitude and longitude, and otherwise a plotly figure.

    A function other than a tour has no places, so its genes are drawn instead.

    Args:
        subject: A `Result`, the `Progress` of a run under way, or a `Case` without a plan.
        before: An earlier result of the same model. The map then shows what has changed since.
        tiles: Draw OpenStreetMap behind a folium map. This needs the internet.
        shares: The `shares` of a risk study of this case. Each site is then shaded by how often it is chosen.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> figure = wb.plots.map(result)
    """
    if without_places(subject):
        return gene_picture(subject)
    scene = share_scene(subject, shares) if shares and isinstance(subject, Case) else scene_of(subject, before)
    if scene.kind != "globe":
        return flat_map(scene)
    from workbench.plots.maps.globe import globe_map

    return globe_map(scene, tiles)


def without_places(subject: Result | Progress | Case) -> bool:
    """Whether it is of a function, whose genes are drawn instead of a map."""
    case = subject.request.case if isinstance(subject, Result | Progress) else subject
    return isinstance(case, Case) and not has_map(case)


def scene_of(subject: Result | Progress | Case, before: Result | None = None, run: Progress | None = None) -> Scene:
    """The memory of `run`, or of the subject if that is a run, shows behind the plan."""
    if not isinstance(subject, Result | Progress | Case):
        raise InputError(f"A map shows a result, a progress or a case, not {type(subject).__name__}.")
    case = subject if isinstance(subject, Case) else subject.request.case
    if not case.spec.has_places:
        return tour_scene(case, None if isinstance(subject, Case) else subject.plan)
    network = None if isinstance(subject, Case) else network_of(subject)
    unmet = {} if isinstance(subject, Case) or subject.plan is None else unmet_totals(subject.plan)
    if before is None:
        run = subject if isinstance(subject, Progress) else run
        return with_memory(plan_scene(case, network, unmet), case, run.memory if run else None)
    if before.model != case.model:
        raise InputError(f"One map cannot compare a plan of {before.model} with one of {case.model}.")
    return change_scene(case, network or Network({}, ()), before.case, before.case.problem.network(before.plan), unmet)


def network_of(run: Result | Progress) -> Network | None:
    return None if run.plan is None else run.request.case.problem.network(run.plan)
