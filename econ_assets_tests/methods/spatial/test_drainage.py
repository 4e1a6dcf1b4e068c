"""The three rules, against their definitions read pair by pair."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from econ_assets.errors import UserError
from econ_assets.methods.spatial import drainage
from econ_assets.methods.spatial.drainage import Drainage


def pairs(network):
    return set(network.pairs().iter_rows())


def drains_by_code(q, p):
    for place, (theirs, ours) in enumerate(zip(q, p, strict=True)):
        if theirs != ours:
            return theirs > ours and all(digit in "013579" for digit in p[place:])
    return False


def test_a_nine_part_basin_has_36_pairs_by_position_of_which_20_drain():
    codes = list(range(8421, 8430))
    linked = Drainage.by_links(codes, [None, 8421, 8421, 8423, 8423, 8425, 8425, 8427, 8427])
    assert len(pairs(Drainage.by_position(codes))) == 36
    assert len(pairs(linked)) == 20
    assert pairs(Drainage.by_pfafstetter(codes)) == pairs(linked) < pairs(Drainage.by_position(codes))


@given(
    st.lists(st.tuples(st.text("0123589", min_size=1, max_size=4), st.booleans()), min_size=1, max_size=40)
)
def test_the_pfafstetter_rule_is_its_definition(basins):
    river = dict(basins)
    expected = {
        (p, q)
        for p, q in product(river, repeat=2)
        if river[p] == river[q] and drains_by_code(q.ljust(4, "0"), p.ljust(4, "0"))
    }
    assert pairs(Drainage.by_pfafstetter(list(river), list(river.values()))) == expected


def test_strips_of_coast_receive_no_river():
    assert pairs(Drainage.by_pfafstetter([7711, 7713, 7721, 7723, 7731, 8111])) == {(7721, 7723)}


@given(st.data())
def test_links_are_followed_to_the_mouth(data):
    size = data.draw(st.integers(1, 30))
    down = {f"b{n}": f"b{data.draw(st.integers(-1, n))}" for n in range(size)}
    expected = set()
    for source in down:
        here = source
        while down[here] in down and down[here] != here:
            here = down[here]
            expected.add((here, source))
    assert pairs(Drainage.by_links(list(down), list(down.values()))) == expected


def test_codes_stored_as_floats_are_codes():
    network = Drainage.by_position([8421.0, 8423.0, 843.0])
    assert network.drains([8423, 8421, 8423], [8421, 8423, 843]).tolist() == [True, False, False]
    assert network.is_placed.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Drainage.by_links([1, 2, 3, 4], [2, 3, 2, 0]), r"loop through basin [23]"),
        (lambda: Drainage.by_links([1, 1, 2, 3], [2, 3, 0, 0]), "Basin 1 has more than one downstream link"),
        (lambda: Drainage.by_links([1, None], [0, 1]), "1 basins have no identifier"),
        (lambda: Drainage.by_pfafstetter(["841", "84x"]), "'84x' is not a Pfafstetter code"),
        (lambda: Drainage.by_position([8411, None]), "None is not a Pfafstetter code"),
        (lambda: Drainage.by_position([]), "no basin codes"),
        (lambda: Drainage.by_pfafstetter([81, 81], [1, 2]), "Basin 81 is listed under more than one river"),
        (lambda: Drainage.by_position([81, 82]).rows([83]), "Basin 83 is not in the drainage network"),
    ],
)
def test_bad_networks_are_explained(build, message):
    with pytest.raises(UserError, match=message):
        build()


def test_too_many_pairs_are_refused_before_they_are_listed(monkeypatch):
    with pytest.raises(UserError, match="coarser level"):
        Drainage.by_links(range(1, 20_001), range(20_000))
    monkeypatch.setattr(drainage, "MOST_PAIRS", 19)
    with pytest.raises(UserError, match="more than 19 pairs"):
        Drainage.by_pfafstetter(range(81, 90))
