"""How far a script's text may go. docs/language.md states each of these."""

# Brackets inside brackets. Python's own parser stops here too.
MOST_BRACKET_DEPTH = 200
# Forms inside forms, those that templates bring in included: a few for each level of brackets.
MOST_FORM_DEPTH = 1_000
# Operations that each work on the result of the last, as in a long sum. The compiler recurses once for each.
MOST_CHAIN_LENGTH = 10_000
# The words and brackets that one use of a form may grow into. Reaching this takes about half a second.
MOST_EXPANSION_ITEMS = 50_000
# Loops and `try` statements around one place in a function: CPython's own limit, before 3.13.
MOST_NESTED_LOOPS = 20
