from hypothesis import assume, given
from hypothesis import strategies as st

from cruise.reading import delimited
from cruise.reading.delimited import unquoted_columns
from cruise.reading.text import CodedColumn


@given(text=st.text('a1 ,,\t"\n', min_size=1, max_size=25), separator=st.sampled_from(",\t"))
def test_small_and_large_files_are_split_alike(text, separator):
    assume(text.strip())
    width = text.count(separator) + 1

    def cells(read):
        columns = read(text.encode(), separator, width)
        return columns and [(column.values.tolist(), column.codes.tolist()) for column in columns]

    assert cells(delimited._columns) == cells(delimited._columns_by_pandas)


@given(rows=st.lists(st.tuples(*[st.text("a01 ", max_size=3)] * 2), min_size=1, max_size=12))
def test_the_three_parsers_number_values_alike(rows):
    data = "".join(f"{one},{other}\n" for one, other in rows).encode()
    parsed = (parser(data, ",", 2) for parser in (unquoted_columns, delimited._columns, delimited._columns_by_pandas))
    first, *others = (
        [(own.values.tolist(), own.codes.tolist()) for own in map(CodedColumn.stripped, found)] for found in parsed
    )
    assert others == [first, first]
