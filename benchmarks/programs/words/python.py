def work():
    counts = {}
    for line_number in range(1, 60_001):
        line = f"Item {line_number % 997} of batch {line_number % 13} was SHIPPED"
        for word in line.lower().split(" "):
            if len(word) > 2:
                counts[word] = counts.get(word, 0) + 1
    return len(counts) + counts["shipped"]
