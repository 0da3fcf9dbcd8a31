"""Compresses bytes with LZ4, in the style of a package that was written for cffi. First write the bindings:

rune --include lz4.h --only 'LZ4_compress*' --only LZ4_decompress_safe --bind squeeze/lz4_c.py
"""

from .lz4_c import ffi, lib


def compress(data: bytes) -> bytes:
    room = lib.LZ4_compressBound(len(data))
    packed = ffi.new("char[]", room)
    return ffi.unpack(packed, lib.LZ4_compress_default(data, packed, len(data), room))


def decompress(packed: bytes, most_bytes: int) -> bytes:
    data = ffi.new("char[]", most_bytes)
    size = lib.LZ4_decompress_safe(packed, data, len(packed), most_bytes)
    if size < 0:
        raise ValueError("lz4: the data is damaged, or longer than was allowed")
    return ffi.unpack(data, size)
