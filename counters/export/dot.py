"""The state graph of one molecule, for Graphviz."""

from counters.export.document import Document, Request, channel_name, omissions
from counters.export.network import enumerate_network
from counters.formats.dot import digraph
from counters.model.rules import Side


def write_dot(request: Request) -> Document:
    """A side without a polymer is a node too, so models with species alone have a graph."""
    model, network = request.model, enumerate_network(request)
    nodes = {}
    for at, label in enumerate(network.labels):
        style = "dashed" if not network.resting[at] else "solid"
        nodes[str(at)] = {"label": f"{label}\n{network.reading(at)}".strip(), "shape": "box"}
        nodes[str(at)]["style"] = style + ",bold" * (at in network.initial)

    def node(polymer: int | None, side: Side) -> str:
        if polymer is not None:
            return str(polymer)
        name = f"species {Side(tuple(sorted(side.species)), ())}"
        nodes.setdefault(name, {"label": str(side), "shape": "plain"})
        return name

    edges = []
    for channel, source, target, _, _, constant in network.reactions:
        factors = [
            name if many == 1 else f"C({name}, {many})"
            for name, many in channel.reactants.species
            if name in model.changing_species
        ]
        rate = " × ".join([f"{constant:.6g}", *factors])
        ends = node(source, channel.reactants), node(target, channel.products)
        edges.append((*ends, {"label": f"{channel_name(channel)}\n{rate}"}))
    title = {"label": "\n".join([model.name, *network.notes, *omissions(model)]), "labelloc": "t"}
    return Document(digraph(model.name, title, nodes.items(), edges), network.notes)
