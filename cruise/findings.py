"""Notes, warnings and errors that say where they were found and what to do."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Severity = Literal["note", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    """Something that the user should know. `line` is the number that their editor or spreadsheet shows."""

    level: Severity
    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    column: str | None = None
    value: str | None = None
    code: str = ""  # for a warning, a key of codes.CODES

    def __str__(self) -> str:
        place = [
            self.file,
            self.line and f"line {self.line}",
            self.column and f"column {shorten(self.column)}",
            self.value and f"value '{shorten(self.value)}'",
        ]
        where = ", ".join(part for part in place if part)
        text = f"{where}{': ' if where else ''}{self.message} {self.remedy}".strip()
        return f"{text} [{self.code}]" if self.code else text


class CruiseError(ValueError):
    """Input that cannot be used; `finding` says where and why."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


class OptionError(CruiseError):
    """Options that are invalid whatever the tally holds."""


def option_error(message: str, remedy: str = "") -> OptionError:
    return OptionError(Finding("error", message, remedy))


@dataclass
class Log:
    """The findings about one file. A `thorough` log lists every bad cell instead of stopping at the first."""

    file: str | None = None
    thorough: bool = False
    findings: list[Finding] = field(default_factory=list)

    def add(self, level: Severity, message: str, remedy: str = "", code: str = "", **place: Any) -> None:
        """Record a finding. Only a warning keeps its `code`."""
        self.findings.append(Finding(level, message, remedy, self.file, code=code * (level == "warning"), **place))

    def note(self, message: str, remedy: str = "", **place: Any) -> None:
        self.add("note", message, remedy, **place)

    def warn(self, code: str, message: str, remedy: str = "", **place: Any) -> None:
        self.add("warning", message, remedy, code, **place)

    def first(self, code: str) -> Finding | None:
        """Return the first warning that has this code."""
        return next((finding for finding in self.findings if finding.code == code), None)

    def error(self, message: str, remedy: str = "", **place: Any) -> CruiseError:
        """Return an error for the caller to raise."""
        return CruiseError(Finding("error", message, remedy, self.file, **place))

    def about(self, file: str) -> "Log":
        """Return a log for another file that shares this one's list of findings."""
        return Log(file, self.thorough, self.findings)


def quote_option(flag: str, value: object) -> str:
    """Return an option as it must be typed: in double quotes (for sh and cmd), or single if sh would expand it."""
    text = str(value)
    if re.fullmatch(r"[\w.:/+=@-][\w.:/+=@#-]*", text):
        return f"{flag} {text}"
    if re.search(r'["$`]|\\$|\\\\|!(?![= ]|$)', text):
        return "{} '{}'".format(flag, text.replace("'", "'\\''"))
    return f'{flag} "{text}"'


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def join_and(items: Sequence[Any], most: int = 8, total: int | None = None) -> str:
    """Join items as 'a, b and c', or 'a, b and 12 more'."""
    words = [shorten(str(item)) for item in items[:most]]
    rest = (len(items) if total is None else total) - len(words)
    if rest > 0:
        words.append(f"{rest:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def join_or(names: Sequence[str]) -> str:
    """Join names as 'a, b or c'."""
    return f"{', '.join(names[:-1])} or {names[-1]}" if len(names) > 1 else names[0]


def pluralize(number: float, noun: str) -> str:
    """Return a count with its noun: '1 plot', '12 plots', '3 leaves'."""
    plural = {"leaf": "leaves", "stratum": "strata", "tally": "tallies"}.get(noun, noun + "s")
    return f"{number:,.15g} {noun if number == 1 else plural}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return 'Did you mean …? ', or '' if no choice is close."""
    import difflib

    choices = list(choices)
    near = difflib.get_close_matches(word[:100], choices, n=1, cutoff=0.75)
    near = near or [choice for choice in choices if len(word) > 2 and sorted(choice) == sorted(word)]  # swapped letters
    return f"Did you mean {near[0]}? " if near else ""
