"""Recognise the text files of instruments and receivers. They look like lists, but mix points with other records."""

import re
from typing import NamedTuple

_HEAD_BYTES = 4096
"""So much of a file is searched."""


class _Signature(NamedTuple):
    """How the files of one format show."""

    name: str
    marker: bytes
    """Bytes that every such file has. Looking for them first saves compiling the pattern."""
    pattern: bytes
    """What only such a file has. `^` is the start of any line."""


_SIGNATURES = (
    _Signature("Sokkia SDR33", b"SDR", rb"^\x02?00[A-Z]{2}SDR ?[23][0-9xX]"),
    _Signature("Sokkia SDR33", b"08", rb"(?:^08(?:KI|TP|CO|NM)[ -~]{16}[ 0-9.-]{32}.*\n){2}"),
    _Signature("Trimble DC", b"00NMSC", rb"^00NMSC V"),
    _Signature("Zeiss/Trimble M5", b"M5|", rb"^For[ _]M5\|Adr"),
    _Signature("Zeiss R4/R5", b"For", rb"^For[ _]R[45]\|"),
    _Signature("TDS/Carlson RW5", b",NM", rb"^JB,NM.*,DT"),
    _Signature("TDS/Carlson RW5", b"MO,AD", rb"^MO,AD[0-9],UN[0-9]"),
    _Signature("TDS/Carlson RW5", b",N ", rb"^(?:SP,PN|OC,OP|GS,PN)[^,]*,N +-?[0-9.]+,E +-?[0-9]"),
    _Signature("DJI MRK", b",Lat", rb"[0-9],Lat\s+-?[0-9.]+,Lon\s"),
    _Signature("Nikon RAW", b"CO,", rb"^CO,(?:Nikon RAW|Dist Units:|Instrument:)"),
    _Signature("Topcon GTS", b"GTS-", rb"\AGTS-[0-9]{1,3} +v[0-9]"),
    _Signature("Topcon GTS", b"STN ", rb"^STN {2,}[^\s,]+,.*\n(?:.*\n){0,4}(?:BS|BKB|SS|FS|XYZ) {2,}\S+,"),
    _Signature("Topcon GTS", b"_", rb"_\+[^_\r\n]{1,16}_ ?(?:[?W][+-][0-9]{8}[mf]|x[+-][0-9]{8,}_ ?y[+-])"),
    _Signature("Geodimeter", b"=", rb"(?:^ ?[0-9]{1,2}=[^\r\n,;\t]*\r?\n){4}"),
    _Signature("Leica IDEX", b"HEADER", rb"\AHEADER\s+VERSION\s"),
    _Signature("RINEX", b"RINEX", rb"^.{60}(?:RINEX VERSION / TYPE|CRINEX VERS)"),
    _Signature("SINEX", b"%=SNX", rb"\A%=SNX "),
    _Signature("SP3", b"\n##", rb"\A#[a-d][PV][0-9]{4} "),
    _Signature("NMEA 0183", b"$", rb"^\$(?:G[A-Z]|BD|IN)(?:GGA|RMC|GLL|GNS|GSA|GSV|VTG|ZDA|GST|LLQ),"),
    _Signature("SOSI", b".HODE", rb"^\.HODE\b"),
    _Signature("Esri ASCII grid", b"ncols", rb"\Ancols\s+[0-9]+\s+nrows\s"),
    _Signature("Esri ASCII grid", b"NCOLS", rb"\ANCOLS\s+[0-9]+\s+NROWS\s"),
)


def instrument_format(head: bytes) -> str | None:
    """Return the name of the instrument's or the program's format that a text begins in, or None."""
    head = head[:_HEAD_BYTES]
    for name, marker, pattern in _SIGNATURES:
        if marker in head and re.search(pattern, head, re.MULTILINE):
            return name
    return None
