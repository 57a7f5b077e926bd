"""Looks get their layers and their history, and the folders of a card become one shoot."""

import json
from collections import defaultdict

from bracketry_daemon.ledger import brackets, places
from bracketry_daemon.ledger.choices import revising
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import Layers, Look, layered, with_new_preset_key
from bracketry_daemon.ledger.store import Ledger, Row, as_json


def upgrade(ledger: Ledger) -> None:
    history = History(ledger)
    for bracket in ledger.rows(
        "SELECT b.*, s.look AS shoot_look FROM brackets b LEFT JOIN shoots s ON s.id = shoot"
        " WHERE b.look != '{}' OR earlier_look NOT NULL"
        " OR b.id IN (SELECT bracket FROM members WHERE left_out)"
    ):
        _layer(history, bracket)
    for family in ledger.column("SELECT DISTINCT pinned FROM brackets WHERE pinned"):
        first = ledger.value("SELECT min(id) FROM brackets WHERE pinned = ?", family)
        number = brackets.family_of(brackets.frames_of(ledger, first))
        ledger.run("UPDATE brackets SET pinned = ? WHERE pinned = ?", number, family)
    ledger.run(
        "UPDATE brackets SET made = wanted"
        " WHERE finished NOT NULL AND NOT owed AND (state = 'done' OR retag)"
    )
    ledger.run("UPDATE results SET made = (SELECT wanted FROM brackets b WHERE b.id = bracket)")
    _join_shoots(ledger)
    ledger.run("ALTER TABLE brackets DROP COLUMN earlier_look")


def _layer(history: History, bracket: Row) -> None:
    ledger, shoot = history.ledger, json.loads(bracket["shoot_look"] or "{}")

    def layers_of(look: str) -> Layers:
        layers = layered(json.loads(look), shoot)
        return brackets.by_shot(ledger, bracket, layers).without_stray_name()

    layers = layers_of(bracket["look"])
    ledger.update("brackets", bracket["id"], look=layers.text())
    brackets.note_wish(ledger, bracket["id"])
    if bracket["earlier_look"] is not None and bracket["state"] != "retired":
        with history.action(f"Changed the look of {revising.name_of(bracket)}"):
            revising.note_look(history, bracket, layers_of(bracket["earlier_look"]), layers)


def _join_shoots(ledger: Ledger) -> None:
    """Later arrivals get the look of the folder that was filled last, of those that have one."""
    jobs: defaultdict[tuple[int, bytes, str], list[Row]] = defaultdict(list)
    for shoot in ledger.rows("SELECT * FROM shoots ORDER BY arrived, id"):
        jobs[shoot["root"], places.job_folder(shoot["folder"]), shoot["day"]].append(shoot)
    for (_, folder, _), shoots in jobs.items():
        kept, *others = sorted(shoot["id"] for shoot in shoots)
        looks: list[Look] = [json.loads(shoot["look"]) for shoot in shoots]
        look = with_new_preset_key(next(filter(None, reversed(looks)), {}))
        for other in others:
            ledger.run("UPDATE brackets SET shoot = ? WHERE shoot = ?", kept, other)
            ledger.run("DELETE FROM shoots WHERE id = ?", other)
        latest = shoots[-1]["arrived"]
        ledger.update("shoots", kept, folder=folder, look=as_json(look), arrived=latest)
    for bracket in ledger.rows(
        "SELECT id, root, folder, captured, arrived FROM brackets WHERE shoot IS NULL"
    ):
        shoot_id = places.shoot_at(ledger, *bracket[1:])
        ledger.update("brackets", bracket["id"], shoot=shoot_id)
