"""How a question is put: the interface, and the asker of --draft, which takes each default."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Protocol

Parser = Callable[[str], Any]  # raises ValueError with the reason why an answer will not do


class Asker(Protocol):
    asks_someone: bool

    def choose(self, question: str, choices: Sequence[str], default: int = 0) -> int:
        """Return the position of one choice."""

    def choose_any(self, question: str, choices: Sequence[str], defaults: Sequence[int] = ()) -> list[int]:
        """Return the positions of any number of choices."""

    def enter(self, question: str, parse: Parser, default: str = "", settings: Sequence[str] = ()) -> Any:
        """Return a typed answer, or None if there is no one to ask. `settings` are lines that would answer it."""

    def tell(self, text: str) -> None: ...


class DraftAsker:
    """An asker that takes each default, and keeps the question as lines of a comment."""

    asks_someone = False

    def __init__(self) -> None:
        self.comments: list[str] = []

    def choose(self, question: str, choices: Sequence[str], default: int = 0) -> int:
        return self.choose_any(question, choices, [default])[0]

    def choose_any(self, question: str, choices: Sequence[str], defaults: Sequence[int] = ()) -> list[int]:
        self.tell(question)
        self.comments += [f"  [{'x' if number in defaults else ' '}] {text}" for number, text in enumerate(choices)]
        return list(defaults)

    def enter(self, question: str, parse: Parser, default: str = "", settings: Sequence[str] = ()) -> Any:
        self.tell(question)
        self.comments += settings
        return None

    def tell(self, text: str) -> None:
        self.comments += ["", *textwrap.wrap(text, 78)]
