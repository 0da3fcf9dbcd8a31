"""Random signatures and structs: C says what it received, and gives back what it was told to."""

import math
import random
import struct

import pytest

import rune
from rune.ffi.marshal.binary_floats import decoded, encoded

INTEGERS = {f"{u}int{bits}_t": (bits, not u) for bits in (8, 16, 32, 64) for u in ("", "u")}
FLOATS = ["float", "double", "long double"]
STRUCTS, FUNCTIONS = 12, 30


class Generator:
    """Random struct types, and values for them. A field is its name, type, array length and bit width."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.fields = {}
        self.header = "#include <stdint.h>\n"
        for index in range(STRUCTS):
            self._add_struct(f"s{index}")

    def any_type(self):
        return self.random.choice([*INTEGERS, *FLOATS, *list(self.fields)[-4:] * 2])

    def _add_struct(self, name):
        fields, text = [], ""
        for index in range(self.random.randint(1, 4)):
            type, shape = self.any_type(), self.random.random()
            length = self.random.randint(1, 2) if shape < 0.2 else None
            bits = self.random.randint(1, INTEGERS[type][0]) if shape > 0.8 and type in INTEGERS else None
            fields.append((f"f{index}", type, length, bits))
            text += f"{type} f{index}{f'[{length}]' if length else f' : {bits}' if bits else ''}; "
        attribute = self.random.choice(["", "", "", "__attribute__((packed))", "__attribute__((aligned(32)))"])
        self.header += f"typedef struct {attribute} {{ {text}}} {name};\n"
        self.fields[name] = fields

    def value(self, type, length=None, bits=None):
        if length:
            return [self.value(type) for _ in range(length)]
        if type in self.fields:
            return {name: self.value(*rest) for name, *rest in self.fields[type]}
        if type in FLOATS:
            return self.random.randint(-4000, 4000) / 16
        width, signed = bits or INTEGERS[type][0], INTEGERS[type][1]
        lowest = -(1 << width - 1) if signed else 0
        return lowest + self.random.choice([0, (1 << width) - 1, self.random.getrandbits(width)])


def leaves(path, value):
    if isinstance(value, dict):
        return [leaf for name, inner in value.items() for leaf in leaves(f"{path}.{name}", inner)]
    if isinstance(value, list):
        return [leaf for index, inner in enumerate(value) for leaf in leaves(f"{path}[{index}]", inner)]
    return [
        (path, repr(value) if isinstance(value, float) else f"{value}ULL" if value >= 0 else f"({value + 1}LL - 1)")
    ]


def plain(value):
    if isinstance(value, rune.CValue):
        value = rune.C.object(value)
    if isinstance(value, rune.Object):
        return {name: plain(inner) for name, inner in value.items()}
    return [plain(inner) for inner in value] if isinstance(value, rune.List) else value


@pytest.mark.parametrize("seed", [1, 2])
def test_values_arrive_and_return_intact(seed, tmp_path):
    generator = Generator(seed)
    header, source, calls = generator.header + "extern int wrong;\n", '#include "random.h"\nint wrong;\n', []
    for index in range(FUNCTIONS):
        result, *types = (generator.any_type() for _ in range(generator.random.randint(2, 9)))
        given, returned = [generator.value(type) for type in types], generator.value(result)
        parameters = ", ".join(f"{type} p{at}" for at, type in enumerate(types))
        checks = [f"wrong += {path} != {text};" for at, v in enumerate(given) for path, text in leaves(f"p{at}", v)]
        stores = [f"{path} = {text};" for path, text in leaves("r", returned)]
        header += f"{result} f{index}({parameters});\n"
        source += f"{result} f{index}({parameters}) {{ {result} r; {' '.join(checks + stores)} return r; }}\n"
        if index % 5 == 0:
            forward = f"{result} via{index}({result} (*f)({parameters}), {parameters})"
            header += f"{forward};\n"
            source += f"{forward} {{ return f({', '.join(f'p{at}' for at in range(len(types)))}); }}\n"
        calls.append((given, returned))
    (tmp_path / "random.h").write_text(header)
    (tmp_path / "random.c").write_text(source)
    library = rune.include(tmp_path / "random.h")
    for index, (given, returned) in enumerate(calls):
        function = library[f"f{index}"]
        for _ in ("the first call", "a later one"):
            assert plain(function(*given)) == returned
        if index % 5 == 0:
            assert plain(library[f"via{index}"](lambda *values, f=function: f(*values), *given)) == returned
        assert library.wrong == 0, index


@pytest.mark.parametrize(("code", "widths"), [("e", (5, 10)), ("f", (8, 23)), ("d", (11, 52))])
def test_binary_floats_round_as_the_hardware_formats_do(code, widths):
    chance = random.Random(5)
    numbers = [chance.uniform(-1, 1) * 2.0 ** chance.randint(-160, 15) for _ in range(2000)]
    for number in [*numbers, 0.0, -0.0, math.inf, 2047.5, 65504.0]:
        packed = struct.pack("<" + code, number)
        assert encoded(number, *widths) == int.from_bytes(packed, "little")
        assert decoded(encoded(number, *widths), *widths) == struct.unpack("<" + code, packed)[0]
    assert math.isnan(decoded(encoded(math.nan, *widths), *widths))


def test_rare_floats_mean_to_the_compiler_what_they_mean_to_rune(tmp_path):
    (tmp_path / "rare.h").write_text("static inline _Float128 third(_Float128 x) { return x / 3; }\n")
    assert rune.include(tmp_path / "rare.h").third(1e300) == 1e300 / 3


REGISTER_TYPES = {
    "signed char": [-128, 127],
    "unsigned short": [0, 65535],
    "int": [-(2**31), 2**31 - 1],
    "unsigned": [2**32 - 1],
    "long": [-(2**63), 2**63 - 1],
    "unsigned long": [2**63, 2**64 - 1],
    "_Bool": [False, True],
    "double": [-2.5, 1e300],
}


def test_integers_and_doubles_in_any_mixture(tmp_path):
    """These take cffi's compiled mode while they fit its registers. Each function gives back one of its arguments."""
    chance = random.Random(0)
    signatures = [chance.choices([*REGISTER_TYPES, "double", "double"], k=chance.randint(1, 11)) for _ in range(60)]
    picks = [chance.randrange(len(types)) for types in signatures]
    heads = [
        f"{types[pick]} f{number}({', '.join(f'{type} a{at}' for at, type in enumerate(types))})"
        for number, (types, pick) in enumerate(zip(signatures, picks, strict=True))
    ]
    (tmp_path / "mixed.h").write_text("".join(f"{head};\n" for head in heads))
    (tmp_path / "mixed.c").write_text("".join(f"{h} {{ return a{p}; }}\n" for h, p in zip(heads, picks, strict=True)))
    header = rune.include(tmp_path / "mixed.h")
    for number, (types, pick) in enumerate(zip(signatures, picks, strict=True)):
        for _ in range(4):
            arguments = [chance.choice(REGISTER_TYPES[type]) for type in types]
            result = header[f"f{number}"](*arguments)
            assert (result, type(result)) == (arguments[pick], type(arguments[pick])), heads[number]
