"""The options that hide warnings, or make a run fail on them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from cruise.codes import CODES
from cruise.findings import Finding, suggestion
from cruise.options import parsers as parse
from cruise.options.kinds import Names
from cruise.options.option import OptionGroup, Panel, flag, several


def _codes(value: Any) -> tuple[str, ...]:
    codes = tuple(code.strip(" []").lower() for name in parse.names(value) for code in name.split(","))
    for code in codes:
        if code not in CODES:
            raise ValueError(f"must be a code that ends a warning, in brackets. {suggestion(code, CODES)}".strip())
    return codes


class Warnings(OptionGroup):
    allow = several(_codes, "CODE", Panel.WARNINGS, "Do not show the warnings that end in this code; repeatable.")
    strict = flag(Panel.WARNINGS, "Give the result, and exit with status 1 if any warning is left.")


class WarningKeywords(TypedDict, total=False):
    allow: Names
    strict: bool | None


def shown_findings(findings: Iterable[Finding], settings: Mapping[str, Any]) -> list[Finding]:
    """The findings, each once, without the warnings that these settings allow."""
    allowed = settings.get("allow", ())
    return [finding for finding in dict.fromkeys(findings) if finding.code not in allowed]
