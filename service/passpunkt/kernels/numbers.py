"""Read numbers as people write them, and write them with fixed decimals.

A number may stand in quotes and blanks, group its thousands, and have an exponent. It is rounded
correctly: what the quick ways cannot prove is left to Python's `float`.
"""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, Numbers, NumbersOut

NUMBER, QUOTED, GROUPED, LONE_GROUP, UNROUNDED = 1, 2, 4, 8, 16
"""The bits of a cell's form. It is grouped by the other mark, and lone where that stands once, as in 588.014."""
_NUMBER = cython.declare(cython.int, NUMBER)
_QUOTED = cython.declare(cython.int, QUOTED)
_GROUPED = cython.declare(cython.int, GROUPED)
_LONE_GROUP = cython.declare(cython.int, LONE_GROUP)
_UNROUNDED = cython.declare(cython.int, UNROUNDED)

_POWERS = cython.declare(cython.double[23], [10.0**power for power in range(23)])
"""The powers of ten that a double holds exactly."""
_NAN = cython.declare(cython.double, float("nan"))
_EXACT = cython.declare(cython.longlong, 2**53)
_MOST_DIGITS = cython.declare(cython.int, 18)
"""So many fit in 63 bits."""
_ALL_BITS = cython.declare(cython.ulonglong, 2**64 - 1)
MARGIN = 40
"""The longest number that is written."""
_PAIRS = cython.declare(cython.uchar[200], [ord(digit) for pair in range(100) for digit in f"{pair:02}"])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _character(text: Bytes, at: cython.Py_ssize_t, end: cython.Py_ssize_t, high: Bytes) -> cython.int:
    """What stands here as ASCII, plus 256 for each of its bytes; 0 for anything that no number holds.

    `high` gives that for a code page's bytes, and is empty for UTF-8. No-break and thin spaces count as a
    space, the typographic apostrophe as the plain one, and the minus sign as a hyphen.
    """
    if at >= end:
        return 0
    if text[at] < 128:
        return 256 + text[at]
    if len(high):
        return 256 + high[text[at]]
    if text[at] == 0xC2 and at + 1 < end and text[at + 1] == 0xA0:
        return 512 + 32
    if text[at] == 0xE2 and at + 2 < end:
        if text[at + 1] == 0x80 and text[at + 2] in (0xAF, 0x89):
            return 768 + 32
        if text[at + 1] == 0x80 and text[at + 2] == 0x99:
            return 768 + 39
        if text[at + 1] == 0x88 and text[at + 2] == 0x92:
            return 768 + 45
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _after_blanks(text: Bytes, at: cython.Py_ssize_t, end: cython.Py_ssize_t, high: Bytes) -> cython.Py_ssize_t:
    character: cython.int = _character(text, at, end, high)
    while (character & 255) in (32, 9):
        at += character >> 8
        character = _character(text, at, end, high)
    return at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _scaled(digits: cython.longlong, power: cython.int) -> cython.double:
    """digits · 10^power, correctly rounded; −1 where that cannot be proved."""
    if digits <= _EXACT and -22 <= power <= 22:
        # Both factors are exact, so there is one rounding (Clinger).
        return digits / _POWERS[-power] if power < 0 else digits * _POWERS[power]
    if not -15 <= power <= -3:
        return -1.0
    # The whole part is exact. Rounding the fraction and then the sum can go wrong only where the sum is a tie.
    divisor: cython.longlong = cython.cast(cython.longlong, _POWERS[-power])
    whole: cython.longlong = digits // divisor
    fraction: cython.double = (digits - whole * divisor) / _POWERS[-power]
    total: cython.double = whole + fraction
    lost: cython.double = (whole - total) + fraction
    return -1.0 if whole > _EXACT or (lost != 0 and (total + 2 * lost) - total == 2 * lost) else total


