"""Checking a certificate in exact arithmetic. docs/proving.md has the argument that this follows.

A proof rests on this package and on `counters.model` alone, and on nothing of the search.
"""
