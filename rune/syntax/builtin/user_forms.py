"""`syntax`, which defines a form, and `use` and `import`, which reach other files."""

from __future__ import annotations

import os

from rune.errors import RuneError
from rune.syntax import forms, templates, tree
from rune.syntax.builtin.patterns import pattern
from rune.syntax.cursor import Cursor, Filled
from rune.syntax.expander import Expander
from rune.syntax.forms import Definition, Element, Form, Level, Part, Use
from rune.syntax.items import Constant, Gap, Group, Item, Word, group_of, is_separator, is_word, spelling, split_at
from rune.syntax.tree import Node

NATURAL = os.path.join(os.path.dirname(os.path.dirname(os.path.abspath(__file__))), "natural.rn")

_HOLES = {"(": Part.EXPRESSION, "{": Part.BLOCK, "[": Part.NAME}
_DIRECTIONS = {"like": 0, "above": 1, "below": -1}


def _options(expander: Expander, group: Group) -> tuple[Level | None, bool]:
    level, groups_right = None, False
    for option in split_at(group.items, ","):
        if len(option) == 1 and is_word(option[0], "right"):
            groups_right = True
            continue
        relation, operator = option if len(option) == 2 else (None, None)
        if type(relation) is not Word or relation.text not in _DIRECTIONS or type(operator) is not Word:
            message = "the options of 'syntax' are 'like', 'above' or 'below' an operator, and 'right'"
            raise expander.error(message, option[0].at if option else group.at)
        meaning = expander.table.meaning(operator)
        known = [form for form in meaning.continues + meaning.starts if form.level != forms.REST_OF_ITEM]
        if not known:
            raise expander.error(
                f"'{operator.text}' is no operator, so no form can bind {relation.text} it", operator.at
            )
        direction = _DIRECTIONS[relation.text]
        level = forms.next_to(known[0].level, direction) if direction else known[0].level
    return level, groups_right


def _pattern(expander: Expander, use: Use) -> tuple[list[Element], list[Word], list[Word]]:
    """Up to the `=>`: the elements, the words among them, and the names of the holes."""
    cursor: Cursor = use.cursor
    elements: list[Element] = []
    words: list[Word] = []
    holes: list[Word] = []
    while True:
        item = cursor.peek_whole()
        if item is None or is_separator(item, ";"):
            raise expander.incomplete("'syntax' needs a pattern, then '=>', then a template", use.head.at, cursor)
        if type(item) is Word and item.text.startswith("=>"):
            cursor.take(Word(item.at, item.gap, "=>", True))
            return elements, words, holes
        cursor.take(item)
        if type(item) is Word:
            elements.append(Element(Part.WORD, item.text))
            words.append(item)
            continue
        name = item.items[0] if type(item) is Group and len(item.items) == 1 else None
        if type(item) is not Group or type(name) is not Word or name.is_signs:
            what = "these brackets" if type(item) is Group else spelling(item)
            raise expander.error(f"a pattern has words and holes, (x), {{x}} or [x], but not {what}", item.at)
        if any(hole.key == name.key for hole in holes):
            raise expander.error(f"this pattern already has a hole named '{name.text}'", name.at)
        elements.append(Element(_HOLES[item.bracket], name.text))
        holes.append(name)


def _template(expander: Expander, use: Use, elements: list[Element], holes: list[Word]) -> list[Item]:
    """The rest of the item. Only reading it shows where that ends, so it is read once with its holes empty."""
    cursor: Cursor = use.cursor
    start, table, was_trial = cursor.position, expander.table, expander.is_trial
    parts = [element.part for element in elements if element.part is not Part.WORD]
    blocks = {hole.key for hole, part in zip(holes, parts, strict=True) if part is Part.BLOCK}
    end = cursor.index + 1
    while end < len(cursor.items) and not (is_word(item := cursor.items[end], "syntax") and cursor.starts_line(item)):
        end += 1
    items = templates.with_empty_blocks(cursor.items[cursor.index : end], blocks)
    is_last = cursor.is_whole_text and end >= len(cursor.items)
    trial = Cursor(items, use.head.at, cursor.lines_matter, is_last, offset=cursor.offset)
    expander.is_trial = True
    expander.declare(holes)
    expander.expression(trial, use.stops)
    expander.table, expander.is_trial = table, was_trial
    cursor.go_to((cursor.index + trial.index, trial.offset))
    return cursor.since(start)


def _syntax(expander: Expander, use: Use) -> Node:
    cursor: Cursor = use.cursor
    level, groups_right = None, False
    if (options := group_of(cursor.peek_whole(), "[")) and (options.gap is Gap.NONE or len(options.items) > 1):
        cursor.take(options)
        level, groups_right = _options(expander, options)
    elements, words, holes = _pattern(expander, use)
    shape = [element.part for element in elements[:2]]
    if shape[:1] != [Part.WORD] and shape != [Part.EXPRESSION, Part.WORD]:
        raise expander.error("a pattern starts with a word, or with a (hole) and then a word", use.head.at)
    template = _template(expander, use, elements, holes)
    definition = Definition(template, cursor.lines_matter, expander.table, expander.file)
    names = [hole.key for hole in holes]
    form = Form(
        tuple(elements),
        lambda reader, found: templates.expand(reader, definition, names, found),
        level or (forms.REST_OF_ITEM if shape[0] is Part.WORD else forms.COMPARISON),
        groups_right,
        ends_statement=elements[-1].part is Part.BLOCK,
    )
    expander.table = expander.table.with_form(words, form)
    if not expander.block_depth and not expander.is_trial:
        expander.file.forms.append((words, form))
    return tree.FormSite(use.head.at, definition)


def _use(expander: Expander, use: Use) -> Node:
    cursor: Cursor = use.cursor
    item = cursor.peek_whole()
    named = tree.unwrapped(item.node) if type(item) is Filled else item
    path = named.value if isinstance(named, Constant | tree.Literal) else NATURAL if is_word(item, "natural") else None
    if item is not None:
        cursor.take(item)
    if expander.is_trial and path is None:
        return tree.Literal(use.head.at, None)
    if is_word(item, "lazy"):
        raise expander.error("'use lazy' must be the first statement of its file", use.head.at)
    if not isinstance(path, str):
        raise expander.incomplete("'use' needs a file's name in quotes, or 'natural'", use.head.at, cursor)
    try:
        file = expander.find_file(expander.source, path)
    except RuneError as error:
        if error.file is not None:
            raise
        raise expander.error(error.message, use.head.at) from None
    expander.declare(
        [Word(use.head.at, Gap.SPACE, name, not name.isidentifier()) for name in file.names if type(name) is str]
    )
    for words, form in file.forms:
        expander.table = expander.table.with_form(words, form)
    if path is NATURAL:  # It has only forms, so there is nothing to run.
        return tree.Literal(use.head.at, None)
    return tree.Operation(use.head.at, "use", tree.Literal(use.head.at, path), file)


def _import(expander: Expander, use: Use) -> Node:
    if not expander.has_operand(use.cursor):
        raise expander.incomplete("'import' needs a file's name, as in import \"tools.rn\"", use.head.at, use.cursor)
    is_literal = type(use.cursor.peek_whole()) in (Constant, Group)
    read = expander.primary if is_literal else expander.operand
    return tree.Operation(use.head.at, "import", read(use.cursor, use.stops))


FORMS = [
    Form(pattern("syntax ⟦pattern_=>_template⟧"), _syntax),
    Form(pattern('use ⟦"file"⟧'), _use),
    Form(pattern('import ⟦"file"⟧'), _import),
]
