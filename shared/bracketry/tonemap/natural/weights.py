"""Written by `python -m benchmarks.fit_look`, from the brackets that are in sight."""

# The log odds of a night: a constant, then a weight for each of `Measures` less a half.
NIGHT = (-2.1, 3.4, 2.5, -1.2, -1.5, 0.9, 1.9, -1.6, 1.7, 3.0)
