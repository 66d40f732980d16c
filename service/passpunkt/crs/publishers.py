"""Who publishes a file of PROJ's collection. Its name begins with the country and the agency, as in `de_bkg_`."""

import re

_PUBLISHERS = {
    "ar_ign": "IGN, Argentina",
    "at_bev": "BEV, Austria",
    "au_ga": "Geoscience Australia",
    "au_icsm": "ICSM, Australia",
    "be_ign": "NGI/IGN, Belgium",
    "br_ibge": "IBGE, Brazil",
    "ca_nrc": "Natural Resources Canada",
    "ca_que_mern": "MERN, Quebec",
    "ch_swisstopo": "swisstopo, Switzerland",
    "cz_cuzk": "ČÚZK, Czechia",
    "de_adv": "AdV, Germany",
    "de_bkg": "BKG, Germany",
    "de_geosn": "GeoSN, Saxony",
    "de_hvbg_hessen": "HVBG, Hesse",
    "de_lgl_bw": "LGL, Baden-Württemberg",
    "de_lgvl_saarland": "LVGL, Saarland",
    "de_tlbg_thueringen": "TLBG, Thuringia",
    "dk_kds": "KDS, Denmark",
    "dk_sdfe": "SDFE, Denmark",
    "dk_sdfi": "SDFI, Denmark",
    "es_cat_icgc": "ICGC, Catalonia",
    "es_ign": "IGN, Spain",
    "eur_nkg": "NKG, the Nordic Geodetic Commission",
    "fi_nls": "NLS, Finland",
    "fr_ign": "IGN, France",
    "hu_bme": "BME, Hungary",
    "is_lmi": "LMÍ, Iceland",
    "jp_gsi": "GSI, Japan",
    "lv_lgia": "LGIA, Latvia",
    "mx_inegi": "INEGI, Mexico",
    "nc_dittt": "DITTT, New Caledonia",
    "nl_nsgi": "NSGI, Netherlands",
    "no_kv": "Kartverket, Norway",
    "nz_linz": "LINZ, New Zealand",
    "pl_gugik": "GUGiK, Poland",
    "pt_dgt": "DGT, Portugal",
    "se_lantmateriet": "Lantmäteriet, Sweden",
    "si_gurs": "GURS, Slovenia",
    "sk_gku": "GKÚ, Slovakia",
    "uk_os": "Ordnance Survey, United Kingdom",
    "us_nga": "NGA, United States",
    "us_noaa": "NOAA, United States",
    "za_cdngi": "CD:NGI, South Africa",
}
_PREFIX = re.compile(f"({'|'.join(_PUBLISHERS)}|[a-z]{{2}}_[a-z]+)_")


def split_publisher(file_name: str) -> tuple[str | None, str]:
    """Return the publisher that a name in PROJ's collection begins with, and the rest of the name."""
    match = _PREFIX.match(file_name)
    if not match:
        return None, file_name
    country, _, agency = match[1].upper().partition("_")
    return _PUBLISHERS.get(match[1], f"{agency}, {country}"), file_name[match.end() :]
