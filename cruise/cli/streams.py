"""Write results, notes and a line of progress to the standard streams."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from cruise.rendering.terminal import Line, Screen

_COLOUR_WANTED = ("FORCE_COLOR", "TTY_COMPATIBLE")
_DELAY = 1.0  # seconds before anything is shown
_REFRESH = 0.2  # seconds between updates
_BAR = 20


def screen_of(stream: TextIO) -> Screen:
    """Return the stream's encoding and the terminal's width, even when the output is piped to a pager."""
    encoding = (stream.encoding or "utf-8").lower()
    if os.environ.get("COLUMNS", "").isdecimal():
        return Screen(int(os.environ["COLUMNS"]) or 80, encoding)
    for descriptor in (1, 2, 0):
        with suppress(OSError):
            return Screen(os.get_terminal_size(descriptor).columns or 80, encoding)
    return Screen(80, encoding)


def print_lines(lines: list[Line], stream: TextIO) -> None:
    if lines and (stream.isatty() or any(map(os.environ.get, _COLOUR_WANTED))):
        _print_styled(lines, stream)
    else:
        stream.write("".join(f"{text}\n" for text, _ in lines))
        stream.flush()


def _print_styled(lines: list[Line], stream: TextIO) -> None:
    from rich.console import Console
    from rich.segment import Segment, Segments
    from rich.style import Style

    class QuietConsole(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError

    # Segments bypass markup, emoji codes and highlighting, so that a label is only ever text.
    segments = []
    for text, style in lines:
        segments += [Segment(text, Style.parse(style or "none")), Segment.line()]
    QuietConsole(file=stream).print(Segments(segments), end="", crop=False)


def print_bytes(content: bytes) -> None:
    """Write bytes to stdout. CSV and JSON are always UTF-8, as the console's code page may not hold every label."""
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


class Progress:
    """A progress line: a bar if the work reports its progress, and else the elapsed time.

    It is written straight to the file descriptor, because workers forked meanwhile must not inherit a stream's lock.
    """

    def __init__(self) -> None:
        self.stage = "Working"
        self.counts: tuple[int, int] | None = None
        self.finished = threading.Event()

    def advance(self, done: int, total: int) -> None:
        self.counts = done, total

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.counts = None

    def line(self, seconds: float) -> str:
        if not (counts := self.counts):
            return f"{self.stage} {'.' * (1 + int(seconds / _REFRESH) % 3):3} {seconds:.0f} s"
        done, total = counts
        return f"[{'#' * (_BAR * done // total):{_BAR}}] {done:,}/{total:,}  {seconds:.0f} s"

    def show(self, descriptor: int) -> None:
        start = time.monotonic()
        if self.finished.wait(_DELAY):
            return
        with suppress(OSError):  # a closed terminal must not lose the result
            room = (os.get_terminal_size(descriptor).columns or 80) - 1
            width = 0
            while True:
                text = self.line(time.monotonic() - start)[:room]
                width = max(width, len(text))
                os.write(descriptor, f"\r{text:{width}}".encode())
                if self.finished.wait(_REFRESH):
                    break
            os.write(descriptor, f"\r{'':{width}}\r".encode())


@contextmanager
def shown_progress(*, typing: bool) -> Iterator[Progress]:
    """Show progress during the block, if stderr is a terminal and the user is not `typing` a tally there."""
    progress = Progress()
    if typing or not sys.stderr.isatty():
        yield progress
        return
    thread = threading.Thread(target=progress.show, args=[sys.stderr.fileno()], daemon=True)
    thread.start()
    try:
        yield progress
    finally:
        progress.finished.set()
        thread.join()
