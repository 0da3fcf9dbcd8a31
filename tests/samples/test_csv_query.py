import csv
import io
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

AWKWARD = ["", "007", "a,b", '"', 'say "hi"', "two\r\nlines", "\n", "é😀", " padded ", "'); drop table data; --"]


@pytest.fixture
def csv_query(sample):
    return sample("csv_query.rn", "sqlite3.h")


def answer(csv_query, sql):
    return list(csv.reader(io.StringIO(csv_query.output("my données.csv", sql).decode(), newline="")))


def save(rows, encoding="utf-8", **dialect):
    with open("my données.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


@pytest.mark.parametrize(
    ("encoding", "line_end", "quoting"),
    [("utf-8", "\n", csv.QUOTE_ALL), ("utf-8-sig", "\r\n", csv.QUOTE_MINIMAL), ("utf-16", "\r", csv.QUOTE_ALL)],
)
def test_text_comes_back_as_it_went_in(csv_query, encoding, line_end, quoting):
    chance = random.Random(1)
    rows = [["select", 'x" text); --', "prénom, nom"], *(chance.choices(AWKWARD, k=3) for _ in range(100))]
    save(rows, encoding, lineterminator=line_end, quoting=quoting)
    with open("my données.csv", encoding=encoding) as file:  # Like the sample, this reads every line end as \n.
        assert answer(csv_query, "select * from data") == list(csv.reader(file))


def test_a_query_agrees_with_pythons_sqlite(csv_query):
    chance = random.Random(2)
    rows = [(chance.choice(["Oslo", "São Paulo", "Perth"]), str(chance.randrange(500))) for _ in range(200)]
    save([("city", "amount"), *rows])
    sql = "select city, sum(amount), null from data where amount + 0 > 90 group by city order by 2"
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute("create table data (city, amount)")
        db.executemany("insert into data values (?, ?)", rows)
        expected = [[city, str(total), ""] for city, total, _ in db.execute(sql)]
    assert answer(csv_query, sql) == [["city", "sum(amount)", "null"], *expected]


def test_blank_lines_and_an_unfinished_last_line(csv_query):
    Path("my données.csv").write_bytes(b'a,b\r\n\r\n1,\n\n5" nail,2')
    assert answer(csv_query, "select * from data") == [["a", "b"], ["1", ""], ['5" nail', "2"]]


@pytest.mark.parametrize(
    ("content", "sql", "cause"),
    [
        (b"", "select 1", "the file is empty"),
        (b'a\n"open', "select 1", "never closed"),
        (b"a,b\n1,2\n3\n", "select 1", "row 3 has 1 fields, not 2"),
        (b"a,a\n", "select 1", "duplicate column name: a"),
        (b"caf\xe9\n", "select 1", "UTF-8"),
        (b"a\n", "select b from data", "no such column: b"),
        (b"a\n", "select 1; select 2", "exactly one SQL statement"),
        (b"a\n", "", "exactly one SQL statement"),
    ],
)
def test_bad_input(csv_query, content, sql, cause):
    Path("bad.csv").write_bytes(content)
    complaint = csv_query.complaint("bad.csv", sql)
    assert complaint.startswith("csv_query: ") and cause in complaint


def test_bad_arguments(csv_query):
    assert csv_query.shows_usage("only.csv")
    assert "'absent.csv': no such file" in csv_query.complaint("absent.csv", "select 1")
