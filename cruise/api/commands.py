"""Every command with its options, derived from the list of methods. Nothing heavy is imported here."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

from cruise.columns.schema import Schema
from cruise.methods import METHODS
from cruise.options.common import DesignOptions, Output, Reading
from cruise.options.option import Command, Option, OptionGroup, Panel, choice, flag, index_options, whole
from cruise.simulation.options import STEM_MAP

T = TypeVar("T")


class CommandEntry(NamedTuple):
    """A command as typed: `cruise VERB`, or `cruise VERB METHOD` for plan and simulate."""

    verb: str
    command: Command
    method: str = ""

    @property
    def words(self) -> tuple[str, ...]:
        return (self.verb, self.method) if self.method else (self.verb,)


class FolderOptions(OptionGroup):
    method = choice(Panel.READING, "The method to use. By default it is chosen from each file's columns.", *METHODS)
    jobs = whole(Panel.READING, "The number of processes. By default, large batches use all cores.", most=1024)


class BatchOptions(OptionGroup):
    combine = flag(Panel.TABLES, "Add a total over the files that have an area, treating each as a stratum.")


def _cached(work: Callable[[], T]) -> Callable[[], T]:
    """Cache a function's result for each set of methods, so that a batch does not recompute it for each file."""
    cached = cache(lambda _names: work())
    return lambda: cached(tuple(METHODS))


def _options_of_every_method() -> tuple[Option[Any], ...]:
    options = index_options(option for method in METHODS.values() for option in method.command.options)
    return (*options.values(), *FolderOptions.every())


@_cached
def check_command() -> Command:
    return Command(
        summary="Check a tally, or a folder of tallies, for likely mistakes.",
        example="plots.csv --baf 4",
        text="Each finding names its line and value. Use the same options as you would for the estimate. The exit "
        "status is 1 if there are errors, and 0 if there are only warnings.",
        options=_options_of_every_method(),
        argument="PATH",
    )


@_cached
def batch_command() -> Command:
    return Command(
        summary="Estimate a folder of tallies, or several files, in one table.",
        example="survey -o season.xlsx",
        text="Each file's method is chosen from its columns, or set in cruise.toml. An option applies to the files "
        "whose method accepts it. If one file fails, the others are still estimated and the exit status is 1.",
        options=(*_options_of_every_method(), BatchOptions.combine),
        argument="PATH...",
    )


TEMPLATE = Command(
    summary="Write a blank field sheet.",
    example="volume -o sheet.xlsx",
    text="When the sheet has been filled in, cruise can read it without any options.",
    options=(
        Reading.units.with_help("The units of the sheet: metric (the default) or us."),
        DesignOptions.baf.with_help("Add a table of limiting distances for this BAF to an .xlsx sheet.").with_needs(),
        Output.output.with_help("The .csv or .xlsx file to create."),
        Output.decimal_comma,
    ),
    argument="METHOD",
)


class SetupOptions(OptionGroup):
    draft = flag(
        Panel.OUTPUT, "Do not ask questions. Print the settings with best guesses, and each open question as a comment."
    )


SETUP = Command(
    summary="Answer a few questions about a tally, so that it is read correctly.",
    example="plots.csv",
    text="It asks what the file cannot show, such as the plot size, the units and which codes mean a live tree. "
    "The answers are saved in the cruise.toml beside the file.",
    options=SetupOptions.every(),
)


def entries() -> list[CommandEntry]:
    """Return every command, in the order of --help."""
    return [
        *(CommandEntry(name, method.command) for name, method in METHODS.items()),
        *(CommandEntry("plan", method.plan.command, name) for name, method in METHODS.items() if method.plan),
        *(CommandEntry("simulate", method.trial.command, name) for name, method in METHODS.items() if method.trial),
        CommandEntry("setup", SETUP),
        CommandEntry("check", check_command()),
        CommandEntry("batch", batch_command()),
        CommandEntry("template", TEMPLATE),
    ]


@_cached
def catalog() -> dict[str, Option[Any]]:
    """Return every option of every command, which is what cruise.toml may hold."""
    commands = (entry.command for entry in entries() if entry.command is not SETUP)
    return index_options([*(option for command in commands for option in command.options), *Output.every()])


@_cached
def known_schemas() -> tuple[Schema, ...]:
    """Return the schema of every kind of input file. They are used to detect the header row."""
    tallies = [method.schema for method in METHODS.values()]
    companions = [companion.schema for schema in tallies for companion in schema.companions]
    return tuple(dict.fromkeys([*tallies, *companions, STEM_MAP]))
