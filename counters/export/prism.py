"""A continuous-time Markov chain in the PRISM language, for the enumerated network.

If molecules are independent it is the chain of one, and its variable says which polymer that is.
Otherwise it is the chain of the whole population, with a count for each polymer and species.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from math import e

from counters import limits
from counters.export.capacity import capacities
from counters.export.document import Document, Request, channel_name, heading, model_names
from counters.export.formulas import Dialect, Formulas
from counters.export.names import Names, to_ascii
from counters.export.network import Network, Reaction, enumerate_network
from counters.model.rules import Channel

# PRISM's keywords, its functions, and the words that Storm adds.
_KEYWORDS = """
    A C E F G I P R S T U W X Pmax Pmin Rmax Rmin Smax Smin Tmax Tmin LRA true false
    bool clock const ctmc ctmdp deadlock double dtmc filter formula func global init int invariant
    label lts ma mdp module multi nondeterministic observable observables of player pomdp popta
    prob probabilistic pta quantile rate rewards smg stochastic system
    endinit endinvariant endmodule endobservables endplayer endrewards endsystem
    min max floor ceil round pow mod log
""".split()  # noqa: SIM905
_MISREAD = "^true|^false|endmodule|endrewards|endinit"  # Storm stops at these, even within a name
_DIALECT = Dialect(
    {
        "negative": "(-{x})",
        "^": "pow({0}, {1})",
        "exp": f"pow({e}, {{0}})",
        "log": f"log({{0}}, {e})",
        "sqrt": "pow({0}, 0.5)",
        "min": "min({0}, {1})",
        "max": "max({0}, {1})",
        "abs": "pow(pow({0}, 2.0), 0.5)",
        "tanh": f"(1.0 - 2.0 / (pow({e}, 2.0 * {{x}}) + 1.0))",
        "atanh": f"(log(2.0 / (1.0 - {{x}}) - 1.0, {e}) / 2.0)",
    }
)
_LARGEST_INTEGER = 2**31 - 1
_DEFAULT_GROWTH = 1_000


def write_prism(request: Request) -> Document:
    network = enumerate_network(request)
    single = request.model.independent and network.initial and request.molecules in (None, 1)
    chain = (_Molecule if single else _Population)(request, network)
    return Document("\n".join(chain.lines()) + "\n", chain.notes)


class _Chain(ABC):
    """What the two forms share."""

    subject: str

    def __init__(self, request: Request, network: Network) -> None:
        self.model, self.network, self.notes = request.model, network, network.notes
        self.names = model_names(self.model, _KEYWORDS, _MISREAD)
        self.formulas = Formulas(self.model, _DIALECT, self.names)
        self.unchanging = dict(self.formulas.finite)

    def lines(self) -> Iterator[str]:
        yield from (f"// {line}" for line in heading(self.model, self.subject, *self.notes))
        yield "ctmc\n"
        for name, formula in self.formulas.constants():
            yield f"const double {self.names(name)} = {formula};"
        for name, count in self.unchanging.items():
            yield f"const double {self.names(name)} = {float(count)};"
        yield f"\nmodule {self.names.fresh(self.model.name)}"
        yield from (f"  {line}" for line in (*self.variables(), *self.commands()))
        yield "  // Storm gives no reward to a state with no command. This changes nothing."
        yield f"  [] {self.stuck()} -> 1.0 : true;"
        yield "endmodule"
        yield f'\nlabel "stuck" = {self.stuck()};'
        rewards = Names(_KEYWORDS)
        for name, items in self.rewards():
            yield f'\nrewards "{rewards.fresh(name)}"'
            yield from (f"  {item};" for item in items or ["true : 0"])
            yield "endrewards"

    def rewards(self) -> Iterator[tuple[str, list[str]]]:
        """PRISM allows no negative reward, so a signed register comes in two parts."""
        for name, shares in self.network.outputs():
            signs = {"_plus": 1, "_minus": -1} if min(shares, default=0) < 0 else {"": 1}
            for suffix, sign in signs.items():
                parts = [(at, sign * share) for at, share in enumerate(shares) if sign * share > 0]
                yield name + suffix, [self.reward(at, float(share)) for at, share in parts]

    def described(self, polymer: int) -> str:
        return to_ascii(f"{self.network.labels[polymer]} {self.network.reading(polymer)}").strip()

    @abstractmethod
    def variables(self) -> Iterator[str]: ...

    @abstractmethod
    def commands(self) -> Iterator[str]: ...

    @abstractmethod
    def stuck(self) -> str:
        """A guard for the states with no way out."""

    @abstractmethod
    def reward(self, polymer: int, share: float) -> str: ...


class _Molecule(_Chain):
    subject = "The chain of one molecule."

    def __init__(self, request: Request, network: Network) -> None:
        super().__init__(request, network)
        self._state = self.names.fresh("s")

    def lines(self) -> Iterator[str]:
        yield from super().lines()
        if len(self.network.initial) > 1:
            starts = " | ".join(f"{self._state}={at}" for at in self.network.initial)
            yield f"\ninit {starts} endinit"

    def variables(self) -> Iterator[str]:
        size, [first, *others] = len(self.network.labels), self.network.initial
        yield from (f"// {self._state}={at}: {self.described(at)}" for at in range(size))
        yield f"{self._state} : [0..{max(size - 1, 1)}]{'' if others else f' init {first}'};"

    def commands(self) -> Iterator[str]:
        """One for each state, since a tool tries every guard in every state."""
        for source, reactions in groupby(self.network.reactions, lambda each: each.source):
            yield f"[] {self._state}={source} ->"
            branches = list(reactions)
            for at, (channel, _, target, rate, ways, _) in enumerate(branches, 1):
                branch = f"{self.formulas.rate(channel, rate, ways)} : ({self._state}'={target})"
                yield f"  {branch}{' +' if at < len(branches) else ';'} {_comment(channel)}"

    def stuck(self) -> str:
        ends = set(range(len(self.network.labels))) - {x.source for x in self.network.reactions}
        return _any_of([f"{self._state}={at}" for at in sorted(ends)])

    def reward(self, polymer: int, share: float) -> str:
        return f"{self._state}={polymer} : {share}"


class _Population(_Chain):
    subject = "The chain of the whole population."

    def __init__(self, request: Request, network: Network) -> None:
        super().__init__(request, network)
        self._species = {name: self.unchanging.pop(name) for name in self.model.changing_species}
        self._counts = [self.names.fresh(f"x{at}") for at in range(len(network.labels))]
        growth = _DEFAULT_GROWTH if request.max_n is None else request.max_n
        self._most: dict[str | None, int] = {}
        for name, (start, most) in capacities(network, self._species).items():
            self._most[name] = start + growth if most is None else most
            what = f"molecules of {name}" if name else "copies of one polymer"
            limits.require(self._most[name], _LARGEST_INTEGER, f"{what} for PRISM's integers")
            if most is None:
                self.notes += (f"Truncated: no reaction makes over {start + growth} {what}.",)

    def variables(self) -> Iterator[str]:
        for name, count in self._species.items():
            yield f"{self.names(name)} : [0..{max(self._most[name], 1)}] init {count};"
        for at, variable in enumerate(self._counts):
            most, count = max(self._most[None], 1), self.network.initial.get(at, 0)
            yield f"{variable} : [0..{most}] init {count}; // {self.described(at)}"
        if not self._species and not self._counts:
            yield f"{self.names.fresh('s')} : bool init false; // nothing can change"

    def commands(self) -> Iterator[str]:
        return (f"[] {guard} -> {action}" for guard, action in self._commands)

    def stuck(self) -> str:
        return "!" + _any_of(list(dict.fromkeys(guard for guard, _ in self._commands)))

    @cached_property
    def _commands(self) -> list[tuple[str, str]]:
        return list(map(self._command, self.network.reactions))

    def _command(self, reaction: Reaction) -> tuple[str, str]:
        channel, source, target, *_ = reaction
        rate = self.formulas.rate(channel, reaction.rate, reaction.ways)
        needs = [
            (self.names(n), many) for n, many in channel.reactants.species if n in self._species
        ]
        changes = [
            (self.names(name), made, self._most[name])
            for name, made in self.formulas.change(channel).items()
        ]
        if source is not None:
            rate = f"({rate}) * {self._counts[source]}"
            needs.append((self._counts[source], 1))
        for polymer, made in ((source, -1), (target, 1)):
            if polymer is not None and source != target:
                changes.append((self._counts[polymer], made, self._most[None]))
        guards = [f"{variable}>={many}" for variable, many in needs]
        guards += [f"{variable}<={most - made}" for variable, made, most in changes if made > 0]
        updates = [f"({variable}'={variable}{made:+})" for variable, made, _ in changes]
        return " & ".join(guards), f"{rate} : {' & '.join(updates)}; {_comment(channel)}"

    def rewards(self) -> Iterator[tuple[str, list[str]]]:
        yield from super().rewards()
        for name in self._species:
            yield f"count_{name}", [f"true : {self.names(name)}"]

    def reward(self, polymer: int, share: float) -> str:
        return f"true : {share} * {self._counts[polymer]}"


def _any_of(guards: list[str]) -> str:
    """In balanced brackets, since a tool recurses once for each operator in a row."""
    if len(guards) < 2:
        return f"({guards[0]})" if guards else "false"
    half = len(guards) // 2
    return f"({_any_of(guards[:half])} | {_any_of(guards[half:])})"


def _comment(channel: Channel) -> str:
    """The rule's name. As an action it would draw a warning from Storm for every command."""
    return f"// {to_ascii(channel_name(channel))}"
