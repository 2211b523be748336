"""What people call the columns that several methods read.

The languages are English, German, French, Spanish, Portuguese, Finnish, Slovenian, Japanese and Chinese.
Case, accents, spaces and punctuation do not count. A label's name may also carry 'no', 'id', 'code' and the like.
"""

DIAMETER = "diameter, diam, dia, Durchmesser, diamètre, diámetro, läpimitta, lpm, premer, 直径"

NOT_RECORDED = "(none)"  # the label of a group whose cells are blank

NAMES = {
    "stand": "Bestand, peuplement, rodal, talhão, povoamento, kuvio, metsikkö, sestoj, 林分, 小班",
    "stratum": "strata, Straten, strate, estrato, osite, 層, 階層, 层, 分层",
    "cluster": "Trakt, Klumpen, grappe, conglomerado, ryväs, grozd, クラスター, 群",
    "area": "stand area, stratum area, tract area, Fläche, Bestandesfläche, superficie, pinta-ala, površina, "
    "面積, 面积",
    "plot": "point, pt, plt, Aufnahmepunkt, koealan, "
    "sample plot, sample point, Probepunkt, Probefläche, Probekreis, Stichprobe, Punkt, "
    "Stichprobenpunkt, placette, plac, parcela, sitio, punto, ponto, koeala, ploskev, ploskve, vzorčna ploskev, "
    "stojišče, "
    "プロット, 調査区, 標準地, 样地, 样点, 样方, 标准地",
    "tree": "stem, tag, plant, vine, Pflanze, plante, planta, 株, "
    "Baum, arbre, árbol, árvore, puu, drevo, 立木, 樹木, 木, 樹, 样木, 树, 树木",
    "subplot": "subp, subpoint, point, pt, quadrat, subquadrat, Teilfläche, Unterfläche, Satellit, sous-placette, "
    "placeau, subparcela, subunidade, osakoeala, podploskev, サブプロット, 小区画, 小样方, 子样地",
    "stem": "stem tag, trunk, Stamm, tige, brin, fuste, tallo, tronco, runko, deblo, 幹, 干, 分枝",
    "status": "tree status, stem status, STATUSCD, live dead, L/D, dead alive, alive dead, vital status, "
    "Zustand, Baumstatus, état, statut, estado, situação, tila, puun tila, stanje, 状態, 生死, 状态, 检尺类型",
    "expansion": "expansion factor, exp factor, expf, tree factor, Repräsentationsfaktor, Hochrechnungsfaktor, "
    "facteur d'expansion, factor de expansión, fator de expansão, laajennuskerroin, ekspanzijski faktor, 拡大係数, "
    "扩展系数",
    "species": "spp, sp, spec, spcd, tree species, Baumart, Holzart, Art, essence, espèce, especie, puulaji, laji, "
    "drevesna vrsta, vrsta, 樹種, 树种",
    "dbh": f"{DIAMETER}, DN, "
    "dbhob, d1.3, d130, diameter at breast height, tree diameter, BHD, Brusthöhendurchmesser, "
    "DHP, DAP, diámetro normal, rinnankorkeusläpimitta, prsni premer, 胸高直径, 胸径",
    "girth": "gbh, cbh, circumference, circ, c130, Umfang, circonférence, CAP, circunferencia, perímetro, "
    "ympärysmitta, obseg, 胸高周囲長, 周囲長, 胸围",
    "height": "višina drevesa, puun pituus, "
    "ht, hgt, TH, THT, total height, total ht, tot ht, tree height, Höhe, Baumhöhe, haut, hauteur, "
    "hauteur totale, htot, altura, altura total, pituus, korkeus, višina, 樹高, 树高",
    "form_factor": "ff, Formzahl, coefficient de forme, factor de forma, coeficiente mórfico, fator de forma, "
    "muotoluku, oblikovno število, 形数, 胸高形数",
    "form_height": "vbar, fh, hf, Formhöhe, hauteur de forme, hauteur réduite, altura de forma, altura reducida, "
    "altura formal, muotokorkeus, oblikovna višina, 形状高, 形高",
    "volume": "vol, tree volume, stem volume, Volumen, tilavuus, prostornina, 材積, 幹材積, 材积",
    "count": "tally, tree count, trees, n trees, no trees, no of trees, num trees, number of trees, stem count, cnt, "
    "Anzahl, Stammzahl, nombre, effectif, nb, conteo, cantidad, contagem, quantidade, lukumäärä, lkm, kpl, število, "
    "本数, カウント, 株数, 计数, 数量",
    "baf": "basal area factor, prism factor, Zählfaktor, ZF, facteur de surface terrière, FST, FAB, "
    "factor de área basal, fator de área basal, relaskooppikerroin, temeljnični faktor, 断面積定数, 角规系数, "
    "断面积系数",
    "plot_area": "plot size, Probeflächengröße, surface placette, superficie parcela, área parcela, área da parcela, "
    "área de la parcela, koealan pinta-ala, koealan koko, površina ploskve, プロット面積, 样地面积",
    "plot_radius": "radius, Probekreisradius, rayon, radio, raio, säde, polmer, 半径",
    "plot_fraction": "fraction, Flächenanteil, fracción, fração, osuus, delež, 面積割合, 面积比例",
    "slope": "Neigung, Hangneigung, pente, pendiente, declividade, declive, kaltevuus, naklon, nagib, 傾斜, 坡度",
    "distance": "dist, hdist, horizontal distance, Abstand, Entfernung, Distanz, distancia, etäisyys, razdalja, "
    "razmik, 距離, 距离",
    "line": "transect, Linie, Transekt, ligne, línea, transecto, linha, linja, linija, ライン, 測線, 样线, 样带",
    "length": "ライン長, "
    "line length, transect length, len, Länge, Linienlänge, longueur, longitud, comprimento, pituus, "
    "linjan pituus, dolžina, 長さ, 測線長, 长度, 样线长度",
    "density": "wood density, specific gravity, Dichte, densité, densidad, densidade, tiheys, gostota, 密度, 比重",
    "crown_diameter": "crown width, crown diam, crown dia, Kronendurchmesser, Kronenbreite, diamètre du houppier, "
    "diámetro de copa, diâmetro da copa, latvuksen läpimitta, premer krošnje, 樹冠直径, 冠幅, 树冠直径",
}

