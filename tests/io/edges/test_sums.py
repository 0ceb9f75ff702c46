import pandas as pd
import pytest

from skfrechet.io import snapshots_from_edges

EDGES = pd.DataFrame({"date": ["2024-01-01"] * 2, "from": ["a", "b"], "to": ["b", "c"]})


@pytest.mark.parametrize(
    "name", ["count", "Amount", "n", "msg_count", "num_mails", "total amount"]
)
def test_a_column_of_sums_is_the_weight(name):
    edges = EDGES.assign(**{name: [3, 4]})
    data = snapshots_from_edges(edges, directed=True)
    assert (data.columns["weight"], data.snapshots[0].sum()) == (name, 7)
    assert snapshots_from_edges(edges, weight=False).snapshots[0].max() == 1


@pytest.mark.parametrize("name", ["account", "discount", "rating", "size", "id"])
def test_other_numbers_are_not(name):
    assert "weight" not in snapshots_from_edges(EDGES.assign(**{name: 3})).columns


def test_two_such_columns_need_a_choice():
    with pytest.raises(ValueError, match=r"weight='count'.*weight='amount'.*=False"):
        snapshots_from_edges(EDGES.assign(count=1, amount=2))
