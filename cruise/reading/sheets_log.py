"""The log of a table that was stacked from several sheets."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import Any

from cruise.findings import CruiseError, Finding, Log, Severity


def on_sheet(finding: Finding, sheet: str) -> Finding:
    return replace(finding, message=f"On sheet '{sheet}': {finding.message}")


@dataclass
class SheetsLog(Log):
    """The table's lines run on from sheet to sheet, each from its `start`. Findings get the sheet and its own row."""

    sheets: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)

    def locate(self, line: int) -> tuple[str, int]:
        index = bisect_left(self.starts, line) - 1
        return self.sheets[index], line - self.starts[index]

    def _placed(self, finding: Finding) -> Finding:
        if not finding.line:
            return finding
        sheet, line = self.locate(finding.line)
        return on_sheet(replace(finding, line=line), sheet)

    def add(self, level: Severity, message: str, remedy: str = "", code: str = "", **place: Any) -> None:
        super().add(level, message, remedy, code, **place)
        self.findings[-1] = self._placed(self.findings[-1])

    def error(self, message: str, remedy: str = "", **place: Any) -> CruiseError:
        return CruiseError(self._placed(Finding("error", message, remedy, self.file, **place)))
