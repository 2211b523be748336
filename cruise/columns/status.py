"""Read a tree's status from its words in nine languages, or from the codes of FIA and FVS."""

import re
from enum import IntEnum
from functools import cache, lru_cache

import numpy as np

from cruise.arrays import Bools, Ints
from cruise.columns.headers import header_key
from cruise.columns.names import LEAVE
from cruise.columns.schema import STATUS
from cruise.reading.text import CodedColumn, fold


class Fate(IntEnum):
    UNKNOWN = 0  # a blank, or a word or code that is not known
    LIVE = 1
    DEAD = 2
    CUT = 3  # a stump too
    GONE = 4  # not found, or a planting gap
    OUTSIDE = 5  # outside the sample, so neither a tree nor a death


LOST = (Fate.DEAD, Fate.CUT, Fate.GONE, Fate.OUTSIDE)

_STUMPS = (
    "stump, stumps, Stock, Stubben, Stumpf, Baumstumpf, souche, tocón, toco, cepa, cepo, kanto, panj, štor, "
    "切株, 切り株, 伐根, 伐桩, 树桩"
)
_WORDS = {
    Fate.LIVE: "live, alive, living, healthy, normal, ok, survivor, ingrowth, recruit, new, lebend, lebendig, gesund, "
    "Einwuchs, vivant, vivante, vif, sain, recrue, vivo, viva, sano, sadia, ingreso, ingresso, elävä, elossa, živo, "
    "živ, živa, vraslo, 生, 生存, 生立木, 生木, 進界, 活, 活立木, 存活, 进界",
    Fate.DEAD: "dead, died, snag, snags, standing dead, dead standing, dead tree, dead down, down dead, dead fallen, "
    "stem dead, mortality, killed, fallen, windthrow, windthrown, windfall, blowdown, uprooted, "
    "tot, abgestorben, dürr, Dürrständer, Totholz, stehend tot, liegend tot, Windwurf, "
    "mort, morte, mort sur pied, sec, chablis, muerto, muerta, muerto en pie, seco, seca, caído, caída, "
    "morto, morta, morta em pé, morto em pé, kuollut, kelo, pystykuollut, kaatunut, tuulenkaato, "
    "mrtvo, mrtev, mrtva, odmrlo, suho, sušica, podrtica, 枯, 枯れ, 枯死, 枯死木, 枯損, 枯損木, 立枯, 立枯れ, "
    "立ち枯れ, 倒木, 死, 死亡, 枯立木, 枯木, 枯倒木",
    Fate.CUT: "cut, felled, harvested, harvest, logged, thinned, removed, gefällt, geerntet, entnommen, genutzt, "
    "coupé, coupée, abattu, exploité, récolté, cortado, cortada, talado, talada, apeado, colhida, colhido, "
    "desbastada, kaadettu, hakattu, poistettu, posekano, posekan, posek, 伐採, 伐倒, 間伐, 采伐, 采伐木, 砍伐, "
    f"已伐, {_STUMPS}",
    Fate.GONE: "gone, missing, lost, absent, not found, vanished, gap, planting gap, fehlt, fehlend, verschwunden, "
    "nicht gefunden, Fehlstelle, Lücke, Ausfall, manquant, manquante, disparu, introuvable, ausente, desaparecido, "
    "desaparecida, no encontrado, faltante, falla, marra, falha, não encontrada, puuttuu, kadonnut, hävinnyt, aukko, "
    "outside, outside plot, out of plot, off plot, außerhalb, hors placette, fuera de parcela, fora da parcela, "
    "manjka, izginilo, vrzel, 消失, 欠株, 欠損, 缺株, 缺失, 未找到",
}
_MARK_HEADERS = "mark, marked, marking, prescription, rx, action, cut leave, Auszeichnung, martelage, marca, leimaus"
_VISITED = (
    "visited, measured, sampled, surveyed, cruised, done, complete, completed, accessible, aufgenommen, begehbar, "
    "visité, visitée, mesuré, mesurée, medido, medida, visitado, visitada, mitattu, izmerjeno"
)
_NOT = ("not", "un", "non", "nicht", "no", "não", "ei", "ni")
_UNVISITED = (
    "inaccessible, no access, access denied, denied, refused, skipped, missed, abandoned, hazard, hazardous, unsafe, "
    "pending, to do, not found, unzugänglich, inaccesible, inacessível, mittaamatta, nedostopno, 未調査, 未測定, "
    "未调查, 未测"
)
YES = "1, y, yes, x, true, t, j, ja, o, oui, sí, s, sim, k, kyllä, da, 是, はい"
NO = "0, n, no, false, f, nein, non, não, e, ei, ne, 否, いいえ"
_TICK = re.compile("[✓✔☑√○✗✘☒×]\ufe0f?")

