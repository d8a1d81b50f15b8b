"""What only workbooks hold: formulas, errors, formats and merged cells."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

import workbench as wb
from workbench.export.cases import save_case


@pytest.fixture
def changed(clean, tmp_path):
    """Saves the small case as a workbook, after a function has changed it."""

    def save(change):
        path = save_case(clean, tmp_path / "case.xlsx")
        book = openpyxl.load_workbook(path)
        change(book)
        book.save(path)
        return path

    return save


def test_an_untidy_workbook_gives_the_same_case(changed, clean, content):
    def change(book):
        sheet = book["customers"]
        sheet["A2"], sheet["A2"].number_format, sheet["A6"], sheet["E3"] = 7, "000", 12.0, "85,5"
        sheet["G1"], sheet["G2"] = "Check", "=E2*2"
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1)
        sheet["A1"], sheet.title = "Customers, spring", " Customer List"
        book.create_sheet("Notes")["A1"] = "Ask sales"

    assert content(wb.load(changed(change))) == content(clean)


def test_cells_that_would_read_as_blank_are_mistakes(changed, mistakes):
    def change(book):
        sheet = book["warehouses"]
        sheet["E2"], sheet["E3"], sheet["J3"] = "=1000+500", "#REF!", '=IF(E3>0,"open","")'
        book["customers"]["A2"] = datetime.date(2024, 3, 1)
        book["settings"]["B3"] = "=1-0.05"

    found = {(item.table, item.row, item.column): item.problem for item in mistakes(changed(change))}
    causes = {
        ("warehouses", 2, "capacity"): "formula",
        ("warehouses", 3, "capacity"): "error",
        ("warehouses", 3, "status"): "formula",
        ("customers", 2, "id"): "date",
        ("settings", 3, "service_level"): "formula",
    }
    assert found.keys() == causes.keys()
    assert [place for place, cause in causes.items() if cause not in found[place]] == []


def test_a_formula_counts_by_its_saved_value(tmp_path, mistakes):
    def book(*value):
        with xlsxwriter.Workbook(tmp_path / "case.xlsx") as file:
            for name, last in (("warehouses", "fixed_cost"), ("customers", "demand")):
                sheet = file.add_worksheet(name)
                sheet.write_row(0, 0, ["id", "x", "y", last])
                sheet.write_row(1, 0, ["A", 1, 2])
                sheet.write_formula(1, 3, "=6*7", None, *value)
        return tmp_path / "case.xlsx"

    assert wb.load(book(42)).numbers("customers", "demand").tolist() == [42]
    assert [item.value for item in mistakes(book())] == ["=6*7", "=6*7"]


def test_a_merged_cell_holds_for_all_its_rows(changed):
    case = wb.load(changed(lambda book: book["warehouses"].merge_cells("E2:E3")))
    assert case.numbers("warehouses", "capacity").tolist() == [1500, 1500]


def test_a_cell_far_away_is_refused_before_the_sheet_is_read(changed):
    with pytest.raises(wb.InputError, match=r"1,048,576 .* 16,000"):
        wb.load(changed(lambda book: book["customers"].cell(1_048_576, 16_000, "x")))


def test_an_opendocument_workbook_gives_the_same_case(files, clean, content, tmp_path):
    def row(line):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, line.split(',')))}</table:table-row>"

    sheets = "".join(
        f'<table:table table:name="{name[:-4]}">{"".join(map(row, text.splitlines()))}</table:table>'
        for name, text in files.items()
    )
    with zipfile.ZipFile(tmp_path / "case.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{sheets}</office:spreadsheet>")
    case = wb.load(tmp_path / "case.ods")
    assert content(case) == content(clean)
