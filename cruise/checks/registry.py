"""The registry of checks.

A check is a function of one argument, whose annotation says what it examines: the `Tally` for a check that all methods
share, or a method's own type. It gives each warning a code from `cruise.codes`.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

Check = TypeVar("Check", bound=Callable[[Any], None])

_ON_EVERY_RUN: dict[type, list[Callable[[Any], None]]] = defaultdict(list)
_THOROUGH: dict[type, list[Callable[[Any], None]]] = defaultdict(list)


def check(function: Check) -> Check:
    """Register a check that runs on every estimate."""
    _ON_EVERY_RUN[_subject(function)].append(function)
    return function


def thorough_check(function: Check) -> Check:
    """Register a check that only `cruise check` runs, because what it finds is usually harmless."""
    _THOROUGH[_subject(function)].append(function)
    return function


def _subject(function: Callable[[Any], None]) -> type:
    subject: type = next(iter(function.__annotations__.values()))
    return subject


def run_checks(subject: object, *, thorough: bool = False) -> None:
    """Run the checks that are registered for this type of subject, in the order in which they were defined."""
    for function in (*_ON_EVERY_RUN[type(subject)], *(_THOROUGH[type(subject)] if thorough else ())):
        function(subject)
