import pytest

from skfrechet.io import read_edge_list


@pytest.fixture
def read_text(tmp_path):
    def read(text, **options):
        (tmp_path / "edges").write_bytes(text.encode())
        return read_edge_list(tmp_path / "edges", **{"directed": True} | options)

    return read


@pytest.fixture(scope="session")
def listed():
    """Spell out a result's edges, like "2024-03-04 a>b", with any weight but 1."""

    def listed(data):
        return sorted(
            f"{str(time)[:16].removesuffix(' 00:00')} {data.nodes[i]}>{data.nodes[j]}"
            + f" {weight:g}" * bool(weight != 1)
            for time, snapshot in zip(data.times, data.snapshots, strict=True)
            for (i, j), weight in snapshot.todok().items()
        )

    return listed
