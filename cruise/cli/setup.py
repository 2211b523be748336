"""The command `cruise setup`: put the interview's questions in a terminal, and save the answers."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.prompt import Prompt
from rich.text import Text

from cruise.cli.streams import print_bytes, print_lines, screen_of
from cruise.findings import CruiseError, option_error, quote_option
from cruise.rendering.terminal import finding_lines, report_lines, wrap
from cruise.rendering.text import visible
from cruise.setup.asking import Parser
from cruise.setup.run import SettingsFile, begin, draft, hold_interview

_INTRODUCTION = (
    "Answer with the numbers shown. Press Enter for the default in brackets, or Ctrl+C to stop without saving."
)


class TerminalAsker:
    """An asker that prints numbered choices, and asks again until it gets an answer that it can use."""

    asks_someone = True

    def __init__(self) -> None:
        self.console = Console(soft_wrap=True, markup=False, emoji=False, highlight=False)

    def tell(self, text: str, style: str = "") -> None:
        print_lines([("", ""), *((line, style) for line in wrap(text, screen_of(sys.stdout)))], sys.stdout)

    def choose(self, question: str, choices: Sequence[str], default: int = 0) -> int:
        def one(text: str) -> int:
            if len(chosen := _positions(text, len(choices))) != 1:
                raise ValueError(f"must be one number from 1 to {len(choices)}")
            return chosen[0]

        self._list(question, choices)
        chosen: int = self._read("Choose one", one, str(default + 1))
        return chosen

    def choose_any(self, question: str, choices: Sequence[str], defaults: Sequence[int] = ()) -> list[int]:
        self._list(question, choices)
        default = " ".join(str(at + 1) for at in defaults) or "none"
        if len(defaults) > 3 and list(defaults) == list(range(defaults[0], defaults[-1] + 1)):
            default = f"{defaults[0] + 1}-{defaults[-1] + 1}"
        chosen: list[int] = self._read(
            "Choose any, as in 1 3, or none", lambda text: _positions(text, len(choices)), default
        )
        return chosen

    def enter(self, question: str, parse: Parser, default: str = "", settings: Sequence[str] = ()) -> Any:
        self.tell(question, "bold")
        return self._read("Answer", parse, default)

    def _list(self, question: str, choices: Sequence[str]) -> None:
        self.tell(question, "bold")
        screen = screen_of(sys.stdout)
        lines = [line for at, text in enumerate(choices, 1) for line in wrap(f"{at}. {text}", screen, "     ")]
        print_lines([(line, "") for line in lines], sys.stdout)

    def _read(self, prompt: str, parse: Parser, default: str) -> Any:
        while True:
            label = Text(f"{prompt} [{default}]" if default else prompt)
            typed = Prompt.ask(label, console=self.console).strip() or default
            try:
                return parse(typed)
            except ValueError as reason:
                print_lines([(visible(f"'{typed}' {reason}."), "red")], sys.stdout)


def _positions(text: str, choices: int) -> list[int]:
    """Parse numbers and ranges, such as '1 3-5', into positions."""
    found: list[int] = []
    for item in () if text.casefold() in ("none", "0") else re.split(r"[\s,;+]+", text):
        ends = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", item)
        if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= choices:
            raise ValueError(f"must be among the numbers 1 to {choices}")
        found += range(int(ends[1]) - 1, int(ends[2] or ends[1]))
    return sorted(set(found))


def setup(source: str, *, as_draft: bool) -> int:
    """Run the command, and return its exit status."""
    if source == "-":
        raise option_error(
            "cruise setup cannot read standard input, because it saves the settings beside the file.", "Name a file."
        )
    if as_draft:
        print_bytes(draft(Path(source)).encode())
        return 0
    if sys.stdin is None or not sys.stdin.isatty():
        remedy = "Run it in a terminal, or use --draft to print the settings with the questions as comments."
        raise option_error("cruise setup asks questions, and there is no terminal to answer them in.", remedy)
    asker = TerminalAsker()
    try:
        return _converse(SettingsFile(Path(source)), asker)
    except (KeyboardInterrupt, EOFError):
        asker.tell("Nothing was saved.")
        return 130


def _converse(file: SettingsFile, asker: TerminalAsker) -> int:
    screen = screen_of(sys.stdout)
    asker.tell(f"Setting up {file.tally}. {_INTRODUCTION}")
    while True:
        interview, report = begin(file, asker), None
        try:
            report = hold_interview(interview)
        except CruiseError as error:
            if "method" not in interview.values:
                raise
            print_lines([("", ""), *finding_lines([error.finding], screen)], sys.stdout)
        if report:
            warnings = [note for note in report.notes if note.level == "warning"]
            print_lines([("", ""), *report_lines(report, screen), *finding_lines(warnings, screen)], sys.stdout)
        question = f"Save the answers in {file.path}?"
        chosen = asker.choose(question, ["Yes", "No, start again", "No, stop"]) if interview.answers else 0
        if chosen == 2:
            asker.tell("Nothing was saved.")
            return 1
        if chosen == 0:
            if interview.answers:
                file.save(interview.answers)
            command = quote_option(f"cruise {interview.method.name}", file.tally)
            asker.tell(f"{'From now on' if report else 'Once that is put right'}, run:")
            print_lines([(visible(command), "bold")], sys.stdout)
            return 0 if report else 1
