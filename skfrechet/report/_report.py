"""Gathering the words, tables and pictures of a report."""

import base64
import html
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

import skfrechet
from skfrechet._compat import Versioned
from skfrechet._core.timeline import resolve_times, snapshot_labels, time_labels
from skfrechet._detection.summary import (
    allowances,
    labelled_candidates,
    labelled_changes,
)
from skfrechet._explanation.story import Story
from skfrechet._explanation.words import amounts
from skfrechet._utils.extras import import_extra
from skfrechet._utils.files import replacing
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.text import printable
from skfrechet.plot import plot_overview
from skfrechet.plot._change import draw_change
from skfrechet.plot._overview import draw_overview, lanes_of

_TOP = 8
_MOST_PICTURES = 20  # of the changes with the largest shifts


@dataclass(frozen=True)
class Report(Versioned):
    """An HTML page that loads nothing from outside. A notebook displays it.

    Attributes
    ----------
    html : str
    """

    __module__ = "skfrechet.report"

    html: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page to a file."""
        with replacing(Path(path).expanduser()) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        style = "width: 100%; height: 760px; border: 0"
        page = html.escape(self.html)
        return f'<iframe sandbox style="{style}" srcdoc="{page}"></iframe>'


def make_report(
    pipeline: Any,
    snapshots: Any,
    *,
    times: Any = None,
    nodes: Any = None,
    events: Any = None,
    about: Mapping[str, Any] | None = None,
    groups: Any = None,
) -> Report:
    """Put the answer, an overview, each change and the settings on one page.

    Parameters
    ----------
    pipeline : fitted Pipeline, search or detector
        Without a transformer in it, no nodes are named.
    snapshots : what it was fitted on
    times, events
        As for :func:`~skfrechet.plot.plot_overview`.
    nodes : sequence, default=None
        Names, as for :func:`~skfrechet.explain.explain_changes`.
    about : mapping, default=None
        More facts for the last section, such as the file and the columns read.
    groups : mapping, Series or sequence, default=None
        As for :func:`~skfrechet.explain.explain_changes`.

    Returns
    -------
    report : Report
    """
    story = None
    if find_transformer(fitted_steps(pipeline)[:-1]) is not None:
        story = Story(pipeline, snapshots, nodes, groups, times)
    return write_page(pipeline, story, snapshots, times, events, about or {})


def write_page(
    pipeline: Any,
    story: Story | None,
    snapshots: Any,
    times: Any,
    events: Any,
    about: Mapping[str, Any],
    spell: Callable[[str], str] = str,
) -> Report:
    """``spell`` rewrites the arguments that the notes speak of."""
    import_extra("jinja2", "A report")
    *steps, detector = fitted_steps(pipeline)
    known, n = resolve_times(detector, times), len(detector.labels_)
    labels = snapshot_labels(known, n)
    if known is None:
        changes = labelled_changes(detector, labels, list)
    else:
        changes = labelled_changes(detector, known, time_labels)
    facts, subject = (
        {"snapshots": f"{n:,}, from {labels[0]} to {labels[-1]}"},
        "sequence",
    )
    ax = (figure := new_figure(5)).subplots()
    if story is None:
        plot_overview(pipeline, snapshots, times=times, events=events, ax=ax)
    else:
        draw_overview(detector, lanes_of(story), times, events, ax)
        transformer = story.transformer
        subject = "signal" if transformer.input_kind_ == "spd" else "network"
        count = len(transformer.nodes_) - transformer._has_constant
        facts["channels" if subject == "signal" else "nodes"] = f"{count:,}"
        facts["least eigenvalue"] = f"{transformer.eps_:.3g}"
        if transformer.n_probes_:
            facts["sketch"] = (
                f"{transformer.n_probes_} probes, so distances are approximate"
            )
        _add_details(changes, story, is_signal=subject == "signal")

    return render(
        "page.html",
        detector=detector,
        changes=changes,
        candidates=labelled_candidates(detector, labels),
        subject=subject,
        labels=labels,
        notes=list(map(spell, allowances(detector))),
        bursts=story.bursts()
        if story
        else [f"At {labels[t]}." for t in detector.bursts_],
        overview=as_png(figure),
        facts=dict(about) | facts,
        settings={
            type(step).__name__: step.get_params(deep=False)
            for step in (*steps, detector)
        },
    )


def render(template: str, **values: Any) -> Report:
    jinja2 = import_extra("jinja2", "A report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=printable,
    )
    environment.globals |= {"amounts": amounts, "version": skfrechet.__version__}
    return Report(environment.get_template(template).render(values))


def _add_details(
    changes: list[dict[str, Any]], story: Story, *, is_signal: bool
) -> None:
    pictured = np.argsort(-story.detector.mean_shifts_)[:_MOST_PICTURES]
    for i, change in enumerate(changes):
        change |= story.records(i, _TOP)
        if i in pictured and change["nodes"]:
            figure = new_figure(3.2 if is_signal else 5)
            draw_change(story, i, _TOP, figure.subplots(1, 2 + is_signal))
            change["picture"] = as_png(figure)


def new_figure(height: float) -> Any:
    figure = import_extra("matplotlib.figure", "A report")
    return figure.Figure(figsize=(10, height), layout="constrained")


def as_png(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
