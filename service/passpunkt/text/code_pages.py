"""Guess the code page of text that is not UTF-8. The guess bears on names and on standard output, never on a digit."""

import re

_ALPHABETS = (
    ("cp1252", ("äöüß", "äöåæøé", "àâçéèêëîïôùûüœ", "áéíóúñü", "ãõáâçéêíóôúà", "àèéìòù")),
    ("cp1254", ("çğıöşü",)),
    ("cp1252", ("áéíóúýþæöð",)),
    ("cp1250", ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "áäčďéíĺľňóôŕšťúýž", "ăâîşţ")),
    ("cp1257", ("ąčęėįšųūž", "āčēģīķļņšūž")),
)
_SIGNS = "°º²µ§€–—‘’‚“”„…·±×®©´\xa0"
"""Units bring their own signs, in any language."""
_EAST_ASIAN = {
    "gb18030": (rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", "坐标 点号 点名 编号 序号 高程 经度 纬度 备注 名称 界"),
    "cp949": (rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]", "좌표 번호 위도 경도 표고 측점 비고 점명 이름 경계"),
    "cp932": (rb"[\x81-\x83\x88-\x98][\x40-\xfc]", "座標 点名 番号 標高 緯度 経度 備考 名称 境界"),
    "cp950": (rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]", "坐標 座標 點號 點名 編號 高程 經度 緯度 備註 名稱"),
}
"""Each one's range of everyday characters, and words that point lists have."""
DOUBLE_BYTE = ("gb", "cp949", "euc_", "cp932", "shift_jis", "cp950", "big5")
_SAMPLE = 100_000
_LONG_RUN = 6
"""Characters without one of the commoner half of Chinese, after which text is taken for Korean."""


def lead_bytes(encoding: str) -> list[int]:
    """The bytes that open a character of two."""
    if encoding.startswith(("cp932", "shift_jis")):
        return [*range(0x81, 0xA0), *range(0xE0, 0xFD)]
    return list(range(0x81, 0xFF)) if encoding.startswith(DOUBLE_BYTE) else []


def is_utf8(data: bytes) -> bool:
    """Also with a stray byte or so, as when a line was pasted from another file."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    return not stray or (len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray and not _by_words(data))


def _by_words(data: bytes) -> str | None:
    counts = {
        page: sum(word in data[:_SAMPLE].decode(page, "replace") for word in words.split() if len(word) > 1)
        for page, (_, words) in _EAST_ASIAN.items()
    }
    return max(counts, key=lambda page: counts[page]) if any(counts.values()) else None


def _by_ranges(data: bytes) -> str | None:
    """The page in which nearly all characters are everyday ones, and stand in runs, not singly among Latin letters."""
    for page, (everyday, _) in _EAST_ASIAN.items():
        text = data.decode(page, "replace")
        wide = [character.encode(page, "replace") for character in re.findall(r"[^\x00-\x7f]", text)]
        usual = sum(bool(re.fullmatch(everyday, character)) for character in wide)
        among_latin = len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
        if len(wide) > 1 and usual >= 0.9 * len(wide) > 4 * among_latin and "\ufffd" not in text[:-1]:
            korean = len(set(wide)) >= _LONG_RUN and all(character[0] <= 0xC8 for character in wide)
            return "cp949" if page == "gb18030" and korean else page
    return None


def guess_code_page(data: bytes) -> str:
    data = data[:_SAMPLE]
    if page := _by_words(data):
        return page
    high = bytes(sorted(set(data.translate(None, bytes(range(128))))))
    in_runs = re.search(rb"[\x80-\xff]{4}|(?<![A-Za-z])(?:[\x81-\xfe][\x40-\xfe]){2}(?![a-z])", data)
    if in_runs and (page := _by_ranges(data)):
        return page
    if re.search(rb"[\xc0-\xff]{4}", data):
        return "cp1251"
    for page, alphabets in _ALPHABETS:
        letters = set(high.decode(page, "replace").lower()) - set(_SIGNS)
        if any(letters <= set(alphabet) for alphabet in alphabets):
            return page
    return "cp1252"
