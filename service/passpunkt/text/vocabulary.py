"""The words by which lists name units, hemispheres, systems and totals. All readers share them.

They are plain words: in lower case, and without accents. A pattern for a heading matches a column's whole name, with
its plain words joined.
"""

import re


def key_by_word(words_by_key: dict[str, str]) -> dict[str, str]:
    """Invert a table whose values are words with spaces between them."""
    return {word: key for key, word_list in words_by_key.items() for word in word_list.split()}


# Units

_LENGTH_UNIT_WORDS = {
    "m": "m meter metre meters metres metern metro metros metri metru metry metrow metrach metrech metrov metrai "
    "metriai meeter meetrit metria meterben mtr м метр метры метрах метри",
    "km": "km kilometer kilometre kilometers kilometres kilometern kilometro kilometros chilometri kilometry км "
    "километрах",
    "feet": "ft feet foot fuss pies pieds pied piedi pes voet fot stopy фут футы футах",
    "us-ft": "ftus usft usfeet usfoot sft ussft usf",
    "ft": "ift iftt intft",
    "cm": "cm centimeter centimetre centimeters centimetres zentimeter см",
    "mm": "mm millimeter millimetre millimeters millimetres мм",
    "dm": "decimeter decimetre dezimeter",
    "yd": "yd yds yard yards",
}
_ANGLE_UNIT_WORDS = {
    "decimal": "deg degree degrees dezimalgrad altgrad dd degres degre grados graus gradi graden grader astetta "
    "stopnie stupne fok derece град градусы градусах",
    "dms": "dms gms sexagesimal sexagesimales",
    "gon": "gon gons neugrad grades grade grads gr gradians gradian centesimal centesimales centesimali grady",
    "grad": "grad",
    "rad": "rad radian radians radiant bogenmass",
    "nmea": "nmea ddm ddmm dddmm",
}
UNIT_OF_WORD = key_by_word(_LENGTH_UNIT_WORDS | _ANGLE_UNIT_WORDS)
"""The unit that each word names.

`feet` does not say which foot. `grad` is the degree in German, and the gon in French and English.
"""
METRES_PER_UNIT = {
    "m": 1.0,
    "km": 1000.0,
    "ft": 0.3048,
    "feet": 0.3048,
    "us-ft": 1200 / 3937,
    "cm": 0.01,
    "mm": 0.001,
    "dm": 0.1,
    "yd": 0.9144,
}
"""The metres in one of each unit of length."""
_WORDS_FOR_UNIT = (
    "units?|uom|einheit(en)?|unites?|unidad(es?)?|unita|eenheid|enhet|yksikko|jednostk[ai]|jednotk[ay]|birim|единиц[аы]"
)
COORDINATE_UNIT_HEADING = re.compile(rf"(coord\w*|koord\w*|xy|linear|horizontal|grid)({_WORDS_FOR_UNIT})")
"""The heading of a column that gives the unit of the coordinates, such as `Coordinate units`."""
UNIT_HEADING = re.compile(rf"{COORDINATE_UNIT_HEADING.pattern}|{_WORDS_FOR_UNIT}")
"""The heading of a column that gives any unit."""

# The subjects of titles

COORDINATE_WORD = re.compile(
    r"\w*(coord|koord|коорд|souradn|suradn|wspolrz)\w*|xyz?|(east|north)ings?|(rechts|hoch)werte?|positions?|positionen"
    r"|(lat|long)itudes?|lage|horizontal|linear|projection|projektion|crs|srs|epsg|srid|wkid|utm[0-9a-z]*|gkz?[0-9]*|mga[0-9]*"
    r"|gauss|kruger|krueger|bmn|datum|\w*system|systeme|sistema"
)
"""A word that shows a text to be about the coordinates."""
SURVEY_WORD = re.compile(
    r"all|alle|the|of|are|is|given|der|des|de|site|local|survey|control|boundary|lists?|liste|lista|listing|grid|points?"
    r"|\w*punkte?|puntos|punti|pontos|export|codes?"
)
"""A word that any list of points may have in its title, and that names no other subject than those points."""
VALUE_WORD = re.compile(r"data|daten|values?|werte|angaben|dimensions|masse")
"""A word for numbers that may be the coordinates, or any others."""

# Hemispheres and axes

