"""How compiled code spells its globals. No spelling is a Python name, so none can clash with Python's or leak one."""

VARIABLE_PREFIX = "."
FILE_PREFIX = "@"  # Before the path of another file, whose variables are then attributes.
OPERATION_PREFIX = "<"  # Before a name in rune.runtime.operations.
SCOPE_MARK = "<scope>"
# After a name: then a number for a variable that a template declared, or nothing for the prelude's or a header's.
OWN_NAME_SEPARATOR = ";"

# The members of lists, strings and bytes that are functions. The compiler cannot leave them to Python.
BUILT_IN_METHODS = frozenset(
    (
        *("insert", "remove", "push", "sort", "reverse", "pop", "find", "slice", "map", "filter", "each", "join"),
        *("split", "replace", "trim", "upper", "lower", "starts_with", "ends_with", "bytes", "string", "hex"),
    )
)

PRELUDE = (
    *("print", "string", "integer", "number", "format", "type", "keys", "has", "assert"),
    *("math", "os", "gc", "include", "C"),
)

# The built-in forms' letter words, for suggestions and highlighting.
KEYWORDS = (
    *("var", "func", "new", "thread", "yield", "return", "delete", "syntax", "use", "import", "to", "until"),
    *("if", "else", "while", "for", "in", "break", "continue", "try", "catch", "finally", "throw"),
    *("null", "true", "false"),
)


def visible_name(key: str) -> str:
    return key.removeprefix(VARIABLE_PREFIX).partition(OWN_NAME_SEPARATOR)[0]
