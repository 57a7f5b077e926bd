import os
import threading

import numpy as np
import pytest

import bracketry
from bracketry.cli.one_merge import _start_decoding
from bracketry.formats.pictures import head_start, jpeg_codec
from bracketry_demo.camera import write_bracket
from tests.support.scenes import textured


@pytest.fixture
def frames(tmp_path):
    yield write_bracket(tmp_path / "card", textured(240, 160))
    head_start.end()


def guess(*words):
    _start_decoding(list(map(str, words)))
    for thread in threading.enumerate():
        if thread.name == "head start":
            thread.join()


def test_a_merge_decodes_nothing_twice_and_keeps_no_guess(frames, monkeypatch):
    expected = bracketry.merge(frames[:2]).radiance
    guess("--set", "a=b", frames[0].parent, "-o", "out.jpg")
    monkeypatch.delattr(jpeg_codec, "decode")
    assert np.array_equal(bracketry.merge(frames[:2]).radiance, expected)
    assert not head_start._guesses


def test_the_value_of_an_option_is_not_taken_for_a_frame(frames):
    guess("-o", frames[0], "--preset=soft", frames[1], frames[2])
    assert list(head_start._guesses) == list(frames[1:])


def test_a_frame_that_changed_since_the_guess_is_read_afresh(frames):
    guess(frames[0])
    assert head_start.take(frames[0], frames[1].read_bytes(), 1) is None


def test_guessing_stays_within_its_memory(frames, monkeypatch):
    monkeypatch.setattr(head_start, "_MOST_BYTES", 2 * 240 * 160 * 3 + 100)
    guess(*frames)
    taken = [head_start.take(path, path.read_bytes(), 1) for path in frames]
    assert [pixels is not None for pixels in taken] == [True, True, False]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_is_left_unread_and_damage_is_told_as_ever(frames, tmp_path):
    os.mkfifo(tmp_path / "pipe.jpg")
    guess(tmp_path / "pipe.jpg")
    frames[1].write_bytes(frames[1].read_bytes()[:-2000])
    guess(*frames)
    with pytest.raises(bracketry.BracketryError, match="truncated or damaged"):
        bracketry.merge(frames)