_HEMISPHERE_WORDS = {
    "N": "n north nord norte noord norr sever polnoc nordliche nordl сш с",
    "S": "s south southing southings sud sued sur sul zuid syd sor jih juh poludnie sudlich sudliche sudl "
    "юш ю юг южная",
    "E": "e east est este leste ost oost ostliche ostl вд в",
    "W": "w west westing westings oeste ouest ovest vest vast zapad zachod westlich westliche westl "
    "зд з запад западная",
    "O": "o",
}
HEMISPHERE_OF_WORD = key_by_word(_HEMISPHERE_WORDS)
"""The letter of the hemisphere that each word names. O is Ost (east) in German, and Oeste (west) in Spanish."""
HEMISPHERE_HEADING = re.compile(r".*(hemis|emisf|halbkugel|polkula).*|hemi?")
"""The heading of a column that gives each row's hemisphere."""

SIZE_WORD = re.compile(
    r"breite|lange|laenge|lengte|breedte|dlugosc|szerokosc|delka|dlzka|sirka|hosszusag|szelesseg|duzina|dolzina"
    r"|sirina|longitud|long|hoch|ширина|дължина|[a-z]"
)
"""Names of coordinates that are also those of widths, lengths, heights and radii."""

# Zones and systems

ZONE_WORDS = "zone|zona|zonen|strefa|sone|зона|pasmo|pas|streifen|meridianstreifen|huso|fuso|fuseau|kaista|dilim|strip"
"""The words for a zone of a projection, as the alternatives of a pattern."""
KINDS_OF_ZONE = (
    r"flood|climat\w*|hardiness|seismic|earthquake|wind|snow|fire|hazard|risk|noise|time|parking|tarif+|fare|traffic|school"
    r"|planning|building|construction|work|buffer|protection|management|pressure|sampling|conservation"
    r"|\w*schutz\w*"
)
"""Words before `zone` that make it a district of some other kind, and no zone of a projection."""
SYSTEM_HEADING = re.compile(
    r"(source|src)?(epsg|srid|srs|crs|wkid|kbs|lagestatus|bezugssystem|(coord\w*|koord\w*|reference|lage)(system|sys)"
    r"|projection|projektion|proyeccion|ukladwspolrzednych|системакоординат)(code|kod|id|nr|name)?|(code|codigo|kod)epsg"
)
"""The heading of a column that surely gives each row's coordinate system."""
LOOSE_SYSTEM_HEADING = re.compile(r"(geodetic|map|horizontal)?datum|system|systeme|sistema|uklad|ск|grid|meridian")
"""The heading of a column that may give the system, or something else: `Datum` is also German for a date."""
FRAME_HEADING = re.compile(
    r"(ref|reference|geodetic|terrestrial)?frame(name)?|(bezugs|referenz)?rahmen|reali[sz]ation|realisierung|trf|marco"
    r"|repere|datumname"
)
"""The heading of a column that may give each row's reference frame. It may also count a camera's pictures."""
EPOCH_WORD = "epoch|epoche|epoque|époque|epoca|época|epoka|epocha|epok|epookki|эпоха"
"""The words for an epoch, as the alternatives of a pattern."""
MISSING_VALUES = frozenset({"na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "?", "#nv", "k.a.", "nodata"})
"""What programs write, in any case, into a cell that has no value."""
DATUMS = {
    "wgs84": 4326, "etrs89": 4258, "ed50": 4230, "nad27": 4267, "nad83": 4269, "dhdn": 4314, "osgb36": 4277,
    "mgi": 4312, "ntf": 4275, "rgf93": 4171, "kkj": 4123, "jtsk": 4156, "hd72": 4237, "rt90": 4124, "sweref99": 4619,
    "sk42": 4284, "ск42": 4284, "sk95": 4200, "ск95": 4200, "gda94": 4283, "gda2020": 7844, "agd66": 4202,
    "agd84": 4203, "nzgd49": 4272, "nzgd2000": 4167, "sad69": 4618, "psad56": 4248, "sirgas2000": 4674,
    "cgcs2000": 4490, "twd67": 3821, "twd97": 3824, "roma40": 4265, "bd72": 4313, "ngo48": 4273, "ed87": 4231,
}  # fmt: skip
"""The EPSG code of each datum's geographic system, for the datums whose short names are no names of places too."""

# Rows of totals

_TOTAL_WORDS = {
    "sum": "total totals totale totaal totalt totais sum summe summa suma soma somma somme gesamt insgesamt razem "
    "celkem soucet spolu osszesen ukupno skupaj toplam yhteensa kokku итого всего сумма σ",
    "mean": "mean average avg mittel mittelwert durchschnitt schwerpunkt centroid moyenne media medio promedio "
    "gemiddelde srednia prumer priemer atlag medel medelvarde gjennomsnitt keskiarvo ortalama среднее",
    "min": "min minimum",
    "max": "max maximum",
}
TOTAL_OF_WORD = key_by_word(_TOTAL_WORDS)
"""The kind of total that each word labels: `sum`, `mean`, `min` or `max`."""
