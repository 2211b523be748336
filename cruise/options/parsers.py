"""Parsers of option values, given as text or as Python objects. Each raises ValueError with the reason."""

import codecs
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from cruise.findings import did_you_mean, join_or
from cruise.units import DIMENSIONS, Measure, unit_named

T = TypeVar("T")

ACROSS = ("species", "dbh", "leaf", "stem", "visit", "mean", "count")
COMPARISONS = ("<", "<=", ">", ">=")
DATE = re.compile(r"(\d{4})-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01]))?")
_SIGNS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_CONDITION = re.compile(r"([^<>=]*?[^<>=!\s])\s*(!=|==?|<>|<=?|>=?)(.*)", re.DOTALL)
_TYPESET_CONDITION = re.compile(r"(.*?\S)\s*([≠≤≥])(.*)", re.DOTALL)


_MEASURE = re.compile(r"(?P<figure>[\d.,]+(?:[eE][-+]?\d+)?)(?: ?/ ?(?P<below>[\d.,]+))?[ -]?(?P<unit>[^\d.,\s].*)?")


class Nest(NamedTuple):
    """Some `trees` were tallied on a plot of this `size`, which is an area or a radius.

    They are those under a dbh, or those that hold a value, written as COLUMN:VALUE.
    """

    trees: float | str
    size: float

    def __str__(self) -> str:
        return "=".join(f"{part:.12g}" if type(part) is float else str(part) for part in self)


class Condition(NamedTuple):
    """A filter such as dbh>10. `sign` is =, != or one of COMPARISONS."""

    column: str
    sign: str
    value: str

    @property
    def compares(self) -> bool:
        return self.sign in COMPARISONS

    @property
    def drops_blanks(self) -> bool:
        """Return whether this is like dbh>0, which is plainly meant to drop the rows that have no value."""
        return self.sign == ">" and not self.value.strip("0.,")

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.value}"


def number(above: float = 0, most: float = 1e12, *, or_equal: bool = False) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if isinstance(value, str) and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", value):  # 1,000 is ambiguous
            value = value.replace(",", ".")
        try:
            found = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            found = math.nan
        if not (above + 1e-9 <= found <= most or (or_equal and above <= found <= most)):
            upper = f" and at most {most:,.15g}" if most < 1e12 or found > most else ""
            raise ValueError(f"must be a number {'of at least' if or_equal else 'above'} {above:g}{upper}")
        return found

    return parse


def measure(*dimensions: str, most: float = 1e12, or_equal: bool = False) -> Callable[[Any], float]:
    """Return a parser of a number that may be a fraction, and may carry a unit of one of these dimensions."""
    bare = number(0, most, or_equal=or_equal)

    def parse(value: Any) -> float:
        written = str(value).strip() if isinstance(value, str | Measure) else ""
        parts = _MEASURE.fullmatch(written)
        if not parts or not (parts["below"] or parts["unit"]):
            return bare(value)
        figure = number(0, or_equal=or_equal)(parts["figure"]) / number()(parts["below"] or 1)
        if not parts["unit"]:
            return bare(figure)
        unit = unit_named(parts["unit"]) or ""
        for name in (name for name in dimensions if unit in DIMENSIONS[name].factors):
            found = value if isinstance(value, Measure) else Measure(figure, unit, name)
            bare(float(found.in_system("metric")))
            return found
        units = [unit for name in dimensions for unit in DIMENSIONS[name].factors]
        raise ValueError(f"must be a number, alone or with one of the units {', '.join(units)}")

    return parse


def nests(value: Any) -> tuple[Nest, ...]:
    """Parse DBH=SIZE and COLUMN:VALUE=SIZE items, or a mapping of them."""
    items = [str(item) if isinstance(item, Nest) else item for item in _items(value)]
    sizes = named(measure("plot_area", "length"))(value if isinstance(value, Mapping) else items)
    if "" in sizes:
        raise ValueError("must have the form DBH=SIZE, as in 12=50m2")
    return tuple(Nest(key if ":" in key else measure("diameter", most=1000)(key), size) for key, size in sizes.items())


def whole(least: int = 1, most: int = 10**12) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if not re.fullmatch(r"\d{1,20}(\.0*)?", str(value).strip()) or not least <= float(value) <= most:
            raise ValueError(f"must be a whole number from {least} to {most:,}")
        return int(float(value))

    return parse


def percentage(value: Any) -> float:
    """Parse a percentage. A value below 1 without a % sign is a fraction."""
    found = number(0, or_equal=True)(_strip_percent(value))
    if found < 1 and "%" not in str(value):
        found *= 100
    if found >= 100:
        raise ValueError("must be below 100 %")
    return found


def confidence(value: Any) -> float:
    found = percentage(value)
    if found < 50:
        raise ValueError("must be a level of 50 % or more, such as 95 or 0.95")
    return found


def margin(value: Any) -> float:
    return number(0.01, 100, or_equal=True)(_strip_percent(value))


def _strip_percent(value: Any) -> Any:
    return value.strip(" %±") if isinstance(value, str) else value