_LETTERS = {
    **dict.fromkeys(("l", "a", "v"), Fate.LIVE),
    **dict.fromkeys(("d", "sd", "ds", "df", "dd"), Fate.DEAD),
}
_CODES = {
    "statuscd": {"0": Fate.OUTSIDE, "1": Fate.LIVE, "2": Fate.DEAD, "3": Fate.CUT},  # FIA
    "history": {**dict.fromkeys("012345", Fate.LIVE), **dict.fromkeys("6789", Fate.DEAD)},  # FVS
}
_DEAD_WORD = re.compile(r"\b(dead|snag|tot|abgestorben|mort|muert[oa]|mort[oa]|kuollut|odmrl[oa]?)\b|枯死|枯立")
_PART_OF_A_TREE = re.compile(
    r"\b(top|tip|leader|crown|branch|limb|half|part|near|almost|not|live|alive|krone|wipfel|halb|cime|copa|punta|latva)|\d/\d|半|梢|枝"
)
_LIVE_PHRASE = re.compile(r"(?:a?live|living|lebend|vivante?|viv[oa]|elävä|elossa|živ[oa]?)(?![^\W\d])|生存|存活")
_LONGEST = 24
_MOST_CODES = 300


@lru_cache(4096)
def _key(text: str) -> str:
    """Normalise a cell as a header is, except that 1.0 is 1, a tick is x, and 'dead (standing)' is 'dead'."""
    text = "x" if _TICK.fullmatch(text) else text
    return header_key(re.sub(r"(?<=\d)\.0+$|(?<=\w) ?\(.*\)$", "", text)) if len(text) <= _LONGEST else "?"


@cache
def _keys(words: str) -> frozenset[str]:
    return frozenset(_key(word.strip()) for word in words.split(","))


@cache
def _fate_of_word() -> dict[str, Fate]:
    return {word: fate for fate, words in _WORDS.items() for word in _keys(words)}


def is_status_header(header: str) -> bool:
    return header_key(header) in _keys(",".join(STATUS.synonyms))


def _meanings(header: str, cells: set[str], is_status: bool) -> dict[str, Fate]:
    """Return what each cell would mean in a column with this header and these cells."""
    name = header_key(header)
    meanings = dict(_fate_of_word())
    if name in _CODES:
        meanings |= _CODES[name]
    elif (
        is_status_header(header)
        or (is_status and name not in meanings)
        or (meanings.get(name) == Fate.DEAD and "d" in cells)
    ):
        meanings |= _LETTERS
        if "v" in cells:  # vivo and muerto, vivant and mort; beside A and D it could be 'missing'
            meanings["m"] = Fate.DEAD
    elif "d" in cells and len(cells) > 2 and cells <= {"d", *"0123456789"}:  # a scale of vigour, on every tree
        meanings["d"] = Fate.DEAD
    elif cells - {""} == {"in", "out"} or cells - {""} == {"in", "out", "borderline"}:
        meanings |= {"in": Fate.LIVE, "borderline": Fate.LIVE, "out": Fate.GONE}
    elif (asked := meanings.get(name.removeprefix("is"))) and cells <= _keys(YES) | _keys(NO) | {"", "na"}:
        if asked == Fate.DEAD or (asked == Fate.GONE and name != "gap") or name in _keys(_STUMPS):
            meanings |= dict.fromkeys(_keys(YES), asked) | dict.fromkeys(_keys(NO), Fate.LIVE)
        elif asked == Fate.LIVE and name not in _keys("healthy, normal, ok, new, ingrowth, recruit, survivor"):
            meanings |= dict.fromkeys(_keys(YES), Fate.LIVE) | dict.fromkeys(_keys(NO), Fate.DEAD)
    if cells & _keys(LEAVE) or name in _keys(_MARK_HEADERS):
        marks = (_keys(_WORDS[Fate.CUT]) - _keys(_STUMPS)) | _keys(LEAVE)
        meanings |= dict.fromkeys(marks, Fate.LIVE)
    return meanings


