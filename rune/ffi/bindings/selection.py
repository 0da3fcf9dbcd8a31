"""Chooses what a generated module binds, and what C it needs for that."""

from __future__ import annotations

from typing import NamedTuple

from rune.ffi.bindings.choice import Choice
from rune.ffi.bindings.type_tables import is_cffi_complex
from rune.ffi.header.declarations import Declaration, Expression, Function, Initialiser, Macro, Unusable, Variable
from rune.ffi.header.model import VOID, Pointer, Record, Signature, decayed
from rune.ffi.shims import c_text, probe
from rune.ffi.shims.expansion import Expansion
from rune.ffi.shims.linker import Linker
from rune.ffi.shims.usage import Form, Usage


class Call(NamedTuple):
    """A call of `symbol`, as C sees it. If `source` defines that symbol, it is a shim with a shim's signature."""

    symbol: str
    type: Signature
    source: str | None = None


class Selection:
    def __init__(self, linker: Linker, choice: Choice) -> None:
        self.unit, self.libraries, self.choice = linker.unit, linker.libraries, choice
        self.declarations = list(map(linker.usable, choice.declarations(self.unit)))
        #: By name, for functions and macros; and for the variables whose address only compiled code can give.
        self.calls: dict[str, Call] = {}
        self.left_out: dict[str, str] = {}
        for declaration in self.declarations:
            self._add(declaration)
        self._add_macros([each for each in self.declarations if isinstance(each, Macro) and self.has(each)])

    def has(self, declaration: Declaration) -> bool:
        return declaration.name not in self.left_out

    def leave_out(self, name: str, reason: str) -> None:
        self.calls.pop(name, None)
        self.left_out[name] = reason

    def _add(self, declaration: Declaration) -> None:
        name = declaration.name
        if not name.split()[-1].isidentifier():
            self.leave_out(name, "Python cannot spell its name")
        elif isinstance(declaration, Unusable):
            self.leave_out(name, declaration.reason)
        elif isinstance(declaration, Initialiser):
            self.leave_out(name, "it is an initialiser, which has no type of its own")
        elif isinstance(declaration, Macro) and declaration.variadic:
            self.leave_out(name, "it is a macro that takes any number of arguments")
        elif isinstance(declaration, Function):
            self._add_function(declaration)
        elif isinstance(declaration, Variable) and (declaration.static or self._is_defined_here(declaration)):
            self._add_shim(name, Signature(Pointer(VOID), []), f"&{name}")

    def _is_defined_here(self, variable: Variable) -> bool:
        is_stateful = any(variable.c_name in group for group in self.unit.origin.stateful)
        return is_stateful and self.libraries.find(variable.symbol) is None

    def _add_function(self, function: Function) -> None:
        type = function.type
        is_compiled = function.static or (function.inline and self.libraries.find(function.symbol) is None)
        if type.direct and not is_compiled:
            self.calls[function.name] = Call(function.symbol, type)
        elif type.variadic:
            self.leave_out(function.name, "it needs compiled code, which cannot pass on its '...'")
        else:
            arguments = ", ".join(c_text.arguments(type))
            self._add_shim(function.name, type, f"({function.name})({arguments})", loosely=True)

    def _add_shim(self, name: str, type: Signature, expression: str, loosely: bool = False) -> None:
        for part in (type.result, *type.parameters):
            if not (part.passable or is_cffi_complex(part) or (isinstance(part, Record) and part.reference)):
                self.leave_out(name, f"cffi has no type for '{part}'")
                return
        symbol = f"rune_bound_{name}"
        source = (
            c_text.shim(symbol, c_text.loosely(type), expression)
            if loosely
            else c_text.macro_shim(symbol, type, expression)
        )
        self.calls[name] = Call(symbol, type, source)

    def _add_macros(self, macros: list[Macro]) -> None:
        """The compiler is asked about all macros at once."""
        asked: list[tuple[Declaration, probe.Question]] = [
            (each, probe.Question(each.name))
            for each in self.declarations
            if isinstance(each, Expression) and self.has(each) and not each.is_errno
        ]
        counted = [(macro, len(macro.parameters)) for macro in macros]
        for macro, words in zip(macros, probe.expansions(self.unit, counted) if macros else [], strict=True):
            usage = Usage(self.unit.table.type, *Expansion(self.unit, words, len(macro.parameters)).findings)
            if reason := _why_unbound(macro, usage) or self._missing_function(words):
                self.leave_out(macro.name, reason)
            else:
                types, forms = list(filter(None, usage.types)), [Form.VALUE] * len(usage.types)
                asked.append((macro, probe.ways_to_call(macro, types, forms, usage.addressed)[0]))
        answers = probe.ask(self.unit, [question for _, question in asked]) if asked else []
        for (declaration, question), answer in zip(asked, answers, strict=True):
            if answer.type is None:
                self.leave_out(declaration.name, f"it does not compile: {answer.complaint}")
            else:
                result = decayed(self.unit.parse_type(answer.type))
                type = Signature(result, question.parameters, names=getattr(declaration, "parameters", ()))
                self._add_shim(declaration.name, type, question.text)

    def _missing_function(self, words: list[str]) -> str | None:
        for function in map(self.unit.lookup, words):
            is_linked = isinstance(function, Function) and not function.inline
            if isinstance(function, Function) and is_linked and self.libraries.find(function.symbol) is None:
                return f"it calls '{function.symbol}', which is in no library"
        return None


def _why_unbound(macro: Macro, usage: Usage) -> str | None:
    """One compiled function must serve every call, so the macro may use nothing but the values of its arguments."""
    for name, type, traits in zip(macro.parameters, usage.types, usage.traits, strict=True):
        if type is None:
            return f"it is a macro, and no function gives its parameter '{name}' a type"
        if Usage.MEASURED in traits and isinstance(type, Pointer):
            return f"it is a macro that takes the size of '{name}', which a pointer does not tell"
        if Usage.TARGET_MEASURED in traits and isinstance(type, Pointer) and type.target.size is None:
            return f"it is a macro that takes the size of what '{name}' points to, which '{type}' does not tell"
        if traits & {Usage.WRITTEN, Usage.DANGLING}:
            return f"it is a macro that assigns to its parameter '{name}'"
    return None
