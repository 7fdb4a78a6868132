"""Maps in TIFF files, GeoTIFF included."""

import io
import logging
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError
from simpact.readers.text import Source
from simpact.readers.values import to_number

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_NO_DATA_TAG = 42113
_UNCOMPRESSED, _LZW, _ZSTANDARD = 1, 5, 50000
_DIFFERENCES, _FLOATING_POINT = 2, 3
_DAMAGED = (
    "cannot be read as a TIFF map: it is damaged or cut short, or its compression is none of "
    "LZW, Deflate, PackBits, LZMA and Zstandard"
)


def read_tiff(source: Source, max_pixels: int) -> npt.NDArray[np.float64]:
    """Return the first image. The pixels that the file marks as holding no data are 0."""
    import tifffile

    try:
        with _quiet(), tifffile.TiffFile(io.BytesIO(source.content)) as file:
            page = file.pages.first
            if len(page.shape) != 2 or page.dtype is None or page.dtype.kind not in "biuf":
                raise source.error("expected a map with one number per pixel, not a colour image")
            if not 0 < page.size <= max_pixels:
                raise source.error(f"expected 1 to {max_pixels:,} pixels, not {page.size:,}")
            if not _is_whole(page, len(source.content)):
                source.refuse(_DAMAGED)
            if page.compression in (_LZW, _ZSTANDARD) or page.predictor == _FLOATING_POINT:
                pixels = _decode(page, source.content, file.byteorder)
            else:
                pixels = page.asarray().reshape(page.shape)
            no_data = str(page.tags.valueof(_NO_DATA_TAG, default="")).strip()
    except ConfigError:
        raise
    except Exception:  # A damaged file can make tifffile and Pillow raise nearly anything.
        raise source.error(_DAMAGED) from None

    with np.errstate(over="ignore", invalid="ignore"):
        grid = pixels.astype(np.float64)
        if no_data.lower() in ("nan", "-nan"):
            grid[np.isnan(grid)] = 0
        elif (marker := to_number(no_data)) is not None:
            grid[pixels == marker] = 0
    if np.isnan(grid).any():
        row, column = np.argwhere(np.isnan(grid))[0] + 1
        raise source.error(f"the pixel in row {row}, column {column} is NaN; use 0 for no data")
    return grid


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep the libraries' remarks on tags from the user."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.disabled = was_disabled


def _is_whole(page: Any, size: int) -> bool:
    """Say whether all strips or tiles are there. tifffile would fill the others with zeros."""
    starts, counts = page.dataoffsets, page.databytecounts
    if not len(starts) == len(counts) >= math.prod(page.chunked):
        return False
    if page.compression == _UNCOMPRESSED and all(counts):
        return bool(page.size * page.bitspersample <= 8 * size)
    return all(start + count <= size for start, count in zip(starts, counts, strict=True))


def _decode(page: Any, content: bytes, byte_order: str) -> npt.NDArray[Any]:
    """Unpack the strips or tiles that tifffile cannot, short of a large optional package."""
    kind = page.dtype.newbyteorder(byte_order)
    if page.bitspersample != 8 * kind.itemsize or page.predictor > _FLOATING_POINT:
        raise ValueError("an unusual layout")
    pixels = np.zeros(page.shape, page.dtype)
    height, width = page.chunks
    corners = (
        (top, left)
        for top in range(0, page.shape[0], height)
        for left in range(0, page.shape[1], width)
    )
    for (top, left), start, count in zip(
        corners, page.dataoffsets, page.databytecounts, strict=False
    ):
        if count:
            place = pixels[top : top + height, left : left + width]
            packed = content[start : start + count]
            rows = height if page.is_tiled else len(place)
            raw = _decompress(packed, page.compression, rows, width * kind.itemsize)
            place[:] = _undo_predictor(raw, kind, page.predictor)[: len(place), : place.shape[1]]
    return pixels


def _decompress(packed: bytes, compression: int, rows: int, width: int) -> npt.NDArray[np.uint8]:
    """Give Pillow the bytes as an image of 8-bit greys, as it has no mode for most number types."""
    from PIL import Image

    header_size = 8
    tags = {
        256: width,  # ImageWidth
        257: rows,  # ImageLength
        258: 8,  # BitsPerSample
        259: compression,
        262: 1,  # PhotometricInterpretation: 0 is black
        273: header_size,  # StripOffsets
        278: rows,  # RowsPerStrip
        279: len(packed),  # StripByteCounts
    }
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    header = SIGNATURES[0] + struct.pack("<I", header_size + len(packed))
    file = header + packed + struct.pack("<H", len(tags)) + entries + bytes(4)
    with Image.open(io.BytesIO(file), formats=["TIFF"]) as image:
        return np.array(image)


def _undo_predictor(
    raw: npt.NDArray[np.uint8], kind: np.dtype[Any], predictor: int
) -> npt.NDArray[Any]:
    if predictor == _FLOATING_POINT:
        # Each row holds differences of bytes: first the highest byte of every number, and so on.
        planes = np.cumsum(raw, axis=1, dtype=np.uint8).reshape(len(raw), kind.itemsize, -1)
        numbers = np.ascontiguousarray(planes.transpose(0, 2, 1))
        return numbers.view(kind.newbyteorder(">"))[:, :, 0]
    if predictor == _DIFFERENCES:
        whole = np.dtype(f"u{kind.itemsize}")
        sums = np.cumsum(raw.view(whole.newbyteorder(kind.byteorder)), axis=1, dtype=whole)
        return sums.view(kind.newbyteorder("="))
    return raw.view(kind)
