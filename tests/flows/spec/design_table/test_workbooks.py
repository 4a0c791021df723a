import datetime
import zipfile

import openpyxl
import pytest

from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, SpecWarning

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.SpecWarning")


def workbook(tmp_path, style=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet["A2"].number_format = style or "General"
    book.save(tmp_path / "cells.xlsx")
    return tmp_path / "cells.xlsx"


def read(path, model="toy_chain", **options):
    return load_spec({"model": model, "designs": {"table": str(path), **options}}).designs


def test_the_sheet_with_the_table_is_found(tmp_path):
    rows = [
        ["Second try"],
        [],
        [None, "No.", "Made", "size", "gap (µm)"],
        [None, None, None, "mm"],
        [None, 1, datetime.datetime(2024, 1, 5), 11.63, 5],
        [],
        [None, 2, datetime.datetime(2024, 1, 6), "9.125", "1.5 mm"],
    ]
    table = read(workbook(tmp_path, About=[["gap", 3]], Cells=rows))
    assert {key: values.tolist() for key, values in (table.columns | table.labels).items()} == {
        "size": [0.01163, 0.009125],
        "gap": [5e-6, 0.0015],
        "design_no": ["1", "2"],
        "design_made": ["2024-01-05", "2024-01-06"],
    }


def test_of_several_tables_one_is_chosen(tmp_path):
    path = workbook(tmp_path, Old=[["size [mm]"], [9]], New=[["size [mm]"], [10]])
    with pytest.warns(SpecWarning, match="read the sheet 'Old' and not New"):
        assert read(path).columns["size"] == [0.009]
    assert read(path, sheet="new").columns["size"] == read(path, sheet=2).columns["size"] == [0.01]
    with pytest.raises(SpecError, match="unknown sheet 'Neu'; did you mean 'New'"):
        read(path, sheet="Neu")


def test_a_unit_or_percent_in_the_number_format_counts(tmp_path):
    assert read(workbook(tmp_path, '0.00 "mm"', A=[["size"], [0.5]])).columns["size"] == [0.0005]
    assert read(workbook(tmp_path, "0%", A=[["x [%]"], [0.07]]), "toy").columns["x"] == [0.07]


def test_a_formula_gives_its_saved_value_or_is_refused(tmp_path):
    path = workbook(tmp_path, A=[["size [mm]"], [9], ["=A2+1"], [11]])
    with pytest.raises(SpecError, match=r"sheet 'A', row 3, size: .* formula without its value"):
        read(path)
    with zipfile.ZipFile(path) as fresh, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in fresh.namelist():
            saved.writestr(name, fresh.read(name).replace(b"<v />", b"<v>10</v>").replace(b"<v></v>", b"<v>10</v>"))
    assert read(tmp_path / "saved.xlsx").columns["size"].tolist() == [0.009, 0.01, 0.011]


@pytest.mark.parametrize("cell", ["#DIV/0!", datetime.datetime(2024, 5, 11), True])
def test_what_a_spreadsheet_made_of_a_number_is_refused(tmp_path, cell):
    with pytest.raises(SpecError, match="row 3, size"):
        read(workbook(tmp_path, A=[["size [mm]"], [9], [cell]]))
