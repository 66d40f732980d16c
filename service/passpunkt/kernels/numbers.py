"""Read numbers as people write them, and write them with fixed decimals.

A number may stand in quotes and blanks, group its thousands, and have an exponent. It is rounded
correctly: what the quick ways cannot prove is left to Python's `float`.

The decimal mark is a point or a comma. The other mark is whichever of the two it is not.
"""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, Numbers, NumbersOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, Numbers, NumbersOut

# The flags that say how a cell is written.
NUMBER = 1
"""The cell is a number. Any other cell has no flag at all."""
QUOTED = 2
"""The number stands in double quotes."""
GROUPED = 4
"""The other mark clearly groups its thousands, as in 3.588.014 or 588.014,25."""
LONE_GROUP = 8
"""The other mark stands once and alone before three digits, as in 588.014. It may as well be a decimal mark."""
NEEDS_ROUNDING = 16
"""The kernel cannot prove its rounding, and gives only the sign. The caller must convert the digits."""

_NUMBER = cython.declare(cython.int, NUMBER)
_QUOTED = cython.declare(cython.int, QUOTED)
_GROUPED = cython.declare(cython.int, GROUPED)
_LONE_GROUP = cython.declare(cython.int, LONE_GROUP)
_UNROUNDED = cython.declare(cython.int, NEEDS_ROUNDING)

MARGIN = 40
"""Spare bytes before the first written number. No number is longer, so none can run out of the buffer."""

_NAN = cython.declare(cython.double, float("nan"))
_POWERS_OF_TEN = cython.declare(cython.double[23], [10.0**power for power in range(23)])
"""The powers of ten that a double holds exactly."""
_LARGEST_EXACT = cython.declare(cython.longlong, 2**53)
"""A double holds every integer up to this one."""
_MAX_DIGITS = cython.declare(cython.const[cython.int], 18)
"""So many decimal digits fit in 63 bits."""
_ALL_64_BITS = cython.declare(cython.ulonglong, 2**64 - 1)
"""The mask that makes Python's integers overflow as C's do."""
_UNPROVED = cython.declare(cython.const[cython.double], -1.0)
"""What stands for a magnitude whose rounding cannot be proved."""
_DIGIT_PAIRS = cython.declare(cython.uchar[200], [ord(digit) for pair in range(100) for digit in f"{pair:02}"])
"""The text 00, 01, ... 99."""

