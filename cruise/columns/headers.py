"""Match headers to columns, and find their units."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple

from cruise.columns.names import LABEL_AFFIXES
from cruise.columns.schema import Column, Schema
from cruise.findings import CruiseError, Finding, Log, did_you_mean, join_and, option_error, quote_option
from cruise.options.common import Reading
from cruise.options.option import Options
from cruise.reading.grid import Weigh
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import MISSING
from cruise.units import DIMENSIONS, UNIT_WORDS, unit_named

_SIGNS = str.maketrans({"%": " pct ", "ß": "ss"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ü": "ue"})
_BRACKETS = re.compile(r"(.+?)\s*[(\[（【]([^()\[\]]*)[)\]）】]\s*(.*)")
_BREAST_HEIGHT = re.compile(r"(?:\b(?:at|a|à|in) )?(?:(?<!\d)1[.,]30? ?m|4\.5 ?ft)\b")  # no unit of the diameter
_METER_INSIDE = re.compile(r"(dia|peri)met(er|re|ro)s?$")  # a diameter is no dia in metres
IGNORE = "ignore"  # --column ignore=A+B: these columns are harmless, and need no examining
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[a-z]{1,2}$)")
_POSITION = re.compile(r"#[1-9]\d{0,5}")
_PER_AREA = {"ha": "stems/ha", "/ha": "stems/ha", "ac": "stems/ac", "/ac": "stems/ac"}
_LONGEST = 100  # no column has a longer name


class Claim(NamedTuple):
    """The column that a header names. `aside` is text in brackets that names no unit."""

    name: str
    unit: str | None = None
    weak: bool = False
    aside: str = ""
    optional: bool = False


class Match(NamedTuple):
    """Where a column is in the table; an id may be joined from several.

    An `optional` match may yet be left unread, and one with a `fault` will be.
    """

    indices: tuple[int, ...]
    unit: str | None = None
    optional: bool = False
    fault: Finding | None = None
    rivals: tuple[int, ...] = ()  # every header that claims the column equally well
    claim: Claim | None = None  # None where --column named it


def words_of(header: str) -> list[str]:
    text = re.sub(r"(?<![Nn])°", " deg ", header).replace('"', " in ").casefold().translate(_SIGNS)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", text)


@lru_cache(maxsize=50_000)
def header_key(header: str) -> str:
    return "".join(words_of(header))


@cache
def vocabulary(schema: Schema, optional: bool = False) -> dict[str, Claim]:
    """Return the names that are read strictly, or else the optional ones."""
    found: dict[str, Claim] = {}
    columns = [column for column in schema.columns if column.optional == optional]
    for column in columns:
        for name in column.synonyms:
            found[header_key(name)] = found[header_key(name.translate(_UMLAUTS))] = Claim(column.name)
        for unit, names in column.unit_names:
            found |= {header_key(name): Claim(column.name, unit) for name in names.split(",")}
    for column in columns:
        found |= {header_key(name): Claim(column.name, weak=True) for name in column.weak.split(",") if name}
    for column in schema.columns if optional else ():
        found |= {header_key(name): Claim(column.name) for name in column.optional_names.split(",") if name}
    return {name: own._replace(optional=optional) for name, own in found.items()}


@lru_cache(maxsize=50_000)
def unit_splits(header: str) -> list[tuple[str, str]]:
    """Return each way to read a header as a name followed by a unit."""
    return list(_unit_splits(header))


def _unit_splits(header: str) -> Iterator[tuple[str, str]]:
    words = [word for word, _ in groupby(words_of(header[:_LONGEST]))]  # 'height_m (m)' is not in mm
    whole = "".join(words)
    if _METER_INSIDE.search(whole):
        return
    ends = {len("".join(words[:count])) for count in range(len(words))}
    for end in range(1, len(whole)):
        if whole[end:] in UNIT_WORDS and (end in ends or (end > max(ends) and (end > 2 or not whole.isascii()))):
            yield whole[:end], UNIT_WORDS[whole[end:]]
            if whole[:end].endswith(("in", "en", "em")) and end - 2 in ends:  # 'BHD in cm'
                yield whole[: end - 2], UNIT_WORDS[whole[end:]]


def claim(header: str, schema: Schema) -> Claim | None:
    """Return the column that a header names. An optional name counts if no other does, or if that has a wrong unit."""
    firm = _claim(header, schema, False)
    if firm and (not firm.unit or _fits(firm.unit, schema.by_name[firm.name].dimension)):
        return firm
    return _claim(header, schema, True) or firm


@lru_cache(maxsize=50_000)
def _claim(header: str, schema: Schema, optional: bool) -> Claim | None:
    header = _BREAST_HEIGHT.sub(" ", header[:_LONGEST])
    known, whole = vocabulary(schema, optional), header_key(header)
    if whole in known:
        return known[whole]
    for stem, unit in unit_splits(header):
        if stem in known and schema.by_name[known[stem].name].dimension is not None:
            return known[stem]._replace(unit=unit)
    for stem in _without_affixes(whole):
        if stem in known and schema.by_name[known[stem].name].dimension is None:
            return known[stem]
    if (parts := _BRACKETS.fullmatch(header)) and (found := _claim(f"{parts[1]} {parts[3]}", schema, optional)):
        return found._replace(aside=parts[2], weak=True)
    return None


@lru_cache(maxsize=50_000)
def _without_affixes(name: str) -> list[str]:
    """Return what is left of a header's key without 'no', 'id' or the like at either end."""
    affixes = map(header_key, LABEL_AFFIXES if name != "start" else ())  # which is no št. of an Art
    stems = (stem for affix in affixes for stem in (name.removeprefix(affix), name.removesuffix(affix)))
    return [stem for stem in stems if stem != name and len(stem.encode()) > 2]


