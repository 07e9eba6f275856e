"""The cases behind an edge of a channel whose rate depends on fields, for their formulas."""

from collections import defaultdict
from collections.abc import Iterator

from counters.engine.program import ground_kinetics
from counters.model.expressions import Expression
from counters.model.grounding import Window
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.model.splicing import Splice, ground_splices


class Cases:
    """Those of one channel, which takes and leaves at most one polymer."""

    def __init__(self, model: Model, channel: int) -> None:
        self._alphabet, kinetics = model.alphabet, ground_kinetics(model, None)
        self._splices: dict[tuple[Window, ...], list[tuple[Splice, float]]] = defaultdict(list)
        for each in ground_splices(model.alphabet, model.channels[channel]):
            self._splices[each.before].append((each, kinetics(channel, each)[0]))
        self._shapes = {
            (len(x.codes), x.open_left, x.open_right) for each in self._splices for x in each
        }

    def between(
        self, source: Polymer | None, target: Polymer | None
    ) -> list[tuple[Expression, float, float]]:
        """(rate, ways, constant) for each rate at which the one becomes the other."""
        sums: dict[Expression, tuple[float, float]] = {}
        for before, left, right in self._matches(source):
            for splice, constant in self._splices.get(before, ()):
                made = [
                    Polymer(self._alphabet, left * bool(x.left) + x.codes + right * bool(x.right))
                    for x in splice.products
                ]
                if constant and made == ([] if target is None else [target]):
                    ways, total = sums.get(splice.rate, (0, 0))
                    sums[splice.rate] = ways + splice.share, total + constant
        return [(rate, *each) for rate, each in sums.items()]

    def _matches(
        self, polymer: Polymer | None
    ) -> Iterator[tuple[tuple[Window, ...], tuple[int, ...], tuple[int, ...]]]:
        """Each window that might match, and the monomers to its left and right."""
        if polymer is None:
            yield (), (), ()
            return
        codes = tuple(polymer.codes.tolist())
        for width, open_left, open_right in sorted(self._shapes):
            for start in range(len(codes) - width + 1):
                left, right = codes[:start], codes[start + width :]
                if (open_left or not left) and (open_right or not right):
                    yield (
                        (Window(codes[start : start + width], open_left, open_right),),
                        left,
                        right,
                    )
