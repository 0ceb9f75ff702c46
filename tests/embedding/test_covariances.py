import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet import SPDLogEuclideanTransformer


def covariances(rng, window=100, channels=6, reference=False, units=1):
    x = rng.normal(size=(50, window, channels))
    x[25:, :, 1] = 0.9 * x[25:, :, 0] + 0.44 * x[25:, :, 1]
    x = (x - reference * x.mean(axis=2, keepdims=True)) * units
    return x.swapaxes(1, 2) @ x / window


def spd(**settings):
    return SPDLogEuclideanTransformer(input_kind="spd", **settings)


STORES = {
    "double": np.asarray,
    "single": np.float32,
    "single, widened": lambda c: c.astype(np.float32).astype(float),
    "five digits": np.vectorize(lambda value: float(f"{value:.5g}")),
}


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("units", [1, 1e-6, [1e-13, 1e-5, 1e-5, 1, 1, 1e3]])
@pytest.mark.parametrize("reference", [False, True])
def test_precision_units_and_null_directions(rng, pipeline, store, units, reference):
    snapshots = STORES[store](
        covariances(rng, reference=reference, units=np.array(units))
    )
    pipeline[0].set_params(input_kind="spd")
    assert 25 in pipeline.fit(snapshots)[-1].change_points_
    rows = pipeline[0].transform(snapshots)
    assert rows[:25].var(axis=0).sum() < 1
    scale = np.outer(units, units) * np.ones((6, 6))
    assert_allclose(
        pipeline[0].inverse_transform(rows) / scale, snapshots / scale, atol=2e-3
    )


@pytest.mark.parametrize(
    "settings", [{}, {"reference": True}, {"units": np.logspace(0, 3, 6)}]
)
def test_sound_rows_stay_as_they_are(rng, settings):
    snapshots = covariances(rng, **settings)
    eps = 1e-12 * snapshots.diagonal(axis1=1, axis2=2).max(axis=1).min()
    assert_array_equal(
        spd().fit_transform(snapshots), spd(eps=eps).fit_transform(snapshots)
    )


def test_short_windows_get_a_floor_just_below_what_is_real(rng):
    snapshots = covariances(rng, window=5, channels=12)
    least = np.linalg.eigvalsh(snapshots)[:, -5].min()
    assert least / 10 < spd().fit(snapshots).eps_ < least
