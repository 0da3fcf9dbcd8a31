"""The REPL through a real terminal. Each step waits for output, never for time to pass."""

import os
import re
import stat

import pytest
from support.scripts import COMMAND

pexpect = pytest.importorskip("pexpect")

# The editor switches bracketed paste on when it starts to read keys, and off when it has an entry.
EDITING, RUNNING = "\x1b[?2004h", "\x1b[?2004l"
UP, ALT_ENTER, CTRL_C, CTRL_D, CTRL_O = "\x1b[A", "\x1b\r", "\x03", "\x04", "\x0f"
ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
COLOUR = re.compile(r"\x1b\[(?:[0-9]+;)*(?:3|4|9|10)[0-8](?:;[0-9]+)*m")


class Terminal:
    def __init__(self, home, *options, **environment):
        inherited = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "XDG_STATE_HOME")}
        environment = inherited | {"HOME": str(home), "TERM": "xterm"} | environment
        self.child = pexpect.spawn(COMMAND[0], [*COMMAND[1:], *options], env=environment, encoding="utf-8", timeout=60)
        self.child.delaybeforesend = None
        self.ready = "rune> " if environment["TERM"] == "dumb" else EDITING
        self.written = ""
        self.until(self.ready)

    def until(self, text):
        self.child.expect_exact(text)
        self.written += self.child.before
        return ESCAPE_SEQUENCE.sub("", self.child.before).replace("\r", "").strip()

    def enter(self, keys):
        """Type one entry with the key that runs it. Gives what it wrote."""
        self.child.send(keys)
        if self.ready == EDITING:
            self.until(RUNNING)
        return self.until(self.ready)

    def end(self, keys):
        self.child.send(keys)
        text = self.until(pexpect.EOF)
        self.child.wait()
        return text, self.child.exitstatus


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*options, home=tmp_path, **environment):
        started.append(Terminal(home, *options, **environment))
        return started[-1]

    yield start
    for terminal in started:
        terminal.child.close(force=True)


def history_in(home):
    return home / ".local/state/rune/history"


def test_entries_of_several_lines(start, tmp_path):
    rune = start()
    assert rune.enter("func f(x) {\rif x {\r[1,\r2]\r}\r}\r") == ""
    assert "+func f(x) {\n+    if x {\n+        [1,\n+            2]\n+    }\n+}\n" in history_in(tmp_path).read_text()
    assert rune.enter("f(true)\r") == "[1, 2]"
    assert rune.enter("if false { 1 }\relse { 2 }\r") == "2"
    assert rune.enter("if true { 3 }\r\r") == "3"
    assert rune.enter("try { 4 }\rcatch { }\rfinally { print(5) }\r") == "5\n4"
    assert rune.enter("1 +\r2\r") == "3"
    assert rune.enter('["a\rb"]\r') == '["a\\nb"]'
    assert rune.enter(f"[1, 2]{CTRL_O}.count\r") == "2"
    assert "is never closed" in rune.enter(f"(1{ALT_ENTER}")
    assert rune.enter('\x1b[200~print(g())\r\nfunc g() {\r\n\t"a\tb"\r\n}\r\n\x1b[201~\r') == "a\tb"
    assert COLOUR.search(rune.written)


def test_errors_and_interruptions_leave_it_running(start):
    rune = start()
    rune.enter("x = [1,\r2]\r")
    assert rune.enter("x.size\r").startswith("<repl>:3:3: error: a list has no member 'size'")
    assert rune.enter(f"print(1{CTRL_C}") == ""
    rune.child.send('func spin(o) { print("spin" + "ning"); while true { } }\r')
    rune.until(rune.ready)
    rune.child.send('spin((func () { var o = (:); gc.on_destroy(o, { print("gone") }); o })())\r')
    rune.until("spinning")
    rune.child.sendintr()
    assert re.search(r"gone\s+interrupted", rune.until(rune.ready))
    assert rune.enter('gc.on_destroy(x, { print("last of", it) }); x\r') == "[1, 2]"
    assert rune.enter('(func () { gc.on_destroy([], { throw "bad" }) })()\r').count("error: bad") == 1
    assert rune.end(CTRL_D)[0].endswith("last of [1, 2]")
    assert rune.child.exitstatus == 0


def test_nothing_keeps_a_value_alive(start):
    rune = start()
    rune.enter('o = (first: 1, fish: 2); gc.on_destroy(o, { print("gone") })\r')
    assert rune.enter("o.fir\t\r") == "1"
    assert rune.enter("o\r") == "(first: 1, fish: 2)"
    assert "error" in rune.enter("throw o\r")
    assert rune.enter("o = null\r") == "gone"
    text, status = rune.end('p = []; gc.on_destroy(p, { print("at", "exit") }); os.exit(4)\r')
    assert (text.endswith("at exit"), status) == (True, 4)


def test_huge_values_are_cut_short(start):
    rune = start()
    rune.enter("xs = []; for i in 0 until 100_000 { xs.push(i) }\r")
    shown = rune.enter("xs\r")
    assert (shown[:9], shown[-1], len(shown)) == ("[0, 1, 2,", "…", 1_601)
    assert rune.enter("C.buffer(500_000_000)\r") == ("[" + "0, " * 533) + "…"


def test_history_outlasts_the_run(start, tmp_path):
    first = start()
    first.enter('"é" +\r"one"\r')
    first.enter("2 + 2\r")
    first.end(CTRL_D)
    assert stat.S_IMODE(history_in(tmp_path).stat().st_mode) == 0o600
    second = start()
    second.child.send("0")
    second.until("0")  # The editor loads the history as it first draws.
    second.child.send(f"\x7f{UP}")
    second.until("+")
    assert second.enter(f"{UP}\r") == '"éone"'


def test_without_colour_or_a_home(start, tmp_path):
    (tmp_path / "file").write_text("")
    rune = start(home=tmp_path / "file", NO_COLOR="1")
    assert rune.enter('if true { "text" } else { 1 }\r') == '"text"'
    rune.child.send("math.\t")
    rune.until("ceil")
    assert rune.enter("\t\r(-2)\r") == "2"
    assert "error" in rune.enter("nothing\r")
    assert not COLOUR.search(rune.written)


def test_c_signatures_comments_and_output(start, tmp_path):
    (tmp_path / "twice.h").write_text(
        "/* Doubles-the-value. */\nstatic inline int twice_of(int value) { return 2 * value; }\n"
    )
    rune = start("--include", "stdio.h", "--include", str(tmp_path / "twice.h"))
    rune.child.send("twice_\t(")
    assert "int twice_of(int value);" in rune.until("Doubles-the-value.")
    assert rune.enter("21)\r") == "42"
    assert rune.enter('printf("no line end");\r') == "no line end"


def test_the_lazy_dialect(start):
    rune = start("--syntax", "lazy")
    assert rune.enter("total = {1 +\r1}\r") == "_"
    assert rune.enter("$tot\t\r") == "2"
    assert "invalid operand" in rune.enter("total * 2\r")


def test_a_dumb_terminal(start):
    rune = start(TERM="dumb")
    assert rune.enter("if false { 1 }\relse {\r6 * 7 }\r").endswith("42")
    assert "<repl>:4:1: error" in rune.enter("nothing\r")
    rune.child.send('print("spin" + "ning"); while true { }\r')
    rune.until("spinning")
    assert "interrupted" in rune.enter(CTRL_C)
    assert rune.end(CTRL_D) == ("", 0)
    assert "\x1b" not in rune.written
