"""Find the numbers in any text that could be coordinates, by their looks alone."""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, NumbersOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, NumbersOut

_IS_DIGIT = cython.declare(cython.uchar[256], [chr(byte) in "0123456789" for byte in range(256)])
_LOWER_CASE_BIT = cython.declare(cython.const[cython.int], 32)
"""The bit in which a small letter of ASCII differs from its capital."""
_FEWEST_DIGITS = cython.declare(cython.const[cython.int], 5)
_MAX_DIGITS = cython.declare(cython.const[cython.int], 8)
"""A coordinate in whole metres is taken to have five to eight digits. This is our own choice."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _byte_at(text: Bytes, offset: cython.Py_ssize_t) -> cython.int:
    """Return the byte at an offset, or 0 outside the text."""
    return text[offset] if 0 <= offset < len(text) else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_digit(byte: cython.int) -> cython.bint:
    return ord("0") <= byte <= ord("9")


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_letter(byte: cython.int) -> cython.bint:
    """Return whether a byte is a letter of ASCII or an underscore."""
    return ord("a") <= (byte | _LOWER_CASE_BIT) <= ord("z") or byte == ord("_")


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _exponent_digit(text: Bytes, offset: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the offset of the last digit of an exponent from 1 to 7, such as `E5` or `e+05`; −1 if none starts."""
    if _byte_at(text, offset) | _LOWER_CASE_BIT != ord("e"):
        return -1
    offset += 1
    if _byte_at(text, offset) == ord("+"):
        offset += 1
    while _byte_at(text, offset) == ord("0"):
        offset += 1
    if ord("1") <= _byte_at(text, offset) <= ord("7") and not _is_digit(_byte_at(text, offset + 1)):
        return offset
    return -1


def find_coordinate_like_numbers(
    text: Bytes, skipped: Indices, values: NumbersOut, starts: IndicesOut, decimals: BytesOut
) -> int:
    """List the numbers that have decimals or five to eight digits, without their signs, and return their count.

    `skipped` holds the start and end of each span that is not searched, in the order of the text.
    For each number, `values` gets its approximate value, `starts` its offset, and `decimals` its count of decimals.
    """
    count: cython.Py_ssize_t = 0
    offset: cython.Py_ssize_t = 0
    span: cython.Py_ssize_t
    search_end: cython.Py_ssize_t
    start: cython.Py_ssize_t
    whole_end: cython.Py_ssize_t
    next_byte: cython.int
    decimal_count: cython.Py_ssize_t
    exponent_digit: cython.Py_ssize_t
    value: cython.double
    fraction: cython.double
    digit_weight: cython.double
    with cython.nogil:
        # Search the text before each skipped span, and then the text after the last.
        for span in range(len(skipped) // 2 + 1):
            search_end = skipped[2 * span] if 2 * span < len(skipped) else len(text)
            search_end = min(search_end, len(text))
            while offset < search_end:
                # Go on to the next digit. Most bytes pass here, and the loop's own condition is their bounds check.
                with cython.boundscheck(False):
                    while offset + 4 < search_end and not (
                        _IS_DIGIT[text[offset]]
                        | _IS_DIGIT[text[offset + 1]]
                        | _IS_DIGIT[text[offset + 2]]
                        | _IS_DIGIT[text[offset + 3]]
                    ):
                        offset += 4
                if not _is_digit(text[offset]):
                    offset += 1
                    continue

                # Read the whole part.
                start = offset
                value = 0.0
                while _is_digit(_byte_at(text, offset)):
                    value = value * 10 + (text[offset] - ord("0"))
                    offset += 1
                whole_end = offset
                next_byte = _byte_at(text, whole_end)

                # Look ahead at the fraction.
                decimal_count = 0
                fraction = 0.0
                digit_weight = 1.0
                if next_byte in (ord(","), ord(".")):
                    while _is_digit(_byte_at(text, whole_end + 1 + decimal_count)):
                        digit_weight /= 10
                        decimal_count += 1
                        fraction += digit_weight * (text[whole_end + decimal_count] - ord("0"))
                    # A comma is a separator if the digits after it have a point, or if both sides are long numbers.
                    if next_byte == ord(",") and (
                        _byte_at(text, whole_end + 1 + decimal_count) == ord(".")
                        or (_FEWEST_DIGITS <= decimal_count <= _MAX_DIGITS and whole_end - start > 3)
                    ):
                        decimal_count = 0

                if decimal_count:
                    # A number with decimals may have an exponent, as in 5.87904587E5.
                    value += fraction
                    offset = whole_end + 1 + decimal_count
                    exponent_digit = _exponent_digit(text, offset)
                    if exponent_digit >= 0:
                        value *= 10.0 ** (text[exponent_digit] - ord("0"))
                        offset = exponent_digit + 1
                    # It is no coordinate if it is both small and coarse, or too large.
                    if (decimal_count < 2 and value < 1000) or value >= 1e8:
                        continue
                elif (
                    # A whole number is no coordinate if it has a leading zero, or is a part of a word.
                    not _FEWEST_DIGITS <= offset - start <= _MAX_DIGITS
                    or text[start] == ord("0")
                    or _is_letter(next_byte)
                    or _is_letter(_byte_at(text, start - 1))
                ):
                    continue

                values[count] = value
                starts[count] = cython.cast(cython.int, start)
                decimals[count] = min(decimal_count, 99)
                count += 1
            if 2 * span < len(skipped):
                offset = max(offset, skipped[2 * span + 1])
    return count
