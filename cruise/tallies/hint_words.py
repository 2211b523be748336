"""What a header that names no column of ours may still tell. Words only back up what the rows show."""

from functools import cache

from cruise.tallies.headers import header_key, words_of
from cruise.tallies.names import LABEL_AFFIXES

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
NESTS = (
    "nest, nested, microplot, macroplot, circle, subplot size, subplot type, Kreis, Teilkreis, cercle, círculo, "
    "ympyrä, krog, 小円, 样圆"
)
MANY_TREES = (
    "stems, seedlings, saplings, trees, individuals, plants, Bäume, Stämme, Pflanzen, Stück, tiges, arbres, semis, "
    "brins, pies, árboles, individuos, plántulas, árvores, fustes, mudas, runkoja, puita, taimia, dreves"
)
HARMLESS = (
    "remark, remarks, note, notes, comment, comments, obs, observation, observations, crew, team, cruiser, observer, "
    "recorder, surveyor, operator, initials, weather, photo, quality, grade, class, crown, damage, product, layer, "
    "vigor, vigour, form, health, age, planted, planting, origin, x, y, z, lat, lon, long, latitude, longitude, "
    "easting, northing, elevation, aspect, azimuth, Bemerkung, Bemerkungen, Trupp, Güte, Schicht, Alter, remarque, "
    "remarques, équipe, qualité, observaciones, notas, brigada, calidad, observações, equipe, qualidade, plantio, "
    "huom, huomautus, mittaaja, laatu, opombe, ekipa, kakovost, 備考, 調査者, 品質, 备注, 调查员"
)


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
