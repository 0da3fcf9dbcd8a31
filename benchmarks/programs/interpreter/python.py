class Constant:
    def __init__(self, value):
        self.value = value

    def run(self, variables):
        return self.value


class Variable:
    def __init__(self, name):
        self.name = name

    def run(self, variables):
        return variables[self.name]


class Assignment:
    def __init__(self, name, value):
        self.name, self.value = name, value

    def run(self, variables):
        variables[self.name] = self.value.run(variables)


class Steps:
    def __init__(self, steps):
        self.steps = steps

    def run(self, variables):
        for step in self.steps:
            step.run(variables)


class Stop:
    def run(self, variables):
        raise RuntimeError("stop")


class Operation:
    def __init__(self, sign, left, right):
        self.sign, self.left, self.right = sign, left, right

    def run(self, variables):
        a, b = self.left.run(variables), self.right.run(variables)
        if self.sign == "+":
            return a + b
        if self.sign == "*":
            return a * b
        if self.sign == "%":
            return a % b
        return a // b if self.sign == "/" else a == b


class Choice:
    def __init__(self, test, yes, no):
        self.test, self.yes, self.no = test, yes, no

    def run(self, variables):
        return self.yes.run(variables) if self.test.run(variables) else self.no.run(variables)


class Loop:
    def __init__(self, body):
        self.body = body

    def run(self, variables):
        try:
            while True:
                self.body.run(variables)
        except RuntimeError:
            pass


def work():
    n, one, two = Variable("n"), Constant(1), Constant(2)
    tripled = Operation("+", Operation("*", n, Constant(3)), one)
    steps = [
        Choice(Operation("=", n, one), Stop(), one),
        Assignment("n", Choice(Operation("%", n, two), tripled, Operation("/", n, two))),
        Assignment("steps", Operation("+", Variable("steps"), one)),
    ]
    collatz, variables = Loop(Steps(steps)), {"steps": 0}
    for start in range(1, 2001):
        variables["n"] = start
        collatz.run(variables)
    return variables["steps"]
