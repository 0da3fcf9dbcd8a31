"""Seeded random structs in a generated module: laid out as Rune reads them, and passed as the compiler does."""

import random
import runpy

from support.c_judge import header
from support.c_random import random_structs

from rune.ffi.bindings import write_bindings


def bound(unit):
    write_bindings(unit, "bound.py")
    return runpy.run_path("bound.py")


def check_layouts(seed, count):
    unit = header(random_structs(seed, count))
    module = bound(unit)
    ffi = module["ffi"]
    for record in (unit.parse_type(f"s{index}") for index in range(count)):
        assert (ffi.sizeof(record.name), ffi.alignof(record.name)) == (record.size, record.align)
        for name, field in record.fields.items():
            if field.bit_width is None:
                assert ffi.offsetof(record.name, name) == field.offset
            elif field.bit_offset + field.bit_width <= 64:
                memory, ones = bytearray(record.size + 8), (1 << field.bit_width) - 1
                value = ffi.cast(f"{record.name} *", ffi.from_buffer(memory))
                setattr(value, name, -1 if field.type.signed else ones)
                assert int.from_bytes(memory, "little") == ones << 8 * field.offset + field.bit_offset
            else:
                assert any(key.endswith(f".{name}") for key in module["_LEFT_OUT"])


def test_layouts():
    check_layouts(seed=5, count=200)


def check_calls(seed, count):
    """Each function takes scalars and small structs, and returns a weighted sum of all their numbers."""
    chooser, scalars = random.Random(seed), ["signed char", "short", "int", "long", "float", "double"]
    structs = {f"s{index}": chooser.choices(scalars, k=chooser.randint(1, 3)) for index in range(20)}
    text = "".join(
        f"typedef struct {{ {' '.join(f'{type} f{at};' for at, type in enumerate(fields))} }} {name};\n"
        for name, fields in structs.items()
    )
    calls = {f"f{index}": chooser.choices(scalars * 4 + [*structs], k=chooser.randint(1, 12)) for index in range(count)}
    source = ""
    for name, types in calls.items():
        head = f"double {name}({', '.join(f'{type} p{at}' for at, type in enumerate(types))})"
        terms = [
            f"{at + 1}.0 * p{at}{suffix}"
            for at, type in enumerate(types)
            for suffix in ([f".f{field}" for field in range(len(structs[type]))] if type in structs else [""])
        ]
        text, source = f"{text}{head};\n", f"{source}{head} {{ return {' + '.join(terms)}; }}\n"
    module = bound(header(text, source))
    for name, types in calls.items():
        values = [[chooser.randint(1, 100) for _ in structs.get(type, [type])] for type in types]
        arguments = [value if type in structs else value[0] for type, value in zip(types, values, strict=True)]
        expected = sum((at + 1) * sum(value) for at, value in enumerate(values))
        assert module[name](*arguments) == expected, [structs.get(type, type) for type in types]


def test_calls():
    check_calls(seed=10, count=800)
