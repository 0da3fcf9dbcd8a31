"""The scopes of a file: what it declares where, what each name means, and what each function captures."""

from __future__ import annotations

from rune.base.source import Source
from rune.compiler import lookup
from rune.compiler.lookup import Mention, Viewpoint
from rune.compiler.variables import ALWAYS, FunctionInfo, Global, Local, Resolution, Scope, Variable, identity_of
from rune.errors import RuneError
from rune.program.names import OWN_NAME_SEPARATOR, PRELUDE
from rune.syntax import tree
from rune.syntax.forms import Definition, FileFacts, TopLevelName
from rune.syntax.items import Key
from rune.syntax.limits import MOST_CHAIN_LENGTH


def resolve(body: tree.Block, source: Source, file: FileFacts) -> Resolution:
    resolver = _Resolver(source, file)
    resolver.result.scopes[body] = resolver.scope
    resolver.statements(body.statements)
    resolver.settle_mentions()
    return resolver.result


class _Resolver:
    def __init__(self, source: Source, file: FileFacts) -> None:
        self.source = source
        self.file = file
        self.result = Resolution(FunctionInfo(None, None), file.names)
        self.scope = self.result.file_function.scope = Scope(None, self.result.file_function)
        self.time = 0
        self.depth = 0
        self.local_count = 0
        self.mentions: list[Mention] = []
        self.passed: set[tree.Node] = set()  # Each `&x` among a call's arguments, which may assign; and its `x`.
        self.sites: dict[Definition, tuple[Scope, int]] = {}
        self.declared_at = self.result.declared_at

    def error(self, message: str, node: tree.Node) -> RuneError:
        return RuneError(message, (self.source.name, *node.at))

    def tick(self) -> int:
        self.time += 1
        return self.time

    # The walk

    def statements(self, statements: list[tree.Node], is_certain: bool = True) -> None:
        for statement in statements:
            self.visit(statement, is_certain)

    def visit(self, node: tree.Node, is_certain: bool = False) -> None:
        """`is_certain` if the node runs whenever what follows it in its scope does."""
        step = not isinstance(node, tree.Sequence | tree.Name | tree.Literal)
        self.depth += step
        if self.depth > MOST_CHAIN_LENGTH:
            raise self.error(f"this expression chains too many operations: the limit is {MOST_CHAIN_LENGTH:,}", node)
        match node:
            case tree.Name():
                self.mention(node)
            case tree.Literal():
                pass
            case tree.Sequence():
                self.statements(node.statements, is_certain)
            case tree.Declare():
                self.declaration(node, is_certain)
            case tree.Assign(target=tree.Name()):
                self.visit(node.value)
                self.target(node.target, node.value)
            case tree.Assign():
                self.target(node.target, node.value)
                self.visit(node.value)
            case tree.Update():
                self.target(node.target, node)
                self.visit(node.value)
            case tree.Call():
                self.call(node)
            case tree.Out(target=tree.Name() as name) if node in self.passed:
                self.passed.add(name)
                self.target(name, None)
            case tree.Function():
                self.function(node, None)
            case tree.DeclareFunction():
                self.function_declaration(node)
            case tree.Block() | tree.While() | tree.For() | tree.Try():
                self.scoped(node)
            case tree.FormSite():
                self.sites[node.definition] = self.scope, self.tick()
            case _:
                self.statements(tree.children(node), is_certain=False)
                self.after(node)
        self.depth -= step

    def call(self, node: tree.Call) -> None:
        self.scope.function.calls.append(node)
        outs_before = len(self.passed)
        self.passed.update(_direct_arguments(node))
        self.statements(tree.children(node), is_certain=False)
        if len(self.passed) > outs_before:
            self.result.calls_with_outs.add(node)

    def after(self, node: tree.Node) -> None:
        if type(node) is tree.Return:
            self.route_return(node)
        elif type(node) is tree.Operation:
            self.operation(node)

    def operation(self, node: tree.Operation) -> None:
        self.scope.function.yields |= node.word == "yield"
        self.scope.function.loads_files |= node.word in ("import", "use")
        if node.word == "thread":
            self.result.threaded.append(tree.unwrapped(node.operand))
        if node.used is not None:
            self.scope.used.append((self.tick(), node.used))
            if self.scope.parent is None and node.used not in self.file.used:
                self.file.used.append(node.used)

    def scoped(self, node: tree.Block | tree.While | tree.For | tree.Try) -> None:
        if isinstance(node, tree.For | tree.Try):
            self.visit(node.items if isinstance(node, tree.For) else node.body)
        outer = self.scope
        outer.function.has_loop |= isinstance(node, tree.While | tree.For)
        self.scope = self.result.scopes[node] = Scope(outer, outer.function)
        match node:
            case tree.Block():
                self.statements(node.statements)
            case tree.While():
                self.statements([node.start] if node.start else [])
                self.statements([part for part in (node.condition, node.step, node.body) if part], is_certain=False)
            case tree.For():
                for name in node.names:
                    self.bind(name).sources.append(node.items if tree.is_range(node.items) else None)
                self.visit(node.body)
            case tree.Try():
                if node.name:
                    self.bind(node.name).sources.append(None)
                self.statements([node.handler] if node.handler else [])
        self.scope = outer
        if type(node) is tree.Try and node.cleanup:
            self.visit(node.cleanup)

    def function(self, node: tree.Function, hoisted_in: Scope | None) -> None:
        outer = self.scope
        info = self.result.functions[node] = FunctionInfo(outer.function, node, outer.function.depth + 1, hoisted_in)
        self.scope = info.scope = self.result.scopes[node.body] = Scope(outer, info)
        for name in node.parameters:
            info.parameters.append(self.bind(name))
            info.parameters[-1].sources.append(None)
        self.statements(node.body.statements)
        self.scope = outer

    def target(self, node: tree.Node, source: tree.Node | None) -> None:
        if type(node) is tree.Name:
            self.mention(node, assigns=True, source=source)
        elif type(node) is tree.ListOf:
            for item in node.items:
                self.target(item, None)
        else:
            self.visit(node)

    def route_return(self, node: tree.Return) -> None:
        here = owner = self.scope.function
        while owner.parent is not None and owner.node is not None and owner.node.identity is not node.written_in:
            owner = owner.parent
        if here.node is None:
            raise self.error("'return' outside any function; to end the script, call os.exit()", node)
        if owner is not here and owner.node is not None:
            owner.way_out = owner.way_out or self.new_local("return", owner.scope)
            self.capture(owner.way_out, here, self.time)
            self.result.far_returns[node] = owner.way_out

    # Declarations

    def new_local(self, name: str, scope: Scope, key: Key | None = None) -> Local:
        self.local_count += 1
        local = Local(name, f"{name}{OWN_NAME_SEPARATOR}{self.local_count}", scope)
        if key is not None:
            scope.declared.setdefault(key, []).append(local)
            scope.locals.append(local)
        return local

    def bind(self, name: tree.Name) -> Local:
        """A parameter, a loop variable or a caught error, which has its value from the start of its scope."""
        local = self.result.variables[name] = self.new_local(name.text, self.scope, name.key)
        return local

    def declare_top_level(self, key: Key, text: str, is_constant: bool, time: int) -> Global:
        if key not in self.file.names:
            number = "" if isinstance(key, str) else f"{OWN_NAME_SEPARATOR}{len(self.file.names)}"
            self.file.names[key] = TopLevelName(text + number)
        self.file.names[key] = TopLevelName(self.file.names[key].spelling, is_constant)
        self.declared_at.setdefault(key, time)
        return Global(self.file.names[key].spelling, is_constant)

    def declare(self, name: tree.Name, start: int, end: int, is_constant: bool = False) -> Variable:
        is_member = name.text[0] == "$" and name.text[1:2].isidentifier()
        bare = tree.Name(name.at, name.text[1:], name.mark) if is_member else name
        self.refuse_redeclaration(bare, is_constant)
        variable: Variable
        if self.scope.parent is None:
            variable = self.declare_top_level(bare.key, bare.text, is_constant, end)
        else:
            variable = self.new_local(bare.text, self.scope, bare.key)
            variable.start, variable.end, variable.is_constant = start, end, is_constant
            self.scope.declared[bare.key].sort(key=lambda local: local.end)
            if is_member:
                self.scope.declared.setdefault(name.key, []).append(variable)
                variable.sources.append(None)
            if is_member and self.scope.function.node is not None:
                variable.is_member = variable.is_shared = self.scope.function.has_members = True
        self.result.variables[name] = variable
        return variable

    def refuse_redeclaration(self, name: tree.Name, is_constant: bool) -> None:
        if self.scope.parent is None:
            is_declared = name.key in self.declared_at
            was_constant = is_declared and self.file.names[name.key].is_constant
            if is_declared and is_constant and not was_constant:
                raise self.error(f"'{name.text}' is already a variable of this file, so it cannot be a constant", name)
        else:
            was_constant = any(local.is_constant for local in self.scope.declared.get(name.key, ()))
        if was_constant:
            raise self.error(f"cannot declare '{name.text}' again: it is a constant", name)

    def declaration(self, node: tree.Declare, is_certain: bool) -> None:
        start = self.tick()
        if node.value is not None:
            self.visit(node.value)
        end = self.tick()
        for name, source in zip(node.names, _sources(node), strict=True):
            variable = self.declare(name, start, end, node.is_constant)
            self.note_source(variable, source)
            if type(variable) is Local:
                variable.is_made_early = not is_certain
        if type(node.value) is tree.Function and not node.unpacks and not node.is_constant:
            self.result.functions[node.value].declared_as = node.names[0]

    def note_source(self, variable: Variable, source: tree.Node | None) -> None:
        if isinstance(variable, Local):
            variable.sources.append(source)
        elif variable.is_constant:
            self.result.constants.setdefault(identity_of(variable), source)

    def function_declaration(self, node: tree.DeclareFunction) -> None:
        """The first of a name holds in its whole block; a second one takes over where it stands."""
        earlier = self.scope.hoisted_names.get(node.name.key)
        if earlier is not None:
            self.result.variables[node.name] = earlier
        else:
            variable = self.scope.hoisted_names[node.name.key] = self.declare(node.name, ALWAYS, ALWAYS)
            self.scope.hoisted.append(node)
            if type(variable) is Local:
                variable.is_made_early = True
                variable.sources.append(None)
        self.function(node.function, None if earlier else self.scope)
        self.result.functions[node.function].declared_as = node.name

    # Names

    def mention(self, node: tree.Name, assigns: bool = False, source: tree.Node | None = None) -> None:
        time = self.tick()
        viewpoints = [Viewpoint(node.key, self.scope, time, self.file)]
        mark = node.mark
        while mark is not None and mark.definition is not None:
            scope, defined = self.sites.get(mark.definition, (None, 0))
            key = node.text if mark.earlier is None else (node.text, mark.earlier)
            viewpoints.append(Viewpoint(key, scope, defined, mark.definition.file))
            mark = mark.earlier
        self.mentions.append(Mention(node, self.scope, time, viewpoints, assigns, source))

    def settle_mentions(self) -> None:
        """Assignments declare from the outermost function inwards, the user's before a template's. Reads go last."""
        scratch = lookup.scratch_names(self.mentions)
        assignments = [mention for mention in self.mentions if mention.assigns]
        assignments.sort(key=lambda mention: (mention.scope.function.depth, mention.node.mark is not None))
        for mention in assignments:
            variable = self.find(mention)
            if variable is None or (mention.node.key in scratch and self.is_newer_than_form(variable, mention)):
                variable = self.declare_implicitly(mention)
            if variable.is_constant and mention.node not in self.passed:
                raise self.error(f"cannot assign to '{mention.node.text}', which is a constant", mention.node)
            self.settle(mention, variable)
        for mention in self.mentions:
            if not mention.assigns:
                self.settle(mention, self.read(mention))

    def find(self, mention: Mention) -> Variable | None:
        found = lookup.find(mention, self.file, self.declared_at)
        node = mention.node
        if found is None and node.text[0] == "$" and node.text[1:] in self.file.names:
            return Global(node.text[1:], self.file.names[node.text[1:]].is_constant)  # A top-level `var $name`.
        return found

    def is_newer_than_form(self, variable: Variable, mention: Mention) -> bool:
        """Whether a template's word found a variable of the user's that was declared below the form's definition."""
        view = mention.viewpoints[-1]
        if view is mention.viewpoints[0] or view.scope is None:
            return False
        if isinstance(variable, Local):
            return variable.start > view.time and variable in variable.scope.declared.get(view.key, ())
        return variable.spelling == view.key and self.declared_at.get(view.key, ALWAYS) > view.time

    def declare_implicitly(self, mention: Mention) -> Variable:
        function, node = mention.scope.function, mention.node
        if function.node is None:
            return self.declare_top_level(node.key, node.text, False, mention.time)
        local = self.new_local(node.text, function.scope, node.key)
        function.scope.declared[node.key].sort(key=lambda other: other.end)
        local.is_implicit = local.is_made_early = True
        local.start = mention.time
        return local

    def read(self, mention: Mention) -> Variable:
        found = self.find(mention)
        function = mention.scope.function
        is_self = mention.node.text == "self" and function.node is not None and type(found) is not Local
        if is_self and (found is None or _is_within_members(function)):
            return self.self_of(function)
        if type(found) is Global and found.spelling in PRELUDE and self.is_newer_than_form(found, mention):
            return Global(found.spelling + OWN_NAME_SEPARATOR)
        return found or lookup.outside(mention, self.file)

    def self_of(self, function: FunctionInfo) -> Local:
        if function.self_variable is None:
            function.self_variable = self.new_local("self", function.scope)
            function.self_variable.sources.append(None)
            if not function.has_members and function.parent is not None and function.parent.node is not None:
                function.inherits_self = self.self_of(function.parent)
                self.capture(function.inherits_self, function, self.time)
        return function.self_variable

    def settle(self, mention: Mention, variable: Variable) -> None:
        self.result.variables[mention.node] = variable
        if type(variable) is Local:
            mention.scope.function.mentions[variable] += 1
            self.capture(variable, mention.scope.function, mention.time)
        if mention.assigns:
            self.note_source(variable, mention.source)

    def capture(self, local: Local, user: FunctionInfo, time: int) -> None:
        function: FunctionInfo | None = user
        while function is not None and function is not local.scope.function:
            function.captures.setdefault(local, len(function.captures))
            local.is_shared = True
            if local.end != ALWAYS and (time < local.end or function.hoisted_in is local.scope):
                local.is_made_early = True
            function = function.parent


def _sources(node: tree.Declare) -> list[tree.Node | None]:
    """What each name is given, where that is written out."""
    written = tree.unwrapped(node.value) if node.value else None
    if not node.unpacks:
        return [written]
    is_item_for_name = type(written) is tree.ListOf and len(written.items) == len(node.names)
    return [*map(tree.unwrapped, tree.children(written))] if written and is_item_for_name else [None] * len(node.names)


def _direct_arguments(call: tree.Call) -> list[tree.Node]:
    """Those that are written with `&`, by position or by name."""
    arguments = [tree.unwrapped(argument) for argument in call.arguments]
    if len(arguments) == 1 and type(arguments[0]) is tree.ObjectOf:
        arguments = [tree.unwrapped(value) for value in arguments[0].values]
    return [argument for argument in arguments if type(argument) is tree.Out]


def _is_within_members(function: FunctionInfo | None) -> bool:
    while function is not None and not function.has_members:
        function = function.parent
    return function is not None
