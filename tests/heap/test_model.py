"""The heap against a plain breadth-first search, after each of many random changes."""

from collections import deque

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from rune.base.source import Source
from rune.session import Session

VARIABLES = ["a", "b", "c"]
KEYS = ["x", "y", "z"]
PICK = st.integers(0, 1000)

# Nodes are reached by a path from a variable, so that looking at one does not hold it.
SCRIPT = """
a = b = c = null
file = gc.prime(destroyed = []).parent
func at(path) {
    var node = file[path[0]]
    for step in path.slice(1) { node = if type(step) == "string" { node[step] } else { key_numbered(node, step) } }
    node
}
func key_numbered(node, number) { keys(node).filter { type(it) == "object" && it.number == number }[0] }
func make(number) { var node = (number: number); gc.on_destroy(node, { destroyed.push(it.number) }); node }
func prime_of(path) {
    var link = gc.prime(at(path))
    [if link.parent != file { link.parent.number }, if type(link.key) == "string" { link.key } else { link.key.number }]
}
"""


class Heap(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.session = Session()
        self.run(SCRIPT)
        self.live_at_start = self.run("gc.live()")
        self.variables = {}
        # For each node, its keys: a name leads to a child, and a number is a node that serves as a key.
        self.links = {}

    def run(self, text):
        return self.session.evaluate(Source("model.rn", text))

    def paths(self):
        """A shortest path to each reachable node."""
        found = {}
        waiting = deque((node, [name]) for name, node in self.variables.items())
        while waiting:
            node, path = waiting.popleft()
            if node not in found:
                found[node] = path
                waiting.extend((child, [*path, key]) for key, child in self.links[node].items())
        return found

    def pick(self, choice):
        paths = sorted(self.paths().items())
        node, path = paths[choice % len(paths)]
        return node, f"at({path!r})"

    def make(self):
        self.links[number := len(self.links)] = {}
        return number, f"make({number})"

    @rule(name=st.sampled_from(VARIABLES))
    def hold_new(self, name):
        self.variables[name], text = self.make()
        self.run(f"{name} = {text}")

    @precondition(lambda self: self.variables)
    @rule(name=st.sampled_from(VARIABLES), choice=PICK)
    def hold(self, name, choice):
        self.variables[name], text = self.pick(choice)
        self.run(f"{name} = {text}")

    @precondition(lambda self: len(self.variables) > 1)
    @rule(name=st.sampled_from(VARIABLES))
    def let_go(self, name):
        self.variables.pop(name, None)
        self.run(f"{name} = null")

    @precondition(lambda self: self.variables)
    @rule(parent=PICK, key=st.sampled_from(KEYS), child=st.none() | PICK)
    def link(self, parent, key, child):
        parent, parent_text = self.pick(parent)
        child, child_text = self.make() if child is None else self.pick(child)
        self.links[parent][key] = child
        self.run(f"{parent_text}.{key} = {child_text}")

    @precondition(lambda self: self.variables)
    @rule(parent=PICK, key=st.none() | PICK)
    def link_as_key(self, parent, key):
        parent, parent_text = self.pick(parent)
        key, key_text = self.make() if key is None else self.pick(key)
        self.links[parent][key] = key
        self.run(f"{parent_text}[{key_text}] = true")

    @precondition(lambda self: self.variables)
    @rule(parent=PICK, choice=PICK)
    def unlink(self, parent, choice):
        parent, text = self.pick(parent)
        key = [*self.links[parent], "x"][choice % (len(self.links[parent]) + 1)]
        self.links[parent].pop(key, None)
        self.run(f"delete {text}[{repr(key) if isinstance(key, str) else f'key_numbered({text}, {key})'}]")

    @invariant()
    def exactly_the_reachable_live(self):
        reachable = self.paths()
        assert sorted(self.run("destroyed")) == [node for node in self.links if node not in reachable]
        assert self.run("gc.live()") - self.live_at_start == 2 * len(reachable)  # Each has its destructor.
        assert self.run("gc.check()") is True

    @invariant()
    def levels_and_prime_links_are_exact(self):
        paths = self.paths()
        answers = self.run(f"{list(paths.values())!r}.map {{ [gc.level(at(it))] + prime_of(it) }}")
        for (node, path), (level, parent, key) in zip(paths.items(), answers, strict=True):
            assert level == len(path)
            if parent is None:
                assert self.variables[key] == node
            else:
                assert self.links[parent][key] == node
                assert len(paths[parent]) == level - 1

    def teardown(self):
        self.run("a = b = c = null")
        assert sorted(self.run("destroyed")) == list(self.links)
        self.session.close()


TestHeap = Heap.TestCase
TestHeap.settings = settings(max_examples=30, stateful_step_count=40, derandomize=True, deadline=None, database=None)
