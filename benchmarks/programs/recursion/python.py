def ways(stairs):
    return stairs if stairs < 3 else ways(stairs - 1) + ways(stairs - 2)


def work():
    return ways(31)
