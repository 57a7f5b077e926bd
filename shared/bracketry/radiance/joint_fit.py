"""The response and the exposures together, fitted to the ridge of the comparagrams.

The equation is Debevec and Malik's, g(Z_bright) - g(Z_dark) = ln t_bright - ln t_dark, with their
smoothness term applied to the curve's departure from sRGB. Two or three frames therefore give a
plausible camera curve, not a staircase. The less the frames overlap, the less the curve may do
besides what every camera's does: a toe and a shoulder. The channels share the curve, but for film:
colour rendering and a drifting white balance make them look different, and would tint greys.
"""

from dataclasses import dataclass

import numpy as np

from bracketry.radiance.comparagram import Ridge
from bracketry.radiance.curves import make_increasing
from bracketry.srgb import srgb_to_linear

_CODES = np.arange(256.0)
_KNOTS = 33
_SMOOTHNESS = 60.0
_CHANNEL_SMOOTHNESS = 200.0
_CHANNEL_STIFFNESS = 5.0
_NOMINAL_ERROR = 0.05  # of a stated step, in ln exposure
_CONTRADICTION = 0.35
_ANCHORING = 0.25  # with less overlap, a step says more of the toe than of the contrast
_USUAL_ENDS = np.array([0.7, 0.7, 0.5, 0.3])
_LEAST_SLOPE = 0.0037  # per code: that of a linear file at its white
_SHOULDER, _STEEPEST = 200, 0.035  # a code; and the most ln light per code above it
_TOO_LONG = (0.8, 1.3)  # ln light beyond that, from which a shoulder is cut, and is so in full
_EXACT = 0.5  # of the ridge's uncertainty
_GROSS = 2.5  # ln exposure: no toe or black level explains a step this much larger than stated
_DRIFT, _MOST_DRIFT = 0.05, 0.13  # of red and blue against green, from one frame to the next
_WIDEST_SPAN = 15 * np.log(2)  # of a bracket. If it seems wider, its frames have more contrast
_CHANNELS_DIFFER = 2.0  # how many times better three curves must fit than one


@dataclass(frozen=True)
class JointFit:
    response: np.ndarray  # (3, 256) ln exposure, 0 at white
    steps: np.ndarray  # ln exposure from each frame to the next
    estimated: np.ndarray  # which steps owe nothing to the stated exposures

    @property
    def log_exposures(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.steps)])


@dataclass(frozen=True)
class _Solution:
    response: np.ndarray
    steps: np.ndarray
    misfit: float  # in units of the ridge's uncertainty
    drift: float


def fit_jointly(
    ridge: Ridge,
    stated: np.ndarray,
    black: np.ndarray,
    white: np.ndarray,
    *,
    known: np.ndarray | None = None,
    refine: bool = True,
    overrule: bool = True,
) -> JointFit:
    """`stated` holds each step, NaN where unknown; a `known` response is left as it is.

    With `overrule`, steps that contradict the pixels are estimated like unknown ones.
    """
    floor = 1.5 * black + 0.5  # fog varies from frame to frame
    ridge = ridge.only(
        (ridge.dark > floor[ridge.channel]) & (ridge.bright < white[ridge.channel] - 3)
    )
    overlap = _overlap(ridge, black)
    base = _srgb_like(black, white) if known is None else known
    seen, evidence = _steps_seen(ridge, base, len(stated))
    sound = np.isfinite(stated)
    gross = (seen - stated > _GROSS) & (np.bincount(ridge.pair, ridge.pixels, len(stated)) > 500)
    if overrule:
        sound &= ~(_contradicted(stated, seen, evidence, free_power=known is None) | gross)

    def anchored() -> bool:
        return bool(np.any(sound & (evidence > 0) & (np.abs(stated) > 0.2)))

    def solve(curves: int) -> _Solution:
        start = np.where(sound, stated, seen)
        slack = np.where(sound, _NOMINAL_ERROR if refine else 1e-6, 2.0)
        anchor = (sound if anchored() else ~sound) * evidence * (overlap > _ANCHORING)
        return _solve(ridge, base, start, slack, anchor, curves=curves, overlap=overlap)

    curves = int(known is None)
    best = solve(curves)
    if overrule:
        seen_now, _ = _steps_seen(ridge, best.response, len(stated))
        agrees = np.abs(seen_now - stated) <= _CONTRADICTION
        confirmed = (agrees & ~gross) | (sound & (evidence < 0.2))
        if confirmed.any() and np.any(confirmed != sound):
            sound = confirmed
            best = solve(curves)
    if known is not None:
        return JointFit(known, best.steps, ~sound)
    # Film, known by its fog, has a curve per channel; and curves of unlike contrast look like a
    # white balance that runs away. Any other gain from three curves is a camera's colour rendering.
    film, runs_away = black.min() > 8, best.drift > _MOST_DRIFT
    if overlap > 0.8 and len(stated) > 2 and (film or runs_away):
        own = solve(4)
        if (film and best.misfit > _CHANNELS_DIFFER * own.misfit) or (
            runs_away and best.misfit < _EXACT
        ):
            best = own
    power = 1.0
    if overlap > _ANCHORING and not (anchored() or sound.all()):
        power = float(np.clip(1 / max(_contrast(base) @ best.response[1], 1e-9), 0.5, 2))
    if not sound.any():
        power = min(power, _WIDEST_SPAN / max(best.steps.sum(), 1e-9))
    response = _shortened(make_increasing(power * best.response, _LEAST_SLOPE))
    return JointFit(response, power * best.steps, ~sound)


