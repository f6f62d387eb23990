import io

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from rbftune._base.errors import DataError, TooLargeError
from rbftune._io.tables.points import open_points

NUMBERS = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(10**7), 10**7),
    st.integers(-(10**7), 10**7).map(lambda n: n / 1000),
)


@st.composite
def saved_tables(draw):
    """Rows of numbers, their names (or None), and the bytes of one way to save them."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    width = draw(st.integers(2, 4))
    rows = draw(st.lists(st.lists(NUMBERS, min_size=width, max_size=width), max_size=8))
    # One row that leaves no doubt about the marks; without it, a refusal would be right.
    rows.insert(0, [1234.5] * width)
    delimiter = pick(",", ", ", ";", "\t", "|", " ", "   ")
    decimal, thousands = pick((".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0"))
    quote_all = draw(st.booleans())
    names = pick(None, ["x", "Höhe", "depth (m)", "a,b"][:width])

    def cell(text):
        quote = quote_all or delimiter[0] in text
        return f'"{text}"' if quote else text

    marks = str.maketrans({".": decimal, ",": thousands})
    table = [[f"{number:,}".translate(marks) for number in row] for row in rows]
    if draw(st.booleans()):
        table = [[*row, "well A"] for row in table]
    if names:
        table.insert(0, [*names, "site"][: len(table[0])])
        if delimiter.strip(" ") and draw(st.booleans()):
            table = [[str(i) if i else "", *row] for i, row in enumerate(table)]
    trailing = pick("", delimiter)
    lines = [delimiter.join(map(cell, row)) + trailing for row in table]
    lines.insert(draw(st.integers(0, len(lines))), pick("", "  "))
    lines = pick([], ["Survey"], ["# saved by the field logger in May 2020", ""]) + lines
    end = pick("\n", "\r\n", "\r")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    return rows, names, (end.join(lines) + pick("", end)).encode(encoding)


@given(saved_tables())
def test_any_dialect_reads_back_the_same(read, saved):
    rows, names, content = saved
    table = read(content)
    assert np.column_stack([table.X, table.y]).tolist() == rows
    assert table.has_header == bool(names)
    if names:
        assert [*table.input_names, *table.target_names] == names


def _npy():
    file = io.BytesIO()
    np.save(file, np.eye(3))
    return file.getvalue()


@st.composite
def damaged(draw):
    content = draw(st.one_of(saved_tables().map(lambda saved: saved[2]), st.just(_npy())))
    at = draw(st.integers(0, len(content)))
    return content[:at] + draw(st.binary(max_size=3)) + content[at + draw(st.integers(0, 3)) :]


PIECES = [*'\x1f0123,,;\t  \n\n\n\r".-#|ex²', "NA", "1,234", "1.5", "sep=", "Total", "\u00a0"]
ANYTHING = st.one_of(
    st.binary(),
    st.builds(bytes.__add__, st.sampled_from([b"PK\3\4", b"\x93NUMPY", b"\xff\xfe"]), st.binary()),
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    damaged(),
)


def outcome(action):
    try:
        return action()
    except (DataError, TooLargeError) as error:
        return str(error)


@given(ANYTHING, st.booleans(), st.sampled_from([None, True, False]))
@example("#,\n0,", False, True)
def test_any_bytes_give_a_table_or_a_clear_error(read, content, drop_missing, header):
    table = outcome(lambda: read(content, drop_missing=drop_missing, header=header))
    if isinstance(table, str):
        assert table.endswith(".")
    else:
        assert len(table.X) == len(table.y) == len(table.lines) > 0
        assert np.isfinite(np.column_stack([table.X, table.y])).all()


@given(ANYTHING, st.sampled_from([None, ["x", "e"]]))
def test_any_bytes_give_points_or_a_clear_error(save, content, names):
    def stream():
        with open_points(save(content), dimension=2, names=names, chunk_rows=2) as points:
            return list(points)

    chunks = outcome(stream)
    if isinstance(chunks, str):
        assert chunks.endswith(".")
    else:
        assert all(np.isfinite(chunk.X).all() and chunk.X.shape[1] == 2 for chunk in chunks)
