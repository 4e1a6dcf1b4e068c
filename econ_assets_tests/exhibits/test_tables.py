import csv
import io
import pickle
import re

import numpy as np
import polars as pl
import pytest

from econ_assets.errors import UserError
from econ_assets.exhibits import Cell, Col, Math, Row, Section, Table, frame_table, regression_table, tidy
from econ_assets.exhibits.numbers import format_number

NUMBERS = tidy(
    {"b": {"ols": -1.23456, "iv": 2.0}, "se": {"ols": 0.1, "iv": 3.0}, "p": {"ols": 0.01, "iv": 0.5}}
)


def printed(table):
    """The text of each cell of the HTML, line by line."""
    # The label above spans the first position of a line of errors.
    html = table.render("t")[".html"].decode().replace('class="errors">', 'class="errors"><td></td>')
    lines = re.findall(r"<tr.*?</tr>", html)
    cells = [re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", line) for line in lines]
    return [[re.sub("<.*?>", "", cell).replace("&#8722;", "-") for cell in line] for line in cells]


def csv_rows(exhibit, stamp=None):
    return list(csv.reader(io.StringIO(exhibit.render("t", stamp)[".csv"].decode(), newline="")))


@pytest.mark.parametrize(
    "numbers",
    [
        {"a": {"x": 1, "y": None}},
        {("a", "x"): np.float32(1), ("a", "y"): None},
        [("a", "x", True), ("a", "y", None)],
        pl.DataFrame({"row": "a", "column": ["x", "y"], "value": [1, None]}),
    ],
)
def test_every_spelling_gives_the_same_tidy_numbers(numbers):
    wide = pl.DataFrame({"key": ["a"], "text": ["ignored"], "x": [1], "y": [None]})
    assert tidy(numbers).equals(tidy(wide, row="key"))
    assert tidy(numbers).rows() == [(None, "a", "x", 1.0, None), (None, "a", "y", None, None)]


def test_cells_report_unprinted_numbers_under_their_exhibit():
    numbers = pl.concat([tidy({"a": 1}), tidy({"hidden": 2}, exhibit="Text", given="an input")])
    assert Table("T", numbers, ["a"]).cells("table1").rows() == [
        ("table1", "a", "value", 1.0, None),
        ("Text", "hidden", "value", 2.0, "an input"),
    ]


def test_standard_errors_and_stars_from_rows_columns_or_cells():
    expected = [["", "ols", "iv"], ["b", "-1.23***", "2.00"], ["", "(0.10)", "(3.00)"]]
    assert printed(Table("T", NUMBERS, [Row("b", se="se", p="p")], digits=2)) == expected
    turned = NUMBERS.rename({"row": "column", "column": "row"})
    assert printed(Table("T", turned, [Row("b", se="se", p="p")], digits=2, transpose=True)) == expected
    cells = [Cell(model, "b", se=(model, "se"), p=(model, "p")) for model in ("ols", "iv")]
    assert printed(Table("T", turned, [Row("b", cells=cells)], ["ols", "iv"], digits=2)) == expected
    assert printed(Table("T", turned, ["ols"], [Col("b", se="se", p="p")], digits=2))[1:] == [
        ["ols", "-1.23***"],
        ["", "(0.10)"],
    ]


def test_the_nearest_digits_win():
    rows = [Row("b", digits=1, cells={"iv": Cell(digits=".0%")}), "se"]
    assert printed(Table("T", NUMBERS, rows, [Col("ols", digits=2), "iv"]))[1:] == [
        ["b", "-1.2", "200%"],
        ["se", "0.10", "3.000"],
    ]


def test_sections_read_their_own_exhibit_and_columns():
    numbers = pl.concat([tidy({"b": {"x": 1}}, exhibit="A"), tidy({"b": {"x": 2, "y": 3}}, exhibit="B")])
    sections = [
        Section(name, ["b"], columns=[*keys], exhibit=name) for name, keys in (("A", "x"), ("B", "xy"))
    ]
    assert printed(Table("T", numbers, sections, digits=0)) == [
        ["A"], ["", "x", ""], ["b", "1", ""], ["B"], ["", "x", "y"], ["b", "2", "3"],
    ]  # fmt: skip
    with pytest.raises(UserError, match="in the exhibits A, B"):
        Table("T", numbers)


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [(-0.0004, 3, "0.000"), (-0.0004, ".1%", "0.0%"), (13000, 0, "13,000"), (1950, ".0f", "1950"),
     (-2.5, 1, "−2.5"), (None, 1, "–"), (float("nan"), 1, "–"), (-float("inf"), 1, "−∞"),
     (1e300, 1, "1.000e+300")],
)  # fmt: skip
def test_number_formats(value, digits, text):
    assert format_number(value, digits) == text


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Table("T", NUMBERS, ["see"]), "no number for its row 'see'. Did you mean 'se'"),
        (lambda: Table("T", NUMBERS, ["b"], ["olss"]), "Did you mean 'ols'"),
        (lambda: Table("T", pl.concat([NUMBERS, NUMBERS])), "more than one number for row 'b'"),
        (lambda: Table("T", NUMBERS, [Row("b", cells=["Yes"])]), "1 cells for 2 columns"),
        (lambda: Table("T", pl.DataFrame({"a": [1]})), r"use tidy\(frame, row=KEY\)"),
        (lambda: Table("T", NUMBERS, digits="two"), "no number format"),
        (lambda: Col("a", align="l"), "Col cannot have align='l'. Choose from: 'left'"),
        (lambda: Table("T", NUMBERS, [Row("b", cells=[1, 2])]), "numbers go in the table's numbers"),
        (lambda: Math("costs $5"), "unpaired"),
        (lambda: Math(r"$\betta$"), "Did you mean 'beta'"),
        (lambda: Math(r"$x_{1$"), "ends too soon"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(UserError, match=message):
        make()


def test_an_optional_row_may_be_absent():
    assert len(printed(Table("T", NUMBERS, ["b", Row("gone", optional=True)]))) == 2


def test_regression_table():
    estimates = pl.DataFrame(
        {"model": ["a", "b", "b"], "term": ["x", "x", "z"], "estimate": [1.0, 2.0, 3.0], "std_error": 0.5}
    ).with_columns(p_value=pl.Series([0.05, 0.051, 0.2]), n=pl.Series([1000, 20, 20]))
    statistics = {"Controls": ["No", "Yes"], Row("n", "Observations"): "n", "F": {"b": 9.87}}
    table = regression_table("T", estimates, {"x": "Schooling"}, statistics=statistics, digits=1)
    assert printed(table) == [
        ["", "a", "b"], ["", "(1)", "(2)"], ["Schooling", "1.0**", "2.0*"], ["", "(0.5)", "(0.5)"],
        ["Controls", "No", "Yes"], ["Observations", "1,000", "20"], ["F", "", "9.9"],
    ]  # fmt: skip
    assert set(table.cells("t")["row"]) == {"x", "x_se", "x_p", "n", "F"}


def test_frame_table_mixes_text_and_numbers():
    frame = pl.DataFrame({"id": [7], "city": ["Lyon"], "parts": [["a", "b"]], "people": [12345]})
    table = frame_table("T", frame, {"city": "City", "parts": "Parts", "people": "People"}, key="id")
    assert printed(table) == [["City", "Parts", "People"], ["Lyon", "a, b", "12,345"]]
    assert table.cells("t").rows() == [("t", "7", "people", 12345.0, None)]
    assert frame_table("T", frame.select("city")).cells("t").is_empty()


def test_csv_has_headings_full_precision_and_no_formulas():
    rows = [Row("b", "=1+1", se="se"), Row("text", " @x", cells=["-2+3", "-2"])]
    table = Table("T", NUMBERS, rows, [Col("ols", "OLS", spanner="+Wage"), "iv"])
    assert csv_rows(table, "DEMO") == [
        ["Row", "'+Wage: OLS", "iv", "origin"],
        ["'=1+1", "-1.23456", "2", "DEMO"],
        ["'=1+1 (standard error)", "0.1", "3", "DEMO"],
        ["' @x", "'-2+3", "-2", "DEMO"],
    ]


@pytest.mark.parametrize("numbers", [NUMBERS, None])
def test_the_stamp_is_in_every_file(numbers):
    table = Table("T", numbers)
    assert all(b"SYNTHETIC DEMO" in data for data in table.render("t", "SYNTHETIC DEMO").values())
    assert not any(b"DEMO" in data for data in table.render("t", None).values())


def test_only_math_is_math():
    label = pickle.loads(pickle.dumps("<b>$x$ " + Math(r"$\epsilon_r^{w}$ in \$")))
    assert label == "<b>$x$ ϵᵣ^w in $"
    files = Table("T", NUMBERS, [Row("b", label)]).render("t")
    assert rb"\textless{}b\textgreater{}\$x\$ $\epsilon_r^{w}$ in \$" in files[".tex"]
    assert b"&lt;b&gt;$x$ <i>&#1013;</i><sub><i>r</i></sub><sup><i>w</i></sup> in $" in files[".html"]
