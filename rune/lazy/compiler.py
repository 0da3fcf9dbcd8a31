"""Tree to Python functions of a context.

Each has its file, lines and columns, and the notes that core Rune's code has. So errors, the calls that led to them,
crashes in C and `include` find their place in a lazy file as they do in any other.
"""

from __future__ import annotations

import _ast as ast  # `ast` itself is too slow to import for a cached file.

from rune.errors import RuneError
from rune.lazy import contexts, objects, operators, statements, substitutions, symbols
from rune.lazy.showing import excerpt
from rune.lazy.tree import MARKS, Code, is_empty
from rune.program.names import SCOPE_MARK
from rune.runtime.frames import CodeNotes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

    from rune._native import Box
    from rune.base.source import Source
    from rune.lazy.tree import Node, Runner
    from rune.runtime.values import Value

# Python's compiler recurses in C, so what lies deeper than this becomes a function of its own.
_MOST_INLINE_DEPTH = 60
# What an error may need to name: see CodeNotes.
_SUBJECTS = ["", *operators.BINARY, "~"]


def code_of(node: Node, source: Source, title: str = "", may_stay_open: bool = False) -> Code:
    """`title` names it in a list of calls. It `may_stay_open` if it is part of the right side of an `=`."""
    return Code(node, lambda part: _Compiler(source, part, may_stay_open).function(title))


def _run(context: Box, code: Code) -> Value:
    return code.run(context)


def _drop(value: Value) -> None:
    """Lets go of an item's value before the next item runs."""


def _first(value: Value, ignored: None) -> Value:
    return value


def _fail(message: str) -> NoReturn:
    raise RuneError(message)


def _as_application(section: Node) -> Node:
    """`(1 +)` is `(x -> y -> x + y) 1`, and `(* 2)` is `(y -> x -> x * y) 2`."""
    _, at, sign, left, right = section
    x, y = ("name", at, "x"), ("name", at, "y")
    first, second = (x, y) if is_empty(right) else (y, x)
    function = ("bind", at, "->", first, ("bind", at, "->", second, ("binary", at, sign, x, y)))
    return ("apply", at, None, function, *[side for side in (left, right) if not is_empty(side)])


