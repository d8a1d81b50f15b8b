"""A chart as an SVG, PDF or PNG file. Kaleido draws it in the user's Chrome, which is kept off the network."""

from collections.abc import MutableMapping, Sequence

import kaleido
import plotly.graph_objects as go
from choreographer.browsers import Chromium
from kaleido.errors import BrowserClosedError, BrowserFailedError, ChromeNotFoundError, JavascriptError, KaleidoError

from workbench.core.errors import InputError
from workbench.plots.charts import USUAL_HEIGHT

SUFFIXES = (".svg", ".pdf", ".png")
PAPER, INK = "white", "#20252C"
SHORT_PATH = 55  # Chrome adds 45 characters, and a socket takes 103 on macOS


class _Offline(Chromium):
    """Left to itself, Chrome calls its maker's servers as it starts, and fetches whatever a figure links to."""

    def get_cli(self) -> Sequence[str]:
        flags = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
        return [*super().get_cli(), *flags]

    def get_env(self) -> MutableMapping[str, str]:
        """Chrome makes a socket in TMPDIR, and will not start if that path is too long for one."""
        return {key: value for key, value in super().get_env().items() if key != "TMPDIR" or len(value) <= SHORT_PATH}


def chart_bytes(chart: go.Figure, suffix: str) -> bytes:
    """Dark on white, unless the chart has colours of its own. A PNG has three dots to a pixel, for print."""
    figure = chart.to_dict()
    layout = figure["layout"]
    layout.setdefault("paper_bgcolor", PAPER)
    layout.setdefault("font", {}).setdefault("color", INK)
    size = {"height": layout.get("height", USUAL_HEIGHT + 60), "scale": 3 if suffix == ".png" else 1}
    browser = {"mathjax": False, "browser_cls": _Offline}  # Kaleido would fetch MathJax
    try:
        return kaleido.calc_fig_sync(figure, {"format": suffix[1:], **size}, kopts=browser)
    except (ChromeNotFoundError, BrowserFailedError, BrowserClosedError) as error:
        raise InputError(
            "Saving a chart needs Chrome or Chromium, and none would start. Install one, run `plotly_get_chrome`, "
            "or give its path in the variable BROWSER_PATH."
        ) from error
    except (KaleidoError, JavascriptError, TimeoutError) as error:
        raise InputError(f"Chrome could not draw this chart without internet ({error}).") from error
