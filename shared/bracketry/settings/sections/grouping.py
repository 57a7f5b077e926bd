"""Settings for finding brackets."""

from typing import Literal

from pydantic import Field

from bracketry.settings.sections.base import Section


class Grouping(Section):
    max_gap: float = Field(
        320.0, gt=0, le=86400, description="The longest pause inside one bracket, in seconds"
    )
    min_span: float = Field(
        1.0,
        ge=0.3,
        le=20,
        description="The EV that a series shot by hand, or an incomplete bracket, must span",
    )
    hand_series: bool = Field(
        True, description="Also find brackets that the camera did not mark, which is slower"
    )
    join_ladders: bool = Field(
        False, description="Join brackets of one view at different exposures"
    )
    prefer: Literal["raw", "jpeg"] = Field(
        "raw", description="Which file of a RAW + JPEG pair is used"
    )
    fixed_count: int = Field(
        0, ge=0, le=1000, description="Take every so many frames as a bracket; 0 is automatic"
    )
    fixed_gap: float = Field(
        0.0,
        ge=0,
        le=86400,
        description="Start a bracket after every pause of more seconds than this; 0 is automatic",
    )