class _Compiler:
    def __init__(self, source: Source, root: Node, may_stay_open: bool) -> None:
        self.source = source
        self.root = self.node = root  # `node` is the one being compiled, whose place all that is built gets.
        self.may_stay_open = may_stay_open
        self.depth = 0
        self.variables: dict[str, object] = {SCOPE_MARK: None}
        self.titles: dict[int, str] = {}  # By the id of a substitution's right side.

    def function(self, title: str) -> Runner:
        parameters = ast.arguments([], [self.build(ast.arg, "context")], None, [], [], None, [])
        tree = ast.Expression(self.build(ast.Lambda, parameters, self.value(self.root)))
        function = eval(compile(tree, self.source.name, "eval"), self.variables)
        notes = CodeNotes(self.source, title, _SUBJECTS, [])
        function.__code__ = function.__code__.replace(co_consts=(*function.__code__.co_consts, notes))
        runner: Runner = function
        return runner

    # Python's tree

    def build(self, kind: Callable[..., Any], *fields: object) -> Any:
        node_kind, (line, column), detail = self.node[:3]
        width = _SUBJECTS.index(detail) if node_kind in ("binary", "prefix") and detail in _SUBJECTS else 0
        return kind(*fields, lineno=line, end_lineno=line, col_offset=column - 1, end_col_offset=column - 1 + width)

    def expression(self, part: object) -> Any:
        """What is not an expression already stands for itself."""
        if isinstance(part, ast.expr):
            return part
        if part is None or isinstance(part, str | int | float):
            return self.build(ast.Constant, part)
        name = f"part{len(self.variables)}"
        self.variables[name] = part
        return self.build(ast.Name, name, ast.Load())

    def call(self, operation: Callable[..., Value], *arguments: object) -> Any:
        return self.build(ast.Call, self.expression(operation), [self.expression(part) for part in arguments], [])

    def in_context(self, operation: Callable[..., Value], *arguments: object) -> Any:
        return self.call(operation, self.context(), *arguments)

    def context(self) -> Any:
        return self.build(ast.Name, "context", ast.Load())

    def in_turn(self, *steps: object) -> Any:
        """All but the last must give None."""
        return self.build(ast.BoolOp, ast.Or(), list(steps)) if len(steps) > 1 else steps[0]

    # The kinds of node

    def value(self, node: Node) -> Any:
        if self.depth == _MOST_INLINE_DEPTH:
            return self.in_context(_run, self.part(node))
        around, self.node = self.node, node
        self.depth += 1
        built = _RULES[node[0]](self, *node[2:])
        self.depth -= 1
        self.node = around
        return built

    def part(self, node: Node) -> Code:
        return code_of(node, self.source, "", self.may_stay_open)

    def body(self, node: Node, title: str) -> Code:
        return code_of(node, self.source, self.titles.get(id(self.node), title))

    def group(self, bracket: str, body: Node) -> Any:
        if bracket == "(":
            return self.value(body)
        return self.in_context(objects.keep, self.body(body, "a kept object"), bracket)

    def list(self, _: None, *items: Node) -> Any:
        return self.call(operators.list_of, self.build(ast.List, [self.value(item) for item in items], ast.Load()))

    def sequence(self, separator: str, *items: Node) -> Any:
        if not items:
            return self.expression(None)
        values = [self.value(item) for item in items]
        if separator == ",":
            return self.in_turn(*[self.call(_drop, value) for value in values[:-1]], values[-1])
        return self.call(_first, values[0], self.in_turn(*[self.call(_drop, value) for value in values[1:]]))

    def holder(self, node: Node) -> Any:
        """The left side of a dot, where a name does not run its transient."""
        keys = []
        while node[0] == "select":
            keys.append(node[2])
            node = node[3]
        built = self.in_context(contexts.held, node[2]) if node[0] == "name" else self.value(node)
        return self.call(objects.select_path, built, tuple(keys[::-1])) if keys else built

    def prefix(self, sign: str, operand: Node) -> Any:
        if sign in MARKS:
            return self.in_context(contexts.mark, self.bare_name(operand), sign)
        if sign == "$":
            return self.in_context(objects.force, self.value(operand))
        if sign == "&":  # Reading a name goes to the end of its chain anyway.
            return self.in_context(contexts.read, self.name(operand))
        return self.call(operators.UNARY[sign], self.value(operand))

    def binary(self, sign: str, left: Node, right: Node) -> Any:
        operands = [self.value(left), self.value(right)]
        if sign in operators.BINARY:
            return self.call(operators.BINARY[sign], *operands)
        return self.build(ast.BoolOp, ast.And() if sign == "&&" else ast.Or(), operands)

    def apply(self, _: None, callee: Node, *arguments: Node) -> Any:
        codes = tuple([self.part(argument) for argument in arguments])
        return self.in_context(objects.apply, self.value(callee), codes, self.may_stay_open)

    def bind(self, _: str, parameter: Node, body: Node) -> Any:
        names = [self.parameter(parameter)]
        while body[0] == "bind":
            names.append(self.parameter(body[3]))
            body = body[4]
        parameters = self.build(ast.Tuple, [self.expression(name) for name in names], ast.Load())
        if body[0] == "name":
            return self.in_context(objects.bind_name, self.body(body, "a function"), parameters)
        bracket, body = body[2:] if body[0] == "group" and body[2] != "(" else (contexts.PLAIN, body)
        return self.in_context(objects.keep, self.body(body, "a function"), bracket, parameters)

    # Where a name is wanted, and not its value

    def bare_name(self, node: Node) -> object:
        return node[2] if node[0] == "name" else self.call(_fail, f"{excerpt(node)} is not a symbol")

    def name(self, node: Node) -> object:
        """`:x` may stand for `x`."""
        return self.symbol_name(node[3]) if node[0] == "symbol" else self.bare_name(node)

    def symbol_name(self, node: Node) -> object:
        return node[2] if node[0] == "name" else self.call(symbols.valid_name, self.value(node))

    def parameter(self, node: Node) -> object:
        return "_" if node[0] == "constant" and node[2][0] is None else self.name(node)

    # Substitutions

    def substitute(self, sign: str, target: Node, value: Node) -> Any:
        match target:
            case ("prefix", _, access, marked) if access in MARKS:
                if marked[0] != "name":
                    return self.bare_name(marked)
                return self.in_turn(self.substitute(sign, marked, value), self.prefix(access, marked))
            case ("constant", _, (None, _)):
                return self.call(_drop, None if sign == "=>" else self.value(value))
            case ("select", _, _, ("constant" | "list", _, *_) as literal) if excerpt(literal) != "_":
                return self.call(_fail, f"{excerpt(literal)} is a literal value, which holds no names")
            case ("select", _, key, holder) if sign != "=>":
                substitution, right_side = self.right_side(key, value)
                return self.in_context(substitution.to_member, self.holder(holder), key, *right_side)
        if sign == "=>":
            return self.call(substitutions.follow, self.place(target), self.name(value))
        substitution, right_side = self.right_side(excerpt(target), value)
        return self.in_context(substitution.to_name, self.place(target), *right_side)

    def right_side(self, name: str, node: Node) -> tuple[substitutions.Substitution, tuple[object, object]]:
        """With the arguments that both of its methods end in."""
        title = self.titles[id(node)] = f"'{name}'"
        around, self.may_stay_open = self.may_stay_open, self.node[2] == "="
        arguments = self.in_context(contexts.misses_so_far), self.value(node)
        self.may_stay_open = around
        return substitutions.Substitution(self.node, code_of(node, self.source, title, True)), arguments

    def place(self, target: Node) -> Any:
        match target:
            case ("name", _, name):
                pass
            case ("prefix", _, "$", symbol):
                name = self.call(substitutions.named_by, self.value(symbol))
            case ("prefix", _, "&", follower):
                return self.in_context(substitutions.end_of_chain, self.name(follower))
            case _:
                advice = f"; write $({excerpt(target)}) for the name that it stands for" * (target[0] == "symbol")
                return self.call(_fail, f"invalid substitution: {excerpt(target)} is not a name{advice}")
        return self.build(ast.Tuple, [self.context(), self.expression(name)], ast.Load())


# Each takes the compiler, then the node's detail and children.
_RULES: dict[str, Callable[..., Any]] = {
    "constant": lambda c, constant: c.expression(constant[0]),
    "name": lambda c, name: c.in_context(contexts.read, name),
    "check": lambda c, name: c.in_context(statements.check_known, name),
    "symbol": lambda c, _, name: c.call(symbols.make_symbol, c.symbol_name(name)),
    "group": _Compiler.group,
    "list": _Compiler.list,
    "sequence": _Compiler.sequence,
    "select": lambda c, key, holder: c.call(objects.read_member, c.holder(holder), key),
    "prefix": _Compiler.prefix,
    "binary": _Compiler.binary,
    "section": lambda c, *_: c.value(_as_application(c.node)),
    "apply": _Compiler.apply,
    "if": lambda c, _, *parts: c.build(ast.IfExp, *[c.value(part) for part in parts]),
    "bind": _Compiler.bind,
    "free": lambda c, _, parameter, function: c.call(objects.free, c.name(parameter), c.value(function)),
    "substitute": _Compiler.substitute,
}
