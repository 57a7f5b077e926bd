"""What each action does to a look, and in which layer."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from bracketry.engine import Settings, look_controls, override, value_of
from bracketry_daemon.ledger.choices import revising
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import (
    MATCHED,
    OLD_PRESET,
    PLAIN_PRESET,
    PRESET,
    Layers,
    Look,
    applied,
    is_shared,
    with_new_preset_key,
)


def as_shown(settings: Settings) -> Settings:
    """With the preset that is in force under the one key that the page offers."""
    if value_of(settings, OLD_PRESET) == PLAIN_PRESET:
        return settings
    preset = settings.tonemap.adjustments().get("preset", value_of(settings, PRESET))
    return override(settings, {PRESET: preset, OLD_PRESET: PLAIN_PRESET})


def shared_part(settings: Settings) -> Look:
    return {
        control.key: control.value
        for group in look_controls(as_shown(settings))
        for control in group.controls
        if is_shared(control.key)
    }


def shareable(look: Look) -> Look:
    """Of a whole look that an earlier version may have saved."""
    if look.get(PRESET) == PLAIN_PRESET:
        others = {key: value for key, value in look.items() if key != PRESET}
        look = {PRESET: PLAIN_PRESET, OLD_PRESET: PLAIN_PRESET} | with_new_preset_key(others)
    return {key: value for key, value in look.items() if is_shared(key)}


class Looks:
    def __init__(self, history: History, folder_of: Callable[[int], Settings]) -> None:
        self._history, self._ledger, self._folder_of = history, history.ledger, folder_of

    def layers(self, bracket_id: int) -> Layers:
        return Layers.parse(revising.live_bracket(self._ledger, bracket_id)["look"])

    def of(self, bracket_id: int) -> Look:
        """All that can pass to another picture: neither Match's correction, nor a crop."""
        return shared_part(applied(self._folder_of(bracket_id), self.layers(bracket_id).shared))

    def tried(self, bracket_id: int, changes: Mapping[str, Any]) -> Layers:
        """Its layers, if its controls were set so."""
        return self.layers(bracket_id).showing(*self._read(bracket_id, changes))

    def adjust(self, bracket_id: int, changes: Mapping[str, Any]) -> None:
        if changes:
            self._set(bracket_id, lambda _: self.tried(bracket_id, changes))

    def give(self, bracket_id: int, look: Look, *, with_its_shoot: bool = False) -> None:
        """What all of a shoot is given is the shoot's layer, which Apply to shoot replaces."""
        values, folder = self._read(bracket_id, look)

        def given(layers: Layers) -> Layers:
            if not with_its_shoot:
                return layers.given(values, folder)
            shoot = Layers(own=layers.shoot).given(values, folder).own
            own = {key: value for key, value in layers.own.items() if key not in values}
            return replace(layers, shoot=shoot, own=own)

        self._set(bracket_id, given)

    def match(self, bracket_id: int, values: Mapping[str, float]) -> None:
        """Empty `values` take the correction off."""
        self._set(bracket_id, lambda layers: layers.matched(*self._read(bracket_id, values)))

    def leave_alone(self, bracket_id: int) -> None:
        """Note that Match passed over it. A correction that it was given on purpose stays."""
        none = {MATCHED[0]: [value_of(self._folder_of(bracket_id), MATCHED[0]), 0]}
        self._set(bracket_id, lambda layers: replace(layers, match=layers.match or none))

    def reset(self, bracket_id: int, *, keep_picture: bool) -> None:
        self._set(bracket_id, lambda layers: Layers(picture=layers.picture if keep_picture else {}))

    def give_to_shoot(self, bracket_id: int) -> tuple[int, int]:
        """Returns how many brackets it has, and how many keep values of their own over these."""
        with self._history.action("Gave a look to a shoot"):
            shoot = revising.with_a_look(self._ledger, bracket_id)["shoot"]
            shared = self.layers(bracket_id).shared
            held = applied(self._folder_of(bracket_id), shared)
            values, folder = self._read(bracket_id, {key: value_of(held, key) for key in shared})
            look = Layers().given(values, folder).own
            its, unlike = revising.brackets_of_shoot(self._ledger, shoot), 0
            for bracket in its:
                layers = revising.with_shoot_layer(bracket, look)
                if bracket["id"] == bracket_id:
                    layers = replace(layers, own={})
                unlike += any(layers.own.get(key, v) != v for key, v in look.items())
                revising.set_layers(self._history, bracket["id"], layers)
            revising.set_arrivals_look(self._history, shoot, look)
        return len(its), unlike

    def give_to_arrivals(self, shoot_id: int, look: Look) -> None:
        revising.set_arrivals_look(self._history, shoot_id, look)

    def _set(self, bracket_id: int, change: Callable[[Layers], Layers]) -> None:
        with self._ledger.transaction():
            revising.set_layers(self._history, bracket_id, change(self.layers(bracket_id)))

    def _read(self, bracket_id: int, changes: Mapping[str, Any]) -> tuple[Look, Look]:
        """The values as the settings take them, and the folder's."""
        folder = self._folder_of(bracket_id)
        # A value may be wrong only together with another, as two edges of a crop.
        chosen = override(applied(folder, self.layers(bracket_id).flat({})), changes)
        values = {key: value_of(chosen, key) for key in changes}
        return values, {key: value_of(folder, key) for key in (*changes, OLD_PRESET)}
