"""What a rule set can do: the checks and traces that are drawn from its state space."""
