"""Rewrite what is generated in the README and the manual: `python tests/refresh_docs.py`.

A `text` block that follows an `sh` block holds the output of that block's command, at 80 columns. A block that opens
with `csv NAME` is saved under that name first. The pages in `GENERATED` are rewritten from their first `##` heading.
"""

import re
import shlex
import shutil
import sys
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

TOP = Path(__file__).resolve().parent.parent
if __name__ == "__main__":
    sys.path.insert(0, str(TOP))  # describe this checkout, even if another is installed

from typer.testing import CliRunner  # noqa: E402

from cruise.api.commands import entries, known_schemas  # noqa: E402
from cruise.cli.help import SHORT_FLAGS  # noqa: E402
from cruise.cli.main import build_app  # noqa: E402
from cruise.codes import TOPICS  # noqa: E402
from cruise.methods import METHODS  # noqa: E402
from cruise.options.common import Output  # noqa: E402
from cruise.options.option import Panel  # noqa: E402

PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"(```sh\n(?:[^`\n]*/)?cruise ([^`\n]*)\n```\n\n```text\n).*?^```$", re.DOTALL | re.MULTILINE)
SCREEN = {"COLUMNS": "80", "FORCE_COLOR": None, "TTY_COMPATIBLE": None}


def save_sheets(text):
    """Write the sheets that a page shows into the current folder."""
    for name, rows in re.findall(r"```csv (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(rows, "utf-8")


def output_of(command):
    words = shlex.split(command, comments=True)
    result = CliRunner().invoke(build_app(words), words, env=SCREEN, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"cruise {command} failed:\n{result.output}")
    return result.output


def cell(text):
    """Return plain text as the cell of a table, with options set as code and no accidental markup."""
    parts = re.split(r"(--[a-z][a-z0-9-]*)", text.replace("|", r"\|"))
    return "".join(f"`{part}`" if odd % 2 else re.sub(r"[*<]", r"\\\g<0>", part) for odd, part in enumerate(parts))


def section(title, header, rows):
    lines = [f"| {' | '.join(row)} |\n" for row in [header, *rows]]
    return f"\n## {title}\n\n{lines[0]}|{'---|' * len(header)}\n{''.join(lines[1:])}"


def warning_tables():
    return "".join(
        section(topic, ["Code", "Meaning"], [[f"`{code}`", cell(text)] for code, text in own.items()])
        for topic, own in TOPICS.items()
    )


def command_list(commands):
    """Name the commands briefly, as in 'volume, ktree; plan (all)'."""
    methods = defaultdict(list)
    for verb, *method in commands:
        methods[verb] += method
    estimates = [verb for verb in methods if verb in METHODS]
    names = ["every method" if len(estimates) == len(METHODS) else ", ".join(estimates)] if estimates else []
    for verb, own in methods.items():
        if own:
            whole = len(own) == sum(entry.verb == verb for entry in entries())
            names.append(verb if whole else f"{verb} {', '.join(own)}")
        elif verb not in METHODS:
            names.append(verb)
    return "; ".join(names)


def option_tables():
    def described(option):
        flags = ", ".join([*SHORT_FLAGS.get(option.name, []), option.flag])
        return option.panel, f"{flags} {option.metavar}".strip().replace("|", r"\|"), option.help

    of_methods = {option.name for method in METHODS.values() for option in method.command.options}
    users = defaultdict(list)
    for entry in entries():
        for option in entry.command.options:
            if entry.verb not in ("check", "batch") or option.name not in of_methods:
                users[described(option)].append(entry.words)
    rows = {key: command_list(commands) for key, commands in users.items()}
    rows |= {described(option): "any that gives a result" for option in Output.every()}
    commands = [[f"`{' '.join(entry.words)}`", cell(entry.command.summary)] for entry in entries()]
    return section("Commands", ["Command", "What it does"], commands) + "".join(
        section(
            panel,
            ["Option", "Meaning", "Commands"],
            sorted([f"`{flags}`", cell(text), names] for (own, flags, text), names in rows.items() if own == panel),
        )
        for panel in Panel
    )


def column_tables():
    """List each method's columns. One that an earlier table has explained is only named."""
    titles = {method.schema.name: f"cruise {name}" for name, method in METHODS.items()}
    for method in METHODS.values():
        for companion in method.schema.companions:
            titles.setdefault(companion.schema.name, f"The file of --{companion.option.replace('_', '-')}")
    tables, seen = "", set()
    for schema in known_schemas():
        rows, above = [], []
        for column in schema.columns:
            names = [*column.synonyms[1:], *column.optional_names.split(",")]
            synonyms = ", ".join(dict.fromkeys(filter(None, map(str.strip, names))))
            synonyms += f" ({column.weak})" if column.weak else ""
            row = (f"`{column.name}`", cell(column.help), cell(synonyms.strip()))
            if row in seen:
                above.append(row[0])
            else:
                rows.append(row)
            seen.add(row)
        title = cell(titles.get(schema.name, "The file of --map"))
        tables += section(title, ["Column", "Meaning", "Other headers"], rows) if rows else f"\n## {title}\n"
        tables += f"\nAs above: {', '.join(above)}.\n" if above else ""
    return tables


GENERATED = {
    TOP / "docs" / "reference" / "options.md": option_tables,
    TOP / "docs" / "reference" / "columns.md": column_tables,
    TOP / "docs" / "reference" / "warnings.md": warning_tables,
}


def refreshed(page):
    """Return the text that a page should have."""
    text = page.read_text("utf-8")
    if page in GENERATED:
        return text.partition("\n## ")[0] + GENERATED[page]()
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(TOP / "examples", "examples")
        save_sheets(text)
        return EXAMPLE.sub(lambda found: f"{found[1]}{output_of(found[2])}```", text)


if __name__ == "__main__":
    for page in PAGES:
        if (text := refreshed(page)) != page.read_text("utf-8"):
            page.write_text(text, "utf-8", newline="\n")
            sys.stdout.write(f"Rewrote {page.relative_to(TOP)}\n")
