"""One fitted model and its snapshots, read once for all tables, words and pictures."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import (
    bin_words,
    resolve_times,
    snapshot_labels,
    time_label,
)
from skfrechet._detection.detect import diagnosis_of
from skfrechet._detection.result import result_of
from skfrechet._detection.summary import FIRST_CANDIDATES
from skfrechet._embedding.containers import as_list
from skfrechet._explanation import words
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import Channels
from skfrechet._explanation.dates import (
    UNUSUAL,
    DateRanker,
    Rank,
    event_pairs,
    index_of,
)
from skfrechet._explanation.naming import names_and_groups
from skfrechet._explanation.networks import Network
from skfrechet._explanation.stretches import (
    REACH,
    Comparison,
    comparison,
    comparison_of_ends,
    neighbours,
)
from skfrechet._explanation.tables import (
    Fields,
    as_records,
    fields_of,
    leading,
    with_frames,
)
from skfrechet._utils.checks import check_count, is_integer, require
from skfrechet._utils.pipeline import from_transformer
from skfrechet._utils.tags import units_of
from skfrechet._utils.text import listed, plural
from skfrechet._utils.times import is_date, moments

_MAIN = 5  # items at most that are told first
_SMALL = 1 / 3  # of the largest item's size


class Account(NamedTuple):
    """What happened at one place, or from there on in a trend."""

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
        compared = [list(span) for span in self.compared.pair]
        return records | {"groups": records["groups"][:top], "compared": compared}


class Item(NamedTuple):
    """One thing to tell: a change, an episode with its two changes, or a trend."""

    account: Account
    changes: tuple[int, ...]  # their positions in ``change_points_``


class Story:
    def __init__(
        self,
        model: Any,
        snapshots: Any,
        nodes: Any = None,
        groups: Any = None,
        times: Any = None,
        window: int | None = None,
    ) -> None:
        check_count("window", window, 1, optional=True)
        self._model, snapshots = from_transformer(model, snapshots)
        transformer, self.detector = self._model[0], self._model[-1]
        self.transformer, self._snapshots = transformer, as_list(snapshots)
        matrices, n = transformer._read(self._snapshots), len(self.detector.labels_)
        require(len(matrices) == n, "snapshots", len(matrices), f"the {n} seen at fit")
        self.times = resolve_times(self.detector, times)
        self.labels = snapshot_labels(self.times, n)
        self._window, self._result = window, result_of(self.detector)
        partial = self._result.partial
        self._ends = int(0 in partial), n - (n - 1 in partial)  # of the whole bins
        self._unit, self._bin = bin_words(self.times)
        names, groups = names_and_groups(transformer, self._snapshots[0], nodes, groups)
        cast = Cast(names, transformer.roles, groups)
        self.data: Network | Channels
        if transformer.input_kind_ == "spd":
            units = units_of(snapshots)
            self.data = Channels(matrices, transformer._has_constant, units, cast)
        else:
            self.data = Network(matrices, transformer.input_kind_, cast)

    @cached_property
    def changes(self) -> list[Account]:
        detector, labels = self.detector, self.labels
        accounts = self._at(detector.change_points_.tolist(), self._result.shown_by)
        for i, account in enumerate(accounts):
            text, undone = account.sentence, self._result.undone[i]
            if i and undone == accounts[i - 1].place:
                text += f" This undoes the change of {labels[undone]}."
            elif undone is not None:
                state = detector.states_[account.place]
                text += (
                    f" This is state {state} again, which ended at {labels[undone]}."
                )
            if self._starts_episode(i):
                end = accounts[i + 1].place
                text += (
                    f" It lasted {plural(end - account.place, self._bin)}: from "
                    f"{labels[end]}, things were much as before."
                )
            p_value = float(detector.p_values_[i])
            account.all_fields.update(_description=text, p_value=p_value, undoes=undone)
        return accounts

    @cached_property
    def trends(self) -> list[Account]:
        detector, labels, accounts = self.detector, self.labels, []
        bounds = np.union1d(detector.change_points_, self._ends)
        trends = detector.trends_.tolist()
        comparisons = [
            comparison_of_ends(bounds, trend, detector.bursts_, detector.period_)
            for trend in np.clip(trends, *self._ends).tolist()
        ]
        for (start, stop), compared, found in zip(
            trends, comparisons, self.data.findings(comparisons), strict=True
        ):
            text = (
                f"From {labels[start]} to {labels[stop - 1]}, "
                f"{words.trend(found, self.data, self._unit)} "
                f"{words.compared_at_ends(compared.pair, self._bin)}"
            )
            fields = fields_of(self.data, found, compared)
            fields.update(_description=text, stop=stop)
            accounts.append(Account(start, compared, found, fields))
        return accounts

    def by_size(self) -> tuple[list[Item], list[Item]]:
        """Return the main items and the rest, the largest first."""
        items = []
        for i, account in enumerate(self.changes):
            if self._starts_episode(i):
                items.append(Item(account, (i, i + 1)))
            elif not (i and self._starts_episode(i - 1)):
                items.append(Item(account, (i,)))
        items += [Item(account, ()) for account in self.trends]
        items.sort(key=lambda item: -item.account.all_fields["size"])
        sizes = np.array([item.account.all_fields["size"] for item in items])
        count = min(int(np.sum(sizes >= _SMALL * sizes.max(initial=0))), _MAIN)
        return items[:count], items[count:]

    @cached_property
    def candidates(self) -> list[str]:
        """A sentence for each of the first few, hopeless or not."""
        places = self.detector.candidates_[:FIRST_CANDIDATES].tolist()
        return [account.sentence for account in self._at(places, [""] * len(places))]

    def events(self, events: Any) -> list[dict[str, Any]]:
        """Return a record for each known event; where it has no p-value, with why."""
        has_dates = self.times is not None and is_date((moments(self.times) or [0])[0])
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
        accounts = self.dates([record["index"] for record in placed])
        for record, account in zip(placed, accounts, strict=True):
            record["p_value"] = account.all_fields["p_value"]
            record["description"] = account.sentence
        return records

    def dates(self, places: Sequence[int]) -> list[Account]:
        """Tell what happened at known dates."""
        ranker = DateRanker(diagnosis_of(self._model, self._snapshots))
        ranks = list(map(ranker.rank, places))
        aspects = [rank.aspect if rank.p_value <= UNUSUAL else "" for rank in ranks]
        undone = dict(
            zip(self.detector.change_points_, self._result.undone, strict=True)
        )
        # What begins at a change is no spike or dip.
        lengths = [
            0 if t in undone else r.length for t, r in zip(places, ranks, strict=True)
        ]
        accounts = self._at(places, aspects, lengths)
        for account, rank in zip(accounts, ranks, strict=True):
            account.all_fields.update(
                _description=f"{account.sentence} {_verdict(rank)}",
                p_value=rank.p_value,
                undoes=undone.get(account.place),
            )
        return accounts

    @cached_property
    def bursts(self) -> dict[int, str]:
        """A sentence for each, by its index; the largest first."""
        told = {t: self._burst(t, 1) for t in self.detector.bursts_.tolist()}
        return {t: told[t][1] for t in sorted(told, key=lambda t: -told[t][0])}

    def _burst(self, start: int, length: int) -> tuple[float, str]:
        span = start, start + length
        near = neighbours(span, len(self.labels), self.detector.period_)
        size, text = words.burst(self.data, span, near)
        return size, f"At {listed(self.labels[slice(*span)])}, {text}."

    def _starts_episode(self, i: int) -> bool:
        """Tell whether a change is undone by the next, and soon."""
        points, undone = self.detector.change_points_, self._result.undone
        is_undone = i + 1 < len(points) and undone[i + 1] == points[i]
        return bool(is_undone and points[i + 1] - points[i] <= REACH)

    def _at(
        self,
        places: Sequence[int],
        aspects: Sequence[str],
        lengths: Sequence[int] = (),
    ) -> list[Account]:
        """Tell what happened at these places. A length above 0 makes one a burst."""
        lengths, accounts = lengths or [0] * len(places), []
        comparisons = list(map(self._comparison, places, aspects, lengths))
        for place, length, compared, found in zip(
            places, lengths, comparisons, self.data.findings(comparisons), strict=True
        ):
            if length:
                text = f"{self._burst(place, length)[1]} It did not last."
            else:
                text = (
                    f"From {self.labels[place]}, "
                    f"{words.change(found, self.data, self._unit)} "
                    f"{words.compared_at(compared.pair, self._bin)}"
                )
            fields = fields_of(self.data, found, compared) | {"_description": text}
            accounts.append(Account(place, compared, found, fields))
        return accounts

    def _comparison(self, place: int, aspect: str, length: int) -> Comparison:
        points = self.detector.change_points_
        if place not in points:  # a change next to it is taken to be the same event
            points = points[abs(points - place) >= SHORTEST]
        bounds = np.union1d(points, [*self._ends, place, place + length])
        change = int(np.searchsorted(bounds, place)) - 1
        return comparison(bounds, change, self.detector.period_, aspect, self._window)


def _verdict(rank: Rank) -> str:
    others = plural(rank.n_others, "other date")
    p_value = f"p = {rank.p_value:.2g}"
    if 1 / (rank.n_others + 1) > UNUSUAL:
        return (
            f"With {others} to compare, there are too few to reach {UNUSUAL} "
            f"({p_value})."
        )
    verb = "is" if rank.p_value <= UNUSUAL else "is not"
    return f"This date {verb} unusual beside the {others} ({p_value})."
