import pytest

from cruise.columns.status import Fate, fates
from cruise.reading.text import CodedColumn, strings

LETTERS = {Fate.UNKNOWN: "?", Fate.LIVE: "L", Fate.DEAD: "D", Fate.CUT: "C", Fate.GONE: "G", Fate.OUTSIDE: "O"}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        pytest.param("status", "Alive,DEAD,stump,not found,,dead top", "LDCG??", id="English"),
        pytest.param("x", "lebend,dürr,coupé,falha,kuollut,sušica,枯死,伐桩", "LDCGDDDC", id="other languages"),
        pytest.param("STATUSCD", "0,1,2.0,3", "OLDC", id="FIA"),
        pytest.param("History", "1,6,8", "LDD", id="FVS"),
        pytest.param("status", "1,2", "??", id="numbers mean nothing under another header"),
        pytest.param("estado", "V,M", "LD", id="initials under a status header"),
        pytest.param("crew", "L,D", "??", id="initials elsewhere"),
        pytest.param("dead", "yes,no,", "DL?", id="a flag"),
        pytest.param("alive", "1,0", "LD", id="the opposite flag"),
        pytest.param("x", "cut,leave,stump", "LLC", id="cut beside leave is a mark"),
    ],
)
def test_fates(header, cells, expected):
    found = fates(CodedColumn.of(strings(cells.split(","))), header)
    assert "".join(LETTERS[fate] for fate in found) == expected
