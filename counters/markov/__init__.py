"""Numerical methods for Markov chains, given as sparse matrices of rates."""
