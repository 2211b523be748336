"""Find the tallies under a folder with their settings, and recognise the files that are not tallies."""

import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from cruise.api import settings
from cruise.api.commands import catalog, known_schemas
from cruise.api.settings import Settings
from cruise.columns.headers import claim, weigher
from cruise.findings import CruiseError, Log, join_and
from cruise.methods import METHODS
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.grid import DATABASE_MARK
from cruise.reading.header import NoRowsError
from cruise.reading.source import DATABASE_ENDINGS, TALLY_ENDINGS
from cruise.report import is_own_output

OWN_OUTPUT, BLANK_SHEET, PROSE = (
    "earlier results of cruise",
    "blank field sheets",
    ("text files without a tally's header"),
)
OPTION_TABLE, OTHER_DATABASE = "price lists or other tables that no option refers to", "databases that contain no tally"
_PRINTED = re.compile(
    r"^E% is the standard error|^File +(Stand +)?Method +Estimate|^Checked .*: \d+ error", re.MULTILINE
)
_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", settings.NAME, *settings.MISNAMED)


class UnclearMethodError(CruiseError):
    """A file whose columns suit no method."""


class TallyFile(NamedTuple):
    """A tally file. `name` is its path below the folder, and `stored` the settings in force there."""

    path: Path
    name: str
    stored: Settings


class SurveyFolder(NamedTuple):
    """A folder's tallies, the `inputs` that options and settings name, and the top folder's `stored` settings."""

    tallies: list[TallyFile]
    inputs: list[str]
    stored: dict[str, Any]


def find_tallies(paths: list[Path], given: dict[str, Any], log: Log) -> SurveyFolder:
    """Return the tallies among these files and under these folders, each once. With several, names keep their paths."""
    if missing := [path for path in paths if not path.exists()]:
        raise Log(str(missing[0])).error("There is no such file or folder.", "Check the name.")
    if len(paths) == 1 and paths[0].is_dir():
        return _in_folder(paths[0], given, log)
    beside: dict[Path, Settings] = {}
    found, inputs = [], _named_files(given)
    for path in paths:
        if path.is_dir():
            survey = _in_folder(path, given, log)
            found += [item._replace(name=item.path.as_posix()) for item in survey.tallies]
            inputs += survey.inputs
        else:
            if path.parent not in beside:
                beside[path.parent] = settings.settings_beside(path, log)
                inputs += beside[path.parent].named_files()
            found.append(TallyFile(path, path.as_posix(), beside[path.parent]))
    companions = set(map(os.path.realpath, inputs))
    distinct = {os.path.realpath(item.path): item for item in found}
    return SurveyFolder([item for path, item in distinct.items() if path not in companions], inputs, {})


def _named_files(given: dict[str, Any]) -> list[str]:
    return [value for name, value in given.items() if catalog()[name].names_input and isinstance(value, str)]


def _in_folder(root: Path, given: dict[str, Any], log: Log) -> SurveyFolder:
    """Return a folder's tallies in order of path. Log an error for an unreadable folder or invalid settings."""
    walk = _Walk(root, log)
    named = _named_files(given)
    named += [name for stored in walk.settings.values() for name in stored.named_files()]
    companions = set(map(os.path.realpath, named))
    found = [item for item in walk.found if not companions or os.path.realpath(item.path) not in companions]
    if walk.settings:
        log.note(f"Settings were read from {join_and(list(walk.settings), 20)}.")
    if skipped := sorted(walk.skipped):
        log.note(
            "These were skipped because they are links to folders, or are not a type of file that cruise reads: "
            f"{join_and(skipped, 20)}."
        )
    for name, stored in walk.settings.items():
        for section in (own for own in stored.sections if own.pattern and own.folder == (root / name).parent):
            below = (item.path for item in walk.found if item.path.is_relative_to(section.folder))
            if not any(map(section.applies_to, below)):
                log.about(name).note(f"No file matches the pattern '{section.pattern}'.")
    top = next((stored.for_file(None) for name, stored in walk.settings.items() if "/" not in name), {})
    return SurveyFolder(sorted(found, key=lambda item: (item.name.casefold(), item.name)), named, top)


