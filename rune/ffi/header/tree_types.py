"""The types and values that the trees of one declaration, or of one macro, describe."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rune.ffi.header import tags
from rune.ffi.header.evaluate import Evaluator, Undeclared, Value
from rune.ffi.header.gnu import Attribute, Notes, Translation
from rune.ffi.header.literals import INTEGERS_BY_SIZE, NotUnderstood, Unsure, sized_integer
from rune.ffi.header.model import BIGGEST_ALIGNMENT, Array, CType, Float, Integer, Pointer, Record, Signature, Void
from rune.ffi.header.parse import BEFORE_OPERAND, Node, c_ast, text_of
from rune.ffi.header.scan import Place
from rune.ffi.header.scope import Scope
from rune.ffi.header.type_text import builtin_name

if TYPE_CHECKING:
    from rune.ffi.header.table import Code

BUILTIN_PREFIXES = ("__builtin_", "__atomic_", "__sync_", "_Generic ")
INTEGER_MODES = {"QI": 1, "byte": 1, "HI": 2, "SI": 4, "DI": 8, "word": 8, "pointer": 8, "unwind_word": 8, "TI": 16}
FLOAT_MODES = {"HF": "_Float16", "SF": "float", "DF": "double", "XF": "long double", "TF": "__float128"}


class Reading:
    """`start` is where the translation's words begin in the scan; it is None for words that are not there.

    Reading a macro (`in_macro`) declares nothing and never runs the compiler.
    """

    def __init__(self, scope: Scope, translation: Translation, start: int | None, in_macro: bool = False) -> None:
        self.scope, self.table, self.translation = scope, scope.table, translation
        self.start, self.in_macro = start, in_macro
        # The declarators of one declaration share the node of their struct or enum.
        self._defined: dict[Node | str, Code] = {}

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self)

    def notes(self, node: Node) -> Notes:
        inner = node
        while not isinstance(inner, c_ast.TypeDecl) and hasattr(inner, "type"):
            inner = inner.type
        coord = inner.coord or (getattr(node, "bitsize", None) and node.bitsize.coord)
        return self.translation.notes[coord.column] if coord else Notes([])

    def place_of(self, node: Node) -> Place:
        if self.start is None:
            return (0, 0)
        return self.scope.scan.places[self.start + self.translation.sources[int(node.coord.column)]]

    def value_of(self, name: str) -> Value:
        entry = self.scope.names.get(name)
        if entry is None and not name.startswith(BUILTIN_PREFIXES):
            raise Undeclared(name)
        if entry is None or entry["kind"] == "Unusable":
            raise Unsure(f"it uses '{name}'")
        return Value(self.table.type(entry["type"]), entry.get("value"))

    def type_of(self, node: Node) -> CType:
        return self.table.type(self.code(node))

    def integer(self, node: Node) -> Value:
        """The value of an integer constant expression, from the compiler if need be."""
        try:
            result = self.evaluator.evaluate(node)
            if isinstance(result.type, Integer) and result.value is not None:
                return result
        except Unsure:
            pass
        if self.in_macro:
            raise Unsure("it has a type of unknown size")
        value = self.scope.ask_compiler(text_of(node))
        return Value(sized_integer(8, value < 2**63), value)

    def argument(self, words: list[str]) -> int:
        """The value of an attribute's argument."""
        node, translation = self.scope.parser.operand(words)
        return int(Reading(self.scope, translation, None, self.in_macro).integer(node).value)

    def type_in(self, words: list[str], at: int | None = None) -> CType:
        """The type that the words name, or that of their value. `at` is their index among this reading's."""
        node, translation = self.scope.parser.operand(words)
        start = None if self.start is None or at is None else self.start + at - len(BEFORE_OPERAND)
        return Reading(self.scope, translation, start, self.in_macro).evaluator.operand_type(node)

    def alignment(self, attributes: Sequence[Attribute], specifiers: Sequence[Node] = ()) -> int:
        """The largest alignment that attributes and `_Alignas` ask for, or 0."""
        requests = [arguments for name, arguments in attributes if name == "aligned"]
        asked = [self.argument(arguments[0]) if arguments else BIGGEST_ALIGNMENT for arguments in requests]
        for node in (specifier.alignment for specifier in specifiers):
            asked.append(self.type_of(node).align if isinstance(node, c_ast.Typename) else self.integer(node).value)
        if any(align < 0 or align & (align - 1) for align in asked):
            raise NotUnderstood("an alignment is not a power of two")
        return max(asked, default=0)

    def type_alignment(self, attributes: Sequence[Attribute]) -> int:
        """The same for a struct or a typedef, where gcc lets the last request win."""
        requests = [attribute for attribute in attributes if attribute.name == "aligned"]
        return self.alignment(requests if self.scope.is_clang else requests[-1:])

    def code(self, node: Node, attributes: Sequence[Attribute] = (), in_parameter: bool = False) -> Code:
        """The type that a declarator or a type name describes. `attributes` may reshape its innermost type."""
        if isinstance(node, c_ast.TypeDecl):
            code = self._specified(node.type)
            for attribute in attributes:
                code = self.reshaped(code, attribute)
            return self._qualified(code, node.quals or ())
        if isinstance(node, c_ast.PtrDecl):
            shaping = [attribute for attribute in attributes if attribute.name != "mode"]
            return self._qualified(("pointer", self.code(node.type, shaping, in_parameter)), node.quals)
        if isinstance(node, c_ast.ArrayDecl):
            return self._array(node, self.code(node.type, attributes, in_parameter), in_parameter)
        if isinstance(node, c_ast.FuncDecl):
            return self._function(node, self.code(node.type, attributes))
        if isinstance(node, (c_ast.Typename, c_ast.Decl, c_ast.Typedef)):
            return self.code(node.type, attributes, in_parameter)
        return self._specified(node)

    def _qualified(self, code: Code, qualifiers: Sequence[str]) -> Code:
        if "_Atomic" in qualifiers:
            type = self.table.type(code)
            if type.size in INTEGERS_BY_SIZE:
                code = ("aligned", code, type.size) if type.size > type.align else code
            elif self.scope.is_clang and (type.size or BIGGEST_ALIGNMENT) < BIGGEST_ALIGNMENT:
                raise NotUnderstood("Rune does not support atomic types that clang pads")
        return ("const", code) if "const" in qualifiers else code

    def _array(self, node: Node, item: Code, in_parameter: bool) -> Code:
        if in_parameter:
            try:
                length = None if node.dim is None else self.evaluator.evaluate(node.dim).value
            except NotUnderstood:  # It may name another parameter.
                length = None
            return ("array", item, length if isinstance(length, int) else None)
        length = None if node.dim is None else self.integer(node.dim).value
        type = self.table.type(item)
        if type.size is None or (length or 0) < 0:
            raise NotUnderstood(getattr(type, "problem", None) or f"there can be no such array of '{type}'")
        return ("array", item, length)

    def _function(self, node: Node, result: Code) -> Code:
        nodes = node.args.params if node.args else []
        variadic = bool(nodes) and isinstance(nodes[-1], c_ast.EllipsisParam)
        nodes = nodes[: len(nodes) - variadic]
        for parameter in nodes:
            if isinstance(parameter, c_ast.ID):
                raise NotUnderstood(f"'{parameter.name}' is an undeclared type, or a parameter without a type")
        parameters = tuple(self._parameter(parameter) for parameter in nodes)
        if len(parameters) == 1 and isinstance(self.table.type(parameters[0]), Void):
            parameters, nodes = (), []
        return ("function", result, parameters, variadic, tuple(parameter.name for parameter in nodes))

    def _parameter(self, node: Node) -> Code:
        code = self.code(node, in_parameter=True)
        type = self.table.type(code)
        if isinstance(type, Array):
            item = self.table.bare(code)[1]
            code = ("pointer", ("const", item) if type.const and not self.table.type(item).const else item)
            code = _sized(code, type, "static" in (getattr(node.type, "dim_quals", None) or ()))
            names = _length_names(node.type) if type.length is None else ()
            return ("counted", code, names) if names else code
        if isinstance(type, Record) and type.members and self.table.bare(code) in self.scope.transparent_unions:
            first, *rest = (member.type for member in type.members)
            others = tuple(other.target.code for other in rest if isinstance(other, Pointer))
            return ("transparent", first.code, others) if isinstance(first, Pointer) else first.code
        return ("pointer", code) if isinstance(type, Signature) else code

    def _specified(self, node: Node) -> Code:
        if isinstance(node, c_ast.IdentifierType):
            return self._named(node.names)
        if node not in self._defined:
            self._defined[node] = (tags.enum if isinstance(node, c_ast.Enum) else tags.record)(self, node)
        return self._defined[node]

    def _named(self, words: list[str]) -> Code:
        if len(words) == 1 and words[0] in self.table.typedefs:
            return ("typedef", words[0])
        groups = [self.translation.groups[word] for word in words if word in self.translation.groups]
        if "auto" in words or any(group.keyword == "_BitInt" for group in groups):
            raise NotUnderstood(f"Rune does not support {'_BitInt' if groups else 'inferred types'}")
        if groups and len(words) == 1:
            keyword, operand, at = groups[0]
            code = self._defined[words[0]] = self._defined.get(words[0]) or self.type_in(operand, at).code
            is_unqualified = keyword == "typeof_unqual" and code[0] == "const"
            return code[1] if is_unqualified else self._qualified(code, [keyword])
        real = ["_Bool" if word == "bool" else word for word in words if word != "_Complex"]
        name = builtin_name(real or ["double"])
        if name is None or (name == "void" and len(words) > 1):
            raise NotUnderstood(f"'{' '.join(words)}' is not a type")
        return ("complex", name) if "_Complex" in words else name

    def reshaped(self, code: Code, attribute: Attribute) -> Code:
        """The type as `mode` or `vector_size` changes it."""
        if attribute.name not in ("mode", "vector_size", "ext_vector_type") or not attribute.arguments:
            return code
        type = self.table.type(code)
        if attribute.name == "mode":
            return _with_mode(type, attribute.arguments[0][0].strip("_"))
        if not isinstance(type, (Integer, Float)):
            raise NotUnderstood(f"there can be no vector of '{type}'")
        number = self.argument(attribute.arguments[0])
        length = number // type.size if attribute.name == "vector_size" else number
        if length < 1 or length & (length - 1):
            raise NotUnderstood("a vector's length is not a power of two")
        return ("vector", code, length)


