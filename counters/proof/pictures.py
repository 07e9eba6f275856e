"""The automaton of a proof, as DOT and as a figure."""

from collections import Counter, defaultdict
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

from counters import limits
from counters.formats.dot import digraph
from counters.model.model import Model
from counters.model.monomers import Alphabet, Monomer
from counters.model.rules import ANY
from counters.verifier.certificate import INTERMEDIATE, RESTING, START, Automaton
from counters.verifier.words import HEAD, TAIL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 4  # on one edge
_COLUMN_INCHES, _ROW_INCHES = 2.4, 1.7
_ENDS = {RESTING: "resting", INTERMEDIATE: "intermediate"}


def _diagram(
    model: Model, automaton: Automaton
) -> tuple[dict[int, str], dict[tuple[int, int], str]]:
    """State -> what ends there, if anything, from the first state on; and the edges' labels."""
    order = [automaton[START][HEAD]] if HEAD in automaton[START] else []
    letters: dict[tuple[int, int], set[int]] = defaultdict(set)
    for state in order:
        for letter, target in automaton[state].items():
            if letter >= 0:
                letters[state, target].add(letter)
                order += [target] * (target not in order)
    ends = {state: _ENDS.get(automaton[state].get(TAIL, START), "") for state in order}
    return ends, {pair: _label(model.alphabet, each) for pair, each in letters.items()}


def _label(alphabet: Alphabet, letters: set[int]) -> str:
    """The monomers, with `_` for a field that may take any value."""
    lines, left = [], set(letters)
    while left:
        first = alphabet.monomer[min(left)]
        choices: list[tuple[str, ...]] = [(value,) for value in first.values]

        def codes(choices: list[tuple[str, ...]], first: Monomer = first) -> set[int]:
            each = (Monomer(first.kind, values, first.direction) for values in product(*choices))
            return set(map(alphabet.code.__getitem__, each))

        for at, field in enumerate(alphabet.kind[first.kind].fields):
            wider = [*choices[:at], field.values, *choices[at + 1 :]]
            if prod(map(len, wider)) <= len(letters) and codes(wider) <= letters:
                choices = wider
        left -= codes(choices)
        values = tuple(ANY if len(each) > 1 else each[0] for each in choices)
        lines.append(str(Monomer(first.kind, values, first.direction)))
    more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
    return "\n".join(lines[:_MOST_LINES] + more)


def automaton_dot(model: Model, automaton: Automaton) -> str:
    ends, labels = _diagram(model, automaton)
    nodes = [
        (
            str(state),
            {"shape": "doublecircle" if end else "circle", "label": "", "xlabel": end}
            | ({} if at else {"style": "filled"}),
        )
        for at, (state, end) in enumerate(ends.items())
    ]
    edges = [
        (str(source), str(target), {"label": text}) for (source, target), text in labels.items()
    ]
    return digraph(model.name, {"rankdir": "LR"}, nodes, edges)


def plot_automaton(model: Model, automaton: Automaton) -> "Figure":
    from matplotlib.patches import FancyArrowPatch

    from counters.formats.figures import BLUE, GREEN, ORANGE, literal, panels

    ends, labels = _diagram(model, automaton)
    limits.require(len(ends), limits.DRAWN_STATES, "states to draw (a .dot file takes any number)")
    places = _places(list(ends), list(labels))
    width, height = (max((each[axis] for each in places.values()), default=0) for axis in (0, 1))
    figure, [axes] = panels(1, title=f"{model.name}: every reachable polymer, read from the left")
    figure.set_size_inches(max(7, _COLUMN_INCHES * width + 2.5), 2 * _ROW_INCHES * height + 3)
    colours = {"resting": GREEN, "intermediate": ORANGE, "": "0.75"}
    for end, colour in colours.items():
        if points := [places[state] for state in ends if ends[state] == end]:
            meaning = f"may end here, as {'an ' * (end != 'resting')}{end}" if end else None
            xs, ys = zip(*points, strict=True)
            axes.scatter(xs, ys, s=350, color=colour, zorder=3, label=meaning)
    aspect = _ROW_INCHES / _COLUMN_INCHES
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
    arrow: dict[str, Any] = {
        "arrowstyle": "-|>",
        "mutation_scale": 14,
        "color": BLUE,
        "shrinkA": 10,
        "shrinkB": 11,
    }
    axes.add_patch(FancyArrowPatch((-0.35, 0), (0, 0), **arrow))
    for (source, target), label in labels.items():
        (x, y), (to_x, to_y) = places[source], places[target]
        text = "\n".join(map(literal, label.split("\n")))
        if source == target:
            axes.scatter([x], [y + 0.08], s=420, facecolors="none", edgecolors=BLUE, zorder=2)
            axes.text(x, y + 0.18, text, ha="center", va="bottom", size=7, bbox=box, zorder=4)
            continue
        bend = 0.0 if to_x - x == 1 else 0.18
        axes.add_patch(
            FancyArrowPatch((x, y), (to_x, to_y), connectionstyle=f"arc3,rad={bend}", **arrow)
        )
        # A point on the curve, off its middle so that the labels of crossing edges stay apart.
        share = 0.42
        sag = 2 * share * (1 - share) * bend
        along = to_x - x, to_y - y
        spot = (
            x + share * along[0] + sag * along[1] * aspect,
            y + share * along[1] - sag * along[0] / aspect,
        )
        axes.text(*spot, text, ha="center", va="center", size=7, bbox=box, zorder=4)
    axes.set(xlim=(-0.5, width + 0.5), ylim=(-height - 0.6, height + 0.7), aspect=aspect)
    axes.axis("off")
    if any(ends.values()):
        figure.legend(frameon=False, loc="outside lower center", ncols=2, markerscale=0.6)
    return figure


def _places(states: list[int], links: list[tuple[int, int]]) -> dict[int, tuple[float, float]]:
    """Columns by the longest way from the start that does not go round a cycle."""
    finished: list[int] = []
    onward = {state: [to for source, to in links if source == state] for state in states}

    def visit(state: int, seen: set[int]) -> None:
        seen.add(state)
        for target in onward[state]:
            if target not in seen:
                visit(target, seen)
        finished.append(state)

    if states:
        visit(states[0], set())
    columns, rank = dict.fromkeys(states, 0), {state: at for at, state in enumerate(finished)}
    for state in finished[::-1]:
        for target in onward[state]:
            if rank[target] < rank[state]:
                columns[target] = max(columns[target], columns[state] + 1)
    sizes, places = Counter(columns.values()), dict[int, tuple[float, float]]()

    def height(state: int) -> float:
        before = [places[source][1] for source, to in links if to == state and source in places]
        return sum(before) / max(len(before), 1)

    for column in sorted(sizes):
        members = sorted((each for each in states if columns[each] == column), key=height)
        places |= {each: (column, at - (sizes[column] - 1) / 2) for at, each in enumerate(members)}
    return places
