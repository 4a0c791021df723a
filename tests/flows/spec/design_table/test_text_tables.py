import csv
import io
import math
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modesweep
from modesweep.flows.spec.axes import read_column
from modesweep.flows.spec.design_table import read_design_table
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, SpecWarning
from modesweep.solvers.core.registry import load_model

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.SpecWarning")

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


def heard(tmp_path, text, encoding="utf-8"):
    """The table, and all that was said of it."""
    with pytest.warns(SpecWarning) as caught:
        table = read(tmp_path, text, encoding)
    return table, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "text",
    [
        "# size[1] gap\n1.163000000000000000e-02 5.000000000000000000e-06\n0.009125 0.0015\n",
        "# size[1],gap\n0.01163 5e-6\n0.009125 0.0015\n",
        "# size[1] gap\n0.01163,5e-6\n0.009125,0.0015\n",
        "# A scan of size and gap\n# size[1] [mm] gap [um]\n  11.63     5\n  9.125  1500\n",
        '% Model,a.mph\n% Date,"Jan 5 2024, 10:00"\n% size[1] (mm),gap (µm)\n11.63,5\n9.125,1500\n',
        "% Model:   a.mph\n% size[1] (mm)      gap (um)\n11.63       5\n9.125       1500\n",
        '#Parameters = {size=1; gap=2}\n#"size[1] / mm"\t"gap / um"\n#-----------\n11.63\t5\n9.125\t1500\n',
        '#"size[1] / mm"   "gap / um"\n#-----------\n11.63 5\n9.125 1500\n',
        "| size[1] [mm] | gap [um] |\n|---:|---|\n| 11.63 | 5 |\n| 9.125 | 1500 |\n",
        "size[1]_mm,Gap in um\n11.63,5\n9.125,1500\n",
        "# size[1] gap\n# mm um\n11.63 5\n9.125 1500\n",
        "size[1],gap\n# units: [mm], [um]\n11.63,5\n9.125,1500\n",
        "# mm,um\nsize[1],gap\n11.63,5\n9.125,1500\n",
        "name,size[1],gap\nUnits,mm,um\na,11.63,5\nb,9.125,1500\n",
        "# size[1], gap\nsize[1] [mm],gap [um]\n11.63,5\n#second batch\nsize[1] [mm],gap [um]\n9.125,1500\n",
        'name,size[1] [mm],gap [um]\nref,11.63,5\n"# 1",9.125,1500\n',
        "name,size[1] [mm],gap [um]\n#1,11.63,5\n#2,9.125,1500\n",
        'size[1] [mm],gap [um],note\n11.63,5,"two\nlines, at least"\n"# a remark, quoted",,\n9.125,1500,3" pipe\n',
        '"size[1]\n[mm]","gap\n(um)"\n11.63,5\n9.125,1500\n',
        '"Serial\nnumber";size[1] [mm];"gap\n[um]"\n1;11,63;5\n2;9,125;1500\n',
        "size[1] [mm],gap [um]\n-,-\n１１．６３,5\n9.125,1500\n",
        "name,size[1] [mm],gap [um]\nsize,11.63,5\ngap,9.125,1500\n",
        "# size[1] [mm]|gap [um]|note|name\n11.63|5|a b|c d\n9.125|1500|a b|c d\n",
        "#,size[1] [mm],gap [um]\n1,11.63,5\n2,9.125,1500\n",
    ],
)
def test_tables_as_other_programs_write_them(tmp_path, text):
    columns = read(tmp_path, text).columns
    assert {key: values.tolist() for key, values in columns.items()} == {
        "size[1]": [0.01163, 0.009125],
        "gap": [5e-6, 0.0015],
    }


@pytest.mark.parametrize(
    "text",
    [
        "angle [deg]\n90\n2pi/3\n",
        "angle_deg\n90°\n2π/3\n",
        "# angle\n# deg\n90\n120\n",
        '#"angle / deg"\n#-----\n90\n120\n',
        "angle / pi\n0.5\n2/3\n",
    ],
)
def test_angles(tmp_path, text):
    assert read(tmp_path, text).columns["angle"] == pytest.approx([math.pi / 2, 2 * math.pi / 3], rel=1e-15)


@pytest.mark.parametrize(
    ("title", "cells", "name"),
    [
        ("No.", "1 2", "no"),
        ("Cell", "1 2", "cell"),
        ("3D Run ID", "4 7", "3d_run_id"),
        ("Unnamed: 0", "0 1", "unnamed_0"),
        ("Serial number", "100234 100235", "serial_number"),
        ("S/N", "0012 0013", "s_n"),
        ("disc", "007 012", "disc"),
        ("disc", "2024-001 12A", "disc"),
        ("measured", "2024-01-05 2024-01-06", "measured"),
        ("measured", "05.01.2024 06.01.2024", "measured"),
        ("measured", "1/5/2024 10:30", "measured"),
        ("Date", "20240105 20240106", "date"),
        ("site", "CERN KEK", "site"),
        ("t label", "5.84 6", "t_label"),
        ("", "a b", "index"),
    ],
)
def test_dates_serial_numbers_and_row_numbers_are_labels(tmp_path, title, cells, name):
    table = read(tmp_path, f"{title},size [mm]\n" + "".join(f"{cell},9\n" for cell in cells.split()))
    assert {key: texts.tolist() for key, texts in table.labels.items()} == {f"design_{name}": cells.split()}
    assert table.columns["size"].tolist() == [0.009, 0.009]


