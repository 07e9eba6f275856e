"""The automaton against trying every window at every place."""

from hypothesis import given
from hypothesis import strategies as st

from counters import parse
from counters.engine.automaton import ROOT, TAIL, build_automaton
from counters.model.grounding import Window
from tests.engine.invariants import found, step, verify_automaton

ALPHABET = parse("monomer a\nmonomer b\nmonomer c").alphabet
CODES = st.sampled_from(sorted(ALPHABET.monomer))
WINDOWS = st.builds(
    Window, st.lists(CODES, max_size=4).map(tuple), st.booleans(), st.booleans()
).filter(lambda window: window.codes or not (window.open_left and window.open_right))


def ends(window, polymer):
    """The position of the last symbol of each match. The head is position 0."""
    for start in range(len(polymer) - len(window.codes) + 1):
        end = start + len(window.codes)
        if (
            polymer[start:end] == window.codes
            and (window.open_left or start == 0)
            and (window.open_right or end == len(polymer))
        ):
            yield end + (not window.open_right)


@given(
    st.lists(WINDOWS, max_size=12), st.lists(st.lists(CODES, max_size=20).map(tuple), max_size=4)
)
def test_it_finds_every_window_in_polymers_end_to_end(windows, polymers):
    automaton = build_automaton(ALPHABET, windows)
    verify_automaton(automaton)
    state = ROOT
    for polymer in polymers:
        matches = []
        for position, symbol in enumerate([automaton.head, *polymer, automaton.head + TAIL]):
            state = step(automaton, state, symbol)
            matches += [(position, index) for index in found(automaton, state)]
        assert matches == sorted(
            (end, index) for index, window in enumerate(windows) for end in ends(window, polymer)
        )
