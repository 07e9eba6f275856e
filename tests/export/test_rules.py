"""The site graphs that Kappa and BNGL share, against the plain reference."""

import re
from collections import Counter

import pytest
from hypothesis import given, settings

from counters import CountersError, LimitError, export_model, parse
from counters.export.sites import Encoding
from tests.engine import reference, strategies
from tests.export.models import load, monomers


def matches(pattern, chain):
    for start in range(len(chain) - len(pattern) + 1):
        if all(
            set(test) <= set(agent) for test, agent in zip(pattern, chain[start:], strict=False)
        ):
            yield start


def rewritten(edit, chain):
    pattern = [each for each in edit.side(0) if each is not None]
    for start in matches(pattern, chain):
        agents = map(dict, chain)
        product = [next(agents) for _ in range(start)]
        for before, after in edit.fates:
            old = {} if before is None else next(agents)
            product += [] if after is None else [old | dict(after)]
        yield [*product, *agents]


@settings(max_examples=80)
@given(strategies.models(coupled=True))
def test_edits_rewrite_a_chain_as_the_rules_do(model):
    encoding = Encoding(model, ())
    for polymer, _ in model.initial:
        for channel in model.channels:
            if not channel.reactants.patterns:
                continue
            expected, found = Counter(), Counter()
            for product, share in reference.products(model, channel, tuple(polymer)):
                expected[product] += share
            for edit in encoding.edits(channel, changes_species=True):
                for chain in rewritten(edit, encoding.polymer(polymer)):
                    product = monomers(model, chain) if chain else None
                    found[reference.identity(model, product)] += edit.share
            assert found == expected


@pytest.mark.parametrize("to", ["sbml", "prism", "dot"])
def test_a_target_that_lists_one_polymer_says_that_it_cannot_join(to):
    with pytest.raises(CountersError, match=r"rule bond takes .* export to kappa or bngl"):
        export_model(load("step-growth"), to=to)


def test_a_field_that_a_rule_leaves_alone_is_not_expanded():
    model = parse(
        "monomer a(x: 0 1 2, y: 0 1 2)\n"
        "rule kept:  [... a(?x,0) a(?u,?v) ...] -> [... a(?x,1) a(?u,?v) ...] @ 1\n"
        "rule moved: [... a(?x,0) ...] -> [... a(0,?x) ...] @ 1\n"
    )
    kept, moved = (Encoding(model, ()).edits(c, changes_species=False) for c in model.channels)
    assert (len(kept), len(moved)) == (1, 2)


@pytest.mark.parametrize("to", ["kappa", "bngl"])
def test_rules_are_kept_as_rules(to):
    model = load("binary")
    text = export_model(model, to=to, molecules=77)
    assert text == export_model(model, to=to, max_n=10**9, molecules=77)
    assert len(model.rules) <= text.count("->") < 2 * len(model.channels)
    initial = {"kappa": r"^%init: (\d+) M\(", "bngl": r"^  M\(\S+\) (\d+)$"}[to]
    assert re.findall(initial, text, re.MULTILINE) == ["77"]


def test_each_target_gets_its_own_factor_for_identical_reactants():
    model = parse("species P = 9\nspecies F = 2 fixed\nrule r: 2 P + 3 F -> P @ 5")
    kappa, bngl = (export_model(model, to=to) for to in ("kappa", "bngl"))
    assert "'r' P(), P(), . -> ., ., P() @ 5.0 * 0.5 * ('F' ^ 3.0)\n" in kappa
    assert "r: P()%1 + P()%2 -> P()%3 5.0*(F^3.0)\n" in bngl


@pytest.mark.parametrize("to", ["kappa", "bngl"])
def test_what_a_rule_based_tool_cannot_take_is_refused(to):
    with pytest.raises(CountersError, match=r":2:\d+: rule r has over 6 molecules"):
        export_model(parse("species P = 9\nrule r: 7 P -> 0 @ 1"), to=to)
    with pytest.raises(LimitError, match="monomers in a polymer"):
        export_model(parse("monomer S\ninit [S*1000000]"), to=to)