def test_text_under_model_is_no_misspelt_modes(tmp_path):
    (tmp_path / "a.csv").write_text("model,iris_radius_mm,note,Note\nA1,9,x,y\n")
    table = read_design_table(load_model("iris_waveguide"), tmp_path / "a.csv")
    assert {key: texts[0] for key, texts in table.labels.items()} == {
        "design_model": "A1",
        "design_note": "x",
        "design_note_2": "y",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size [mm],t [mm]\n10,5.84\n11,5.84\n12,-\n", r"column 't \[mm\]'"),
        ("size [mm],t\n10,5.84\n11,\n12,n/a\n", "column 't'"),
        ("size [mm],t_mm\n10,5.84\n11,thin\n12,thin\n", "column 't_mm'"),
        ("size [mm],t\n10,5.84 mm\n11,?\n", "column 't'"),
        ("size [mm],psi\n10,pi/2\n11,2pi/3\n", "column 'psi'"),
        ("size [mm],m\n10,0\n11,1\n", "column 'm'"),
        ("size [mm],ID [mm]\n10,20\n", r"column 'ID \[mm\]'"),
        ("size [mm],iris ID\n10,20.5\n", "column 'iris ID'"),
        ("size [mm],gapp_um\n10,5\n", r"did you mean 'gap'\? Keep the unit"),
        ("size [mm],methd\n10,rigorus\n", "did you mean 'method'"),
        ("size,unit\n0.5,mm\n", "column 'unit' holds units"),
        ("gap [um],Size, mm\n1,0.5\n", "column 'mm' is a unit alone"),
        pytest.param("size" + ",a" * 5000 + "\n1\n", "more columns than the limit", id="wide"),
        ("size_GHz\n1\n", "wrong dimension"),
        ("size,1,2\ngap,3,4\n", "a row for each design"),
        ('size [mm],note\n10,"best\n11,b\n12,c\n', "line 2: a quote"),
        ('size [mm],note\n10,a\n11,"\n12,"\n13,b\n', "line 3: a quote"),
        ('size [mm],note\n10,a\n11,"b\n', "line 3: a quote"),
        ('name,size [mm]\n"# 1",n/a\nb,9\n', "line 2, size: cannot read"),
        ("name,size [mm]\n#1,9\n#2,n/a\n", "line 3, size: cannot read"),
        ("size [mm],gap\n#N/A,0\n1,0\n", "line 2, size: cannot read '#N/A'"),
        ("size [mm],gap\n1,0\n#DIV/0!,0\n", "line 3, size: cannot read"),
        ("# size [mm]\n1\n# size [cm]\n1\n", "line 3 .* changes the titles or units"),
        ("# angle\n# deg\n1\n# rad\n1\n", "line 4 .* changes the titles or units"),
        ("# size gap note\n0.1 0.2 a\n0.1 7\n", "line 3 has 2 cells"),
        ("angle\n2pi/3 deg\n", "multiple of π is in radians"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(SpecError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,size [mm]\nref,9\n# 1,10\n", "left out line 3 as commented out"),
        ("size [mm]\n#10\n9\n#11\n", "left out lines 2, 4 as commented out"),
        ("10\nsize [mm]\n9\n", "line 1 .* stands above the header"),
        ("gap,5 um\n\nname,size [mm]\na,9\n", "line 1 gives gap outside the columns"),
        ("size,gap\n# mm\n0.009,0.5\n", "line 2 mentions mm"),
        ("All lengths in mm\nsize\n0.009\n", "line 1 mentions mm"),
        ("size [mm],t\n9,5.84\n9,thin\n", "column 't' names no parameter.*line 2 holds 5.84"),
    ],
)
def test_what_is_left_out_is_announced(tmp_path, text, message):
    table, said = heard(tmp_path, text)
    assert set(table.columns["size"]) == {0.009} and re.search(message, said)


@pytest.mark.parametrize(("label", "encoding"), [("参考设计", "gbk"), ("Опорная", "cp1251"), ("Größe", "cp1252")])
def test_a_label_in_a_code_page_is_read_and_the_doubt_is_told(tmp_path, label, encoding):
    table, said = heard(tmp_path, f"name,size [mm]\n{label},9\n", encoding)
    assert table.labels["design_name"].tolist() == [label]
    assert "encoding is in doubt" in said


def test_the_spec_can_name_the_encoding(tmp_path):
    (tmp_path / "a.csv").write_bytes("name,size [mm]\n基準,9\n".encode("shift_jis"))
    designs = {"table": str(tmp_path / "a.csv"), "encoding": "shift_jis"}
    assert load_spec({"model": "toy_chain", "designs": designs}).designs.labels["design_name"].tolist() == ["基準"]
    with pytest.raises(SpecError, match="unknown encoding 'rot13'"):
        load_spec({"model": "toy_chain", "designs": designs | {"encoding": "rot13"}})


@pytest.mark.parametrize(("name", "unit"), [("size", "mm"), ("size", "in"), ("size", "m"), ("angle", "deg")])
@pytest.mark.parametrize("style", ["{!r}", "{:.3f}", "{:+.18E}", "{:.5g} UNIT", "comma"])
def test_a_cell_gives_the_very_float_that_it_gives_in_a_spec(tmp_path, name, unit, style):
    numbers = (10 ** np.random.default_rng(1).uniform(-3, 0, 200)).tolist()
    cells = [f"{x:.9f}".replace(".", ",") if style == "comma" else style.format(x) for x in numbers]
    cells = [cell.replace("UNIT", unit) for cell in cells]
    typed = [cell if cell.endswith(unit) else f"{cell} {unit}" for cell in cells]
    expected = read_column(load_model("toy_chain").inputs[name], typed)
    assert (read(tmp_path, f"{name} [{unit}]\n" + "\n".join(cells)).columns[name] == expected).all()


def test_a_long_table_keeps_every_row_and_its_line_numbers(tmp_path):
    note = "\r\n".join(["one of many lines"] * 60)  # the file is read in pieces, and one ends inside such a note
    rows = [f'{i + 1},"{note}"' if 1000 < i < 2500 else f"{i + 1},{'n' * 60}{i}" for i in range(40_000)]
    text = "\r\n".join(["size [um],note", *rows, ""])
    table = read(tmp_path, text)
    assert (table.columns["size"] == np.arange(1, 40_001) / 1e6).all()
    assert table.labels["design_note"][[2000, -1]].tolist() == [note.replace("\r", ""), "n" * 60 + "39999"]
    with pytest.raises(SpecError, match=f"line {text.count(chr(10)) + 1}, size"):
        read(tmp_path, text + "?,last")


def test_too_many_rows_are_refused_before_they_are_held(tmp_path):
    (tmp_path / "long.csv").write_bytes(b"size [mm]\n" + b"10\n" * (10**7 + 1))
    tracemalloc.start()
    with pytest.raises(SpecError, match="more rows than the limit of 10,000,000"):
        read_design_table(load_model("toy_chain"), tmp_path / "long.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


@pytest.mark.parametrize(
    "text",
    [
        "f0 [GHz],share\n3,0.1\n12,0.2\n",
        "F0_MHz,share [%]\n3000,10\n12000,20\n",
        "f0,share\nGHz,-\n3,0.1\n12,0.2\n",
        "f0,share\n3e9,1e-1\n12 GHz,0.2\n",
    ],
)
def test_a_name_of_the_users_own_takes_its_unit_from_the_table(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    tables = {"designs": {"table": str(tmp_path / "a.csv")}, "derived": {"size": "share * c / f0"}}
    assert load_spec({"model": "toy_chain", **tables}).designs.units == {"f0": "Hz", "share": "1"}
    solved = modesweep.solve("toy_chain", **tables)
    assert solved.f0.attrs["units"] == "Hz" and solved.f0.values.tolist() == [3e9, 12e9]
    assert solved.total.values == pytest.approx([3 * 0.1 * 299792458 / 3e9, 3 * 0.2 * 299792458 / 12e9])


def test_a_unit_as_a_suffix_in_a_spec_gets_a_hint_that_keeps_the_unit():
    with pytest.raises(SpecError, match=r"did you mean 'size'\? The unit then goes with the value, as in \"10 mm\""):
        load_spec({"model": "toy_chain", "fixed": {"size_mm": 10}})


def test_a_spec_in_a_code_page_tells_the_doubt_only_of_text_that_counts(tmp_path):
    text = '# 参考设计\nmodel = "toy_chain"\nNAME\n[fixed]\nsize = "5 mm"\nangle = "120°"\n'
    (tmp_path / "a.toml").write_bytes(text.replace("NAME", "").encode("gbk"))
    assert load_spec(tmp_path / "a.toml").fixed["angle"] == math.radians(120)
    (tmp_path / "a.toml").write_bytes(text.replace("NAME", 'name = "参考"').encode("gbk"))
    with pytest.warns(SpecWarning, match="encoding is in doubt"):
        assert load_spec(tmp_path / "a.toml").name == "参考"


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    notes=st.lists(st.text('ab ,;"#%|\n', max_size=5), min_size=1, max_size=4),
    delimiter=st.sampled_from(",;\t"),
    first=st.booleans(),
)
def test_whatever_a_csv_writer_quotes_comes_back(tmp_path_factory, notes, delimiter, first):
    rows = [["note", "size [mm]"], *([note, i + 1] for i, note in enumerate(notes))]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC).writerows(
        r[:: 1 if first else -1] for r in rows
    )
    table = read(tmp_path_factory.mktemp("table"), text.getvalue())
    assert table.columns["size"].tolist() == [(i + 1) / 1000 for i in range(len(notes))]
    assert table.labels["design_note"].tolist() == [note.strip() for note in notes]
