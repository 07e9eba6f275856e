"""From the tree of a whole polymer, as in an `init` line, to a `Recipe`."""

from collections.abc import Callable
from typing import Any

from attrs import evolve, frozen
from lark import Token

from counters.errors import CountersError, ModelError
from counters.language.arithmetic import real_expression
from counters.language.includes import Sources, path_key
from counters.language.nodes import Parsed
from counters.language.patterns import build_monomer, value_nodes
from counters.language.sequences import read_sequence
from counters.language.shape import Shape
from counters.model.expressions import Expression, Number
from counters.model.grounding import field_value
from counters.model.monomers import Alphabet, Monomer
from counters.model.recipes import Choice, Recipe
from counters.model.rules import ANY, Computed, variables_in


@frozen
class RecipeBuilder:
    """Without `sources` no file may be read. `spend` is told each monomer that may be drawn."""

    parsed: Parsed
    alphabet: Alphabet
    shape: Shape
    sources: Sources | None
    spend: Callable[[list[Monomer]], None]

    def recipe(self, tree: Any) -> Recipe:
        runs = []
        for item in tree.children[tree.data == "pattern" :]:
            if isinstance(item, Token):
                raise self.parsed.error(item, "a polymer must be whole here, without ...")
            part, repeat = item.children
            runs.append((self._part(part), self._constant(repeat) if repeat else None))
        return Recipe(tuple(runs), self.parsed.place(tree))

    def _constant(self, tree: Any) -> Expression:
        return real_expression(self.parsed, tree, self.shape.declared)

    def _part(self, tree: Any) -> Monomer | Choice | Recipe | bytes:
        if isinstance(tree, Token):
            plain = [each for each in self.alphabet.code if not (each.values or each.direction)]
            if not plain:
                message = "each monomer has fields or a direction, so write the path in a field"
                raise self.parsed.error(tree, message)
            return self._sequence(tree, {each.kind: each for each in plain})
        if tree.data == "group":
            return self.recipe(tree)
        if tree.data == "choice":
            return self._choice([option.children for option in tree.children])
        types = [getattr(node, "type", None) for node in value_nodes(tree)]
        if "PATH" not in types:
            return self._choice([(tree, None)]) if "DRAWN" in types else self._monomer(tree)
        monomer, slot = self._monomer(tree), types.index("PATH")
        if monomer.values.count(ANY) > 1:
            raise self.parsed.error(tree, "a file fills one field, and the others must be definite")
        before, after = monomer.values[:slot], monomer.values[slot + 1 :]
        values = self.alphabet.kind[monomer.kind].fields[slot].values
        words = {value: evolve(monomer, values=(*before, value, *after)) for value in values}
        return self._sequence(value_nodes(tree)[slot], words)

    def _monomer(self, unit: Any) -> Monomer:
        """With `_` for each value that is drawn or read."""
        monomer = build_monomer(self.parsed, self.alphabet, self.shape, unit, in_recipe=True)
        fields = self.alphabet.kind[monomer.kind].fields
        for node, value, field in zip(value_nodes(unit), monomer.values, fields, strict=True):
            if node == ANY or variables_in(value):
                message = f"a polymer needs a definite value here, not {value}; ? alone draws one"
                raise self.parsed.error(node, message)
            if isinstance(value, Computed):
                message = f"{field.name} of {monomer.kind} cannot be {field_value(value, {})}"
                raise self.parsed.error(node, message + self.shape.given())
        return monomer

    def _choice(self, options: list[Any]) -> Choice:
        place = self.parsed.place(options[0][0])
        monomers, weights = [], []
        for unit, weight in options:
            if any(getattr(node, "type", None) == "PATH" for node in value_nodes(unit)):
                raise self.parsed.error(unit, "a choice is of single monomers, not of files")
            monomers.append(self._monomer(unit))
            weights.append(
                self._constant(weight) if weight else Expression((Number(1, place),), place)
            )
            self.spend(monomers[-1:])
        return Choice(tuple(monomers), tuple(weights), place)

    def _sequence(self, token: Token, words: dict[str, Monomer]) -> bytes:
        if self.sources is None:
            message = "only an init line can read a file, so that the model holds its sequence"
            raise self.parsed.error(token, message)
        path, _, record = token.strip('"').partition(">")
        codes = {word: self.alphabet.code[monomer] for word, monomer in words.items()}
        try:
            text, file = self.sources.fetch(path_key(self.parsed, path.strip()), sequence=True)
            return read_sequence(text, file, record.strip(), codes)
        except ModelError:
            raise
        except CountersError as error:
            raise self.parsed.error(token, str(error)) from None
