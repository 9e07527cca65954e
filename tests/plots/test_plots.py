from itertools import combinations

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg

import hpctori
from hpctori import plots
from tests.support.studies import THIN


@pytest.mark.parametrize("colour", ["N1", "N2", "outcome", "multiplier", "error", "time"])
def test_the_atlas_shows_each_torus_at_its_place(family, colour):
    for circular in (False, True):
        (dots,) = plots.plot_atlas(family, colour, circular).axes[0].collections
        np.testing.assert_array_equal(dots.get_offsets(), [(row["energy"], row["rho"]) for row in family.table()])


@pytest.mark.parametrize(
    ("picture", "name", "start"),
    [
        (("atlas",), "x.svg", b"<?xml"),
        (("resonances",), "x.pdf", b"%PDF"),
        (("spectrum",), "x.PNG", b"\x89PNG"),
        (("torus", "--torus", 0, "--torus", 4), "x.png", b"\x89PNG"),
        (("torus", "--gallery", "--circular"), "x.png", b"\x89PNG"),
        (("section", "--torus", 1, "--frame", "km", "--plane", "z=1000"), "x.png", b"\x89PNG"),
        (("manifold", "--count", 4, "--frame", "inertial"), "x.png", b"\x89PNG"),
    ],
)
def test_each_picture_is_written(cli, family, tmp_path, picture, name, start):
    cli("plot", *picture, family.path, "-o", name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_label_is_not_read_as_mathematics(circular, tmp_path):
    figure = plots.plot_tori([circular], [r"$\nonsense{$"])
    figure.savefig(tmp_path / "x.svg")
    assert "nonsense" in (tmp_path / "x.svg").read_text()


def drawn(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return canvas.get_renderer()


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_trajectories_that_miss_the_plane_do_not_shrink_the_torus(lifted):
    figure = plots.plot_manifold(lifted, hpctori.manifold(lifted, "stable", plane="x1=-0.998", count=6))
    assert np.ptp(lifted.K[..., 0]) > 0.3 * np.ptp(figure.axes[1].get_xlim())
    assert {"stable whisker, to the plane (6 of 12)", "Earth", "L1", "x1 = -0.998"} <= set(legend_of(figure))


def test_a_long_whisker_gets_a_close_up(circular):
    figure = plots.plot_manifold(circular, hpctori.manifold(circular, time=12, count=3))
    assert np.ptp(figure.axes[0].get_ylim()) < 0.05 < 0.3 < np.ptp(figure.axes[1].get_ylim())


@pytest.mark.parametrize(("frame", "unit"), [("paper", -1), ("jpl", 1), ("km", 1.00000261 * 149_597_870.7)])
def test_the_landmarks_are_where_the_frame_has_them(circular, frame, unit):
    axes = plots.plot_tori([circular], frame=frame).axes[1]
    places = [line.get_xdata()[0] / unit for line in axes.lines]
    assert places == pytest.approx([1 - 3.04e-6, 0.989986], abs=1e-6)  # the Earth, and L1 at 0.010011 from it
    assert 0.985 < np.mean(axes.get_xlim()) / unit < 1


def test_the_labels_of_a_gallery_are_whole_and_apart(family):
    figure = plots.plot_gallery([family.torus(i, circular=True) for i in range(5)])
    renderer = drawn(figure)
    texts = [
        text for axes in figure.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label, axes.zaxis.label)
    ]
    boxes = [text.get_window_extent(renderer) for text in texts] + [figure.legends[0].get_window_extent(renderer)]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_no_label_of_a_resonance_covers_a_torus(family):
    figure = plots.plot_resonances(family)
    renderer, (axes,) = drawn(figure), figure.axes
    assert not axes.texts
    assert not figure.legends[0].get_window_extent(renderer).overlaps(axes.bbox)
    assert "(2, 1, -2), order 5" in legend_of(figure)


def test_each_section_has_a_colour_and_a_legend(family):
    figure = plots.plot_sections([family.torus(i, circular=True) for i in (0, 1)])
    assert len({line.get_color() for line in figure.axes[0].lines[:2]}) == 2
    assert [f"{family.torus(i).period:.4f}" in legend_of(figure)[i] for i in (0, 1)] == [True, True]


def test_a_failed_torus_shows_its_verdict_and_how_far_it_got(tmp_path):
    result = hpctori.run(
        {"system": {"name": "sun-earth"}, "family": {"rho": THIN["rho"], "period": [3.3, THIN["period"]]}}, tmp_path
    )
    atlas, bar = plots.plot_atlas(result, "outcome").axes
    assert [text.get_text() for text in atlas.get_legend().texts] == ["lifted (1)", "resonance (1)"]
    assert bar.get_ylim() == pytest.approx((0, 0.01671123))
    share = result.table()[1]["eccentricity_reached"] / 0.01671123
    assert tuple(atlas.collections[1].get_facecolor()[0]) == colormaps["inferno_r"](share**0.5)
