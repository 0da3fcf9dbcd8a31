def work():
    limit = 1_000_000
    is_prime = []
    for n in range(limit + 1):
        is_prime.append(n > 1)
    found = 0
    for n in range(2, limit + 1):
        if is_prime[n]:
            found += 1
            multiple = n * n
            while multiple <= limit:
                is_prime[multiple] = False
                multiple += n
    return found
