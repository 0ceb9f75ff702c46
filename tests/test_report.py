import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfrechet import FrechetChangePointDetector
from skfrechet.__main__ import main
from skfrechet.io import snapshots_from_signal
from skfrechet.plot import plot_change, plot_overview
from skfrechet.report import make_report

DAYS = pd.date_range("2024-01-01", periods=60)
NAMES = [f'<img src=x onerror="alert({i})">$a^$' + "w" * 80 for i in range(30)]


@pytest.fixture
def report(network, pipeline):
    pipeline.fit(network.snapshots)
    about = {"<b>file": "<script>.csv"}
    return make_report(
        pipeline,
        network.snapshots,
        times=DAYS,
        nodes=NAMES,
        events={5: "$x^$"},
        about=about,
    )


def test_the_answer_comes_first_and_names_stay_text(report, tmp_path):
    report.save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<h1>The network changed twice, most at " in page
    assert page.index("2024-01-21") < page.index("<figure>") < page.index("alpha=0.05")
    assert "&lt;img src=x" in page
    assert re.search(r"<td>traffic</td><td>[\d.]+</td><td>[\d.]+</td>", page)
    assert page.count("<img") == page.count('<img src="data:image/png') == 4
    assert not re.search("<script|<b>", page)
    assert "<h1>" not in report._repr_html_()


def test_no_change_says_what_was_allowed_for(rng):
    X = rng.normal(0.5, size=(90, 20)).cumsum(axis=0)
    detector = FrechetChangePointDetector(alpha=0.002, random_state=0)
    page = make_report(detector.fit(X), X).html
    assert "No sudden change in the sequence, but 1 slow trend" in page
    assert "drifts" in page


def test_no_change_and_no_trend():
    X = np.ones((30, 3))
    page = make_report(FrechetChangePointDetector(random_state=0).fit(X), X).html
    assert "<h1>No change found in the sequence</h1>" in page


def test_the_demo_writes_one(tmp_path):
    assert main(["demo", "--report", str(tmp_path / "r.html")]) == 0
    assert "changed 3 times" in (tmp_path / "r.html").read_text("utf-8")


def test_the_overview_marks_changes_and_thins_long_sequences(rng):
    X = rng.normal(size=(5000, 2)) + 3 * (np.arange(5000) >= 2000)[:, None]
    ax = plot_overview(
        FrechetChangePointDetector(n_resamples=99, random_state=0).fit(X), X
    )
    (change,) = (line for line in ax.lines if line.get_label() == "change")
    assert change.get_xdata()[0] == pytest.approx(2000, abs=1)
    assert {len(lane.lines[0].get_xdata()) for lane in ax.child_axes} == {1000}
    corners = ax.collections[0].get_paths()[0].vertices
    assert ax.get_ylabel() == "chance of\na change"
    assert corners[corners[:, 1].argmax(), 0] == pytest.approx(2000, abs=10)


def test_before_and_after_share_one_layout(pipeline):
    before, after = ([[0, w, 1], [w, 0, 3], [1, 3, 0]] for w in (0, 9))
    snapshots = [before] * 10 + [after] * 10
    left, right = plot_change(pipeline.fit(snapshots), snapshots, nodes="abc")
    assert_allclose(
        left.collections[0].get_offsets(), right.collections[0].get_offsets()
    )
    assert (len(left.lines), len(right.lines)) == (2, 3)
    with pytest.raises(ValueError, match="among the 1 changes"):
        plot_change(pipeline, snapshots, 1)


def test_a_signal_shows_what_moved_in_its_own_units(rng, pipeline):
    samples = rng.normal(size=(2000, 3)) * np.repeat(
        [[1, 1, 1], [1, 3, 1]], 1000, axis=0
    )
    pipeline[-1].set_params(alpha=0.002)
    data = snapshots_from_signal(samples, 50)
    axes = plot_change(pipeline.fit(data.snapshots), data.snapshots, nodes=data.nodes)
    assert axes[0].get_title() == "standard deviation of\n1"
    assert_allclose(
        axes[0].lines[0].get_ydata(), samples[:, 1].reshape(40, 50).std(axis=1)
    )
    assert (
        "signal changed once"
        in make_report(pipeline, data.snapshots, nodes=data.nodes).html
    )


FRAMES = """<body><script>
const seen = {};
function measure(frame) {
  const view = frame.contentWindow, page = view.document.documentElement;
  seen[frame.width] = {
    overflow: page.scrollWidth - page.clientWidth,
    requests: view.performance.getEntriesByType("resource").length,
    pictures: [...view.document.images].filter(image => image.naturalWidth).length,
  };
  document.title = JSON.stringify(seen);
}
</script>
<iframe src="r.html" width="400" onload="measure(this)"></iframe>
<iframe src="r.html" width="1300" onload="measure(this)"></iframe>"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update "
    "--enable-logging=stderr --allow-file-access-from-files --dump-dom"
)


def test_in_a_browser(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    report.save(tmp_path / "r.html")
    (tmp_path / "frames.html").write_text(FRAMES)
    flags = [
        *FLAGS.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, (tmp_path / "frames.html").as_uri()]
    run = subprocess.run(
        command, capture_output=True, text=True, timeout=120, check=True
    )
    seen = json.loads(re.search("<title>(.*?)</title>", run.stdout)[1])
    expected = {"overflow": 0, "requests": 0, "pictures": 4}
    assert seen == {"400": expected, "1300": expected}
    assert "CONSOLE" not in run.stderr
