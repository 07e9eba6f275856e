"""Expressions are correctly rounded, so that a seed gives one trajectory on any processor."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext
from itertools import product
from math import inf, nan

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from counters import parse, simulate
from counters.model import elementary
from tests.conftest import ENVIRONMENT, ROOT
from tests.simulation.helpers import outcome

IN_DECIMAL = {
    "exp": lambda x: x.exp(),
    "log": lambda x: x.ln(),
    "tanh": lambda x: ((2 * x).exp() - 1) / ((2 * x).exp() + 1),
    "atanh": lambda x: ((1 + x) / (1 - x)).ln() / 2,
    "power": lambda x, y: x**y,
}
POSITIVE = st.floats(0, exclude_min=True, allow_infinity=False)
ARGUMENTS = {
    "exp": st.floats(-750, 750) | st.floats(-746, -707),  # the latter give subnormals
    "log": POSITIVE | st.floats(0.5, 2),
    "tanh": st.floats(-25, 25),
    "atanh": st.floats(-1, 1, exclude_min=True, exclude_max=True),
}
EDGES = [0.0, -0.0, inf, -inf, nan, 1.0, -1.0, 1e300, -1e300]


def in_decimal(name, *arguments):
    # A subnormal argument loses over 300 digits when 1 is added to it.
    with localcontext(prec=400 if 0 < abs(arguments[0]) < 1e-20 else 80):
        return float(IN_DECIMAL[name](*map(Decimal, arguments)))


@pytest.mark.parametrize("name", ARGUMENTS)
@given(data=st.data())
def test_a_function_gives_the_nearest_float(name, data):
    x = data.draw(ARGUMENTS[name])
    assert getattr(elementary, name)(x) == in_decimal(name, x)


@given(POSITIVE | st.floats(0.01, 100), st.floats(-200, 200) | st.integers(-99, 99).map(float))
@example(1 + 2**-52, 1e18)
@example(0.5, 1074.5)
def test_a_power_is_the_nearest_float(base, exponent):
    assert elementary.power(base, exponent) == in_decimal("power", base, exponent)


def test_a_power_halfway_between_floats_goes_to_the_even_one():
    for odd in range(2**18 - 41, 2**18, 2):  # whose cubes have 54 bits
        assert elementary.power(float(odd**2), 1.5) == float(odd**3)
    assert [elementary.power(2.0, each) for each in (-1074.0, -1075.0)] == [5e-324, 0]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (elementary.exp, np.exp),
        (elementary.log, np.log),
        (elementary.tanh, np.tanh),
        (elementary.atanh, np.arctanh),
        (elementary.power, np.power),
    ],
)
def test_edge_cases_are_those_of_ieee(ours, theirs):
    values = [*EDGES, 2.0, -2.0, 3.0, -3.0, 0.25, -0.25, 1025.0, -1025.0]
    for arguments in product(values, repeat=theirs.nin):
        with np.errstate(all="ignore"):
            expected = float(theirs(*arguments))
        assert f"{ours(*arguments):.12g}" == f"{expected:.12g}", arguments


def test_min_and_max_keep_nan_and_order_the_zeros():
    for x, y, least, most in [(nan, 1.0, nan, nan), (0.0, -0.0, -0.0, 0.0), (-inf, 2.0, -inf, 2.0)]:
        for pair in ((x, y), (y, x)):
            found = elementary.minimum(*pair), elementary.maximum(*pair)
            assert repr(found) == repr((least, most))


def test_threads_and_other_users_of_mpmath_change_nothing():
    values = np.linspace(0.123, 7, 200).tolist()
    with mpmath.workprec(10), ThreadPoolExecutor(4) as threads:
        assert list(threads.map(elementary.exp, values)) == [in_decimal("exp", x) for x in values]
        assert mpmath.mp.prec == 10


# With numpy's own functions, at each g below something here depends on AVX-512 or AVX2.
SENSITIVE = """
    param g = 1
    param t = tanh(g)
    param u = atanh(g)
    monomer a
    monomer b
    rule first: [... a ...] -> [... b ...] @ exp(-g)
    rule second: [... b ...] -> [... a ...] @ 1 / exp(g)
    init 5 [a b a b a b]
"""


def sensitive_results():
    models = [parse(SENSITIVE, g=g) for g in (0.15, 0.45, 0.85)]
    return [[each.values, each.rates, outcome(simulate(each, time=9, seed=1))] for each in models]


def in_a_process(script, **variables):
    environment = {**ENVIRONMENT, **variables}
    return subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)


def test_a_trajectory_does_not_depend_on_numpys_vector_instructions():
    features = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not features:
        pytest.skip("numpy uses no optional instructions on this processor")
    expected = json.dumps(sensitive_results())
    script = f"import json, {__name__} as tests; print(json.dumps(tests.sensitive_results()))"
    found = in_a_process(script, NPY_DISABLE_CPU_FEATURES=" ".join(features))
    assert found.decode().strip() == expected


def test_mpmath_is_imported_only_when_needed():
    script = (
        "import sys, counters\n"
        "for text in 'sqrt(2) * 0.3 ^ 10', 'exp(1)':\n"
        "    counters.parse('param x = ' + text)\n"
        "    print('mpmath' in sys.modules)"
    )
    assert in_a_process(script).split() == [b"False", b"True"]
