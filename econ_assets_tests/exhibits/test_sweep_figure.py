import polars as pl

from econ_assets.exhibits.sweeps import sweep_figure


def swept(points, estimates, **columns):
    grid = {f"p{index}": options for index, options in enumerate(points)}
    results = pl.DataFrame(
        {"point": range(len(points)), "name": "b", "label": "Slope", "estimate": estimates, **columns}
    )
    figure = sweep_figure(results, grid)
    return figure, pl.read_csv(figure.render("sweep")[".csv"])


def test_two_numeric_options_give_a_line_for_each_value_of_the_second():
    _, plotted = swept([{"a": a, "g": g} for a in (2, 1) for g in (0.1, 0.3)], [1.0, 2.0, 3.0, 4.0])
    assert plotted.filter(mark="line").select("series", "x", "y").rows() == [
        ("g = 0.1", 1, 3), ("g = 0.1", 2, 1), ("g = 0.3", 1, 4), ("g = 0.3", 2, 2),
    ]  # fmt: skip


def test_one_numeric_option_gives_a_band_and_names_failures():
    points = [{"km": km} for km in (100, 200, 300)]
    figure, plotted = swept(
        points, [0.0, None, 1.0], std_error=[1.0, None, 0.0], problem=[None, "No rows.", None]
    )
    assert plotted.filter(mark="band")["high"].to_list() == [1.96, None, 1]
    assert figure.notes.endswith("1 of 3 points have no result. At p1: No rows.")
    assert figure.cells("s").filter(row="p0").select("column", "value").rows() == [("b", 0), ("b_se", 1)]


def test_other_options_give_a_specification_curve():
    points = [{"fe": fe, "controls": controls} for fe in (True, False) for controls in ([], ["x", "z"])]
    _, plotted = swept(points, [4.0, 1.0, 3.0, 2.0], std_error=0.1)
    assert plotted.filter(mark="intervals")["y"].cast(pl.Float64).to_list() == [1, 2, 3, 4]
    assert set(plotted.filter(mark="points", x=1)["y"]) == {"fe = true", "controls = x, z"}


def test_a_sweep_may_fail_everywhere():
    figure = sweep_figure(pl.DataFrame(), {"a = 1": {"a": 1}})
    assert figure.notes == "1 of 1 points have no result."
    assert figure.render("sweep")[".png"]
