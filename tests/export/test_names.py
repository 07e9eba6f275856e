"""Whatever a model's names are, each tool loads its export and finds the same dynamics."""

import shutil
import subprocess
from math import exp

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from benchmarks.peers import kasim, nfsim
from counters import export_model, parse
from counters.export import bngl, kappa, prism, sbml
from tests.export.test_peers import storm_of

pytestmark = pytest.mark.peers

OTHERS = """
    model parameters species observables functions molecules reaction rules compartments counter
    version setOption substanceUnits generate_network simulate e pi nan _pi _e inf infinity null
    agent token var obs plot mod let not and or xor E T x0 s l r kind first last none volume
    exclude_reactants priority Ele Function Count h Na lambda delay rateOf piecewise
"""
WORDS = sorted(
    {*OTHERS.split(), *bngl._RESERVED, *kappa._KEYWORDS, *prism._KEYWORDS, *sbml._RESERVED}
    | bngl._RESERVED_STATES
)
FORMS = [
    str,
    str.upper,
    str.lower,
    str.capitalize,
    "{}x".format,
    "{}_1".format,
    "{}2".format,
    "x{}".format,
]
ROLES = ["param", "species", "observable", "rule", "monomer"]


def model_of(names, role):
    """Each name is used in a model whose `watched` polymer decays at rate 1."""
    lines = ["monomer aa", "monomer bb", "observe watched = count [aa]", "init 400 [aa]"]
    lines.append("rule decay: [aa] -> [bb] @ 1")
    for at, name in enumerate(names):
        lines += {
            "param": [f"param {name} = 0.5", f"rule q{at}: [bb] -> [bb bb] @ {name}"],
            "species": [f"species {name} = 1", f"rule q{at}: {name} + [bb] -> {name} + [] @ 0.1"],
            "observable": [f"observe {name} = count [bb]"],
            "rule": [f"rule {name}: [bb] -> [bb bb] @ 0.1"],
            "monomer": [
                f"monomer {name}({name}: {name} zz)",
                f"rule q{at}: [bb] -> [{name}({name})] @ 0.1",
            ],
        }[role]
    return parse("\n".join(lines))


def left_at_time_one(model, to, folder):
    if to == "prism":
        ask, _ = storm_of(export_model(model, to=to), folder)
        return ask('R{"watched"}=? [I=1]')[0]
    if to == "sbml":
        import roadrunner

        runner = roadrunner.RoadRunner(export_model(model, to=to))
        runner.simulate(0, 1, 2)
        return runner["watched"] / 400
    peer = kasim if to == "kappa" else nfsim
    return peer.simulate(export_model(model, to=to), 1, 2, final=False).observed["watched"][2] / 400


@pytest.mark.parametrize("to", ["sbml", "prism", "kappa", "bngl"])
@pytest.mark.parametrize("role", ROLES)
@settings(max_examples=5, suppress_health_check=list(HealthCheck))
@given(
    names=st.sets(
        st.builds(lambda form, word: form(word), st.sampled_from(FORMS), st.sampled_from(WORDS)),
        min_size=20,
        max_size=20,
    )
)
@example(
    names={
        "begin_growth",
        "trash",
        "NULL",
        "true_rate",
        "endmodule2",
        "End",
        "endx",
        "TIME",
        "Exp",
        "constant",
        "initial",
        "minimum",
    }
)
def test_names_near_a_keyword(to, role, names, tmp_path):
    left = left_at_time_one(model_of(sorted(names), role), to, tmp_path)
    assert left == pytest.approx(exp(-1), abs=0.1 if to in ("kappa", "bngl") else 1e-4)


def test_a_state_with_no_way_out_earns_its_reward(tmp_path):
    model = parse(
        "monomer a\nmonomer b\nrule r: [a] -> [b] @ 1\nobserve done = count [b]\ninit [a]"
    )
    for molecules in (1, 3):
        ask, _ = storm_of(export_model(model, to="prism", molecules=molecules), tmp_path)
        assert ask('R{"done"}=? [I=1]') == pytest.approx([molecules * (1 - exp(-1))], rel=1e-5)
        assert ask('R{"done"}=? [S]') == pytest.approx([molecules])


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
@pytest.mark.parametrize("role", ROLES)
def test_graphviz_draws_every_name(role):
    names = ["node", "edge", "graph", "digraph", "strict", "größe", "N"]
    text = export_model(model_of(names, role), to="dot")
    done = subprocess.run(["dot", "-Tsvg"], input=text.encode(), capture_output=True, check=True)
    assert not done.stderr and done.stdout.count(b'class="edge"') == text.count('" -> "') > 0
