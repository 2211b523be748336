"""Read cruise.toml, the file of options that is kept beside the tallies."""

import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cruise.api.commands import catalog
from cruise.findings import CruiseError, Log, OptionError, did_you_mean, join_and
from cruise.options.option import parse_options
from cruise.reading.encoding import to_utf8
from cruise.reading.grid import check_size
from cruise.reading.source import TALLY_ENDINGS, Source, source_path

NAME = "cruise.toml"
MISNAMED = (f"{NAME}.txt", f"{NAME}.toml")  # as editors save it when file extensions are hidden


def settings_beside(source: Source | None, log: Log) -> dict[str, Any]:
    path = source_path(source)
    if path is None:
        return {}
    try:
        names = os.listdir(path.parent)
    except OSError:  # a folder's files may be readable though it cannot be listed
        names = [NAME]
    file = find_settings(path.parent, names, log)
    if file is None:
        return {}
    found = read_settings(file, log.about(str(file)))
    log.note(f"Settings were read from {file}.")
    return found


def find_settings(folder: Path, names: Iterable[str], log: Log) -> Path | None:
    """Return the settings file among a folder's `names`, in any letter case. Warn of misnamed ones."""
    candidates = sorted((name for name in names if name.casefold() in (NAME, *MISNAMED)), reverse=True)
    candidates = [name for name in candidates if os.path.isfile(folder / name)]
    read = next((name for name in candidates if name.casefold() == NAME), None)  # lower case sorts first
    if unread := [name for name in candidates if name != read]:
        remedy = f"Move them into {read}." if read else f"Rename it {NAME}."
        log.warn("unread-settings", f"The settings in {join_and(unread)} were not read.", remedy)
    return folder / read if read else None


def read_settings(path: Path, log: Log) -> dict[str, Any]:
    """Return the parsed options of one settings file. Its paths are relative to its own folder."""
    try:
        check_size(path.stat().st_size, log)
        text = to_utf8(path.read_bytes(), None, lambda _: 0, log).decode()
        written = tomllib.loads(text)
    except OSError as error:
        raise log.error(f"The settings cannot be read: {error.strerror}.", "Check the file's permissions.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _syntax_error(str(error), text, log) from None
    known = catalog()
    found: dict[str, Any] = {}
    for key, value in written.items():
        name = key.replace("-", "_")
        start = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
        line = text.count("\n", 0, start.start()) + 1 if start else None
        if name not in known:
            remedy = did_you_mean(name, known) + "Keys are the long names of options."
            raise log.error("This is not a setting.", remedy, line=line, value=key)
        try:
            parse_options(known, {name: value})
            found[name] = value
            parse_options(known, found)
        except OptionError as error:
            raise log.error(error.finding.message, error.finding.remedy or "Correct it.", line=line) from None
        if known[name].names_input or name == "output":
            found[name] = _resolve_path(path.parent, name, value, log, line)
    return parse_options(known, found)


def _syntax_error(error: str, text: str, log: Log) -> CruiseError:
    position = re.search(r" \(at (?:line (\d+))?.*\)$", error)
    line = int(position[1]) if position and position[1] else None
    written = text.split("\n")[line - 1] if line else text.rstrip().rpartition("\n")[2]
    if re.search(r'=\s*"[^"]*\\', written) and re.search("escape|hex|unterminated|illegal char", error, re.IGNORECASE):
        return _backslash_error(log, line, written.strip())
    message = f"The settings are not valid TOML: {error[: position.start() if position else None]}."
    return log.error(message, 'Write each as name = value, with text in quotes: units = "us".', line=line)


def _backslash_error(log: Log, line: int | None, value: str) -> CruiseError:
    message = "In double quotes a backslash starts a special character, as \\t is a tab."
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
            raise log.error("Settings may not write outside their own folder.", "Use -o.", line=line, value=value)
        log.note(f"{name} names a file outside the folder of these settings: {path}.", line=line)
    return str(path)
