import sys

if sys.argv[1:] == ["quick"]:
    from .quick import compress, decompress
else:
    from . import compress, decompress

text = b"rune " * 100
packed = compress(text)
print(f"{len(text)} bytes became {len(packed)}")
print("and came back" if decompress(packed, len(text)) == text else "and were lost")
