"""Location-routing: how full each vehicle is."""

from workbench.core.result import Result
from workbench.plots.layers import Exhibit, Panel
from workbench.plots.style import COLOURS, figure, plain


def vehicle_loads(result: Result) -> list[Exhibit]:
    chart = figure("Load of each vehicle")
    for index, (depot, routes) in enumerate(result.plan["routes"].groupby("depot", sort=False)):
        chart.add_bar(
            x=routes["route"],
            y=routes["utilisation"],
            name=plain(str(depot)),
            marker_color=COLOURS[index % len(COLOURS)],
            hovertemplate="Route %{x}: %{y:.0%} full",
        )
    chart.update_layout(xaxis_title="Route", legend_title="Depot", showlegend=True)
    chart.update_yaxes(title="Share of vehicle capacity", tickformat=".0%", range=[0, 1.02])
    return [chart]


PANELS = (Panel("Vehicles", vehicle_loads),)
