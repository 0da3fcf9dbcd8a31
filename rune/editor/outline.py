"""What a script declares: its functions, with those inside them, its top-level variables, members and forms."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from rune.editor.bindings import Bindings
from rune.editor.scripts import Script
from rune.editor.text import word_end
from rune.syntax import tree
from rune.syntax.items import At

Sort = Literal["function", "variable", "constant", "member", "form"]


class Entry(NamedTuple):
    name: str
    sort: Sort
    whole: tuple[At, At]
    title: tuple[At, At]
    inner: list[Entry]


def outline(script: Script, bindings: Bindings) -> list[Entry]:
    top_level = {variable.written.at for variable in bindings.top_level(script.facts).values()}

    def entries(node: tree.Node) -> Iterator[Entry]:
        match node:
            case tree.FormSite():
                yield _form(script, node)
            case (
                tree.DeclareFunction(name=name, function=function)
                | tree.Declare(names=[name], value=tree.Function() as function)
                | tree.Assign(target=tree.Name() as name, value=tree.Function() as function)
            ) if name.mark is None:
                yield _named(script, name, "function", min(node.at, name.at), list(entries(function.body)))
            case tree.Name(mark=None) if node.at in top_level:
                yield _named(script, node, "constant" if script.resolution.variables[node].is_constant else "variable")
            case tree.Declare(names=[name]) if name.text.startswith("$") and name.at not in top_level:
                yield _named(script, name, "member")
            case _:
                for child in tree.children(node):
                    yield from entries(child)

    return list(entries(script.body))


def _named(
    script: Script, name: tree.Name, sort: Sort, start: At | None = None, inner: list[Entry] | None = None
) -> Entry:
    text = script.text
    title = name.at, text.at(word_end(text.whole, text.index(name.at) + 1))
    end = text.at(text.statement_end(text.index(start))) if start else title[1]
    return Entry(name.text, sort, (start or name.at, max(end, title[1])), title, inner or [])


def _form(script: Script, site: tree.FormSite) -> Entry:
    text = script.text
    start = text.index(site.at)
    head = text.whole[start : text.line_end(start)].partition("=>")[0].rstrip()
    whole = site.at, text.at(text.statement_end(start))
    return Entry(head, "form", whole, (site.at, text.at(start + len(head))), [])
