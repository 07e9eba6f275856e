"""`counters.check`: search a model's states, and judge them."""

from collections.abc import Iterator

import numpy as np

from counters.analysis.claims import judge_claims
from counters.analysis.conformance import Conformance
from counters.analysis.conservation import conservation_laws
from counters.analysis.coverage import cover
from counters.analysis.cycles import judge_balance
from counters.analysis.findings import INCOMPLETE, Check, Finding
from counters.analysis.passages import Passages
from counters.analysis.steps import path_from, path_to
from counters.analysis.survey import survey
from counters.errors import ModelError
from counters.language.loading import ModelLike, as_model, require_something_to_act_on
from counters.statespace.graph import Graph
from counters.statespace.molecules import joining_rule, require_lone_molecules
from counters.statespace.tagged import tag

_STEPS_SHOWN = 30  # of the way to where an unfinished search stopped


def check(model: ModelLike, *, max_n: int | None = None, max_states: int | None = None) -> Check:
    """Test a model's `implements` and `claim` lines on each reachable state with abs(n) <= `max_n`.

    Any model also gets remarks on its rules and states. `max_states` is the budget of the search;
    by default it grows with `max_n`. A claim is never `ok` if the budget ran out.
    """
    model = as_model(model, "check")
    require_something_to_act_on(model)
    if model.claim:
        require_lone_molecules(model, "an implements line")
    coverage = cover(model, max_n, max_states)
    graph, claim = coverage.graph, model.claim
    resting = int((graph.present & graph.polymers.resting & ~graph.outside).sum())
    findings: list[Finding] = []
    worst_rate, intermediates = None, int((graph.present & ~graph.polymers.resting).sum())
    if claim:
        if not graph.present.any():
            raise ModelError("a counter needs an init line to start from", claim.place)
        wider = coverage.with_rim()
        passages = Passages(tag(graph if wider is None else wider), len(graph))
        findings, worst_rate = Conformance(passages, claim, coverage.held, coverage.max_n).judge()
        findings += _gaps(graph, resting, wider)
        intermediates = passages.count_inner()
        del passages, wider  # their matrices are as large as those of the balance test
    elif intermediates and graph.outside.any() and not joining_rule(model):
        intermediates = Passages(tag(graph), len(graph)).count_inner()

    claims = list(judge_claims(coverage))
    findings += [finding for _, _, finding in claims if finding]
    balanced, imbalance = judge_balance(coverage)
    findings += [*survey(coverage), *imbalance]
    return Check(
        model=model.name,
        claimed=claim is not None,
        claims={name: verdict for name, verdict, _ in claims},
        max_n=coverage.max_n,
        complete=graph.complete,
        resting=resting,
        intermediates=intermediates,
        coverage=str(coverage),
        findings=tuple(sorted(findings, key=lambda each: not each.fault)),
        worst_rate=worst_rate,
        detailed_balance=balanced,
        conserved=tuple(conservation_laws(model)),
        held=coverage.held,
    )


def _gaps(graph: Graph, resting: int, with_rim: Graph | None) -> Iterator[Finding]:
    """The reasons why the search did not cover the whole of the claim."""
    if not graph.complete:
        deepest = int(np.flatnonzero(~graph.outside)[-1])
        message = (
            f"the search stopped after {len(graph):,} polymers, with some still to follow. Lower "
            "max_n or raise max_states, unless the polymers grow without end: the last one found "
            f"has {graph.polymers.lengths[deepest]:,} monomers."
        )
        root, edges = graph.route(deepest)
        path = path_from(graph, root).follow(graph, edges[: _STEPS_SHOWN - 1])
        yield Finding(INCOMPLETE, message, tuple(path.steps))
    elif graph.outside.any() and not resting:
        message = "the first polymers with a reading lie outside the bound, so none was tested."
        yield Finding(INCOMPLETE, message, path_to(graph, int(np.argmax(graph.beyond))))
    if with_rim is None:
        message = "the steps back from just past the bound did not fit the budget: none was tested."
        yield Finding("bound", message)
