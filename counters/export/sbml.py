"""SBML Level 3 Version 2, for the enumerated network.

Amounts are counts, and each kinetic law is the reaction's whole propensity, binomials included.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from counters.errors import printable
from counters.export.document import Document, Request, channel_name, heading, model_names
from counters.export.formulas import Dialect, Formulas
from counters.export.network import Network, Reaction, enumerate_network
from counters.model.rules import Side

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_UNITLESS = "dimensionless"
_BINARY = {"+": "plus", "-": "minus", "*": "times", "/": "divide", "^": "power"}
_UNARY = {"negative": "minus", "log": "ln", "sqrt": "root", "atanh": "arctanh"}
_BINARY |= {"min": "min", "max": "max"}
_UNARY |= {"exp": "exp", "tanh": "tanh", "abs": "abs", "floor": "floor", "ceil": "ceiling"}
_UNARY |= {name: name for name in ("sin", "cos", "tan", "sinh", "cosh")} | {"log10": "log"}
_UNARY |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan")}
# SBML reserves no word, but tools that turn its MathML into infix text would misread these.
_RESERVED = {"time", "pi", "true", "false", "avogadro", "exponentiale", "inf", "infinity", "nan"}


def _number(value: float) -> str:
    mantissa, _, exponent = repr(value).partition("e")
    if exponent:
        return f'<cn sbml:units="{_UNITLESS}" type="e-notation">{mantissa}<sep/>{exponent}</cn>'
    return f'<cn sbml:units="{_UNITLESS}">{mantissa}</cn>'


def _apply(operator: str, *operands: str) -> str:
    return f"<apply><{operator}/>{''.join(operands)}</apply>"


_DIALECT = Dialect(
    {function: _apply(operator, "{0}", "{1}") for function, operator in _BINARY.items()}
    | {function: _apply(operator, "{0}") for function, operator in _UNARY.items()},
    name="<ci>{}</ci>",
    number=_number,
)


def write_sbml(request: Request) -> Document:
    network = enumerate_network(request)
    return Document("\n".join(_Writer(request, network).lines()) + "\n", network.notes)


class _Output(NamedTuple):
    identifier: str
    name: str
    shares: list[int]


class _Writer:
    def __init__(self, request: Request, network: Network) -> None:
        self._model, self._network = request.model, network
        self._names = model_names(self._model, _RESERVED)
        self._formulas = Formulas(self._model, _DIALECT, self._names)
        self._outputs = [
            _Output(self._names.fresh(name), name, shares) for name, shares in network.outputs()
        ]
        self._constants = dict(self._formulas.constants())
        self._volume = self._names.fresh("volume")
        self._polymers = [self._names.fresh(f"x{at}") for at in range(len(network.labels))]

    def lines(self) -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield f'<sbml xmlns="{_CORE}" xmlns:sbml="{_CORE}" level="3" version="2">'
        units = {f"{each}Units": _UNITLESS for each in ("substance", "time", "extent", "volume")}
        identifier = self._names.fresh(self._model.name)
        yield f"<model{_attributes(id=identifier, name=printable(self._model.name), **units)}>"
        remarks = "".join(
            f"<p>{escape(each)}</p>" for each in heading(self._model, *self._network.notes)
        )
        yield f'<notes><body xmlns="http://www.w3.org/1999/xhtml">{remarks}</body></notes>'
        volume = _element(
            "compartment", id=self._volume, spatialDimensions=3, size=1, constant="true"
        )
        yield from _list("Compartments", [volume])
        yield from _list("Species", self._species())
        yield from _list("Parameters", self._parameters())
        yield from _list("InitialAssignments", self._assignments())
        yield from _list("Rules", map(self._rule, self._outputs))
        yield from _list("Reactions", map(self._reaction, self._network.reactions))
        yield "</model>\n</sbml>"

    def _species(self) -> Iterator[str]:
        network = self._network
        species = [
            (self._names(name), name, count) for name, count in self._formulas.finite.items()
        ]
        for at, (identifier, label) in enumerate(zip(self._polymers, network.labels, strict=True)):
            species.append((identifier, label, network.initial.get(at, 0)))
        for identifier, name, count in species:
            yield _element(
                "species",
                id=identifier,
                name=name,
                compartment=self._volume,
                initialAmount=count,
                hasOnlySubstanceUnits="true",
                boundaryCondition="false",
                constant="false",
            )

    def _parameters(self) -> Iterator[str]:
        values = self._model.values
        for name in self._constants:
            given = {"name": name, "value": values[name], "units": _UNITLESS, "constant": "true"}
            yield _element("parameter", id=self._names(name), **given)
        for identifier, name, _ in self._outputs:
            yield _element("parameter", id=identifier, name=name, units=_UNITLESS, constant="false")

    def _assignments(self) -> Iterator[str]:
        for name, formula in self._constants.items():
            if "<ci>" in formula:  # one that names nothing stays a value, which tools can set
                yield _element("initialAssignment", _math(formula), symbol=self._names(name))

    def _rule(self, output: _Output) -> str:
        terms = [
            _apply("times", _number(float(share)), f"<ci>{polymer}</ci>")
            for polymer, share in zip(self._polymers, output.shares, strict=True)
            if share
        ]
        total = _apply("plus", _number(0.0), *terms)
        return _element("assignmentRule", _math(total), variable=output.identifier)

    def _reaction(self, reaction: Reaction) -> str:
        channel, source, target, rate, ways, _ = reaction
        law = self._formulas.rate(channel, rate, ways)
        if source is not None:
            law = _apply("times", law, f"<ci>{self._polymers[source]}</ci>")
        content = [
            *_list("Reactants", self._references(channel.reactants, source)),
            *_list("Products", self._references(channel.products, target)),
            _element("kineticLaw", _math(law)),
        ]
        name = channel_name(channel)
        identifier = self._names.fresh(name)
        return _element("reaction", "".join(content), id=identifier, name=name, reversible="false")

    def _references(self, side: Side, polymer: int | None) -> Iterator[str]:
        finite = self._formulas.finite
        amounts = {self._names(name): many for name, many in side.species if name in finite}
        amounts |= {} if polymer is None else {self._polymers[polymer]: 1}
        for species, many in amounts.items():
            yield _element("speciesReference", species=species, stoichiometry=many, constant="true")


def _attributes(**attributes: object) -> str:
    return "".join(f" {key}={quoteattr(str(each))}" for key, each in attributes.items())


def _element(tag: str, content: str = "", /, **attributes: object) -> str:
    opening = tag + _attributes(**attributes)
    return f"<{opening}>{content}</{tag}>" if content else f"<{opening}/>"


def _list(of: str, elements: Iterable[str]) -> list[str]:
    lines = list(elements)
    return [f"<listOf{of}>", *lines, f"</listOf{of}>"] if lines else []


def _math(formula: str) -> str:
    return _element("math", formula, xmlns="http://www.w3.org/1998/Math/MathML")
