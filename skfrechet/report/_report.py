"""Gathering the words, tables and pictures of a report."""

import base64
import html
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import skfrechet
from skfrechet._compat import Versioned
from skfrechet._core.timeline import Bins, resolve_times, snapshot_labels, time_labels
from skfrechet._detection.summary import (
    allowances,
    labelled_candidates,
    labelled_changes,
    largest_bursts,
    shown_candidates,
)
from skfrechet._explanation.channels import Channels
from skfrechet._explanation.story import Account, Story
from skfrechet._explanation.words import amounts
from skfrechet._utils.extras import import_extra
from skfrechet._utils.files import replacing
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.text import plural, printable
from skfrechet.plot import plot_overview
from skfrechet.plot._change import draw_change
from skfrechet.plot._network import draw_network
from skfrechet.plot._nodes import draw_nodes, height_for, leaders_of
from skfrechet.plot._overview import draw_story
from skfrechet.report._sparklines import sparklines

_TOP = 8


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
        """Write the page to a new file, or in place of an earlier report."""
        with replacing(Path(path).expanduser(), "report") as draft:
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
    window: int | None = None,
) -> Report:
    """Put the answer, an overview, what happened and the settings on one page.

    Parameters
    ----------
    pipeline : fitted Pipeline, search or detector
        Without a transformer in it, no nodes are named.
    snapshots : what it was fitted on
    times, events
        As for :func:`~skfrechet.plot.plot_overview`. Each event also gets the sentence
        of :func:`~skfrechet.explain.explain_dates`.
    nodes : sequence, default=None
        Names, as for :func:`~skfrechet.explain.explain_changes`.
    about : mapping, default=None
        More facts for the last section, such as the file and the columns read.
    groups, window
        As for :func:`~skfrechet.explain.explain_changes`.

    Returns
    -------
    report : Report
    """
    story, told = None, []
    if find_transformer(fitted_steps(pipeline)[:-1]) is not None:
        story = Story(pipeline, snapshots, nodes, groups, times, window)
        if events is not None:
            told = story.events(events)
    return write_page(pipeline, story, snapshots, times, events, told, about or {})


def write_page(
    pipeline: Any,
    story: Story | None,
    snapshots: Any,
    times: Any,
    events: Any,
    told_events: list[dict[str, Any]],
    about: Mapping[str, Any],
) -> Report:
    import_extra("jinja2", "A report")
    *steps, detector = fitted_steps(pipeline)
    known, n = resolve_times(detector, times), len(detector.labels_)
    labels = snapshot_labels(known, n)
    if known is None:
        changes = labelled_changes(detector, labels, list)
    else:
        changes = labelled_changes(detector, known, time_labels)
    figure = new_figure(5.4)
    n_shown = len(shown_candidates(detector))
    page: dict[str, Any] = {
        "subject": "sequence",
        "facts": {**about, "snapshots": f"{n:,}, from {labels[0]} to {labels[-1]}"},
        "is_ranked": False,
        "main": [],
        "small": [],
        "regimes": [],
        "cycles": [],
        "timeline": None,
        "candidates": labelled_candidates(detector, labels)[:n_shown],
        "bursts": [f"At {labels[t]}." for t in largest_bursts(detector)],
        "trends": [(labels[a], labels[b - 1]) for a, b in detector.trends_],
    }
    if story is None:
        plot_overview(
            pipeline, snapshots, times=times, events=events, ax=figure.subplots()
        )
        for number, change in enumerate(changes, 1):
            change["number"] = number
            title = f"Change at {change['date']}"
            page["main"].append({"number": number, "title": title, "changes": [change]})
    else:
        _add_story(page, changes, story)
        draw_story(story, events, figure.subplots())
    return render(
        "page.html",
        detector=detector,
        changes=changes,
        labels=labels,
        span=Bins.of(known).span(0, n),
        events=told_events,
        notes=allowances(detector),
        overview=as_png(figure),
        settings={
            type(step).__name__: step.get_params(deep=False)
            for step in (*steps, detector)
        },
        **page,
    )


def render(template: str, **values: Any) -> Report:
    jinja2 = import_extra("jinja2", "A report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=printable,
    )
    environment.globals |= {
        "amounts": amounts,
        "number": lambda value: amounts(value, value)[0],
        "plural": plural,
        "version": skfrechet.__version__,
    }
    return Report(environment.get_template(template).render(values))


def _add_story(
    page: dict[str, Any], changes: list[dict[str, Any]], story: Story
) -> None:
    """Add all that takes the snapshots: sentences, sizes, tables and pictures."""
    transformer, facts = story.transformer, page["facts"]
    if isinstance(story.data, Channels):
        page["subject"], facts["channels"] = "signal", f"{story.data.width:,}"
    else:
        page["subject"], facts["nodes"] = "network", f"{len(story.data.cast.nodes):,}"
    facts["least eigenvalue"] = f"{transformer.eps_:.3g}"
    if transformer.n_probes_:
        facts["sketch"] = (
            f"{transformer.n_probes_} probes, so distances are approximate"
        )

    for change, account in zip(changes, story.changes, strict=True):
        change["size"] = account.all_fields["size"]
    for candidate, sentence in zip(page["candidates"], story.candidates, strict=False):
        candidate["description"] = sentence
    main, small, negligible = story.by_size()
    sections = []
    for number, item in enumerate(main + small + negligible, 1):
        own = [changes[i] for i in item.changes]
        for change in own:
            change["number"] = number
        section = _section(story, item.account, own) | {"number": number}
        if number <= len(main):
            section["picture"] = _picture(story, item.account)
        sections.append(section)
    page["main"], page["small"] = sections[: len(main)], sections[len(main) :]
    page["is_ranked"], page["bursts"] = True, list(story.bursts.values())
    page["n_small"], page["negligible"] = len(small), story.about_negligible()
    page["regimes"], page["cycles"] = story.regimes, story.cycles
    chosen = leaders_of(story, _TOP)
    figure = new_figure(height_for(chosen))
    draw_nodes(story, chosen, None, figure.subplots())
    page["timeline"] = as_png(figure)


def _section(
    story: Story, account: Account, changes: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return what the page tells of a change, an episode or a trend."""
    section = account.records(_TOP)
    section.update(changes=changes)
    if not changes:
        last = account.all_fields["stop"] - 1
        title = f"Trend from {story.labels[account.place]} to {story.labels[last]}"
    elif len(changes) == 1:
        title = f"Change at {changes[0]['date']}"
    else:
        title = f"Episode from {changes[0]['date']} until {changes[1]['date']}"
    if not isinstance(story.data, Channels):
        vertices = account.all_fields["nodes"]["number"][:_TOP]
        lines = sparklines(story.data, vertices, account.compared.pair)
        for row, line in zip(section["nodes"], lines, strict=True):
            row["sparkline"] = line
    return section | {"title": title}


def _picture(story: Story, account: Account) -> str:
    if isinstance(story.data, Channels):
        figure = new_figure(3.2)
        draw_change(story, account, _TOP, figure.subplots(1, 3))
    else:
        figure = new_figure(4.6)
        draw_network(account.all_fields["_picture"], figure.subplots())
    return as_png(figure)


def new_figure(height: float) -> Any:
    figure = import_extra("matplotlib.figure", "A report")
    return figure.Figure(figsize=(10, height), layout="constrained")


def as_png(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