# Names of the expansion factor that also give its unit.
PER_ACRE = "tpa, TPA_UNADJ, trees per acre, trees/acre, trees/ac, stems per acre, stems/acre, stems/ac"
PER_HECTARE = (
    "tph, sph, trees per hectare, trees per ha, trees/ha, stems per hectare, stems per ha, stems/ha, n/ha, "
    "Stammzahl/ha, Stammzahl je ha, tiges/ha, pies/ha, árboles/ha, árvores/ha, runkoluku, kpl/ha, dreves/ha, 本/ha, "
    "株/ha, 每公顷株数"
)

LABEL_AFFIXES = (
    *("id", "no", "nr", "n", "num", "number", "code", "name", "nummer", "numero", "numerode", "nro", "nde", "cod"),
    *("st", "stevilka", "番号", "編号", "编号", "号", "名"),
)

# Words on a row that sums others. The second set could also be a species code or a stand's name.
TOTALS = (
    "total|totals|totale|totaux|subtotal|sub-total|grand total|summe|gesamt|insgesamt|yhteensä|skupaj|"
    "ergebnis|gesamtergebnis|zwischensumme|sous-total|kaikki yhteensä|skupna vsota|合 計|集計|汇总|"
    "合計|小計|総計|合计|小计|总计"
)
OTHER_SUMMARIES = (
    "sum|mean|average|avg|mittel|mittelwert|durchschnitt|somme|moyenne|suma|soma|media|média|promedio|summa|yht|"
    "keskiarvo|vsota|povprečje|平均|平均値|平均值|計|σ|sd|stdev|std\\.? ?dev|median|min|max|"
    "ø|n|all|ensemble|variance|écart-type|desvio padrão|standardabweichung"
)
NO_TREES = "none|nil|empty|empty plot|no trees?|no ?tally|leer|keine|vide|vac[ií][oa]|vazi[oa]|tyhjä|prazno|なし|无"

# Marks on a tree that is not to be cut.
LEAVE = (
    "leave, keep, retain, retained, reserve, residual, uncut, bleibt, belassen, verbleibend, garder, conserver, "
    "dejar, remanente, manter, remanescente, jää, jätetään, jäävä, ostane, 残, 残す, 残存, 保残, 保留, 保留木"
)
VISIT = (
    "census, inventory, cycle, remeasurement, occasion, measurement period, measurement cycle, "
    "Inventur, Folgeaufnahme, Erhebung, Zyklus, visite, inventaire, campagne, recensement, "
    "visita, inventario, censo, ciclo, remedición, remedição, inventointi, mittauskerta, inventointikerta, "
    "obisk, inventura, popis, cikel, 調査回, 測定回, センサス, 调查期, 期次, 复查, 调查次数"
)
# These may also number the records, or say what was measured.
VAGUE_VISIT = (
    "measurement, meas, survey, period, campaign, Aufnahme, Messung, Periode, mesure, passage, medición, "
    "medição, mittaus, meritev, 調査, 调查"
)
YEAR = (
    "yr, measurement year, meas year, inventory year, census year, survey year, sample year, year measured, "
    "Jahr, Aufnahmejahr, Messjahr, Inventurjahr, année, année de mesure, año, año de medición, anio, "
    "ano de medição, vuosi, mittausvuosi, inventointivuosi, leto, leto meritve, leto popisa, "
    "年, 年度, 調査年, 調査年度, 測定年, 年份, 调查年, 调查年份, 调查年度"
)
VAGUE_YEAR = "invyr, inv year"  # the Forest Service's panel, which the year of measurement beats
DATE = (
    "measurement date, meas date, inventory date, census date, survey date, sample date, sampling date, "
    "visit date, cruise date, date measured, exact date, Datum, Aufnahmedatum, Messdatum, date de mesure, "
    "fecha, fecha de medición, data, data de medição, data da medição, päivämäärä, pvm, mittauspäivä, "
    "datum meritve, datum popisa, 日付, 年月日, 調査日, 測定日, 調査年月日, 日期, 调查日期"
)
