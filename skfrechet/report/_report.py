"""Gathering the words, tables and pictures of a report."""

import base64
import html
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

import skfrechet
from skfrechet._detection.summary import allowances, labelled_changes, resolve_times
from skfrechet._utils.extras import import_extra
from skfrechet._utils.files import replacing
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.text import printable
from skfrechet.explain import _node_names, explain_changes
from skfrechet.plot import plot_overview
from skfrechet.plot._axes import time_labels
from skfrechet.plot._change import draw_change

_TOP = 8
_MOST_PICTURES = 20  # of the changes with the largest shifts


@dataclass(frozen=True)
class Report:
    """An HTML page that loads nothing from outside. A notebook displays it.

    Attributes
    ----------
    html : str
    """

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

    Returns
    -------
    report : Report
    """
    jinja2 = import_extra("jinja2", "A report")
    *steps, detector = fitted_steps(pipeline)
    transformer, n = find_transformer(steps), len(detector.labels_)
    known = resolve_times(detector, times)
    labels = (
        [f"snapshot {t}" for t in range(n)] if known is None else time_labels(known)
    )
    figure = _figure(5)
    plot_overview(pipeline, snapshots, times=times, events=events, ax=figure.subplots())

    changes = (
        labelled_changes(detector, labels, list)
        if known is None
        else labelled_changes(detector, known, time_labels)
    )
    facts = {"snapshots": f"{n:,}, from {labels[0]} to {labels[-1]}"}
    is_spd = transformer is not None and transformer.input_kind_ == "spd"
    if transformer is not None:
        count = len(transformer.nodes_) - transformer._has_constant
        facts["channels" if is_spd else "nodes"] = f"{count:,}"
        facts["least eigenvalue"] = f"{transformer.eps_:.3g}"
        if transformer.n_probes_:
            facts["sketch"] = (
                f"{transformer.n_probes_} probes, so distances are approximate"
            )
        _add_details(changes, pipeline, transformer, detector, snapshots, nodes)

    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=printable
    )
    page = environment.from_string(template).render(
        detector=detector,
        changes=changes,
        subject="sequence"
        if transformer is None
        else "signal"
        if is_spd
        else "network",
        is_spd=is_spd,
        labels=labels,
        notes=allowances(detector),
        overview=_png(figure),
        facts=dict(about or {}) | facts,
        settings={
            type(step).__name__: step.get_params(deep=False)
            for step in (*steps, detector)
        },
        version=skfrechet.__version__,
    )
    return Report(page)


def _add_details(
    changes: list[dict[str, Any]],
    pipeline: Any,
    transformer: Any,
    detector: Any,
    snapshots: Any,
    nodes: Any,
) -> None:
    if not changes:
        return
    names = _node_names(transformer, nodes).tolist()
    name_of = dict(zip(transformer.nodes_.tolist(), names, strict=True))
    matrices, is_spd = transformer._read(snapshots), transformer.input_kind_ == "spd"
    pictured = np.argsort(-detector.mean_shifts_)[:_MOST_PICTURES]
    for i, found in enumerate(explain_changes(pipeline, snapshots, top=3 * _TOP)):
        leaders, links = (
            table.head(_TOP).to_dict("records") for table in (found.nodes, found.links)
        )
        changes[i]["nodes"] = [row | {"node": name_of[row["node"]]} for row in leaders]
        changes[i]["links"] = [
            row | {end: name_of[row[end]] for end in ("source", "target")}
            for row in links
        ]
        if i in pictured and leaders:
            figure = _figure(3.6 if is_spd else 5)
            axes = figure.subplots(1, 2 + is_spd)
            draw_change(
                transformer,
                detector,
                matrices,
                i,
                found.nodes["node"],
                nodes,
                _TOP,
                axes,
            )
            changes[i]["picture"] = _png(figure)


def _figure(height: float) -> Any:
    figure = import_extra("matplotlib.figure", "A report")
    return figure.Figure(figsize=(10, height), layout="constrained")


def _png(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
