"""Find the tallies under a folder, each with the settings of the folders above it."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cruise.api import settings
from cruise.api.commands import catalog
from cruise.findings import CruiseError, Log, join_and
from cruise.options.checking import overlay
from cruise.reading.source import TALLY_ENDINGS

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", settings.NAME, *settings.MISNAMED)


class Found(NamedTuple):
    """`name` is the path below the folder, and `stored` the settings in force there."""

    path: Path
    name: str
    stored: dict[str, Any]


class SurveyFolder(NamedTuple):
    """`inputs` are the files that settings name, and `stored` the settings of the top folder."""

    tallies: list[Found]
    inputs: list[str]
    stored: dict[str, Any]


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name.casefold() in _CLUTTER


def find_tallies(root: Path, given: dict[str, Any], log: Log) -> SurveyFolder:
    """In order of path. A folder that cannot be read, or whose settings are wrong, is an error in the log."""
    if not root.is_dir():
        remedy = "For one file, use its own command, such as cruise volume." if root.exists() else "Check the name."
        raise Log(str(root)).error("There is no such folder.", remedy)
    walk = _Walk(root, log)
    known = catalog()
    named = [
        value
        for values in (given, *walk.settings.values())
        for name, value in values.items()
        if known[name].names_input and isinstance(value, str)
    ]
    companions = set(map(os.path.realpath, named))
    found = [item for item in walk.found if not companions or os.path.realpath(item.path) not in companions]
    if walk.settings:
        log.note(f"Settings were read from {join_and(list(walk.settings), 20)}.")
    if skipped := sorted(walk.skipped):
        log.note(f"Skipped, as they are links to folders or no kind of tally file: {join_and(skipped, 20)}.")
    top = next((values for name, values in walk.settings.items() if "/" not in name), {})
    return SurveyFolder(sorted(found, key=lambda item: (item.name.casefold(), item.name)), named, top)


class _Walk:
    """What lies under `root`. `settings` has, for each file of them, all that are in force in its folder."""

    def __init__(self, root: Path, log: Log) -> None:
        self.root = root
        self.log = log
        self.found: list[Found] = []
        self.skipped: list[str] = []
        self.settings: dict[str, dict[str, Any]] = {}
        self._waiting: list[tuple[Path, dict[str, Any]]] = [(root, {})]
        while self._waiting:
            self._visit(*self._waiting.pop())

    def _name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _visit(self, folder: Path, above: dict[str, Any]) -> None:
        log = self.log.about(self._name(folder))
        try:
            names = sorted(os.listdir(folder), reverse=True)
        except OSError as fault:
            log.add("error", f"The folder cannot be read: {fault.strerror}.")
            return
        stored = self._settings_in(settings.find_settings(folder, names, log), above)
        if stored is None:
            return
        for path in (folder / name for name in names if not _is_clutter(name)):
            if os.path.isdir(path) and not path.is_symlink():
                self._waiting.append((path, stored))
            elif path.suffix.casefold() not in TALLY_ENDINGS or (os.path.exists(path) and not path.is_file()):
                self.skipped.append(self._name(path))
            elif not _awaits_our_output(path):
                self.found.append(Found(path, self._name(path), stored))

    def _settings_in(self, file: Path | None, above: dict[str, Any]) -> dict[str, Any] | None:
        """Those of `file` laid over those from `above`, or None if they are wrong."""
        if file is None:
            return above
        log = self.log.about(self._name(file))
        try:
            stored = overlay(catalog(), above, settings.read_settings(file, log))
        except CruiseError as fault:
            finding = fault.finding
            remedy = f"{finding.remedy} No file under these settings was read."
            log.add("error", finding.message, remedy, line=finding.line, value=finding.value)
            return None
        self.settings[self._name(file)] = stored
        return stored


def _awaits_our_output(path: Path) -> bool:
    """For `> out.csv` or `2> log.txt`, the shell has made the empty file before we start."""
    with suppress(OSError):
        status = path.stat()
        return status.st_size == 0 and any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
    return False
