import pytest

from rvpp.errors import BadInput
from rvpp.tables.grid import read_grid


def rows(content, most_rows=1000):
    raw = content.encode() if isinstance(content, str) else content
    return read_grid(raw, "f", None, most_rows).top


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_usual_encodings_give_the_same_cells(encoding, line_end):
    assert rows(f"Día;c€/kWh{line_end}1;2".encode(encoding)) == {1: ["Día", "c€/kWh"], 2: ["1", "2"]}


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_its_mark_is_named(encoding):
    with pytest.raises(BadInput, match="UTF-16"):
        rows("time,mw\n2025-06-18,1".encode(encoding))


@pytest.mark.parametrize("separator", [";", "\t", "|"])
@pytest.mark.parametrize(("title_lines", "count"), [(0, 1), (1, 1), (2, 3), (60, 100)])
def test_decimal_commas_and_a_title_do_not_hide_the_separator(separator, title_lines, count):
    title = "Parque Norte, Soria\n" * title_lines
    table = [["Fecha", "Potencia, MW", "Precio"], *[["18/06/2025 10:00", "1.234,5", "45,1"]] * count]
    assert list(rows(title + "\n".join(map(separator.join, table))).values())[-count - 1 :] == table


def test_lines_of_any_width_keep_their_numbers():
    assert rows("title\n\na,b\n1,2\n3\n4,5,6\n7,8") == {
        1: ["title"],
        3: ["a", "b"],
        4: ["1", "2"],
        5: ["3"],
        6: ["4", "5", "6"],
        7: ["7", "8"],
    }


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ('a, "b, c",d', ["a", "b, c", "d"]),
        ('a,"b ""c""",d', ["a", 'b "c"', "d"]),
        ('a,5" pipe,d', ["a", '5" pipe', "d"]),
        ('"a\nb",2025-06-18,d', ["a\nb", "2025-06-18", "d"]),
        ('a,b,"never closed', ["a", "b", "never closed"]),
    ],
)
def test_quotes(line, cells):
    assert list(rows(f"x,y,z\n{line}\ne,2025-06-19,f").values())[1:] == [cells, ["e", "2025-06-19", "f"]]


def test_a_file_past_the_limit_of_rows_is_refused():
    with pytest.raises(BadInput, match="over 10 rows"):
        rows("a,b\n" * 11, most_rows=10)
