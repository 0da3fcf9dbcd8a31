"""The user's cache of compiled scripts, parsed headers and built C code.

A damaged, stale or unwritable cache only costs time.
"""

from __future__ import annotations

import marshal
import os
import sys
import time

from rune.base import stamps
from rune.base.stamps import DIGEST_BYTES
from rune.base.stamps import digest as digest
from rune.base.version import VERSION
from rune.errors import RuneError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from rune.base.stamps import Stamps

_scratch: str | None = None
#: The built files that this process has used. It may yet load them, or link to them.
_in_use: set[str] = set()


def load(kind: str, key: object) -> Any:
    """What `store` kept under this key, or None if it is absent, damaged, or one of its files has changed."""
    return load_stamped(kind, key)[0]


def load_stamped(kind: str, key: object) -> tuple[Any, Stamps | None]:
    """As `load`, with the stamps by which to tell later whether the value still holds."""
    root = _private_root()
    path = root and os.path.join(root, kind, name_for(key))
    data = read_checked(path) if path else None
    if not path or data is None:
        return None, None
    stamped, built, value = marshal.loads(data)
    if not stamps.hold(stamped) or any(_seal(file) != seal for file, seal in built):
        return None, None
    _in_use.update(file for file, _ in built)
    for file in (path, *(file for file, _ in built)):
        _mark_used(file)
    return value, stamped


def store(kind: str, key: object, value: Any, files: Iterable[str] = (), since: int | None = None) -> Stamps | None:
    """Keep a value that `marshal` can write, for as long as each of the files stays as it is, or stays absent.

    `since` is a `stamps.moment` from before the files were read. If one has changed since, nothing is kept, and the
    result is None. Files in a `folder` of the cache count as used whenever the value is.
    """
    root, files = _private_root(create=True), dict.fromkeys(files)
    places = tuple(filter(None, (root, _scratch)))
    built = [file for file in files if file.startswith(places) and stamps.starts_with_digest(os.path.basename(file))]
    stamped = stamps.taken((file for file in files if file not in built), since)
    if root is None or stamped is None:
        return stamped
    from rune.base import eviction

    _in_use.update(built)
    path = os.path.join(root, kind, name_for(key))
    data = marshal.dumps((stamped, [(file, _seal(file)) for file in built], value))
    try:
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        write_whole(path, digest(data) + data, mode=0o600)
        eviction.make_room(root, [path, *built], _in_use)
    except OSError:
        pass
    return stamped


def _seal(path: str) -> bytes | tuple[int, ...] | None:
    """What tells that a built file is whole. Unlike its stamp, this stays the same when it is marked as used."""
    times = stamps.times_of(path)
    if times is None or times[2] > stamps.LARGEST_DIGESTED:
        return times and times[1:]
    return stamps.contents_of(path)


def _mark_used(path: str) -> None:
    try:
        os.utime(path, ns=(time.time_ns(), os.stat(path).st_mtime_ns))
    except OSError:
        pass


def folder(kind: str) -> str:
    """A writable folder for files such as built libraries; without a cache, one that lasts for this run."""
    root = _private_root(create=True)
    if root is not None:
        path = os.path.join(root, kind)
        try:
            os.makedirs(path, mode=0o700, exist_ok=True)
            if os.access(path, os.W_OK | os.X_OK):
                return path
        except OSError:
            pass
    return _scratch_folder()


def kept(kind: str, data: bytes, suffix: str) -> str:
    """The path of a file in that `folder` with these contents. Equal contents get one path."""
    path = os.path.join(folder(kind), digest(data).hex() + suffix)
    if stamps.contents_of(path) != digest(data):
        try:
            write_whole(path, data, mode=0o600)
        except OSError as error:
            raise RuneError(f"cannot write {path}: {error.strerror}") from None
    return path


def name_for(key: object) -> str:
    """A file name for a key made of strings, bytes, numbers, tuples and lists, in this installation of Rune."""
    # The file's times tell apart two builds that carry one version number.
    installation = (VERSION, sys.implementation.cache_tag, stamps.times_of(__file__))
    return digest(ascii((installation, key)).encode()).hex()


def read_checked(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            checksum, data = file.read(DIGEST_BYTES), file.read()
    except OSError:
        return None
    return data if digest(data) == checksum else None


def write_whole(path: str, data: bytes, mode: int = 0o666) -> None:
    """Replace a file in one step, so that no reader and no crash ever finds a part of it."""
    temporary = f"{path}.{os.urandom(6).hex()}.tmp"
    descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise


def _private_root(create: bool = False) -> str | None:
    """The cache's folder, unless someone else could write to it: what it holds is run as code."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.path.abspath(os.environ.get("RUNE_CACHE") or os.path.join(home, "rune"))
    try:
        if create:
            os.makedirs(root, mode=0o700, exist_ok=True)
        status = os.stat(root)
    except OSError:
        return None
    return root if status.st_uid == os.geteuid() and not status.st_mode & 0o002 else None


def _scratch_folder() -> str:
    global _scratch
    if _scratch is None:
        import atexit
        import shutil
        import tempfile

        path, owner = tempfile.mkdtemp(prefix="rune-"), os.getpid()
        # The child of a fork runs this too.
        atexit.register(lambda: shutil.rmtree(path, ignore_errors=True) if os.getpid() == owner else None)
        _scratch = path
    return _scratch
