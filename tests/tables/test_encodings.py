"""Every encoding gives the clean file's names and numbers, however short the file."""

import numpy as np
import pytest

from rbftune._io.tables import limits
from rbftune._io.tables.points import open_points

WESTERN = ["x,y,z", "Höhe,Länge,Tiefe", "température °C,é,ñ", "µg/m³,ø,Å", "€,“a”,b", "a,b,c²"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
CASES = [(header, encoding) for header in WESTERN for encoding in [*UNICODE, "cp1252"]]
CASES += [
    (header, encoding) for header in ["длина,y,z", "高さ,経度,z", "x,y,Δt"] for encoding in UNICODE
]
CASES += [("a\x81b,é,z", "latin-1")]


@pytest.mark.parametrize(("header", "encoding"), CASES)
def test_names_and_numbers_survive(read, header, encoding):
    for count in (2, 3, 300):
        rows = np.random.default_rng(count).random((count, 3)).round(4)
        text = "\r\n".join([header, *(",".join(map(str, row)) for row in rows.tolist()), ""])
        table = read(text.encode(encoding))
        assert [*table.input_names, *table.target_names] == header.split(",")
        assert np.array_equal(np.c_[table.X, table.y], rows)
        assert bool(table.notes) == (encoding[:3] != "utf" and not header.isascii())


def test_a_training_table_is_judged_whole(read):
    text = "x,y,site\n" + "1,2,a\n" * 20_000 + "3,4,Köln\n"
    assert read(text.encode("cp1252"), groups="site").groups[-1] == "Köln"


@pytest.mark.parametrize("head", range(40, 60, 4))
def test_the_head_of_a_stream_may_end_inside_a_character(tmp_path, monkeypatch, head):
    monkeypatch.setattr(limits, "POINTS_HEAD_BYTES", head)
    (path := tmp_path / "points").write_text("x,site\n" + "1,高度経\n" * 20, encoding="utf-8")
    with open_points(path, dimension=1, names=["x"]) as stream:
        assert {cell for chunk in stream for cell in chunk.columns[1]} == {"高度経"}


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Ä", "cp1252"),
        ("Москва", "cp1251"),
        ("東京", "shift_jis"),
        ("−−", "utf-16-be"),
        ("Ã", "utf-8"),
    ],
)
def test_odd_text_beside_the_numbers_does_no_harm(read, label, encoding):
    text = "x,site,y\n" + "".join(f"{k},{label},{k}.5\n" for k in range(30))
    assert np.array_equal(read(text.encode(encoding)).y, np.arange(30) + 0.5)
