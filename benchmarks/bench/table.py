"""Each fault's count before and after, and the scenes that got worse."""

from collections.abc import Callable, Iterator, Sequence
from math import dist
from statistics import median

from benchmarks.bench.faults import FAULTS, OTHERS
from benchmarks.bench.results import Result

Pair = tuple[Result, Result]
_MISHAPS = ("failed", "one frame", "fusion", "doubts")
_SAME_PLACE = 0.05  # of the picture's side


def faults_of(result: Result) -> list[str]:
    """Those over their limits, the worst first."""
    figures = result.figures
    over = {name: f.worsening(f.limit, figures[name]) for name, f in FAULTS.items() if figures}
    return sorted(filter(over.get, over), key=over.__getitem__, reverse=True)


def new_tears(before: Result, after: Result) -> list[list[float]]:
    """A picture may be torn less in all, and yet where it was whole."""
    return [new for new in after.tears if all(dist(new, o) > _SAME_PLACE for o in before.tears)]


def worsenings(before: Result, after: Result) -> dict[str, float]:
    """By fault or mishap, in steps that the eye notices; only those of a step or more."""
    steps = {name: 1.0 for name in after.mishaps if name not in before.mishaps}
    for name, fault in FAULTS.items() if before.figures and after.figures else ():
        steps[name] = fault.worsening(before.figures[name], after.figures[name])
    steps["newly torn"] = min(len(new_tears(before, after)), 2)
    return {name: step for name, step in steps.items() if step >= 1}


def counts(pairs: Sequence[Pair]) -> Iterator[str]:
    """A Markdown table, with a column for each part of the scenes."""
    parts = {part: [] for part in dict.fromkeys(before.scene.part for before, _ in pairs)}
    for pair in pairs:
        parts[pair[0].scene.part].append(pair)

    def row(title: str, figure: Callable[[Sequence[Result]], object]) -> str:
        cells = (" > ".join(str(figure(r)) for r in zip(*p, strict=True)) for p in parts.values())
        return f"| {title:<22} | {' | '.join(f'{cell:<17}' for cell in cells)} |"

    def typical(made: Sequence[Result], name: str) -> str:
        return f"{median([r.figures[name] for r in made if r.figures] or [0]):.3g}"

    titles = (f"{f'{part} ({len(own)})':<17}" for part, own in parts.items())
    yield f"| {'scenes with':<22} | {' | '.join(titles)} |"
    yield "| --- " * (len(parts) + 1) + "|"
    for name, fault in FAULTS.items():
        title = f"{name} {'over' if fault.step > 0 else 'under'} {fault.limit:g}"
        yield row(title, lambda made, name=name: sum(name in faults_of(r) for r in made))
    yield row("any of these", lambda made: sum(bool(faults_of(r)) for r in made))
    for name in _MISHAPS:
        yield row(name, lambda made, name=name: sum(name in r.mishaps for r in made))
    for name in ("lights", *OTHERS):
        yield row(f"median {name}", lambda made, name=name: typical(made, name))


def worse(pairs: Sequence[Pair]) -> Iterator[str]:
    """A line for each scene, the worst first."""
    for before, after in sorted(pairs, key=lambda pair: -sum(worsenings(*pair).values())):
        said = after.mishaps | {"newly torn": f"at {str(new_tears(before, after)[:3])[1:-1]}"}
        changes = [
            f"{name} {before.figures[name]:.3g} > {after.figures[name]:.3g}"
            if name in FAULTS
            else f"{name}: {said[name]}"
            for name in worsenings(before, after)
        ]
        if changes:
            yield f"- {after.scene.name}: {', '.join(changes)}"
