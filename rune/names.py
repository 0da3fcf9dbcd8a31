"""How compiled code spells its globals. No spelling is a Python name, so none can clash with Python's or leak one."""

VARIABLE_PREFIX = "."
FILE_PREFIX = "@"  # Before the path of another file, whose variables are then attributes.
OPERATION_PREFIX = "<"  # Before a name in rune.runtime.operations.
SCOPE_MARK = "<scope>"
# Before the number that tells a variable that a form declared from the user's of the same name.
OWN_NAME_SEPARATOR = ";"


def visible_name(key: str) -> str:
    return key.removeprefix(VARIABLE_PREFIX).partition(OWN_NAME_SEPARATOR)[0]