# A decoded character is one integer: its ASCII code in the lowest byte, and its length in the text above that.
_CODE_BITS = cython.declare(cython.const[cython.int], 255)
_LENGTH_SHIFT = cython.declare(cython.const[cython.int], 8)
_ONE_BYTE = cython.declare(cython.const[cython.int], 1 << 8)
_TWO_BYTES = cython.declare(cython.const[cython.int], 2 << 8)
_THREE_BYTES = cython.declare(cython.const[cython.int], 3 << 8)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_digit(byte: cython.uchar) -> cython.bint:
    return ord("0") <= byte <= ord("9")


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _decode_character(text: Bytes, offset: cython.Py_ssize_t, end: cython.Py_ssize_t, ascii_table: Bytes) -> cython.int:
    """Return the character at an offset, as its ASCII code and its length. The code is 0 if it has none.

    No-break and thin spaces count as a space, the typographic apostrophe as the plain one, and the minus sign as a
    hyphen. `ascii_table` gives the code for each byte of a code page, and is empty for UTF-8.
    """
    if offset >= end:
        return 0
    if text[offset] < 128:
        return _ONE_BYTE + text[offset]
    if len(ascii_table):
        return _ONE_BYTE + ascii_table[text[offset]]
    if text[offset] == 0xC2 and offset + 1 < end and text[offset + 1] == 0xA0:  # U+00A0
        return _TWO_BYTES + ord(" ")
    if text[offset] == 0xE2 and offset + 2 < end:
        if text[offset + 1] == 0x80 and text[offset + 2] in (0xAF, 0x89):  # U+202F and U+2009
            return _THREE_BYTES + ord(" ")
        if text[offset + 1] == 0x80 and text[offset + 2] == 0x99:  # U+2019
            return _THREE_BYTES + ord("'")
        if text[offset + 1] == 0x88 and text[offset + 2] == 0x92:  # U+2212
            return _THREE_BYTES + ord("-")
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1, check=False)
def _skip_blanks(
    text: Bytes, offset: cython.Py_ssize_t, end: cython.Py_ssize_t, ascii_table: Bytes
) -> cython.Py_ssize_t:
    """Return the offset of the next character that is no space or tab."""
    character: cython.int = _decode_character(text, offset, end, ascii_table)
    while (character & _CODE_BITS) in (ord(" "), ord("\t")):
        offset += character >> _LENGTH_SHIFT
        character = _decode_character(text, offset, end, ascii_table)
    return offset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _times_power_of_ten(mantissa: cython.longlong, power: cython.int) -> cython.double:
    """Return mantissa · 10^power, correctly rounded, or `_UNPROVED`."""
    if mantissa <= _LARGEST_EXACT and -22 <= power <= 22:
        # Both factors are exact, so there is one rounding (Clinger's fast path).
        if power < 0:
            return mantissa / _POWERS_OF_TEN[-power]
        return mantissa * _POWERS_OF_TEN[power]
    if not -15 <= power <= -3:
        return _UNPROVED

    # The whole part is exact. Rounding the fraction and then the sum can go wrong only where the sum is a tie.
    divisor: cython.longlong = cython.cast(cython.longlong, _POWERS_OF_TEN[-power])
    whole: cython.longlong = mantissa // divisor
    fraction: cython.double = (mantissa - whole * divisor) / _POWERS_OF_TEN[-power]
    total: cython.double = whole + fraction
    rounding_error: cython.double = (whole - total) + fraction
    is_tie: cython.bint = rounding_error != 0 and (total + 2 * rounding_error) - total == 2 * rounding_error
    if whole > _LARGEST_EXACT or is_tie:
        return _UNPROVED
    return total


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _to_double(
    mantissa: cython.longlong, whole_digits: cython.Py_ssize_t, decimal_count: cython.int, exponent: cython.int
) -> cython.double:
    """Return the correctly rounded magnitude of a number, or `_UNPROVED`. `mantissa` holds its first 18 digits."""
    if whole_digits > _MAX_DIGITS:
        return _UNPROVED
    kept_decimals: cython.int = min(decimal_count, _MAX_DIGITS - cython.cast(cython.int, whole_digits))
    magnitude: cython.double = _times_power_of_ten(mantissa, exponent - kept_decimals)
    # GDAL writes more digits than fit. The number then lies between two that do, which mostly round alike.
    if kept_decimals < decimal_count and magnitude != _times_power_of_ten(mantissa + 1, exponent - kept_decimals):
        return _UNPROVED
    return magnitude


