"""The names, tags and records that the headers have declared so far."""

from __future__ import annotations

import marshal
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rune.ffi.header.parse import Parser
from rune.ffi.header.scan import Place, Scan
from rune.ffi.header.table import Table

if TYPE_CHECKING:
    from rune.ffi.header.table import Code

# The attributes of a declaration as `table.ATTRIBUTES` names them, with its "kind" and its "place".
Entry = dict[str, Any]


def unusable(reason: object, place: Place) -> Entry:
    return {"kind": "Unusable", "place": place, "reason": str(reason)}


class Scope:
    def __init__(self, scan: Scan, ask_compiler: Callable[[str], int]) -> None:
        self.scan, self.ask_compiler = scan, ask_compiler
        self.is_clang = scan.is_clang
        self.table = Table(scan.files, {}, {}, [])
        self.names: dict[str, Entry] = {}
        self.tags: dict[str, Entry] = {}
        self.records: list[dict[str, Any]] = []
        self.transparent_unions: set[Code] = set()
        self.parser = Parser(self.table.typedefs, self.names, self.is_clang)

    def new_record(self, is_union: bool, tag: str | None, **attributes: Any) -> Code:
        reference = tag and f"{'union' if is_union else 'struct'} {tag}"
        self.records.append({"is_union": is_union, "tag": tag, "reference": reference, **attributes})
        self.table.records.append(marshal.dumps(self.records[-1]))
        return ("record", len(self.records) - 1)

    def update_record(self, index: int, **attributes: Any) -> None:
        self.records[index].update(attributes)
        self.table.records[index] = marshal.dumps(self.records[index])
        self.table.forget(("record", index))

    def define_type(self, name: str, code: Code) -> None:
        self.table.typedefs[name] = code
        self.table.forget(("typedef", name))

    def tag(self, key: str, place: Place) -> Entry:
        """The entry of a tag such as "struct stat", which starts out opaque."""
        if key not in self.tags:
            keyword, tag = key.split()
            if keyword == "enum":
                self.define_type(key, ("enum", tag, "unsigned int"))
            code = ("typedef", key) if keyword == "enum" else self.new_record(keyword == "union", tag)
            self.tags[key] = {"kind": "TypeName", "place": place, "type": code, "is_tag": True}
        return self.tags[key]

    def spoil(self, name: str, code: Code, reason: object, place: Place) -> None:
        """Leaves a record, enum or typedef opaque for good, so that only what needs its layout is lost."""
        problem = f"in '{name}' at {self.scan.files[place[0]]}:{place[1]}, {reason}"
        if code[0] == "record":
            self.update_record(code[1], problem=problem)
        else:
            self.define_type(name, self.new_record(False, None, typedef_name=name, problem=problem))
