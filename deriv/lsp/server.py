"""The protocol's requests and notifications, on pygls."""

from __future__ import annotations

import asyncio
from collections.abc import Generator
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import to_fs_path

import deriv
from deriv.lsp import messages
from deriv.lsp.analysis import Analysis
from deriv.lsp.queue import Queue, Text


class _Utf16Protocol(LanguageServerProtocol):
    @lsp_method(types.INITIALIZE)
    def lsp_initialize(self, params: types.InitializeParams) -> Generator[Any, Any, types.InitializeResult]:
        """Every client knows UTF-16, while pygls would take the first encoding that is offered."""
        if params.capabilities.general:
            params.capabilities.general.position_encodings = None
        result: types.InitializeResult = yield from super().lsp_initialize(params)
        return result


class Server:
    """Its handlers all run on the event loop, so only the queue needs a lock."""

    def __init__(self) -> None:
        full = types.TextDocumentSyncKind.Full
        self._connection = LanguageServer("deriv", deriv.__version__, full, protocol_cls=_Utf16Protocol)
        self._queue = Queue(self._checked)
        self._texts: dict[str, Text] = {}
        self._analyses: dict[str, asyncio.Future[Analysis | None]] = {}  # of the latest texts
        self._loop: asyncio.AbstractEventLoop | None = None
        self._register()

    def serve(self) -> None:
        self._connection.start_io()

    def _register(self) -> None:
        feature = self._connection.feature

        @feature(types.TEXT_DOCUMENT_DID_OPEN)
        def opened(params: types.DidOpenTextDocumentParams) -> None:
            self._changed(params.text_document.uri)

        @feature(types.TEXT_DOCUMENT_DID_CHANGE)
        def changed(params: types.DidChangeTextDocumentParams) -> None:
            self._changed(params.text_document.uri)

        @feature(types.TEXT_DOCUMENT_DID_SAVE)
        def saved(params: types.DidSaveTextDocumentParams) -> None:
            self._changed(params.text_document.uri)  # an input that is not open may have changed too

        @feature(types.TEXT_DOCUMENT_DID_CLOSE)
        def closed(params: types.DidCloseTextDocumentParams) -> None:
            uri = params.text_document.uri
            self._forget(uri)
            self._queue.put(uri, None)
            self._connection.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

        @feature(types.TEXT_DOCUMENT_HOVER)
        async def hover(params: types.HoverParams) -> types.Hover | None:
            analysis = await self._analysis(params.text_document.uri)
            return messages.hover(analysis, params.position) if analysis else None

        @feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
        async def fixes(params: types.CodeActionParams) -> list[types.CodeAction]:
            analysis = await self._analysis(uri := params.text_document.uri)
            return list(messages.fixes(analysis, uri, params.range)) if analysis else []

    async def _analysis(self, uri: str) -> Analysis | None:
        """That of the text as it is now, once there is one. None if the text changes first."""
        return await asyncio.shield(self._analyses[uri]) if uri in self._analyses else None

    def _forget(self, uri: str) -> None:
        self._texts.pop(uri, None)
        if (pending := self._analyses.pop(uri, None)) and not pending.done():
            pending.set_result(None)

    def _changed(self, uri: str) -> None:
        self._forget(uri)
        self._loop = asyncio.get_running_loop()
        document = self._connection.workspace.get_text_document(uri)
        path = to_fs_path(uri) if uri.startswith("file:") else None
        self._texts[uri] = Text(path, document.source, document.version or 0)
        self._analyses[uri] = self._loop.create_future()
        self._queue.put(uri, self._texts[uri])

    def _checked(self, uri: str, text: Text, analysis: Analysis) -> None:
        if self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._publish, uri, text, analysis)

    def _publish(self, uri: str, text: Text, analysis: Analysis) -> None:
        if self._loop is None or self._texts.get(uri) is not text:
            return
        if self._analyses[uri].done():  # a file that it reads has changed
            self._analyses[uri] = self._loop.create_future()
        self._analyses[uri].set_result(analysis)
        found = types.PublishDiagnosticsParams(uri, messages.diagnostics(analysis), text.version)
        self._connection.text_document_publish_diagnostics(found)
