"""The three benchmark formats, on small files written for these tests."""

import json

import pytest

import workbench as wb

PRODHON = "2\r\n1\r\n\r\n0\t0\t9 9\r\n\r\n3 4\r\n1 1\r\n\r\n10\r\n\r\n50\r\n\r\n4\r\n5.\r\n\r\n7\r\n\r\n20\r\n\r\n0\r\n"
BY_HAND = 7 + 20 + 500 + 361 + 142


def test_prodhon_with_extra_columns_and_rounding(tmp_path):
    (tmp_path / "tiny.dat").write_text(PRODHON)
    assert wb.solve(wb.load(tmp_path / "tiny.dat"), evaluations=100).objective == BY_HAND


def test_a_schneider_file_is_read_with_its_costs_and_rounding(tmp_path):
    data = {
        "customers": [{"x": 3, "y": 4, "demand": 4}, {"x": 1, "y": 1, "demand": 5}],
        "depots": [{"x": 0, "y": 0, "capacity": 50, "costs": 7}],
        "vehicle_capacity": 10,
        "vehicle_costs": 20,
    }
    (tmp_path / "tiny.json").write_text(json.dumps(data))
    assert wb.solve(wb.load(tmp_path / "tiny.json"), evaluations=100).objective == BY_HAND


def test_barreto_needs_its_twin_and_a_vehicle_capacity_and_leaves_out_the_variable_cost(tmp_path):
    path = tmp_path / "TinyCli1x1"
    path.write_text("1 3 4 5.0\n")
    with pytest.raises(wb.InputError, match="TinyDep1x1"):
        wb.load(path, vehicle_capacity=10)
    (tmp_path / "TinyDep1x1").write_text("1 0 0 50.0 7.0 0.9\n")
    with pytest.raises(wb.InputError, match="vehicle_capacity"):
        wb.load(path)
    assert wb.solve(wb.load(path, vehicle_capacity=10), evaluations=100).objective == 7 + 10


@pytest.mark.parametrize(
    ("text", "message"),
    [(PRODHON[:-12], "ends too early"), (PRODHON.replace("50", "lots"), "line 11: 'lots'")],
)
def test_a_damaged_file_is_refused_with_the_place(tmp_path, text, message):
    (tmp_path / "tiny.dat").write_bytes(text.encode())
    with pytest.raises(wb.InputError, match=message):
        wb.load(tmp_path / "tiny.dat")
