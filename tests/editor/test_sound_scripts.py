"""The project's own scripts: as they are, they get no finding, and with a line half typed, they get answers."""

import random
import re
import textwrap
from pathlib import Path

import pytest
from support.c_libraries import LIBRARIES, require
from support.scripts import cases_in

from rune.base.source import Source, read_source
from rune.cli.arguments import Arguments
from rune.cli.checking import settings_for
from rune.editor.analysis import Analysis
from rune.editor.checker import findings_on
from rune.editor.completion import Caret, word_at
from rune.editor.outline import outline
from rune.editor.sights import ScriptSight
from rune.runtime.guard import guarded

ROOT = Path(__file__).parents[2]


def analysed(source):
    return guarded(Analysis, source, settings_for(Arguments([]), source))


def examples():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for found in re.finditer(r"^( *)```rune\n(.*?)^\1```", page.read_text(), re.MULTILINE | re.DOTALL):
            yield Source(page.name, textwrap.dedent(found[2]))


@pytest.mark.parametrize("folder", ["samples", "benchmarks", "tests", "docs"])
def test_no_false_alarm(folder):
    sources = examples() if folder == "docs" else [read_source(str(path)) for path in cases_in(ROOT / folder)]
    sound = [source for source in sources if not re.search("// (error|warning):", source.text)]
    assert sound
    for source in sound:
        require(*[header for header in LIBRARIES if f'"{header}"' in source.text])
    assert [finding.render(False) for source in sound for finding in guarded(findings_on, analysed(source))] == []


def test_half_typed_text_is_answered():
    whole, chance = (ROOT / "samples/csv_query.rn").read_text(), random.Random(3)
    start = whole.index("\n", whole.index("\nfunc ") + 1)
    for _ in range(25):
        index = chance.randrange(start, len(whole))
        typed = chance.choice(["", ".", "(", '"', "{", "}", "]", " = ", '$"{', "/*", '"""', "é😀"])
        before = whole[:index] + typed
        analysis = analysed(Source("typed.rn", before + whole[whole.rindex("\n", 0, index) :]))
        root = analysis.root
        assert len(guarded(findings_on, analysis)) <= 5, before[-80:]
        assert outline(root, analysis.likely.bindings)
        guarded(word_at, analysis.likely, root, index)
        caret = Caret(ScriptSight(analysis.likely, root, root.text.at(index)), before, root.text.line_start(index))
        length, found, _ = guarded(caret.candidates, 50)
        assert all(before.endswith(named.word[:length]) for named in found)
