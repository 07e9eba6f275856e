"""The targets that enumerate, with no peer but libSBML."""

import json
import re
from collections import Counter

import libsbml
import pytest
from attrs import evolve

from counters import CountersError, LimitError, export_model, limits, parse
from counters.export import TARGETS
from counters.export.names import Names
from counters.language.loading import parse_polymer
from tests.engine import reference
from tests.export.models import CONSTANTS, TEXTS, load

GROWTH = "monomer S\nrule grow: [...] -> [... S] @ 1\ninit [S*40]"
STACK = """
monomer a(x: 0 1)
rule push0: [...] -> [... a(0)] @ 1
rule push1: [...] -> [... a(1)] @ 1
init []
"""


def read_sbml(model, **options):
    return libsbml.readSBMLFromString(export_model(model, to="sbml", **options))


@pytest.mark.parametrize("name", ["unary", "binary", *TEXTS])
def test_the_validator_has_no_error_and_no_warning(name):
    document = read_sbml(evolve(load(name), name='<a> & "b"\x07\n--'), max_n=3)
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getErrorLog().toString()


@pytest.mark.parametrize("name", ["unary", "binary", "symmetric", "coupled"])
def test_kinetic_laws_give_the_rates_of_the_reference(name):
    model = load(name)
    document = read_sbml(model, max_n=4)
    sbml, counts = document.getModel(), {"P": 5, "Q": 3}
    polymers = {}
    for species in sbml.getListOfSpecies():
        species.setInitialAmount(counts.get(species.getId(), 1))
        if species.getName().startswith("["):
            polymers[species.getId()] = tuple(parse_polymer(model, species.getName()))
    identities = {key: reference.identity(model, each) for key, each in polymers.items()}
    libsbml.SBMLTransforms.clearComponentValues()

    found, expected = Counter(), Counter()
    for reaction in sbml.getListOfReactions():
        source, target = (
            next(
                (identities[each.getSpecies()] for each in side if each.getSpecies() in polymers),
                None,
            )
            for side in (reaction.getListOfReactants(), reaction.getListOfProducts())
        )
        if source:
            law = reaction.getKineticLaw().getMath()
            found[source, target] += libsbml.SBMLTransforms.evaluateASTNode(law, sbml)
    for key, polymer in polymers.items():
        for (_, product), rate in reference.transitions(model, polymer, counts).items():
            if rate and product in (None, *identities.values()):
                expected[identities[key], product] += rate
    assert found == pytest.approx(expected, rel=1e-12)


def test_params_stay_formulas_unless_they_are_set_or_pass_through_infinity():
    document = read_sbml(load("names").with_values(alpha=2.75))
    sbml = document.getModel()
    formulas = {each.getSymbol() for each in sbml.getListOfInitialAssignments()}
    assert {sbml.getParameter(each).getName() for each in formulas} == {"time", "α"}
    libsbml.SBMLTransforms.expandInitialAssignments(sbml)
    values = [each.getValue() for each in sbml.getListOfParameters() if each.getConstant()]
    assert sorted(values) == pytest.approx(sorted(CONSTANTS))


def test_names_are_ascii_and_distinct():
    names = Names({"min"}, first=["α", "alpha", "min", "min_1"])
    asked = ["α", "alpha", "min", "min_1", "Λ_x", "é", "-1", "0", "_a", "水", "α"]
    assert " ".join(map(names, asked)) == (
        "alpha_1 alpha min_2 min_1 Lambda_x e minus1 v0 v_a u6c34 alpha_1"
    )
    assert names.fresh("alpha") == "alpha_2"


@pytest.mark.parametrize("to", ["sbml", "prism", "dot"])
def test_only_a_truncated_network_says_so(to):
    assert "abs(n) is over 3." in export_model(load("unary"), to=to, max_n=3)
    assert "its length is over 71." in export_model(parse(GROWTH), to=to)
    assert "Truncated" not in export_model(load("names"), to=to)


