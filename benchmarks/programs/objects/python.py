class Account:
    def __init__(self, opening):
        self.balance = opening

    def deposit(self, amount):
        self.balance += amount


def work():
    total = 0
    for n in range(1, 200_001):
        account = Account(n)
        account.deposit(1)
        account.deposit(2)
        account.deposit(3)
        total += account.balance % 7
    return total
