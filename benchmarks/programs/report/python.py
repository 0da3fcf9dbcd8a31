import math

TOWNS = ["Ayr", "Bath", "Cork", "Derby", "Ely", "Fife", "Goole"]


def sale_in(line):
    town, item, count, price = [part.strip() for part in line.split(",")]
    return {"town": town, "item": item.lower(), "count": int(count), "price": float(price)}


def work():
    seed, text = 7, ""
    for _ in range(40_000):
        seed = seed * 75 % 65_537
        text += f"{TOWNS[seed % 7]}, Item{seed % 500}, {seed % 12}, {seed % 4000 / 100:.2f}\n"
    groups = {}
    for sale in [sale for sale in map(sale_in, text.splitlines()) if sale["count"] > 0]:
        groups.setdefault(sale["town"] + "/" + sale["item"], []).append(sale)
    rows = []
    for key, sales in groups.items():
        pence = [math.floor(sale["count"] * sale["price"] * 100) for sale in sales]
        rows.append({"key": key, "total": sum(pence), "most": max(pence)})
    rows.sort(key=lambda row: -row["total"])
    page = "".join([f"{row['key']:<16} {row['total']:10} {row['most']:8}\n" for row in rows])
    return len(page) + rows[0]["total"]
