from counters.statespace.search import Bound, Search


def search(model, *, max_n=None, max_states=100_000):
    """Of one molecule, from the initial polymers."""
    bound = None if max_n is None else Bound(-max_n, max_n)
    return Search(model, [each for each, _ in model.initial], max_states=max_states, bound=bound)


def explore(model, **options):
    return search(model, **options).exhaust()
