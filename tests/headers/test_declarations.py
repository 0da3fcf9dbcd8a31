"""Functions, variables and tags; and declarations that cannot be used."""

import pytest
from support.c_judge import header

from rune.errors import RuneError
from rune.ffi.header.declarations import Constant, Function, TypeName, Unusable, Variable
from rune.ffi.header.unit import Include, load


def test_signatures_keep_names_and_typedefs():
    unit = header("""
        typedef unsigned char byte;
        typedef const int triple[3];
        typedef int handler(int code);
        void (*install(int number, handler then))(int);
        long sum(triple t, const byte *__restrict data, int n, double grid[n][n], char *argv[], ...);
        handler on_error;
        int old();
    """)
    assert [unit.lookup(name).type.spell(name) for name in ("install", "sum", "on_error", "old")] == [
        "void (*install(int number, handler *then))(int)",
        "long sum(const int *t, const byte *data, int n, double (*grid)[], char **argv, ...)",
        "int on_error(int code)",
        "int old(void)",
    ]


def test_attributes_and_labels_of_all_declarations_add_up(each_compiler):
    unit = header("""
        int say(void *to, int level, const char *text, ...) __attribute__((nonnull(1)));
        __attribute__((__format__(__printf__, 3, 4), nonnull(3))) int say(void *, int, const char *, ...)
            __asm__("say" "_v2");
        int vsay(const char *, __builtin_va_list) __attribute__((format(printf, 1, 0)));
        int plain(char *a), strict(char *a, int n, char *b) __attribute__((nonnull));
        void join(const char *first, ...) __attribute__((sentinel(1)));
        void log_with(void (*f)(const char *, ...) __attribute__((format(printf, 1, 2))), const char *, ...);
        int sscanf(const char *, const char *, ...);
    """)
    say = unit.lookup("say")
    assert (say.symbol, say.nonnull, say.format) == ("say_v2", (0, 2), ("printf", 2))
    assert say.type.names == ("to", "level", "text")
    assert [unit.lookup(name).format for name in ("vsay", "log_with", "sscanf")] == [None, None, ("scanf", 1)]
    assert (unit.lookup("plain").nonnull, unit.lookup("strict").nonnull, unit.lookup("join").sentinel) == (
        (),
        (0, 2),
        1,
    )


def test_a_transparent_union_is_passed_as_its_first_member():
    unit = header("typedef union { int *a; long *b; } either __attribute__((transparent_union)); void f(either e);")
    assert str(unit.lookup("f").type) == "void (int *e)"


def test_variables():
    unit = header("""
        extern const char version[];
        extern __thread int depth;
        static const unsigned long FLAG = 1ULL << 40;
        static const struct { int a; } table[] = {{1}, {2}};
    """)
    version, depth, flag, table = map(unit.lookup, ["version", "depth", "FLAG", "table"])
    assert isinstance(version, Variable) and version.type.const and version.type.length is None
    assert depth.thread_local and not version.thread_local
    assert isinstance(flag, Constant) and flag.value == 2**40
    assert table.static and table.type.length == 2


def test_wide_characters_are_known_through_typedefs():
    unit = header("#include <stddef.h>\ntypedef wchar_t letter;")
    assert [unit.parse_type(text).is_wide_char for text in ("letter", "const wchar_t", "int")] == [True, True, False]


def test_a_bare_tag_is_a_key_only_where_the_name_is_free():
    unit = header("struct stat { int a; }; int stat(struct stat *); union alone { int a; }; enum side { LEFT };")
    assert isinstance(unit.lookup("stat"), Function) and isinstance(unit.lookup("struct stat"), TypeName)
    assert [str(unit.lookup(name).type) for name in ("alone", "side")] == ["union alone", "enum side"]


def test_names_need_not_be_ascii(each_compiler):
    unit = header("int größe(int länge);\n#define ÄNDERUNG größe\n")
    assert unit.lookup("ÄNDERUNG").type.names == ("länge",)


@pytest.mark.parametrize(
    ("text", "name", "reason"),
    [
        ("mystery_t bad(int);", "bad", "'mystery_t' is not declared"),
        ("int bad(mystery_t *m);", "bad", "'mystery_t' is not declared"),
        ("int bad(int;", "bad", "cannot read"),
        ("int bad(int @);", "bad", "cannot read"),
        ("int bad(a) int a; { return a; }", "bad", "cannot read"),
        ("int bad(mystery_t);", "bad", "undeclared type"),
        ("typedef _BitInt(7) bad;", "bad", "_BitInt"),
        ("struct bad { mystery_t m; };", "struct bad", "'mystery_t' is not declared"),
        ("struct bad { char a[MISSING]; };", "struct bad", "'MISSING' is not declared"),
        ("enum { bad = MISSING };", "bad", "'MISSING' is not declared"),
        ("struct never; struct never bad(void);", "bad", "never defined"),
        ("int __attribute__((ms_abi)) bad(int);", "bad", "ms_abi"),
        ('struct __attribute__((scalar_storage_order("big-endian"))) bad { int a; };', "bad", "scalar_storage_order"),
        ("int " + "(" * 2000 + "bad" + ")" * 2000 + ";", "bad", "too deeply"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_declaration_costs_only_itself(text, name, reason):
    unit = header(f"int before(void);\n{text}\nint after(void);\n")
    assert isinstance(unit.lookup("before"), Function) and isinstance(unit.lookup("after"), Function)
    assert reason in str(unit.lookup(name).error())
    assert "sample.h:2" in str(unit.lookup(name).error())


def test_a_pointer_to_an_unusable_type_is_still_usable():
    unit = header("""
        typedef struct { mystery_t m; } bad;
        struct holder { bad inside; };
        struct pointer { bad *outside; };
        bad *make(void);
        void take(bad b);
    """)
    kinds = [type(unit.lookup(name)) for name in ("bad", "holder", "take", "pointer", "make")]
    assert kinds == [Unusable, Unusable, Unusable, TypeName, Function]
    assert "mystery_t" in unit.lookup("holder").reason


@pytest.mark.parametrize(
    ("text", "spelling", "size"),
    [
        ("long unsigned int [4]", "unsigned long[4]", 32),
        ("char const*const*", "const char *const *", 8),
        ("int (*)(void *)", "int (*)(void *)", 8),
        ("void (*[2])(int a[], ...)", "void (*[2])(int *a, ...)", 16),
        ("uint16_t[2][0x10]", "uint16_t[2][16]", 64),
        ("signed", "int", 4),
        ("double complex", "double _Complex", 16),
        ("bool[]", "bool[]", None),
    ],
)
def test_type_text_needs_no_header(text, spelling, size):
    type = load([]).parse_type(text)
    assert (str(type), type.size) == (spelling, size)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too soon"),
        ("unsigned float", "do not go together"),
        ("int x", "'x' is out of place"),
        ("int[-1]", "length"),
        ("int[2 * 3]", "length"),
        ("void[2]", "size of 'void'"),
        ("char[99999999999999999999]", "too large"),
        ("int (*", "missing"),
        ("struct tn", "did you mean 'struct tm'"),
        ("int" + "*" * 500, "at most"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_type_text_says_why(text, message):
    with pytest.raises(RuneError, match=message):
        load([Include("time.h")]).parse_type(text)


def test_type_text_uses_the_headers_names():
    unit = header("#define N 3\nstruct s { short a; }; typedef struct s S;")
    assert [unit.parse_type(text).size for text in ("struct s[N]", "const S", "s *")] == [6, 2, 8]
