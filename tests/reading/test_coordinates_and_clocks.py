"""Coordinates and times of day, as people type them."""

import pytest

import workbench as wb

DEPOTS = {"id": ["D"], "lat": [52.25], "lon": [-1.0]}


def routes(use=None, **customers):
    tables = {"depots": DEPOTS, "customers": {"id": ["A", "B", "C"], "demand": [1, 2, 3], **customers}}
    return wb.load(tables, use=use, vehicle_capacity=10, speed=50, distance_cost=1).tables["customers"]


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": ["52°30'N", "52° 7' 30\" N", "N 52°45′00″"], "lon": ["1°15'W", "0°22'30''W", "-1°37,5'"]},
        {"Latitude": ["52.5° N", "52.125°", "52.75 N"], "Longitude": ["1.25° W", "-0.375°", "1.625 W"]},
        {"lat, lon": ["52.5, -1.25", "52.125,-0.375", "(52.75; -1.625)"]},
        {"Lon/Lat": ["-1.25, 52.5", "-0.375,52.125", "-1.625, 52.75"]},
        {"Coordinates": ["52.5000, -1.2500", "52.1250, -0.3750", "52°45'00\"N 1°37'30\"W"]},
    ],
)
def test_coordinates_are_read_in_degrees_and_minutes_and_from_one_cell(columns):
    assert routes(**columns)[["lat", "lon"]].to_numpy().tolist() == [[52.5, -1.25], [52.125, -0.375], [52.75, -1.625]]


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": ["52°30'N", "52°75'N", "52°45'N"], "lon": [-1.0, -1.1, -1.2]},
        {"lat": ["52°30'N", "52°15'E", "52°45'N"], "lon": [-1.0, -1.1, -1.2]},
        {"lat, lon": ["52.5, -1.25", "near Leeds", "52.75, -1.625"]},
    ],
)
def test_a_wrong_coordinate_among_those_is_a_mistake_in_its_row(columns):
    with pytest.raises(wb.CaseError) as caught:
        routes(**columns)
    assert {item.row for item in caught.value.findings} == {3}


def test_times_without_a_colon_can_be_answered_as_times_of_day():
    places = {"lat": [52.5, 52.1, 52.7], "lon": [-1.2, -0.3, -1.6]}
    times = {"earliest": ["0800", 930, "10:15"], "latest": [1200, 1745, None], "service_time": [15, 30, 45]}
    with pytest.raises(wb.CaseError) as caught:
        routes(**places, **times)
    (question,) = caught.value.findings
    read = routes(question.choices[0].use, **places, **times)
    assert read["earliest"].tolist() == [8, 9.5, 10.25] and read["latest"].tolist()[:2] == [12, 17.75]
    assert read["service_time"].tolist() == [0.25, 0.5, 0.75]
    with pytest.raises(wb.CaseError) as caught:
        routes(question.choices[0].use, **places, **{**times, "latest": [1200, 1775, None]})
    assert [(item.kind, item.row, item.column) for item in caught.value.findings] == [("mistake", 3, "latest")]


def test_a_window_needs_no_colons():
    read = routes(lat=[52.5, 52.1, 52.7], lon=[-1.2, -0.3, -1.6], window=["0800-1200", "0930 - 1745", "13:00-14:00"])
    assert read[["earliest", "latest"]].to_numpy().tolist() == [[8, 12], [9.5, 17.75], [13, 14]]
