"""A CSV table gives the same rows however it was saved, or a message that names the cause."""

import pytest

from scenarios import InputError
from scenarios.files.tables import parse_table, read_table

COLUMNS = {"id": ("name",), "x_m": (), "y": ()}
CLEAN = "id,x_m,y\nCafé,1.5,-2\n007,1200.25,3e2\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survey; 2024, by name\n\n,,\n" + CLEAN,
        CLEAN.replace("\n", ",,\n,,\n\n"),
        CLEAN.replace("id,x_m,y", " Name , X (m),Y "),
        CLEAN.replace("007", "id,x_m,y\n# second day\n007"),
        'y,note,x_m,id\n−2,"a, b\nc","1,5", "Café" \n300,,"1.200,25",007',
    ],
)
def test_the_rows_do_not_depend_on_how_the_file_was_saved(write, saved):
    rows = read_table(write(saved), COLUMNS, ["id", "x_m"]).rows
    assert [(r.text("id"), r.number("x_m"), r.integer("y")) for r in rows] == [
        ("Café", 1.5, -2),
        ("007", 1200.25, 300),
    ]


def test_another_code_page_is_read_when_named_and_a_guess_is_told(write):
    path, warnings = write("id\nЛес\n".encode("cp1251")), []
    assert read_table(path, COLUMNS, encoding="cp1251").rows[0].text("id") == "Лес"
    read_table(path, COLUMNS, warn=warnings.append)
    assert "line 2" in warnings[0]
    assert "--encoding" in warnings[0]


def test_one_windows_byte_does_not_spoil_the_utf8_round_it(write):
    rows = read_table(write("id\nMühle\n".encode() + b"Caf\xe9\n"), COLUMNS).rows
    assert [row.text("id") for row in rows] == ["Mühle", "Café"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x_m;y\n1,234;2", 1.234),
        ("x_m,y\n1.234,2", 1.234),
        ("x_m\ty\n1,234\t2,5", 1.234),
        ("x_m;y\n1.234;2,5", None),
        ("x_m;y\n1.234;2,500", None),
        ("x_m;y\n1.234;1.000,5", None),
        ('x_m,y\n"1,234",2', None),
        ("x_m\ty\n1,234\t2", None),
    ],
)
def test_three_digits_after_a_mark_are_decimals_only_if_the_table_shows_it(text, value):
    row = parse_table(text, COLUMNS).rows[0]
    if value is None:
        with pytest.raises(InputError, match=r"line 2: x_m '1.234' is ambiguous"):
            row.number("x_m")
    else:
        assert row.number("x_m") == value


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ("", "empty"),
        ("id,z\na,1", "no header row with the columns 'x_m'.* 'id', 'z'"),
        ("id,x_m,X_M\na,1,2", "two columns"),
        ("Title\nid,x_m\n\na,1,5", "line 4: 3 cells under 2 headings"),
        ('id,x_m\n"a,1\nb,2', "line 2 .* quotes"),
        ("id,x_m\na,NaN", "line 2: x_m must be a number, not 'NaN'"),
        ("id,x_m\na,1e999", "must be a number"),
        ("id,x_m\na", "line 2: 'x_m' is empty"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (b"id,x_m\n\x8f,1", "line 2 is in an unknown encoding"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(write, saved, words):
    with pytest.raises(InputError, match=words):
        read_table(write(saved), COLUMNS, ["id", "x_m"]).rows[0].number("x_m")
