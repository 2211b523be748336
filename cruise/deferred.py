"""Lazy references to functions, so that declarations import little and --help stays quick."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def deferred(module: str, function: str) -> Callable[..., Any]:
    """Return a function that imports `module` on its first call, and calls `function` there."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        return getattr(import_module(module), function)(*arguments, **keywords)

    return call
