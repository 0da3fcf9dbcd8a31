"""Constant expressions, with C's types and conversions. Whatever is in doubt raises `Unsure`."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from rune.ffi.header import literals
from rune.ffi.header.literals import NotUnderstood, Unsure, integer_type, rounded, wrapped
from rune.ffi.header.model import BUILTINS, Array, CType, Enum, Float, Integer, Pointer, Record, Signature, Void
from rune.ffi.header.parse import Node, c_ast
from rune.ffi.header.table import Table

INT, SIZE_T = integer_type("int"), integer_type("unsigned long")
RANKS = ["int", "long", "long long", "__int128"]

ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE: dict[str, Callable[[Any, Any], Any]] = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
FLOAT_BUILTINS = {
    f"__builtin_{name}{suffix}": (type, value)
    for name, value in (("inf", math.inf), ("huge_val", math.inf), ("nan", math.nan))
    for suffix, type in (("", "double"), ("f", "float"), ("l", "long double"))
}


class Undeclared(NotUnderstood):
    def __init__(self, name: str) -> None:
        super().__init__(f"'{name}' is not declared")
        self.name = name


class Value(NamedTuple):
    """`value` is None where only the type is known. An object at a constant place, as in `offsetof`, has `address`."""

    type: CType
    value: Any = None
    address: int | None = None


class Names(Protocol):
    table: Table

    def value_of(self, name: str) -> Value: ...

    def type_of(self, node: Node) -> CType: ...


def _promoted(type: CType) -> Integer:
    if not isinstance(type, Integer):
        raise Unsure(f"it computes with '{type}'")
    base = type.base if isinstance(type, Enum) else type
    return INT if base.size < INT.size else integer_type(base.name)


def _common_type(left: CType, right: CType) -> Integer | Float:
    floats = [type for type in (left, right) if isinstance(type, Float)]
    if floats and all(isinstance(type, (Integer, Float)) for type in (left, right)):
        widest = max(floats, key=lambda type: type.size)
        if widest.format not in ("float", "double"):
            raise Unsure(f"it computes with '{widest}'")
        return widest
    low, high = sorted(map(_promoted, (left, right)), key=lambda type: RANKS.index(type.name.removeprefix("unsigned ")))
    return integer_type(f"unsigned {high.name}") if high.signed and high.highest < low.highest else high


def converted(source: Value, type: CType) -> Value:
    value = source.value
    if value is None or isinstance(type, Void):
        return Value(type)
    if isinstance(value, str):
        is_text = isinstance(type, Pointer) and isinstance(type.target, Integer) and type.target.is_char
        return Value(type, value if is_text and _is_narrow(source.type) else None)
    if isinstance(source.type, Float) and source.type.format == "long double" and type.size != 8:
        raise Unsure("it converts a long double")
    if isinstance(type, Float):
        if type.format == "long double" and rounded(value, type) != value:
            raise Unsure("it makes a long double")
        return Value(type, rounded(value, type))
    if isinstance(value, float):
        is_exact = isinstance(source.type, Float) and source.type.format != "long double"
        if not (is_exact and isinstance(type, Integer) and type.lowest - 1 < value < type.highest + 1):
            raise Unsure(f"{value} may not fit '{type}'")
        return Value(type, int(value != 0 if type.is_bool else value))
    if isinstance(type, Pointer) or (isinstance(type, Integer) and (type.size <= 8 or not _is_pointer(source))):
        return Value(type, wrapped(value, type if isinstance(type, Integer) else SIZE_T))
    raise Unsure(f"it converts to '{type}'")


def _is_narrow(type: CType) -> bool:
    return not isinstance(type, Array) or type.item.size == 1


def _is_pointer(value: Value) -> bool:
    return isinstance(value.type, Pointer)


def _truth(operand: Value) -> bool:
    is_inexact = isinstance(operand.type, Float) and operand.type.format == "long double"
    if not isinstance(operand.value, (int, float)) or is_inexact:
        raise Unsure("its condition is not constant")
    return operand.value != 0


def _divided(symbol: str, left: Any, right: Any) -> Any:
    if isinstance(left, float):
        return left / right if right else left * math.copysign(math.inf, right)
    if right == 0:
        raise Unsure("it divides by zero")
    quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    return quotient if symbol == "/" else left - quotient * right


def _shifted(symbol: str, left: Value, right: Value) -> Value:
    type, _ = _promoted(left.type), _promoted(right.type)
    if left.value is None or right.value is None or not 0 <= right.value < 8 * type.size:
        raise Unsure("its shift is not constant, or is too far")
    return Value(type, wrapped(left.value << right.value if symbol == "<<" else left.value >> right.value, type))


def _combined(symbol: str, left: Value, right: Value) -> Value:
    type = _common_type(left.type, right.type)
    one, other = converted(left, type).value, converted(right, type).value
    if one is None or other is None or (isinstance(type, Float) and (symbol in BITWISE or symbol == "%")):
        raise Unsure("it is not constant")
    if symbol in COMPARISONS:
        return Value(INT, int(COMPARISONS[symbol](one, other)))
    result = _divided(symbol, one, other) if symbol in "/%" else (ARITHMETIC | BITWISE)[symbol](one, other)
    return Value(type, rounded(result, type) if isinstance(type, Float) else wrapped(result, type))


class Evaluator:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._by_class: dict[type, Callable[[Node], Value]] = {
            c_ast.Constant: lambda node: self.literal(node.value),
            c_ast.ID: lambda node: names.value_of(node.name),
            c_ast.Cast: lambda node: converted(self.evaluate(node.expr), names.type_of(node.to_type)),
            c_ast.UnaryOp: self._unary,
            c_ast.BinaryOp: self._binary,
            c_ast.TernaryOp: self._choice,
            c_ast.StructRef: self._field,
            c_ast.ArrayRef: lambda node: self._item(self.evaluate(node.name), node.subscript),
            c_ast.FuncCall: self._call,
        }

    def evaluate(self, node: Node) -> Value:
        if type(node) not in self._by_class:
            raise Unsure("it is not constant")
        return self._by_class[type(node)](node)

    def literal(self, text: str) -> Value:
        if text.endswith('"'):
            item, length, value = literals.string(text)
            return Value(self._names.table.type(("array", item.code, length)), value)
        if text == "nullptr":
            return Value(self._names.table.type(("pointer", "void")), 0)
        if text in ("true", "false"):
            return Value(BUILTINS["_Bool"], int(text == "true"))
        return Value(*(literals.character(text) if text.endswith("'") else literals.number(text)))

    def operand_type(self, node: Node) -> CType:
        """The type that `sizeof` and `typeof` find in their operand."""
        return self._names.type_of(node) if isinstance(node, c_ast.Typename) else self.evaluate(node).type

    def _unary(self, node: Node) -> Value:
        if node.op in ("sizeof", "_Alignof", "__alignof__"):
            return self._measure(node)
        operand = self.evaluate(node.expr)
        if node.op == "&":
            return Value(self._names.table.type(("pointer", operand.type.code)), operand.address)
        if node.op == "*":
            return self._item(operand, None)
        if node.op == "!":
            return Value(INT, int(not _truth(operand)))
        if operand.value is None or node.op not in ("+", "-", "~"):
            raise Unsure("it is not constant")
        if isinstance(operand.type, Float) and node.op != "~":
            return Value(operand.type, -operand.value if node.op == "-" else operand.value)
        type = _promoted(operand.type)
        return Value(type, wrapped({"+": operand.value, "-": -operand.value, "~": ~operand.value}[node.op], type))

    def _measure(self, node: Node) -> Value:
        type = self.operand_type(node.expr)
        # A variable can be aligned beyond its type, and gcc's two operators disagree on wide vectors.
        is_plain = node.op == "sizeof" or (isinstance(node.expr, c_ast.Typename) and type.align <= 16)
        if type.size is None or not is_plain:
            raise Unsure(f"it measures '{type}'")
        return Value(SIZE_T, type.size if node.op == "sizeof" else type.align)

    def _binary(self, node: Node) -> Value:
        # A long chain such as A | B | C | ... leans left, and is walked without recursion.
        chain = []
        while isinstance(node, c_ast.BinaryOp):
            chain.append(node)
            node = node.left
        left = self.evaluate(node)
        for link in reversed(chain):
            if link.op in ("&&", "||"):
                is_decided = _truth(left) == (link.op == "||")
                left = Value(INT, int(_truth(left if is_decided else self.evaluate(link.right))))
            else:
                left = (_shifted if link.op in ("<<", ">>") else _combined)(link.op, left, self.evaluate(link.right))
        return left

    def _choice(self, node: Node) -> Value:
        chosen, other = self.evaluate(node.iftrue), self.evaluate(node.iffalse)
        if not _truth(self.evaluate(node.cond)):
            chosen, other = other, chosen
        return converted(chosen, _common_type(chosen.type, other.type))

    def _item(self, base: Value, subscript: Node | None) -> Value:
        if isinstance(base.type, Array):
            item, start = base.type.item, base.address
        elif isinstance(base.type, Pointer):
            item, start = base.type.target, base.value
        else:
            raise Unsure(f"it indexes '{base.type}'")
        index = 0 if subscript is None else self.evaluate(subscript).value
        if not isinstance(start, int) or not isinstance(index, int) or item.size is None:
            return Value(item)
        return Value(item, address=wrapped(start + index * item.size, SIZE_T))

    def _field(self, node: Node) -> Value:
        base = self.evaluate(node.name)
        return _selected(self._item(base, None) if node.type == "->" else base, node.field.name)

    def _call(self, node: Node) -> Value:
        name = node.name.name if isinstance(node.name, c_ast.ID) else None
        if name == "__builtin_offsetof":
            record, designator = node.args.exprs
            return Value(SIZE_T, self._designated(Value(self._names.type_of(record), address=0), designator).address)
        if name in FLOAT_BUILTINS:
            type, value = FLOAT_BUILTINS[name]
            return Value(BUILTINS[type], value)
        function = self.evaluate(node.name).type
        if not isinstance(function, Signature):
            raise Unsure("it is not constant")
        return Value(function.result)

    def _designated(self, record: Value, node: Node) -> Value:
        if isinstance(node, c_ast.ID):
            return _selected(record, node.name)
        inner = self._designated(record, node.name)
        return (
            self._item(inner, node.subscript) if isinstance(node, c_ast.ArrayRef) else _selected(inner, node.field.name)
        )


def _selected(record: Value, name: str) -> Value:
    field = record.type.fields.get(name) if isinstance(record.type, Record) else None
    if field is None or field.bit_width is not None:
        raise Unsure(f"it selects '{name}' from '{record.type}'")
    return Value(field.type, address=None if record.address is None else record.address + field.offset)
