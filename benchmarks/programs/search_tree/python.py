class Node:
    def __init__(self, key):
        self.key = key
        self.left = self.right = None

    def insert(self, value):
        if value < self.key:
            if self.left:
                self.left.insert(value)
            else:
                self.left = Node(value)
        elif self.right:
            self.right.insert(value)
        else:
            self.right = Node(value)

    def height(self):
        return 1 + max(self.left.height() if self.left else 0, self.right.height() if self.right else 0)


def in_order(node):
    if node.left:
        yield from in_order(node.left)
    yield node.key
    if node.right:
        yield from in_order(node.right)


def work():
    seed, total = 5, 0
    for _ in range(40):
        root = Node(32_768)
        for _ in range(2000):
            seed = seed * 75 % 65_537
            root.insert(seed)
        for key in in_order(root):
            total = (total * 31 + key) % 1_000_003
        total += root.height()
    return total
