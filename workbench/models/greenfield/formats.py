"""TSPLIB's coordinate files (Reinelt 1991), read as customers with a demand of 1."""

from pathlib import Path

import numpy as np

from workbench.core.case import Generated
from workbench.core.errors import InputError
from workbench.models.benchmark_files import Format, Tsplib, kind_of, numbered


def _read_tsplib(path: Path, text: str) -> Generated:
    """The coordinates are taken as points on a plane whatever the file's EDGE_WEIGHT_TYPE, as in the literature."""
    file = Tsplib(path, text)
    if "NODE_COORD" not in file.sections:
        raise InputError(f"{path.name} has distances but no NODE_COORD_SECTION. Placing sites needs coordinates.")
    size = file.number("DIMENSION")
    x, y = file.rows("NODE_COORD", 2, None if size is None else int(size)).T
    return {"customers": numbered("C", x=x, y=y, demand=np.ones(len(x)))}, {}


FORMATS = (Format("tsplib", "greenfield", lambda path, text: kind_of(text) == "TSP", _read_tsplib),)
