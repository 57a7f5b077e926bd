"""What sets a frame apart from its neighbour besides exposure: white balance, black and noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from bracketry.radiance.photometry import Photometry, Sensor
from bracketry.threads import together

_SAMPLES = 5000
_FEWEST = 60
_TINT, _LEAST_TINT = 0.05, 0.012  # ln gain: a usual drift, and one too small to tell from none
_BLACK_CODES = 1.5  # how far a camera's black may lie from the curve's
_RENDERING = 0.15  # how far a colour may be rendered otherwise, as a share of its strength
_SHADOWS = 70  # codes
_INDEPENDENT = 150  # samples; beyond so many, their errors are the camera's and not chance


def balance(
    frames: Sequence[np.ndarray],
    covered: Sequence[np.ndarray],
    photometry: Photometry,
) -> Photometry:
    """Fit each frame to the next brighter one. `frames` are small, aligned and 8-bit."""
    (tints, blacks), grain = np.zeros((2, len(frames), 3)), np.zeros(len(frames))
    found = replace(photometry, tints=tints, blacks=blacks, grain=grain)

    def fit_pairs() -> None:
        for number in range(len(frames) - 2, -1, -1):
            tints[number] = tints[number + 1]
            pair = slice(number, number + 2)
            dark, bright = _shared_samples(frames[pair], covered[pair], found.sensor)
            if dark.shape[1] >= _FEWEST:
                tint, blacks[number], grain[number] = _fit(dark, bright, found, number)
                tints[number] += tint

    _, *roughness = together(fit_pairs, *(partial(_roughness, f, found.sensor) for f in frames))
    # Frames that do not quite match scatter too, and a rough scene is no noise either.
    np.minimum(grain, roughness, out=grain)
    # The same sensor shot the brightest frame, which has no brighter one to be held against.
    grain[-1] = min(grain[-2:].max(), roughness[-1])
    return found


def _shared_samples(
    pair: Sequence[np.ndarray], covered: Sequence[np.ndarray], sensor: Sensor
) -> tuple[np.ndarray, np.ndarray]:
    """Codes of both frames, away from edges and from the brighter one's black and white."""
    step = max(int(np.sqrt(covered[0].size / _SAMPLES)), 1)
    grid = np.s_[::step, ::step]
    grey = cv2.cvtColor(pair[1], cv2.COLOR_RGB2GRAY)
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))[grid]
    dark, bright = pair[0][grid], pair[1][grid]
    kept = covered[0][grid] & covered[1][grid] & (edges < 24)
    kept &= (grey[grid] > sensor.black.max() + 16) & (grey[grid] < 0.96 * sensor.white.min())
    return np.ascontiguousarray(dark[kept].T), np.ascontiguousarray(bright[kept].T)


def _fit(
    dark: np.ndarray, bright: np.ndarray, photometry: Photometry, number: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The darker frame's tints, blacks and scatter, by reweighted least squares."""
    sensor, channels = photometry.sensor, np.arange(3)[:, None]
    unit = np.exp(photometry.log_exposures[number] - photometry.tints[number])[:, None]
    wanted = photometry.values(number + 1)[channels, bright] * unit
    own = photometry.values(number)[channels, dark] * unit
    excess, peak = wanted - own, wanted.max(axis=0)
    light = np.exp(sensor.response[1])
    slope = np.gradient(light)
    one_code = float(slope[int(sensor.black[1]) + 16])
    per_code = np.maximum(np.interp(peak, light, slope), one_code)
    # Cameras render strong colours differently at each level, so greys count most.
    doubt = 0.02 * wanted + 0.15 * (peak - wanted.min(axis=0))
    variance = np.where(bright < 0.95 * sensor.white[:, None], per_code**2 + doubt**2, np.inf)
    # Per channel a tint, a black, and two terms for the rendering of colour, which are not kept:
    # in a room of one colour that passes for a tint. In the toe, so does the black.
    hues = (wanted[::2] - wanted[1]) / peak
    kinds = wanted, np.ones_like(wanted), wanted * hues[0], wanted * hues[1]
    design = np.vstack([np.eye(3)[:, :, None] * kind for kind in kinds]).reshape(12, -1)
    overlap = np.interp(np.quantile(dark.max(axis=0), 0.8) - sensor.black[1], [25, 85], [0, 1])
    likely = _TINT * (0.1 + 0.9 * overlap), _BLACK_CODES * one_code, _RENDERING, _RENDERING
    prior = np.diag(np.repeat(likely, 3) ** -2)
    share = min(_INDEPENDENT * (0.3 + 0.7 * overlap) / len(peak), 1)

    misfit = excess - np.median(excess / peak, axis=1, keepdims=True) * peak
    for _ in range(4):
        weight = share / variance / (1 + np.mean(np.square(misfit) / variance, axis=0) / 3) ** 2
        weighted = design * weight.ravel()
        normal, target = weighted @ design.T + prior, weighted @ excess.ravel()
        terms = np.linalg.solve(normal, target)
        misfit = excess - (terms @ design).reshape(3, -1)

    # What all channels share is exposure, which is known better. Small changes would only add up
    # along the bracket.
    errors = np.sqrt(np.diag(np.linalg.inv(normal))[:3])
    tint = _unless_small(
        np.clip(terms[:3] - terms[:3].mean(), -0.2, 0.2), _LEAST_TINT + errors.max() / 2
    )
    black = terms[3:6] + normal[3:6, :3] @ (terms[:3] - tint) / np.diag(normal)[3:6]
    black = black.mean() + np.clip(black - black.mean(), -0.6 * one_code, 0.6 * one_code)
    # Neighbouring samples share their misfit; what differs between them is noise.
    shadows = misfit[:, peak <= np.quantile(peak, 0.35)]
    grain = 1.05 * float(np.median(np.abs(np.diff(shadows)), axis=1).max())
    return tint, _unless_small(black, 0.3 * one_code), grain


def _roughness(frame: np.ndarray, sensor: Sensor) -> float:
    """The deviation, in light, of the roughest channel in the frame's smoothest shadows."""
    if min(frame.shape[:2]) < 7:
        return 0.0
    mean = cv2.blur(frame, (7, 7))
    spread, level = (
        np.maximum.reduce(cv2.split(np.ascontiguousarray(plane[3::7, 3::7])))
        for plane in (
            cv2.boxFilter(cv2.absdiff(frame, mean), cv2.CV_16U, (7, 7), normalize=False),
            mean,
        )
    )
    shadows = (level <= _SHADOWS) & (level <= np.median(level))
    if shadows.sum() < 20:
        return 0.0
    slope = np.gradient(np.exp(sensor.response[1]))[np.maximum(level[shadows], 16)]
    return 1.6 / 49 * float(np.quantile(spread[shadows] * slope, 0.2))


def _unless_small(values: np.ndarray, least: float) -> np.ndarray:
    return values * np.clip(np.abs(values).max() / least - 1, 0, 1)
