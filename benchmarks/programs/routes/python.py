class Heap:
    def __init__(self):
        self.items = []

    def is_empty(self):
        return not self.items

    def add(self, item):
        items = self.items
        i = len(items)
        items.append(item)
        while i > 0 and items[(i - 1) // 2][0] > items[i][0]:
            parent = (i - 1) // 2
            items[i], items[parent] = items[parent], items[i]
            i = parent

    def take(self):
        items = self.items
        least, moved = items[0], items.pop()
        if not items:
            return least
        i = 0
        while 2 * i + 1 < len(items):
            child = 2 * i + 1
            if child + 1 < len(items) and items[child + 1][0] < items[child][0]:
                child += 1
            if items[child][0] >= moved[0]:
                break
            items[i] = items[child]
            i = child
        items[i] = moved
        return least


STEPS = [(0, 1), (1, 0), (0, -1), (-1, 0)]


def work():
    size, seed, tolls = 200, 1, []
    for _ in range(size):
        row = []
        for _ in range(size):
            seed = seed * 75 % 65_537
            row.append(seed % 9 + 1)
        tolls.append(row)
    best, waiting = {0: 0}, Heap()
    waiting.add((0, 0, 0))
    while not waiting.is_empty():
        cost, x, y = waiting.take()
        for dx, dy in STEPS:
            nx, ny = x + dx, y + dy
            if nx < 0 or ny < 0 or nx >= size or ny >= size:
                continue
            place, total = ny * size + nx, cost + tolls[ny][nx]
            if place not in best or total < best[place]:
                best[place] = total
                waiting.add((total, nx, ny))
    return best[size * size - 1]