def test_by_default_a_finite_network_is_whole_and_a_bushy_one_is_small():
    shrink = parse("monomer S\nrule r: [... S] -> [...] @ 1\ninit [S*500]")
    assert export_model(shrink, to="dot").count('shape="box"') == 501
    stack = parse(STACK)
    assert export_model(stack, to="dot").count('shape="box"') == 2**8 - 1


def test_the_graph_has_the_states_and_steps_of_the_chain():
    graph = export_model(load("unary"), to="dot", max_n=3)
    readings = {(int(n), int(k)) for n, k in re.findall(r"n=(-?\d+), k=(-?\d+)", graph)}
    assert readings == {(n, k) for n in range(-3, 4) for k in range(min(n, 0), max(n, 0) + 1)}
    assert graph.count(" -> ") == 2 * (len(readings) - 1)
    assert r'"clash\n0.05 × C(P, 3)"' in export_model(load("species"), to="dot")


def test_prism_ranges_follow_from_conservation_or_say_that_they_cut():
    conserved = export_model(load("coupled"), to="prism", max_n=4)
    assert "P_1 : [0..6] init 6;" in conserved
    assert "Q : [0..3] init 0;" in conserved
    assert "no reaction makes over" not in conserved
    assert "makes over 20 molecules of P" in export_model(load("species"), to="prism", max_n=20)


NOTHING_HAPPENS = {
    "prism": "ctmc const double b = 2.5; module model s : bool init false;",
    "dot": 'digraph "model" { graph [label="model", labelloc="t"]; }',
    "kappa": "%var: 'b' 2.5 %obs:",
    "bngl": "end observables begin reaction rules end reaction rules end model",
}


@pytest.mark.parametrize("to", [each for each in TARGETS if each != "sbml"])
def test_a_model_with_nothing_in_it_exports_no_step(to):
    text = export_model(parse("param b = 2.5"), to=to)
    assert NOTHING_HAPPENS[to] in " ".join(text.split())
    assert "->" not in text.replace("-> 1.0 : true;", "")


def test_a_model_with_nothing_in_it_is_valid_sbml():
    document = read_sbml(parse("param b = 2.5"))
    document.checkConsistency()
    sbml = document.getModel()
    assert (document.getNumErrors(), sbml.getNumSpecies(), sbml.getNumReactions()) == (0, 0, 0)
    assert sbml.getParameter("b").getValue() == 2.5


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (GROWTH, {"to": "sbm"}, "did you mean 'sbml'"),
        (GROWTH, {"to": "dot", "max_n": -1}, "max_n must be a whole number"),
        (GROWTH, {"to": "dot", "max_n": 39}, "leaves out an initial polymer"),
        ("species P = 3e9\nrule r: P -> 0 @ 1", {"to": "prism"}, "PRISM's integers"),
        ("monomer S\nread S: n = 2 * n + 1\ninit [S*2000]", {"to": "sbml"}, "floating point"),
    ],
)
def test_refusals_give_the_reason(text, options, cause):
    with pytest.raises(CountersError, match=cause):
        export_model(parse(text), **options)


def test_a_network_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "EXPORTED_POLYMERS", 100)
    with pytest.raises(LimitError, match="lower max_n"):
        export_model(load("unary"), to="prism", max_n=10**30)


def test_the_command(cli, tmp_path):
    done = cli("export", "unary", "--to", "prism", "--max-n", 2, "--set", "b=0.25")
    assert done.stdout == export_model(load("unary").with_values(b=0.25), to="prism", max_n=2)
    assert "Truncated" in done.stderr
    result = json.loads(cli("export", "unary", "--to", "kappa", "--out", "u.ka", "--json").stdout)
    assert (result["out"], result["truncated"]) == ("u.ka", False)
    assert (tmp_path / "u.ka").read_text() == export_model(load("unary"), to="kappa")
    assert "no folder" in cli("export", "unary", "--to", "dot", "--out", "a/b", status=2).stderr