def _sized(pointer: Code, array: Array, is_static: bool) -> Code:
    """The length of a `char` array with no typedef is often the most that it holds. Any pointer leads to one item."""
    has_several = (array.length or 0) > 1
    is_typedef = has_several and array.alias is not None
    is_text = isinstance(array.item, Integer) and (array.item.is_char or array.item.is_wide_char)
    if is_static or is_typedef or isinstance(array.item, Array) or (has_several and not is_text):
        return ("sized", pointer, array.length or 0, is_static, is_typedef)
    return pointer


def _length_names(node: Node) -> tuple[str, ...]:
    if not isinstance(node, c_ast.ArrayDecl) or not isinstance(node.dim, c_ast.ID):
        return ()
    return (node.dim.name, *_length_names(node.type))


def _with_mode(type: CType, mode: str) -> Code:
    if mode in INTEGER_MODES and isinstance(type, Integer):
        return sized_integer(INTEGER_MODES[mode], type.signed).name
    if mode in FLOAT_MODES:
        return FLOAT_MODES[mode]
    if mode.endswith("C") and mode[:-1] + "F" in FLOAT_MODES:
        return ("complex", FLOAT_MODES[mode[:-1] + "F"])
    if isinstance(type, Pointer) and INTEGER_MODES.get(mode) == type.size:
        return type.code
    raise NotUnderstood(f"Rune does not support the mode {mode} for '{type}'")
