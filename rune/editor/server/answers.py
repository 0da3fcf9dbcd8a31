"""The answers to an editor's questions, in the protocol's terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lsprotocol import types

from rune.editor import subjects
from rune.editor.completion import Caret, FormWords, Named
from rune.editor.descriptions import Describer, comment_above, parameters_of
from rune.editor.outline import Entry
from rune.editor.server.positions import Positions
from rune.ffi.header import declarations

if TYPE_CHECKING:
    from rune.editor.subjects import Subject

_Kind = types.CompletionItemKind
_ITEM_KINDS = {
    subjects.FieldOf: _Kind.Field,
    declarations.TypeName: _Kind.Struct,
    declarations.Constant: _Kind.Constant,
    declarations.Initialiser: _Kind.Constant,
    declarations.Unusable: _Kind.Text,
}
_SYMBOL_KINDS = {
    "function": types.SymbolKind.Function,
    "variable": types.SymbolKind.Variable,
    "constant": types.SymbolKind.Constant,
    "member": types.SymbolKind.Field,
    "form": types.SymbolKind.Operator,
}


def describe_item(item: types.CompletionItem, describer: Describer, named: Named) -> None:
    subject = named.subject
    if isinstance(named.holder, FormWords):
        item.kind = _Kind.Keyword
    else:
        item.kind = _Kind.Function if subjects.is_callable(subject) else _ITEM_KINDS.get(type(subject), _Kind.Variable)
    item.detail = describer.summary(subject, named.word) or None
    if isinstance(subject, declarations.Function) and subject.deprecation is not None:
        item.tags = [types.CompletionItemTag.Deprecated]


def hover_text(describer: Describer, named: Named) -> types.MarkupContent | None:
    signature, comment = describer.signature(named.subject, named.word), describer.comment(named.subject)
    language = "c" if _is_from_c(named.subject) else "rune"
    if written := named.written:
        signature = signature or written.script.text.line(written.at[0]).strip()
        comment = comment or comment_above(written)
    # A comment is plain text, and its stars and its layout would not survive being read as Markdown.
    blocks = [_fenced(text, sort) for text, sort in ((signature, language), (comment, "text")) if text]
    return types.MarkupContent(types.MarkupKind.Markdown, "\n".join(blocks)) if blocks else None


def _is_from_c(subject: Subject) -> bool:
    return isinstance(subject, declarations.Declaration) or subjects.c_type(subject) is not None


def _fenced(text: str, language: str) -> str:
    fence = "```"
    while fence in text:
        fence += "`"
    return f"{fence}{language}\n{text}\n{fence}"


def signature_help(describer: Describer, caret: Caret, by_offsets: bool) -> types.SignatureHelp | None:
    """An editor that cannot take a parameter `by_offsets` looks for its text, and may find an earlier one."""
    for callee, position in caret.calls():
        word, subject = callee.word, callee.subject
        if label := describer.signature(subject, word):
            parameters, end = [], label.find("(", label.find(word))
            for _, spelling in parameters_of(subject):
                start = label.find(spelling, end)
                end = start + len(spelling)
                parameters.append(types.ParameterInformation((start, end) if by_offsets and start >= 0 else spelling))
            is_variadic = [parameter.spelling for parameter in parameters_of(subject)][-1:] == ["..."]
            active = min(position, len(parameters) - 1) if is_variadic else position
            signature = types.SignatureInformation(label, describer.comment(subject) or None, parameters)
            return types.SignatureHelp([signature], 0, active)
    return None


def symbol(entry: Entry, positions: Positions) -> types.DocumentSymbol:
    return types.DocumentSymbol(
        name=entry.name,
        kind=_SYMBOL_KINDS[entry.sort],
        range=positions.between(*entry.whole),
        selection_range=positions.between(*entry.title),
        children=[symbol(inner, positions) for inner in entry.inner],
    )
