"""How wide a grid is, and how one that is too wide is split into bands, each with the labels again."""

from collections.abc import Sequence
from dataclasses import replace

from cruise.rendering.blocks import TextTable

GAP = 2  # between columns


def cell_width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    if text.isascii() or max(text) < "\u0300":  # nothing below the combining marks is wide or without width
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def least_widths(grid: TextTable) -> list[int]:
    """The width of each column when its heading is broken between words."""
    rows = [row for row in (grid.units, *grid.rows, *grid.totals) if row]
    widths = [max(map(cell_width, column)) for column in zip(*rows, strict=True)] or [0] * len(grid.header)
    for column, heading in enumerate(grid.header):
        widths[column] = max([widths[column], *map(cell_width, heading.split())])
    return widths


def span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def bands(grid: TextTable, room: int) -> list[TextTable]:
    """As few bands as fit, of about equal width. If the labels leave no room for figures, the grid stays whole."""
    widths = least_widths(grid)
    if span(widths) <= room:
        return [grid]
    runs: list[list[int]] = []
    for column in range(grid.labels, len(widths)):
        if column in grid.attached and runs:
            runs[-1].append(column)
        else:
            runs.append([column])
    sizes = [sum(GAP + widths[column] for column in run) for run in runs]
    free = room - span(widths[: grid.labels])
    if not runs or max(sizes) > free:
        return [grid]
    fewest = len(_fill(runs, sizes, free))
    even = next(parts for limit in range(max(sizes), free + 1) if len(parts := _fill(runs, sizes, limit)) == fewest)
    return [_band(grid, columns, first=columns is even[0]) for columns in even]


def _fill(runs: list[list[int]], sizes: list[int], limit: int) -> list[list[int]]:
    parts: list[list[int]] = [[]]
    used = 0
    for run, size in zip(runs, sizes, strict=True):
        if used + size > limit:
            parts.append([])
            used = 0
        parts[-1] += run
        used += size
    return parts


def _band(grid: TextTable, figures: list[int], *, first: bool) -> TextTable:
    """A row with nothing in these columns is left out. The bars stay with the first band."""

    def cut(row: list[str]) -> list[str]:
        return [*row[: grid.labels], *(row[column] for column in figures)] if row else []

    bars = grid.bars if first else []
    rows = [cut(row) for row in grid.rows if bars or any(row[column] for column in figures)]
    totals = [cut(row) for row in grid.totals]
    return replace(grid, header=cut(grid.header), units=cut(grid.units), rows=rows, totals=totals, bars=bars)
