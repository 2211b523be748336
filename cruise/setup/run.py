"""Hold the interview from first question to last, and add its answers to cruise.toml."""

from pathlib import Path
from typing import Any

import tomlkit

from cruise.api.calls import guarded
from cruise.api.settings import FILE_KEY, NAME, Settings, parse_settings, settings_file, settings_text
from cruise.findings import CruiseError, Log
from cruise.rendering.files import write_atomically
from cruise.rendering.text import visible
from cruise.report import Report
from cruise.setup import design, doubts, roles
from cruise.setup.asking import Asker, DraftAsker
from cruise.setup.interview import Interview

# The questions that need the parsed tally, which is read again after each.
_LATER_STEPS = (
    design.ask_design,
    doubts.ask_other_columns,
    design.ask_design_again,
    doubts.ask_remarks,
    doubts.ask_status,
    design.ask_empty_plots,
)


class SettingsFile:
    """The cruise.toml beside a tally, which need not exist yet. Its comments and layout are kept."""

    def __init__(self, tally: Path) -> None:
        self.tally = tally
        found = settings_file(tally.parent, Log(str(tally)))
        self.path = found or tally.parent / NAME
        self.log = Log(str(self.path))
        self.text = settings_text(self.path, self.log) if found else ""

    def settings(self) -> Settings:
        return parse_settings(self.text, self.tally.parent, self.log)

    def _own_key(self, document: tomlkit.TOMLDocument) -> str | None:
        return next((key for key in document.get(FILE_KEY, {}) if key.casefold() == self.tally.name.casefold()), None)

    def has_section(self) -> bool:
        return any(part.pattern.casefold() == self.tally.name.casefold() for part in self.settings().sections)

    def forget_section(self) -> None:
        """Remove the tally's own settings from the text. The file changes only when it is saved."""
        document = tomlkit.parse(self.text)
        sections: Any = document[FILE_KEY]
        del sections[self._own_key(document)]
        self.text = tomlkit.dumps(document)

    def with_answers(self, answers: dict[str, Any]) -> str:
        """Return the text with the answers added to the tally's section, which is made at the end if there is none."""
        document = tomlkit.parse(self.text)
        if (key := self._own_key(document)) is None:
            return f"{self.text.rstrip()}\n\n{section_text(self.tally.name, answers)}".lstrip("\n")
        sections: Any = document[FILE_KEY]
        own = sections[key]
        for name, value in answers.items():
            key = name if name in own else name.replace("_", "-")
            if isinstance(value, dict) and isinstance(own.get(key), dict):
                own[key].update(value)
            elif isinstance(value, dict) and key in own:  # it was written as NAME=VALUE items
                items = [own[key]] if isinstance(own[key], str) else list(own[key])
                own[key] = [*items, *(f"{part}={item}" for part, item in value.items())]
            else:
                own[key] = _as_toml(value)
        return tomlkit.dumps(document)

    def save(self, answers: dict[str, Any]) -> None:
        text = self.with_answers({name: value for name, value in answers.items() if value != {}})
        parse_settings(text, self.tally.parent, self.log)  # never write settings that cannot be read back
        windows = self.path.exists() and b"\r\n" in self.path.read_bytes()
        write_atomically(str(self.path), (text.replace("\n", "\r\n") if windows else text).encode())


def _as_toml(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(value)
        return items.multiline(len(str(value)) > 70)
    return value


def section_text(name: str, answers: dict[str, Any]) -> str:
    lines = tomlkit.document()
    lines.update({key.replace("_", "-"): _as_toml(value) for key, value in answers.items() if value != {}})
    return f"[{FILE_KEY}.{tomlkit.string(name).as_string()}]\n{tomlkit.dumps(lines)}"


def hold_interview(interview: Interview) -> Report | None:
    """Ask every open question. Return the estimate that the answers give, or None for a draft."""
    with guarded(Log(str(interview.path))):
        roles.ask_sheet(interview)
        roles.ask_method(interview)
        for ask in (
            roles.ask_diameters,
            roles.ask_other_roles,
            roles.ask_plots,
            roles.ask_clusters,
            roles.ask_stands,
            roles.ask_units,
        ):
            ask(interview)
        for step in _LATER_STEPS:
            step(interview, doubts.settle_errors(interview, interview.tally))
        if not interview.asker.asks_someone:
            design.ask_form_factor(interview)
            return None
        doubts.ignore_the_rest(interview, doubts.settle_errors(interview, interview.tally))
        doubts.ask_about_warnings(interview)
        design.ask_form_factor(interview)
        return doubts.settle_errors(interview, interview.report)


def draft(path: Path) -> str:
    """Return the settings that the defaults give, with each question as a comment below them."""
    asker = DraftAsker()
    interview = Interview(path, SettingsFile(path).settings(), asker)
    try:
        hold_interview(interview)
    except CruiseError as error:
        if "method" not in interview.values:
            raise
        asker.tell(f"The other questions cannot be asked until this is corrected: {error.finding}")
    comments = "".join(f"# {visible(line)}\n" if line else "\n" for line in asker.comments)
    return section_text(path.name, interview.answers) + comments


def begin(file: SettingsFile, asker: Asker) -> Interview:
    """Start an interview. If the tally has settings of its own, ask whether they stand."""
    if file.has_section():
        choices = ["Keep them, and ask only the remaining questions", "Discard them, and start again"]
        if asker.choose(f"{file.path} already has settings for this file.", choices):
            file.forget_section()
    return Interview(file.tally, file.settings(), asker)
