"""The words of ordinary point lists: names of columns, further columns with their values, and titles.

All of it is synthetic, and model-written after the manner of offices, open-data portals, GIS exports and instruments.
None of it says anything untrue about the coordinates. To widen the comparison, add a line here.

Alternatives are separated by bars. In a title, `{system}` and `{code}` stand for the name and the code of the list's
true system. In the name of a coordinate, `{unit}` stands for its true unit.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Words(NamedTuple):
    """A column that holds one of a few words in each row."""

    names: str
    values: str


class Numbers(NamedTuple):
    """A column of numbers between two bounds."""

    names: str
    low: float
    high: float
    decimals: int = 0


class Dates(NamedTuple):
    names: str
    pattern: str


ExtraColumn = Words | Numbers | Dates


@dataclass(frozen=True)
class Language:
    name: str
    share: int
    """How often it is drawn, against the others."""
    code_page: str
    has_decimal_comma: bool
    ids: str
    heights: str
    plane_names: list[tuple[str, str]]
    """East, then north."""
    degree_names: list[tuple[str, str]]
    """Longitude, then latitude."""
    columns: list[ExtraColumn]
    titles: list[str]


PLANE_LETTERS = [("X", "Y"), ("x", "y"), ("Y", "X"), ("POINT_X", "POINT_Y"), ("x_coord", "y_coord"), ("XKOO", "YKOO")]
"""East, then north. Surveyors and GIS disagree on which letter is which, so only the numbers can tell."""
DEGREE_LETTERS = [("X", "Y"), ("x", "y"), ("POINT_X", "POINT_Y")]

ENGLISH = Language(
    name="English",
    share=42,
    code_page="cp1252",
    has_decimal_comma=False,
    ids="id|ID|Point|point_id|Name|Station|site_no|OBJECTID|fid|Pt|stop_id|Ref|asset_ref|No.",
    heights="height|Elevation|elev|Z|Level|alt|RL|Elevation (ft)|Height (m)|elev_m",
    plane_names=[
        ("east", "north"),
        ("Easting", "Northing"),
        ("EASTING", "NORTHING"),
        ("E", "N"),
        ("Easting ({unit})", "Northing ({unit})"),
        ("East [{unit}]", "North [{unit}]"),
        ("E_{unit}", "N_{unit}"),
        ("easting_{unit}", "northing_{unit}"),
        ("Grid Easting", "Grid Northing"),
    ],
    degree_names=[
        ("lon", "lat"),
        ("Longitude", "Latitude"),
        ("LONGITUDE", "LATITUDE"),
        ("lng", "lat"),
        ("Long", "Lat"),
        ("lon_dd", "lat_dd"),
        ("LONG_DD", "LAT_DD"),
        ("lon_deg", "lat_deg"),
        ("stop_lon", "stop_lat"),
        ("decimalLongitude", "decimalLatitude"),
        ("Longitude (deg)", "Latitude (deg)"),
        ("Lon [°]", "Lat [°]"),
    ],
    columns=[
        Words("remarks|Notes|comment", "found|not found|reset 2019|2 m north of fence|under hedge, west side||ok"),
        Words("description|Desc", 'iron pin|5/8" rebar|NE corner of barn|top of kerb|manhole cover|nail in root'),
        Words("address|Location", "12 North Street|4 West End Lane|310 S Main St|Flat 2, East Road|7 Station Rd"),
        Words("direction|Direction|dir|travel_dir", "N|S|E|W"),
        Words("direction|heading|flow_direction", "North|South|East|West"),
        Words("direction|bound", "NB|SB|EB|WB"),
        Words("direction|DirectionRef|lane_dir", "N|S"),
        Words("wind_dir|Wind direction", "N|NE|E|SE|S|SW|W|NW"),
        Words("aspect|Exposure|facing", "N|NE|E|SE|S|SW|W|NW|flat"),
        Words("side|street_side|bank", "E|W"),
        Words("side|Side of road", "left|right|both"),
        Words("pre_dir|st_prefix|PREDIR", "N|S|E|W|"),
        Words("size|class", "S|M|L|XL"),
        Words("unit|Units|uom", "mm|cm|m"),
        Words("unit|result_unit", "mg/l|µg/l|°C|%"),
        Words("unit|depth_unit", "ft"),
        Words("Unit|apartment", "1A|2B|3|12|Rear|"),
        Words("height_system|Vertical datum|vdatum", "ODN|NAVD88|NGVD29|AHD|MSL"),
        Words("code|Feature code|Layer", "BM|TP|EP|FH|MH|TREE|CL|IP|GPS"),
        Words("zone|Zoning|planning_zone", "residential|commercial|industrial|green belt"),
        Words("zoning|land_use_zone|flood_zone", "R1|R2|C1|M1|AE|X"),
        Words("fare_zone|parking_zone", "1|2|3|4"),
        Words("ZIP|zip_code", "32601|32605|32608"),
        Words("time_zone|tz", "UTC|GMT|UTC+1|EST"),
        Words("method|Survey method|source", "GPS|RTK|total station|digitised|DGPS|tape"),
        Words("fix|Solution", "FIXED|FLOAT|RTK fixed|autonomous"),
        Words("system|network", "storm|foul|combined|water"),
        Words("status|State", "active|closed|planned|ok"),
        Words("region|district", "North|South|East|West|Central"),
        Words("owner|Surveyor", "J. West|A. North|O'Neill|Smith & Sons|City Council"),
        Words("species|Tree", "Quercus robur|Tilia cordata|Acer platanoides"),
        Words("grid_ref|sheet", "TQ38|SP08|SJ89|NT27"),
        Dates("date|Surveyed|last_edit", "%Y-%m-%d"),
        Dates("Date|installed", "%m/%d/%Y"),
        Dates("timestamp|time", "%Y-%m-%dT%H:%M:%SZ"),
        Numbers("year|built", 1950, 2024),
        Numbers("rainfall_mm|Rainfall (mm)|diameter [mm]", 10, 1200, 1),
        Numbers("depth_ft|Depth (ft)|Depth (m)|length_km", 0, 90, 2),
        Numbers("bearing|Azimuth (deg)|direction|slope_deg", 0, 359, 1),
        Numbers("PDOP|hrms|accuracy_m|sigma", 0, 3, 3),
        Numbers("area|Shape_Area|population", 100, 900_000),
        Numbers("postcode|ZIP|UPRN", 10_000, 99_999),
        Numbers("speed (km/h)|count|satellites", 5, 90),
    ],
    titles=[
        "Boundary survey, Mill Lane",
        "Control points",
        "Rainfall in mm",
        "Tree survey: girth in cm, crown spread in m",
        "Pipe diameters in mm",
        "Borehole depths in feet",
        "Distances to the depot in km",
        "Bearings in degrees from grid north",
        "Temperatures in degrees Celsius",
        "Measured with GPS",
        "GNSS RTK survey with a Trimble R12",
        "Instrument: Leica TS16, serial 3012456",
        "Digitised from the 1:2500 plan",
        "Traffic counts, north and south bound",
        "West Street to South Park",
        "Conservation zone 3",
        "Flood zone 2, phase 1",
        "Heights above mean sea level",
        "Job 2024-117, exported 2024-03-18 14:05",
        "Contains public sector information, Open Government Licence v3.0",
        "Coordinate system: {system}",
        "{code}",
        "CRS: {code} ({system})",
    ],
)

GERMAN = Language(
    name="German",
    share=28,
    code_page="cp1252",
    has_decimal_comma=True,
    ids="Punkt-Nr.|Pkt|PNR|Punktnummer|Nr|Name|Messstelle|Kennung|lfd. Nr.",
    heights="Höhe|Hoehe|Höhe [m]|Z|Höhe ü. NN|NHN-Höhe|GOK",
    plane_names=[
        ("Rechtswert", "Hochwert"),
        ("RW", "HW"),
        ("Rechts", "Hoch"),
        ("Ostwert", "Nordwert"),
        ("Ost", "Nord"),
        ("Rechtswert [{unit}]", "Hochwert [{unit}]"),
        ("RW_{unit}", "HW_{unit}"),
        ("East", "North"),
    ],
    degree_names=[
        ("Länge", "Breite"),
        ("Laenge", "Breite"),
        ("Längengrad", "Breitengrad"),
        ("geogr. Länge", "geogr. Breite"),
        ("Länge [°]", "Breite [°]"),
        ("lon", "lat"),
    ],
    columns=[
        Words("Bemerkung|Hinweis", "gefunden|fehlt|0,5 m südlich der Mauer|neu gesetzt; geprüft||Ostseite"),
        Words("Vermarkung|Art", "Grenzstein|Bolzen|Meißelzeichen|Rohr|Nagel|unvermarkt"),
        Words("Adresse|Straße|Lage", "Nordring 12|Weststraße 4a|Am Südhang 7|Ostallee 110|Hauptstr. 3"),
        Words("Richtung|Fahrtrichtung", "Nord|Süd"),
        Words("Richtung|Blickrichtung", "Nord|Süd|Ost|West"),
        Words("Exposition|Ausrichtung|Windrichtung", "N|NO|O|SO|S|SW|W|NW"),
        Words("Seite|Straßenseite|Ufer", "links|rechts"),
        Words("Kanalart|Netz", "S|R|M"),
        Words("Einheit|Maßeinheit", "mm|cm|m"),
        Words("Einheit|Dimension", "mg/l|m³/h|°C"),
        Words("Höhensystem|Höhenbezug|System", "NN|NHN"),
        Words("Höhenstatus|Höhensystem", "DHHN92|DHHN2016|DHHN12"),
        Words("Zone|Nutzung|Widmung", "Wohngebiet|Gewerbe|Mischgebiet|Grünland"),
        Words("Schutzzone|Tarifzone", "I|II|III|IIIa"),
        Words("Verfahren|Messmethode|Herkunft", "GPS|SAPOS|Tachymeter|digitalisiert|GNSS"),
        Words("Gemarkung|Ortsteil", "Oberndorf|Süd|Westheim|Groß Düngen"),
        Words("Flurstück|Flst.", "12/3|417|88/10|1203/1"),
        Words("Code|Punktart", "101|102|310|TP|AP|GP"),
        Dates("Datum|gemessen am|Stand", "%d.%m.%Y"),
        Numbers("Baujahr|Jahr", 1900, 2024),
        Numbers("Fläche [m²]|Fläche", 80, 90_000, 1),
        Numbers("DN [mm]|Stammumfang (cm)|Niederschlag_mm", 20, 900),
        Numbers("Richtung [gon]|Drehwinkel|Richtungswinkel", 0, 399, 4),
        Numbers("Station [km]|Tiefe [m]|Länge der Haltung", 0, 80, 2),
        Numbers("Lagegenauigkeit|Standardabweichung", 0, 0.2, 3),
        Numbers("PLZ|Flur", 10_000, 99_999),
    ],
    titles=[
        "Koordinatenverzeichnis",
        "Gemarkung Oberndorf, Flur 3",
        "Vermessungsbüro Müller, Auftrag 24-0815",
        "Niederschlag in mm",
        "Setzungen in mm seit der Nullmessung",
        "Rohrdurchmesser in mm, Tiefen in m",
        "Stationierung in km",
        "Richtungen in gon",
        "Neigung in Grad",
        "Mit GPS gemessen",
        "Aufnahme mit SAPOS HEPS, Leica GS18",
        "Höhen in m über NN",
        "Höhen im DHHN2016",
        "Wasserschutzgebiet Zone 3",
        "Baugebiet Nord, Bauabschnitt West",
        "Stand: 18.03.2024",
        "Datenlizenz Deutschland, Version 2.0",
        "Koordinatensystem: {system}",
        "Lagebezug {code}",
    ],
)

FRENCH = Language(
    name="French",
    share=7,
    code_page="cp1252",
    has_decimal_comma=True,
    ids="Matricule|Numéro|id|Nom|code_station",
    heights="Altitude|Z|Cote (m)",
    plane_names=[("Est", "Nord"), ("E", "N"), ("Est ({unit})", "Nord ({unit})")],
    degree_names=[("Longitude", "Latitude"), ("longitude", "latitude"), ("lon", "lat")],
    columns=[
        Words("Remarque|Observations", "borne retrouvée|détruite|à 2 m du mur|côté ouest|"),
        Words("Adresse|Voie", "12 rue du Nord|Gare de l'Est|3, avenue de l'Ouest|chemin du Sud"),
        Words("Direction|Sens|Orientation", "Nord|Sud|Est|Ouest"),
        Words("Exposition|Versant", "N|S|E|O"),
        Words("Unité|unite", "mm|cm|mg/L"),
        Words("Zone|Zonage PLU", "UA|UB|N|A|AU"),
        Words("Système altimétrique|Méthode", "IGN69|NGF"),
        Dates("Date|date_maj", "%d/%m/%Y"),
        Numbers("Surface (m²)|code_insee", 1000, 95_000),
        Numbers("Gisement (gr)|Profondeur (m)", 0, 399, 2),
    ],
    titles=[
        "Liste des points",
        "Levé GPS du 12/03/2024",
        "Précipitations en mm",
        "Gisements en grades",
        "Zone d'activités Nord",
        "Système : {system}",
    ],
)

SPANISH = Language(
    name="Spanish",
    share=6,
    code_page="cp1252",
    has_decimal_comma=True,
    ids="Punto|Código|id|Nombre|Vértice",
    heights="Cota|Altura|Elevación (m)",
    plane_names=[("Este", "Norte"), ("ESTE", "NORTE"), ("Este ({unit})", "Norte ({unit})")],
    degree_names=[("Longitud", "Latitud"), ("LONGITUD", "LATITUD"), ("lon", "lat")],
    columns=[
        Words("Observaciones|Descripción", "mojón|clavo|esquina noreste|no encontrado|"),
        Words("Dirección|direccion", "Calle Norte 12|Av. del Sur, 45|Plaza Mayor s/n|Ronda Oeste 3"),
        Words("Sentido|Orientación", "Norte|Sur|Este|Oeste"),
        Words("Orientación|Ladera", "N|S|E|O"),
        Words("Unidad|unidades", "mm|m|l/s"),
        Words("Zona|Uso", "urbana|rural|industrial"),
        Words("Método|Equipo", "GPS|estación total|RTK"),
        Dates("Fecha", "%d/%m/%Y"),
        Numbers("Superficie (ha)|Caudal", 0, 400, 2),
    ],
    titles=["Cuadro de coordenadas", "Levantamiento con GPS", "Lluvia en mm", "Zona Sur", "Sistema: {system}"],
)

ITALIAN = Language(
    name="Italian",
    share=3,
    code_page="cp1252",
    has_decimal_comma=True,
    ids="Punto|Nome|Codice",
    heights="Quota|Quota (m)",
    plane_names=[("Est", "Nord"), ("EST", "NORD")],
    degree_names=[("Longitudine", "Latitudine"), ("lon", "lat")],
    columns=[
        Words("Note|Descrizione", "spigolo fabbricato|chiodo|lato sud|"),
        Words("Direzione|Esposizione", "Nord|Sud|Est|Ovest"),
        Words("Unità|UM", "mm|mg/l"),
        Words("Zona|Destinazione", "agricola|residenziale"),
        Dates("Data", "%d/%m/%Y"),
        Numbers("Foglio|Particella", 1, 900),
    ],
    titles=["Libretto dei punti", "Rilievo GPS", "Pioggia in mm", "Sistema di riferimento: {system}"],
)

DUTCH = Language(
    name="Dutch",
    share=3,
    code_page="cp1252",
    has_decimal_comma=True,
    ids="Puntnummer|Nr|Meetpunt",
    heights="Hoogte|Z|Maaiveld (m NAP)",
    plane_names=[("Oost", "Noord"), ("Easting", "Northing")],
    degree_names=[("Lengtegraad", "Breedtegraad"), ("lon", "lat")],
    columns=[
        Words("Opmerking|Omschrijving", "piket|bout in gevel|niet gevonden|"),
        Words("Richting|Windrichting", "N|O|Z|W"),
        Words("Eenheid", "cm|mm|mg/l"),
        Words("Wijk|Zone", "Noord|Zuid|West|Centrum"),
        Dates("Datum", "%d-%m-%Y"),
    ],
    titles=["Peilbuizen, standen in cm", "Ingemeten met GPS", "Hoogten in m NAP", "Stelsel: {code}"],
)

POLISH = Language(
    name="Polish",
    share=4,
    code_page="cp1250",
    has_decimal_comma=True,
    ids="Nr|Numer punktu|Lp.",
    heights="H|Wysokość|Rzędna",
    plane_names=[("Wschód", "Północ"), ("E", "N")],
    degree_names=[("Długość", "Szerokość"), ("lon", "lat")],
    columns=[
        Words("Uwagi|Stabilizacja", "słupek betonowy|bolec|zniszczony|"),
        Words("Kierunek|Wystawa", "N|S|E|W"),
        Words("Jednostka", "mm|cm"),
        Words("Układ wysokości", "Kronsztad 86|EVRF2007"),
        Words("Działka", "12/3|417|88/10"),
        Dates("Data", "%Y-%m-%d"),
    ],
    titles=["Wykaz współrzędnych", "Pomiar GPS RTK", "Osiadania w mm", "Układ: {system}"],
)

RUSSIAN = Language(
    name="Russian",
    share=4,
    code_page="cp1251",
    has_decimal_comma=True,
    ids="№|Номер|Пункт",
    heights="Высота|H|Отметка",
    plane_names=[("Восток", "Север"), ("E", "N")],
    degree_names=[("Долгота", "Широта"), ("lon", "lat")],
    columns=[
        Words("Примечание|Описание", "межевой знак|угол забора|не найден|"),
        Words("Направление|Экспозиция", "С|Ю|В|З"),
        Words("Ед. изм.", "мм|см|м"),
        Words("Метод", "GPS|ГЛОНАСС|тахеометр"),
        Dates("Дата", "%d.%m.%Y"),
    ],
    titles=["Каталог координат", "Съёмка GPS", "Осадки в мм", "Балтийская система высот", "Система: {code}"],
)

CHINESE = Language(
    name="Chinese",
    share=3,
    code_page="gb18030",
    has_decimal_comma=False,
    ids="点号|编号|点名",
    heights="高程|H",
    plane_names=[("东坐标", "北坐标"), ("E", "N")],
    degree_names=[("经度", "纬度"), ("lon", "lat")],
    columns=[
        Words("备注|编码", "界址点|房角|路灯|"),
        Words("方向|朝向", "东|南|西|北"),
        Words("单位", "mm|m"),
        Dates("日期", "%Y/%m/%d"),
    ],
    titles=["控制点成果表", "GPS测量", "1985国家高程基准", "{code}"],
)

LANGUAGES = [ENGLISH, GERMAN, FRENCH, SPANISH, ITALIAN, DUTCH, POLISH, RUSSIAN, CHINESE]


class Theme(NamedTuple):
    """A kind of data that portals publish, with the columns that it always has."""

    name: str
    language: Language
    columns: list[ExtraColumn]


THEMES = [
    Theme(
        "bus stops",
        ENGLISH,
        [Words("stop_name", "High Street|North Gate|Town Hall"), Words("direction|Bearing", "N|S|E|W")],
    ),
    Theme(
        "speed cameras",
        ENGLISH,
        [Words("road", "A2|M11|Route 9"), Words("direction|facing", "East|West"), Numbers("limit_mph", 20, 70)],
    ),
    Theme(
        "address points",
        ENGLISH,
        [Numbers("number", 1, 900), Words("prefix|pre_dir", "N|S|E|W|"), Words("street", "Main St|Oak Ave")],
    ),
    Theme(
        "water samples",
        ENGLISH,
        [Words("determinand", "nitrate|level|pH"), Numbers("result", 0, 50, 2), Words("unit", "mg/l|m|pH units")],
    ),
    Theme(
        "forest plots",
        ENGLISH,
        [Words("aspect", "N|E|S|W"), Numbers("slope (deg)", 0, 40), Numbers("dbh_cm", 8, 90, 1)],
    ),
    Theme(
        "traffic counts",
        GERMAN,
        [Words("Straße", "B 27|A 7|L 554"), Words("Richtung|Fahrtrichtung", "Nord|Süd"), Numbers("Kfz/24h", 90, 9000)],
    ),
    Theme(
        "solar roofs",
        GERMAN,
        [Words("Ausrichtung", "Süd|Ost|West"), Numbers("Neigung [°]", 5, 50), Numbers("Leistung [kW]", 2, 30, 1)],
    ),
]

GPS_TITLES = [
    (ENGLISH, "Measured by GPS in WGS 84 and converted to the grid"),
    (ENGLISH, "# Converted from WGS84 handheld positions"),
    (GERMAN, "Mit GPS (WGS84) gemessen und umgerechnet"),
]

ID_PATTERNS = ["{}", "P{}", "{:04d}", "10{:03d}", "BH-{:02d}", "St{}", "4/{}", "N{}", "GPS{}", "A.{}"]
FIELD_CODES = Words("code", "BM|TP|EP|FH|MH|TREE|Stein|Bolzen")
"""What follows the coordinates in an instrument's list, which has no header."""
