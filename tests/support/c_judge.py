"""Headers for tests to read, and the C compiler as the judge of what Rune makes of them."""

import re
import subprocess
from pathlib import Path

import cffi
import pytest
from support.c_libraries import compiler, require_program

from rune.ffi.header.declarations import Constant, TypeName
from rune.ffi.header.model import Float, Integer, Record
from rune.ffi.header.unit import Include, Options, Unit, load
from rune.ffi.shims.linker import Linker
from rune.ffi.shims.signatures import Shim

ffi = cffi.FFI()

PRINTERS = r"""
int printf(const char *, ...);
static void judge_bits(const char *name, const unsigned char *bytes, unsigned long size) {
    unsigned long first = 0, count = 0;
    for (unsigned long bit = 0; bit < 8 * size; bit++)
        if (bytes[bit / 8] >> bit % 8 & 1 && !count++) first = bit;
    printf("%s=%lu:%lu\n", name, first, count);
}
static void judge_text(const char *name, const char *text, unsigned long size) {
    printf("%s=", name);
    for (unsigned long at = 0; at + 1 < size; at++) printf("%02x", text[at] & 255);
    printf("\n");
}
"""


@pytest.fixture(autouse=True)
def own_cache_and_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RUNE_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["gcc", "clang"])
def each_compiler(request, monkeypatch):
    require_program(request.param, request.param)
    monkeypatch.setenv("CC", request.param)
    return request.param


def write(name: str, text: str) -> Path:
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def header(text: str, source: str | None = None, name: str = "sample", **options) -> Unit:
    """The Unit of a header with this text, and with a C file beside it if there is a `source`."""
    write(f"{name}.h", text)
    if source is not None:
        write(f"{name}.c", f'#include "{Path(name).name}.h"\n{source}\n')
    return load([Include(f"{name}.h", Options(**options))])


def shared_library(path: str, source: str, *flags: str) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    command = [*compiler(), "-shared", "-fPIC", "-w", "-o", path, "-x", "c", "-", "-x", "none", *flags]
    subprocess.run(command, input=source.encode(), check=True)


def linker_of(unit: Unit) -> Linker:
    return Linker.of(unit)


def function(unit: Unit, name: str, type: str):
    """The function as cffi calls it; `type` is such as "int(int)"."""
    return ffi.cast(type.replace("(", "(*)(", 1), linker_of(unit).address(unit.lookup(name)))


def run_shim(shim: Shim, type: str, *arguments):
    return ffi.cast(type.replace("(", "(*)(", 1), shim.address)(*arguments)


def _layout_facts(name: str, record: Record):
    yield f"size {name}", record.size, f'printf("size {name}=%lu\\n", sizeof({name}));'
    yield f"align {name}", record.align, f'printf("align {name}=%lu\\n", __alignof__({name}));'
    for field in record.fields.values():
        key = f"{name}.{field.name}"
        if field.bit_width is None:
            code = f'printf("{key}=%lu\\n", __builtin_offsetof({name}, {field.name}));'
            yield key, field.offset, f"\n#undef {field.name}\n{code}"
        else:
            code = f'static {name} s = {{.{field.name} = -1}}; judge_bits("{key}", (void *)&s, sizeof s);'
            yield (
                key,
                f"{8 * field.offset + field.bit_offset}:{field.bit_width}",
                f"\n#undef {field.name}\n{{ {code} }}",
            )


def _constant_facts(name: str, constant: Constant):
    type, value = constant.type, constant.value
    if isinstance(value, str):
        if getattr(type, "length", None) and type.item.size == 1:
            yield name, value.encode(errors="surrogateescape").hex(), f'judge_text("{name}", {name}, sizeof({name}));'
        return
    if isinstance(type, Float):
        yield name, f"{value:.17g}", f'printf("{name}=%.17g\\n", (double)({name}));'
    else:
        signed = isinstance(type, Integer) and type.signed
        yield name, value, f'printf("{name}=%l{"d" if signed else "u"}\\n", (long)({name}));'
    yield f"size {name}", type.size, f'printf("size {name}=%lu\\n", sizeof({name}));'


def disagreements(unit: Unit) -> tuple[dict[str, tuple[str, str]], int]:
    """Every constant and layout on which Rune and the compiler differ, as (Rune's, the compiler's); and the count."""
    constants, layouts = [], []
    for name in unit.keys():  # noqa: SIM118 - a Unit is no dict
        declaration = unit.lookup(name)
        if isinstance(declaration, Constant):
            constants += _constant_facts(name, declaration)
        elif isinstance(declaration, TypeName) and declaration.is_tag == (" " in name) and "va_list" not in name:
            if isinstance(declaration.type, Record) and declaration.type.size is not None:
                layouts += _layout_facts(name, declaration.type)
            elif declaration.type.size is not None:
                layouts.append((name, declaration.type.size, f'printf("{name}=%lu\\n", sizeof({name}));'))
    facts = constants + layouts
    body = "\n".join(code for _, _, code in facts)
    program = f"{unit.origin.source}#undef printf\n#undef main\n{PRINTERS}int main(void) {{\n{body}\n}}\n"
    command = [*compiler(), "-w", *unit.origin.flags, "-o", "judge", "-x", "c", "-"]
    compiled = subprocess.run(command, input=program, capture_output=True, text=True)
    assert compiled.returncode == 0, re.findall(r".*(?:error|undefined).*", compiled.stderr)[:5]
    output = subprocess.run(["./judge"], capture_output=True, text=True, check=True).stdout
    theirs = dict(line.split("=") for line in output.splitlines())
    return {key: (str(ours), theirs[key]) for key, ours, _ in facts if str(ours) != theirs[key]}, len(facts)
