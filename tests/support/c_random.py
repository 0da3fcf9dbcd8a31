"""Seeded random C: structs of every awkward kind, and constant expressions."""

import random

INTEGERS = {"char": 8, "unsigned char": 8, "short": 16, "unsigned": 32, "int": 32, "long": 64, "unsigned long long": 64}
BIT_FIELD_TYPES = {**INTEGERS, "_Bool": 1, "__int128": 128, "enum narrow": 8, "enum wide": 64}
SCALARS = [
    *BIT_FIELD_TYPES,
    "float",
    "double",
    "long double",
    "pointer",
    "float _Complex",
    "loose",
    "tight",
    "vec",
    "wider",
]
PRELUDE = """
enum __attribute__((packed)) narrow { NARROW = 200 };
enum wide { WIDE = -5000000000 };
typedef void *pointer;
typedef int loose __attribute__((aligned(16)));
typedef long tight __attribute__((aligned(2)));
typedef float vec __attribute__((vector_size(16)));
typedef char wider __attribute__((vector_size(64)));
"""


class Structs:
    def __init__(self, seed):
        self.random, self.fields, self.tags = random.Random(seed), 0, []

    def sometimes(self, chance, text):
        return text if self.random.random() < chance else ""

    def attributes(self, chance):
        aligned = f" __attribute__((aligned({self.random.choice([1, 2, 4, 8, 16, 32])})))"
        return self.sometimes(chance, " __attribute__((packed))") + self.sometimes(chance, aligned)

    def name(self):
        self.fields += 1
        return f"f{self.fields}"

    def member(self, depth):
        kind = self.random.random()
        if kind < 0.4:
            type, bits = self.random.choice(list(BIT_FIELD_TYPES.items()))
            width = self.random.choice([0, 1, bits, *[self.random.randint(1, bits)] * 5])
            return f"{type} {self.sometimes(0.85, self.name()) if width else ''} : {width}{self.attributes(0.08)};"
        if kind < 0.5 and depth < 2:
            return f"{self.attributes(0.05)} {self.record('', depth + 1)} {self.sometimes(0.4, self.name())};"
        type = self.random.choice(self.tags[-3:] if kind < 0.55 and self.tags else SCALARS)
        declarators = [
            self.name()
            + self.sometimes(0.2 * (type != "loose"), f"[{self.random.randint(0, 3)}]")
            + self.attributes(0.08)
            for _ in range(self.random.choice([1, 1, 2]))
        ]
        alignas = self.sometimes(0.03, "_Alignas(64) ")
        return f"{alignas}{self.attributes(0.04)} {type} {', '.join(declarators)};"

    def record(self, tag, depth=0):
        keyword = self.random.choice(["struct", "struct", "struct", "union"])
        members = [self.member(depth) for _ in range(self.random.randint(1, 6))]
        if keyword == "struct" and not depth:
            members.append(self.sometimes(0.05, f"char {self.name()}; long {self.name()}[];"))
        self.tags += [f"{keyword} {tag}"] * (bool(tag) and "[]" not in members[-1])
        return f"{keyword}{self.attributes(0.08)} {tag} {{ {' '.join(members)} }}{self.attributes(0.08)}"

    def definition(self, tag):
        text = self.record(tag) + ";\n"
        pack = self.random.choice([1, 2, 4, 8, 16])
        return self.sometimes(0.25, f"#pragma pack(push, {pack})\n{text}#pragma pack(pop)\n") or text


def random_structs(seed, count):
    structs = Structs(seed)
    return PRELUDE + "".join(structs.definition(f"s{index}") for index in range(count))


LITERALS = [
    *("0", "1", "7", "31", "255", "017", "0b101", "2147483647", "2147483648", "0x80000000", "4294967295u", "3L", "5ul"),
    *("0x7fffffffffffffff", "0xffffffffffffffff", "9ull", "'a'", "'\\xff'", "L'z'", "sizeof(long)", "NARROW", "WIDE"),
]
FLOATS = ["0.1", "0.1f", "2.5e10", "1e-3f", "0x1.8p3", "16777217", "3.0"]
COMPARISONS = ["<", ">", "<=", ">=", "==", "!=", "&&", "||"]


def random_expression(chooser, depth, is_float):
    def inner():
        return random_expression(chooser, depth - 1, is_float)

    kind = chooser.random()
    if depth == 0:
        return chooser.choice(FLOATS + LITERALS[:6] if is_float else LITERALS)
    if kind < 0.15:
        return f"({chooser.choice('-+!' if is_float else '-+!~')} {inner()})"
    if kind < 0.3:
        return f"(({chooser.choice(['float', 'double', 'long'] if is_float else [*INTEGERS, '_Bool'])}){inner()})"
    if kind < 0.4:
        return f"({inner()} ? {inner()} : {inner()})"
    operators = ["+", "-", "*", "/"] * 3 + COMPARISONS + ([] if is_float else ["%", "&", "|", "^"] * 2)
    if kind < 0.5 and not is_float:
        return f"({inner()} {chooser.choice(['<<', '>>'])} {chooser.randint(0, 40)})"
    return f"({inner()} {chooser.choice(operators)} {inner()})"


def random_macros(seed, count):
    chooser = random.Random(seed)
    bodies = [random_expression(chooser, chooser.randint(1, 3), index % 3 == 0) for index in range(count)]
    return PRELUDE + "".join(f"#define M{index} {body}\n" for index, body in enumerate(bodies))