class _Walk:
    """The files under `root`. `settings` maps each settings file to all the settings in force in its folder."""

    def __init__(self, root: Path, log: Log) -> None:
        self.root = root
        self.log = log
        self.found: list[TallyFile] = []
        self.skipped: list[str] = []
        self.settings: dict[str, Settings] = {}
        self._waiting: list[tuple[Path, Settings]] = [(root, Settings())]
        while self._waiting:
            self._visit(*self._waiting.pop())

    def _name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _visit(self, folder: Path, above: Settings) -> None:
        log = self.log.about(self._name(folder))
        try:
            names = sorted(os.listdir(folder), reverse=True)
        except OSError as error:
            log.add("error", f"The folder cannot be read: {error.strerror}.")
            return
        stored = self._settings_in(settings.find_settings(folder, names, log), above)
        if stored is None:
            return
        for name in names:
            if name.startswith((".", "~$")) or name.endswith("~") or name.casefold() in _CLUTTER:
                continue
            path = folder / name
            if os.path.isdir(path) and not path.is_symlink():
                self._waiting.append((path, stored))
            elif path.suffix.casefold() not in TALLY_ENDINGS or (os.path.exists(path) and not path.is_file()):
                self.skipped.append(self._name(path))
            elif not _is_redirect_target(path):
                self.found.append(TallyFile(path, self._name(path), stored))

    def _settings_in(self, file: Path | None, above: Settings) -> Settings | None:
        """Return the settings from `above` overridden by those of `file`, or None if the file is invalid."""
        if file is None:
            return above
        log = self.log.about(self._name(file))
        try:
            stored = Settings(above.sections + settings.read_settings(file, log).sections)
        except CruiseError as error:
            finding = error.finding
            remedy = f"{finding.remedy} The files that these settings apply to were not read."
            log.add("error", finding.message, remedy, line=finding.line, value=finding.value)
            return None
        self.settings[self._name(file)] = stored
        return stored


def _is_redirect_target(path: Path) -> bool:
    """Return whether this is the empty file that the shell created for `> out.csv` or `2> log.txt`."""
    with suppress(OSError):
        status = path.stat()
        return status.st_size == 0 and any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
    return False


@lru_cache
def is_option_table(headers: tuple[str, ...]) -> bool:
    """Return whether these are the headers of a file, such as a price list, that is read only through an option."""
    return any(
        len(headers) > 2 and sum(claim(header, companion.schema) is None for header in headers) <= len(headers) // 5
        for method in METHODS.values()
        for companion in method.schema.companions
        if companion.everyday_headers
    )


def skip_reason(path: Path, error: CruiseError, options: Options) -> str:
    """Return the reason to skip a file that failed and is plainly not a tally, or else ''."""
    if isinstance(error, NoRowsError):
        sheets = [method.schema.sheet_headers(system) for method in METHODS.values() for system in ("metric", "us")]
        width = len(error.headers) if len(error.headers) > 2 else None  # older sheets may lack the last columns
        if any(error.headers == sheet[:width] for sheet in sheets):
            return BLANK_SHEET
        if is_own_output(error.headers):
            return OWN_OUTPUT
    if path.suffix.casefold() in DATABASE_ENDINGS and not options.values.keys() & {"sheet", "method"}:
        with suppress(OSError), path.open("rb") as stream:
            if isinstance(error, UnclearMethodError | NoRowsError) or stream.read(len(DATABASE_MARK)) != DATABASE_MARK:
                return OTHER_DATABASE
    if path.suffix.casefold() == ".txt":
        with suppress(OSError), path.open("rb") as stream:
            text = stream.read(1 << 16).decode("latin-1").replace("\0", "")
            if _PRINTED.search(text):
                return OWN_OUTPUT
            if _is_prose(text, options):
                return PROSE
    return ""


def _is_prose(text: str, options: Options) -> bool:
    """Return whether few of the words are numbers and no line is a header row."""
    lines = [re.findall(r"[^\s,;|]+", line) for line in text.splitlines()]
    weigh = weigher(Reading(options), known_schemas())
    words = [word for line in lines for word in line]
    headed = any(len(line) > 1 and sum(map(bool, map(weigh, line))) > len(line) / 2 for line in lines)
    return not headed and sum(word[0].isdigit() for word in words) <= len(words) / 4
