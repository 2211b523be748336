import pytest
from helpers import refusal, value

import cruise
from cruise.api.commands import known_schemas
from cruise.columns.headers import weigher
from cruise.findings import Log
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.source import read_table


@pytest.mark.parametrize(
    "tally",
    [
        pytest.param("plot,dbh_cm,height_m\n-,cm,m\n1,30,20\n2,30,20\n", id="a units row repeats the header's units"),
        pytest.param("plot,dbh,height\n-,-,-\n1,30,20\n2,30,20\n", id="a row of dashes"),
        pytest.param("plot,dbh,height\n,in mm,in dm\n1,300,200\n2,300,200\n", id="a units row in words"),
        pytest.param("プロット,胸高直径,樹高\nplot,dbh,height\n1,30,20\n2,30,20\n", id="a header in two languages"),
        pytest.param("Plot,Tree size,\n,DBH (cm),Height (m)\n1,30,20\n2,30,20\n", id="a header over two rows"),
        pytest.param(
            'Koealan nro,"Diam. 1,30 m (mm)",Višina drevesa\n1,300,20\n2,300,20\n3,k.A.,#N/D\n',
            id="mixed languages and missing marks",
        ),
        pytest.param('"plot" "dbh" "height"\n"1" 1 30 20\n"2" 2 30 20\n', id="R row names with spaces"),
        pytest.param('"plot"\t"dbh"\t"height"\n"1"\t1\t30\t20\n"2"\t2\t30\t20\n', id="R row names with tabs"),
        pytest.param(
            "Plot  Species  DBH (cm)  Height (m)\n1     spruce         30          20\n2     pine           30\n",
            id="aligned with a missing last cell",
        ),
        pytest.param(
            " Plot Species  DBH (mm)  Height\n    1 red oak       300      20\n    2     ash       300      20\n",
            id="right-aligned with spaces in labels",
        ),
        pytest.param(
            "Plot  Tree no  Species  DBH  Height\n1     1        red oak  30   20\n2     1        red fir  30   20\n",
            id="left-aligned with spaces in names and labels",
        ),
    ],
)
def test_more_ways_to_head_a_tally(save, tally):
    report = cruise.volume(save(tally), baf=4, form_factor=0.5)
    assert (value(report, "qmd"), value(report, "form_height")) == pytest.approx((30, 10))


@pytest.mark.parametrize(
    ("tally", "line"),
    [
        pytest.param("Plot;size;of;500;m2;\nplot;species;10;15;20;25\n1;fir;4;2;;1\n", 2, id="diameters"),
        pytest.param("by,us,in,May\nplot,10,15,20\n1,2,3,4\n", 2, id="diameters beside one name"),
        pytest.param("a,b,c,d\nplot,0-2 in,2-4 in,4-6 in\n1,2,3,4\n", 2, id="ranges"),
        pytest.param("Stand 4\ntree 1 2 3 4\n1 0 3 4 5\n", 2, id="numbered leaves parted by spaces"),
        pytest.param("kind,plot,a,b\ntree,1,20,25\ntree,2,30,35\n", 1, id="rising data beside a header's word"),
        pytest.param("Plots,1,2,3\nplot,species,dbh\n1,oak,30\n", 2, id="a caption that lists numbers"),
    ],
)
def test_a_header_may_be_mostly_sizes(save, tally, line):
    assert read_table(save(tally), weigher(Reading(Options()), known_schemas()), Log()).header_line == line


@pytest.mark.parametrize(
    ("preamble", "separator"),
    [
        pytest.param("the logger was set up", ",", id="prose"),
        pytest.param("setting,on", ",", id="pairs of cells"),
        pytest.param("setting;12", ";", id="pairs with numbers"),
        pytest.param("the logger was set up", " ", id="above text parted by spaces"),
    ],
)
def test_a_header_too_far_down_is_pointed_out(save, preamble, separator):
    tally = "plot,dbh\n1,30\n2,40\n".replace(",", separator)
    finding = refusal(cruise.volume, save(f"{preamble}\n" * 301 + tally), baf=4)
    assert (finding.line, "the limit is 300" in finding.message) == (302, True)


def test_300_lines_may_stand_above_the_header(save):
    assert value(cruise.volume(save("set up\n" * 300 + "plot,dbh\n1,30\n2,40\n"), baf=4), "basal_area") == 4
