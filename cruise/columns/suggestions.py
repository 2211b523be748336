"""Guess what an unknown header may mean, in order to suggest it. A guess never changes how a file is read."""

import difflib
import re
from functools import cache

import numpy as np

from cruise.arrays import Floats
from cruise.columns.headers import claim, header_key, unit_splits, vocabulary, words_of
from cruise.columns.names import LABEL_AFFIXES
from cruise.columns.schema import DBH, Column, Schema
from cruise.reading.numbers import as_middles, parse_numbers
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn

PLACES = (
    "compartment, comp, cpt, subcompartment, block, site, unit, tract, forest, property, location, locality, district, "
    "region, county, COUNTYCD, STATECD, UNITCD, PLT_CN, transect, strip, field, farm, orchard, woodlot, sheet, plot, "
    "quadrat, Abteilung, Abt, Unterabteilung, Revier, Standort, Gebiet, Wald, parcelle, bloc, forêt, secteur, massif, "
    "bloque, lote, monte, cuartel, finca, predio, localidad, bloco, fazenda, gleba, local, "
    "lohko, alue, palsta, oddelek, odsek, lokacija, 林班, 地区, 区画, 林场, 地点"
)
TIMES = (
    "round, pass, wave, season, time, timepoint, phase, occasion, campaign, survey, period, measurement, visit, "
    "census, year, date, Durchgang, Runde, Zeitpunkt, Termin, Jahr, passage, saison, ronda, época, temporada, rodada, "
    "ocasião, kierros, kerta, krog, obdobje, 回, 時期, 时期, 次"
)
HARMLESS = (
    "remark, remarks, note, notes, comment, comments, obs, observation, observations, crew, team, cruiser, observer, "
    "recorder, surveyor, operator, initials, weather, photo, quality, grade, class, crown, damage, product, layer, "
    "vigor, vigour, form, health, age, planted, planting, origin, x, y, z, lat, lon, long, latitude, longitude, "
    "easting, northing, elevation, aspect, azimuth, Bemerkung, Bemerkungen, Trupp, Güte, Schicht, Alter, remarque, "
    "remarques, équipe, qualité, observaciones, notas, brigada, calidad, observações, equipe, qualidade, plantio, "
    "huom, huomautus, mittaaja, laatu, opombe, ekipa, kakovost, 備考, 調査者, 品質, 备注, 调查员"
)
_TREES = (
    "pine, spruce, fir, larch, cedar, hemlock, douglas, redwood, juniper, cypress, yew, oak, beech, birch, ash, aspen, "
    "alder, maple, elm, lime, linden, basswood, poplar, willow, hickory, walnut, chestnut, cherry, hornbeam, sycamore, "
    "rowan, hazel, sweetgum, eucalypt, teak, conifer, conifers, broadleaf, broadleaves, hardwood, softwood, deciduous, "
    "Pinus, Picea, Abies, Larix, Tsuga, Thuja, Pseudotsuga, Quercus, Fagus, Betula, Fraxinus, Populus, Alnus, Acer, "
    "Ulmus, Tilia, Salix, Carya, Carpinus, Castanea, Prunus, Sorbus, Eucalyptus, Acacia, Cryptomeria, "
    "Kiefer, Föhre, Fichte, Tanne, Lärche, Douglasie, Eiche, Buche, Birke, Esche, Erle, Ahorn, Ulme, Linde, Pappel, "
    "Hainbuche, Laubholz, Nadelholz, "
    "pin, épicéa, sapin, mélèze, chêne, hêtre, bouleau, frêne, aulne, érable, charme, châtaignier, peuplier, tremble, "
    "feuillus, résineux, "
    "pino, abeto, roble, encina, haya, abedul, fresno, aliso, castaño, álamo, chopo, cedro, oyamel, encino, eucalipto, "
    "pinheiro, carvalho, sobreiro, azinheira, castanheiro, bétula, faia, araucária, "
    "mänty, kuusi, koivu, haapa, leppä, lehtikuusi, tammi, lehtipuu, rauduskoivu, hieskoivu, "
    "smreka, jelka, bor, macesen, bukev, hrast, breza, javor, jesen, gaber, kostanj, iglavci, listavci, "
    "スギ, ヒノキ, カラマツ, アカマツ, トドマツ, エゾマツ, ブナ, コナラ, ミズナラ, シラカバ, 杉, 檜, 桧, 松, 広葉樹, "
    "杉木, 马尾松, 油松, 落叶松, 红松, 云杉, 冷杉, 柏木, 桦木, 白桦, 杨树, 栎类, 桉树, 阔叶树"
)
_LONGEST = 100
_ROWS_JUDGED = 2000


