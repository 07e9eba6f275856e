"""Testing a graph against the chain X(n,k): encoding, structure, thermodynamics and kinetics."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import frozen
from scipy import sparse

from counters.analysis.findings import (
    INCOMPLETE,
    Finding,
    StepRate,
    and_others,
    format_state,
    format_step,
)
from counters.analysis.passages import Passages
from counters.analysis.stalls import siding_findings, stall_findings
from counters.analysis.steps import Step, path_to
from counters.arrays import Bools, Floats, Ints
from counters.errors import LimitError, ModelError
from counters.markov.passage import reaching
from counters.model.declarations import MOVES, CounterClaim
from counters.model.values import amount_fault
from counters.statespace.graph import Graph

RATIO_TOLERANCE = 1e-9  # relative, between a ratio of effective rates and the one claimed
_NO_MOVE = -1


def claimed_rates(claim: CounterClaim, levels: Mapping[str, float]) -> Floats:
    """The rate of each of the MOVES."""
    rates = [each.evaluate(levels) for each in claim.rates]
    for name, rate, expression in zip(MOVES, rates, claim.rates, strict=True):
        if fault := amount_fault(rate):
            raise ModelError(f"the claimed rate {name} {fault}", expression.place)
    return np.array(rates)


def chain_move(move: int, n: Ints, k: Ints) -> tuple[Bools, Ints, Ints]:
    """Whether each state of the chain has that move, and the n and k that it leads to."""
    match MOVES[move]:
        case "p":
            return k < np.maximum(n, 0), n, k + 1
        case "q":
            return k > np.minimum(n, 0), n, k - 1
        case "alpha":
            return k == n, n - 1, 0 * k
        case _:
            return k == 0, n + 1, n + 1


class _Steps(NamedTuple):
    """Steps from legal nodes to other polymers, nearest first. `moves` may hold _NO_MOVE."""

    sources: Ints
    targets: Ints
    rates: Floats
    moves: Ints


@frozen(eq=False)
class Conformance:
    """A graph set against a claim. Steps that leave abs(n) <= `max_n` need not be there.

    The claimed rates are taken at each state's counts, or for one molecule at the counts `held`.
    """

    passages: Passages
    claim: CounterClaim
    held: Mapping[str, int]
    max_n: int | None

    def judge(self) -> tuple[list[Finding], StepRate | None]:
        """The findings, and the effective rate that is furthest from the claimed one."""
        # A step whose claimed rate is 0 must fail somewhere, so it may begin and then return.
        zero = {
            name: self._legal & chain_move(move, *self._readings)[0] & (rates == 0)
            for move, (name, rates) in enumerate(zip(MOVES, self._claimed.T, strict=True))
            if not rates.all()
        }
        stalled = self.passages.stalled(np.logical_or.reduce([*zero.values()]))
        findings = [*self._encoding(), *stall_findings(self.passages, stalled)]
        findings += siding_findings(self.passages)
        if zero:
            where = "" if self._graph.one_molecule else " at some counts"
            message = (
                f"the claim gives {' and '.join(zero)} the rate 0{where}, so states that the chain "
                "cannot reach without those steps were not tested."
            )
            findings.append(Finding("zero-rate", message))
        try:
            findings += [*self._wrong_steps(), *self._missing_steps(), *self._wrong_ratios()]
        except LimitError as error:
            return [*findings, Finding(INCOMPLETE, f"{error}.")], None
        return findings, self._worst_rate()

    @property
    def _graph(self) -> Graph:
        return self.passages.tagged.graph

    @cached_property
    def _claimed(self) -> Floats:
        """A row for each node, and a column for each move."""
        graph, model = self._graph, self._graph.model
        values = dict(model.values)
        if graph.one_molecule or not model.changing_species:
            rates = claimed_rates(self.claim, {**values, **self.held})
            return np.broadcast_to(rates, (len(self._legal), len(MOVES)))
        counts, rows = np.unique(graph.table.species, axis=0, return_inverse=True)
        levels = (dict(zip(model.changing_species, each, strict=True)) for each in counts * 1.0)
        rates = np.array([claimed_rates(self.claim, values | each) for each in levels])
        return rates[rows.ravel()[np.append(self.passages.tagged.states, 0)]]

    @cached_property
    def _readings(self) -> tuple[Ints, Ints]:
        """n and k at each node, as Python integers if their squares might not fit a word."""
        n, k = (np.append(self._graph.polymers.register(name), 0) for name in "nk")
        kind = object if max(np.abs(n).max(), np.abs(k).max()) >= 2**30 else np.int64
        return n.astype(kind)[self.passages.polymers], k.astype(kind)[self.passages.polymers]

    @cached_property
    def _legal(self) -> Bools:
        n, k = self._readings
        legal = self.passages.resting & (np.minimum(n, 0) <= k) & (k <= np.maximum(n, 0))
        legal[-1] = False
        return legal

    def _in_claim(self, n: Ints) -> Bools:
        return (n >= 0) | (self.claim.lowest is None)

    def _state(self, node: int) -> tuple[int, int]:
        return int(self._readings[0][node]), int(self._readings[1][node])

    def _path_to(self, node: int) -> tuple[Step, ...]:
        return path_to(self._graph, self.passages.tagged.states[node])

    def _path_through(self, source: int, target: int) -> tuple[Step, ...]:
        passages, polymers = self.passages, self.passages.polymers
        through = ~passages.resting | (polymers == polymers[source])
        _, edges = passages.tagged.way(np.array([source]), polymers == polymers[target], through)
        return path_to(self._graph, passages.tagged.states[source], edges)

    def _encoding(self) -> Iterator[Finding]:
        graph, passages, (n, k) = self._graph, self.passages, self._readings
        if graph.complete and not passages.resting[:-1].any():
            yield Finding("encoding", "no polymer with a reading is reachable.", self._path_to(0))
        judged = passages.resting[:-1] & self._in_claim(n[:-1])
        judged &= (passages.tagged.states < passages.covered) | ~passages.outside[:-1]
        nodes = np.flatnonzero(judged)
        nodes = nodes[np.sort(np.unique(passages.polymers[nodes], return_index=True)[1])]
        if len(illegal := nodes[~self._legal[nodes]]):
            message = (
                f"a polymer reads as {format_state(self._state(illegal[0]))}, "
                f"but k must lie between 0 and n.{and_others(len(illegal))}"
            )
            yield Finding("encoding", message, self._path_to(illegal[0]))

        nodes = nodes[self._legal[nodes]]
        n, k = n[nodes], k[nodes]
        keys = n * (np.abs(n) + 1) // 2 + k  # a different number for each state of the chain
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        if len(again := np.flatnonzero(firsts[which] != np.arange(len(nodes)))):
            first, second = nodes[firsts[which[again[0]]]], nodes[again[0]]
            both = " and ".join(map(graph.polymers.text, passages.polymers[[first, second]]))
            message = f"two polymers read as {format_state(self._state(first))}: {both}."
            yield Finding("encoding", message + and_others(len(again)), self._path_to(second))

    @cached_property
    def _steps(self) -> _Steps:
        """Those that a molecule makes while the others stand still."""
        return self._classified(self.passages.effective)

    @cached_property
    def _connections(self) -> _Steps:
        """Those that it makes in any way."""
        if self.passages.connected is self.passages.effective:
            return self._steps
        return self._classified(self.passages.connected)

    def _classified(self, links: sparse.coo_array) -> _Steps:
        passages, (n, k) = self.passages, self._readings
        # Within the claim, a step into an illegal state is a fault of the encoding.
        encoded = ~self._legal & self._in_claim(n)
        encoded[-1] = False
        judged = self._legal[links.row] & ~encoded[links.col]
        judged &= passages.polymers[links.row] != passages.polymers[links.col]
        sources, targets = links.row[judged], links.col[judged]
        moves = np.full(len(sources), _NO_MOVE)
        for move in range(len(MOVES)):
            exists, n_after, k_after = chain_move(move, n[sources], k[sources])
            arrives = self._legal[targets] & (n[targets] == n_after) & (k[targets] == k_after)
            moves[exists & arrives] = move
        return _Steps(sources, targets, links.data[judged], moves)

    def _wrong_steps(self) -> Iterator[Finding]:
        every, own = self._connections, self._steps
        destroys, unknown = every.targets == len(self._legal) - 1, every.moves == _NO_MOVE
        unclaimed = (own.moves != _NO_MOVE) & (self._claimed[own.sources, own.moves] == 0)
        below = ~unknown & ~self._in_claim(self._readings[0][every.targets])
        for kind, steps, which, complaint in (
            ("structure", every, destroys, "destroy the polymer of {source}."),
            ("structure", every, unknown & ~destroys, "make the step {step}; the chain has none."),
            ("structure", own, unclaimed, "make the step {step}, whose claimed rate is 0."),
            ("bound", every, below, "make the step {step}, below which nothing is claimed."),
        ):
            if (which := which & ~self.passages.outside[steps.sources]).any():
                source, target = steps.sources[which][0], steps.targets[which][0]
                step = format_step(self._state(source), self._state(target))
                message = complaint.format(source=format_state(self._state(source)), step=step)
                path = self._path_through(source, target)
                yield Finding(kind, f"the rules {message}{and_others(which.sum())}", path)

    def _missing_steps(self) -> Iterator[Finding]:
        passages, steps = self.passages, self._connections
        nodes = np.flatnonzero(passages.settled & self._legal)
        n, k = (each[nodes] for each in self._readings)
        outside = passages.outside[nodes]
        for move in range(len(MOVES)):
            exists, n_after, k_after = chain_move(move, n, k)
            # Past the bound, a polymer must only undo the step that led there.
            crossing = (steps.moves == move ^ 1) & ~passages.outside[steps.sources]
            wanted = np.where(outside, self._among(steps.targets[crossing])[nodes], exists)
            wanted &= (self._claimed[nodes, move] > 0) & self._in_claim(n_after)
            missing = wanted & ~self._after_waiting(steps.sources[steps.moves == move])[nodes]
            past = np.abs(n_after) > (np.inf if self.max_n is None else self.max_n)
            for kind, which, remark in (
                ("structure", missing & ~past, ""),
                ("bound", missing & past, " It leaves the bound, so it was not required."),
            ):
                if which.any():
                    at = np.argmax(which)
                    step = format_step(self._state(nodes[at]), (n_after[at], k_after[at]))
                    message = f"the rules cannot make the {MOVES[move]} step {step}.{remark}"
                    yield Finding(kind, message + and_others(which.sum()), self._path_to(nodes[at]))

    def _among(self, nodes: Ints) -> Bools:
        return np.bincount(nodes, minlength=len(self._legal)) > 0

    def _after_waiting(self, nodes: Ints) -> Bools:
        """Those nodes, and the ones that lead to them with no step of the tagged molecule."""
        if self._graph.one_molecule:
            return self._among(nodes)
        links, polymers = self.passages.connected, self.passages.polymers
        same = polymers[links.row] == polymers[links.col]
        waits = sparse.csr_array(
            (links.data[same], (links.row[same], links.col[same])), links.shape
        )
        return reaching(waits, self._among(nodes))

    @cached_property
    def _move_rates(self) -> Floats:
        """As `_claimed`, but for each of `_steps` and its reverse: the effective rates."""
        sources, targets, rates, moves = self._steps
        both = np.zeros((2, len(moves)))
        for move in range(len(MOVES)):
            made, undone = moves == move, moves == move ^ 1
            totals = np.bincount(sources[made], rates[made], len(self._legal))
            both[0, made], both[1, undone] = totals[sources[made]], totals[targets[undone]]
        return both

    def _wrong_ratios(self) -> Iterator[Finding]:
        sources, targets, _, moves = self._steps
        n, outside = self._readings[0], self.passages.outside
        judged = self._in_claim(n[sources]) & self._in_claim(n[targets])
        judged &= ~(outside[sources] & outside[targets])
        for move in (0, 2):
            chosen = np.flatnonzero(judged & (moves == move))
            claimed = self._claimed[sources[chosen], move], self._claimed[targets[chosen], move + 1]
            rates = np.vstack([self._move_rates[:, chosen], *claimed])
            chosen, rates = chosen[rates.all(axis=0)], rates[:, rates.all(axis=0)]
            excess = np.array([1, -1, -1, 1]) @ np.log(rates)
            if len(wrong := np.flatnonzero(np.abs(excess) > RATIO_TOLERANCE)):
                at = wrong[np.argmin(np.minimum(sources, targets)[chosen[wrong]])]
                source, target = sources[chosen[at]], targets[chosen[at]]
                there, back, forward, backward = rates[:, at].tolist()
                message = (
                    f"{format_step(self._state(source), self._state(target))} has the effective "
                    f"rate {there:.6g} and its reverse {back:.6g}. Their ratio is "
                    f"{there / back:.10g}, but {MOVES[move]}/{MOVES[move + 1]} is "
                    f"{forward / backward:.10g}."
                )
                path = self._path_through(min(source, target), max(source, target))
                yield Finding("thermodynamics", message + and_others(len(wrong)), path)
        yield from self._untimed()

    def _untimed(self) -> Iterator[Finding]:
        """A step that cannot finish while the others stand still has no effective rate."""
        every, own = self._connections, self._steps
        if every is own:
            return
        polymers = self.passages.polymers.astype(np.int64)
        made, timed = (len(MOVES) * polymers[each.sources] + each.moves for each in (every, own))
        untimed = (every.moves != _NO_MOVE) & ~np.isin(made, timed[own.moves != _NO_MOVE])
        if (untimed := untimed & ~self.passages.outside[every.sources]).any():
            source, target = every.sources[untimed][0], every.targets[untimed][0]
            message = (
                f"{format_step(self._state(source), self._state(target))} waits on other molecules "
                "midway, so it has no effective rate of its own to test."
            )
            yield Finding(INCOMPLETE, message, self._path_through(source, target))

    def _worst_rate(self) -> StepRate | None:
        sources, targets, _, moves = self._steps
        rates, claimed = self._move_rates[0], self._claimed[sources, moves]
        inside = ~self.passages.outside[sources] & ~self.passages.outside[targets]
        chosen = np.flatnonzero((moves != _NO_MOVE) & (claimed > 0) & inside)
        if not len(chosen):
            return None
        errors = np.abs(rates[chosen] / claimed[chosen] - 1)
        at = chosen[np.argmax(errors >= errors.max() * (1 - RATIO_TOLERANCE))]  # nearest of a tie
        ends = self._state(sources[at]), self._state(targets[at])
        return StepRate(*ends, float(rates[at]), float(claimed[at]))
