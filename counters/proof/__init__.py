"""The search for a certificate, or for a counterexample. Only `counters.verifier` is trusted."""
