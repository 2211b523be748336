"""Convert bytes in any usual encoding to UTF-8."""

import codecs
import re

from cruise.findings import CruiseError, Log
from cruise.reading.grid import HEAD_ROWS, Weigh, header_score

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = {"cp1252": "cp1252", "cp1250": "cp1250", "cp932": "Shift-JIS", "gb18030": "GBK"}
_SAMPLE = 1 << 16
_CONTROLS = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][\x40-\x7b\x7d-\xff]{0,80}")
_LONE_SIGN = re.compile(rb"[A-Z]?[\xa0-\xdf][A-Z]?")  # °, °C, Ø or ½, each of which is also a half-width kana
# Text in which the accented letters are those of one language. The same bytes are ñ, è and ê in cp1252 and ń, č and
# ę in cp1250, so the first two are taken as Western only where Spanish and French put them.
_SPELT = re.compile(
    "|".join(
        f"(?:[ -~°µ–]|(?<=[mt])[²³]|{letters})*"
        for letters in (
            "[äöüßåéæø]",
            "[áéíóúüº]|ñ[aeiouáéíóú]",
            "[áâãàçéêíóôõúº]",
            "[àâçéêëîïôùûü]|œ[ui]|(?<=[a-z])è(?=[b-df-hj-np-tv-zç]{1,2}u?e|s\\b)",
            "[čšžćđ]",
            "[áčďéěíňóřšťúůýžäôľĺŕ]",
            "[ąćęłńóśźż]",
            "[áéíóöőúüű]",
        )
    )
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def to_utf8(data: bytes, encoding: str | None, weigh: Weigh, log: Log) -> bytes:
    """Return the text as UTF-8, with \\n line ends and no byte-order marks or padding."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and (encoding := _unmarked_utf16(data[:_SAMPLE])):
        log.note("The text encoding was guessed to be UTF-16.", "If that is wrong, use --encoding.")
    if encoding:
        data = _decode(data, encoding, log).encode("utf-8", "replace")
    head = data[:_SAMPLE]
    controls = len(head) - len(head.translate(None, _CONTROLS)) - (head.count(0) if b"\n" in head else 0)
    if (
        controls > len(head) / 50
        or head.count(0) > len(head) / 2
        or head.startswith((b"%PDF", b"\x89PNG", b"\x1f\x8b"))
    ):
        raise log.error("This is a binary file, not a tally.", "Save the tally as CSV, xlsx, xls, ods or SQLite.")
    if not encoding and not data.isascii() and not _decodes(data, "utf-8"):
        data = _guess(data, weigh, log).encode()
    for old, new in ((codecs.BOM_UTF8, b""), (b"\0", b""), (b"\r\r\n", b"\n"), (b"\r\n", b"\n"), (b"\r", b"\n")):
        if old[:1] in data:
            data = data.replace(old, new)
    return data.rstrip(b"\x1a")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10 and (b"\n" in head or b"\r" in head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _decode(data: bytes, encoding: str, log: Log) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as fault:
        raise _undecodable(data, getattr(fault, "start", 0), encoding, log) from None


def _undecodable(data: bytes, position: int, encoding: str, log: Log) -> CruiseError:
    return log.error(
        f"The text is not valid {encoding}.",
        "State the encoding with --encoding, or save the file as UTF-8.",
        line=data.count(b"\n", 0, position) + 1,
        value=data[position : position + 4].hex(" "),
    )


def _guess(data: bytes, weigh: Weigh, log: Log) -> str:
    """Decode by the code page that yields known headers; among equals, the one whose words look like a language's."""
    start = re.search(rb"[\x80-\xff]", data)
    first = max(0, start.start() - 40) if start else 0
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data[first : first + 16 * _SAMPLE])))[:500]
    names = [name for name in _LEGACY if _decodes(data, name)]
    scores = {name: _header_weight(data[:_SAMPLE].decode(name, "ignore"), weigh) for name in names}
    names = [name for name in names if scores[name] == max(scores.values())]
    latin = [name for name in names if name.startswith("cp125")]
    if data.startswith(codecs.BOM_UTF8) or (latin and any(_is_latin_utf8(word) for word in words)):
        log.warn(
            "mixed-encoding",
            "The text mixes UTF-8 with another encoding, which was guessed to be cp1252.",
            "Check that names and labels are shown correctly.",
        )
        return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if not names:
        return _decode(data, "utf-8", log)
    eastern = [name for name in names if name not in latin and _looks_eastern(words, name)]
    name = _likeliest(words, eastern or latin or names)
    log.note(f"The text encoding was guessed to be {_LEGACY[name]}.", "If labels look wrong, use --encoding.")
    return data.decode(name)


def _header_weight(text: str, weigh: Weigh) -> int:
    rows = (re.split(r"[,;\t|]| {2,}", line[:5000]) for line in text.splitlines()[:HEAD_ROWS])
    return max((header_score(cells, weigh) for cells in rows), default=0)


def _is_latin_utf8(word: bytes) -> bool:
    return bool(re.search(rb"[\xc3-\xc5]", word) and re.search(rb"[a-z]", word)) and _decodes(word, "utf-8")


def _looks_eastern(words: list[bytes], encoding: str) -> bool:
    """Whether most words decode to Japanese or Chinese. Western text leaves single ideographs among letters."""
    words = [b"" if _LONE_SIGN.fullmatch(word) else word for word in words]
    whole = [re.fullmatch(r"[A-Z]?[\u3000-\u9fff\uff01-\uff9f]+[A-Z]?", w.decode(encoding, "replace")) for w in words]
    return sum(map(bool, whole)) > len(words) / 2


def _likeliest(words: list[bytes], names: list[str]) -> str:
    sample = b" ".join(words)
    if len({sample.decode(name, "replace") for name in names}) == 1:
        return names[0]
    if "gb18030" in names and "cp932" in names:
        # Common Chinese read as Shift-JIS is all half-width kana, which a Japanese tally rarely is.
        return "gb18030" if _decodes(sample, "gb2312") else "cp932"
    # Too few words for statistics are the rule, so spelling decides where it can.
    spelt = [name for name in names if _SPELT.fullmatch(sample.decode(name, "replace").lower())]
    if spelt:
        return spelt[0]
    import chardet

    found = chardet.detect(sample, include_encodings=names, no_match_encoding=names[0], empty_input_encoding=names[0])
    name = codecs.lookup(found["encoding"] or names[0]).name
    return name if name in names else names[0]
