"""The user's cache of compiled scripts, parsed headers and built C code.

Nothing here ever fails: a damaged, stale or unwritable cache only costs time.
"""

from __future__ import annotations

import marshal
import os
import sys
import time
from _blake2 import blake2b  # hashlib would load OpenSSL, which costs a third of a Python start

from rune.base.version import VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    Stamp = tuple[int, int, int, int] | bytes | None

DIGEST_BYTES = 16
# The coarsest file systems keep times to two seconds, so a younger file can change again and keep its times.
SETTLED_NANOSECONDS = 2_500_000_000

_scratch: str | None = None


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=DIGEST_BYTES).digest()


def load(kind: str, key: object) -> Any:
    """What `store` kept under this key, or None if it is absent, damaged, or one of its files has changed."""
    root = _private_root()
    data = read_checked(os.path.join(root, kind, name_for(key))) if root else None
    if data is None:
        return None
    stamps, value = marshal.loads(data)
    return value if all(_unchanged(path, stamp) for path, stamp in stamps) else None


def store(kind: str, key: object, value: Any, files: Iterable[str] = ()) -> None:
    """Keep a value that `marshal` can write, for as long as each of the files stays as it is, or stays absent."""
    root = _private_root(create=True)
    if root is None:
        return
    data = marshal.dumps(([(path, _stamp(path)) for path in dict.fromkeys(files)], value))
    try:
        os.makedirs(os.path.join(root, kind), mode=0o700, exist_ok=True)
        write_whole(os.path.join(root, kind, name_for(key)), digest(data) + data, mode=0o600)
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


def name_for(key: object) -> str:
    """A file name for a key made of strings, bytes, numbers, tuples and lists, in this installation of Rune."""
    # The file's times tell apart two builds that carry one version number.
    installation = (VERSION, sys.implementation.cache_tag, _times(__file__))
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

        _scratch = tempfile.mkdtemp(prefix="rune-")
        atexit.register(shutil.rmtree, _scratch, ignore_errors=True)
    return _scratch


def _times(path: str) -> tuple[int, int, int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino


def _contents(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return digest(file.read())
    except OSError:
        return None


def _stamp(path: str) -> Stamp:
    times = _times(path)
    if times is not None and time.time_ns() - times[0] < SETTLED_NANOSECONDS and os.path.isfile(path):
        return _contents(path)
    return times


def _unchanged(path: str, stamp: Stamp) -> bool:
    return (_contents(path) if isinstance(stamp, bytes) else _times(path)) == stamp
