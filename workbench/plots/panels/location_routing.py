"""Location-routing: how full each vehicle is."""

from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.panels import Block, Panel
from workbench.plots.style import figure, plain


def vehicle_loads(result: Result) -> list[Block]:
    chart = figure("Load of each vehicle")
    places = atlas(result.case)
    colours = site_colours(places, result.case.problem.network(result.plan))
    for depot, routes in result.plan["routes"].groupby("depot", sort=False):
        place = Place("depots", str(depot))
        chart.add_bar(
            x=routes["route"],
            y=routes["utilisation"],
            name=plain(places.entries[place].name),
            marker_color=colours[place],
            hovertemplate="Route %{x}: %{y:.0%} full",
        )
    chart.update_layout(xaxis_title="Route", legend_title="Depot", showlegend=True)
    chart.update_yaxes(title="Share of vehicle capacity", tickformat=".0%", range=[0, 1.02])
    return [chart]


PANELS = (Panel("Vehicles", vehicle_loads),)
