"""Read cruise.toml, the file of options that is kept beside the tallies."""

import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from cruise.api.commands import catalog
from cruise.findings import CruiseError, Log, OptionError, did_you_mean, join_and
from cruise.options.option import merge_options, parse_options
from cruise.reading.encoding import to_utf8
from cruise.reading.grid import check_size
from cruise.reading.source import TALLY_ENDINGS, Source, source_path

NAME = "cruise.toml"
FILE_KEY = "file"  # [file."PATTERN"] heads the settings of single files
MISNAMED = (f"{NAME}.txt", f"{NAME}.toml")  # as editors save it when file extensions are hidden


class Section(NamedTuple):
    """The options of a settings file in `folder` that apply to the files that match `pattern`; to all if it is ''."""

    folder: Path
    pattern: str
    values: dict[str, Any]

    def applies_to(self, path: Path) -> bool:
        """Whether the path below the folder is the pattern itself, or matches it, in any letter case."""
        name, pattern = path.relative_to(self.folder).as_posix().casefold(), self.pattern.casefold()
        if not pattern or name == pattern:
            return True
        parts, wanted = name.split("/"), pattern.split("/")
        if wanted[0] == "**":  # any folder, or none
            parts, wanted = parts[1 - len(wanted) :], wanted[1:]
        return len(parts) == len(wanted) and all(map(fnmatchcase, parts, wanted))


@dataclass(frozen=True)
class Settings:
    """The sections of some settings files, of which a later one wins."""

    sections: tuple[Section, ...] = ()

    def for_file(self, path: Path | None) -> dict[str, Any]:
        """Return the options for one tally or, with no path, those for all."""
        found: dict[str, Any] = {}
        for section in self.sections:
            if not section.pattern or (path and section.applies_to(path)):
                found = merge_options(catalog(), found, section.values)
        return found

    def own_names(self, path: Path) -> set[str]:
        """Return the names of the options that are set for this tally by a pattern."""
        return {name for part in self.sections if part.pattern and part.applies_to(path) for name in part.values}

    def named_files(self) -> list[str]:
        """Return every input file that some section names."""
        options = (item for section in self.sections for item in section.values.items())
        return [value for name, value in options if catalog()[name].names_input]


def settings_beside(source: Source | None, log: Log) -> Settings:
    path = source_path(source)
    file = path and settings_file(path.parent, log)
    if not file:
        return Settings()
    found = read_settings(file, log.about(str(file)))
    log.note(f"Settings were read from {file}.")
    return found


def settings_file(folder: Path, log: Log) -> Path | None:
    try:
        names = os.listdir(folder)
    except OSError:  # a folder's files may be readable though it cannot be listed
        names = [NAME]
    return find_settings(folder, names, log)


def find_settings(folder: Path, names: Iterable[str], log: Log) -> Path | None:
    """Return the settings file among a folder's `names`, in any letter case. Warn of misnamed ones."""
    candidates = sorted((name for name in names if name.casefold() in (NAME, *MISNAMED)), reverse=True)
    candidates = [name for name in candidates if os.path.isfile(folder / name)]
    read = next((name for name in candidates if name.casefold() == NAME), None)  # lower case sorts first
    if unread := [name for name in candidates if name != read]:
        remedy = f"Move those settings into {read}." if read else f"Rename the file to {NAME}."
        log.warn("unread-settings", f"The settings in {join_and(unread)} were not read.", remedy)
    return folder / read if read else None


def read_settings(path: Path, log: Log) -> Settings:
    """Parse one settings file. Its paths and patterns are relative to its own folder."""
    return parse_settings(settings_text(path, log), path.parent, log)


def settings_text(path: Path, log: Log) -> str:
    try:
        check_size(path.stat().st_size, log)
        return to_utf8(path.read_bytes(), None, lambda _: 0, log).decode()
    except OSError as error:
        raise log.error(f"The settings cannot be read: {error.strerror}.", "Check the file's permissions.") from None


