"""The OR-Library and two-stage readers."""

import pytest

import workbench as wb

ORLIB = " 2 3 \r\n 10 7500. \r\n 20 0. \r\n 4 \r\n 8. 12. \r\n 0 \r\n 0. 0. \r\n 5 \r\n 5. 2.5\r\n"
HOLMBERG = "2 4\n10 7500\n20 0\n4 1 5 1\n8 1 5 1\n12 1 2.5 1\n"
TWO_STAGE = "1 2 2\n3\n4\n\n10 100\n1 2\n5 20\n6 30\n3 4\n5 6\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(name, text, **options):
        (tmp_path / name).write_text(text)
        return wb.load(tmp_path / name, **options)

    return write_and_load


def test_orlib_costs_become_unit_costs(load):
    tables = load("any.txt", ORLIB).tables
    assert tables["warehouses"].values.tolist() == [["W1", 10, 7500], ["W2", 20, 0]]
    assert tables["outbound"]["unit_cost"].tolist() == [2, 0, 1, 3, 0, 0.5]


def test_the_layout_tells_orlib_from_holmberg_and_else_the_name_or_the_format(load):
    assert load("p1", ORLIB).model == "network-design"
    assert load("any.txt", HOLMBERG).model == "inventory-location"
    one_line, one_column = " ".join(ORLIB.split()), "\n".join(ORLIB.split())
    assert load("cap1.txt", one_line).model == load("cap1.txt", one_column).model == "network-design"
    assert load("other", one_line, format="orlib").problem.demand.tolist() == [4, 0, 5]


def test_the_user_supplies_a_capacity_that_the_file_leaves_open(load):
    text = ORLIB.replace(" 10 ", " capacity ").replace(" 20 ", " capacity ")
    with pytest.raises(wb.InputError, match=r"capacity, value .left to you"):
        load("capa.txt", text)
    assert load("capa.txt", text, capacity=6).problem.sites.capacity[1:, 1].tolist() == [6, 6]


def test_a_two_stage_file_is_read_with_both_tiers(load):
    case = load("any.txt", TWO_STAGE)
    assert case.problem.inbound.tolist() == [[1, 2]] and case.problem.outbound.tolist() == [[3, 4], [5, 6]]
    assert wb.solve(case, evaluations=50).objective == 100 + 20 + 30 + (5 + 2 * 2) + (3 * 3 + 4 * 4 + 2 * 2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("cap1.txt", ORLIB[:-10], "ends too early"), ("PSC1.txt", TWO_STAGE.replace("30", "x"), "line 8: 'x'")],
)
def test_a_damaged_file_is_refused_with_the_place(load, name, text, message):
    with pytest.raises(wb.InputError, match=message):
        load(name, text)