@lru_cache(maxsize=50_000)
def _weight(cell: str, known: tuple[Schema, ...]) -> int:
    for schema in known:
        if found := _claim(cell, schema, False):
            return 3 if schema.by_name[found.name].item and not found.weak else 1
    return 0


def weigher(reading: Reading, known: tuple[Schema, ...]) -> Weigh:
    """Return a function that rates a cell as a header of any `known` kind of file, or one that --column names."""
    parts = [part for header in reading.column.values() for part in [header, *header.split("+")]]
    named = {header_key(part) for part in parts if not all(map(_POSITION.fullmatch, part.split("+")))} - {""}

    def weigh(cell: str) -> int:
        if not 0 < len(cell) < _LONGEST:
            return 0
        return 3 if named and header_key(cell) in named else _weight(cell, known)

    return weigh


def find_header(table: Table, name: str) -> int | None:
    """Return the position of the column with this header, or else with one much like it. '#3' is the third."""
    if _POSITION.fullmatch(name) and name not in table.headers:
        return int(name[1:]) - 1 if int(name[1:]) <= len(table.columns) else None
    for same in (str.strip, str.casefold, header_key):
        found = [index for index, header in enumerate(table.headers) if same(name) and same(header) == same(name)]
        found = found or [i for i, header in enumerate(table.above[0] if table.above else []) if header == name]
        if len(found) > 1:
            raise table.log.error(
                f"{len(found)} columns are headed '{name}'.", "Rename one of them.", line=table.header_line
            )
        if found:
            return found[0]
    return None


def column_reference(table: Table, index: int) -> str:
    """Return how an option can name this column: by its header or, where that would not do, by its position."""
    header = table.headers[index] if table.headers else ""
    plain = header and table.headers.count(header) == 1 and len(header) <= 40 and not re.search(r"[<>=!+\n\r]", header)
    return header if plain else f"#{index + 1}"


def ignore_option(table: Table, *indices: int) -> str:
    """Return the options that leave these columns unread."""
    return " ".join(quote_option("--ignore", column_reference(table, index)) for index in indices)


def no_such_header(table: Table, name: str, option: str) -> CruiseError:
    headers = list(filter(None, table.headers))
    remedy = f"{did_you_mean(name, headers)}The headers are {join_and(headers, 20) or 'missing'}."
    return table.log.error(f"{option} names '{name}', which is not a column.", remedy, line=table.header_line)


def check_column_names(reading: Reading, schema: Schema, known: tuple[Schema, ...]) -> None:
    """Refuse a name in --column that no `known` kind of file has. Settings may apply to files of several kinds."""
    for name in reading.column:
        if name != IGNORE and not any(claim(name, other) for other in (schema, *known)):
            names = [column.name for column in schema.columns if not column.name[-1].isdigit()]
            raise option_error(
                f"--column names '{name}', which cruise does not read.",
                f"{did_you_mean(name, names)}Write NAME=HEADER, where NAME is one of {', '.join(names)}.",
            )


def mapped(table: Table, schema: Schema, options: Options, *, strict: bool) -> dict[str, Match]:
    """Return the columns that --column names. One set to nothing gets no indices, so that no header can claim it."""
    found = {}
    for name, header in Reading(options).column.items():
        wanted = claim(name, schema)
        if wanted is None:
            continue
        dimension = schema.by_name[wanted.name].dimension
        parts = [header] if dimension is not None or find_header(table, header) is not None else header.split("+")
        indices = [find_header(table, part) for part in parts if header]
        if None in indices:
            if strict and "column" not in options.shared:
                raise no_such_header(table, parts[indices.index(None)], "--column")
            if strict:
                table.log.note(f"The setting column {name}={header} was ignored, because there is no such header.")
            continue
        unit = wanted.unit or (
            _own_unit(table.headers[indices[0] or 0], wanted.name, schema) if header and table.headers else None
        )
        found[wanted.name] = Match(tuple(i for i in indices if i is not None), unit)
    return found


