"""The main commands work where the locale is not UTF-8, as is usual on Windows."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import EXAMPLES, TALLIES

COMMANDS = [
    *(f"{method} examples/{tally}.csv" for method, tally in TALLIES.items()),
    "marked examples/marked.csv --products examples/prices.csv -o sale.xlsx",
    "marked us.csv --units us --equation nsvb:240 --biomass nsvb:240 --by species -o us.json",
    "volume examples/plots.csv -o page.html",
    "plan volume examples/plots.csv",
    "simulate volume --runs 5 --write-tally simulated.csv",
    "check examples/plots.csv",
    "batch examples/survey --jobs 1 -o survey.csv",
    "template volume",
]
SCRIPT = """
import locale, sys
from cruise.cli.main import main
assert "utf" not in locale.getpreferredencoding().lower()
for command in sys.argv[1:]:
    sys.argv = ["cruise", *command.split()]
    try:
        main()
    except SystemExit as end:
        assert not end.code, command
"""


def test_the_main_commands_run_in_an_ascii_locale(save):
    shutil.copytree(EXAMPLES, "examples")
    save("species,dbh,height\nÉpicéa,20,110\n", "us.csv")
    save('[species]\n"Épicéa" = "Douglas-fir"\n', "cruise.toml")
    environment = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = subprocess.run([sys.executable, "-c", SCRIPT, *COMMANDS], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    rows = json.loads(Path("us.json").read_text("utf-8"))["results"]
    assert ("Épicéa", "volume_total", 88.45) in [(r["species"], r["quantity"], round(r["estimate"], 2)) for r in rows]