def read_numbers(
    text: Bytes,
    start: Indices,
    end: Indices,
    decimal_mark: cython.int,
    ascii_table: Bytes,
    values: NumbersOut,
    flags: BytesOut,
    decimals: BytesOut,
    number_start: IndicesOut,
    number_end: IndicesOut,
) -> None:
    """Read each cell, from `start` to `end` in the text, as a number with the given decimal mark.

    `ascii_table` gives the ASCII look-alike of each byte of a code page, and is empty for UTF-8.

    The other buffers get one entry for each cell:

    - `values`: the number, or NaN if the cell is none. A number that is flagged `NEEDS_ROUNDING` gets 1 or −1.
    - `flags`: how it is written, as `NUMBER` and the flags that follow it.
    - `decimals`: how many decimals it has when it is written without an exponent.
    - `number_start` and `number_end`: its span without padding and quotes. A cell that is no number keeps its span.
    """
    other_mark: cython.int = ord(",") if decimal_mark == ord(".") else ord(".")
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    cell_end: cython.Py_ssize_t
    bare_start: cython.Py_ssize_t
    bare_end: cython.Py_ssize_t
    run_start: cython.Py_ssize_t
    run_length: cython.Py_ssize_t
    next_run_start: cython.Py_ssize_t
    whole_digits: cython.Py_ssize_t
    mantissa: cython.ulonglong
    character: cython.int
    group_mark: cython.int
    group_count: cython.int
    decimal_count: cython.int
    exponent: cython.int
    cell_flags: cython.int
    sign: cython.double
    magnitude: cython.double
    if min(len(end), len(values), len(flags), len(decimals), len(number_start), len(number_end)) < len(start):
        raise ValueError("the buffers differ in length")
    with cython.nogil, cython.boundscheck(False):
        for row in range(len(start)):
            # The bounds are checked once for each cell, and no byte is read without `offset < cell_end`.
            offset = start[row]
            cell_end = end[row]
            if not 0 <= offset <= cell_end <= len(text):
                with cython.gil:
                    raise IndexError("a span lies outside the text")

            # This is the answer for a cell that is no number, so each `continue` below rejects the cell.
            values[row] = _NAN
            flags[row] = 0
            decimals[row] = 0
            number_start[row] = start[row]
            number_end[row] = end[row]

            # Padding, an opening quote and the sign.
            cell_flags = _NUMBER
            sign = 1.0
            bare_start = offset
            if offset < cell_end and not _is_digit(text[offset]):
                offset = _skip_blanks(text, offset, cell_end, ascii_table)
                if offset < cell_end and text[offset] == ord('"'):
                    cell_flags |= _QUOTED
                    offset = _skip_blanks(text, offset + 1, cell_end, ascii_table)
                bare_start = offset
                character = _decode_character(text, offset, cell_end, ascii_table)
                if (character & _CODE_BITS) in (ord("+"), ord("-")):
                    sign = -1.0 if (character & _CODE_BITS) == ord("-") else 1.0
                    offset += character >> _LENGTH_SHIFT

            # The whole part: one run of digits, or up to three and then groups of three, all with the same mark.
            mantissa = 0
            whole_digits = 0
            group_mark = 0
            group_count = 0
            while True:
                run_start = offset
                while offset < cell_end and _is_digit(text[offset]):
                    mantissa = (10 * mantissa + (text[offset] - ord("0"))) & _ALL_64_BITS
                    offset += 1
                run_length = offset - run_start
                whole_digits += run_length
                if offset == cell_end or text[offset] == decimal_mark:
                    break
                if not 0 < run_length <= 3 or (group_count and run_length != 3):
                    break
                character = _decode_character(text, offset, cell_end, ascii_table)
                if (character & _CODE_BITS) not in (ord(" "), ord("'"), other_mark):
                    break
                if group_count and character != group_mark:
                    break
                next_run_start = offset + (character >> _LENGTH_SHIFT)
                if next_run_start >= cell_end or not _is_digit(text[next_run_start]):
                    break
                group_mark = character
                group_count += 1
                offset = next_run_start
            if group_count and run_length != 3:
                continue
            if (group_mark & _CODE_BITS) == other_mark:
                if group_count == 1 and (offset == cell_end or text[offset] != decimal_mark):
                    cell_flags |= _LONE_GROUP
                else:
                    cell_flags |= _GROUPED

            # The fraction. A point may stand without one, and a comma may not.
            decimal_count = 0
            if offset < cell_end and text[offset] == decimal_mark:
                offset += 1
                run_start = offset
                while offset < cell_end and _is_digit(text[offset]):
                    if whole_digits + offset - run_start < _MAX_DIGITS:
                        mantissa = 10 * mantissa + (text[offset] - ord("0"))
                    offset += 1
                decimal_count = cython.cast(cython.int, offset - run_start)
                if not decimal_count and decimal_mark != ord("."):
                    continue
            if not run_length and not decimal_count:
                continue

            # The exponent, of up to three digits.
            exponent = 0
            if offset + 1 < cell_end and text[offset] in (ord("E"), ord("e")):
                character = text[offset + 1]
                offset += 2 if character in (ord("+"), ord("-")) else 1
                run_start = offset
                while offset < cell_end and offset - run_start < 3 and _is_digit(text[offset]):
                    exponent = 10 * exponent + (text[offset] - ord("0"))
                    offset += 1
                if offset == run_start:
                    continue
                if character == ord("-"):
                    exponent = -exponent

            # The closing quote and padding, and then nothing.
            bare_end = offset
            if offset < cell_end or cell_flags & _QUOTED:
                offset = _skip_blanks(text, offset, cell_end, ascii_table)
                if cell_flags & _QUOTED:
                    if offset == cell_end or text[offset] != ord('"'):
                        continue
                    offset = _skip_blanks(text, offset + 1, cell_end, ascii_table)
                if offset < cell_end:
                    continue

            # The cell is a number.
            magnitude = _to_double(cython.cast(cython.longlong, mantissa), whole_digits, decimal_count, exponent)
            if magnitude < 0:
                cell_flags |= _UNROUNDED
                magnitude = 1.0
            values[row] = sign * magnitude
            flags[row] = cell_flags
            decimals[row] = max(0, min(decimal_count - exponent, 255))
            number_start[row] = cython.cast(cython.int, bare_start)
            number_end[row] = cython.cast(cython.int, bare_end)


