import tempfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

from hypothesis import given, settings, strategies as st

from bracketry_daemon.ledger import brackets, shoots, store
from bracketry_daemon.ledger.shoots import Search

TIMES = st.sampled_from([None, -5.0, 0.0, 86399.5, 86400.0, 90000.0])
BRACKETS = st.tuples(st.sampled_from([b"a", b"b"]), TIMES, st.integers(1, 3), st.booleans())


@settings(max_examples=25, deadline=None)
@given(st.lists(BRACKETS, min_size=1, max_size=12), st.sampled_from(["", "newest"]))
def test_each_shoot_is_listed_in_one_piece_and_the_arrows_walk_the_list(wanted, sort):
    with tempfile.TemporaryDirectory() as state:
        store.prepare(Path(state))
        with closing(store.Ledger(Path(state))) as ledger, ledger.transaction():
            homes = {}
            for number, (folder, began, arrived, kept) in enumerate(wanted):
                file = {"root": 1, "folder": folder, "name": b"x", "began": began, "info": None}
                columns = {"reason": "", "arrived": arrived, "verdict": "kept" if kept else ""}
                made = brackets.create(ledger, file, [f"{number}a", f"{number}b"], **columns)
                homes[made] = (folder, None if began is None else began // 86400)
            listed = shoots.found(ledger, Search(sort=sort), 0, -1)
            assert sorted(listed) == sorted(homes)
            assert len(list(groupby(listed, homes.get))) == len(set(homes.values()))
            kept = set(shoots.found(ledger, Search("kept"), 0, -1))
            for place, bracket in enumerate(listed):
                sides = (reversed(listed[:place]), listed[place + 1 :])
                nearest = tuple(next(filter(kept.__contains__, side), None) for side in sides)
                assert shoots.adjacent(ledger, bracket, Search("kept", sort=sort)) == nearest
