"""Rebuild the maps' backdrop from Natural Earth's 1:50m countries (public domain), as world-atlas packages them.

npm pack world-atlas@2 && tar xzf world-atlas-*.tgz
python scripts/make_outlines.py package/countries-50m.json
"""

import json
import sys
from pathlib import Path

import numpy as np

from workbench.plots.maps.globe import OUTLINES, STEPS_PER_DEGREE


def outer_rings(topology: dict) -> list[np.ndarray]:
    """Each polygon's outline in degrees. Antarctica is left out: it closes over the pole, which no flat map does."""
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = []
    for country in topology["objects"]["countries"]["geometries"]:
        if country["properties"]["name"] != "Antarctica":
            for outer, *_ in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
                ring = np.concatenate([arcs[arc][1:] if arc >= 0 else arcs[~arc][-2::-1] for arc in outer])
                rings.append(np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]))
    return rings


if __name__ == "__main__":
    rings = outer_rings(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
    points = np.rint(np.concatenate(rings) * STEPS_PER_DEGREE).astype(np.int32)
    np.savez_compressed(OUTLINES, steps=np.diff(points.T, prepend=0), sizes=[len(ring) for ring in rings])
