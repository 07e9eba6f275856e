"""Random rule sets, as text, over an alphabet small enough that patterns often match."""

from hypothesis import strategies as st

from counters import parse

HEADER = """
species F = 1.5 fixed
species P = 3
species Q = 2
monomer a
monomer b(x: 0 1)
monomer d directed
"""
GROUND = ["a", "a", "a", "b(0)", "b(1)", "d>", "<d"]
RATES = st.sampled_from([1, 1, 2, 0.5, 0.3, 7, 0])


def runs(words, least=0, most=3):
    return st.lists(st.sampled_from(words), min_size=least, max_size=most)


def polymers(most=12):
    return runs(GROUND, most=most).map(lambda words: f"[{' '.join(words)}]")


@st.composite
def polymer_sides(draw):
    open_left, open_right = draw(st.booleans()), draw(st.booleans())
    least = int(open_left and open_right)
    left = draw(runs([*GROUND, "b(?x)", "b(?y)", "b(_)"], least))
    right = draw(runs(GROUND + [word for word in left if "?" in word], least, 4))
    return [
        f"[{'... ' * open_left}{' '.join(each)}{' ...' * open_right}]" for each in (left, right)
    ]


@st.composite
def rule_bodies(draw, coupled):
    sides = [[each] for each in draw(polymer_sides())]
    if coupled and draw(st.booleans()):
        sides = [draw(st.lists(polymers(2), max_size=1)) for _ in sides]
    for side in sides:
        side += draw(runs(["F", "P", "Q"] if coupled else ["F"], most=2))
    if sides == [[], []]:
        sides[1].append("P")
    return " -> ".join(" + ".join(side) or "0" for side in sides) + f" @ {draw(RATES)}"


@st.composite
def models(draw, coupled=False):
    lines = [HEADER, "achiral" * draw(st.booleans())]
    bodies = draw(st.lists(rule_bodies(coupled), min_size=2, max_size=7))
    lines += [f"rule r{at}: {body}" for at, body in enumerate(bodies)]
    starts = st.lists(polymers(draw(st.sampled_from([3, 12, 90]))), min_size=1, max_size=3)
    return parse("\n".join(lines + [f"init {polymer}" for polymer in draw(starts)]))


@st.composite
def splice_bodies(draw):
    """Tails are dealt out at random, and numbered unless that was in order."""
    shapes = draw(st.lists(st.tuples(st.booleans(), st.booleans()), max_size=2))
    if draw(st.integers(0, 3)) == 0:
        shapes = shapes[:1] * 2
    words = [draw(runs([*GROUND, "b(?x)", "b(?y)", "b(_)"], int(any(x)), 2)) for x in shapes]
    if len(shapes) == 2 and shapes[0] == shapes[1] and draw(st.booleans()):
        words[1] = words[0]
    bound = [word for each in words for word in each if "?" in word]
    count, numbered = draw(st.integers(0 if shapes else 1, 3)), draw(st.booleans())
    tails = [
        [
            f"...{2 * at + end + 1 if numbered else ''}" * shape[end]
            for at, shape in enumerate(shapes)
        ]
        for end in (0, 1)
    ]
    lefts, rights = (draw(st.permutations(each + [""] * (count - len(each)))) for each in tails)
    reactants = [
        f"[{x} {' '.join(y)} {z}]" for x, y, z in zip(*tails[:1], words, tails[1], strict=True)
    ]
    products = [
        f"[{left} {' '.join(draw(runs(GROUND + bound, int(bool(left or right)), 2)))} {right}]"
        for left, right in zip(lefts[:count], rights[:count], strict=True)
    ]
    sides = [side + draw(runs(["F", "P", "Q"], most=1)) for side in (reactants, products)]
    return " -> ".join(" + ".join(side) or "0" for side in sides) + f" @ {draw(RATES)}"


@st.composite
def splicing_models(draw, repeats=1):
    lines = [HEADER, "achiral" * draw(st.booleans())]
    bodies = ["[... a] + [a ...] <-> [... a a ...] @ 0.37, 0.11"]
    bodies += draw(st.lists(splice_bodies(), min_size=1, max_size=4))
    bodies += draw(st.lists(rule_bodies(True), max_size=2))
    lines += [f"rule r{at}: {body}" for at, body in enumerate(bodies)]
    starts = st.lists(polymers(draw(st.sampled_from([2, 6]))), min_size=2, max_size=4)
    lines += [f"init [{' '.join([polymer[1:-1]] * repeats)}]" for polymer in draw(starts)]
    return parse("\n".join(lines))
