"""The Python function, and its line in the stub, for one call into C."""

from __future__ import annotations

from rune.ffi.bindings.python_text import INDENT, docstring, literal, parameter_names
from rune.ffi.bindings.selection import Call
from rune.ffi.bindings.type_tables import TypeTables
from rune.ffi.header.literals import sized_integer
from rune.ffi.header.model import Complex, CType, Float, Integer, Pointer, Record, Signature, Void, holds_bytes, is_text
from rune.ffi.shims.signatures import describe


def _as_number(type: CType) -> CType:
    """cffi takes these two for text, where C and Rune have numbers."""
    is_character = isinstance(type, Integer) and (type.is_plain_char or type.is_wide_char)
    return sized_integer(type.size, type.signed) if is_character and isinstance(type, Integer) else type


def signature_text(call: Call, types: TypeTables) -> str:
    signature = describe(0, call.type).signature if call.source else call.type
    result, *parameters = map(_as_number, (signature.result, *signature.parameters))
    return types.text(Signature(result, parameters, signature.variadic))


def _converted(name: str, type: CType, types: TypeTables) -> str:
    if not isinstance(type, Pointer):
        return name
    if isinstance(type.target, Signature) and type.target.direct and not type.target.variadic:
        return f"_callback({name}, {literal(types.text(type))})"
    if holds_bytes(type.target):
        return f"_input({name})" if type.target.const else f"_output({name})"
    return f"_pointer({name})"


def definition(name: str, call: Call, nonnull: tuple[int, ...], comment: str, types: TypeTables) -> str:
    """Each converted argument is kept in its variable until the result, which may point into it, has been read."""
    shim, parameters, rows = describe(0, call.type), parameter_names(call.type), []
    for index, (parameter, type) in enumerate(zip(parameters, call.type.parameters, strict=True)):
        value = _converted(parameter, type, types)
        if call.source and index in shim.indirect:
            value = f"ffi.new({literal(types.text(Pointer(type)))}, {parameter})"
        if index in nonnull:
            value = f"_nonnull({value}, {literal(parameter)})"
        if value != parameter:
            rows.append(f"{parameter} = {value}")
    rest = ["*args"] * call.type.variadic
    rows += ["args = _variadic(args)"] * call.type.variadic
    result, function = call.type.result, f"_c[{literal(call.symbol)}]"
    if call.source and shim.indirect_result:
        rows.append(f"_result = ffi.new({literal(types.text(Pointer(result)))})")
        rows += [f"{function}({', '.join([*parameters, '_result'])})", "return _result[0]"]
    else:
        value = f"{function}({', '.join(parameters + rest)})"
        is_long_double = isinstance(result, Float) and result.format == "long double"
        value = f"_string({value})" if is_text(result) else f"_number({value})" if is_long_double else value
        rows.append(value if isinstance(result, Void) else f"return {value}")
    body = "".join(f"{INDENT}{row}\n" for row in rows)
    return f"def {name}({', '.join(parameters + rest)}):\n{docstring(comment) if comment else ''}{body}"


def value_annotation(type: CType) -> str:
    """The Python type of what cffi reads from a variable of this type."""
    if isinstance(type, Integer) and type.passable:
        return "bool" if type.is_bool else "bytes" if type.is_plain_char else "str" if type.is_wide_char else "int"
    if isinstance(type, Float) and type.format in ("float", "double"):
        return "float"
    return "complex" if isinstance(type, Complex) else "None" if isinstance(type, Void) else "_CData"


def result_annotation(type: CType) -> str:
    if isinstance(type, Float):
        return "float"
    return "str | None" if is_text(type) else value_annotation(_as_number(type))


def _parameter_annotation(type: CType, is_nullable: bool) -> str:
    if isinstance(type, Record):
        return "_CData | dict[str, _Any] | list[_Any] | tuple[_Any, ...]"
    if not isinstance(type, Pointer):
        return result_annotation(type)
    if isinstance(type.target, Signature):
        others = "_Callable[..., object]"
    elif holds_bytes(type.target):
        others = "str | bytes | bytearray | memoryview"
    else:
        others = "str" if isinstance(type.target, Integer) and type.target.is_wide_char else "list[_Any]"
    return f"{others} | _CData{' | None' * is_nullable}"


def declaration(name: str, type: Signature, nonnull: tuple[int, ...]) -> str:
    parameters = [
        f"{parameter}: {_parameter_annotation(type.parameters[index], index not in nonnull)}"
        for index, parameter in enumerate(parameter_names(type))
    ]
    parameters += ["*args: object"] * type.variadic
    return f"def {name}({', '.join(parameters)}) -> {result_annotation(type.result)}: ...\n"
