"""Every command with its options, worked out from the list of methods. Nothing heavy is imported here."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

from cruise.columns.schema import Schema
from cruise.methods import METHODS
from cruise.options.common import Output, Reading
from cruise.options.option import Command, Option, OptionGroup, Panel, choice, gather, whole
from cruise.simulation.options import STEM_MAP

T = TypeVar("T")


class Entry(NamedTuple):
    """`cruise VERB`, or for a plan or a trial `cruise VERB METHOD`."""

    verb: str
    command: Command
    method: str = ""

    @property
    def words(self) -> tuple[str, ...]:
        return (self.verb, self.method) if self.method else (self.verb,)


class Folder(OptionGroup):
    method = choice(Panel.READING, "The command to use, in place of what the columns say.", *METHODS)
    jobs = whole(Panel.READING, "Processes to use (all cores, when that pays).", most=1024)


def _remembered(work: Callable[[], T]) -> Callable[[], T]:
    """Do the work once for each list of methods, and not for each file of a batch."""
    cached = cache(lambda _names: work())
    return lambda: cached(tuple(METHODS))


def _options_of_every_method() -> tuple[Option[Any], ...]:
    options = gather(option for method in METHODS.values() for option in method.command.options)
    return (*options.values(), *Folder.every())


@_remembered
def check_command() -> Command:
    return Command(
        summary="List everything doubtful in a tally, or in a folder of them.",
        example="plots.csv --baf 4",
        text="Each finding has its line and value. Errors exit 1; doubts alone exit 0. "
        "Give the options that you would give to the estimate.",
        options=_options_of_every_method(),
        argument="PATH",
    )


@_remembered
def batch_command() -> Command:
    return Command(
        summary="Every tally under a folder, in one table.",
        example="survey -o season.xlsx",
        text="Each file's method comes from its columns or from cruise.toml, and takes the options that belong to it. "
        "A file that fails does not stop the rest, but the exit status is 1.",
        options=_options_of_every_method(),
        argument="FOLDER",
    )


TEMPLATE = Command(
    summary="A blank field sheet.",
    example="volume -o sheet.xlsx",
    text="Once filled in, it reads with no options.",
    options=(
        Reading.units.worded("metric (default) or us."),
        Output.output.worded("Write a new .csv or .xlsx file."),
        Output.decimal_comma,
    ),
    argument="METHOD",
)


def entries() -> list[Entry]:
    """In the order of --help."""
    return [
        *(Entry(name, method.command) for name, method in METHODS.items()),
        *(Entry("plan", method.plan.command, name) for name, method in METHODS.items() if method.plan),
        *(Entry("simulate", method.trial.command, name) for name, method in METHODS.items() if method.trial),
        Entry("check", check_command()),
        Entry("batch", batch_command()),
        Entry("template", TEMPLATE),
    ]


@_remembered
def catalog() -> dict[str, Option[Any]]:
    """Every option of every command: what cruise.toml may hold."""
    return gather([*(option for entry in entries() for option in entry.command.options), *Output.every()])


@_remembered
def known_schemas() -> tuple[Schema, ...]:
    """Every kind of file that is read, by which a row is known for a header."""
    tallies = [method.schema for method in METHODS.values()]
    companions = [companion.schema for schema in tallies for companion in schema.companions]
    return tuple(dict.fromkeys([*tallies, *companions, STEM_MAP]))
