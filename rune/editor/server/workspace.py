"""Keeping the analyses and the diagnostics of the open scripts up to date."""

from __future__ import annotations

import asyncio
import gc
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import to_fs_path

from rune.base.source import Source, plain_line_ends
from rune.base.version import VERSION
from rune.editor.analysis import Analysis, Settings
from rune.editor.checker import findings_on
from rune.editor.completion import Caret
from rune.editor.findings import Finding
from rune.editor.server.documents import Document, Snapshot
from rune.editor.server.positions import Positions
from rune.editor.text import Text
from rune.errors import RuneError
from rune.runtime.guard import guarded

# A check waits for a pause in the typing that is this long.
PAUSE_SECONDS = 0.3
# How often headers and used files are looked at. Not every editor would tell of a change to them.
WATCH_SECONDS = 0.5

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> None:
        """In the place of pygls's own, which would bend the positions to its idea of a line."""
        assert isinstance(self._server, Server)
        if document := self._server.documents.get(params.text_document.uri):
            self._server.change(document, params.text_document.version, params.content_changes)


class Server(LanguageServer):
    """Scripts are analysed on a thread of their own, so that a question can be answered meanwhile."""

    def __init__(self, settings_for: Callable[[Source], Settings]) -> None:
        super().__init__("rune", VERSION, protocol_cls=_Protocol)
        self.documents: dict[str, Document] = {}
        self._settings_for = settings_for
        self._worker = ThreadPoolExecutor(1)

    def positions(self, text: Text) -> Positions:
        return Positions(text, self.workspace.position_codec)

    def open(self, item: types.TextDocumentItem) -> None:
        path = to_fs_path(item.uri)
        self.close(item.uri)
        document = Document(item.uri, path and os.path.realpath(path), _plain(item.text), item.version)
        self.documents[item.uri] = document
        self._changed(document, pause=0)

    def change(self, document: Document, version: int, changes: Sequence[types.TextDocumentContentChangeEvent]) -> None:
        for change in changes:
            text = change.text
            if isinstance(change, types.TextDocumentContentChangePartial):
                old, positions = document.text.whole, self.positions(document.text)
                text = old[: positions.index(change.range.start)] + text + old[positions.index(change.range.end) :]
            document.text = Text(_plain(text))
        document.version = version
        self._changed(document, PAUSE_SECONDS)

    def close(self, uri: str) -> None:
        if document := self.documents.pop(uri, None):
            self._changed(document, PAUSE_SECONDS)
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def _changed(self, document: Document, pause: float) -> None:
        for other in self.documents.values():
            if other.snapshot and document.path in other.snapshot.analysis.reader.paths_asked:
                other.is_outdated = True
        if document.next_check:
            document.next_check.cancel()
        if document.uri in self.documents:
            document.next_check = asyncio.create_task(self._keep_checking(document, pause))

    async def _keep_checking(self, document: Document, pause: float) -> None:
        await asyncio.sleep(pause)
        checked = shown = None
        try:
            while True:
                if (snapshot := await self.current(document)) is not checked:
                    checked = snapshot
                    findings = await asyncio.wrap_future(self._worker.submit(guarded, findings_on, snapshot.analysis))
                    if (diagnostics := list(self._diagnostics(snapshot.analysis, findings))) != shown:
                        self._publish(document, shown := diagnostics)
                await asyncio.sleep(WATCH_SECONDS)
        except RuneError as error:  # A fault in Rune must not pass for a sound script.
            self._publish(document, [types.Diagnostic(self.positions(document.text).token((1, 1)), error.message)])

    def _publish(self, document: Document, diagnostics: list[types.Diagnostic]) -> None:
        params = types.PublishDiagnosticsParams(document.uri, diagnostics, document.version)
        self.text_document_publish_diagnostics(params)

    def _diagnostics(self, analysis: Analysis, findings: list[Finding]) -> Iterator[types.Diagnostic]:
        """One in another file stands where the script reaches that file."""
        positions = self.positions(analysis.root.text)
        for source, at, message, severity in findings:
            if source is not analysis.root.source:
                at, message = analysis.reached_at[source], f"{os.path.basename(source.name)}:{at[0]}: {message}"
            yield types.Diagnostic(positions.token(at), message, _SEVERITIES[severity], source="rune")

    async def current(self, document: Document) -> Snapshot:
        """One of the text as it is now."""
        return await asyncio.shield(self._current(document))

    async def _current(self, document: Document) -> Snapshot:
        async with document.analysing:
            snapshot = document.usable_snapshot()
            if snapshot is None or snapshot.analysis.root.source.text != document.text.whole:
                unsaved = {each.path: each.text.whole for each in self.documents.values() if each.path}
                document.is_outdated = False
                job = self._worker.submit(guarded, self._analyse, document, document.source, unsaved)
                snapshot = document.snapshot = await asyncio.wrap_future(job)
                self._worker.submit(gc.collect)  # Old analyses would pile up, and be freed in one long pause.
            assert snapshot is not None
            return snapshot

    def _analyse(self, document: Document, source: Source, unsaved: dict[str, str]) -> Snapshot:
        started, earlier = time.time_ns(), document.snapshot.analysis.outside.unit if document.snapshot else None
        return Snapshot(Analysis(source, self._settings_for(source), unsaved, earlier), started)

    async def caret(self, document: Document, position: types.Position) -> tuple[Snapshot, Caret]:
        """For the questions that come with every key."""
        snapshot = document.usable_snapshot(is_hurried=True)
        while True:
            index = self.positions(document.text).index(position)
            if snapshot and (caret := guarded(document.quick_caret, snapshot, index)):
                return snapshot, caret
            snapshot = await self.current(document)


def _plain(text: str) -> str:
    """A byte-order mark becomes a space, so that the columns after it stay."""
    return plain_line_ends(" " + text[1:] if text.startswith("\ufeff") else text)
