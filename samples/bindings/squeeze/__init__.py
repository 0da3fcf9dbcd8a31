"""Compresses bytes with zlib. First write the bindings: rune --include zlib.h --bind squeeze/zlib_c.py"""

from . import zlib_c as z


def compress(data: bytes, level: int = z.Z_BEST_COMPRESSION) -> bytes:
    stream = z.ffi.new("z_stream *")
    _check(z.deflateInit(stream, level))  # A macro, which the generator compiled into a library beside the module.
    try:
        packed = bytearray(z.deflateBound(stream, len(data)))
        # These two keep the buffers in place for as long as the stream points into them.
        source, target = z.ffi.from_buffer("Bytef[]", data), z.ffi.from_buffer("Bytef[]", packed)
        stream.next_in, stream.avail_in = source, len(data)
        stream.next_out, stream.avail_out = target, len(packed)
        _check(z.deflate(stream, z.Z_FINISH))
        return bytes(packed[: stream.total_out])
    finally:
        z.deflateEnd(stream)


def decompress(packed: bytes, most_bytes: int) -> bytes:
    data, size = bytearray(most_bytes), z.ffi.new("uLongf *", most_bytes)
    _check(z.uncompress(data, size, packed, len(packed)))
    return bytes(data[: size[0]])


def _check(status: int) -> None:
    if status < z.Z_OK:
        raise ValueError(f"zlib: {z.zError(status)}")