def _cells(text: CodedColumn) -> list[str]:
    """Return the key of each distinct value. If there are too many to be codes, only known spellings are looked at."""
    if len(text.values) <= _MOST_CODES:
        return list(map(_key, text.values))
    cells = np.full(len(text.values), "?", object)
    wordy = np.flatnonzero(~text.numerals)
    known = wordy[np.fromiter(map(_spellings().__contains__, text.keys[wordy]), bool, len(wordy))]
    cells[known] = [_key(value) for value in text.values[known]]
    return list(cells)


@cache
def _spellings() -> set[str]:
    return {fold(word) for words in (*_WORDS.values(), LEAVE) for word in words.split(",")} | set(_fate_of_word())


def fates_of_values(
    text: CodedColumn, header: str = "status", *, is_status: bool = False, is_species: bool = False
) -> Ints:
    """Return the `Fate` of each distinct value. Initials count in a status column; phrases also among species."""
    if len(text.values) > _MOST_CODES and text.numerals.sum() >= len(text.values) - (text.values == "").sum():
        return np.zeros(len(text.values), np.int8)
    cells = _cells(text)
    meanings = _meanings(header, set(cells), is_status)
    found = np.array([meanings.get(cell, Fate.UNKNOWN) for cell in cells], np.int8)
    if (is_status or is_species or is_status_header(header)) and len(cells) <= _MOST_CODES:
        found[(found == Fate.UNKNOWN) & np.array([_is_dead_phrase(cell) for cell in text.keys], bool)] = Fate.DEAD
        found[(found == Fate.UNKNOWN) & np.array([_is_live_phrase(cell) for cell in text.keys], bool)] = Fate.LIVE
    return found


def _is_live_phrase(cell: str) -> bool:
    """Whether a cell is like 'alive, not measured', and not like 'live, cut'."""
    return bool(_LIVE_PHRASE.match(cell)) and all(
        _fate_of_word().get(_key(word)) not in (Fate.CUT, Fate.GONE) for word in re.findall(r"\w+", cell)
    )


def says_alive(text: CodedColumn) -> Bools:
    """Return the rows that plainly say that their tree is alive, in whatever column."""
    return text.matches(_is_live_phrase)


def _is_dead_phrase(cell: str) -> bool:
    """Whether a cell is like 'dead oak' or 'recently dead', and not like 'dead top'."""
    return bool(_DEAD_WORD.search(cell)) and not _PART_OF_A_TREE.search(cell)


def fates(text: CodedColumn, header: str = "status", *, is_status: bool = False) -> Ints:
    """Return the `Fate` of each row.

    The header gives the meaning of codes (STATUSCD, History, or yes and no under 'dead'). 'Cut' in a column that also
    has 'leave' is a mark on a live tree.
    """
    return fates_of_values(text, header, is_status=is_status)[text.codes]


def reads_as(text: CodedColumn, words: str) -> Bools:
    """Return the rows whose cell is one of these words."""
    if len(text.values) > _MOST_CODES:
        return text.matches({fold(word) for word in words.split(",")}.__contains__)
    return np.array([_key(cell) in _keys(words) for cell in text.values])[text.codes]


def says_unvisited(text: CodedColumn, header: str) -> Bools:
    """Return the rows that say 'not measured' or the like, or 'no' under such a header as 'measured'."""
    denied = [f"{no} {word.strip()}" for no in _NOT for word in _VISITED.split(",")]
    return reads_as(text, NO if header_key(header) in _keys(_VISITED) else ",".join([_UNVISITED, *denied]))


def stumps(text: CodedColumn) -> Bools:
    """Return the rows that name a stump, which unlike a tree marked 'cut' cannot be counted with a gauge."""
    return text.matches(lambda cell: _key(cell) in _keys(_STUMPS))


def holding_code(text: CodedColumn, code: str) -> Bools:
    """Return which distinct values are this code. 1.0, as an export may write it, is the code 1."""
    wanted = re.sub(r"(?<=\d)\.0+$", "", fold(code))
    return np.array([key == wanted or re.sub(r"(?<=\d)\.0+$", "", key) == wanted for key in text.keys], bool)
