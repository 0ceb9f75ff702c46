"""One fitted model and its snapshots, read once for all tables, words and pictures."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import resolve_times, snapshot_labels, time_label, unit_of
from skfrechet._detection.summary import FIRST_CANDIDATES
from skfrechet._explanation import words
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import Channels
from skfrechet._explanation.dates import DateRanker, Rank, event_pairs, index_of
from skfrechet._explanation.networks import Network
from skfrechet._explanation.shares import node_names
from skfrechet._explanation.stretches import Comparison, comparison
from skfrechet._explanation.tables import (
    Fields,
    as_records,
    fields_of,
    leading,
    with_frames,
)
from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.extras import is_instance
from skfrechet._utils.layers import plain_name
from skfrechet._utils.pipeline import fitted_steps, needed_transformer
from skfrechet._utils.tags import units_of
from skfrechet._utils.text import plural

_UNUSUAL = 0.05  # the p-value at which a known date is called so
_MAIN = 5  # changes at most that are told first
_SMALL = 1 / 3  # of the largest change's size


class Account(NamedTuple):
    """What happened at one place."""

    place: int
    compared: Comparison
    found: Any
    all_fields: Fields

    @property
    def sentence(self) -> str:
        return str(self.all_fields["_description"])

    def fields(self, top: int | None) -> Fields:
        """Return those of its `Explanation`."""
        return with_frames(leading(self.all_fields, top))

    def records(self, top: int) -> dict[str, Any]:
        """Return the same as plain lists and dictionaries."""
        records = as_records(self.fields(top))
        return records | {"groups": records["groups"][:top]}


class Story:
    def __init__(
        self,
        model: Any,
        snapshots: Any,
        nodes: Any = None,
        groups: Any = None,
        times: Any = None,
    ) -> None:
        *steps, self.detector = fitted_steps(model)
        self.transformer = transformer = needed_transformer(steps)
        matrices, n = transformer._read(snapshots), len(self.detector.labels_)
        require(len(matrices) == n, "snapshots", len(matrices), f"the {n} seen at fit")
        self.times = resolve_times(self.detector, times)
        self.labels = snapshot_labels(self.times, n)
        names = node_names(transformer, nodes)
        if groups is not None:
            groups = _aligned(groups, names, transformer)
        cast = Cast(names, transformer.roles, groups)
        self.data: Network | Channels
        if transformer.input_kind_ == "spd":
            units = units_of(snapshots)
            self.data = Channels(matrices, transformer._has_constant, units, cast)
        else:
            self.data = Network(matrices, transformer.input_kind_, cast)

    @cached_property
    def changes(self) -> list[Account]:
        detector = self.detector
        accounts = self._accounts(detector.change_points_, detector._aspects)
        for account, p_value, undone in zip(
            accounts, detector.p_values_.tolist(), detector._undone, strict=True
        ):
            text = f"From {self.labels[account.place]}, {account.sentence}"
            if undone is not None:
                text += f" This undoes the change of {self.labels[undone]}."
            account.all_fields.update(_description=text, p_value=p_value, undoes=undone)
        return accounts

    def by_size(self) -> tuple[list[int], list[int]]:
        """Return the positions of the main changes and of the rest, largest first."""
        sizes = np.array([account.all_fields["size"] for account in self.changes])
        order = np.argsort(-sizes, kind="stable").tolist()
        count = min(np.count_nonzero(sizes >= _SMALL * sizes.max(initial=0)), _MAIN)
        return order[:count], order[count:]

    @cached_property
    def candidates(self) -> list[str]:
        """A sentence for each of the first few, hopeless or not."""
        places = self.detector.candidates_[:FIRST_CANDIDATES]
        return [
            f"From {self.labels[account.place]}, {account.sentence}"
            for account in self._accounts(places, [""] * len(places))
        ]

    def events(self, events: Any, rows: Any) -> list[dict[str, Any]]:
        """Return a record for each known event; where it has no p-value, with why."""
        has_dates = is_instance(self.times, "pandas", "DatetimeIndex")
        records: list[dict[str, Any]] = []
        for moment, text in event_pairs(events, has_dates):
            date = (
                time_label(None, moment) if is_integer(moment) else time_label(moment)
            )
            record: dict[str, Any] = {
                "date": date,
                "event": str(text),
                "index": None,
                "p_value": None,
            }
            try:
                record["index"] = index_of(moment, self.times, len(self.labels))
            except ValueError as error:
                record["description"] = str(error)
            records.append(record)
        placed = [record for record in records if record["index"] is not None]
        accounts = self.dates([record["index"] for record in placed], rows)
        for record, account in zip(placed, accounts, strict=True):
            record["p_value"] = account.all_fields["p_value"]
            record["description"] = account.sentence
        return records

    def dates(self, places: Sequence[int], rows: Any) -> list[Account]:
        """Tell what happened at known dates. ``rows`` are the detector's input."""
        observations = self.detector._observe(rows)
        ranker = DateRanker(observations, self.detector.period_)
        ranks = list(map(ranker.rank, places))
        aspects = [rank.aspect if rank.p_value <= _UNUSUAL else "" for rank in ranks]
        undone = dict(
            zip(self.detector.change_points_, self.detector._undone, strict=True)
        )
        accounts = self._accounts(places, aspects)
        for account, rank in zip(accounts, ranks, strict=True):
            text = f"From {self.labels[account.place]}, {account.sentence}"
            account.all_fields.update(
                _description=f"{text} {_verdict(rank)}",
                p_value=rank.p_value,
                undoes=undone.get(account.place),
            )
        return accounts

    def bursts(self) -> list[str]:
        return [
            f"At {self.labels[t]}, {words.burst(self.data, t)}."
            for t in self.detector.bursts_.tolist()
        ]

    def _accounts(self, places: Any, aspects: Sequence[str]) -> list[Account]:
        """Their sentences lack the date."""
        points, comparisons = self.detector.change_points_, []
        for place, aspect in zip(places, aspects, strict=True):
            # A change next to another place is taken to be the same event.
            others = (
                points if place in points else points[abs(points - place) >= SHORTEST]
            )
            bounds = np.union1d(others, [0, place, len(self.labels)])
            change = int(np.searchsorted(bounds, place)) - 1
            comparisons.append(
                comparison(bounds, change, self.detector.period_, aspect)
            )
        unit, findings = unit_of(self.times), self.data.findings(comparisons)
        return [
            Account(
                compared.pair[1],
                compared,
                found,
                fields_of(self.data, found, compared, unit),
            )
            for compared, found in zip(comparisons, findings, strict=True)
        ]


