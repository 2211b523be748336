import os
import sys

import pytest

from cruise.cli import streams


@pytest.fixture
def terminal():
    """A stream that is a terminal, and the descriptor from which to read what it shows."""
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    reader, writer = os.openpty()
    with open(writer, "w") as stream:
        yield stream, reader
    os.close(reader)


def read_until(reader, ending):
    shown = b""
    while ending not in shown:
        shown += os.read(reader, 1000)
    return shown.decode()


def test_slow_work_shows_how_far_it_is_and_leaves_no_trace(terminal, monkeypatch):
    stream, reader = terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(streams, "_DELAY", 0)
    with streams.shown_progress(typing=False) as shown:
        assert read_until(reader, b" s").startswith("\rWorking .")
        shown.advance(250, 1000)
        assert "[#####               ] 250/1,000" in read_until(reader, b"1,000")
    os.write(stream.fileno(), b"END")
    assert read_until(reader, b"END").endswith(" " * 30 + "\rEND")


def test_quick_work_shows_nothing(terminal, monkeypatch):
    stream, reader = terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(streams, "_DELAY", 3600)
    with streams.shown_progress(typing=False) as shown:
        shown.advance(1, 2)
    os.write(stream.fileno(), b"END")
    assert read_until(reader, b"END") == "END"


def test_a_pipe_gets_no_progress_even_if_colour_is_forced(monkeypatch, cli):
    started = []
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(streams.Progress, "show", started.append)
    assert cli("simulate", "volume", "--runs", "2").exit_code == 0
    assert started == []
