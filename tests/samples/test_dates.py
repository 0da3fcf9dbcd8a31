"""The calendar in `use natural`, and the moon of the demo."""

import calendar
from datetime import date, datetime
from pathlib import Path

import pytest

MOON_HEADER = Path(__file__).parents[2] / "samples/demo/moon.h"


def month_lines(year, month):
    return [f"{calendar.month_name[month]} {year}", *calendar.month(year, month).splitlines()[1:]]


@pytest.mark.parametrize(("year", "month"), [(2028, 2), (1900, 2), (2021, 2), (2024, 12), (9999, 12)])
def test_calendar_agrees_with_pythons(sample, year, month):
    assert sample("calendar.rn").lines(year, month) == month_lines(year, month)


def test_calendar_shows_this_month_by_default(sample):
    before, lines, after = date.today(), sample("calendar.rn").lines(), date.today()
    assert lines in [month_lines(day.year, day.month) for day in (before, after)]


@pytest.mark.parametrize("arguments", [(2028,), (2028, 13), (2028, "May"), (2028, 2, 1)])
def test_calendar_refuses_bad_arguments(sample, arguments):
    assert sample("calendar.rn").shows_usage(*arguments)


@pytest.fixture
def moon(sample):
    return sample("demo/moon.rn", includes=["libc.h", MOON_HEADER])


def test_moon_agrees_with_eclipses(moon):
    """The sun was eclipsed on 8 April 2024, which takes a new moon, and the moon on 14 March 2025, when full."""
    assert moon.lines("2024-04-08")[0].startswith("On Monday 08 April 2024 the moon is new")
    assert moon.lines("2025-03-14")[0].startswith("On Friday 14 March 2025 the moon is full")
    full_moons = [datetime.strptime(line.strip(), "%A %d %B %Y") for line in moon.lines("2025-03-01")[2:]]
    assert len(full_moons) == 3
    assert abs(full_moons[0] - datetime(2025, 3, 14)).days <= 1


def test_moon_refuses_what_is_not_a_day(moon):
    assert "a day is written YYYY-MM-DD, not soon" in moon.complaint("soon")
