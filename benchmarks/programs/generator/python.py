def digits():
    for i in range(1, 300_001):
        yield i % 10


def work():
    total = 0
    for n in digits():
        total += n
    return total
