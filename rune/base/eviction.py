"""Bounds the size of the cache, by deleting what was used longest ago."""

from __future__ import annotations

import os

from rune.base.stamps import starts_with_digest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterator, Sequence

MEGABYTE = 1 << 20
DEFAULT_MEGABYTES = 1024
BLOCK = 4096
# Listing the whole cache at every write would be slow. So each of its folders has a tally, with a byte for each block
# that was written there since the last sweep. A folder without one is not Rune's, and is left alone.
TALLY = ".written"
# A sweep is due when a folder has grown by one part in this many of the limit. It leaves that room for each folder.
PARTS = 64


def limit() -> int:
    setting = os.environ.get("RUNE_CACHE_MB", "")
    return (int(setting) if setting.isdecimal() else DEFAULT_MEGABYTES) * MEGABYTE


def make_room(root: str, written: Sequence[str], in_use: Collection[str]) -> None:
    """Counts the files that were just written, and sweeps if that is due. They stay, and so do those in use."""
    part = limit() // PARTS
    if max([_count(path) for path in written]) > part:
        tallies = [path for name in os.listdir(root) if os.path.isfile(path := os.path.join(root, name, TALLY))]
        for tally in tallies:
            os.truncate(tally, 0)
        files = [file for tally in tallies for file in _files_in(os.path.dirname(tally))]
        excess = sum(size for _, size, _ in files) + len(tallies) * part - limit()
        for _, size, path in sorted(files):
            if excess > 0 and path not in in_use and path not in written:
                excess -= size
                _delete(path)


def _count(path: str) -> float:
    """Adds a file to its folder's tally, and gives how far that folder may have grown."""
    tally = os.path.join(os.path.dirname(path), TALLY)
    is_new = not os.path.exists(tally)
    with open(tally, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(b"." * _blocks(os.path.getsize(path)))
        return float("inf") if is_new else file.tell() * BLOCK


def _blocks(size: int) -> int:
    return size // BLOCK + 1


def _files_in(folder: str) -> Iterator[tuple[int, int, str]]:
    """When each was last used, the room that it takes, and its path."""
    for name in filter(starts_with_digest, os.listdir(folder)):
        try:
            status = os.lstat(path := os.path.join(folder, name))
        except OSError:
            continue
        yield max(status.st_atime_ns, status.st_mtime_ns), _blocks(status.st_size) * BLOCK, path


def _delete(path: str) -> None:
    try:
        os.unlink(path)
    except OSError:  # Another run was sweeping too.
        pass
