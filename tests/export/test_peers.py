"""Each export, loaded by the tool that it is for, against the exact solution."""

from collections import Counter
from functools import cache

import pytest

from benchmarks.peers import PEERS, kasim, measure_peer, nfsim
from benchmarks.peers.work import Work
from counters import ModelError, Polymer, export_model, parse, solve
from tests.export.models import JOINING, POPULATIONS, TRANSIENTS, load, monomers
from tests.simulation.helpers import FITS, MISFITS, fit

pytestmark = pytest.mark.peers

RULE_BASED = pytest.mark.parametrize(("to", "peer"), [("kappa", kasim), ("bngl", nfsim)])
LONG_RUN, SAMPLES = 8_000, 2_000


@cache
def exact(name, speed=1):
    """With `speed`, what a model with every rate that much off would give."""
    return solve(load(name), time=TRANSIENTS[name][0] * speed if name in TRANSIENTS else None)


def assert_means(solution, total):
    """`total` gives an output of the export, for one molecule or the whole of a population."""
    model, means = solution.model, solution.mean
    found = {each: total(f"sum_{each}") / total("resting") for each in model.reader.registers}
    found |= {each.name: total(each.name) for each in model.observables}
    assert found == pytest.approx({key: means[key] for key in found}, rel=2e-5)
    assert found or model.changing_species


def assert_marginals(name, observed):
    for key in [*load(name).changing_species, *(each.name for each in load(name).observables)]:
        assert fit(Counter(observed[key][5:]), exact(name).marginal(key)) > FITS, key


def roadrunner_of(name, max_n=None):
    import roadrunner

    molecules = None if name in POPULATIONS else 1
    return roadrunner.RoadRunner(
        export_model(load(name), to="sbml", max_n=max_n, molecules=molecules)
    )


@pytest.mark.parametrize("name", TRANSIENTS)
def test_roadrunner_integrates_the_master_equation(name):
    time, max_n = TRANSIENTS[name]
    runner = roadrunner_of(name, max_n)
    runner.integrator.relative_tolerance = 1e-9
    runner.simulate(0, time, 2)
    assert_means(exact(name), lambda key: runner["time_2" if key == "time" else key])


@pytest.mark.parametrize("name", POPULATIONS)
def test_roadrunner_samples_a_population(name):
    runner = roadrunner_of(name, 6)
    runner.setIntegrator("gillespie")
    runner.integrator.seed = 1
    runner.integrator.variable_step_size = False
    keys = [*load(name).changing_species, *(each.name for each in load(name).observables)]
    series = runner.simulate(0, LONG_RUN, SAMPLES, keys)
    assert_marginals(name, {key: series[key].tolist() for key in keys})


def storm_of(text, folder):
    """A function from a query to its values in the initial states."""
    import stormpy
    from stormpy.environments import EquationSolverType

    environment = stormpy.Environment()  # the default solver iterates, and is slow on a counter
    environment.solver().set_linear_equation_solver_type(EquationSolverType.EIGEN)

    (folder / "model.prism").write_text(text)
    program = stormpy.parse_prism_program(str(folder / "model.prism"), prism_compatibility=True)
    chain = stormpy.build_model(program)

    def ask(query):
        [formula] = stormpy.parse_properties(query, program)
        result = stormpy.model_checking(chain, formula, environment=environment)
        return [float(result[state]) for state in chain.initial_states]

    return ask, set(chain.reward_models)


@pytest.mark.parametrize(
    ("name", "max_n"),
    [
        ("unary", 24),
        ("binary", 24),
        ("symmetric", 8),
        ("names", 2),
        ("fields", 3),
        ("coupled", 6),
        ("species", 40),
    ],
)
def test_storm_finds_the_steady_state(name, max_n, tmp_path):
    ask, rewards = storm_of(export_model(load(name), to="prism", max_n=max_n), tmp_path)

    def total(key):
        if key not in rewards:
            return total(f"{key}_plus") - total(f"{key}_minus")
        return ask(f'R{{"{key}"}}=? [S]')[0]

    solution = solve(load(name))
    assert_means(solution, total)
    for species in load(name).changing_species:
        assert total(f"count_{species}") == pytest.approx(solution.mean[species], rel=2e-5)


