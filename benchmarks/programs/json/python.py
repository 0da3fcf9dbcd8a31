def written(value):
    if isinstance(value, list):
        return "[" + ",".join([written(item) for item in value]) + "]"
    if isinstance(value, str):
        return '"' + value + '"'
    if not isinstance(value, dict):
        return str(value)
    return "{" + ",".join(['"' + key + '":' + written(item) for key, item in value.items()]) + "}"


class Reader:
    def __init__(self, text):
        self.text = text
        self.at = 0

    def skips(self, character):
        if self.text[self.at] != character:
            return False
        self.at += 1
        return True

    def word(self):
        start = self.at
        while self.text[self.at] != '"':
            self.at += 1
        self.at += 1
        return self.text[start : self.at - 1]

    def value(self):
        if self.skips('"'):
            return self.word()
        if self.skips("["):
            items = []
            while not self.skips("]"):
                items.append(self.value())
                self.skips(",")
            return items
        if self.skips("{"):
            record = {}
            while not self.skips("}"):
                key = self.value()
                self.skips(":")
                record[key] = self.value()
                self.skips(",")
            return record
        start = self.at
        while "0" <= self.text[self.at] <= "9":
            self.at += 1
        return int(self.text[start : self.at])


def work():
    records = [
        {"id": i, "name": f"user {i}", "scores": [i % 7, i * 3, i * i], "home": {"town": "Ely", "zone": i % 5}}
        for i in range(1, 201)
    ]
    total = 0
    for _ in range(25):
        for record in Reader(written(records)).value():
            total += record["scores"][2] + record["home"]["zone"] + len(record["name"])
    return total
