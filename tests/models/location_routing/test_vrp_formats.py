"""VRPLIB, Solomon and Cordeau files, on small ones written for these tests. Their names say nothing."""

import pytest

import workbench as wb

NODES = "NODE_COORD_SECTION\n1 0 0\n2 3 4.4\n3 0 10\n"
REST = "DEMAND_SECTION\n1 0\n2 4\n3 4\nDEPOT_SECTION\n1\n-1\nEOF\n"
CVRP = f"NAME : a\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 5\n{NODES}{REST}"
SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         20

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE TIME

    0   0   0   0   0  99   0
    1   3   4   7   0   6   2
    2   6   8   5  10  11   3
"""
CORDEAU = "2 1 2 2\n0 9\n25 8\n1 3 4 2 7 1 2 1 2\n2 6 8 0 5 1 2 1 2\n3 0 0 0 0 0 0\n4 9 9 0 0 0 0\n"


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "p06").write_text(text)
        return wb.load(tmp_path / "p06")

    return load


def rows(case, table, *columns):
    return case.tables[table][list(columns)].fillna(-1).to_numpy().tolist()


def test_a_cvrp_file_rounds_its_legs_and_is_a_plain_case(read):
    case = read(CVRP)
    assert (wb.solve(case, evaluations=100).objective, case.problem.data.fleet) == (2 * 5 + 2 * 10, None)


@pytest.mark.parametrize(
    ("layout", "numbers", "back"),
    [
        ("FULL_MATRIX", "0 1 2\n1 0 3\n7 3 0", 7),
        ("LOWER_ROW", "1 2\n3", 2),
        ("UPPER_ROW", "1\n2 3", 2),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0", 2),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0", 2),
    ],
)
def test_an_explicit_matrix_is_read_in_each_layout(read, layout, numbers, back):
    text = CVRP.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}").replace(
        NODES, f"EDGE_WEIGHT_SECTION\n{numbers}\n"
    )
    assert read(text).problem.distance.tolist() == [[0, 3, 1], [3, 0, back], [1, 2, 0]]


def test_a_note_says_when_legs_are_rounded(read):
    assert any("rounding=none" in note for note in read(CVRP).notes)
    assert not any("rounding" in note for note in read(CVRP.replace("CVRP", "VRPTW")).notes)


def test_a_matrix_follows_the_nodes_numbers_whatever_the_order_of_other_sections(read):
    matrix = "EDGE_WEIGHT_SECTION\n0 1 100\n1 0 7\n100 7 0\n"
    text = CVRP.replace("EUC_2D", "EXPLICIT").replace(NODES, matrix).replace("1 0\n2 4\n3 4", "3 5\n2 4\n1 0")
    case = read(text.replace("NAME : a", "COMMENT : by GEOFF"))
    assert rows(case, "customers", "demand") == [[4], [5]]
    assert wb.solve(case, evaluations=100).objective == 2 * 1 + 2 * 100


def test_a_solomon_file_may_have_decimals(read):
    assert rows(read(SOLOMON.replace("3   4   7", "3.5 4   7")), "customers", "x") == [[3.5], [6]]


def test_vehicles_that_are_alike_make_one_row_in_the_order_of_first_appearance(read):
    fleet = "VEHICLES : 3\nCAPACITY_SECTION\n1 9\n2 5\n3 9\nVEHICLES_FIXED_COST_SECTION\n1 30\n2 10\n3 30\n"
    case = read(CVRP.replace("CVRP", "HFVRP").replace("CAPACITY : 5\n", fleet))
    assert rows(case, "vehicles", "id", "capacity", "fixed_cost", "count") == [["V1", 9, 30, 2], ["V2", 5, 10, 1]]


def test_a_solomon_file_keeps_its_windows_and_its_fleet(read):
    case = read(SOLOMON)
    assert rows(case, "customers", "earliest", "latest", "service_time") == [[0, 6, 2], [10, 11, 3]]
    assert (rows(case, "depots", "latest"), rows(case, "vehicles", "capacity", "count")) == ([[99]], [[20, 2]])
    assert wb.solve(case, evaluations=200).objective == 10 + 20


@pytest.mark.parametrize("text", [CORDEAU, CORDEAU[2:]])
def test_a_cordeau_file_is_known_by_its_content_with_or_without_its_type(read, text):
    assert rows(read(text), "vehicles", "depot", "count", "capacity", "max_route_time") == [
        ["D1", 1, 9, -1],
        ["D2", 1, 8, 25],
    ]


def test_a_cordeau_file_with_windows_has_them_at_the_ends_of_its_lines(read):
    lines = CORDEAU.splitlines()
    case = read("\n".join(["6 1 2 2", *lines[1:3], *(f"{line} {at} 90" for at, line in enumerate(lines[3:]))]))
    assert (rows(case, "customers", "earliest"), rows(case, "depots", "earliest", "latest")) == (
        [[0], [1]],
        [[2, 90], [3, 90]],
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (CVRP.replace("DEPOT_SECTION", "BACKHAUL_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION"), "BACKHAUL_SECTION"),
        (CVRP.replace("CAPACITY", "VEHICLES_MAX_RELOADS : 2\nCAPACITY"), "VEHICLES_MAX_RELOADS"),
        (CVRP.replace("CVRP", "OVRP"), "TYPE OVRP"),
        (CVRP.replace("EUC_2D", "GEO"), "EDGE_WEIGHT_TYPE GEO"),
        (CVRP.replace("3 4\nDEPOT", "DEPOT"), "DEMAND_SECTION has 2 lines"),
        (CVRP.replace("2 4\n", "2 4 1\n"), "DEMAND_SECTION.* 1 more"),
        (CVRP.replace("4.4", "4,4"), "'4,4'"),
        (CVRP.replace("3 4\nDEPOT", "2 4\nDEPOT"), "DEMAND_SECTION.*several"),
        (CVRP.replace("1\n-1", "8\n-1"), "DEPOT_SECTION"),
        (SOLOMON.replace("  11   3", "  1x   3"), "line 12: '1x'"),
        ("1" + CORDEAU[1:], "PVRP"),
        (CORDEAU[:-14], "ends too early"),
    ],
)
def test_what_cannot_be_modelled_or_read_is_refused_by_name(read, text, named):
    with pytest.raises(wb.InputError, match=named):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", ["cordeau/pr02.txt", "solomon/R101.txt", "uchoa/X-n101-k25.vrp", "pessoa/X115-HVRP.vrp", "vidal/PR17B.vrp"]
)
def test_the_referee_reads_public_files_as_the_product_does(reference, referee, file):
    path = reference("benchmarks", file)
    referee(path, wb.solve(wb.load(path), evaluations=40_000))