def read_numbers(
    text: Bytes,
    start: Indices,
    end: Indices,
    mark: cython.int,
    high: Bytes,
    values: NumbersOut,
    forms: BytesOut,
    decimals: BytesOut,
    number_start: IndicesOut,
    number_end: IndicesOut,
) -> None:
    """Read each span with the given decimal mark. What is no number gets NaN and the form 0.

    `number_start` and `number_end` leave out the padding and quotes. An UNROUNDED number has only its sign.
    """
    other: cython.int = 44 if mark == 46 else 46
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    stop: cython.Py_ssize_t
    first: cython.Py_ssize_t
    last: cython.Py_ssize_t
    run: cython.Py_ssize_t
    digits: cython.ulonglong
    figures: cython.Py_ssize_t
    character: cython.int
    group: cython.int
    groups: cython.int
    kept: cython.int
    places: cython.int
    power: cython.int
    form: cython.int
    sign: cython.double
    value: cython.double
    if min(len(end), len(values), len(forms), len(decimals), len(number_start), len(number_end)) < len(start):
        raise ValueError("the buffers differ in length")
    with cython.nogil, cython.boundscheck(False):
        for row in range(len(start)):
            # The bounds are checked once for each span, and no byte is read without `at < stop`.
            at, stop = start[row], end[row]
            if not 0 <= at <= stop <= len(text):
                with cython.gil:
                    raise IndexError("a span lies outside the text")
            values[row], forms[row], decimals[row] = _NAN, 0, 0
            number_start[row], number_end[row] = start[row], end[row]
            form, sign, digits, groups, places, power = _NUMBER, 1.0, 0, 0, 0, 0

            # Padding, an opening quote and the sign.
            first = at
            if at < stop and not 48 <= text[at] <= 57:
                at = _after_blanks(text, at, stop, high)
                if at < stop and text[at] == 34:
                    form |= _QUOTED
                    at = _after_blanks(text, at + 1, stop, high)
                first = at
                character = _character(text, at, stop, high)
                if (character & 255) in (43, 45):
                    sign = -1.0 if (character & 255) == 45 else 1.0
                    at += character >> 8

            # The whole part: one run of digits, or up to three and then groups of three.
            group = figures = 0
            while True:
                run = at
                while at < stop and 48 <= text[at] <= 57:
                    digits, at = (10 * digits + (text[at] - 48)) & _ALL_BITS, at + 1
                run = at - run
                figures += run
                if at == stop or text[at] == mark or not 0 < run <= 3 or (groups and run != 3):
                    break
                character = _character(text, at, stop, high)
                last = at + (character >> 8)
                if (character & 255) not in (32, 39, other) or (groups and character != group):
                    break
                if last >= stop or not 48 <= text[last] <= 57:
                    break
                group, groups, at = character, groups + 1, last
            if groups and run != 3:
                continue
            if (group & 255) == other:
                form |= _LONE_GROUP if groups == 1 and (at == stop or text[at] != mark) else _GROUPED

            # The fraction. A point may stand without one, and a comma may not.
            if at < stop and text[at] == mark:
                last = at = at + 1
                while at < stop and 48 <= text[at] <= 57:
                    if figures + at - last < _MOST_DIGITS:
                        digits = 10 * digits + (text[at] - 48)
                    at += 1
                places = cython.cast(cython.int, at - last)
                if not places and mark != 46:
                    continue
            if not run and not places:
                continue

            # The exponent, of up to three digits.
            if at + 1 < stop and text[at] in (69, 101):
                character = text[at + 1]
                at += 2 if character in (43, 45) else 1
                run = at
                while at < stop and at - run < 3 and 48 <= text[at] <= 57:
                    power = 10 * power + (text[at] - 48)
                    at += 1
                if at == run:
                    continue
                power = -power if character == 45 else power

            # The closing quote and padding, and then nothing.
            last = at
            if at < stop or form & _QUOTED:
                at = _after_blanks(text, at, stop, high)
                if form & _QUOTED:
                    if at == stop or text[at] != 34:
                        continue
                    at = _after_blanks(text, at + 1, stop, high)
                if at < stop:
                    continue

            # GDAL writes more digits than fit. The number then lies between two that do, which mostly round alike.
            value = -1.0
            if figures <= _MOST_DIGITS:
                kept = min(places, _MOST_DIGITS - cython.cast(cython.int, figures))
                value = _scaled(cython.cast(cython.longlong, digits), power - kept)
                if kept < places and value != _scaled(cython.cast(cython.longlong, digits) + 1, power - kept):
                    value = -1.0
            if value < 0:
                form, value = form | _UNROUNDED, 1.0
            values[row], forms[row] = sign * value, form
            decimals[row] = max(0, min(places - power, 255))
            number_start[row], number_end[row] = cython.cast(cython.int, first), cython.cast(cython.int, last)


def write_numbers(
    values: Numbers, decimals: cython.int, mark: cython.uchar, text: BytesOut, start: IndicesOut, end: IndicesOut
) -> None:
    """Like `%.4f`, each at the end of its equal share of `text`, which starts with a margin.
    NaN, and all from 10^15 up, give nothing."""
    if len(text) < MARGIN or not len(values) == len(start) == len(end) or not 0 <= decimals <= 15:
        raise ValueError("the buffers are too short, or the decimals too many")
    share: cython.Py_ssize_t = (len(text) - MARGIN) // max(len(values), 1)
    stop: cython.Py_ssize_t = MARGIN
    scale: cython.double = _POWERS[decimals]
    row: cython.Py_ssize_t
    at: cython.Py_ssize_t
    size: cython.double
    rest: cython.double
    whole: cython.ulonglong
    fraction: cython.ulonglong
    pair: cython.ulonglong
    _: cython.int
    negative: cython.bint
    with cython.nogil, cython.boundscheck(False):
        for row in range(len(values)):
            at = stop = stop + share
            size = abs(values[row])
            if size < 1e15:
                whole = cython.cast(cython.longlong, size)
                rest = (size - cython.cast(cython.longlong, whole)) * scale
                fraction = cython.cast(cython.longlong, rest)
                rest -= cython.cast(cython.longlong, fraction)
                fraction += (rest > 0.5) | ((rest == 0.5) & ((fraction if decimals else whole) & 1))
                if cython.cast(cython.longlong, fraction) == scale:
                    whole, fraction = whole + 1, 0
                negative = values[row] < 0 and (whole | fraction) != 0
                # Backwards, two digits at a time.
                for _ in range(decimals // 2):
                    pair, fraction, at = 2 * (fraction % 100), fraction // 100, at - 2
                    text[at], text[at + 1] = _PAIRS[pair], _PAIRS[pair + 1]
                if decimals % 2:
                    at -= 1
                    text[at] = 48 + cython.cast(cython.uchar, fraction)
                if decimals:
                    at -= 1
                    text[at] = mark
                while whole >= 100:
                    pair, whole, at = 2 * (whole % 100), whole // 100, at - 2
                    text[at], text[at + 1] = _PAIRS[pair], _PAIRS[pair + 1]
                at -= 1
                text[at] = _PAIRS[2 * whole + 1]
                if whole >= 10:
                    at -= 1
                    text[at] = _PAIRS[2 * whole]
                if negative:
                    at -= 1
                    text[at] = 45
            start[row], end[row] = cython.cast(cython.int, at), cython.cast(cython.int, stop)
