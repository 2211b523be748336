"""A file that cannot be read gets a message that names the cause and the place."""

import pytest
from helpers import refusal
from hypothesis import given
from hypothesis import strategies as st

import cruise


@pytest.mark.parametrize(
    ("tally", "line", "words"),
    [
        pytest.param(
            "plot,dbh\n1,30\n\n2,3O\n", 4, "column dbh, value '3O'", id="a letter in a number after a blank line"
        ),
        pytest.param(
            'title\n\nplot,note,dbh\n1,"two\nlines",30\n2,,x\n',
            6,
            "'x'",
            id="a bad cell after a title and a two-line note",
        ),
        pytest.param("plot,dbh\n1,30\n2,inf\n", 3, "not a number", id="infinity"),
        pytest.param("plot,dbh\n1,30\n2,1_0\n", 3, "not a number", id="an underscore in a number"),
        pytest.param("plot,dbh\n1,30\n2,30 32\n", 3, "not a number", id="two numbers in a cell"),
        pytest.param("plot,dbh\n1,30\n2,30 ha\n", 3, "does not apply to this column", id="a unit of the wrong kind"),
        pytest.param("plot,dbh\n1,30,5\n2,41,5\n", 2, "decimal comma", id="unquoted decimal commas"),
        pytest.param(
            "plot,dbh,height,\n1,30,20,\n2,41,5,22,\n",
            3,
            "decimal comma",
            id="an unquoted decimal comma with trailing separators",
        ),
        pytest.param(
            'plot,dbh,volume\n1,30,"1,234"\n',
            2,
            "decimal comma or a thousands",
            id="a comma that may be decimal or thousands",
        ),
        pytest.param(
            'plot,species,dbh\n1,oak,30\n1,",31\n1,",32\n2,oak,30\n',
            3,
            "quotation mark",
            id="quotation marks as dittos",
        ),
        pytest.param('plot,species,dbh\n1,oak,30\n1,"oak,31\n', 3, "quotation mark", id="an unclosed quotation mark"),
        pytest.param(
            "plot species dbh height\n1 oak 30 20\n2 31 22\n", 3, "unclear", id="a short row parted by spaces"
        ),
        pytest.param("plot,dbh\n1,30\n1,31\n1,30\n,32\n2,33\n2,34\n", 5, "plot is missing", id="one missing plot id"),
        pytest.param("plot,count\n1,2\n2,4\n,6\n", 4, "sum of the rows", id="an unlabelled total"),
        pytest.param("plot,dbh,BHD\n1,30,30\n", 1, "'dbh' and 'BHD'", id="two columns for dbh"),
        pytest.param("plot,volume (m3/ha)\n1,300\n", 1, "not a unit of volume", id="volume already per hectare"),
        pytest.param("plott,dbh\n1,30\n", 1, "Did you mean plot", id="a misspelt plot column"),
        pytest.param("plot,dbh\n", 1, "no rows", id="a header with no rows"),
        pytest.param("", None, "empty", id="an empty file"),
        pytest.param(" \n\n", None, "empty", id="only white space"),
        pytest.param(bytes(range(256)) * 9, None, "binary", id="a binary file"),
        pytest.param(b"PK\x03\x04 not really", None, "damaged", id="a damaged workbook"),
    ],
)
def test_refusals(save, tally, line, words):
    finding = refusal(cruise.volume, save(tally), baf=4)
    assert (finding.file, finding.line) == ("t.csv", line)
    assert words in str(finding)
    assert finding.remedy


SOUND = {
    "volume": (
        "stratum,area,baf,plot,species,dbh,height,count\na,2,4,1,oak,30,20,1\na,2,4,2,ash,31,,2\nb,3,4,1,oak,25,19,1\nb,3,4,2,,,,\n"
    ),
    "ktree": "plot,half,dbh,distance\n1,L,20,1\n1,L,21,2\n1,R,22,1\n1,R,23,3\n2,L,20,2\n2,L,21,4\n2,R,22,1\n2,R,23,2\n",
    "line": "line length baf ceiling chord\n1 20 4 30 12\n1 20 4 30 3\n2 25 4 30 NA\n",
    "deadwood": "line;length;diameter;decay;count_1h;length_1h\n1;20;10,5;1;4;2\n1;20;22;5;4;2\n2;20;;;0;2\n",
    "counts": "tree,count,frequency\n1,0,5\n1,3,2\n2,1,4\n2,9,1\n",
    "crowns": "plot,plot_area,cover,crown_area\n1,90,50,9\n1,90,50,14\n1,90,50,20\n2,90,40,5\n2,90,40,11\n2,90,40,17\n",
}
SCRAPS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ,;|"-.09e#\xff\x81'),
    b"",
    b"",
    b"Total",
    b"NA",
    b"1e308",
    b"\xef\xbb\xbf",
]


@pytest.mark.parametrize("method", SOUND)
@given(damage=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=4))
def test_a_damaged_file_gets_a_result_or_a_located_error(save, method, damage):
    data = SOUND[method].encode()
    for place, length, scrap in damage:
        start = int(place * len(data))
        data = data[:start] + scrap + data[start + length // 3 :]
    try:
        report = getattr(cruise, method)(save(data))
    except cruise.CruiseError as error:
        assert error.finding.file == "t.csv"
        assert error.finding.remedy
        assert (error.finding.line or 1) <= len(data.splitlines()) + 1
    else:
        assert all(abs(r.estimate or 0) < float("inf") for r in report.results)
    assert all(note.file for note in cruise.check("t.csv", method=method).notes)
