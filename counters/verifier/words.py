"""A model of independent molecules as a string rewriting system."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from math import inf
from typing import NamedTuple

from counters import limits
from counters.errors import OutOfBudget
from counters.model.expressions import Expression
from counters.model.grounding import Window
from counters.model.model import Model
from counters.model.splicing import ground_channel

HEAD, TAIL = -1, -2  # the ends of a polymer, as letters
RANDOM_START = "its polymers start at random, and a proof needs init lines that write them out"
Word = tuple[int, ...]
Source = tuple[int, float, Expression]


class Failure(Exception):
    """An obligation of a proof is not met, on those `words` if any are known."""

    def __init__(self, obligation: str, message: str, *words: Word) -> None:
        super().__init__(message)
        self.obligation, self.words = obligation, words


class Budget:
    """Steps of work. `progress` is told the share spent, now and then."""

    def __init__(self, progress: Callable[[float], None] | None = None) -> None:
        self.spent, self.most, self._progress = 0, limits.PROOF_STEPS, progress

    def allow(self, steps: int) -> None:
        """For the next piece of work."""
        self.most = self.spent + steps

    def spend(self, steps: int = 1) -> None:
        if self._progress and (self.spent + steps) >> 15 > self.spent >> 15:
            self._progress(min(1, self.spent / limits.PROOF_STEPS))
        self.spent += steps
        if self.spent > self.most:
            raise OutOfBudget(f"it takes more than its share of {limits.PROOF_STEPS:,} steps")


class Rewrite(NamedTuple):
    """`after` is empty if the polymer is destroyed."""

    before: Word
    after: Word


class System:
    """`rates` gives each rewrite the (channel, share, rate) of each case that makes it.

    `off` holds the same for each case that cannot fire.
    """

    def __init__(self, model: Model, without: Collection[str] = ()) -> None:
        if model.changing_species:
            raise Failure("scope", "molecules must be independent, but a finite species changes")
        if model.starts_at_random:
            raise Failure("scope", RANDOM_START)
        self.model, self.alphabet = model, model.alphabet
        self._levels = dict(model.values)  # any level of a fixed species but 0 is enough
        self._levels |= {
            each.name: inf for each in model.species if each.fixed and self._levels[each.name]
        }
        self.initial = [
            spelled(each.codes.tolist()) for each, _ in model.population() or model.initial
        ]
        rates: dict[Rewrite, list[Source]] = defaultdict(list)
        self.off: list[Source] = []
        for at, channel in enumerate(model.channels):
            rates_of = model.case_rates[at]
            off = {rate: None for rate in rates_of if not (rates_of[rate] and self._is_fed(at))}
            self.off += [(at, 1.0, rate) for rate in off]
            if channel.name in without or len(off) == len(rates_of):
                continue
            for each in ground_channel(self.alphabet, channel):
                if each.rate in off:
                    continue
                before, after = spelled_window(each.before), spelled_window(each.after)
                if after and not before:
                    self.initial.append(after)
                elif before != after and not self.same_polymer(before, after):
                    rates[Rewrite(before, after)].append((at, each.share, each.rate))
        self.rates = {rewrite: tuple(each) for rewrite, each in rates.items()}
        self._by_window: dict[Word, list[Rewrite]] = defaultdict(list)
        for rewrite in rates:
            self._by_window[rewrite.before].append(rewrite)
        self._widths = sorted(set(map(len, self._by_window)))
        self.unreadable = model.reader.script.unreadable

    def _is_fed(self, channel: int) -> bool:
        needs, levels = self.model.channels[channel].reactants.species, self._levels
        return all(levels[name] >= count for name, count in needs)

    def undirected(self, letter: int) -> int:
        return letter & ~1 if self.alphabet.direction[letter] else letter

    def steps(self, word: Word) -> list[tuple[Rewrite, Word]]:
        """Each rewrite that matches, as often as it does, and the word that it leaves."""
        return [
            (rewrite, word[:at] + rewrite.after + word[at + width :])
            for width in self._widths
            for at in range(len(word) + 1 - width)
            for rewrite in self._by_window.get(word[at : at + width], ())
        ]

    def rests(self, word: Word) -> bool:
        return self.unreadable.isdisjoint(word)

    def mirrored(self, word: Word) -> Word:
        return spelled(self.alphabet.mirror(word[1:-1]).tolist())

    def same_polymer(self, first: Word, second: Word) -> bool:
        """Whether both are whole, and one is the other or in an achiral model its mirror image."""
        if not all(each[:1] == (HEAD,) and each[-1] == TAIL for each in (first, second)):
            return False
        return first == second or (self.alphabet.achiral and first == self.mirrored(second))

    def reverse(self, rewrite: Rewrite) -> Rewrite | None:
        """The one rewrite that undoes another, if there is just one."""
        undoing = [
            each
            for each in self._by_window.get(rewrite.after, ())
            if each.after == rewrite.before or self.same_polymer(each.after, rewrite.before)
        ]
        return undoing[0] if len(undoing) == 1 else None

    def name(self, rewrite: Rewrite) -> str:
        """Of the rule that makes it."""
        return self.model.channels[self.rates[rewrite][0][0]].label


def spelled(codes: Iterable[int]) -> Word:
    return (HEAD, *codes, TAIL)


def spelled_window(window: Window | None) -> Word:
    if window is None:
        return ()
    return (HEAD,) * (not window.open_left) + window.codes + (TAIL,) * (not window.open_right)
