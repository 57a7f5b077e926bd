import os
import threading

import numpy as np
import pytest

import bracketry
from bracketry.cli.one_merge import _start_decoding
from bracketry.engine import picture_signature, read_info, signatures_before_a_merge
from bracketry.formats.pictures import head_start, jpeg_codec
from bracketry.grouping.likeness import Signature
from bracketry_demo.camera import write_bracket
from tests.support.daemon import wait_until
from tests.support.needs import photos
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
    assert head_start.take(frames[0], frames[1].read_bytes()) is None


def test_guessing_stays_within_its_memory(frames, monkeypatch):
    monkeypatch.setattr(head_start, "_MOST_BYTES", 2 * 240 * 160 * 3 + 100)
    guess(*frames)
    taken = [head_start.take(path, path.read_bytes()) for path in frames]
    assert [pixels is not None for pixels in taken] == [True, True, False]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_is_left_unread_and_damage_is_told_as_ever(frames, tmp_path):
    os.mkfifo(tmp_path / "pipe.jpg")
    guess(tmp_path / "pipe.jpg")
    frames[1].write_bytes(frames[1].read_bytes()[:-2000])
    guess(*frames)
    with pytest.raises(bracketry.BracketryError, match="truncated or damaged"):
        bracketry.merge(frames)


def test_the_latest_frames_are_kept_within_the_memory_and_not_for_ever(frames, monkeypatch):
    monkeypatch.setattr(head_start, "_MOST_BYTES", 2 * 240 * 160 * 3 + 100)
    assert [pixels is not None for pixels in head_start.keep(frames)] == [True, True, False]
    head_start.keep(frames[2:])
    assert list(head_start._guesses) == list(frames[1:])
    monkeypatch.setattr(head_start, "_KEPT_SECONDS", 0)
    head_start.keep(frames[:1])
    wait_until(lambda: not head_start._guesses)


@pytest.mark.parametrize("name", ["nikon_d90_12mp/0247.JPG", "aeb_canon_t2i_portrait/*"])
def test_a_signature_from_kept_pixels_is_as_good_as_the_usual_one(name):
    info = read_info(min((photos() / "brackets").glob(name)))
    (kept,), usual = signatures_before_a_merge([info]), picture_signature(info)
    assert head_start.take(info.path, info.path.read_bytes()) is not None
    one, other = Signature(kept), Signature(usual)
    assert np.abs(np.subtract(one.levels, other.levels)).max() < 256  # a code
    assert (one.fine ^ other.fine).bit_count() < 0.05 * other.fine.bit_count()
