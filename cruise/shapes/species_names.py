"""Common trees, by which a header is known for a species. One word of a name is enough, as in 'Scots pine'."""

import re

from cruise.tallies.headers import header_key
from cruise.tallies.hint_words import keys_of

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


def names_species(header: str) -> bool:
    return any(header_key(word) in keys_of(_TREES) for word in re.split(r"[\W_]+", header[:60]))