@cache
def keys_of(words: str) -> frozenset[str]:
    return frozenset(header_key(word) for word in words.split(","))


def is_one_of(header: str, words: str) -> bool:
    """Whether the header is one of these words, alone or with 'no', 'id' and the like."""
    whole = header_key(header)
    stems = {stem for affix in LABEL_AFFIXES for stem in (whole.removeprefix(affix), whole.removesuffix(affix))}
    return not keys_of(words).isdisjoint(stem for stem in {whole, *stems} if stem == whole or len(stem.encode()) > 2)


def holds_one_of(header: str, words: str) -> bool:
    """Whether any word of the header is one of these, as 'class' is in 'crown class'."""
    return is_one_of(header, words) or not keys_of(words).isdisjoint(words_of(header))


def may_be_diameters(table: Table, index: int) -> bool:
    """Whether a column has numbers, and a word for a stem's diameter somewhere in its header."""
    words = ",".join(word for word in DBH.synonyms if len(word.strip()) > 2)
    return bool(table.columns[index].numerals.any()) and holds_one_of(table.column_name(index), words)


def names_species(header: str) -> bool:
    return any(header_key(word) in keys_of(_TREES) for word in re.split(r"[\W_]+", header[:60]))


def near_miss(table: Table, index: int, schema: Schema, absent: set[str]) -> str | None:
    """Return the `absent` column that this one may be, by its spelling and its values."""
    header = table.headers[index][:_LONGEST]
    numbered = re.fullmatch(r"(\D+?)[ _.-]*\d+(?: ?[(\[].*)?", header)  # as in a wide sheet
    if claim(header, schema) or is_one_of(header, f"{HARMLESS}, total") or (numbered and claim(numbered[1], schema)):
        return None
    name = _spelt_like(header, schema, absent)
    if name in ("stand", "stratum", "cluster") and len(table.columns[index].values) == 1:
        return None  # with one value it would change no figure
    return name if name and _fits(table.columns[index].take(slice(_ROWS_JUDGED)), schema.by_name[name]) else None


def _spelt_like(header: str, schema: Schema, absent: set[str]) -> str | None:
    known = {name: found.name for name, found in vocabulary(schema).items() if found.name in absent}
    known = {name: column for name, column in known.items() if not column[-1].isdigit()}
    hints = {
        header_key(hint): name for name in sorted(absent) for hint in schema.by_name[name].hints.split(",") if hint
    }
    for stem in [header_key(header), *(stem for stem, _ in unit_splits(header))]:
        if stem in hints:
            return hints[stem]
        swapped = [stem[:i] + stem[i + 1] + stem[i] + stem[i + 2 :] for i in range(len(stem) - 1)]
        if slip := next((known[word] for word in swapped if word in known and len(word) > 2), None):
            return slip
        if len(stem) > 3 and (near := difflib.get_close_matches(stem, known, n=1, cutoff=0.82)):
            return known[near[0]]
    return None


def is_numbering(values: Floats) -> bool:
    """Whether the values mostly go up by 1 where they change, as the numbers of trees or plots do."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.count_nonzero(steps == 1) > max(2, 0.7 * np.count_nonzero(steps)))


def _fits(text: CodedColumn, column: Column) -> bool:
    """Whether the cells suit the column: numbers of a possible size for a measure, and no measures for a label."""
    given = text.codes[~text.missing()]
    if not len(given):
        return False
    values = parse_numbers(as_middles(text) if column.dimension == "diameter" else text).values[given]
    numbers = values[~np.isnan(values)]
    all_differ = len(given) > 20 and len(np.unique(given)) > 0.8 * len(given)
    numbers_rows = is_numbering(numbers)
    if column.name == "count" and numbers_rows:
        return False
    if column.name in ("stand", "stratum", "cluster", "plot", "line") and all_differ and not numbers_rows:
        return False
    if column.dimension is None:
        return len(numbers) < len(values) or bool(np.mean(numbers % 1 > 0) < 0.5) or column.name in ("plot", "line")
    if len(numbers) < 0.7 * len(values):
        return False
    middle = float(np.median(numbers))
    if column.dimension == "":
        return 0 <= middle <= column.most and not (column.whole and (numbers % 1 > 0).any())
    return (middle >= 0 or column.signed) and abs(middle) <= 100 * column.most
