"""The script for the paper's tables, on a few series."""

import numpy as np
import pandas as pd
import pytest

import jpsd
from experiments.paper import tables
from experiments.paper.package_band import package_band
from experiments.paper.package_knots import package_knots
from experiments.paper.study import Cell


def test_the_tables_carry_on_after_an_interruption(tmp_path, monkeypatch):
    flags = ["--process", "ar4", "--n", "256", "--replications", "4", "--band-replications", "2"]
    flags += ["--rival-replications", "2", "--sweeps", "1200", "--out", str(tmp_path)]
    monkeypatch.setattr(tables, "CELLS", [Cell("ar4", 256, "quantile", 1)])
    monkeypatch.setattr(tables, "RIVAL_CELLS", [Cell("ar4", 256, "bspline_dp")])
    fit_batch, calls = jpsd.fit_batch, []

    def interrupted_once(series, **options):
        calls.append(options["sampler"].num_draws)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return fit_batch(series, **options)

    monkeypatch.setattr(jpsd, "fit_batch", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        tables.main(flags)
    tables.main(flags)
    assert calls == [500, 300, 300, 1875]

    entries = pd.read_csv(tmp_path / "tables-hmc.csv")
    errors = entries[entries["table"] == "1"].dropna()
    assert errors["paper"].tolist() == [2.202, 1.843]
    # One series' error has a standard deviation of about 20%, so a median of two has 14%.
    np.testing.assert_allclose(errors["ours"], errors["paper"], rtol=0.55)
    assert "| AR(4) | B-spline DP | " in (tmp_path / "tables-hmc.md").read_text("utf-8")


def test_the_packages_band_holds_far_more_than_its_level():
    series = jpsd.simulate.arma(ar=[0.5], n=256, batch=2)
    post = jpsd.fit_batch(series, model=jpsd.Mixture(knots="equidistant"))[0]
    lower, upper = package_band(post, series[0])
    draws = post.draws()
    assert np.mean(((lower <= draws) & (draws <= upper)).all(axis=-1)) > 0.98
    assert (upper < 100 * draws.max(axis=(0, 1))).all()


@pytest.mark.parametrize("name", ["ar4_n255_quantile_d2", "ar4_n256_quantile_d1"])
def test_the_packages_knots(r_package, name):
    series, knots = (np.array(r_package[name][key]) for key in ("series", "knots"))
    np.testing.assert_allclose(package_knots(series, len(knots)), knots, atol=1e-4)
