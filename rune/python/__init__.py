"""Python's values in Rune, and Rune's in Python: what the API and `import "python:…"` share."""

from rune import _native
from rune.python import c_values, calls, crossing, errors, objects

_native.set_api_hooks(
    {
        "c_value_class": c_values.CValue,
        "ref_class": calls.Ref,
        "callable_kind": objects.CALLABLE,
        "buffer_kinds": crossing.buffer_kinds,
        "make_out": _native.make_out,
        "keys_of": _native.keys_of,
        "to_python_other": crossing.to_python_other,
        "converter_for": crossing.converter_for,
        "unusual_buffer": crossing.unusual_buffer,
        "as_plain": calls.as_plain,
        "call_python_other": objects.call_python_other,
        "error_for_host": errors.raised_for_host,
        "error_for_script": errors.for_script,
    }
)