def _shortened(response: np.ndarray) -> np.ndarray:
    """A very long shoulder, even a true one, would make a blot of a channel that nearly clips."""
    excess = np.maximum(np.diff(response, prepend=response[:, :1]) - _STEEPEST, 0)
    excess = np.cumsum(excess * (_CODES > _SHOULDER), axis=1)
    excess *= np.interp(excess[:, -1].mean(), _TOO_LONG, [0, 1])
    return response - excess + excess[:, -1].mean()


def _contrast(model: np.ndarray) -> np.ndarray:
    """Times a curve, gives its contrast between shadow and shoulder as a share of `model`'s."""
    centred = np.zeros(256)
    centred[40:230] = model[1, 40:230] - model[1, 40:230].mean()
    return centred / (centred @ centred)


def _overlap(ridge: Ridge, black: np.ndarray) -> float:
    """From 0 to 1: how far above the toe a darker frame gets before the next one clips."""
    solid = ridge.only(ridge.pixels > 30)
    if not len(solid.pair):
        return 0.0
    reach = np.quantile(solid.dark - black[solid.channel], 0.8)
    return float(np.interp(reach, [25, 85], [0, 1]))


def _srgb_like(black: np.ndarray, white: np.ndarray) -> np.ndarray:
    level = np.clip((_CODES - black[:, None]) / (white - black)[:, None], 0.25 / 255, None)
    return np.log(srgb_to_linear(level))


def _at(curves: np.ndarray, channel: np.ndarray, code: np.ndarray) -> np.ndarray:
    return np.interp(channel * 256 + code, np.arange(3 * 256), curves.ravel())


def _rise(ridge: Ridge, curves: np.ndarray) -> np.ndarray:
    return _at(curves, ridge.channel, ridge.bright) - _at(curves, ridge.channel, ridge.dark)


def _uncertainty(ridge: Ridge, response: np.ndarray) -> np.ndarray:
    """Of each point's rise, in ln exposure."""
    slope = np.gradient(response, axis=1)
    steepness = np.hypot(
        _at(slope, ridge.channel, ridge.dark), _at(slope, ridge.channel, ridge.bright)
    )
    codes = np.sqrt(0.2**2 + (0.1 * ridge.scatter) ** 2 + 4 * (1 + ridge.scatter**2) / ridge.pixels)
    # In the lowest codes, noise that is cut off at 0 and the camera's black level both show.
    codes += np.interp(ridge.dark, [4, 16], [1, 0])
    return np.hypot(steepness * codes, 0.004)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(below, below[-1] / 2)])


