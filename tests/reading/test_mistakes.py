"""Every mistake is reported at once, with its place and a remedy; and limits hold."""

import io
import zipfile

import pandas as pd
import pytest

import workbench as wb
from workbench.core import limits


def test_all_mistakes_come_at_once(folder, mistakes):
    path = folder(
        warehouses=(",open", ",opne"),
        customers="Customers\nid,lat,lon,demand,variance\nA,48,7,lots,1\nB,48,7,-3,1\n\nA,101.7,3.1,1e999,1\nC,48,7,2,\n",
        outbound="warehouse,customer,unit_cost\nW1,A,1\nW1,b,1\nW1,A,2\n",
        settings=("service_level,0.975", "service_level,95\nhorizn,2"),
    )
    found = {(item.table, item.row, item.column, item.value): str(item) for item in mistakes(path)}
    expected = {
        ("warehouses", 2, "status", "opne"): "'open'",
        ("customers", 3, "demand", "lots"): "not a number",
        ("customers", 4, "demand", "-3"): "negative",
        ("customers", 6, "id", "A"): "row 3",
        ("customers", 6, "lat", "101.7"): "swapped",
        ("customers", 6, "demand", "inf"): "not finite",
        ("customers", 7, "variance", None): "std_dev",
        ("outbound", 3, "customer", "b"): "'B'",
        ("outbound", 4, "warehouse", "W1 to A"): "repeated",
        ("settings", 3, "service_level", "95"): "95% or 0.95",
        ("settings", None, "horizn", None): "--use settings.horizn=horizon",
    }
    assert found.keys() == expected.keys()
    assert [place for place, words in expected.items() if words not in found[place]] == []


TWO_CURRENCIES = ("1200,340.5\n01,Crème,48.86,2.35,85.5", "$1200,340.5\n01,Crème,48.86,2.35,€85")


@pytest.mark.parametrize(
    ("changes", "place", "named"),
    [
        ({"customers": None}, ("customers", None, None), "missing"),
        ({"customers": "id,lat,lon,demand,variance\n"}, ("customers", None, None), "rows"),
        ({"customers": ("0,0\n", "0,0\nTotal,,,,1635.5,\n")}, ("customers", 7, "id"), "totals"),
        ({"customers": ("0,0\n", "0,0\n,,,,1635.5,\n")}, ("customers", 7, "id"), "totals"),
        ({"customers": ("85.5", "85,5")}, ("customers", 3, None), "7 cells"),
        ({"customers": ("85.5", "85%")}, ("customers", 3, "demand"), "percentages"),
        ({"customers": TWO_CURRENCIES}, ("customers", None, "demand"), "currencies"),
        ({"outbound": "warehouse,customer,unit_cost\nW1,7,1\n"}, ("outbound", 2, "customer"), "'007'"),
        ({"outbound": "warehouse,customer,unit_cost\nW1,W2,1\n"}, ("outbound", 2, "customer"), "warehouses"),
        ({"settings": ("0.975", "0.975\ndecimel,comma")}, ("settings", 4, "name"), "'decimal'"),
        ({"settings": ("0.975", "0.975\nService level,0.9")}, ("settings", 4, "name"), "row 3"),
    ],
)
def test_one_mistake_is_one_finding(folder, mistakes, changes, place, named):
    (found,) = mistakes(folder(**changes))
    assert (found.table, found.row, found.column) == place
    assert named in str(found)
    assert found.remedy


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"warehouses": ("capacity", "_capacity")}, "capacity is unlimited"),
        ({"warehouses": ("name", "Manager")}, "not used: 'Manager'"),
        ({"staff": "person,shift\nA,late\n"}, "'staff' is no table"),
    ],
)
def test_what_is_harmless_is_noted(folder, changes, words):
    assert any(words in note for note in wb.load(folder(**changes)).notes)


def test_a_customer_may_be_called_total(folder):
    assert "Total" in wb.load(folder(customers=("NA,Gent", "Total,Total"))).ids("customers")


def test_an_open_quotation_mark_does_not_swallow_rows(folder):
    with pytest.raises(wb.InputError, match=r"Row 3 of customers.*quotation"):
        wb.load(folder(customers=("Crème", '"Crème')))


def test_a_required_setting_is_asked_for(mistakes):
    (found,) = mistakes(wb.generate("location-routing").tables)
    assert found.column == "vehicle_capacity" and "--" not in found.remedy


def test_an_edit_is_checked_against_the_other_tables(folder):
    case = wb.load(folder(outbound="warehouse,customer,unit_cost\nW1,NA,1\n"))
    assert case.edit(service_level="90%").settings["service_level"] == 0.9
    with pytest.raises(wb.CaseError) as refusal:
        case.edit({"customers": case.tables["customers"].head(2)})
    (found,) = refusal.value.findings
    assert (found.kind, found.table, found.column, found.value) == ("mistake", "outbound", "customer", "NA")
    with pytest.raises(wb.CaseError, match="'customers'"):
        case.edit({"custmers": case.tables["customers"]})


def test_a_flood_of_mistakes_is_counted(clean):
    customers = pd.DataFrame({"id": range(250), "lat": 48, "lon": 7, "demand": -1, "variance": 0})
    with pytest.raises(wb.CaseError, match="150 more cells"):
        clean.edit({"customers": customers})


def test_the_limits_lie_above_real_cases_and_hold(clean):
    def sized(customers, sites):
        places = {"lat": 48, "lon": 7, "demand": 1, "variance": 0}
        warehouses = clean.frames["warehouses"].iloc[[1] * sites].assign(id=range(sites))
        return clean.edit({"customers": pd.DataFrame({"id": range(customers), **places}), "warehouses": warehouses})

    assert len(sized(5000, 200).ids("customers")) == 5000
    with pytest.raises(wb.CaseError, match=r"1,001 .* 1,000.*\n.*10,001 .* 10,000"):
        sized(limits.PLACES + 1, limits.SITES + 1)


def test_large_files_are_refused_unread(folder, tmp_path, monkeypatch):
    path = folder()
    with (path / "outbound.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(wb.InputError, match="200 MB"):
        wb.load(path)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("customers.csv", "0" * 2 * 10**6)
    for name in ("case.zip", "case.xlsx"):
        (tmp_path / name).write_bytes(packed.getvalue())
        with pytest.raises(wb.InputError, match=rf"Unpacked, '{name}' is 2\.0 MB"):
            wb.load(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("case.xlsx", b"PK\3\4 cut short", "damaged"),
        ("case.zip", b"", "damaged"),
        ("paper.pdf", b"%PDF-1.7\n", "not a workbook"),
    ],
)
def test_a_file_that_is_no_case_is_named(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(wb.InputError, match=f"'{name}' .*{words}"):
        wb.load(tmp_path / name)
