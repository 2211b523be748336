"""Write a report as CSV or JSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from cruise.rendering.text import visible
from cruise.report import Report, tidy_table
from cruise.version import __version__

_FORMULA = re.compile(r"\s*(?!-(\d+([.,]\d+)?)?$)[-=+@＝＋－＠]")


@lru_cache(maxsize=4096)
def _label(text: str) -> str:
    text = visible(text)
    return f"'{text}" if _FORMULA.match(text) else text


def csv_text(rows: Iterable[Sequence[Any]], *, decimal_comma: bool = False) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            text = repr(value).removesuffix(".0")
            return text.replace(".", ",") if decimal_comma else text
        return _label(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",", lineterminator="\n")
    writer.writerows(map(cell, row) for row in rows)
    return text.getvalue()


def to_json(report: Report) -> str:
    header, rows = tidy_table(report)
    document = {
        "results": [dict(zip(header, row, strict=True)) for row in rows],
        "notes": [asdict(note) for note in report.notes],
        "version": __version__,
    }
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    # JSON itself escapes only the first 32 control characters.
    return re.sub("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]", lambda c: f"\\u{ord(c[0]):04x}", text) + "\n"