def parse_settings(text: str, folder: Path, log: Log) -> Settings:
    """Parse the text of a settings file. A pattern wins over the folder's own options, and a plain name over both."""
    try:
        written = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _syntax_error(str(error), text, log) from None
    by_pattern = written.pop(FILE_KEY, {})
    if not isinstance(by_pattern, dict) or not all(name and isinstance(own, dict) for name, own in by_pattern.items()):
        remedy = 'Start the settings for a file with its name in quotes, as in [file."north.csv"].'
        raise log.error("This section does not name a file.", remedy, line=_line_of(FILE_KEY, text, 0), value=FILE_KEY)
    sections = [Section(folder, "", _parse_section(written, text, 0, folder, log))]
    for pattern in sorted(by_pattern, key=lambda pattern: not re.search(r"[*?]", pattern)):
        heading = re.search(rf"{FILE_KEY}\s*\.\s*[\"']?{re.escape(pattern)}", text)
        start = heading.start() if heading else 0
        if "." not in pattern and (
            ending := next((key for key in by_pattern[pattern] if f".{key}" in TALLY_ENDINGS), "")
        ):
            remedy = f'Put the name in quotes: [file."{pattern}.{ending}"].'
            raise log.error(
                "This file name contains a full stop, but is not in quotes.",
                remedy,
                line=text.count("\n", 0, start) + 1,
            )
        values = _parse_section(by_pattern[pattern], text, start, folder, log)
        sections.append(Section(folder, pattern.replace("\\", "/").removeprefix("./"), values))
    return Settings(tuple(sections))


def _line_of(key: str, text: str, start: int) -> int | None:
    found = re.compile(rf"^[ \t\[\"']*{re.escape(key)}\b", re.MULTILINE).search(text, start)
    return text.count("\n", 0, found.start()) + 1 if found else None


def _parse_section(written: dict[str, Any], text: str, start: int, folder: Path, log: Log) -> dict[str, Any]:
    """Parse the options that are `written` in the `text` of a settings file from `start` on."""
    known = catalog()
    found: dict[str, Any] = {}
    for key, value in written.items():
        name, line = key.replace("-", "_"), _line_of(key, text, start)
        if name not in known:
            remedy = did_you_mean(name, known) + "Settings have the same names as the long options."
            raise log.error("This is not a setting.", remedy, line=line, value=key)
        try:
            parse_options(known, {name: value})
            found[name] = value
            parse_options(known, found)
        except OptionError as error:
            raise log.error(error.finding.message, error.finding.remedy or "Correct it.", line=line) from None
        if name == "output" and isinstance(value, list):
            found[name] = [_resolve_path(folder, name, own, log, line) for own in value]
        elif known[name].names_input or name == "output":
            found[name] = _resolve_path(folder, name, value, log, line)
    return parse_options(known, found)


def _syntax_error(error: str, text: str, log: Log) -> CruiseError:
    position = re.search(r" \(at (?:line (\d+))?.*\)$", error)
    line = int(position[1]) if position and position[1] else None
    written = text.split("\n")[line - 1] if line else text.rstrip().rpartition("\n")[2]
    if re.search(r'=\s*"[^"]*\\', written) and re.search("escape|hex|unterminated|illegal char", error, re.IGNORECASE):
        return _backslash_error(log, line, written.strip())
    if re.search(r"=\s*\d+,\d", written):
        message = "A number in the settings cannot have a decimal comma."
        return log.error(message, "Write it with a decimal point.", line=line, value=written.strip())
    message = f"The settings are not valid TOML: {error[: position.start() if position else None]}."
    return log.error(message, 'Write each setting as name = value, with text in quotes: units = "us".', line=line)


def _backslash_error(log: Log, line: int | None, value: str) -> CruiseError:
    message = "Inside double quotes, a backslash starts a special character: \\t is a tab, for example."
    remedy = "Write the path with /, or in single quotes: 'data\\table.csv'."
    return log.error(message, remedy, line=line, value=value)


def _resolve_path(folder: Path, name: str, value: str, log: Log, line: int | None) -> str:
    """Resolve a path in the settings. They move between systems, so a backslash separates folders on all of them."""
    if re.search(r"[\b\t\n\f\r]", value):
        raise _backslash_error(log, line, repr(value)[1:-1].replace("\\x08", "\\b").replace("\\x0c", "\\f"))
    path = folder / value
    if not os.path.exists(path):
        if name == "plot_list" and path.suffix.casefold() not in TALLY_ENDINGS:
            return value  # the name of a sheet
        path = folder / value.replace("\\", "/")
    if not path.resolve().is_relative_to(folder.resolve()):
        if name == "output":
            raise log.error(
                "A settings file cannot send output outside its own folder.", "Use -o.", line=line, value=value
            )
        log.note(f"The setting {name} refers to a file outside this folder: {path}.", line=line)
    return str(path)
