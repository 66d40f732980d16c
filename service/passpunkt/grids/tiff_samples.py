"""Decode the samples of a TIFF page: strips or tiles, any byte order, and both predictors.

tifffile needs the package imagecodecs for LZW and for the floating-point predictor, which PROJ's collection uses, and
that package would add 80 MB to an installation. Pillow has the codecs, but reads neither doubles nor several bands. So
Pillow only unpacks bytes here, and the rest follows TIFF 6.0 and Adobe's Technical Note 3.
"""

import io
import math
import struct
import zlib
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.errors import DataError

if TYPE_CHECKING:
    from tifffile import TiffPage

_UNCOMPRESSED = 1
_DEFLATE = (8, 32946)
_BY_PILLOW = (5, 32773, 34925, 50000)
"""LZW, PackBits, LZMA and Zstandard. They pack bytes, whatever those mean."""
_NO_PREDICTOR, _HORIZONTAL_PREDICTOR, _FLOATING_POINT_PREDICTOR = 1, 2, 3
_SEPARATE_PLANES = 2
_MAX_NODES = 1 << 28
"""In one page. The finest model of the whole earth, EGM2008 at one minute, has 233 million."""


def read_band(page: "TiffPage", band: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the stored values of one band, row by row; and which of them lie in blocks that the file leaves out."""
    rows, columns = page.imagelength, page.imagewidth
    block_rows = page.tilelength or min(page.rowsperstrip, rows)
    block_columns = page.tilewidth or columns
    is_known_layout = page.dtype is not None and page.bitspersample == 8 * page.dtype.itemsize
    if not is_known_layout or max(rows * columns, block_rows * block_columns) > _MAX_NODES:
        raise DataError("its samples are too many, or of a type that is not read", code="bad-table")
    across, down = math.ceil(columns / block_columns), math.ceil(rows / block_rows)
    has_planes = page.planarconfig == _SEPARATE_PLANES
    first_block = band * across * down if has_planes else 0
    samples_per_node = 1 if has_planes else page.samplesperpixel

    values = np.zeros((rows, columns), page.dtype)
    is_left_out = np.zeros((rows, columns), bool)
    for number in range(across * down):
        top, left = number // across * block_rows, number % across * block_columns
        part = np.s_[top : top + block_rows, left : left + block_columns]
        part_rows, part_columns = values[part].shape
        packed = _read_block(page, first_block + number)
        if not packed:
            is_left_out[part] = True
            continue
        # A tile is always whole, and the last strip is not.
        shape = block_rows if page.is_tiled else part_rows, block_columns, samples_per_node
        block = _decode_block(page, packed, shape)
        values[part] = block[:part_rows, :part_columns, 0 if has_planes else band]
    return values, is_left_out


def _read_block(page: "TiffPage", number: int) -> bytes:
    file = page.parent.filehandle
    file.seek(page.dataoffsets[number])
    return file.read(page.databytecounts[number])


def _decode_block(page: "TiffPage", packed: bytes, shape: tuple[int, int, int]) -> np.ndarray:
    """Return a strip or a tile as an array of this shape: rows, columns and samples."""
    assert page.dtype is not None
    rows, columns, samples = shape
    size = page.dtype.itemsize
    row_bytes = _unpack(packed, page.compression, rows, columns * samples * size)
    if page.predictor == _FLOATING_POINT_PREDICTOR:
        # A row holds the first bytes of all its numbers, then the second, and so on; each as a difference.
        planes = np.cumsum(row_bytes.reshape(rows, -1, samples), axis=1, dtype=np.uint8).reshape(rows, size, -1)
        return np.ascontiguousarray(planes.transpose(0, 2, 1)).view(page.dtype.newbyteorder(">")).reshape(shape)
    if page.predictor not in (_NO_PREDICTOR, _HORIZONTAL_PREDICTOR):
        raise DataError("its compression is not read", code="bad-table")
    # The horizontal predictor takes differences of the bits as whole numbers, even where they are floating-point ones.
    words = row_bytes.view(f"{page.parent.byteorder}u{size}").reshape(shape).astype(f"u{size}")
    if page.predictor == _HORIZONTAL_PREDICTOR:
        words = np.cumsum(words, axis=1, dtype=words.dtype)
    return words.view(page.dtype)


def _unpack(packed: bytes, compression: int, rows: int, row_size: int) -> np.ndarray:
    """Return a block's bytes, row by row. Too few of them raise a `ValueError`."""
    if compression == _UNCOMPRESSED:
        data = packed
    elif compression in _DEFLATE:
        data = zlib.decompressobj().decompress(packed, rows * row_size)
    elif compression in _BY_PILLOW:
        data = _unpack_by_pillow(packed, compression, rows, row_size)
    else:
        raise DataError("its compression is not read", code="bad-table")
    return np.frombuffer(data, np.uint8, rows * row_size).reshape(rows, row_size)


def _unpack_by_pillow(packed: bytes, compression: int, rows: int, row_size: int) -> bytes:
    """Return a block's bytes, by handing it to Pillow as the one strip of a grey picture."""
    from PIL import TiffImagePlugin

    header_size = 8
    tags = {
        256: row_size,  # ImageWidth
        257: rows,  # ImageLength
        258: 8,  # BitsPerSample
        259: compression,
        262: 1,  # PhotometricInterpretation: black is zero
        273: header_size,  # StripOffsets
        278: rows,  # RowsPerStrip
        279: len(packed),  # StripByteCounts
    }
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    picture_file = b"II*\0" + struct.pack("<I", header_size + len(packed)) + packed + directory
    with TiffImagePlugin.TiffImageFile(io.BytesIO(picture_file)) as picture:
        return picture.tobytes()
