"""Find the numbers in any text that could be coordinates, by their looks alone."""

import cython

if cython.compiled:
    from cython.cimports.passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, NumbersOut
else:
    from passpunkt.kernels.buffers import Bytes, BytesOut, Indices, IndicesOut, NumbersOut

_IS_DIGIT = cython.declare(cython.uchar[256], [48 <= byte <= 57 for byte in range(256)])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _at(text: Bytes, at: cython.Py_ssize_t) -> cython.int:
    return text[at] if 0 <= at < len(text) else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-2, check=False)
def _is_letter(sign: cython.int) -> cython.int:
    return 97 <= (sign | 32) <= 122 or sign == 95


def find(text: Bytes, skip: Indices, values: NumbersOut, places: IndicesOut, decimals: BytesOut) -> int:
    """Those with five to eight digits, or with decimals, without their signs. Returns their count.

    `skip` holds the starts and ends of spans that are passed over, in order.
    """
    at: cython.Py_ssize_t = 0
    stop: cython.Py_ssize_t
    start: cython.Py_ssize_t
    mark: cython.Py_ssize_t
    span: cython.Py_ssize_t
    found: cython.Py_ssize_t = 0
    after: cython.Py_ssize_t
    sign: cython.int
    value: cython.double
    part: cython.double
    worth: cython.double
    with cython.nogil:
        for span in range(len(skip) // 2 + 1):
            stop = skip[2 * span] if 2 * span < len(skip) else len(text)
            stop = min(stop, len(text))
            while at < stop:
                # Most bytes pass here. The loop's own condition is their bounds check.
                with cython.boundscheck(False):
                    while at + 4 < stop and not (
                        _IS_DIGIT[text[at]]
                        | _IS_DIGIT[text[at + 1]]
                        | _IS_DIGIT[text[at + 2]]
                        | _IS_DIGIT[text[at + 3]]
                    ):
                        at += 4
                if not 48 <= text[at] <= 57:
                    at += 1
                    continue
                start, value = at, 0.0
                while 48 <= _at(text, at) <= 57:
                    value, at = value * 10 + (text[at] - 48), at + 1
                mark, sign, after, part, worth = at, _at(text, at), 0, 0.0, 1.0
                if sign in (44, 46):
                    while 48 <= _at(text, mark + 1 + after) <= 57:
                        worth, after = worth / 10, after + 1
                        part += worth * (text[mark + after] - 48)
                    # A comma between two long numbers parts them.
                    if sign == 44 and (_at(text, mark + 1 + after) == 46 or (5 <= after <= 8 and mark - start > 3)):
                        after = 0
                if after:
                    value, at = value + part, mark + 1 + after
                    # Such as 5.87904587E5.
                    if _at(text, at) | 32 == 101:
                        mark = at + 1 + (_at(text, at + 1) == 43)
                        while _at(text, mark) == 48:
                            mark += 1
                        if 49 <= _at(text, mark) <= 55 and not 48 <= _at(text, mark + 1) <= 57:
                            value, at = value * 10.0 ** (text[mark] - 48), mark + 1
                    if (after < 2 and value < 1000) or value >= 1e8:
                        continue
                elif (
                    not 5 <= at - start <= 8
                    or text[start] == 48
                    or _is_letter(sign)
                    or _is_letter(_at(text, start - 1))
                ):
                    continue
                values[found], places[found], decimals[found] = value, cython.cast(cython.int, start), min(after, 99)
                found += 1
            if 2 * span < len(skip):
                at = max(at, skip[2 * span + 1])
    return found
