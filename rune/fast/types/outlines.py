"""A Rune function as rune.compiler.outline describes it.

A node is a tuple of its sort, its line and column, and its parts:

    literal value          own index                outer index           select holder key subject
    unary sign operand     binary sign left right   out target            call callee arguments subject is_named
    list items             object keys values       sequence statements   block statements
    assign target value    update sign target value gives_value           declare names unpacks value is_constant
    if conditions blocks   while start condition step body                for name items body subject
    break    continue      return value             throw value           refused what
    in item holder         default assignment
"""

from __future__ import annotations

import marshal

from rune.errors import RuneError
from rune.program.names import SCOPE_MARK
from rune.runtime.frames import CodeNotes, notes_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, NoReturn

    from rune._native import Routine
    from rune.runtime.scopes import Scope

    Node = tuple[Any, ...]
    At = tuple[int, int]

_python_function: Callable[..., Callable[[], object]] = type(lambda: None)


class Own:
    """A parameter or a local variable, with how often the text assigns it and how often it follows `&`."""

    def __init__(self, name: str, may_be_unset: bool, assignments: int, passed: int) -> None:
        self.name, self.may_be_unset, self.assignments, self.passed = name, may_be_unset, assignments, passed


class Outer:
    """A variable of a function around it, by its slot; or of a file, by its key, with that file's path if another."""

    def __init__(
        self, name: str, where: int | str, path: str | None, assignments: int, passed: int, is_fixed: bool
    ) -> None:
        self.name, self.where, self.path = name, where, path
        self.assignments, self.passed = assignments, passed
        #: Whether every run gives it the same value, which can then be compiled in.
        self.is_fixed = is_fixed


class Outline:
    def __init__(self, routine: Routine, notes: CodeNotes) -> None:
        self.routine, self.notes = routine, notes
        self.scope: Scope = routine.body.__globals__[SCOPE_MARK]
        self.at: At
        self.body: Node
        self.at, self.body, own, outer = marshal.loads(notes.outline)
        self.own = [Own(*each) for each in own]  # The parameters come first.
        #: Where its last statement is.
        self.last_at: At = self.body[2][-1][1] if self.body[0] == "block" and self.body[2] else self.at
        self.outer = [Outer(*each) for each in outer]


def uses_in(scope: Scope, key: str) -> tuple[int, int]:
    """How often a file assigns one of its variables, and how often that follows `&`."""
    uses: tuple[int, int] = marshal.loads(scope.outline).get(key, (0, 0)) if scope.outline else (0, 0)
    return uses


def notes_for(routine: Routine) -> CodeNotes | None:
    """None unless it was written in Rune."""
    code = getattr(routine.body, "__code__", None)
    return notes_of(code) if code else None


def may_assign(part: object) -> bool:
    """Whether a node, or a list of them, can change a variable."""
    if type(part) is tuple and part and part[0] in ("assign", "update", "declare", "out"):
        return True
    return isinstance(part, tuple | list) and any(may_assign(inner) for inner in part)


class Spot:
    """A place in a function. `subject` is the variable or the operator that an error there should name."""

    def __init__(self, notes: CodeNotes, at: At, subject: str = "") -> None:
        self.notes, self.at, self.subject = notes, at, subject

    def around(self, action: Callable[[], object]) -> Callable[[], object]:
        """The action, called from a frame like the script's own at this place. So its errors are placed as usual."""
        line, column = self.at
        source = self.notes.source
        module = compile(f"lambda: (\n{' ' * (column - 1)}_())", source.name, "eval")
        code = next(constant for constant in module.co_consts if hasattr(constant, "co_code"))
        notes = CodeNotes(source, self.notes.function_name, [self.subject] * len("_() "), [])
        code = code.replace(co_consts=(*code.co_consts, notes), co_firstlineno=line - 1)
        return _python_function(code, {"_": action})


def run_at(spots: Sequence[Spot], action: Callable[[], object]) -> None:
    """Run it as if through calls at these places, the outermost first."""
    for spot in reversed(spots):
        action = spot.around(action)
    action()


def raising(message: str) -> Callable[..., NoReturn]:
    def fail(*_: object) -> NoReturn:
        raise RuneError(message)

    return fail
