"""Running a file of the lazy dialect."""

from __future__ import annotations

from rune.base import cache
from rune.base.source import Source
from rune.lazy.compiler import code_of
from rune.lazy.objects import make_top
from rune.lazy.showing import printed
from rune.lazy.statements import surely_unknown, with_checks
from rune.lazy.tree import NOTHING
from rune.runtime import output
from rune.runtime.calls import builtin
from rune.runtime.values import encode
from rune.runtime.warnings import warn_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box
    from rune.errors import Finding
    from rune.lazy.tree import Node
    from rune.runtime.scopes import Surroundings
    from rune.runtime.values import Value

# These stand in for the prelude's, so that values come out as the dialect writes them.
_OWN_NAMES = {
    "print": builtin("print", lambda value: output.write(printed(value) + "\n"), "x"),
    "string": builtin("string", printed, "x"),
}


def top_context(session: Surroundings) -> Box:
    def outside(name: str) -> tuple[Value, bool] | None:
        return (_OWN_NAMES[name], True) if name in _OWN_NAMES else session.find(name)

    return make_top(outside, code_of(NOTHING, Source("", "")))


def run_file(source: Source, session: Surroundings) -> Value:
    """Gives the file's context, which is what `import` gives."""
    context = top_context(session)
    tree, warnings = _parsed(source)
    warn_of(source, warnings)
    code_of(with_checks(tree), source).run(context)
    return context


def warnings_of(source: Source) -> list[Finding]:
    """Those that need no run."""
    from rune.lazy.grammar import parse

    warnings: list[Finding] = []
    return sorted(surely_unknown(parse(source, warnings)) + warnings)


def _parsed(source: Source) -> tuple[Node, list[Finding]]:
    key, text_digest = source.path or source.text, cache.digest(encode(source.text))
    cached = cache.load("lazy", key)
    if cached is None or cached[0] != text_digest:
        from rune.lazy.grammar import parse

        warnings: list[Finding] = []
        cached = text_digest, parse(source, warnings), warnings
        cache.store("lazy", key, cached)
    return cached[1], cached[2]
