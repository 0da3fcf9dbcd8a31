import pytest

SPARE_PLACES = 20


def machin_pi(places):
    """Pi by a formula other than the sample's, in Python's integers."""

    def arctan_of_inverse(x):
        total, power, divisor = 0, 10 ** (places + SPARE_PLACES) // x, 1
        while power:
            total += power // divisor * (1 if divisor % 4 == 1 else -1)
            power, divisor = power // (x * x), divisor + 2
        return total

    return "3." + str((16 * arctan_of_inverse(5) - 4 * arctan_of_inverse(239)) // 10**SPARE_PLACES)[1:]


@pytest.mark.parametrize("places", [1, 761, 4000])  # Six nines follow place 761.
def test_digits(sample, places):
    assert sample("pi.rn", "gmp.h").lines(places) == [machin_pi(places)]


@pytest.mark.parametrize("arguments", [(), ("many",), (0,), (10**30,)])
def test_bad_arguments(sample, arguments):
    assert sample("pi.rn", "gmp.h").shows_usage(*arguments)
