"""BNGL at the level of rules, for BioNetGen and NFsim.

A rule deletes every molecule of a finite species that it takes, and makes anew those that it gives
back. BioNetGen then sees m interchangeable reactants and divides by m!, which gives the binomial.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from counters.errors import ModelError
from counters.export.document import Document, Request, channel_name, heading, model_names
from counters.export.formulas import Dialect, Formulas
from counters.export.graphs import AGENT, KIND, UNUSED, Edit, Linked, link
from counters.export.names import Names
from counters.export.sites import Encoding
from counters.model.model import Model
from counters.model.rules import Channel

_RESERVED_STATES = {"PLUS", "MINUS"}
_RESERVED = f"""
    exp ln log log10 log2 abs rint sqrt sign if min max sum avg mratio TFUN time
    sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
    begin end Sat MM Hill Arrhenius FunctionProduct Null Trash
    DeleteMolecules MoveConnected TotalRate {AGENT}
""".split()
_MISREAD = "^begin|^(?i:null|trash)$"
_DIALECT = Dialect(
    {name: f"{name}({{0}})" for name in ("exp", "sqrt", "tanh", "atanh", "abs", "log10")}
    | {name: f"{name}({{0}})" for name in ("sin", "cos", "tan", "asin", "acos", "atan")}
    | {"negative": "(-{x})", "^": "({x}^{y})", "log": "ln({0})"}
    | {"min": "min({0}, {1})", "max": "max({0}, {1})"}
)
_PAIRED = "Run NFsim with -bscb, or a polymer will react with itself."


def write_bngl(request: Request) -> Document:
    model = request.model
    names = model_names(model, _RESERVED, _MISREAD)
    formulas = Formulas(model, _DIALECT, names)
    encoding = Encoding(model, _RESERVED_STATES, anchored=True)
    observables, functions = [], []
    for name, chains in encoding.observables():
        counted = names.fresh(f"{name}_twice" if encoding.twinned else name)
        # No agent has the kind `none` and a neighbour.
        patterns = [_graph(link(each)) for each in chains or [[((KIND, UNUSED),), ()]]]
        observables.append(f"Molecules {counted} {' '.join(patterns)}")
        functions += [f"{names.fresh(name)}() {counted}/2"] if encoding.twinned else []
    sites = ["~".join([site, *states]) for site, states in encoding.signature.items()]
    blocks = {
        "parameters": [f"{names(name)} {formula}" for name, formula in formulas.constants()],
        "molecule types": [f"{AGENT}({','.join([*encoding.bond_sites, *sites])})"]
        + [f"{names(name)}()" for name in formulas.finite],
        "seed species": [f"{graph} {count}" for graph, count in _seeds(request, encoding)]
        + [f"{names(name)}() {count}" for name, count in formulas.finite.items()],
        "observables": [f"Molecules {names(name)} {names(name)}()" for name in formulas.finite]
        + observables,
        **({"functions": functions} if functions else {}),
        "reaction rules": list(_rules(model, encoding, formulas, names)),
    }
    remarks = heading(model, *[_PAIRED] * model.pairs_polymers)
    lines = [*(f"# {line}" for line in remarks), "begin model"]
    for block, rows in blocks.items():
        lines += [f"begin {block}", *(f"  {row}" for row in rows), f"end {block}"]
    return Document("\n".join([*lines, "end model", ""]))


def _seeds(request: Request, encoding: Encoding) -> Iterable[tuple[str, int]]:
    totals: dict[str, int] = {}
    for polymer, number in request.model.population(request.molecules):
        graph = _graph(encoding.linked(polymer))
        totals[graph] = totals.get(graph, 0) + number
    return totals.items()


def _rules(model: Model, encoding: Encoding, formulas: Formulas, names: Names) -> Iterator[str]:
    sweep = False
    for channel in model.channels:
        taken, given = formulas.molecules(channel)
        edits = encoding.edits(channel, changes_species=bool(formulas.change(channel)))
        for edit in edits:
            spent = _spent(encoding, channel, edit)
            sweep |= bool(spent)
            tags = count(len(edit.fates) + 1)
            left, right = _side(edit, 0, taken, tags), _side(edit, 1, given, tags)
            label = names.fresh(channel_name(channel))
            rate = formulas.rate(channel, edit.rate, edit.share, counts=False).replace(" ", "")
            trims = None in edit.side(1) and not (spent or edit.strands)
            keyword = " DeleteMolecules" * trims
            yield f"{label}: {_sum(left)} -> {_sum(right + spent)} {rate}{keyword}"
    if sweep:
        pattern = _loose(encoding, [KIND])
        yield f"{names.fresh('sweep')}: {pattern} -> 0 {max(*model.rates, 1.0)!r}"


def _side(edit: Edit, which: int, species: list[str], tags: Iterator[int]) -> list[str]:
    return [
        _graph(edit.linked(which), tagged=True),
        *(f"{each}()%{next(tags)}" for each in species),
    ]


def _spent(encoding: Encoding, channel: Channel, edit: Edit) -> list[str]:
    """NFsim cannot delete a molecule and bond its neighbours at once, so it is set loose first.

    A polymer that loses a tail is deleted whole, which is the only way to be rid of one.
    """
    at_an_end = any(None in each for each in edit.fates[:1] + edit.fates[-1:])
    if at_an_end and not edit.strands:
        return []
    fates = list(zip(edit.linked(0), edit.side(1), strict=True))
    dropped = {x.polymer for x, after in fates if x and not x.states and after is None}
    if any(x and x.polymer in dropped and after is not None for x, after in fates):
        message = (
            f"rule {channel.name} drops one tail of a polymer and keeps the other, but BNGL can "
            "delete only what a rule names, or a whole polymer; export to kappa"
        )
        raise ModelError(message, channel.rate.place)
    return [
        _loose(encoding, [site for site, _ in before.states]) + f"%{tag}"
        for tag, (before, after) in enumerate(fates, 1)
        if before and after is None and before.polymer not in dropped
    ]


def _loose(encoding: Encoding, sites: Iterable[str]) -> str:
    free = tuple((site, 0) for site in encoding.bond_sites)
    return _molecule(Linked(tuple((site, UNUSED) for site in sites), free))


def _sum(terms: list[str]) -> str:
    return " + ".join(filter(None, terms)) or "0"


def _graph(agents: Sequence[Linked | None], tagged: bool = False) -> str:
    """Tags say which molecules are the same on both sides of a rule."""
    polymers: dict[int, list[str]] = {}
    for tag, agent in enumerate(agents, 1):
        if agent:
            polymers.setdefault(agent.polymer, []).append(_molecule(agent) + f"%{tag}" * tagged)
    return " + ".join(map(".".join, polymers.values()))


def _molecule(agent: Linked) -> str:
    bonds = [f"{site}!{number}" if number else site for site, number in agent.bonds]
    states = [f"{site}~{state}" for site, state in agent.states]
    return f"{AGENT}({','.join(bonds + states)})"
