"""Weights that are fitted to real brackets: see docs/bench.md."""
