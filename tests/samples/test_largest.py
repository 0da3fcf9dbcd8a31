import os
import random
from pathlib import Path

import pytest


@pytest.fixture
def largest(sample):
    return sample("largest.rn")


@pytest.mark.parametrize("count", [3, 1000])
def test_agrees_with_os_walk(largest, count):
    chance = random.Random(1)
    names = ["a", "two words", "é", ".hidden", "100%s", os.fsdecode(b"latin\xe9")]
    for size in chance.sample(range(5000), 60):
        folder = Path("top", *chance.choices(names, k=chance.randrange(4)))
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{size}.bin").write_bytes(bytes(size))
    paths = [os.path.join(folder, name) for folder, _, files in os.walk("top") for name in files]
    ranked = sorted(paths, key=os.path.getsize, reverse=True)
    assert largest.lines("top/", count) == [f"{os.path.getsize(path):14}  {path}" for path in ranked[:count]]


def test_only_regular_files_count(largest):
    with open("sparse", "wb") as file:
        file.truncate(2**32 + 1)
    os.symlink(".", "circle")
    os.symlink("sparse", "link")
    os.mkfifo("pipe")
    assert largest.lines(".") == [f"{2**32 + 1:14}  ./sparse"]


def test_bad_arguments(largest):
    assert largest.shows_usage()
    assert largest.shows_usage(".", "few")
    assert largest.complaint("absent") == "largest: absent: No such file or directory"
