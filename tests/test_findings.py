import subprocess
import sys

import pytest

from cruise.findings import quote_option


@pytest.mark.skipif(sys.platform == "win32", reason="it needs sh")
@pytest.mark.parametrize("value", ["dbh=#3", "stand=Abt. Nr", "status!=dead", "dbh>=30", "a=it's", 'dbh=D (")', "a=$b"])
def test_a_typed_option_reaches_the_program_whole(value):
    echoed = subprocess.run(f"printf '%s|' {quote_option('--x', value)}", shell=True, capture_output=True, text=True)
    assert echoed.stdout == f"--x|{value}|"


@pytest.mark.parametrize("value", ["stand=Abt. Nr", "dbh>=30", "species=a,b", "a=b&c"])
def test_what_cmd_would_split_has_double_quotes(value):
    assert quote_option("--x", value) == f'--x "{value}"'
