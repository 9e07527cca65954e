import numpy as np
import pytest

from hpctori import plots
from hpctori.plots.style import save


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
        (("section", "--torus", 1), "x.png", b"\x89PNG"),
        (("manifold", "--count", 4), "x.png", b"\x89PNG"),
    ],
)
def test_each_picture_is_written(cli, family, tmp_path, picture, name, start):
    cli("plot", *picture, family.path, "-o", name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_label_is_not_read_as_mathematics(circular, tmp_path):
    figure = plots.plot_tori([circular], [r"$\nonsense{$"])
    save(figure, tmp_path / "x.svg")
    assert "nonsense" in (tmp_path / "x.svg").read_text()
