"""Variables, and the scopes and functions that they belong to."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from rune.syntax import tree
from rune.syntax.forms import FileFacts, TopLevelName
from rune.syntax.items import Key

ALWAYS = -1  # The time of a declaration that holds in its whole scope.


@dataclass(slots=True, eq=False)
class Global:
    """A top-level variable, or with nothing declared behind it, a name of the prelude or a header."""

    spelling: str
    is_constant: bool = False
    path: str | None = None  # Of the file that has it, if that is another one.


@dataclass(slots=True, eq=False)
class Local:
    name: str
    spelling: str
    scope: Scope
    # Times are counted along the tree. A declaration starts before its right side and ends after it.
    start: int = ALWAYS
    end: int = ALWAYS
    is_constant: bool = False
    is_member: bool = False
    is_implicit: bool = False  # Declared by being assigned, so it may be read before it has a value.
    is_shared: bool = False  # A function captures it, so it lives in a cell.
    is_made_early: bool = False  # It must exist from the start of its scope, before its declaration runs.
    # Everything that is assigned to it; None stands for what is unknown.
    sources: list[tree.Node | None] = field(default_factory=list)

    @property
    def is_fixed(self) -> bool:
        """Whether it has one value, from before anything can read it."""
        return len(self.sources) == 1 and not (self.is_member or self.is_made_early)


Variable = Local | Global


def identity_of(variable: Variable) -> object:
    """Equal for all mentions of one variable, though each of a top-level one has a Global of its own."""
    return (variable.path, variable.spelling) if isinstance(variable, Global) else variable


@dataclass(slots=True, eq=False)
class Scope:
    parent: Scope | None
    function: FunctionInfo
    declared: dict[Key, list[Local]] = field(default_factory=dict)
    locals: list[Local] = field(default_factory=list)
    used: list[tuple[int, FileFacts]] = field(default_factory=list)
    hoisted: list[tree.DeclareFunction] = field(default_factory=list)
    hoisted_names: dict[Key, Variable] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Layout:
    """The variables that a constructor's object holds."""

    places: dict[Local, int]
    field_count: int
    methods: dict[Local, FunctionInfo]
    hoisted_count: int
    steps: dict[tree.Name, tuple[str | None, int]]  # For each declaration in turn, its key if any, and its place.


@dataclass(slots=True, eq=False)
class FunctionInfo:
    parent: FunctionInfo | None
    node: tree.Function | None  # None for the file.
    depth: int = 0
    hoisted_in: Scope | None = None
    scope: Scope = field(init=False)
    parameters: list[Local] = field(default_factory=list)
    captures: dict[Local, int] = field(default_factory=dict)
    has_members: bool = False
    self_variable: Local | None = None
    inherits_self: Local | None = None  # What `self` is when no `new` runs this function.
    way_out: Local | None = None  # For a `return` that a form put inside another function.
    layout: Layout | None = None
    slot_count: int = 0  # For a method, how many variables its object has.
    declared_as: tree.Name | None = None  # By `func name` or `var name =`.
    calls: list[tree.Call] = field(default_factory=list)
    mentions: Counter[Local] = field(default_factory=Counter)
    has_loop: bool = False
    loads_files: bool = False
    yields: bool = False  # At first by a `yield` of its own; then also by a call.
    meets_no_strays: bool = False

    @property
    def is_constructor(self) -> bool:
        return self.has_members or self.self_variable is not None


@dataclass(slots=True)
class Resolution:
    file_function: FunctionInfo
    top_level: dict[Key, TopLevelName]
    variables: dict[tree.Name, Variable] = field(default_factory=dict)
    scopes: dict[tree.Node, Scope] = field(default_factory=dict)
    functions: dict[tree.Function, FunctionInfo] = field(default_factory=dict)
    declared_at: dict[Key, int] = field(default_factory=dict)  # The top-level names of this piece of the file.
    constants: dict[object, tree.Node | None] = field(default_factory=dict)  # The top-level ones, by identity.
    threaded: list[tree.Node] = field(default_factory=list)  # The operands of `thread`.
    calls_with_outs: set[tree.Call] = field(default_factory=set)  # At any depth in their arguments.
    yielding_calls: set[tree.Call] = field(default_factory=set)
    far_returns: dict[tree.Return, Local] = field(default_factory=dict)
