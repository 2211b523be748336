import pytest
from hypothesis import given
from hypothesis import strategies as st

from cruise.reading import delimited

CELLS = st.one_of(st.text("a1 é木", max_size=10), st.sampled_from(["12345678", "123456789", "x" * 64, "x" * 65]))


@given(rows=st.lists(st.tuples(CELLS, CELLS), min_size=1), end=st.sampled_from(["", "\n"]), chunk=st.integers(1, 300))
def test_each_cell_comes_back_as_written(rows, end, chunk):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_CHUNK_BYTES", chunk)
        columns = delimited.unquoted_columns(("\n".join(map(";".join, rows)) + end).encode(), ";", 2)
    assert list(zip(*(column.values[column.codes] for column in columns), strict=True)) == rows
    assert all(len(set(column.values)) == len(column.values) for column in columns)
