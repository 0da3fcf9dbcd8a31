def grid(size, cell):
    return [[cell(x, y) for x in range(size)] for y in range(size)]


def life(size, generations):
    def next_state(x, y):
        around = -cells[y][x]
        for dy in range(-1, 2):
            for dx in range(-1, 2):
                around += cells[(y + dy) % size][(x + dx) % size]
        return 1 if around == 3 or (around == 2 and cells[y][x]) else 0

    cells = grid(size, lambda x, y: 1 if (x * x + y * 3) % 5 < 2 else 0)
    for _ in range(generations):
        cells = grid(size, next_state)
    return sum(map(sum, cells))


def edit_distance(a, b):
    above = list(range(len(b) + 1))
    for i in range(1, len(a) + 1):
        row = [i]
        for j in range(1, len(b) + 1):
            row.append(min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (0 if a[i - 1] == b[j - 1] else 1)))
        above = row
    return above[-1]


def squared(matrix):
    size = len(matrix)

    def item(x, y):
        total = 0
        for k in range(size):
            total += matrix[y][k] * matrix[k][x]
        return total

    return grid(size, item)


def work():
    distance = edit_distance("kitten on a mat " * 30, "sitting in a hat" * 30)
    return life(48, 25) + distance + squared(grid(90, lambda x, y: x + y))[7][9]
