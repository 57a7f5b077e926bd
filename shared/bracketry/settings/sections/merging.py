"""Settings of the stages from frames to radiance."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from bracketry.deghost.regions import read_regions
from bracketry.settings.sections.base import Section


def _checked_regions(text: str) -> str:
    read_regions(text)
    return text


class Exposure(Section):
    source: Literal["auto", "exif", "estimate"] = Field(
        "auto",
        description="auto: a list beside the frames, else EXIF, else the pixels; "
        "exif: EXIF alone; estimate: the pixels alone",
    )
    refine: bool = Field(True, description="Correct rounded or wrong exposures from the pixels")


class Response(Section):
    method: Literal["auto", "debevec", "robertson", "linear", "srgb", "gamma", "file"] = Field(
        "auto",
        description="The camera's curve; auto is the file if set, linear for RAW, else a fit",
    )
    smoothness: float = Field(
        50.0, gt=0, le=10000, description="Lambda on the curve's second difference, for debevec"
    )
    samples: int = Field(4000, ge=50, le=100000, description="Pixels sampled to fit the curve")
    min_slope: float = Field(
        0.001, gt=0, le=0.02, description="Least rise of ln exposure per 8-bit code"
    )
    gamma: float = Field(2.2, ge=0.2, le=5, description="The exponent, for method gamma")
    file: Path | None = Field(
        None, description="A curve saved by calibrate, or HDR Shop's curve.m, for method file"
    )


class Align(Section):
    method: Literal["auto", "mtb", "none"] = Field(
        "auto", description="auto: sub-pixel, with rotation and perspective; mtb: Ward's shifts"
    )
    crop: bool = Field(False, description="Crop to the area that every frame covers")
    mtb_depth: int = Field(
        6, ge=1, le=10, description="Pyramid levels for mtb; the largest shift is 2^depth - 1"
    )
    mtb_exclusion: int = Field(
        4, ge=0, le=64, description="Grey levels about the median that mtb ignores"
    )


class Deghost(Section):
    strength: float = Field(
        1.0, ge=0, le=4, description="How readily a difference counts as motion; 0 is off"
    )


class Merge(Section):
    method: Literal["noise", "debevec", "linear", "mean", "discard"] = Field(
        "noise",
        description="Weighted by noise; hat-weighted logs; hat-weighted linear light; "
        "plain mean; mean without clipped values",
    )
    reference: str = Field(
        "",
        description="The frame whose view and moment are kept: a file name, darkest, middle "
        "or brightest; empty chooses",
    )
    regions: Annotated[str, AfterValidator(_checked_regions)] = Field(
        "",
        description="Places to take from a named frame, as points or strokes: IMG_2.jpg@0.25,0.6",
    )
    denoise: float = Field(
        1.0,
        ge=0,
        le=3,
        description="Smoothing where only a noisy frame could be used; 0 is off. For method noise",
    )


class Performance(Section):
    threads: int = Field(0, ge=0, le=256, description="Threads per merge; 0 is one per core")
