"""The built-in forms. They sit in the same table as a user's, and can be extended, wrapped or rebound like those."""

from rune.syntax.builtin import control, declarations, giving_way, operators, user_forms
from rune.syntax.forms import Part, Table
from rune.syntax.items import Gap, Word


def _table() -> Table:
    table = Table()
    for form in (*operators.FORMS, *declarations.FORMS, *control.FORMS, *user_forms.FORMS):
        texts = [element.text for element in form.pattern if element.part is Part.WORD]
        table = table.with_form([Word((0, 0), Gap.SPACE, text, not text.isidentifier()) for text in texts], form)
    return table


BUILT_IN = _table()
DEFAULT_WORDS = giving_way.default_words(BUILT_IN)