def write_numbers(
    values: Numbers,
    decimals: cython.int,
    decimal_mark: cython.uchar,
    text: BytesOut,
    start: IndicesOut,
    end: IndicesOut,
) -> None:
    """Write each value with a fixed count of decimals, as `%.4f` does, but with no minus before a zero.

    After its first `MARGIN` bytes, `text` is divided into one equal field for each value. A number is written at the
    end of its field, and `start` and `end` get its span. The span is empty for NaN, and for magnitudes from 10^15 up.
    """
    if len(text) < MARGIN or not len(values) == len(start) == len(end) or not 0 <= decimals <= 15:
        raise ValueError("the buffers are too short, or the decimals too many")
    field_width: cython.Py_ssize_t = (len(text) - MARGIN) // max(len(values), 1)
    field_end: cython.Py_ssize_t = MARGIN
    scale: cython.double = _POWERS_OF_TEN[decimals]
    row: cython.Py_ssize_t
    offset: cython.Py_ssize_t
    magnitude: cython.double
    remainder: cython.double
    whole: cython.ulonglong
    fraction: cython.ulonglong
    pair: cython.ulonglong
    _: cython.int
    is_negative: cython.bint
    with cython.nogil, cython.boundscheck(False):
        for row in range(len(values)):
            field_end += field_width
            offset = field_end
            magnitude = abs(values[row])
            if magnitude < 1e15:
                # Split the value into two integers: the whole part, and the decimals.
                whole = cython.cast(cython.longlong, magnitude)
                remainder = (magnitude - cython.cast(cython.longlong, whole)) * scale
                fraction = cython.cast(cython.longlong, remainder)
                remainder -= cython.cast(cython.longlong, fraction)

                # Round a half to the even last digit. A branch here would often be mispredicted.
                fraction += (remainder > 0.5) | ((remainder == 0.5) & ((fraction if decimals else whole) & 1))
                if cython.cast(cython.longlong, fraction) == scale:
                    whole += 1
                    fraction = 0
                is_negative = values[row] < 0 and (whole | fraction) != 0

                # Write the decimals backwards, two digits at a time, and then the mark.
                for _ in range(decimals // 2):
                    pair = 2 * (fraction % 100)
                    fraction //= 100
                    offset -= 2
                    text[offset], text[offset + 1] = _DIGIT_PAIRS[pair], _DIGIT_PAIRS[pair + 1]
                if decimals % 2:
                    offset -= 1
                    text[offset] = ord("0") + cython.cast(cython.uchar, fraction)
                if decimals:
                    offset -= 1
                    text[offset] = decimal_mark

                # Write the whole part likewise, and then the sign.
                while whole >= 100:
                    pair = 2 * (whole % 100)
                    whole //= 100
                    offset -= 2
                    text[offset], text[offset + 1] = _DIGIT_PAIRS[pair], _DIGIT_PAIRS[pair + 1]
                offset -= 1
                text[offset] = _DIGIT_PAIRS[2 * whole + 1]
                if whole >= 10:
                    offset -= 1
                    text[offset] = _DIGIT_PAIRS[2 * whole]
                if is_negative:
                    offset -= 1
                    text[offset] = ord("-")
            start[row] = cython.cast(cython.int, offset)
            end[row] = cython.cast(cython.int, field_end)
