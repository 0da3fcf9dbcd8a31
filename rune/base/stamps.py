"""Tells whether files are still as they were: those that were read, and those that were looked for in vain."""

from __future__ import annotations

import os
import time
from _blake2 import blake2b  # hashlib would load OpenSSL, which costs a third of a Python start

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    Times = tuple[int, int, int, int]
    #: Each file with its times or its digest; then each folder with its times, and the names that it lacks.
    Stamps = tuple[list[tuple[str, Times | bytes | None]], list[tuple[str, Times | None, list[str]]]]

DIGEST_BYTES = 16
SECOND = 1_000_000_000
# The coarsest file systems keep times to two seconds, so a younger file can change again and keep its times.
SETTLED_NANOSECONDS = 2_500_000_000
# Linux dates files by this clock, which moves in ticks of a few milliseconds. Python has no name for it.
CLOCK_REALTIME_COARSE = 5
# Reading more than this at every run would cost more than starting Python.
LARGEST_DIGESTED = 4 << 20


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=DIGEST_BYTES).digest()


def starts_with_digest(name: str) -> bool:
    """Whether a file is named as those in the cache are."""
    return len(name) - len(name.lstrip("0123456789abcdef")) == 2 * DIGEST_BYTES


def moment(now: int | None = None) -> int:
    """A time that is no earlier than the date of any change so far, and earlier than that of any change to come.

    This waits for the next tick, unless `now` is a `time.time_ns` from before some other work.
    """
    now = now or time.time_ns()
    while time.clock_gettime_ns(CLOCK_REALTIME_COARSE) <= now <= time.time_ns():
        time.sleep(0.001)
    return now


def taken(paths: Iterable[str], since: int | None = None) -> Stamps | None:
    """None if one of the files has changed since that `moment`, for then nobody knows what was read of it."""
    files: list[tuple[str, Times | bytes | None]] = []
    folders: dict[str, tuple[Times | None, dict[str, None]]] = {}
    for path in dict.fromkeys(paths):
        if not _note_if_absent(path, folders):
            stamp = _stamp(path)
            if since is not None and _has_changed_since(path, since):
                return None
            files.append((path, stamp))
    return files, [(folder, times, list(names)) for folder, (times, names) in folders.items() if names]


def hold(stamps: Stamps | None) -> bool:
    if stamps is None:
        return False
    files, folders = stamps
    for path, stamp in files:
        if (contents_of(path) if isinstance(stamp, bytes) else times_of(path)) != stamp:
            return False
    for folder, times, names in folders:
        may_have_more = times is None or times_of(folder) != times
        if may_have_more and any(os.path.exists(os.path.join(folder, name)) for name in names):
            return False
    return True


def times_of(path: str) -> Times | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino


def _note_if_absent(path: str, folders: dict[str, tuple[Times | None, dict[str, None]]]) -> bool:
    """Notes the first part of the path that is missing, so that one look at its folder vouches for many paths."""
    folder, name = os.path.split(path)
    if folder not in folders:
        if folder.strip("/") and _note_if_absent(folder, folders):
            return True
        times = times_of(folder)
        folders[folder] = None if times is None or _is_young(times) else times, {}
    if os.path.lexists(path):
        return False
    folders[folder][1][name] = None
    return True


def _is_young(times: Times) -> bool:
    return time.time_ns() - times[0] < SETTLED_NANOSECONDS


def _has_changed_since(path: str, since: int) -> bool:
    changed = (times_of(path) or (0,))[0]
    is_coarse = changed % SECOND == 0
    # A date in the future is that of another machine's clock, and tells nothing.
    return since - SETTLED_NANOSECONDS * is_coarse < changed <= time.time_ns()


def contents_of(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return digest(file.read())
    except OSError:
        return None


def _stamp(path: str) -> Times | bytes | None:
    times = times_of(path)
    if times is not None and _is_young(times) and times[2] <= LARGEST_DIGESTED and os.path.isfile(path):
        return contents_of(path)
    return times
