import gzip
import random

import pytest

CHUNK = 64 * 1024  # The sample's own: sizes at and around it are where a streaming loop goes wrong.
NOISE = random.Random(1).randbytes(3 * CHUNK + 1)
CONTENTS = {"empty": b"", "one chunk": bytes(CHUNK), "noise": NOISE, "repeats": b"rune " * 400_000}


@pytest.fixture
def tool(sample):
    return sample("gzip.rn", "zlib.h")


@pytest.mark.parametrize("name", CONTENTS)
def test_each_reads_what_the_other_wrote(tool, name):
    data = CONTENTS[name]
    assert gzip.decompress(tool.output(stdin=data)) == data
    assert tool.output("-d", stdin=gzip.compress(data)) == data


def test_a_higher_level_packs_tighter(tool):
    fast, tight = (tool.output(level, stdin=CONTENTS["repeats"]) for level in ("-1", "-9"))
    assert len(tight) < len(fast)


def test_joined_files_are_one(tool):
    assert tool.output("-d", stdin=b"".join(map(gzip.compress, CONTENTS.values()))) == b"".join(CONTENTS.values())


def test_bad_input(tool):
    packed = gzip.compress(NOISE)
    assert tool.complaint("-d", stdin=packed[:-1]) == "gzip: the input ends too early"
    assert "incorrect data check" in tool.complaint("-d", stdin=packed[:-8] + bytes(8))
    assert "not gzip" in tool.complaint("-d", stdin=b"plain text")
    assert tool.shows_usage("notes.txt")


def test_a_full_disk_is_reported(tool):
    with open("/dev/full", "wb") as full:
        assert tool.complaint(stdin=b"text", stdout=full) == "gzip: cannot write: No space left on device"
