"""Compiled number formatting against Python's %, which rounds as C does."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simpact.engine.records import NONE
from simpact.outputs.cyan.fields import put_id, put_real, repeat_id
from simpact.outputs.numbers import put_fixed, put_general, put_integer
from simpact.outputs.text import label, label_table, new_text, put_label, take

TEXT = new_text()
seeded = settings(derandomize=True, deadline=None, max_examples=500)

EDGES = [
    *(0.0, math.inf, math.nan, 5e-324, sys.float_info.min, sys.float_info.max),
    *(0.5, 1.5, 2.5, 0.49999999999999994, 2.0**-11, 3 * 2.0**-11, 5e-11, 0.99999999995),
    *(9999.99999999999, 99999.95, 999999.5, 999999.4999, 100000.5, 0.000099999995, 2.0**53),
    *(math.nextafter(2 * sys.float_info.min, 0), 2.0**63, 2.0**64),
    *(math.nextafter(10.0**power, to) for power in range(-12, 24) for to in (0, math.inf)),
    *(10.0**power for power in range(-12, 24)),
]


def written(put, *arguments):
    put(TEXT, *arguments)
    return bytes(take(TEXT)).decode()


def assert_as_in_c(value, digits):
    assert written(put_fixed, value, digits) == "%.*f" % (digits, value)  # noqa: UP031
    assert written(put_general, value, digits + 1) == "%.*g" % (digits + 1, value)  # noqa: UP031


@pytest.mark.parametrize("digits", [0, 1, 5, 6, 10, 14, 15, 16, 20])
def test_edge_cases(digits):
    for value in EDGES:
        assert_as_in_c(value, digits)
        assert_as_in_c(-value, digits)


@seeded
@given(st.floats(), st.integers(0, 20))
def test_any_float(value, digits):
    assert_as_in_c(value, digits)


@seeded
@given(st.integers(0, 10**12), st.integers(0, 12), st.integers(0, 12))
def test_floats_next_to_a_decimal_half(whole, decimals, digits):
    half = (whole + 0.5) / 10**decimals
    for value in (math.nextafter(half, 0), half, math.nextafter(half, math.inf)):
        assert_as_in_c(value, decimals)
        assert_as_in_c(value, digits)
        assert_as_in_c(value, len(str(whole)) - 1)


def test_floats_of_the_sizes_in_logs():
    random = np.random.default_rng(1)
    for value in 10 ** random.uniform(-12, 16, 3000):
        assert_as_in_c(float(value), 10)
        assert_as_in_c(float(value), 5)


@seeded
@given(st.integers(1 - 2**63, 2**63 - 1))
def test_any_integer(number):
    assert written(put_integer, number) == str(number)


def test_integers_where_the_count_of_digits_changes():
    for power in range(19):
        for number in (10**power - 1, 10**power, -(10**power)):
            assert written(put_integer, number) == str(number)


def assert_real_as_in_c(value):
    for signed in (value, -value):
        assert written(put_real, signed) == "%10.10f," % signed  # noqa: UP031


def test_the_real_fields_of_the_logs():
    random = np.random.default_rng(2)
    for value in (*EDGES, 9998.99999999999, 9999.0, *(10 ** random.uniform(-12, 6, 5000)).tolist()):
        assert_real_as_in_c(value)


def test_real_fields_next_to_a_half_of_their_last_digit():
    random = np.random.default_rng(3)
    wholes = [10**power - 1 for power in range(15)]
    for whole in (*wholes, *np.floor(10 ** random.uniform(0, 14, 2000)).tolist()):
        half = (whole + 0.5) / 1e10
        for steps in range(-2, 3):
            assert_real_as_in_c(half + steps * math.ulp(half))


def test_ids_of_any_length():
    assert written(put_id, NONE) == "-1,"
    for power in range(1, 10):
        for number in (10 ** (power - 1), 10**power - 1, 1234567891 // 10**power):
            assert written(put_id, number - 1) == f"{number},"
            assert written(repeat_id, number - 1, 2) == f"{number},{number},"


def test_labels_of_any_length():
    words = {kind: "abcdefghijklmnopq"[:kind] for kind in range(1, 18)}
    table = label_table(words, 18)
    assert written(put_label, table[0]) == ""
    for kind, word in words.items():
        assert written(put_label, label(word)) == written(put_label, table[kind]) == word
