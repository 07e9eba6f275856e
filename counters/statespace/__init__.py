"""The states that a molecule or a population can reach: one search, and one graph."""
