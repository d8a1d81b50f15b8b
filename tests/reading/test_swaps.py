"""Coordinates that are the wrong way round are asked about, and ordinary ones are not."""

import numpy as np
import pandas as pd
import pytest

from workbench.models.towns import towns
from workbench.reading.places.swaps import swapped

GERMANY = [(53.55, 9.99), (48.78, 9.18), (52.52, 13.4), (48.14, 11.58)]
POLAND = [(52.3, 21.1), (50.1, 19.9), (51.1, 17.0), (54.3, 18.7)]
EAST_COAST = [(40.7, -74.0), (42.4, -71.1), (39.9, -75.2)]


def asked(confirmed=(), **tables):
    frames = {name: pd.DataFrame(rows, columns=["lat", "lon"]).reset_index(names="id") for name, rows in tables.items()}
    return list(swapped(frames, confirmed))


def turned(rows):
    return [row[::-1] for row in rows]


@pytest.mark.parametrize("rows", [GERMANY, POLAND, EAST_COAST])
def test_a_case_that_is_swapped_throughout_is_one_question(rows):
    tables = {"plants": turned(rows[:2]), "customers": turned(rows[2:])}
    (question,) = asked(**tables)
    swap, keep = question.choices
    assert question.kind == "question"
    assert swap.use == {"plants.lat": "lon", "plants.lon": "lat", "customers.lat": "lon", "customers.lon": "lat"}
    assert not asked({name.split(".")[0] for name in keep.use}, **tables)
    assert not asked(plants=rows[:2], customers=rows[2:])


@pytest.mark.parametrize("rows", [GERMANY, POLAND])
def test_the_one_table_that_is_swapped_is_named(rows):
    (question,) = asked(plants=rows, customers=turned(rows))
    assert question.choices[0].use == {"customers.lat": "lon", "customers.lon": "lat"}


def test_one_swapped_row_is_asked_about():
    (question,) = asked(customers=[*GERMANY, *POLAND, (16.37, 48.21)])
    assert (question.kind, question.row) == ("question", 8)


@pytest.mark.parametrize(
    "rows",
    [
        [(36.39, 25.46), (37.45, 25.33), (37.1, 25.38), (36.72, 24.44)],  # the Cyclades
        [(35.9, 14.51), (36.04, 14.24), (35.5, 12.6), (36.83, 11.95)],  # Malta and the islands west of it
        [(54.18, 7.89), (53.71, 7.15), (54.9, 8.31), (53.59, 6.67)],  # Heligoland and the Frisian islands
        [(56.55, 3.21), (58.37, 1.91), (61.25, 1.85), (60.64, 3.72)],  # platforms in the North Sea
        [(-4.62, 55.45), (-4.32, 55.73), (-20.16, 57.5), (-20.88, 55.45)],  # islands of the Indian Ocean
    ],
)
def test_coasts_and_islands_raise_no_alarm(rows):
    assert not asked(plants=rows[:1], customers=rows[1:])


def test_no_country_s_towns_raise_an_alarm():
    listed, rng = towns(), np.random.default_rng(1)
    countries = np.array([region[:2] for region in listed.regions])[listed.region]
    for country in np.unique(countries):
        rows = rng.choice(listed.coordinates[countries == country], 8).round(2)
        assert not asked(plants=rows[:2], customers=rows[2:]), country
