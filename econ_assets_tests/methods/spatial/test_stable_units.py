import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from econ_assets.errors import UserError
from econ_assets.methods.spatial.stable_units import largest_units, stable_units

PLACE = st.tuples(st.sampled_from(["1991", "2001", "2011"]), st.sampled_from("abcdef"))
LINKS = st.lists(st.tuples(PLACE, PLACE), max_size=14)


def links_of(pairs):
    columns = dict.fromkeys(["from_round", "from_code", "to_round", "to_code"], pl.String)
    return pl.DataFrame([(*start, *end) for start, end in pairs], schema=columns, orient="row")


def places_of(*places):
    return pl.DataFrame(list(places), schema=["round", "code"], orient="row")


def members(units):
    return {frozenset(group.drop("unit").rows()) for _, group in units.group_by("unit")}


@given(LINKS)
def test_units_are_the_sets_that_links_chain_together(pairs):
    expected = []
    for pair in pairs:
        touched = [group for group in expected if group & set(pair)]
        expected = [group for group in expected if group not in touched] + [frozenset(pair).union(*touched)]
    assert members(stable_units(links_of(pairs))) == set(expected)


@given(LINKS, st.randoms(use_true_random=False))
def test_units_do_not_depend_on_the_order_direction_or_repetition_of_links(pairs, random):
    shuffled = [pair[:: random.choice([1, -1])] for pair in pairs + pairs[:3]]
    random.shuffle(shuffled)
    assert stable_units(links_of(shuffled)).equals(stable_units(links_of(pairs)))


def test_a_split_a_merge_and_a_village_that_becomes_a_town():
    links = pl.DataFrame(
        [
            ("village", "1", "village", "11"),
            ("village", "1", "village", "12"),
            ("village", "2", "town", "11"),
            ("village", "3", "town", "11"),
            ("village", "4", None, None),
        ],
        schema=["from_sector", "from_code", "to_sector", "to_code"],
        orient="row",
    ).with_columns(from_round=2001, to_round=2011)
    assert largest_units(stable_units(links)).rows() == [
        ("2011:town:11", 3, 2, 2, 1),
        ("2011:village:11", 3, 2, 1, 2),
        ("2001:village:4", 1, 1, 1, 0),
    ]


def test_unlinked_places_stand_alone_unless_forced_together():
    links = links_of([(("2001", "a"), ("2011", "c"))])
    places = places_of(("2001", "a"), ("2001", "b"), ("2011", "c"), ("2011", "d"), ("2011", "e"))
    unions = places_of(("2001", "a"), ("2011", "d"), ("2011", "e")).with_columns(
        union=pl.Series(["capital", "capital", None])
    )
    assert stable_units(links, places)["unit"].n_unique() == 4
    assert stable_units(links, places, unions)["unit"].to_list() == [
        "2011:c", "2001:b", "2011:c", "2011:c", "2011:e",
    ]  # fmt: skip


def test_the_latest_round_names_the_unit():
    assert stable_units(links_of([(("9", "a"), ("10", "b"))]))["unit"][0] == "10:b"
    links = links_of([(("pc91", "a"), ("pc01", "b"))])
    assert stable_units(links, rounds=["pc91", "pc01"])["unit"][0] == "pc01:b"


def test_codes_read_as_numbers_are_the_same_places():
    links = pl.DataFrame({"from_round": 1, "from_code": [7.0], "to_round": 2, "to_code": [8]})
    assert stable_units(links, places_of(("1", "7"), ("2", " 8")))["unit"].to_list() == ["2:8", "2:8"]


ONE = links_of([(("2001", "1"), ("2011", "2"))])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"links": ONE.rename({"to_code": "tocode"})},
            "no column 'to_code' in the links. Did you mean 'tocode'",
        ),
        ({"links": ONE.with_columns(to_round=None)}, "Row 1 of the links has no to_round"),
        ({"links": ONE.with_columns(to_round=pl.lit("a:b"))}, "contains ':'"),
        ({"links": ONE.with_columns(accept=None)}, "Review them"),
        ({"places": places_of(("2001", "01"), ("2011", "2"))}, "such as 2001:1.*leading zeros"),
        ({"places": places_of(("2001", "1"), ("2001", "1"))}, "2001:1 more than once"),
        ({"places": places_of(("2001", "1")).with_columns(sector=1)}, "Add from_sector"),
        ({"rounds": [2001]}, "Round '2011' is not in `rounds`"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(UserError, match=message):
        stable_units(**{"links": ONE} | arguments)
