"""The language server, through its protocol. In a text, `‸` is the cursor."""

import itertools
import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.scripts import COMMAND

HEADER = Path(__file__).with_name("shop.h")
PATIENCE_SECONDS = 120
START = """include "shop.h"
// Twice as heavy.
func doubled(box, times) {
    var result = parcel()
    result
}
person = (name: "Ann", pet: (kind: "cat"))
func Counter() { var $total = 0; var hidden = 1 }
"""


class Client:
    def __init__(self, folder):
        self.folder, self.numbers = folder, itertools.count(1)
        self.uri = (folder / "main script.rn").as_uri()
        self.process = subprocess.Popen([*COMMAND, "--lsp", "--stdio"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.ask("initialize", processId=None, rootUri=None, capabilities={})

    def send(self, method, id=None, **params):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params or None} | ({"id": id} if id else {}))
        self.process.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        self.process.stdin.flush()

    def receive(self, is_wanted):
        while True:
            headers = dict(line.split(b": ") for line in iter(lambda: self.process.stdout.readline().strip(), b""))
            if is_wanted(message := json.loads(self.process.stdout.read(int(headers[b"Content-Length"])))):
                return message

    def ask(self, method, **params):
        self.send(method, number := next(self.numbers), **params)
        answer = self.receive(lambda message: message.get("id") == number)
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, text, uri=None):
        self.version = self.version if uri else next(self.numbers)
        item = {"uri": uri or self.uri, "languageId": "rune", "version": 0 if uri else self.version, "text": text}
        self.send("textDocument/didOpen", textDocument=item)

    def change(self, **change):
        self.version = next(self.numbers)
        document = {"uri": self.uri, "version": self.version}
        self.send("textDocument/didChange", textDocument=document, contentChanges=[change])

    def at_cursor(self, method, text):
        self.change(text=text.replace("‸", ""))
        *above, line = text.partition("‸")[0].split("\n")
        position = {"line": len(above), "character": len(line.encode("utf-16-le")) // 2}
        return self.ask(f"textDocument/{method}", textDocument={"uri": self.uri}, position=position)

    def diagnostics(self, is_wanted=lambda found: True):
        def is_it(message):
            params = message.get("params", {})
            return params.get("version") == self.version and is_wanted(params["diagnostics"])

        return self.receive(is_it)["params"]["diagnostics"]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("größe")
    shutil.copy(HEADER, folder)
    (folder / "tools.rn").write_text("// Hits.\nfunc hammer(nail) { }\n")
    client = Client(folder)
    watchdog = threading.Timer(PATIENCE_SECONDS, client.process.kill)
    watchdog.start()
    yield client
    client.ask("shutdown")
    client.send("exit")
    status = client.process.wait()
    watchdog.cancel()
    assert status == 0


@pytest.fixture
def client(started):
    """Its last analysis is of START, whatever a test then types."""
    started.open(START)
    assert started.diagnostics() == []
    return started


def span(line, start, end):
    return {"start": {"line": line, "character": start}, "end": {"line": line, "character": end}}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("pos‸", "postage"),
        ('print("é😀\u2028", doub‸', "doubled"),
        ("swi‸", "switch"),
        ("sample.‸", "grams shelf zone"),
        ("b = parcel()\nif b.sh‸", "shelf"),
        ("orders() // the first\n    .first.g‸", "grams"),
        ('C.cast("parcel *", 8).shelf.‸', "x y"),
        ("last_order(&found); found.‸", "first next"),
        ("each_parcel(func (p, n) {\n    for i in 1 to n { p.z‸", "zone"),
        ('print($"{sample.g‸', "grams"),
        ("parcel(zone: 1, gra‸", "grams"),
        ("person.pet.‸", "kind"),
        ("person.name.up‸", "upper"),
        ("new Counter().‸", "total"),
        ("os.exi‸", "exit"),
        ('tools = import "tools.rn"\ntools.‸', "hammer"),
        ('use "tools.rn"\nham‸', "hammer"),
        ('h = include "math.h"\nh["hypotf‸', "hypotf"),
        ("resul‸", ""),
        ('"pos‸', ""),
    ],
)
def test_completion(client, typed, expected):
    assert " ".join(item["label"] for item in client.at_cursor("completion", START + typed)["items"]) == expected


def test_completion_in_the_middle_knows_the_function_s_variables(client):
    [item] = client.at_cursor("completion", START.replace("    result\n", "    print(result.gr‸\n"))["items"]
    assert (item["label"], item["detail"]) == ("grams", "int grams")
    assert client.ask("completionItem/resolve", **item)["documentation"] == "What it weighs."


def test_a_long_list_is_cut_and_described_on_request(client):
    names = ", ".join(f"n{number}" for number in range(1500))
    many = f'include(text: "enum {{ {names} }};")\n'
    assert client.at_cursor("completion", many + "n‸")["isIncomplete"]
    offer = client.at_cursor("completion", many + "n1‸")
    assert (offer["isIncomplete"], len(offer["items"]), offer["items"][1]) == (False, 611, {"label": "n10"})
    assert client.ask("completionItem/resolve", label="n10")["detail"] == "n10 = 10"