def flag(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("must be true or false")
    return bool(value)


def text(value: Any) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError("must be one name")
    return str(value).strip()


def path(value: Any) -> Any:
    """Parse a file name, or pass a data frame through."""
    if hasattr(value, "columns"):
        return value
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise ValueError("must be a file name")
    return os.fspath(value)


def _path_ending(*endings: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if not str(path(value)).lower().endswith(endings):
            raise ValueError(f"must end in {join_or(endings)}")
        return str(value)

    return parse


_result_path = _path_ending(".csv", ".json", ".xlsx", ".html")
tally_path = _path_ending(".csv")


def output(value: Any) -> str | tuple[str, ...]:
    """Parse the name of a result file, or a list of them."""
    return tuple(map(_result_path, value)) if isinstance(value, list | tuple) and value else _result_path(value)


def encoding(value: Any) -> str:
    try:
        b"0000".decode(text(value), "replace")
    except (LookupError, UnicodeError):
        raise ValueError("must be an encoding, such as utf-8, cp1250, cp1252, shift-jis or gbk") from None
    name = codecs.lookup(text(value)).name
    return "cp932" if name == "shift_jis" else name  # what Windows means by Shift-JIS


def choice(*names: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        name = str(value).strip().lower()
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}. {did_you_mean(name, names)}".strip(". "))
        return name

    return parse


def size(value: Any) -> tuple[float, float]:
    sides = re.split("[x×X]", value) if isinstance(value, str) else _items(value)
    if len(sides) != 2:
        raise ValueError("must be a width and a length, such as 200x200")
    width, length = (measure("length", most=1e5)(side) for side in sides)
    if isinstance(length, Measure) and not isinstance(width, Measure):  # 20x50m
        width = Measure(width, length.unit, length.dimension)
    if min(width, length) < 1:
        raise ValueError("must have sides of at least 1")
    return width, length


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(text, _items(value))))


def named(parse: Callable[[Any], T], *, bare: bool = True) -> Callable[[Any], dict[str, T]]:
    """Return a parser of NAME=VALUE items or a mapping. If `bare` allows it, a value with no name goes under ''."""

    def pair(item: Any) -> tuple[str, Any]:
        if isinstance(item, str) and "=" in item:
            name, value = item.rsplit("=", 1) if bare else item.split("=", 1)
            return name, value
        if not bare:
            raise ValueError("must have the form NAME=VALUE")
        return "", item

    def parse_all(value: Any) -> dict[str, T]:
        found: dict[str, T] = {}
        for key, item in value.items() if isinstance(value, Mapping) else map(pair, _items(value)):
            name, parsed = str(key).strip(), parse(item)
            if found.setdefault(name, parsed) != parsed:
                raise ValueError(f"gives two different values for {name or 'the whole tally'}")
        return found

    return parse_all


def by_stratum(parse: Callable[[Any], T]) -> Callable[[Any], dict[str, T]]:
    """Return a parser of one value for the whole tally, or one for each stand or stratum."""

    def parse_all(value: Any) -> dict[str, T]:
        found = named(parse)(value)
        if "" in found and len(found) > 1:
            raise ValueError("is given both with and without a name. Name every stratum or stand")
        return found

    return parse_all


def header(value: Any) -> str:
    return text(value) if value not in ("", None) else ""


def across(value: Any) -> dict[str, str | tuple[str, ...]]:
    """Parse --across into the kind of column and its headers, kept as written: one string, or a list."""

    def headers(written: Any) -> str | tuple[str, ...]:
        found = [str(item).strip() for item in _items(written) if item is not None]
        if not found or not all(found):
            raise ValueError("must name columns, as in species=pine,spruce or stem=dbh1..dbh3")
        return found[0] if isinstance(written, str) else tuple(found)

    found = named(headers, bare=False)(value)
    if len(found) > 1:
        raise ValueError("must name only one set of columns")
    try:
        return {choice(*ACROSS)(name): written for name, written in found.items()}
    except ValueError as reason:
        raise ValueError(f"has a NAME that {reason}") from None


def conditions(value: Any) -> tuple[Condition, ...]:
    if isinstance(value, Mapping):
        value = [f"{column}={item}" for column, items in value.items() for item in _items(items)]
    return tuple(_condition(str(item)) for item in _items(value))


def _condition(written: str) -> Condition:
    match = _CONDITION.fullmatch(written) or _TYPESET_CONDITION.fullmatch(written)
    if not match:
        raise ValueError("must have the form COLUMN=VALUE, or !=, <, <=, > or >= in place of =, in quotes")
    found = Condition(match[1].strip(), _SIGNS.get(match[2], match[2]), match[3].strip())
    if not found.compares or DATE.fullmatch(found.value):
        return found
    figure = re.fullmatch(r"([-+]?(?:\d+[.,]?\d*|\.\d+))\s*(\D.*)?", found.value)
    if not figure or (figure[2] and not unit_named(figure[2])):
        raise ValueError("must compare a column with one number, or with a date written as 2024-06-30")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", figure[1]):
        raise ValueError(
            "has a comma that could be a decimal comma or a thousands separator. Write it with a decimal point, or "
            "without the separator"
        )
    return found
