"""Settings of the lens corrections, and of how the picture is straightened and cropped."""

from typing import Self

from pydantic import Field, model_validator

from bracketry.settings.sections.base import Section

_MOST_CUT = 0.99


class Lens(Section):
    fringes: bool = Field(True, description="Remove colour fringes (chromatic aberration)")
    distortion: bool = Field(False, description="Straighten bent lines by the lens's profile")
    vignetting: bool = Field(False, description="Brighten dark corners by the lens's profile")
    name: str = Field(
        "",
        max_length=200,
        description="The lens, as Lensfun names it; empty reads the frames' tags",
    )
    sensor_crop: float = Field(
        0.0,
        ge=0,
        le=12,
        description="The sensor's crop factor, for the lens's profile; 0 reads the frames' tags",
    )
    upright: bool = Field(False, description="Make verticals vertical and the horizon level")
    angle: float = Field(
        0.0, ge=-45, le=45, description="Turn the picture clockwise by so many degrees"
    )
    camera_aspect: bool = Field(
        True,
        description="Crop RAW frames to the aspect ratio set on the camera, unless a crop is set",
    )
    crop_left: float = Field(0.0, ge=0, le=0.95, description="Share of the width cut off the left")
    crop_top: float = Field(0.0, ge=0, le=0.95, description="Share of the height cut off the top")
    crop_right: float = Field(
        0.0, ge=0, le=0.95, description="Share of the width cut off the right"
    )
    crop_bottom: float = Field(
        0.0, ge=0, le=0.95, description="Share of the height cut off the bottom"
    )

    @property
    def crop(self) -> tuple[float, float, float, float]:
        return self.crop_left, self.crop_top, self.crop_right, self.crop_bottom

    @model_validator(mode="after")
    def _leaves_a_picture(self) -> Self:
        for first, second in (("crop_left", "crop_right"), ("crop_top", "crop_bottom")):
            if getattr(self, first) + getattr(self, second) > _MOST_CUT:
                raise ValueError(
                    f"{first} and {second} leave no picture; together they may be {_MOST_CUT}"
                )
        return self
