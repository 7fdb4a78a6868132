"""Maps as GIS programs, pandas and spreadsheets save them."""

import io
import zlib

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from simpact.errors import ConfigError
from simpact.readers import Source, read_map

PIXELS = np.random.default_rng(1).integers(0, 200, (37, 21)) * 1.25
ROWS = [[1, 2, 3], [0, 5, 0]]
POINTS = "31.0,-26.0,1\n31.1,-26.0,2\n31.2,-26.0,3\n31.1,-26.5,5\n"
ESRI = "ncols 3\nnrows 2\nxllcorner 30.7\nyllcorner -27.3\ncellsize 0.1\nNODATA_value {}\n{}\n"


def read(content, *, is_stored=False):
    warnings = []
    content = content if isinstance(content, bytes) else content.encode()
    cells = read_map(Source("map", content, is_stored), warnings).cells
    return cells.tolist(), [str(warning) for warning in warnings]


@pytest.mark.parametrize(
    ("kind", "compression", "predictor"),
    [
        ("float32", "tiff_lzw", 1),
        ("float32", "tiff_lzw", 2),
        ("float32", "tiff_lzw", 3),
        ("float32", "tiff_adobe_deflate", 3),
        ("int32", "tiff_lzw", 2),
        ("uint16", "tiff_lzw", 2),
        ("uint8", "tiff_lzw", 1),
    ],
)
def test_compressed_strips_as_libtiff_writes_them(kind, compression, predictor):
    pixels, file = PIXELS.astype(kind), io.BytesIO()
    tags = {317: predictor, 278: 8, 42113: "5"}
    Image.fromarray(pixels).save(file, "TIFF", compression=compression, tiffinfo=tags)
    with tifffile.TiffFile(io.BytesIO(file.getvalue())) as written:
        assert (written.pages.first.predictor, written.pages.first.chunked) == (predictor, (5, 1))
    assert (pixels == 5).any()
    assert read(file.getvalue()) == (np.where(pixels == 5, 0, pixels).tolist(), [])


@pytest.mark.parametrize("order", "<>")
def test_tiles_of_doubles_with_the_floating_point_predictor(order):
    def packed(tile):
        rows = [[number[byte] for byte in range(8) for number in row] for row in tile]
        return zlib.compress(np.diff(rows, prepend=0).astype(np.uint8).tobytes())

    padded = np.pad(PIXELS, ((0, 11), (0, 11))).astype(">f8").view(np.uint8).reshape(48, 32, 8)
    tiles = (packed(padded[y : y + 16, x : x + 16].tolist()) for y in (0, 16, 32) for x in (0, 16))
    file = io.BytesIO()
    options = {"tile": (16, 16), "compression": "zlib", "predictor": 2, "byteorder": order}
    tifffile.imwrite(file, tiles, shape=PIXELS.shape, dtype="i8", bigtiff=True, **options)
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        for tag in ("Predictor", "SampleFormat"):
            written.pages.first.tags[tag].overwrite(3)
    assert read(file.getvalue())[0] == PIXELS.tolist()


@pytest.mark.parametrize(
    "text",
    [
        ESRI.format(-9999, "1 2 3\n-9999 5 -9999"),
        ESRI.format(255, " 1 2\n3 255.0\n5 0").upper().replace("\n", "\r\n"),
        ESRI.format("nan", "1,0 2,0 3,0\nnan 5,0 0"),
        ESRI.format("3.4028234663852886e+38", "1 2 3\n3.402823e+38 5 0"),
        "X,Y,Z\n" + POINTS,
        "x y z\n" + POINTS.replace(",", " ") + "31.0 -26.5 NA\n",
        pd.read_csv(io.StringIO(POINTS), names=["Longitude", "Latitude", "pop"])
        .iloc[::-1, ::-1]
        .to_csv(sep=";", decimal=","),
        pd.DataFrame(ROWS).to_csv(),
        '"1","2","3"\n1,2,3\n0,5,0\n',
        "a,b,c,,\n1,2,3,,\n0,5,0,,\n,,,,\n",
    ],
)
def test_each_form_gives_the_same_map(text):
    assert read(text) == (ROWS, [])


@pytest.mark.parametrize(
    ("text", "rows", "doubt"),
    [
        (
            "0,1,2\n1,2,3\n0,5,0\n",
            3,
            "line 1: this row is read as data, as in Cyan, but looks like",
        ),
        ("\ufeff1,2,3\n0,5,0\n", 2, "line 1: this row is read as data, but Cyan would skip it"),
        ("sea,sea,sea\n0,5,0\n", 1, "the header has 'sea', 'sea', 'sea'; if that is a row"),
        ("1,2,3\n\n0,5,0\n", 2, "line 2: this blank line is skipped"),
        (",,\n1,2,3\n0,5,0\n", 2, "line 1: this empty row is left out"),
        ("1,2,3\n0,5,0\n,,\n", 2, "line 3: this empty row is left out"),
        ("1,2,\n0,5,\n", 2, "line 1: the empty column at the right is left out"),
        ("y\\x,a,b\n10,4,5\n20,6,7\n", 2, "seems to label the rows"),
        ("Lat,a,b\n10,4,5\n20,6,7\n", 2, "seems to label the rows"),
        (POINTS, 4, "look like coordinates"),
        ("0,7,2\n1,3,3\n2,0,0\n3,9,1\n", 4, "looks like the numbers of the rows"),
    ],
)
def test_what_may_be_meant_otherwise_is_named(text, rows, doubt):
    cells, (warning,) = read(text)
    assert len(cells) == rows
    assert doubt in warning


#: An earlier release read these, so a checkpoint may hold one.
ONCE_READ = [
    ("sea,2,3\n1,2,3\n0,5,0\n", "line 1: expected a number, not 'sea'", ROWS),
    ("1,2,3\n,,\n0,5,0\n", "line 2: this row is empty", ROWS),
    ("1,2,3\n#NV,1,1\n0,5,0\n", "line 2: column 1: expected a number, not '#NV'", ROWS),
    ("X,Y,Z\n0,0,1\n1,0,1\n2.5,0,1\n", "not evenly spaced", [[0, 0, 1], [1, 0, 1], [2.5, 0, 1]]),
    ("X,Y,Z\n0,0,1\n0,0,2\n", "line 3: an earlier row has these", [[0, 0, 1], [0, 0, 2]]),
]


@pytest.mark.parametrize(("text", "cause", "cells"), ONCE_READ)
def test_a_new_refusal_spares_a_checkpoint(text, cause, cells):
    with pytest.raises(ConfigError, match=cause):
        read(text)
    assert read(text, is_stored=True)[0] == cells


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sea,2,3\n0,5,0\n", "line 1: .*not 'sea'"),
        ("1,sea,3\n0,5,0\n", "line 1: .*not 'sea'"),
        ("1,,3\n0,,0\n", "line 1: column 2: .*empty"),
        (",2,3\n,5,0\n", "line 1: column 1: .*empty"),
        ("lon,lat,men,women\n0,0,1,1\n", "one column beside the coordinates"),
        (ESRI.format(-1, "1 2 3\n4 5"), "2 rows of 3 cells, but found 5"),
        (ESRI.format(-1, "1 2 3\n4 nan 6"), "line 8: expected a number, not 'nan'"),
        ("ncols 3\n1 2 3\n", "a line with nrows"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(ConfigError, match=cause):
        read(text)
