# Every name that a front end may use, and its home.

from bracketry import __version__ as __version__
from bracketry.engine.copies import (
    frame_in_register as frame_in_register,
    resized_jpeg as resized_jpeg,
)
from bracketry.engine.layers import (
    frame_layers as frame_layers,
    ghost_mask as ghost_mask,
    inherited_tags as inherited_tags,
    lens_advice as lens_advice,
    places_in_view as places_in_view,
    shrunk_copy as shrunk_copy,
)
from bracketry.engine.matching import (
    Cast as Cast,
    aim_for as aim_for,
    cast_of as cast_of,
    is_exterior as is_exterior,
    lock_level as lock_level,
    matched as matched,
)
from bracketry.engine.options import (
    ConfigOption as ConfigOption,
    MaxSideOption as MaxSideOption,
    PresetOption as PresetOption,
    SetOption as SetOption,
    examples as examples,
    settings_from as settings_from,
    typed_changes as typed_changes,
    warn_of_idle as warn_of_idle,
    with_preset as with_preset,
)
from bracketry.engine.progress import progress_bar as progress_bar, stage_words as stage_words
from bracketry.engine.survey import (
    SIGNATURE_VERSION as SIGNATURE_VERSION,
    bracket_of as bracket_of,
    group_infos as group_infos,
    longest_link as longest_link,
    picture_signature as picture_signature,
    signatures_before_a_merge as signatures_before_a_merge,
)
from bracketry.engine.warming import (
    compile_ahead as compile_ahead,
    is_compiled as is_compiled,
    preload as preload,
)
from bracketry.errors import (
    BracketryError as BracketryError,
    InputError as InputError,
    OutputError as OutputError,
    SettingsError as SettingsError,
    printable as printable,
)
from bracketry.formats.colour import icc_profile as icc_profile
from bracketry.formats.frames import read_thumbnail as read_thumbnail
from bracketry.formats.metadata.frame_info import FrameInfo as FrameInfo
from bracketry.formats.metadata.reading import (
    picture_checksum as picture_checksum,
    read_info as read_info,
    relative_exposures as relative_exposures,
)
from bracketry.formats.metadata.suffixes import (
    FRAME_SUFFIXES as FRAME_SUFFIXES,
    is_frame_name as is_frame_name,
)
from bracketry.formats.metadata.wording import exposure_words as exposure_words
from bracketry.formats.metadata.xmp.inheritance import (
    inherit as inherit,
    sidecars_of as sidecars_of,
)
from bracketry.formats.results.atomic import TEMP_PREFIX as TEMP_PREFIX, staged as staged
from bracketry.formats.results.provenance import read_tag as read_tag
from bracketry.formats.results.retagging import (
    description_of as description_of,
    retag as retag,
)
from bracketry.formats.tag_list import read_all_tags as read_all_tags
from bracketry.formats.text.typed import read_typed as read_typed
from bracketry.formats.tree import is_ignored_name as is_ignored_name, walk_frames as walk_frames
from bracketry.grouping.copies import is_derived as is_derived
from bracketry.grouping.outcome import MAYBE_RETAKES as MAYBE_RETAKES
from bracketry.jit import kernel as kernel
from bracketry.pipeline.explanation import frame_shares as frame_shares
from bracketry.pipeline.image import HdrImage as HdrImage
from bracketry.pipeline.run import merge as merge, process as process
from bracketry.pipeline.targets import NoRawFrames as NoRawFrames, Target as Target
from bracketry.settings.as_toml import config_text as config_text
from bracketry.settings.controls import (
    Control as Control,
    ControlGroup as ControlGroup,
    look_controls as look_controls,
)
from bracketry.settings.loading import (
    config_path as config_path,
    load_settings as load_settings,
    override as override,
    split_assignments as split_assignments,
)
from bracketry.settings.presets import preset_changes as preset_changes
from bracketry.settings.schema import Settings as Settings
from bracketry.settings.sections.serving import Web as Web
from bracketry.settings.sections.watching import Workers as Workers
from bracketry.settings.shape import (
    value_of as value_of,
)
from bracketry.settings.values import read_section as read_section
from bracketry.threads import (
    map_threads as map_threads,
    strips as strips,
    thread_count as thread_count,
)
from bracketry.tonemap.registry import OPERATORS as OPERATORS