def test_storm_times_a_molecule_from_each_init_line(tmp_path):
    model = parse("monomer S\nrule r: [... S] -> [...] @ 4\ninit [S]\ninit [S S S]")
    ask, _ = storm_of(export_model(model, to="prism"), tmp_path)
    assert sorted(ask('T=? [F "stuck"]')) == pytest.approx([1 / 4, 3 / 4])


@RULE_BASED
@pytest.mark.parametrize("name", ["unary", "binary", "symmetric", "fields"])
def test_rule_based_tools_give_the_distribution_of_polymers(name, to, peer):
    model = load(name)
    molecules = 1000 if name in ("unary", "binary") else 4000
    mixture = peer.simulate(export_model(model, to=to, molecules=molecules), TRANSIENTS[name][0])
    counts = Counter()
    for chain, count in mixture.chains:
        if chain[0]["kind"] != "none":
            codes = [model.alphabet.code[each] for each in monomers(model, chain)]
            counts[Polymer(model.alphabet, codes)] += count

    def chances(solution):
        states = (solution.state(index) for index in range(solution.states))
        return {
            next(iter(s.polymers)): p for s, p in zip(states, solution.probability, strict=True)
        }

    assert sum(counts.values()) == molecules
    assert fit(counts, chances(exact(name))) > FITS
    assert fit(counts, chances(exact(name, speed=0.5))) < MISFITS


@RULE_BASED
def test_rule_based_tools_take_awkward_names_and_every_function(to, peer):
    observed = peer.simulate(export_model(load("names"), to=to), 1.5, 3).observed
    renamed = {"polymers": "polymers", "time": "time_1" if to == "kappa" else "time_2"}
    for name, key in renamed.items():
        counts = {1: observed[key][2], 0: 2000 - observed[key][2]}
        assert fit(counts, exact("names").marginal(name)) > FITS


@RULE_BASED
@pytest.mark.parametrize("name", POPULATIONS)
def test_rule_based_tools_sample_a_population(name, to, peer):
    mixture = peer.simulate(export_model(load(name), to=to), LONG_RUN, SAMPLES)
    assert_marginals(name, mixture.observed)


def assert_generated_network(name, folder, longest):
    actions = f"""
generate_network({{overwrite=>1, max_agg=>{longest}}})
simulate({{method=>"ssa", t_end=>{LONG_RUN}, n_steps=>{SAMPLES}, seed=>1}})
"""
    nfsim.bionetgen(export_model(load(name), to="bngl") + actions, folder)
    assert_marginals(name, nfsim.read_samples(folder / "model.gdat"))


@pytest.mark.parametrize("name", POPULATIONS)
def test_bionetgen_samples_the_network_that_it_generates(name, tmp_path):
    assert_generated_network(name, tmp_path, longest=8)


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: peer.NAME)
@pytest.mark.parametrize("name", ["unary", "binary"])
def test_the_benchmark_gives_each_peer_the_same_work(name, peer, monkeypatch):
    monkeypatch.setattr(peer, "EVENTS", 40_000)
    result = measure_peer(peer, name, 1000)
    assert result.agrees, result
    assert abs(result.exact_mean_n - 10) > 6 * result.error  # so standing still would not agree
    time = 40 if name == "unary" else 20
    expected = Work(name, 1000, time).network().expected_events(time)
    assert result.events == pytest.approx(expected, rel=0.03)


@RULE_BASED
@pytest.mark.parametrize("name", JOINING)
def test_rule_based_tools_join_and_split_polymers(name, to, peer):
    model = load(name)
    if (name, to) == ("trimming", "bngl"):
        with pytest.raises(ModelError, match="rule trim drops one tail"):
            export_model(model, to=to)
        return
    options = {"options": ["-bscb", "-ogf"]} if to == "bngl" else {}
    observed = peer.simulate(export_model(model, to=to), LONG_RUN, SAMPLES, **options).observed
    observed = {key.removesuffix("()"): values for key, values in observed.items()}
    assert_marginals(name, observed)
    wrong = solve(model.with_values(join=6 * model.values["join"]))
    assert fit(Counter(observed["ends"][5:]), wrong.marginal("ends")) < MISFITS


@pytest.mark.parametrize("name", ["annealing", "pairing"])
def test_bionetgen_generates_the_network_of_polymers_that_join(name, tmp_path):
    assert_generated_network(name, tmp_path, longest=6)
