import polars as pl
import pytest

from econ_assets.errors import UserError
from econ_assets.methods.spatial import name_links
from econ_assets.methods.spatial.name_links import accepted_links, suggest_links
from econ_assets.methods.spatial.stable_units import stable_units


def places(year, *names, district="1"):
    return (
        pl.DataFrame({"name": names})
        .with_row_index("code")
        .with_columns(round=year, district=pl.lit(district))
    )


def suggested(earlier, later, **options):
    return suggest_links(places(2001, *earlier), places(2011, *later), "district", **options)


def test_spelling_case_accents_and_word_order_are_forgiven():
    links = suggested(
        ["Rampur Khurd", "São João", "Bhagwanpur", "Kota"], ["KHURD, RAMPUR", "sao joao", "Bhagvanpur", "Z"]
    )
    # One letter replaced in ten is two edits in twenty.
    assert links.select("from_code", "to_code", "score", "caution").rows() == [
        ("0", "0", 100, None),
        ("1", "1", 100, None),
        ("2", "2", 90, None),
    ]


def test_indic_vowel_signs_tell_names_apart():
    assert suggested(["रामपुर", "रीमपूर"], ["रामपुर"], min_score=99)["from_name"].to_list() == ["रामपुर"]


def test_names_are_compared_only_within_a_parent():
    earlier = pl.concat([places(2001, "Kota"), places(2001, "Rampur", district="2")])
    assert suggest_links(earlier, places(2011, "Rampur", None, "--"), "district").is_empty()


@pytest.mark.parametrize(
    ("earlier", "later", "caution"),
    [
        (["Chak No. 12"], ["Chak No. 13"], "the numbers in the names differ"),
        (["Rampur Part I"], ["Rampur Part II"], "the numbers in the names differ"),
        (["Bhagwanpur", "Bhagwanpura"], ["Bhagwanpur"], "several candidates score alike"),
        (["Rampur"], ["Rampura", "Rampur"], "the earlier place fits another better"),
        (["Rampur"], ["Rampur", "Rampur"], "the earlier place fits another as well"),
    ],
)
def test_misleading_scores_carry_a_caution(earlier, later, caution):
    assert suggested(earlier, later, candidates=1)["caution"][0] == caution


def test_suggestions_depend_on_neither_row_order_nor_block_size(monkeypatch):
    earlier, later = places(2001, "Rampur", "Rampur", "Rampura", "Ranpur"), places(2011, "Rampur", "Ranpura")
    expected = suggest_links(earlier, later, "district", candidates=1)
    assert expected["rank"].to_list() == [1, 1, 1]
    monkeypatch.setattr(name_links, "_PAIRS_AT_ONCE", 1)
    assert suggest_links(earlier.reverse(), later.reverse(), "district", candidates=1).equals(expected)


def test_only_accepted_suggestions_become_links():
    links = suggested(["Kota", "Rampur", "Agra"], ["Kota", "Rampur", "Agra"])
    assert accepted_links(links).is_empty()
    reviewed = links.with_columns(accept=pl.Series([" Yes", "no", None]))
    assert stable_units(accepted_links(reviewed))["unit"].to_list() == ["2011:0", "2011:0"]
    with pytest.raises(UserError, match=r"Row 1 .* accept = 'maybe'"):
        accepted_links(links.with_columns(accept=pl.lit("maybe")))


def test_bad_input_is_explained(monkeypatch):
    with pytest.raises(UserError, match="No parent area is in both tables"):
        suggest_links(places(2001, "a", district="01"), places(2011, "a"), "district")
    with pytest.raises(UserError, match="scores run from 0 to 100"):
        suggested(["a"], ["a"], min_score=101)
    monkeypatch.setattr(name_links, "MOST_PAIRS", 3)
    with pytest.raises(UserError, match=r"4 pairs of names.*smaller areas"):
        suggested(["a", "b"], ["a", "b"])
