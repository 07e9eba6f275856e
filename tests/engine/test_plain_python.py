"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, and every index is checked."""

import json
import subprocess
import sys
from unittest.mock import Mock, patch

import numpy as np
import pytest

from counters import check, load, parse, simulate, solve, trace
from counters.engine import stepper
from counters.engine.checked import CheckedPointer
from tests.conftest import ENVIRONMENT, ROOT
from tests.engine.test_many_rates import CLOCK, FUELLED
from tests.simulation.helpers import outcome

KERNELS = [
    "advance_sparse",
    "advance_general",
    "advance_lanes",
    "advance_coupled",
    "advance_splicing",
]
CROWDED = """
    achiral
    monomer a
    monomer d directed
    rule split: [... a ...] <-> [... d> d> ...] @ 1, 2
    rule turn: [... d> a ...] -> [... a <d ...] @ 0.3
    observe pairs = count [... a a ...]
    init [a*500]
"""
BIRTH_AND_DEATH = """
    species M = 600
    monomer a
    rule seed: 2 M <-> [a a] @ 1e-3, 1
    rule grow: M + [... a] <-> [... a a] @ 1e-3, 0.5
    rule empty: 0 <-> [] @ 30, 0.1
"""
ANNEALING = "include step-growth\nachiral\nparam join = 3\nparam split = 0.5\ninit 2 [A*900]"
STANDSTILL = "monomer a\nrule lose: [... a] -> [...] @ 1\ninit 3 [a a]"


def plainly(script):
    return subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script],
        cwd=ROOT,
        env={**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )


def outcomes():
    """The results of some small runs, and the kernels that they reached."""
    runs = [
        (load("binary"), {"time": 10, "molecules": 70, "at": {5: {"n0": -4}}}),
        (load("unary"), {"time": 50, "molecules": 3}),
        (load("coupled-binary"), {"time": 20, "molecules": 20}),
        (parse(CROWDED), {"time": 0.1}),
        (parse(BIRTH_AND_DEATH), {"time": 2}),
        (parse(STANDSTILL), {"time": 100}),
        (parse("param b = 1"), {"time": 1}),
        (parse(CLOCK + "init 3 [c(0) c(30)]\ninit [c(5)*40]"), {"time": 2}),
        (parse(CLOCK + FUELLED + "init 9 [c(9)]"), {"time": 3}),
        (load("filaments", pool=60, nucleate=1e-3, grow=1e-2), {"time": 30}),
        (parse(ANNEALING), {"time": 0.1, "average_from": 0, "keep": 1}),
    ]
    spies = {name: Mock(wraps=getattr(stepper, name)) for name in KERNELS}
    with patch.multiple(stepper, **spies):
        results = [
            outcome(simulate(model, **options, samples=3, seed=1, engine=engine, table_memory=16))
            for model, options in runs
            for engine in stepper.engines_for(model)[1:]
        ]
    return [results, [name for name in KERNELS if spies[name].called]]


@pytest.mark.slow
def test_every_kernel_gives_the_same_trajectory_uncompiled():
    done = plainly(f"import json, {__name__} as tests; print(json.dumps(tests.outcomes()))")
    assert done.returncode == 0, done.stderr
    results, reached = json.loads(done.stdout)
    assert reached == KERNELS
    assert results == outcomes()[0]


def analyses():
    """The search and the matrix kernels, on one molecule and on populations."""
    pool = parse(BIRTH_AND_DEATH.replace("30, 0.1", "0, 0"), M=6)
    ring = parse(CROWDED.replace("a*500", "a a"))
    driven = parse("species A = 4\nspecies B = 0\nrule r: A -> B @ 1\nrule s: 2 B -> 2 A @ 3")
    return [
        str(check(load("binary"), max_n=2)),
        str(trace(load("unary"), to="n=-3,k=-1")),
        *(str(check(each)) for each in (pool, ring, driven, load("step-growth", N=5))),
        *(
            np.round(solve(each, time=time).probability, 9).tolist()
            for each in (pool, driven)
            for time in (None, 1)
        ),
    ]


@pytest.mark.slow
def test_the_search_and_the_solver_give_the_same_answers_uncompiled():
    done = plainly(f"import json, {__name__} as tests; print(json.dumps(tests.analyses()))")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == analyses()


def test_an_uncompiled_kernel_raises_for_an_index_out_of_range():
    done = plainly(
        "import numpy as np; from counters.engine.pool import gather;"
        "gather(np.zeros(3, np.uint16), np.array([0, 4]), np.array([0]))"
    )
    assert "IndexError: index 3 is outside an array of 3 items" in done.stderr


@pytest.mark.parametrize("index", [-1, 6])
def test_a_checked_pointer_refuses_to_leave_its_array(index):
    pointer = CheckedPointer(np.zeros((2, 3)))
    with pytest.raises(IndexError, match="outside"):
        pointer[index]
    with pytest.raises(IndexError, match="outside"):
        pointer[index] = 1


def test_a_checked_pointer_is_flat_and_does_not_wrap():
    array = np.zeros((2, 3), np.uint8)
    CheckedPointer(array)[5] = 255
    assert array[1, 2] == 255
    assert CheckedPointer(array)[5] + 1 == 256
    with pytest.raises(ValueError, match="contiguous"):
        CheckedPointer(array[:, 0])
