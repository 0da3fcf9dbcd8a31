class Node:
    def __init__(self, value, next):
        self.value, self.next = value, next


def work():
    head = None
    for _ in range(1_000_000):
        head = Node(1, head)
    total = 0
    while head:
        total += head.value
        head = head.next
    return total