def _own_unit(header: str, name: str, schema: Schema) -> str | None:
    """Return the unit in a header that is to be read as the column `name`."""
    if (own := _claim(header, schema, True)) and own.name == name and own.unit:
        units = [own.unit]
    else:
        header = _BREAST_HEIGHT.sub(" ", header)
        units = [unit for stem, unit in unit_splits(header) if _ends_in_unit(header, stem, schema.by_name[name])]
    dimension = schema.by_name[name].dimension
    if dimension == "stems":
        units = [_PER_AREA.get(unit, unit) for unit in units]
    return next((unit for unit in units if _fits(unit, dimension)), None)


def _ends_in_unit(header: str, stem: str, column: Column) -> bool:
    """Whether what follows `stem` in a header is a unit, and not the end of a word, as the l of vol_total is."""
    ending = header_key(header).removeprefix(stem)
    words = [word for part in _CAMEL_CASE.split(header) for word in words_of(part)]
    if ending in words[-1:] or not stem[-1].isalpha() or not header.isascii():
        return True
    if ending not in ("m", "l", "in", "ft", "ha", "ac"):  # no word ends as cm or m3 does
        return True
    names = (*column.synonyms, *filter(None, column.weak.split(",")), "area", "size")
    return words[-1] not in map(header_key, column.synonyms) and any(
        stem.endswith(header_key(name)) and (len(header_key(name)) > 1 or words[-1] == header_key(name) + ending)
        for name in names
    )


def _fits(unit: str, dimension: str | None) -> bool:
    return bool(dimension) and unit in DIMENSIONS[str(dimension)].factors


def ignored(table: Table, options: Options) -> set[int]:
    """Return the columns that --ignore names, or --column ignore=."""
    reading = Reading(options)
    header = reading.column.get(IGNORE, "")
    parts = [header] if not header or find_header(table, header) is not None else header.split("+")
    return {index for part in (*reading.ignore, *parts) if part and (index := find_header(table, part)) is not None}


def used_columns(matches: dict[str, Match]) -> set[int]:
    return {index for match in matches.values() for index in match.indices}


def match_headers(
    table: Table, schema: Schema, options: Options, *, strict: bool = True, optional: bool = True
) -> dict[str, Match]:
    """Return where each of the schema's columns is in the table. Only a `strict` match reports conflicts."""
    if schema.lone_column and len(table.columns) == 1 and not table.has_known_header:
        if strict and table.headers:
            table.log.note(
                f"The only column was read as the {schema.lone_column}s.",
                line=table.header_line,
                column=table.headers[0],
            )
        return {schema.lone_column: Match((0,))}
    named = tuple(mapped(table, schema, options, strict=strict).items())
    empty = tuple(column.is_empty for column in table.columns)
    found, errors = {}, []
    for name, match in _matches(
        tuple(table.headers), empty, schema, named, frozenset(ignored(table, options)), optional
    ):
        column = schema.by_name[name]
        if match.claim:
            can_go = match.optional or (column.dispensable and len(match.rivals) > 1)
            try:
                _check_claim(table, column, match, table.log if strict and not can_go else Log(table.log.file))
            except CruiseError as error:
                match = match._replace(fault=error.finding) if can_go else match
                errors += [] if can_go else [error.finding]
            if not match.fault and column.dimension is not None and name not in (schema.diameter, "girth"):
                match = match._replace(fault=_holds_words(table, match.indices[0]))
        found[name] = match
    if errors and strict:
        message, remedy = (" ".join(getattr(error, part) for error in errors) for part in ("message", "remedy"))
        column_name = errors[0].column if len(errors) == 1 else None
        raise CruiseError(
            replace(errors[0], message=message, remedy=remedy + setup_hint(table.log), column=column_name)
        )
    return found


def setup_hint(log: Log) -> str:
    """Return the sentence that ends an error about the columns or the design of a file."""
    return " Or run cruise setup on the file, and answer its questions." if log.file not in ("-", "data frame") else ""


