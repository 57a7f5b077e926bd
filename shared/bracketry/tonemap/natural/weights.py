"""Written by `python -m benchmarks.fitting.look`, from the brackets that are in sight."""

# The log odds of each kind: a constant, then a weight for each of `Measures` less a half.
NIGHT = (0.6, 2.3, 2.0, -2.0, -1.8, 0.6, 2.0, -0.4, 1.1, 3.9, -2.7, 0.5, 4.1, 2.4, 1.7)
ROOM = (-1.6, -1.6, 0.9, -0.2, 0.1, -3.4, -0.6, 3.5, -0.1, 1.3, 3.3, -2.7, -3.5, -1.4, -0.1)
