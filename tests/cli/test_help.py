import re

import pytest

from cruise.api.commands import entries

EVERY_COMMAND = pytest.mark.parametrize("entry", entries(), ids=lambda entry: " ".join(entry.words))


def listed(text):
    return set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE))


@EVERY_COMMAND
def test_the_long_help_has_an_example_and_every_option(cli, entry):
    text = cli(*entry.words, "--help").stdout
    assert text.splitlines()[1].startswith(f"Example: cruise {' '.join(entry.words)}")
    assert {option.flag for option in entry.command.options} <= listed(text)
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<bool>|<str>|\{[A-Z]+\}", text)


@EVERY_COMMAND
def test_the_short_help_fits_a_screen_and_has_the_everyday_options(cli, entry):
    text, command = cli(*entry.words, "-h").stdout, entry.command
    wanted = {word for word in command.example.split() if word.startswith("--")}
    wanted |= {command.by_name[name].flag for name in command.everyday}
    assert wanted | {"--draft" if entry.verb == "setup" else "--output"} <= listed(text)
    assert len(text.splitlines()) <= 40
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_the_first_help_names_every_command(cli, flag):
    text = cli(flag).stdout
    assert set(re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)) == {entry.verb for entry in entries()}
    assert len(text.splitlines()) <= 40


def test_a_narrow_terminal_loses_no_word_of_the_help(cli, monkeypatch):
    wide = cli("volume", "--help").stdout
    monkeypatch.setenv("COLUMNS", "40")
    narrow = cli("volume", "--help").stdout
    assert narrow.split() == wide.split()
    assert max(map(len, narrow.splitlines())) <= 40
