"""Counterexamples: a fault that `check` would report, at a polymer shown to be reachable."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from heapq import heappop, heappush
from itertools import islice

from attrs import evolve

from counters.analysis.check import check
from counters.analysis.claims import always
from counters.analysis.conformance import Conformance
from counters.analysis.coverage import DEFAULT_MAX_N
from counters.analysis.findings import CLAIM, INCOMPLETE, Check, Finding
from counters.analysis.passages import passages_around
from counters.analysis.steps import Path
from counters.errors import OutOfBudget
from counters.model.conditions import ALWAYS
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.search import Search
from counters.verifier.certificate import START, Automaton
from counters.verifier.counter import nearest_rest
from counters.verifier.invariant import ACCEPTING, census, run
from counters.verifier.words import Budget, Failure, Rewrite, System, Word

_NEARBY_STATES = 50_000
_LAYERS = 3  # of resting polymers, so that a step and its reverse are both followed
_MOST_LEADS = 12
_FARTHEST_REPLAY = 500  # in n
_REPLAY_LETTERS = 2_000_000


def polymer_of(model: Model, word: Word) -> Polymer:
    return Polymer(model.alphabet, word[1:-1])


def real_fault(result: Check) -> Finding | None:
    """A fault that does not rest on species being held."""
    real = (each for each in result.faults if each.kind == CLAIM or not result.held)
    return next((each for each in real if each.kind != INCOMPLETE), None)


def fault_near(model: Model, polymer: Polymer) -> Finding | None:
    """Within a few steps of the chain from a resting polymer."""
    passages = passages_around(model, [polymer], layers=_LAYERS, max_states=_NEARBY_STATES)
    findings = Conformance(passages, model.claim, {}, None).judge()[0] if model.claim else []
    findings += _broken_claims(passages.tagged.graph)
    faults = (each for each in findings if each.fault and each.kind != INCOMPLETE)
    # A count of such cases would be only of those nearby.
    fault = min(faults, key=lambda each: each.kind != "stall", default=None)
    return fault and evolve(fault, message=fault.message.partition(" This is the nearest")[0])


def _broken_claims(graph: Graph) -> list[Finding]:
    claims = (each for each in graph.model.claims if each.mode == ALWAYS and each.condition.each)
    findings = (always(claim, graph)[1] for claim in claims)
    return [each for each in findings if each and each.kind == CLAIM]


def where_others_fire(
    whole: System, part: System, automaton: Automaton, budget: Budget
) -> list[Word]:
    """The shortest accepted words that match a rewrite which `part` lacks, or makes otherwise."""
    marks, words = defaultdict(list), list[Word]()
    for rewrite, rate in whole.rates.items():
        if part.rates.get(rewrite) != rate:
            marks[rewrite.before].append(rewrite)
    found = census(automaton, marks, Rewrite((), ()), _first, budget)
    with suppress(OutOfBudget):
        words.extend(islice((word for _, rewrite, word in found if rewrite.before), _MOST_LEADS))
    return words


def _first(first: Rewrite, second: Rewrite) -> Rewrite:
    return first if first.before else second


def fault_among(model: Model, system: System, words: Iterable[Word]) -> Finding | None:
    """Near the first of some words that has one. Any resting word of `system` must be reachable."""
    resting = filter(None, (_resting_near(system, word) for word in words))
    return next(
        filter(None, (fault_near(model, polymer_of(model, each)) for each in resting)), None
    )


def _resting_near(system: System, word: Word) -> Word | None:
    budget = Budget()
    budget.allow(_REPLAY_LETTERS)
    with suppress(Failure, OutOfBudget):
        return nearest_rest(system, word, budget)
    return None


def misreading(model: Model, word: Word, label: list[int]) -> Finding | None:
    """For a reachable word whose place in the chain is known."""
    path = Path(model, polymer_of(model, word))
    reading = path.steps[0].reading or {}
    if [reading["n"], reading["k"]] == label:
        return None
    message = (
        f"this polymer reads as X({reading['n']},{reading['k']}), but the steps that lead to it "
        f"are those to X({label[0]},{label[1]})."
    )
    return Finding("encoding", message, tuple(path.steps))


def replayed_counter(model: Model, system: System, word: Word) -> Finding | None:
    """A check as far as the reading near a word, if that is past the usual bound but in reach."""
    resting = _resting_near(system, word)
    n = abs((model.read(polymer_of(model, resting)) or {})["n"]) if resting else 0
    return real_fault(check(model, max_n=n + 1)) if DEFAULT_MAX_N <= n <= _FARTHEST_REPLAY else None


def replayed_claim(system: System, automaton: Automaton, word: Word) -> Finding | None:
    """The claim that a word breaks, with a way there: found backwards, short words first."""
    model = system.model
    if not (
        faults := _broken_claims(
            Search(model, [polymer_of(model, word)], max_states=1, with_made=False).graph()
        )
    ):
        return None
    sources: dict[Word, list[Rewrite]] = defaultdict(list)
    for rewrite in system.rates:
        sources[rewrite.after].append(rewrite)
    widths, initial = sorted(set(map(len, sources)) - {0}), set(system.initial)
    if system.alphabet.achiral:
        initial |= set(map(system.mirrored, initial))
    onward: dict[Word, tuple[Rewrite, Word] | None] = {word: None}
    queue, letters = [(len(word), 0, word)], 0
    while queue and letters < _REPLAY_LETTERS:
        here = heappop(queue)[2]
        if here in initial:
            path = Path(model, polymer_of(model, here))
            while step := onward[here]:
                ends = (polymer_of(model, each) for each in (here, step[1]))
                path.fire(system.rates[step[0]][0][0], *ends)
                here = step[1]
            return evolve(faults[0], path=tuple(path.steps))
        for width in widths:
            for at in range(len(here) + 1 - width):
                for rewrite in sources.get(here[at : at + width], ()):
                    before = here[:at] + rewrite.before + here[at + width :]
                    letters += len(before) // 10 + 1
                    if before not in onward and run(automaton, START, before) in ACCEPTING:
                        onward[before] = rewrite, here
                        heappush(queue, (len(before), -len(onward), before))
    return None
