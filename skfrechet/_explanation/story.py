"""One fitted model and its snapshots, read once for all tables, words and pictures."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skfrechet._core.aspects import VOLUME, log_volume
from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import resolve_times, time_label
from skfrechet._detection.detect import diagnosis_of
from skfrechet._detection.result import result_of
from skfrechet._detection.summary import FIRST_CANDIDATES
from skfrechet._explanation import words
from skfrechet._explanation.claims import Claim
from skfrechet._explanation.dates import (
    UNUSUAL,
    DateRanker,
    Rank,
    event_pairs,
    index_of,
)
from skfrechet._explanation.networks import Findings, Network
from skfrechet._explanation.node_changes import NodeChange, find_node_changes
from skfrechet._explanation.regimes import cycle_sentences, regime_rows
from skfrechet._explanation.source import Source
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
from skfrechet._utils.text import listed, plural
from skfrechet._utils.times import is_date, moments
from skfrechet._utils.typing import Floats

_MAIN = 5  # items at most that are told first
_SMALL = 1 / 3  # of the largest item's size
_NEGLIGIBLE = 0.1  # of the largest item's size; a smaller item is only counted


class Account(NamedTuple):
    """What happened at one place, or from there on in a trend."""

    place: int
    compared: Comparison
    found: Any
    all_fields: Fields

    @property
    def sentence(self) -> str:
        return str(self.all_fields["_description"])

    @property
    def middle(self) -> int:
        stop = self.all_fields.get("stop", self.place + 1)
        return int(self.place + stop - 1) // 2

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


class Story(Source):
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
        self.detector = self._model[-1]
        times, n = resolve_times(self.detector, times), len(self.detector.labels_)
        super().__init__(self._model[0], snapshots, nodes, groups, times)
        count = len(self._snapshots)
        require(count == n, "snapshots", count, f"the {n} seen at fit")
        self._window, self._result = window, result_of(self.detector)
        partial = self._result.partial
        self._ends = int(0 in partial), n - (n - 1 in partial)  # of the whole bins

    @cached_property
    def node_changes(self) -> list[NodeChange]:
        detector = self.detector
        return find_node_changes(self.data, detector.change_points_, detector.period_)

    def node_records(self, dates: Any) -> list[dict[str, Any]]:
        """Return the rows of `node_changes`, with these dates for the snapshots."""
        names, records = self.data.cast.nodes.tolist(), []
        for node, place, kind, before, after, chance, quantity in self.node_changes:
            record = {"node": names[node], "index": place, "date": dates[place]}
            record |= {"kind": kind, "before": before, "after": after}
            record["probability"] = 1 - chance
            if quantity:
                record["quantity"] = quantity
            records.append(record)
        return records

    @cached_property
    def regimes(self) -> list[dict[str, Any]]:
        return regime_rows(self, self.detector)

    @property
    def cycles(self) -> list[str]:
        return cycle_sentences(self, self._result.periods)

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
                    f" It lasted {self.bins.span(account.place, end)}: from "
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
                f"{words.trend(found, self.data, self.bins)} "
                f"{words.compared_over(compared, found, self.bins, labels)}"
            )
            if isinstance(self.data, Network) and isinstance(found, Findings):
                traffic = self.data.totals[:stop, 0]
                text += self._steepest(traffic, start, found.claims[0])
            fields = fields_of(self.data, found, compared)
            fields.update(_description=text, stop=stop)
            accounts.append(Account(start, compared, found, fields))
        return accounts

    def _steepest(self, traffic: Floats, start: int, whole: Claim) -> str:
        """Return a sentence to add, if most of a trend's move came at one date."""
        move, side = whole.after - whole.before, SHORTEST + 2
        if len(traffic) - start <= 2 * REACH:  # its two sides would reach beyond it
            return ""
        gains = np.correlate(
            log_volume(traffic[start:]), np.sign(move) * np.repeat([-1, 1], side)
        )
        place = start + side + int(gains.argmax())
        [account] = self._at([place], [VOLUME])
        part = account.found.claims[0]
        if not (part.has_moved and (part.after - part.before) * move > move**2 / 2):
            return ""
        return f" Most of it came at once: f{account.sentence[1:]}"

    def by_size(self) -> tuple[list[Item], list[Item], list[Item]]:
        """Return the main, the small and the negligible items, the largest first."""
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
        told = int(np.sum(sizes >= _NEGLIGIBLE * sizes.max(initial=0)))
        return items[:count], items[count:told], items[told:]

    def about_negligible(self) -> list[str]:
        """Return the line that counts them, if there are any."""
        items = self.by_size()[2]
        if not items:
            return []
        size = max(math.ceil(100 * items[0].account.all_fields["size"]), 1)
        count = plural(len(items), "more finding")
        return [f"And {count}, of a size up to {size / 100:.2f}."]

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
        bins, labels = self.bins, self.labels
        lengths, accounts = lengths or [0] * len(places), []
        comparisons = list(map(self._comparison, places, aspects, lengths))
        for place, length, compared, found in zip(
            places, lengths, comparisons, self.data.findings(comparisons), strict=True
        ):
            fields = fields_of(self.data, found, compared)
            if length:
                text = f"{self._burst(place, length)[1]} It did not last."
            else:
                told = words.change(found, self.data, fields["links"], bins, labels)
                over = words.compared_over(compared, found, bins, labels)
                text = f"From {labels[compared.pair[1][0]]}, {told} {over}"
            fields["_description"] = text
            accounts.append(Account(place, compared, found, fields))
        return accounts

    def _comparison(self, place: int, aspect: str, length: int) -> Comparison:
        points = self.detector.change_points_
        is_near = abs(points - place) < SHORTEST
        if length:
            points = points[~is_near]
        elif is_near.any():  # it is the same event, and is told with its own date
            place = int(points[abs(points - place).argmin()])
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
