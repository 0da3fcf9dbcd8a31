"""The messages that the server takes, on standard input and output."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

from lsprotocol import types

from rune.base.source import Source
from rune.editor.analysis import Settings
from rune.editor.completion import Named, word_at
from rune.editor.outline import outline
from rune.editor.server import answers
from rune.editor.server.documents import Snapshot
from rune.editor.server.workspace import Server
from rune.editor.text import Text
from rune.ffi.header.comments import text_of
from rune.runtime.guard import guarded

if TYPE_CHECKING:
    from rune.editor.descriptions import Describer

    AtPosition = types.HoverParams | types.DefinitionParams

# How long the analysing thread keeps the interpreter once an answer waits. Each message takes several such turns.
SWITCH_SECONDS = 0.001
# Enough for all the functions of one of GTK's classes. The editor asks again when more has been typed.
MOST_OFFERED = 1_000
# In a longer list, an item is described only when the editor asks for that one.
MOST_DESCRIBED = 200


def serve(settings_for: Callable[[Source], Settings]) -> bool:
    """Until the editor leaves. Tells whether it said so first, as the protocol wants."""
    server, said_goodbye = Server(settings_for), []
    server.feature(types.SHUTDOWN)(lambda _: said_goodbye.append(True))
    _follow_documents(server)
    _answer_while_typing(server)
    _answer_on_request(server)
    sys.setswitchinterval(SWITCH_SECONDS)
    gc.freeze()  # The protocol's thousands of classes would make each full collection a pause.
    server.start_io()
    return bool(said_goodbye)


def _follow_documents(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def opened(params: types.DidOpenTextDocumentParams) -> None:
        if not params.text_document.uri.endswith((".h", ".c")):
            server.open(params.text_document)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.close(params.text_document.uri)


def _answer_while_typing(server: Server) -> None:
    offered: dict[str, tuple[Describer, Named]] = {}

    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(["."], resolve_provider=True))
    async def completion(params: types.CompletionParams) -> types.CompletionList | None:
        if not (document := server.documents.get(params.text_document.uri)):
            return None
        snapshot, caret = await server.caret(document, params.position)
        typed, found, is_cut = guarded(caret.candidates, MOST_OFFERED)
        offered.clear()
        offered.update((named.word, (snapshot.describer, named)) for named in found)
        items = [types.CompletionItem(named.word) for named in found]
        text, positions = document.text, server.positions(document.text)
        end = positions.index(params.position)
        replaced = positions.between(text.at(end - typed), text.at(end))
        for item, named in zip(items, found, strict=True):
            if len(items) <= MOST_DESCRIBED:
                guarded(answers.describe_item, item, snapshot.describer, named)
            if not (item.label.isascii() and item.label.isidentifier()):  # Editors differ on where such a word starts.
                item.text_edit = types.TextEdit(replaced, item.label)
        return types.CompletionList(is_cut, items)

    @server.feature(types.COMPLETION_ITEM_RESOLVE)
    def completion_comment(item: types.CompletionItem) -> types.CompletionItem:
        if item.label in offered:
            describer, named = offered[item.label]
            guarded(answers.describe_item, item, describer, named)
            item.documentation = describer.comment(named.subject) or None
        return item

    @server.feature(types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(["(", ","]))
    async def signature_help(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
        if not (document := server.documents.get(params.text_document.uri)):
            return None
        snapshot, caret = await server.caret(document, params.position)
        by_offsets = _takes_offsets(server.client_capabilities)
        help: types.SignatureHelp | None = guarded(answers.signature_help, snapshot.describer, caret, by_offsets)
        return help


def _takes_offsets(client: types.ClientCapabilities) -> bool:
    path = "text_document.signature_help.signature_information.parameter_information.label_offset_support"
    try:
        return bool(attrgetter(path)(client))
    except AttributeError:  # Any step may be absent.
        return False


def _answer_on_request(server: Server) -> None:
    async def word_under(params: AtPosition) -> tuple[Snapshot, Named] | None:
        if not (document := server.documents.get(params.text_document.uri)):
            return None
        snapshot = await server.current(document)
        root = snapshot.analysis.root
        named = guarded(word_at, snapshot.analysis.likely, root, server.positions(root.text).index(params.position))
        return (snapshot, named) if named else None

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        found = await word_under(params)
        text = answers.hover_text(found[0].describer, found[1]) if found else None
        return types.Hover(text) if text else None

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> types.Location | None:
        if not (found := await word_under(params)):
            return None
        snapshot, named = found
        written = named.written
        place = (written.script.source.name, *written.at) if written else snapshot.describer.place(named.subject)
        if place is None:
            return None
        script = next((each for each in snapshot.analysis.scripts if each.source.name == place[0]), None)
        uri = params.text_document.uri if script is snapshot.analysis.root else Path(place[0]).absolute().as_uri()
        return types.Location(
            uri, server.positions(script.text if script else Text(text_of(place[0]))).token(place[1:])
        )

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def symbols(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol] | None:
        if not (document := server.documents.get(params.text_document.uri)):
            return None
        analysis = (await server.current(document)).analysis
        positions = server.positions(analysis.root.text)
        return [answers.symbol(entry, positions) for entry in guarded(outline, analysis.root, analysis.likely.bindings)]
