def keep_ledger():
    total = 0
    while True:
        total = (total + (yield total)) % 1_000_003


def job(number):
    for step in range(1, 4 + number % 8):
        yield number * step


def work():
    ledger = keep_ledger()
    next(ledger)
    queue, total = [], 0
    for number in range(1, 40_001):
        queue.append(job(number))
        while len(queue) > 20:
            task = queue.pop(0)
            amount = next(task, None)
            if amount is not None:
                total = ledger.send(amount)
                queue.append(task)
    return total
