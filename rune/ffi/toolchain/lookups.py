"""The files that the compiler may have looked for, which it never tells: making one of them could change its answer."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence

# In #include, #include_next, __has_include and __has_include_next. Those in comments and skipped text do no harm.
_NAMED = re.compile(rb'include(?:_next)?[ \t]*\(?[ \t]*(?:"([^"\n\0]+)"|<([^>\n\0]+)>)')
# The name comes from a macro. `# define __has_include(x) 0`, for older compilers, asks nothing.
_ASKED_INDIRECTLY = re.compile(rb"__has_include(?:_next)?[ \t]*\([ \t]*\w+[ \t]*(?:\(|\)(?![ \t]*\(?[01]))")
_IN_A_DIRECTIVE = re.compile(rb"^[ \t]*#[ \t]*(?:if|elif|define)\b(?:.*\\\r?\n)*.*", re.MULTILINE)
_FILE_NAME = re.compile(rb"[\w./+-]+\.(?:h|inc|def|c)\b")


def looked_for(read: Sequence[str], search_path: Sequence[str], arguments: Iterable[str] = ()) -> list[str]:
    """`read` has the files that the compiler did read. `arguments` is its other text, which may define macros."""
    texts = {file: contents(file) for file in read}
    names = [file[len(folder) + 1 :] for folder in search_path for file in read if file.startswith(folder + "/")]
    places = []
    for file, text in texts.items():
        for quoted, bracketed in _NAMED.findall(text):
            names.append(os.fsdecode(quoted or bracketed))
            places += [os.path.join(os.path.dirname(file), names[-1])] * bool(quoted)
    if any(b"__has_include" in text and _ASKED_INDIRECTLY.search(text) for text in texts.values()):
        lines = [
            *map(os.fsencode, arguments),
            *(line for text in texts.values() for line in _IN_A_DIRECTIVE.findall(text)),
        ]
        guesses = list(dict.fromkeys(map(os.fsdecode, _FILE_NAME.findall(b"\n".join(lines)))))
        names += guesses
        places += [os.path.join(folder, name) for folder in set(map(os.path.dirname, read)) for name in guesses]
    names = list(dict.fromkeys(names))
    return places + [os.path.join(folder, name) for folder in search_path for name in names]


def contents(path: str) -> bytes:
    """Nothing, if the file cannot be read."""
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""
