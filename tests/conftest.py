import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from cruise.cli.main import build_app
from cruise.codes import CODES
from cruise.report import Report

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "PYTHONUNBUFFERED"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def every_warning_has_a_code(monkeypatch):
    create = Report.__post_init__

    def checked(report):
        assert all(note.code in CODES for note in report.notes if note.level == "warning"), report.notes
        create(report)

    monkeypatch.setattr(Report, "__post_init__", checked)


@pytest.fixture
def save():
    """Write a file, and give its name."""

    def write(content, name="t.csv", encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return name

    return write


@pytest.fixture
def cli():
    """Run the command line in this process."""

    def run(*arguments, stdin=None):
        words = list(map(str, arguments))
        return CliRunner().invoke(build_app(words), words, input=stdin, catch_exceptions=False)

    return run


@pytest.fixture
def process():
    """Start the real program."""

    def start(*arguments, flags=(), **more):
        command = [sys.executable, *flags, "-m", "cruise", *map(str, arguments)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **more)

    return start
