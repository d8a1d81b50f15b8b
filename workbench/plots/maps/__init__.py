"""The map of a plan, of a bare case, or of two plans."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.genes import Subject, case_of, gene_picture
from workbench.plots.maps.flat import flat_map
from workbench.plots.maps.places import has_map
from workbench.plots.maps.scene import Scene, scene_of, share_scene

if TYPE_CHECKING:
    import folium


def network_map(
    subject: Result | Progress | Case,
    *,
    before: Result | None = None,
    tiles: bool = False,
    shares: Mapping[Place, float] | None = None,
) -> "folium.Map | go.Figure":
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
    if not has_map(case_of(subject)):
        return gene_picture(subject)
    scene = share_scene(case_of(subject), shares) if shares else scene_of(subject, before)
    if scene.kind != "globe":
        return flat_map(scene)
    from workbench.plots.maps.globe import globe_map

    return globe_map(scene.box, scene, tiles)


class Picture(NamedTuple):
    """A map as a browser takes it, to be redrawn in place."""

    globe: bool
    box: Sequence[float]  # the same for all plans of a case
    content: str  # the JSON of a scene on the globe, or else of a plotly figure


def picture(subject: Subject | Scene, before: Result | None = None, run: Progress | None = None) -> Picture:
    """What `network_map` shows, with the memory of `run`."""
    if not isinstance(subject, Scene) and not has_map(case_of(subject)):
        return Picture(False, (), gene_picture(run or subject).to_json())
    scene = subject if isinstance(subject, Scene) else scene_of(subject, before, run)
    globe = scene.kind == "globe"
    return Picture(globe, scene.box, scene.to_json() if globe else flat_map(scene).to_json())
