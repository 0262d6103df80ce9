import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jpsd
from jpsd._src.results import stacking

READERS = {
    "median": lambda p: p.median,
    "mean": lambda p: p.mean,
    "periodogram": lambda p: p.periodogram,
    "lower": lambda p: p.band(0.8, scale="linear")[0],
    "upper": lambda p: p.band(0.8, "pointwise")[1],
    "draws": lambda p: p.draws(),
    "grid": lambda p: p.draws([0.5, 1.0]),
    "band_power": lambda p: p.band_power(0.5, 1.0),
    "peak": lambda p: p.peak(0.5, 2.0),
    "phi": lambda p: p.params["phi"],
    "scalars": lambda p: np.transpose([p.ess, p.rhat, p.acceptance, p.dic]),
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_rows_are_the_posteriors_and_nan_where_skipped(batch, read):
    stacked = read(batch)
    assert len(stacked) == 4 and np.isnan(stacked[1]).all()
    for index in (0, 2, 3):
        assert_array_equal(stacked[index], read(batch[index]))


def test_shorter_vectors_end_in_nan(batch):
    backwards = batch[[2, 0]]  # the later one is the longer
    assert backwards.knots.shape == (2, 12) and np.isnan(backwards.knots[0, 9:]).all()
    assert_array_equal(backwards.knots[0, :9], batch[2].knots)
    assert_array_equal(backwards.params["v"][0, ..., :10], batch[2].params["v"])
    assert_array_equal(backwards.params["v"][1], batch[0].params["v"])
    assert list(batch.params) == ["v", "phi", "delta", "tau"] and "a" not in batch.params


def test_indexing(batch):
    assert batch["c"] is batch[2] is batch[-2] is batch[np.int64(2)]
    assert batch.status.tolist() == ["ok", "skipped: it is constant.", "ok", "not converged"]
    assert [post.name for post in batch[batch.converged]] == ["a", "c"]
    assert batch[::-2].names == batch[["d", 1]].names == batch[np.array([3, 1])].names
    assert len(batch[:0].converged) == len(batch[[]]) == 0
    with pytest.raises(ValueError, match=r"'flat'.*constant"):
        batch[1]
    with pytest.raises(ValueError, match=r"batch\[batch.converged\]"):
        list(batch)
    with pytest.raises(KeyError, match="0 series are named"):
        batch["e"]
    with pytest.raises(IndexError):
        batch[4]
    with pytest.raises(TypeError):
        batch[1.0]


@pytest.mark.parametrize("other", [255, 300])  # 255 has as many bins as 256, at other frequencies
def test_unequal_lengths(make_record, other):
    ragged = jpsd.PosteriorBatch([make_record(256), make_record(other)])
    for name in ("median", "mean", "periodogram", "lower", "draws"):
        with pytest.raises(ValueError, match=r"batch.draws\(freq\)"):
            READERS[name](ragged)
    for name in ("grid", "band_power", "peak", "phi", "scalars"):
        assert_array_equal(READERS[name](ragged)[1], READERS[name](ragged[1]))


def test_unequal_rates_share_no_frequencies(make_record):
    mixed = jpsd.PosteriorBatch([make_record(fs=1), make_record(fs=2)])
    assert mixed.median.shape == (2, 127)
    with pytest.raises(ValueError, match="freq cannot be stacked"):
        _ = mixed.freq


def test_nothing_fitted(batch):
    empty = batch[1:2]
    assert np.isnan([empty.ess, empty.dic]).all() and "1 skipped" in empty.summary()
    with pytest.raises(ValueError, match="No series"):
        _ = empty.median


def test_threads_keep_the_order(make_record, monkeypatch):
    monkeypatch.setattr(stacking, "cores", lambda: 3)
    monkeypatch.setattr(stacking, "_ROUND", 4)
    records = [make_record(seed=seed) for seed in range(11)]
    expected = [jpsd.Posterior(record).median for record in records]
    assert_array_equal(jpsd.PosteriorBatch(records).median, expected)


def test_what_cannot_fit_in_memory_is_refused():
    with pytest.raises(ValueError, match="GB of memory"):
        stacking.stack("draws", [(0, np.zeros(10**6))], count=10**9)


def test_text_shows_the_worst_series_of_a_large_batch(make_record):
    good, bad = make_record(name="<b>"), make_record(name="late", converged=False)
    large = jpsd.PosteriorBatch([good] * 30 + [bad])
    assert repr(large) == "<PosteriorBatch of 31 series: 30 ok, 1 not converged, 0 skipped>"
    assert "'late': The chains have not converged" in large.summary()
    page = large._repr_html_()
    assert "late" in page and "21 more" in page and "<b>" not in page
