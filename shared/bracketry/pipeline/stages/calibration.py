"""The response and the exposures of the aligned frames, by the method that the settings name."""

from dataclasses import dataclass, replace

import numpy as np

from bracketry.align.warp import project
from bracketry.errors import SettingsError
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.radiance import curves
from bracketry.radiance.comparagram import is_linear, trace_ridge, usable_codes
from bracketry.radiance.debevec import debevec_response
from bracketry.radiance.drift.balance import balance
from bracketry.radiance.drift.measure import Evened, Gains
from bracketry.radiance.exposures import estimate_log_exposures
from bracketry.radiance.joint_fit import fit_error, fit_jointly
from bracketry.radiance.photometry import Photometry, Sensor
from bracketry.radiance.robertson import robertson_response
from bracketry.settings.schema import Settings
from bracketry.settings.sections.merging import Response


@dataclass(frozen=True)
class Calibration:
    method: str
    frames: Photometry  # per used frame; the reference's exposure is 1
    proxies: Photometry
    best_fit: Photometry  # of the proxies, whatever the settings impose
    estimated: np.ndarray  # per step between the frames: whether it came from the pixels alone
    error: float  # stops
    is_free: bool  # neither the curve nor the exposures are imposed

    @property
    def sensor(self) -> Sensor:
        return self.frames.sensor

    @property
    def log_exposures(self) -> np.ndarray:
        return self.frames.log_exposures

    def relative_to(self, place: int) -> "Calibration":
        parts = (self.frames, self.proxies, self.best_fit)
        frames, proxies, best_fit = (part.relative_to(place) for part in parts)
        return replace(self, frames=frames, proxies=proxies, best_fit=best_fit)

    def evened(
        self, gentle: Evened, proxies: Proxies, settings: Settings
    ) -> tuple["Calibration", Gains]:
        """With each frame's drift taken off, as far as the settings leave room; and its shading."""
        if settings.merge.method != "noise" or self.method not in ("auto", "linear"):
            return self, [None] * len(gentle.shading)
        if not self.is_free:
            frames = replace(self.frames, blurs=gentle.photometry.blurs)
            small = replace(self.proxies, blurs=gentle.photometry.blurs)
            return replace(self, frames=frames, proxies=small), gentle.shading
        mended, curve = gentle.photometry, self.proxies.sensor.response
        tones = [
            None
            if gains is None
            else proxies.response_for_frames(curve + gains) - proxies.response_for_frames(curve)
            for gains in mended.tones
        ]
        frames = replace(mended, sensor=self.sensor, tones=tones)
        small = replace(mended, sensor=self.proxies.sensor)
        return replace(self, frames=frames, proxies=small), gentle.shading


def calibrate(
    stack: Stack,
    proxies: Proxies,
    alignment: Alignment,
    settings: Settings,
) -> Calibration:
    options, raw, binding = settings.response, stack.reader.linear, stack.exposures_bind
    method, deep = options.method, stack.levels > 256
    if method == "auto" and (options.file or raw):
        method = "file" if options.file else "linear"
    ridge = trace_ridge(alignment.frames, alignment.covered)
    stated = np.diff(np.log([stack.stated[number] or np.nan for number in alignment.used]))
    if by_itself := method == "auto" and stack.curve is None and is_linear(ridge, stated):
        method = "linear"
    response = _known_response(method, options, stack.levels)
    black, white = usable_codes(ridge)
    if raw:
        black = np.zeros(3)
    elif method != "auto":
        white = np.full(3, 255.0)

    refine = settings.exposure.refine
    known = None if response is None else proxies.response_for_proxies(response)
    fit = fit_jointly(
        ridge, stated, black, white, known=known, refine=refine, overrule=refine and not binding
    )
    # A chosen curve or exposure that misfits must not be taken for motion.
    free = fit
    if binding or not refine or (known is not None and not raw and not by_itself):
        free = fit_jointly(ridge, stated, black, white, known=known if raw else None)

    log_exposures = fit.log_exposures
    if method == "auto":
        response = proxies.response_for_frames(fit.response)
    elif response is None:
        samples = _samples(stack, alignment, options.samples)
        response = _classic_response(samples, log_exposures, options)
    elif settings.exposure.source == "estimate" and not binding:
        samples = _samples(stack, alignment, options.samples)
        log_exposures = estimate_log_exposures(samples, response)

    own_white = proxies.own_codes(white)
    at_white = response[np.arange(3), own_white.round().astype(int)]
    response = response - (at_white.min() if raw else at_white.mean())
    proxy_response = proxies.response_for_proxies(response)
    speeds = np.array([stack.infos[number].iso or 0 for number in alignment.used], float)
    speeds = speeds / speeds.min() if speeds.all() else np.ones(len(speeds))
    small = Photometry.plain(Sensor(proxy_response, black, white, raw, deep), log_exposures, speeds)
    free_response = free.response - free.response[1, round(white[1])]
    best_fit = Photometry.plain(
        Sensor(free_response, black, white, raw, deep), free.log_exposures, speeds
    )
    balanced = balance(alignment.frames, alignment.covered, best_fit)
    # A RAW frame states its black, but a filter or another lamp can tint it.
    best_fit = replace(best_fit, tints=balanced.tints) if raw else balanced
    if settings.merge.method == "noise" and method == ("linear" if raw else "auto"):
        small = replace(best_fit, sensor=small.sensor, log_exposures=log_exposures)
    sensor = Sensor(response, proxies.own_codes(black), own_white, raw, deep)
    error = fit_error(ridge, proxy_response, np.diff(log_exposures), black)
    is_free = method == "auto" and free is fit
    frames = replace(small, sensor=sensor)
    found = Calibration(method, frames, small, best_fit, fit.estimated, error, is_free)
    return found.relative_to(alignment.reference_place)


def _known_response(method: str, options: Response, levels: int) -> np.ndarray | None:
    if method == "file":
        from bracketry.formats.text.curve_file import read_curve

        if options.file is None:
            raise SettingsError("response.method is file", remedy="set response.file to a curve")
        return curves.resample_response(read_curve(options.file), levels)
    if method == "srgb":
        return curves.srgb_response(levels)
    if method == "linear":
        return curves.linear_response(levels)
    return curves.gamma_response(levels, options.gamma) if method == "gamma" else None


def _classic_response(samples: np.ndarray, logs: np.ndarray, options: Response) -> np.ndarray:
    if options.method == "robertson":
        return robertson_response(samples, logs, min_slope=options.min_slope)
    return debevec_response(
        samples, logs, smoothness=options.smoothness, min_slope=options.min_slope
    )


def _samples(stack: Stack, alignment: Alignment, count: int) -> np.ndarray:
    """(frames, points, 3) of the frames' own codes, at scene points that all of them saw."""
    height, width = stack.smalls[0].shape[:2]
    picked = np.random.default_rng(0).choice(height * width, min(count, height * width), False)
    points = np.stack([picked % width, picked // width], axis=1)
    motions = [alignment.motions[number].homography for number in alignment.used]
    places = np.array([points if h is None else project(h, points).round() for h in motions], int)
    places = places[:, np.all((places >= 0) & (places < (width, height)), axis=(0, 2))]
    return np.array(
        [stack.smalls[n][y, x] for n, (x, y) in zip(alignment.used, places.mT, strict=True)]
    )