def _holds_words(table: Table, index: int) -> Finding | None:
    """Return the reason not to read a column as numbers, if it holds names and no number at all."""
    column = table.columns[index]
    if column.numerals.any() or column.is_empty:
        return None
    words = column.values[parse_numbers(column).bad]
    named = column.matches(lambda cell: cell[:1].isalpha() and cell not in MISSING)
    if not len(words) or (named | column.missing()).mean() < 1 or named.sum() < min(2, len(table)):
        return None
    return table.finding("error", int(named.argmax()), index, "This is not a number.", "Correct the column.")


@lru_cache(maxsize=256)
def _matches(
    headers: tuple[str, ...],
    empty: tuple[bool, ...],
    schema: Schema,
    named: tuple[tuple[str, Match], ...],
    ignore: frozenset[int],
    optional: bool,
) -> list[tuple[str, Match]]:
    """Match a row of headers, once for all the steps that ask and for all the files of a batch that share it."""
    found = dict(named)
    taken = {index for match in found.values() if len(match.indices) == 1 for index in match.indices} | ignore
    sizes = {"dbh", "girth"}
    settled = found.keys() | (sizes if any(found[name].indices for name in sizes & found.keys()) else set())
    claims = {index: claim(header, schema) for index, header in enumerate(headers) if index not in taken}
    firm = {index: own for index, own in claims.items() if own and not own.optional and own.name not in settled}
    for name, rivals in _best_claims(firm, empty).items():
        # 'Stem' alone is the tree's number; beside 'tree' it is free to be the stem's.
        rivals = {index: own for index, own in rivals.items() if not _claim(headers[index], schema, True)} or rivals
        found[name] = _match(rivals)
    if optional:  # optional names claim the headers and the columns that are left
        used = taken | used_columns(found)
        filled = {
            name
            for name, match in found.items()
            if not (schema.by_name[name].optional_names and match.indices and empty[match.indices[-1]])
        }
        claims = {index: _claim(header, schema, True) for index, header in enumerate(headers) if index not in used}
        free = {index: own for index, own in claims.items() if own and own.name not in filled}
        found |= {name: _match(rivals) for name, rivals in _best_claims(free, empty).items()}
    return [(name, match) for name, match in found.items() if match.indices]


def _match(rivals: dict[int, Claim]) -> Match:
    index, own = next(iter(rivals.items()))
    return Match((index,), own.unit, own.optional, rivals=tuple(rivals), claim=own)


def _best_claims(claims: dict[int, Claim], empty: tuple[bool, ...]) -> dict[str, dict[int, Claim]]:
    """Return the best claims to each column: filled columns before empty ones, then strong names before weak."""
    by_name: dict[str, dict[int, Claim]] = defaultdict(dict)
    for index, own in claims.items():
        by_name[own.name][index] = own
    for name, rivals in by_name.items():
        if len(rivals) > 1:
            rivals = {index: own for index, own in rivals.items() if not empty[index]} or dict([rivals.popitem()])
            by_name[name] = {index: own for index, own in rivals.items() if not own.weak} or rivals
    return by_name


def _check_claim(table: Table, column: Column, match: Match, log: Log) -> None:
    indices, own = match.rivals, match.claim or Claim(column.name)
    headers = [table.headers[index] for index in indices]
    if len(headers) > 1:
        choices = [quote_option("--column", f"{column.name}={column_reference(table, index)}") for index in indices[:3]]
        remedy = f"Choose with {' or '.join(choices)}."
        if column.name in ("species", "tree") and len(set(headers)) > 1:  # a code and a name, or two numberings
            log.note(f"{headers[0]} was read as the {column.name}, in preference to {join_and(headers[1:])}.", remedy)
            return
        if column.item and len(set(headers)) == 1:
            remedy += " If the sheet has blocks side by side, move one below the other."
        quoted = join_and([f"'{header}'" for header in headers])
        raise log.error(
            f"The headers {quoted} {'both' if len(headers) == 2 else 'all'} mean {column.name}.",
            remedy,
            line=table.header_line,
        )
    if column.money:  # its header may name any currency, and the unit that is sold
        return
    if own.unit and not _fits(own.unit, column.dimension):
        raise log.error(
            f"{own.unit} is not a unit of {column.name}. {column.help}",
            f"Correct the header, or use {ignore_option(table, indices[0])}.",
            line=table.header_line,
            column=headers[0],
        )
    if own.unit and unit_named(own.aside) not in (None, own.unit):
        raise log.error(
            "This header names two units.", "Remove one of them.", line=table.header_line, column=headers[0]
        )
    if own.aside and column.dimension and not own.unit:
        log.warn(
            "unknown-unit",
            f"'{own.aside}' is not a known unit, so the column was read as {column.name} in the default unit.",
            line=table.header_line,
            column=headers[0],
        )
