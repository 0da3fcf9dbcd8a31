"""Lazy files: as scripts, imported by core Rune, and calling C."""

import math
from pathlib import Path

import pytest
from support.scripts import check_expectations, command, output_of, run

from rune.errors.report import render

ROOT = Path(__file__).parents[2]
SHEET = """use lazy
size = 2
area = [size * size]
ratio = [10 / size]
later = {size + 1}
times = a -> b -> a * b
first = xs -> xs.0
call = f -> f 1
limit := 9
@#guarded = 1
@-secret = 2
knot = n -> (me = {me}, again = x -> again n, tie => me, me.back = me, me)
hold = x -> {x}
"""


@pytest.fixture
def with_sheet(tmp_path):
    """Runs a core script in which `sheet` is the import of SHEET."""

    def run_core(text):
        (tmp_path / "sheet.rn").write_text(SHEET)
        (tmp_path / "main.rn").write_text(f'sheet = import "sheet.rn"\n{text}')
        return run(tmp_path / "main.rn")

    return run_core


@pytest.mark.parametrize("start", ["use lazy\n", "use lazy; ", "#!/usr/bin/env rune\n// A note.\nuse  lazy // More.\n"])
def test_use_lazy_picks_the_dialect(start):
    assert output_of(start + 'print {1}\nprint "text"\nprint `("text", _)') == '{1}\ntext\n`("text", _)'


def test_the_command_takes_code_a_file_and_a_pipe(tmp_path):
    (tmp_path / "bare.rn").write_bytes("print ${\r\n6 * 7\r\n}\r\n".encode("utf-16"))
    assert command("--syntax", "lazy", tmp_path / "bare.rn").stdout == "42\n"
    assert command("--syntax", "lazy", "-e", "print [1]").stdout == "[1]\n"
    piped = command("--syntax", "lazy", stdin="o = {\n1 / 0\n}\n$o\no\n")
    assert piped.stdout == "_\nerror: division by zero\n{1 / 0}\n"


def test_a_cached_file_needs_no_parser_and_an_edit_is_noticed(tmp_path):
    script = tmp_path / "script.rn"

    def output_and_whether_parsed():
        done = command(script, env={"PYTHONPROFILEIMPORTTIME": "1"})
        return done.stdout, " sly\n" in done.stderr

    script.write_text("use lazy\nprint 1")
    assert [output_and_whether_parsed() for _ in range(2)] == [("1\n", True), ("1\n", False)]
    script.write_text("use lazy\nprint 2")
    assert output_and_whether_parsed() == ("2\n", True)


def test_the_right_side_of_an_open_substitution_runs_once():
    assert output_of('use lazy\nx = (print "ran", later)') == "ran"


def test_an_error_of_form_comes_before_anything_runs():
    outcome = run("use lazy\nprint 1\né = 2 + * 3")
    assert outcome.output == ""
    assert render(outcome.error).splitlines() == [
        "test.rn:3:9: error: '+' needs a value after it, not '*'",
        "é = 2 + * 3",
        "        ^",
    ]


def test_an_error_shows_the_calls_that_led_to_it():
    error = run("use lazy\nhalve = n -> n / 0\nsum = [1 + halve 4]\nsum").error
    assert render(error).splitlines() == [
        "test.rn:2:16: error: division by zero",
        "halve = n -> n / 0",
        "               ^",
        "  in 'halve', called from test.rn:3:12",
        "  in 'sum', called from test.rn:4:1",
    ]


def test_core_rune_reads_sets_and_calls(with_sheet):
    script = """
        print(sheet.area, sheet.later, sheet.later(), sheet.missing)    // expect: 4 {size + 1} 3 null
        sheet.size = 5
        print(sheet.area, sheet.later())                                // expect: 25 6
        print(sheet.times 3 4, sheet.times(3, 4), sheet.times(3))       // expect: 12 12 b -> 3 * b
        print(sheet.first(7, 8), sheet.call { it + 1 })                 // expect: 7 2
        print([1, 2].map(sheet.times 10), sheet.hold(1)())              // expect: [10, 20] 1
        print(type(sheet), type(sheet.times), type(sheet.later))        // expect: object function lazy object
        print(has(sheet, "size"), has(sheet, "secret"), keys(sheet).count)  // expect: true false 10
    """
    check_expectations(script, with_sheet(script))


@pytest.mark.parametrize("line", ["sheet.guarded", "sheet.secret", "sheet.secret = 1", "sheet.limit = 1"])
def test_core_rune_is_denied_what_is_not_public(with_sheet, line):
    error = with_sheet(line).error
    assert "access denied" in error.message
    assert (Path(error.file).name, error.line) == ("main.rn", 2)


def test_an_error_keeps_its_place_in_the_lazy_file(with_sheet):
    error = with_sheet("sheet.size = 0\ntry { sheet.ratio } finally { 0 }").error
    assert (Path(error.file).name, error.line, error.column) == ("sheet.rn", 4, 13)
    assert error.source_line == "ratio = [10 / size]"
    assert [(name, Path(file).name, line) for name, (file, line, _) in error.calls] == [("'ratio'", "main.rn", 3)]


def test_what_core_rune_throws_passes_through(with_sheet):
    assert with_sheet("try { sheet.call { throw [it] } } catch e { print(e.value) }").lines == ["[1]"]


def test_cycles_of_contexts_are_freed_at_once(with_sheet):
    script = """
        before = gc.live()
        knot = sheet.knot([1, 2])
        print(gc.live() > before, gc.check())   // expect: true true
        knot = null
        print(gc.live() - before)               // expect: 0

        owner = (:)
        owner.kept = sheet.hold(owner)
        gc.on_destroy(owner, { print("gone") })
        owner = null                            // expect: gone
        try { sheet.times([], 2) } catch e { 0 }
        print(gc.live() - before)               // expect: 0
    """
    check_expectations(script, with_sheet(script))


def test_c_from_a_header_beside_the_lazy_file(tmp_path):
    folder = tmp_path / "café sheets"
    folder.mkdir()
    (folder / "small.h").write_text(
        "static inline int seven(void) { return 7; }\n"
        "static inline int gap(char a, char b) { return b - a; }\n"
        "static inline int twice(int (*f)(int, int)) { return f(f(1, 2), 3); }\n"
    )
    (folder / "calls.rn").write_text(
        'use lazy\ninclude "small.h"\nprint `(seven (), gap `("a", "d"), twice (a -> b -> a * 10 + b))'
    )
    (tmp_path / "main.rn").write_text('import "café sheets/calls.rn"')
    assert output_of(tmp_path / "main.rn") == "`(7, 3, 123)"


def test_the_sample_follows_its_inputs(tmp_path):
    done = command(ROOT / "samples/formulas/main.rn", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    for line, degrees in zip(lines[1:6], range(15, 90, 15), strict=True):
        angle = math.radians(degrees)
        expected = [degrees, 400 * math.sin(2 * angle) / 9.81, 200 * math.sin(angle) ** 2 / 9.81]
        assert [float(cell) for cell in line.split()] == pytest.approx(expected, abs=0.005)
    assert lines[6] == "After one second it is 9.24 m up."
    assert lines[-1] == "Moon: 246.9 m far and 61.7 m high, in 17.46 s"