def _steps_seen(ridge: Ridge, response: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each step as `response` shows it, and from 0 to 1 how much of the tonal range backs it."""
    rise, weight = _rise(ridge, response), _uncertainty(ridge, response) ** -2
    steps, evidence = np.full(count, np.nan), np.zeros(count)
    for pair in np.unique(ridge.pair):
        own = ridge.pair == pair
        steps[pair] = _weighted_median(rise[own], weight[own])
        evidence[pair] = min(weight[own].sum() / 5e5, 1)
    typical = np.median(steps[evidence > 0]) if evidence.any() else 0.0
    return np.where(evidence > 0, steps, typical), evidence


def _contradicted(
    stated: np.ndarray, seen: np.ndarray, evidence: np.ndarray, *, free_power: bool
) -> np.ndarray:
    # An unknown curve may be anything from linear to a steep S, so only gross errors show here.
    low, high = (0.45, 2.6) if free_power else (0.9, 1.1)
    outside = (stated < low * seen - _CONTRADICTION) | (stated > high * seen + _CONTRADICTION)
    same = (np.abs(stated) < 0.02) & (seen > 0.3)
    return (evidence > 0.02) & (outside | same)


def _basis(code: np.ndarray) -> np.ndarray:
    """Tents on knots that lie closer together towards black and white, where curves bend most."""
    level = code / 255
    place = 0.6 * level + 0.4 * np.arccos(1 - 2 * level) / np.pi
    return np.maximum(1 - np.abs(place[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)), 0)


def _solve(
    ridge: Ridge,
    base: np.ndarray,
    start: np.ndarray,
    slack: np.ndarray,
    anchor: np.ndarray,
    *,
    curves: int,
    overlap: float,
) -> _Solution:
    """Reweighted least squares for 0, 1 or 1 + 3 curves, the steps' changes and their drifts."""
    terms, pairs = curves * _KNOTS, len(start)
    steps = slice(terms, terms + pairs)
    change, own_pair = _basis(ridge.bright) - _basis(ridge.dark), -np.eye(pairs)[ridge.pair]
    blocks = [change, *(change * (ridge.channel == c)[:, None] for c in range(3))][:curves]
    drifts = [own_pair * (ridge.channel == c)[:, None] for c in (0, 2)] if curves < 4 else []
    design = np.hstack([*blocks, own_pair, *drifts])
    prior = np.diag(np.r_[np.zeros(terms), slack**-2, np.full(len(drifts) * pairs, _DRIFT**-2)])
    tents, pull = _basis(_CODES).T, np.zeros(len(prior))
    if curves:
        prior[:terms, :terms] = _curve_prior(overlap)[:terms, :terms]
        # Where the frames say nothing, the toe and the shoulder are those of a usual camera.
        pull = prior[:, :_KNOTS] @ (_USUAL_ENDS @ _ends()) * (1 - overlap)
        # Curve and steps fit equally well raised to any power. The anchored steps fix it, or
        # else the curve keeps sRGB's contrast between shadow and shoulder.
        pin = np.zeros(len(prior))
        if anchor.any():
            pin[steps] = anchor * np.sign(start) / anchor.sum()
        else:
            pin[:_KNOTS] = tents @ _contrast(base)
        prior += 1e11 * np.outer(pin, pin)

    target = start[ridge.pair] - _rise(ridge, base)
    uncertainty = _uncertainty(ridge, base)
    # With little overlap, nothing averages out what the camera does besides its curve.
    least_spread = 1 + 5 * (1 - overlap) ** 2
    weight = (uncertainty * least_spread) ** -2
    for _ in range(5):
        weighted = design.T * weight
        solution = np.linalg.solve(weighted @ design + prior, weighted @ target + pull)
        shared, *departures = np.pad(solution[:terms], (0, 4 * _KNOTS - terms)).reshape(4, -1)
        response = base + (shared + np.array(departures)) @ tents
        uncertainty = np.maximum(_uncertainty(ridge, response), 0.5 * uncertainty)
        misfit = np.abs(design @ solution - target) / uncertainty
        typical = 1.48 * float(np.median(misfit)) if len(misfit) else 0.0
        # A camera that fits no curve well gets a smoother one, not a wavier one.
        spread = max(typical, least_spread)
        weight = (uncertainty * spread) ** -2 / (1 + (misfit / (2 * spread)) ** 2)
    drift = (
        np.abs(np.median(solution[steps.stop :].reshape(2, -1), axis=1))
        if pairs and drifts
        else [0]
    )
    return _Solution(response, start + solution[steps], typical, float(max(drift)))


def _ends() -> np.ndarray:
    """Two toes and two shoulders at the knots, each as large as cameras make them."""
    level = np.interp(np.arange(_KNOTS), _basis(_CODES) @ np.arange(_KNOTS), _CODES) / 255
    toes = [0.7 * np.exp(-level / 0.04), 0.5 * np.exp(-level / 0.12)]
    shoulders = [0.4 * np.exp((level - 1) / 0.04), 0.4 * np.exp((level - 1) / 0.14)]
    return np.array(toes + shoulders)


def _curve_prior(overlap: float) -> np.ndarray:
    """The precision of the shared curve's knots, and of each channel's departure from it."""
    bend = np.diff(np.eye(_KNOTS), 2, axis=0)
    middle = _basis(np.array([128.0]))
    pinned = 1e6 * middle.T @ middle
    free = np.linalg.inv(_SMOOTHNESS**2 * bend.T @ bend + np.eye(_KNOTS) + pinned)
    shared = np.linalg.inv(_ends().T @ _ends() + (0.02 + 0.98 * overlap**2) * free)
    own = _CHANNEL_SMOOTHNESS**2 * bend.T @ bend + _CHANNEL_STIFFNESS**2 * np.eye(_KNOTS) + pinned
    return np.kron(np.diag([1, 0, 0, 0]), shared) + np.kron(np.diag([0, 1, 1, 1]), own)


def fit_error(ridge: Ridge, response: np.ndarray, steps: np.ndarray, black: np.ndarray) -> float:
    """How far, in stops, a typical mid-tone pixel is from agreeing with its next exposure."""
    mid_tones = ridge.only((ridge.dark > black[ridge.channel] + 25) & (ridge.bright < 235))
    if not len(mid_tones.pair):
        return 0.0
    slope = np.gradient(response, axis=1)
    per_code = sum(_at(slope, mid_tones.channel, z) for z in (mid_tones.dark, mid_tones.bright)) / 2
    misfit = _rise(mid_tones, response) - steps[mid_tones.pair]
    error = np.minimum(np.hypot(misfit, mid_tones.scatter * per_code), 1)
    return float(np.average(error, weights=mid_tones.pixels) / np.log(2))
