"""Towns with the systems that are in daily use there, and the usual changes of datum. Numbers are EPSG codes."""

from typing import NamedTuple


class Place(NamedTuple):
    name: str
    longitude: float
    latitude: float
    systems: tuple[int, ...]
    """All on one datum, with the geographic system first."""


PLACES = [
    Place("Schweinfurt", 10.23, 50.05, (4314, 31467, 31468)),
    Place("Siegen", 7.80, 50.87, (4314, 31466, 31467)),
    Place("Passau", 13.45, 48.57, (4314, 31468, 31469)),
    Place("Kassel", 9.48, 51.31, (4258, 25832, 4647, 3035)),
    Place("Halle", 11.97, 51.48, (4258, 25832, 25833)),
    Place("Berlin", 13.40, 52.52, (4258, 25833, 5650, 3035)),
    Place("Kufstein", 12.00, 47.50, (4312, 31254, 31255, 31257, 31258, 31287)),
    Place("Steyr", 14.70, 48.00, (4312, 31255, 31256, 31258, 31259, 31287)),
    Place("Bern", 7.44, 46.95, (4150, 2056)),
    Place("Amersfoort", 5.39, 52.16, (4289, 28992)),
    Place("Brussels", 4.35, 50.85, (4313, 31370)),
    Place("Nantes", -1.55, 47.22, (4171, 2154, 3947)),
    Place("Lyon", 4.84, 45.76, (4171, 2154, 3946)),
    Place("Madrid", -3.70, 40.42, (4258, 25830, 3035)),
    Place("Lisbon", -9.14, 38.72, (4258, 3763, 25829)),
    Place("Rimini", 12.20, 44.06, (4265, 3003, 3004)),
    Place("Birmingham", -1.90, 52.48, (4277, 27700)),
    Place("Dublin", -6.26, 53.35, (4173, 2157)),
    Place("Łódź", 19.46, 51.76, (9702, 2180, 2177, 2178)),
    Place("Brno", 16.61, 49.20, (4156, 5514)),
    Place("Tampere", 23.76, 61.50, (4258, 3067, 3878)),
    Place("Uppsala", 17.64, 59.86, (4619, 3006, 3011)),
    Place("Moscow", 36.20, 55.75, (4284, 28406, 28407)),
    Place("Ankara", 32.85, 39.93, (5252, 5255)),
    Place("Wuhan", 114.30, 30.59, (4490, 4547, 4526)),
    Place("Tokyo", 139.69, 35.69, (6668, 6677, 6691)),
    Place("New York", -73.97, 40.75, (4269, 2263, 32118, 26918)),
    Place("Chicago", -87.70, 41.85, (4269, 3435, 26916)),
    Place("Phoenix", -112.07, 33.45, (4269, 2223, 26912)),
    Place("Los Angeles", -118.24, 34.05, (4269, 2229, 26911, 3310)),
    Place("Toronto", -79.38, 43.70, (4617, 2952, 2958)),
    Place("São Paulo", -46.63, -23.55, (4674, 31983, 5880)),
    Place("Canberra", 149.13, -35.28, (7844, 7855, 7856)),
    Place("Wellington", 174.78, -41.29, (4167, 2193, 2113)),
    Place("Greenwich", 0.0, 51.48, (4326, 3857, 32630, 32631)),
    Place("Göttingen", 9.93, 51.54, (4326, 3857, 32632)),
    Place("Seville", -5.98, 37.39, (4326, 3857, 32630, 32629)),
    Place("Denver", -104.99, 39.74, (4326, 3857, 32613)),
    Place("Quito", -78.50, -0.18, (4326, 3857, 32717)),
    Place("Santiago", -70.65, -33.45, (4326, 3857, 32719)),
    Place("Nanyuki", 37.07, 0.0, (4326, 3857, 32737, 32637)),
    Place("Durban", 31.00, -29.85, (4326, 3857, 32736)),
    Place("Delhi", 77.21, 28.61, (4326, 3857, 32643)),
    Place("Bandung", 107.61, -6.91, (4326, 3857, 32748)),
]


class DatumChange(NamedTuple):
    """A Helmert operation of the register, from the old datum to the new."""

    operation: int
    longitude: float
    latitude: float
    old_systems: tuple[int, ...]
    new_systems: tuple[int, ...]


DATUM_CHANGES = [
    DatumChange(1776, 10.23, 50.05, (4314, 31467, 31468), (4258, 25832)),
    DatumChange(1314, 0.0, 51.48, (27700,), (4326, 3857)),
    DatumChange(1314, -2.24, 53.48, (27700, 4277), (4326, 32630)),
    DatumChange(1619, 15.44, 47.07, (31256, 31259), (4258, 25833)),
    DatumChange(1676, 8.54, 47.37, (2056,), (4326,)),
    DatumChange(15929, 4.35, 50.85, (31370,), (4326, 32631)),
    DatumChange(1660, 11.25, 43.77, (3003,), (4326, 32632)),
    DatumChange(1133, -3.70, 40.42, (23030, 4230), (4326, 32630)),
    DatumChange(8048, 151.00, -33.80, (28356, 4283), (7856, 7844)),
    DatumChange(15485, -47.90, -15.80, (29193,), (31983, 4674)),
]
