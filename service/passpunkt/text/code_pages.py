"""Guess the code page of text that is not UTF-8. The guess bears on names and on standard output, never on a digit.

The rules and their thresholds are our own choice.
"""

import re
from typing import NamedTuple

DOUBLE_BYTE_PREFIXES = ("gb", "cp949", "euc_", "cp932", "shift_jis", "cp950", "big5")
"""How Python's names begin for the code pages that have characters of two bytes."""

_LATIN_ALPHABETS = (
    ("cp1252", ("äöüß", "äöåæøé", "àâçéèêëîïôùûüœ", "áéíóúñü", "ãõáâçéêíóôúà", "àèéìòù")),
    ("cp1254", ("çğıöşü",)),
    ("cp1252", ("áéíóúýþæöð",)),
    ("cp1250", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "áäčďéíĺľňóôŕšťúýž", "ăâîşţ")),
    ("cp1257", ("ąčęėįšųūž", "āčēģīķļņšūž")),
)
"""Code pages in the order in which they are tried, each with the letters beyond ASCII of some of its languages."""
_SYMBOLS = "°º²µ§€–—‘’‚“”„…·±×®©´\xa0"
"""Symbols that say nothing of the language, since units and punctuation bring them into any."""


class _EastAsianPage(NamedTuple):
    """What shows a text to be in one of the East Asian code pages."""

    everyday_character: bytes
    """The pattern of the two bytes of a character in everyday use."""
    typical_words: str
    """Words that point lists have, with spaces between them. Only those of several characters count."""


_EAST_ASIAN_PAGES = {
    "gb18030": _EastAsianPage(
        rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", "坐标 点号 点名 编号 序号 高程 经度 纬度 备注 名称 界"
    ),
    "cp949": _EastAsianPage(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]", "좌표 번호 위도 경도 표고 측점 비고 점명 이름 경계"),
    "cp932": _EastAsianPage(rb"[\x81-\x83\x88-\x98][\x40-\xfc]", "座標 点名 番号 標高 緯度 経度 備考 名称 境界"),
    "cp950": _EastAsianPage(rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]", "坐標 座標 點號 點名 編號 高程 經度 緯度 備註 名稱"),
}
_SAMPLE_BYTES = 100_000
_LEAST_EVERYDAY_SHARE = 0.9
"""Of a text's characters beyond ASCII, this share must be everyday ones in an East Asian code page."""
_LAST_KOREAN_LEAD_BYTE = 0xC8
"""Korean syllables end here, and so share their bytes with only the first half of everyday Chinese characters."""
_FEWEST_KOREAN_CHARACTERS = 6
"""So many different characters, of which none is from the other half, are taken for Korean."""


def lead_bytes(encoding: str) -> list[int]:
    """Return the bytes that start a character of two bytes in a code page. There are none in any other encoding."""
    if encoding.startswith(("cp932", "shift_jis")):
        return [*range(0x81, 0xA0), *range(0xE0, 0xFD)]
    if encoding.startswith(DOUBLE_BYTE_PREFIXES):
        return list(range(0x81, 0xFF))
    return []


def is_utf8(data: bytes) -> bool:
    """Return whether a text is UTF-8, even if it has a few stray bytes, as when a line was pasted from another file."""
    text = data.decode(errors="replace")
    stray_count = text.count("\ufffd")
    if not stray_count:
        return True
    non_ascii_count = len(text) - len(text.encode("ascii", "ignore"))
    return non_ascii_count >= 2 * stray_count and not _east_asian_page_by_words(data)


def guess_code_page(data: bytes) -> str:
    """Return the likeliest code page of a text that is not UTF-8. Without any sign of another, it is cp1252."""
    sample = data[:_SAMPLE_BYTES]
    if code_page := _east_asian_page_by_words(sample):
        return code_page

    has_double_byte_run = re.search(rb"[\x80-\xff]{4}|(?<![A-Za-z])(?:[\x81-\xfe][\x40-\xfe]){2}(?![a-z])", sample)
    if has_double_byte_run and (code_page := _east_asian_page_by_ranges(sample)):
        return code_page

    # Four letters beyond ASCII in a row are a Cyrillic word.
    if re.search(rb"[\xc0-\xff]{4}", sample):
        return "cp1251"
    return _latin_page_by_alphabet(sample) or "cp1252"


def _east_asian_page_by_words(data: bytes) -> str | None:
    """Return the East Asian code page in which a text has the most typical words, or None if it has none in any."""
    word_counts = {}
    for code_page, signs in _EAST_ASIAN_PAGES.items():
        text = data[:_SAMPLE_BYTES].decode(code_page, "replace")
        word_counts[code_page] = sum(word in text for word in signs.typical_words.split() if len(word) > 1)
    if not any(word_counts.values()):
        return None
    return max(word_counts, key=lambda code_page: word_counts[code_page])


def _east_asian_page_by_ranges(data: bytes) -> str | None:
    """Return the first East Asian code page in which nearly all of a text's characters are everyday ones, or None.

    They must also stand in runs, and not singly among Latin letters as accented letters do.
    """
    for code_page, signs in _EAST_ASIAN_PAGES.items():
        text = data.decode(code_page, "replace")
        characters = [character.encode(code_page, "replace") for character in re.findall(r"[^\x00-\x7f]", text)]
        # The sample may have cut the last character in two.
        if len(characters) < 2 or "\ufffd" in text[:-1]:
            continue
        everyday_count = sum(bool(re.fullmatch(signs.everyday_character, character)) for character in characters)
        beside_latin_count = len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
        required_count = _LEAST_EVERYDAY_SHARE * len(characters)
        if everyday_count < required_count or 4 * beside_latin_count >= required_count:
            continue
        if code_page == "gb18030" and _may_be_korean(characters):
            return "cp949"
        return code_page
    return None


def _may_be_korean(characters: list[bytes]) -> bool:
    """Return whether many different characters all lie in the range that Korean shares with Chinese."""
    is_in_range = all(character[0] <= _LAST_KOREAN_LEAD_BYTE for character in characters)
    return is_in_range and len(set(characters)) >= _FEWEST_KOREAN_CHARACTERS


def _latin_page_by_alphabet(data: bytes) -> str | None:
    """Return the first code page in which all of a text's letters belong to one language, or None."""
    non_ascii_bytes = bytes(sorted(set(data.translate(None, bytes(range(128))))))
    for code_page, alphabets in _LATIN_ALPHABETS:
        letters = set(non_ascii_bytes.decode(code_page, "replace").lower()) - set(_SYMBOLS)
        if any(letters <= set(alphabet) for alphabet in alphabets):
            return code_page
    return None
