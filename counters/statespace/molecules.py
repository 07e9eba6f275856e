"""Whether a molecule can be followed through time: not if it may join another, or split."""

from counters.errors import ModelError
from counters.model.model import Model
from counters.model.rules import Rule


def joining_rule(model: Model) -> Rule | None:
    """The first rule with several polymers on a side. One that only drops a tail has not."""
    several = (x for x in model.rules if len(x.left.patterns) > 1 or len(x.right.patterns) > 1)
    return next(several, None)


def no_lone_molecule(rule: Rule) -> str:
    return f"rule {rule.name} takes or makes several polymers, so no one molecule can be followed"


def require_lone_molecules(model: Model, what: str) -> None:
    """`what` needs to follow one molecule."""
    if rule := joining_rule(model):
        raise ModelError(f"{no_lone_molecule(rule)}, as {what} requires", rule.place)
