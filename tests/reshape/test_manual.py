"""The rows and commands of the manual's page on shapes are live."""

import re
import shlex

import pytest
from helpers import TOP

BLOCKS = re.findall(r"```console\n(.*?)```", (TOP / "docs" / "reference" / "files.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("block", [pytest.param(block, id=block.splitlines()[1]) for block in BLOCKS])
def test_each_shape_is_read_whole_by_its_command(cli, save, block):
    for name, text in re.findall(r"^\$ cat (\S+)\n([^$]*)", block, re.MULTILINE):
        save(text, name)
    results = [cli(*shlex.split(line)) for line in re.findall(r"^\$ cruise (.*)", block, re.MULTILINE)]
    assert {result.exit_code for result in results} == {0}, results[-1].stderr
    assert not any("not used" in result.stderr or "not read" in result.stderr for result in results)
    assert not any("[unread-" in result.stderr for result in results)