@pytest.mark.parametrize(
    ("typed", "shown", "file", "place"),
    [
        ('print("😀", pos‸tage(', "unsigned char days);\n```\n```text\nThe price in cents.", "shop.h", (13, 0, 7)),
        ("sample.gr‸ams", "int grams\n```\n```text\nWhat it weighs.", "shop.h", (4, 8, 13)),
        ("parcel(zo‸ne: 1)", "unsigned char zone", "shop.h", (5, 18, 22)),
        ("sample.shelf.y‸", "int y", "shop.h", (6, 20, 21)),
        ("‸parcel", "typedef struct {", "shop.h", (7, 2, 8)),
        ("LAR‸GE", "LARGE = 1000", "shop.h", (24, 8, 13)),
        ("doub‸led", "doubled(box, times)\n```\n```text\nTwice as heavy.", "main%20script.rn", (2, 5, 12)),
        ('"😀"; func f(person) { pers‸on }', "func f(person)", "main%20script.rn", (8, 13, 19)),
        ('use "tools.rn"\nham‸mer', "hammer(nail)\n```\n```text\nHits.", "tools.rn", (1, 5, 11)),
        ('include(text: """\nint own(void);\n""")\now‸n', "int own(void);", "main%20script.rn", (9, 4, 7)),
    ],
)
def test_hover_and_definition(client, typed, shown, file, place):
    assert shown in client.at_cursor("hover", START + typed)["contents"]["value"]
    assert client.at_cursor("definition", START + typed) == {
        "uri": f"{client.folder.as_uri()}/{file}",
        "range": span(*place),
    }


def test_nothing_is_said_of_what_is_no_name(client):
    for typed in ("// post‸age", '"post‸age"', "1 +‸ 2", "unkn‸own"):
        assert client.at_cursor("hover", START + typed) is client.at_cursor("definition", START + typed) is None


@pytest.mark.parametrize(
    ("typed", "active"),
    [
        ("postage(‸", "const parcel *p"),
        ('postage((grams: 1, zone: ","), [1, ‸', "unsigned char days"),
        ("postage(days: ‸", "unsigned char days"),
        ('label("é😀", 1, 2, ‸)', "..."),
        ("postage(doubled(1, ‸", "times"),
    ],
)
def test_signature_help(client, typed, active):
    help = client.at_cursor("signatureHelp", START + typed)
    assert help["signatures"][0]["parameters"][help["activeParameter"]]["label"] == active


def test_outline(client):
    client.change(text=START + "LIMIT := 1\nsyntax twice {b} => (b; b)\nprint(person.\nlast = x -> x")
    found = client.ask("textDocument/documentSymbol", textDocument={"uri": client.uri})
    assert [each["name"] for each in found] == ["doubled", "person", "Counter", "LIMIT", "syntax twice {b}", "last"]
    assert (found[0]["range"]["end"], found[0]["selectionRange"]) == ({"line": 5, "character": 1}, span(2, 5, 12))
    assert [each["name"] for each in found[2]["children"]] == ["$total"]


def test_diagnostics_follow_the_typing(client):
    client.change(text=START.replace("\n", "\r\n") + '"\f😀"; postag')
    [finding] = client.diagnostics(bool)
    assert (finding["range"], finding["severity"]) == (span(8, 7, 13), 1)
    client.change(range=span(8, 7, 13), text="old_postage")
    [finding] = client.diagnostics()
    assert (finding["range"], finding["severity"]) == (span(8, 7, 18), 2)


def test_it_follows_a_header_that_is_made_and_edited(client):
    header = client.folder / "new.h"
    client.open('include "new.h"\nfresh(1)')
    assert "new.h" in client.diagnostics(bool)[0]["message"]
    header.write_text("int fresh(void);")
    client.diagnostics(lambda found: found and "takes 0 arguments" in found[0]["message"])
    header.write_text("/* Renewed. */\nint fresh(int);")
    assert "Renewed." in client.at_cursor("hover", 'include "new.h"\nfre‸sh(1)')["contents"]["value"]
    client.diagnostics(lambda found: not found)


def test_a_used_file_counts_as_it_is_in_the_editor(client):
    client.open('\nuse "tools.rn"\nsaw()')
    assert "'saw'" in client.diagnostics(bool)[0]["message"]
    tools = (client.folder / "tools.rn").as_uri()
    client.open("func saw() { wood }", tools)
    [finding] = client.diagnostics(lambda found: "wood" in str(found))
    assert (finding["range"], finding["message"][:11]) == (span(1, 0, 3), "tools.rn:1:")
    client.send("textDocument/didClose", textDocument={"uri": tools})
    client.diagnostics(lambda found: "'saw'" in str(found))


def test_without_pygls_it_says_what_to_install():
    hidden = "import sys; sys.modules['pygls'] = None; from rune.cli import main; main()"
    done = subprocess.run([sys.executable, "-P", "-c", hidden, "--lsp"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "pip install 'rune-lang[lsp]'" in done.stderr
