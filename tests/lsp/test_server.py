"""The server in a process of its own, with pygls's client."""

import asyncio
import sys
import threading
from queue import SimpleQueue

import pytest

pytest.importorskip("pygls")

from lsprotocol import types
from pygls.lsp.client import LanguageClient

from deriv.lsp import queue
from deriv.lsp.analysis import Analyst

MAIN = "\\documentclass{book}\n% deriv: matrix A: n x m\n% deriv: matrix B: m x n\n$C = A B$ \\input{one}"
SLIP = "𝔸 é\r\n𝔸 𝔸 $C^T = A^T B$"


async def session(main, chapter):
    client, published = LanguageClient("test", "1"), asyncio.Queue()

    @client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    def receive(params):
        published.put_nowait(params)

    async def diagnostics(uri):
        while (params := await asyncio.wait_for(published.get(), 60)).uri != uri:
            pass
        return params

    def edit(uri, version, text):
        change = types.TextDocumentContentChangeWholeDocument(text)
        document = types.VersionedTextDocumentIdentifier(version, uri)
        client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def open_text(uri, text):
        client.text_document_did_open(
            types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "latex", 1, text))
        )

    await client.start_io(sys.executable, "-m", "deriv", "lsp")
    try:
        offer = types.ClientCapabilities(
            general=types.GeneralClientCapabilities(position_encodings=["utf-8"])
        )
        answer = await client.initialize_async(types.InitializeParams(offer))
        assert answer.capabilities.position_encoding == "utf-16"
        client.initialized(types.InitializedParams())
        document = types.TextDocumentIdentifier(chapter)

        open_text(chapter, "$A^T A = A$")
        edit(chapter, 2, SLIP.replace("A^T B", "B^T A^T + I"))
        while (found := await diagnostics(chapter)).version < 2:
            pass
        (alarm,) = found.diagnostics
        assert (alarm.code, alarm.severity, alarm.range.end) == ("refuted", 1, types.Position(1, 24))

        (fix,) = await client.text_document_code_action_async(
            types.CodeActionParams(document, alarm.range, types.CodeActionContext([alarm]))
        )
        (replacement,) = fix.edit.changes[chapter]
        assert (str(replacement.range), replacement.new_text) == ("1:13-1:24", "B^T A^T")

        hover = await client.text_document_hover_async(types.HoverParams(document, types.Position(1, 13)))
        assert "B: m x n" in hover.contents.value and "read: Cᵀ = Bᵀ Aᵀ + I" in hover.contents.value

        open_text(main, MAIN.replace("A B$", "A B + I$"))  # unsaved, and it mends the chapter
        assert not (await diagnostics(chapter)).diagnostics

        edit(chapter, 3, "\n% deriv: matirx D")
        (error,) = (await diagnostics(chapter)).diagnostics
        assert (error.range.start.line, "bad declaration" in error.message) == (1, True)

        client.text_document_did_close(types.DidCloseTextDocumentParams(document))
        assert not (await diagnostics(chapter)).diagnostics

        open_text("untitled:1", "$1 + 1 = 3$")
        assert [found.code for found in (await diagnostics("untitled:1")).diagnostics] == ["refuted"]
    finally:
        await client.shutdown_async(None)
        client.exit(None)
        await client.stop()


def test_an_editing_session(write):
    asyncio.run(session(write("main.tex", MAIN).as_uri(), write("one.tex", "").as_uri()))


def test_an_edit_cancels_the_check_of_the_text_before_it(monkeypatch):
    analyse, started, done = Analyst.analyse, threading.Event(), SimpleQueue()

    def endless_at_first(self, path, text, unsaved, tick):
        while text == "first":
            started.set()
            tick()
        return analyse(self, path, text, unsaved, tick)

    monkeypatch.setattr(Analyst, "analyse", endless_at_first)
    checks = queue.Queue(lambda uri, text, analysis: done.put((text.version, analysis.steps[0].verdict)))
    checks.put("a", queue.Text(None, "first", 1))
    assert started.wait(60)
    checks.put("a", queue.Text(None, "$1 + 1 = 2$", 2))
    assert done.get(timeout=60) == (2, "proved")
