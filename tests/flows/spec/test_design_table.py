import pytest

from modesweep.flows.spec.design_table import read_design_table
from modesweep.flows.spec.mistakes import SpecError
from modesweep.solvers.core.registry import load_model

CLEAN = "size[1] [mm],gap [um]\n11.63,5\n9.125,1500\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "cells.csv").write_bytes(text.encode(encoding))
    return read_design_table(load_model("toy_chain"), tmp_path / "cells.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t").replace(".", ","), "utf-16"),
        ("size[1] [мм];gap [мкм]\n11,63;5\n9,125;1 500\n", "cp1251"),
        ("sep=;\nsize[1], mm;gap (µm)\n11,63;5\n9,125;1500\n", "cp1252"),
        ("Cells, second try\n\n  Size[1] [MM] , GAP [um],\n\n 11.63 , 5,\n,,\n9.125,1500,\n\n", "utf-8"),
        ('"size[1]","gap"\n"11,63 mm","5 um"\n"9.125mm","1.5 mm"\n', "utf-8"),
        (',size[1] [mm],gap [um]\n0,11.63,5\n1,9.125,"1,500"\n', "utf-8"),
        ("size[1];gap;Remarks\n[mm];um;\n11,63;5;1.5 times\n9,125;1500;good\n", "utf-8"),
        ("size[1] [mm],gap [um]\nmm,-\n11.63,5\n9.125,1500\n", "utf-8"),
        ("# size[1],gap\n0.01163,5e-6\n9.125E-03,0.0015", "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    columns = read(tmp_path, text, encoding).columns
    assert {key: values.tolist() for key, values in columns.items()} == {
        "size[1]": [0.01163, 0.009125],
        "gap": [5e-6, 0.0015],
    }


@pytest.mark.parametrize("first", [0, 1, -1])
def test_a_first_row_of_whole_numbers_is_no_row_of_units(tmp_path, first):
    columns = read(tmp_path, f"size\n{first}\n0.5\n").columns
    assert {key: values.tolist() for key, values in columns.items()} == {"size": [first, 0.5]}


def test_a_label_column_is_kept(tmp_path):
    assert read(tmp_path, "Name,size [mm]\nA 1,5\n=B,6\n").labels["design_name"].tolist() == ["A 1", "=B"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size [mm];gap [um]\n2,856;1\n", "line 2, size: '2,856' is ambiguous"),
        ("size [mm];gap [um]\n2,5;1.500\n", "line 2, gap: '1.500' is ambiguous"),
        ("size [mm],gap [um]\n11,63,5\n", "line 2 has a value in column 3.*semicolons"),
        ("size [mm],gap [um]\n11.63,5\n9\n", "line 3, gap: the cell is empty"),
        ("size [mm],gap [um]\n11.63,n/a\n", "line 2, gap: cannot read 'n/a'"),
        ("size [mm],gapp [um]\n1,2\n", "did you mean 'gap'"),
        ("sise [mm]\n1\n", "did you mean 'size'"),
        ("size [mm],spacing\n1,2\n", "unknown toy_chain parameter 'spacing'"),
        ("id,size [mm]\na,1\nb,2\nTotal,3\n", "line 4 .* summary row"),
        ("size [mm]\ncm\n1\n", "line 2, size: cannot read 'cm'"),
        ("size [GHz]\n1\n", "wrong dimension"),
        ("size [mm],size [m]\n1,2\n", "two columns give size"),
        ("size [mm]\n", "no rows"),
        ("", "no header"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_cause(tmp_path, text, message):
    with pytest.raises(SpecError, match=message):
        read(tmp_path, text)
