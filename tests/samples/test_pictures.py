import struct
import zlib
from collections import Counter
from pathlib import Path

import pytest

PALETTE_TYPE = 3
JULIA = ("julia.rn", "png.h")
TURTLE = ("turtle.rn", "cairo.h")


def chunks_of(data):
    assert data.startswith(b"\x89PNG\r\n\x1a\n")
    chunks, at = {}, 8
    while at < len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        chunks[kind] = chunks.get(kind, b"") + data[at + 8 : at + 8 + length]
        at += length + 12
    return chunks


def predicted(method, left, above, corner):
    if method == 4:  # Paeth's filter
        return min((left, above, corner), key=lambda near: abs(left + above - corner - near))
    return (0, left, above, (left + above) // 2)[method]


def decode(path):
    """The rows of an 8-bit PNG. A pixel is an index into the palette, or else 0xRRGGBB."""
    chunks = chunks_of(Path(path).read_bytes())
    width, height, _, colour_type = struct.unpack_from(">IIBB", chunks[b"IHDR"])
    step = 1 if colour_type == PALETTE_TYPE else 3
    data, stride = zlib.decompress(chunks[b"IDAT"]), width * step + 1
    rows, above = [], bytes(stride + step)
    for start in range(0, height * stride, stride):
        row = bytearray(step) + data[start + 1 : start + stride]
        for i in range(step, len(row)):
            row[i] = (row[i] + predicted(data[start], row[i - step], above[i], above[i - step])) % 256
        rows.append([int.from_bytes(row[i : i + step]) for i in range(step, len(row), step)])
        above = row
    return rows


def steps_to_escape(z):
    steps = 0
    while abs(z) <= 16 and steps < 300:
        z, steps = z * z + complex(-0.7885, 0.1465), steps + 1
    return steps


def test_julia_shades_follow_the_escape_times(sample):
    sample(*JULIA).output("a picture.png", 81)  # An odd width has a middle column.
    rows = decode("a picture.png")
    assert (len(rows[0]), len(rows)) == (81, 50)
    for y, row in enumerate(rows):
        for x, shade in enumerate(row):
            expected = steps_to_escape(complex(x - 40, y - 24.5) * (3.3 / 81))
            assert abs((shade / 255) ** 2 * 300 - expected) < 6  # Smoothing takes off up to 4 steps, rounding 1.2.
    palette = chunks_of(Path("a picture.png").read_bytes())[b"PLTE"]
    assert (len(palette), palette[:3], palette[384:387]) == (768, bytes([6, 8, 28]), bytes([232, 244, 240]))


def test_turtle_draws_the_scene(sample):
    sample(*TURTLE).output("tree.png")
    rows = decode("tree.png")
    assert (len(rows[0]), len(rows)) == (800, 800)
    sky, sun, hill, trunk = rows[5][5], rows[120][660], rows[790][400], rows[730][370]
    assert (sky, sun, hill, trunk) == (0xDCECF4, 0xFFF6D8, 0x8DB580, 0x3B2A2A)
    crown = Counter(pixel for row in rows[200:600] for pixel in row)
    pink = sum(count for pixel, count in crown.items() if (pixel >> 16) > (pixel >> 8 & 255) + 30)
    assert pink > 10_000


def test_turtle_grows_one_tree_for_each_seed(sample):
    def grown(seed):
        sample(*TURTLE).output("tree.png", seed)
        return Path("tree.png").read_bytes()

    assert grown(2) == grown(2) != grown(3)


@pytest.mark.parametrize("which", [JULIA, TURTLE], ids=["julia", "turtle"])
def test_bad_arguments(sample, which):
    painter = sample(*which)
    assert painter.shows_usage()
    assert painter.shows_usage("out.png", "wide")
    assert painter.shows_usage("out.png", 10**12)
    assert "cannot write absent/out.png" in painter.complaint("absent/out.png", 16)
