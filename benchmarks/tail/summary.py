"""The outcomes as tables."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.tail.recipes import TRAITS
from benchmarks.tail.scoring import MEASURES
from benchmarks.tail.trials import Outcome

_MILD = {"hand-held", "coarse-jpeg", "fine-highlights"}


def summary(outcomes: Sequence[Outcome]) -> Iterator[str]:
    yield f"{'':25}" + "".join(f"{name:^21}" for name in MEASURES)
    yield f"{'stops':19}{'count':>6}" + "   mean median  worst" * len(MEASURES) + "  doubts"
    groups = {"all": list(outcomes)}
    groups |= {trait: [o for o in outcomes if trait in o.recipe.traits] for trait in TRAITS}
    troubles = [set(outcome.recipe.traits) - _MILD for outcome in outcomes]
    for name, wanted in (("mild", set()), ("mild+smooth-parallax", {"smooth-parallax"})):
        groups[name] = [o for o, own in zip(outcomes, troubles, strict=True) if own == wanted]
    for name, group in groups.items():
        if group:
            figures = "".join(_figures([o.measures[m] for o in group]) for m in MEASURES)
            doubted = np.mean([bool(outcome.doubts) for outcome in group])
            yield f"{name:21}{len(group):4}{figures}{doubted:8.0%}"
    yield "worst: the mean of the worst twentieth. mild: no trait but " + ", ".join(sorted(_MILD))
    for measure in MEASURES:
        yield f"\nThe worst twentieth by {measure}\n{HEADING}"
        ranked = sorted(outcomes, key=lambda outcome: -outcome.measures[measure])
        yield from map(row, ranked[: _twentieth(ranked)])


HEADING = "seed" + "".join(f"{name:>8}" for name in MEASURES) + "  doubt"


def row(outcome: Outcome) -> str:
    figures = "".join(f"{outcome.measures[name]:8.3f}" for name in MEASURES)
    doubt = "fails" if outcome.failure else "yes" if outcome.doubts else "no"
    return (
        f"{outcome.recipe.seed:4}{figures}  {doubt:5}  {outcome.recipe} {outcome.failure}".rstrip()
    )


def _figures(values: list[float]) -> str:
    worst = sorted(values)[-_twentieth(values) :]
    return f"{np.mean(values):7.3f}{np.median(values):7.3f}{np.mean(worst):7.3f}"


def _twentieth(items: Sequence[object]) -> int:
    return math.ceil(len(items) / 20)
