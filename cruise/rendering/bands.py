"""Measure a table, and split a wide one into bands of columns that each repeat the row labels."""

from collections.abc import Sequence
from dataclasses import replace

from cruise.rendering.blocks import TextTable

GAP = 2  # between columns


def cell_width(text: str) -> int:
    """Return the number of terminal columns that the text takes."""
    if text.isascii() or max(text) < "\u0300":  # every character below the combining marks has width 1
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def min_widths(table: TextTable) -> list[int]:
    """Return the width of each column when its heading is wrapped between words."""
    rows = [row for row in (table.units, *table.rows, *table.totals) if row]
    widths = [max(map(cell_width, column)) for column in zip(*rows, strict=True)] or [0] * len(table.header)
    for column, heading in enumerate(table.header):
        widths[column] = max([widths[column], *map(cell_width, heading.split())])
    return widths


def total_width(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def bands(table: TextTable, room: int) -> list[TextTable]:
    """Split a table into the fewest bands that fit, of similar width. If the labels leave no room, keep it whole."""
    widths = min_widths(table)
    if total_width(widths) <= room:
        return [table]
    runs: list[list[int]] = []
    for column in range(table.labels, len(widths)):
        if column in table.attached and runs:
            runs[-1].append(column)
        else:
            runs.append([column])
    sizes = [sum(GAP + widths[column] for column in run) for run in runs]
    free = room - total_width(widths[: table.labels])
    if not runs or max(sizes) > free:
        return [table]
    fewest = len(_pack(runs, sizes, free))
    even = next(parts for limit in range(max(sizes), free + 1) if len(parts := _pack(runs, sizes, limit)) == fewest)
    return [_band(table, columns, first=columns is even[0]) for columns in even]


def _pack(runs: list[list[int]], sizes: list[int], limit: int) -> list[list[int]]:
    parts: list[list[int]] = [[]]
    used = 0
    for run, size in zip(runs, sizes, strict=True):
        if used + size > limit:
            parts.append([])
            used = 0
        parts[-1] += run
        used += size
    return parts


def _band(table: TextTable, figures: list[int], *, first: bool) -> TextTable:
    """Return the labels and these columns, without rows that are empty there. Only the first band keeps the bars."""

    def cut(row: list[str]) -> list[str]:
        return [*row[: table.labels], *(row[column] for column in figures)] if row else []

    bars = table.bars if first else []
    rows = [cut(row) for row in table.rows if bars or any(row[column] for column in figures)]
    totals = [cut(row) for row in table.totals]
    return replace(table, header=cut(table.header), units=cut(table.units), rows=rows, totals=totals, bars=bars)
