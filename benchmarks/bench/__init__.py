"""What a change does to every picture: see docs/bench.md."""