def _verdict(rank: Rank) -> str:
    others = plural(rank.n_others, "other date")
    p_value = f"p = {rank.p_value:.2g}"
    if 1 / (rank.n_others + 1) > _UNUSUAL:
        return (
            f"With {others} to compare, there are too few to reach {_UNUSUAL} "
            f"({p_value})."
        )
    verb = "is" if rank.p_value <= _UNUSUAL else "is not"
    return f"That {verb} unusual beside the {others} ({p_value})."


def _aligned(groups: Any, names: np.ndarray, transformer: Any) -> np.ndarray:
    """Return the group of each node, by its name or else by its own label."""
    count = len(names) - transformer._has_constant
    if isinstance(groups, Mapping) or hasattr(groups, "to_dict"):
        known = {key: group for key, group in groups.items() if group == group}
        keys = list(map(plain_name, names.tolist()))
        if not any(key in known for key in keys):
            keys = transformer.nodes_.tolist()
        groups = [known.get(key) for key in keys[:count]]
        is_used = any(group is not None for group in groups)
        expected = f"keyed by nodes like {plain_name(names[0])!r}"
        require(is_used, "groups", list(known)[:3], expected)
    expected = f"one for each of the {count} nodes"
    require(len(groups) == count, "groups", len(groups), expected)
    return np.fromiter(groups, dtype=object)
