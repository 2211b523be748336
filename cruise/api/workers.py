"""Spread work over several processes, when that is faster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def processes_for(seconds: float) -> int:
    """Return all cores if the work takes well longer than starting them, else 1. Spawning repeats the imports."""
    method = multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if seconds > (0.3 if method == "fork" else 4) else 1


def _run_chunk(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    return list(map(work, jobs))


def map_in_order(work: Callable[[Job], Result], jobs: Sequence[Job], processes: int) -> Generator[Result, None, None]:
    """Yield each job's result in order. If processes cannot start, or one is killed, do the rest in this one."""
    done = 0
    processes = min(processes, len(jobs), 61)  # the most that Windows allows
    if processes > 1:
        others = set(multiprocessing.active_children())
        try:
            ignore_interrupts = signal.SIGINT, signal.SIG_IGN  # the parent handles them
            with ProcessPoolExecutor(processes, initializer=signal.signal, initargs=ignore_interrupts) as pool:
                try:
                    # Not pool.map: an interrupt cancels its futures, and Python 3.11 then prints a traceback.
                    step = min(16, 1 + len(jobs) // (8 * processes))
                    chunks = [jobs[start : start + step] for start in range(0, len(jobs), step)]
                    for future in [pool.submit(_run_chunk, work, chunk) for chunk in chunks]:
                        for result in future.result():
                            done += 1
                            yield result
                finally:
                    if done < len(jobs):  # interrupted: do not wait for files that are under way
                        for child in set(multiprocessing.active_children()) - others:
                            child.terminate()
        except (BrokenProcessPool, NotImplementedError, OSError):
            pass
    yield from map(work, jobs[done:])
