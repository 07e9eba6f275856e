from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import expm

from counters import CountersError, parse, simulate, solve
from counters.machines import INCREMENTER, IRREVERSIBLE_INCREMENTER, Configuration, compile_machine
from tests.machines.tables import finished_runs
from tests.statespace.searching import explore


def configuration(polymer):
    monomers = list(polymer)
    [head] = [at for at, each in enumerate(monomers) if each.kind == "head"]
    [state] = monomers.pop(head).values
    squares = "".join(each.values[0] for each in monomers).replace("blank", "_")
    tape = squares.strip("_")
    return Configuration(state, tape, head - squares.index(tape) if tape else 0)


@settings(max_examples=30)
@given(finished_runs())
def test_the_rules_walk_the_machines_own_path_and_no_other(case):
    machine, tape, head, run = case
    graph = explore(parse(compile_machine(machine, tape=tape, head=head)), max_states=100)
    assert tuple(configuration(graph.polymers[at]) for at in range(len(graph))) == run.trace
    steps = Counter(
        zip((graph.targets - graph.sources).tolist(), graph.rates.round(9), strict=True)
    )
    assert steps == Counter({(1, 0.55): run.steps, (-1, 0.45): run.steps})


def test_the_chance_of_having_halted_is_that_of_a_biased_walk():
    generator = np.diag([0.7] * 17, 1) + np.diag([0.3] * 17, -1)
    generator -= np.diag(generator.sum(axis=1))
    model = parse(compile_machine(INCREMENTER, tape="1011"), b=0.4)
    assert solve(model, time=40).mean["halted"] == pytest.approx(expm(40 * generator)[0, -1])


@pytest.mark.parametrize("b", [0.05, 0.1, 0.4])
def test_net_speed_is_the_bias(b):
    time, molecules = 20_000, 200
    model = parse(compile_machine(INCREMENTER, tape="1" * 2500), b=b)
    run = simulate(model, time=time, molecules=molecules, samples=2, seed=1, engine="rewrite")
    net = sum(forward - backward for forward, backward in run.firings.values()) / molecules
    head_start = (1 - b) / (2 * b)  # the first state cannot step back
    assert net == pytest.approx(b * time + head_start, abs=4 * (time / molecules) ** 0.5)


def test_an_irreversible_machine_is_not_compiled():
    with pytest.raises(CountersError, match="not reversible"):
        compile_machine(IRREVERSIBLE_INCREMENTER)
