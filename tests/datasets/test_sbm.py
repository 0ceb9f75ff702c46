import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet.datasets import make_dynamic_sbm


def stack(data):
    return np.array([snapshot.toarray() for snapshot in data.snapshots])


def test_defaults_are_seeded_simple_graphs():
    data = make_dynamic_sbm(n_nodes=20, random_state=0)
    graphs = stack(data)
    assert graphs.shape == (200, 20, 20)
    assert_array_equal(graphs, graphs.swapaxes(1, 2))
    assert not np.einsum("tii->ti", graphs).any()
    assert [len(set(blocks)) for blocks in data.memberships] == [4, 10, 2, 4]
    assert_array_equal(graphs, stack(make_dynamic_sbm(n_nodes=20, random_state=0)))


def test_links_follow_the_affinities_and_weights():
    affinities = [[[0.8, 0.1], [0.1, 0.4]], [[0.3]]]
    graphs = stack(
        make_dynamic_sbm(
            200,
            20,
            change_points=[100],
            affinities=affinities,
            mean_weight=[1, 5],
            random_state=0,
        )
    )
    linked = graphs > 0
    rates = [
        linked[:100, 0, 1:10],
        linked[:100, :10, 10:],
        linked[:100, 10, 11:],
        linked[100:, 0, 1:],
    ]
    assert_allclose([rate.mean() for rate in rates], [0.8, 0.1, 0.4, 0.3], atol=0.05)
    assert graphs[100:][linked[100:]].mean() == pytest.approx(5, rel=0.05)


def test_keep_is_the_autocorrelation_except_at_a_change():
    data = make_dynamic_sbm(
        4, 150, change_points=[2], n_blocks=1, keep=0.7, random_state=0
    )
    correlations = np.corrcoef(stack(data).reshape(4, -1)).diagonal(1)
    assert_allclose(correlations, [0.7, 0, 0.7], atol=0.03)


def test_memberships_can_be_reshuffled_or_given():
    blocks = make_dynamic_sbm(4, 100, reshuffle=0.2, random_state=0).memberships
    assert all(np.bincount(row).tolist() == [25] * 4 for row in blocks)
    assert 8 <= (blocks[0] != blocks[1]).sum() <= 20
    given = [[0, 0, 1], [0, 1, 0]]
    data = make_dynamic_sbm(2, 3, change_points=[1], memberships=given, p_in=1, p_out=0)
    assert stack(data)[:, 0].tolist() == [[0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    "settings",
    [
        {"change_points": [0]},
        {"change_points": [9, 5]},
        {"n_blocks": [2, 3]},
        {"p_in": 2},
        {"keep": -1},
        {"memberships": [[0]]},
        {"affinities": [[[0.5]]]},
        {"mean_weight": 0},
    ],
)
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))} must be"):
        make_dynamic_sbm(**settings)
