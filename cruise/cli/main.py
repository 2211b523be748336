"""Build the Typer application from the list of commands."""

import gc
import io
import os
import shutil
import sys
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter, Signature
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from cruise.api.commands import CommandEntry, entries
from cruise.cli.help import SHORT_FLAGS, command_help, group_help
from cruise.options.common import OUTPUT
from cruise.options.option import Option
from cruise.version import __version__

_ABOUT = ("volume plots.csv --baf 4", "Turn a field tally into estimates with standard errors.")
_GROUPS = {
    "plan": ("volume pilot.csv --baf 4 --margin 10", "Work out how many plots, trees or leaves to sample."),
    "simulate": ("ktree --pattern clumped", "Test a sampling design on a mapped or simulated stand."),
}
_SETTINGS: dict[str, Any] = {"rich_markup_mode": None, "pretty_exceptions_enable": False}


def _width() -> int:
    return shutil.get_terminal_size().columns


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cruise {__version__}")
        raise typer.Exit


def _root(version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True)) -> None:
    """Take the options that come before a command."""


def _options(entry: CommandEntry) -> dict[str, Option[Any]]:
    return entry.command.by_name if entry.verb in ("template", "setup") else entry.command.by_name | OUTPUT


def _function(entry: CommandEntry) -> Callable[..., None]:
    """Return the function that Typer calls for a command, with a parameter for each option."""
    options = _options(entry)

    def call(source: Any = None, short_help: bool = False, **given: Any) -> None:
        from cruise.cli.run import last_values, run

        raise typer.Exit(run(entry, source, *last_values(options, given)))

    def show_short_help(wanted: bool) -> None:
        if wanted:
            typer.echo(command_help(entry, options, _width(), whole=False))
            raise typer.Exit

    declared: list[tuple[str, Any, Any]] = []  # name, type, Typer's declaration
    if argument := entry.command.argument:
        source_type = list[str] if argument.endswith("...") else str | None
        declared.append(("source", source_type, typer.Argument(None if argument[0] == "[" else ..., metavar=argument)))
    # Every value is taken as text, so that the command line, the library and cruise.toml share one set of checks.
    for name, option in options.items():
        info = typer.Option(None, option.flag, *SHORT_FLAGS.get(name, []))
        declared.append((name, list[str] | None if option.metavar else bool | None, info))
    declared.append(("short_help", bool, typer.Option(False, "-h", callback=show_short_help, is_eager=True)))
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, default=i, annotation=kind) for name, kind, i in declared]
    call.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {name: kind for name, kind, _ in declared}
    return call


class _TextCommand(TyperCommand):
    """A command that keeps values as text. To convert them, Typer would load pydantic, a tenth of a small run."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, extra, _ = self.make_parser(ctx).parse_args(list(args))
        given = {
            name: value
            for name, value in values.items()
            if isinstance(value, str | list | bool) or (isinstance(value, tuple) and value)
        }
        missing = any(parameter.required and parameter.name not in given for parameter in self.params)
        if extra and given.get("source") and not ctx.resilient_parsing and not given.keys() & {"help", "short_help"}:
            ctx.fail(
                f"This command takes one argument, but also got {' '.join(extra)}. Name a price list with --products, "
                "use cruise batch for several tallies, and put quotes around text that has spaces."
            )
        if extra or missing or ctx.resilient_parsing or given.keys() & {"help", "short_help"}:
            return super().parse_args(ctx, args)  # which shows the help, or says what is wrong
        ctx.params = given
        return []


def _with_help(base: type[Any], usage: str, text: Callable[[int], str]) -> Any:
    """Subclass Typer's command or group class to use our own usage and help text."""

    class WithHelp(base):  # type: ignore[misc]
        def collect_usage_pieces(self, context: typer.Context) -> list[str]:
            return [*usage.split(), "[OPTIONS]"]

        def get_help(self, context: typer.Context) -> str:
            return text(_width())

    return WithHelp


def _group(name: str, example: str, summary: str, commands: dict[str, str], *, completes: bool = False) -> typer.Typer:
    kind = _with_help(TyperGroup, "COMMAND", partial(group_help, name, example, summary, commands.items()))
    # With no default, even an absent --help would be passed through pydantic.
    context = {"help_option_names": ["--help", "-h"], "default_map": {"help": False}}
    return typer.Typer(cls=kind, context_settings=context, no_args_is_help=True, add_completion=completes, **_SETTINGS)


def build_app(arguments: Sequence[str]) -> typer.Typer:
    """Build the application. Only a command named in `arguments` gets its options, as building them all is slow."""
    every = entries()
    summaries = {entry.verb: _GROUPS[entry.verb][1] if entry.method else entry.command.summary for entry in every}
    completing = "_CRUISE_COMPLETE" in os.environ  # the shell asks, and the words typed so far are not in `arguments`
    completes = completing or bool({"--install-completion", "--show-completion"}.intersection(arguments))
    app = _group("cruise", *_ABOUT, summaries, completes=completes)
    app.callback()(_root)
    groups = {}
    for verb, about in _GROUPS.items():
        methods = {entry.method: entry.command.summary for entry in every if entry.verb == verb}
        groups[verb] = _group(f"cruise {verb}", *about, methods)
        app.add_typer(groups[verb], name=verb)
    for entry in every:
        parent = groups[entry.verb] if entry.method else app
        if completing or set(entry.words) <= set(arguments):
            whole_help = partial(command_help, entry, _options(entry), whole=True)
            kind = _with_help(_TextCommand, entry.command.argument, whole_help)
            settings = {"help_option_names": ["--help"]}
            parent.command(entry.words[-1], cls=kind, context_settings=settings)(_function(entry))
        else:
            parent.command(entry.words[-1])(lambda: None)
    return app


def main() -> None:
    # No matrix here is large enough to gain from BLAS threads. A run is too short to need the cycle collector,
    # which would otherwise walk every pandas object many times during import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 50, 50)
    if sys.stderr is None:  # it was closed, as by 2>&-
        sys.stderr = io.StringIO()
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(io.BytesIO())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        # On Windows, Typer would take the * of a formula for a pattern of file names, and expand ~ and %NAME%.
        build_app(sys.argv[1:])(prog_name="cruise", windows_expand_args=False)
    finally:
        gc.freeze()
