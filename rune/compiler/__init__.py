"""Core tree to CPython code objects: first the scopes, then Python's `ast`."""

from rune.base.source import Source
from rune.compiler import addresses, assignments, calls, control, functions, operators, primitives
from rune.compiler.builder import Compilation
from rune.compiler.layouts import lay_out
from rune.compiler.outline import Outliner
from rune.compiler.resolver import resolve
from rune.compiler.yields import find_yields
from rune.program import Program
from rune.syntax.forms import FileFacts
from rune.syntax.tree import Block

_MODULES = (addresses, assignments, calls, control, functions, operators, primitives)


def compile_file(body: Block, source: Source, file: FileFacts) -> Program:
    """Also enters the names that the file declares into `file`."""
    resolution = resolve(body, source, file)
    strays = find_yields(resolution)
    lay_out(resolution)
    compilation = Compilation(
        source,
        resolution,
        {kind: rule for module in _MODULES for kind, rule in module.VALUES.items()},
        {kind: rule for module in _MODULES for kind, rule in module.STATEMENTS.items()},
        Outliner(body, resolution).outline,
    )
    functions.compile_function(compilation, resolution.file_function, body)
    declared = sorted(resolution.declared_at, key=resolution.declared_at.__getitem__)
    names = [(key, file.names[key].is_constant) for key in declared if isinstance(key, str)]
    return Program(compilation.functions, names, strays)
