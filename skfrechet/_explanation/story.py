"""One fitted model and its snapshots, read once for all tables, words and pictures."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from skfrechet._detection.summary import resolve_times
from skfrechet._explanation import words
from skfrechet._explanation.channels import CORRELATION, MEAN, SPREAD, Channels
from skfrechet._explanation.networks import Findings, Network
from skfrechet._explanation.shares import node_names, share_table
from skfrechet._explanation.stretches import Comparison, comparison
from skfrechet._utils.checks import require
from skfrechet._utils.dates import time_labels
from skfrechet._utils.extras import import_extra
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.units import units_of

_LEADING = 1000  # nodes whose links are listed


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
        self.transformer = transformer = find_transformer(steps)
        if transformer is None:
            raise TypeError(
                "Expected a Pipeline that holds an SPDLogEuclideanTransformer."
            )
        matrices, n = transformer._read(snapshots), len(self.detector.labels_)
        require(len(matrices) == n, "snapshots", len(matrices), f"the {n} seen at fit")
        self.names, self.times = (
            node_names(transformer, nodes),
            resolve_times(self.detector, times),
        )
        self._fields: dict[int, dict[str, Any]] = {}
        self.groups = None if groups is None else self._align(groups)
        self.data = (
            Channels(matrices, transformer._has_constant, units_of(snapshots))
            if transformer.input_kind_ == "spd"
            else Network(matrices, transformer.input_kind_)
        )

    def _align(self, groups: Any) -> np.ndarray:
        """Return the group of each node, by its name or else by its own label."""
        count = len(self.names) - self.transformer._has_constant
        if isinstance(groups, Mapping) or hasattr(groups, "to_dict"):
            known = {k: v for k, v in groups.items() if v == v}
            pairs = zip(
                self.names.tolist(), self.transformer.nodes_.tolist(), strict=True
            )
            is_named = any(name in known for name in self.names.tolist())
            groups = [known.get(name if is_named else own) for name, own in pairs][
                :count
            ]
            is_used = any(group is not None for group in groups)
            require(
                is_used,
                "groups",
                list(known)[:3],
                f"keyed by nodes like {self.names[0]!r}",
            )
        require(
            len(groups) == count,
            "groups",
            len(groups),
            f"one for each of the {count} nodes",
        )
        return np.fromiter(groups, dtype=object)

    @cached_property
    def labels(self) -> list[str]:
        if self.times is None:
            return [f"snapshot {t}" for t in range(len(self.detector.labels_))]
        return time_labels(self.times)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        points, period = self.detector.change_points_, self.detector.period_
        bounds = np.array([0, *points, len(self.labels)])
        return [comparison(bounds, i, period) for i in range(len(points))]

    @cached_property
    def findings(self) -> list[Any]:
        return [self.data.findings(compared) for compared in self.comparisons]

    def sentence(self, change: int) -> str:
        found = self.findings[change]
        if isinstance(self.data, Channels):
            rest = words.signal_change(found, self.data, self.names)
        else:
            rest = words.network_change(
                found, self.names, self.groups, words.per_snapshot(self.times)
            )
        return f"From {self.labels[self.detector.change_points_[change]]}, {rest}"

    def bursts(self) -> list[str]:
        return [
            f"At {self.labels[t]}, {words.burst(self.data, t, self.names)}."
            for t in self.detector.bursts_.tolist()
        ]

    def fields(self, change: int, top: int | None) -> dict[str, Any]:
        """Return those of the `Explanation` of a change."""
        tables = self._channels if isinstance(self.data, Channels) else self._network
        if change not in self._fields:
            self._fields[change] = tables(
                self.data, self.findings[change], self.comparisons[change]
            )
        fields = dict(self._fields[change])
        if self.groups is not None:
            fields["groups"] = self._groups(fields["nodes"])
        for name in "nodes", "links":
            fields[name] = fields[name][:top].reset_index(drop=True)
        return fields | {"_description": self.sentence(change)}

    def records(self, change: int, top: int) -> dict[str, Any]:
        """Return the same as plain lists and dictionaries."""
        fields = self.fields(change, top)
        totals, groups = fields.get("totals"), fields.get("groups")
        return {
            "nodes": fields["nodes"].to_dict("records"),
            "links": fields["links"].to_dict("records"),
            "description": fields["_description"],
            "aspects": list(fields["aspects"]),
            "totals": {} if totals is None else totals.to_dict("index"),
            "groups": [] if groups is None else groups[:top].to_dict("records"),
            "joined": list(fields.get("joined", ())),
            "left": list(fields.get("left", ())),
        }

    def _network(
        self, data: Any, found: Findings, compared: Comparison
    ) -> dict[str, Any]:
        pandas = import_extra("pandas", "skfrechet.explain")
        moved = np.flatnonzero(found.scores)
        nodes = share_table(
            {"node": self.names[moved]},
            found.scores[moved] / (found.scores.sum() or 1),
            found.growth[moved],
            before=found.strengths[0, moved],
            after=found.strengths[1, moved],
            index=moved,
        )
        first = second = moved[:0]
        means = np.zeros((2, 0))
        if len(moved):
            first, second, means = data.changed_links(
                compared.pair, nodes.index[:_LEADING].to_numpy()
            )
        gaps = np.diff(np.sign(means) * np.sqrt(np.abs(means)), axis=0)[0]
        ends = {"source": self.names[first], "target": self.names[second]}
        shares = gaps**2 / (gaps @ gaps or 1)
        return {
            "nodes": nodes,
            "links": share_table(ends, shares, gaps, before=means[0], after=means[1]),
            "aspects": found.aspects,
            "totals": pandas.DataFrame(
                found.totals, ["weight", "links", "active nodes"], ["before", "after"]
            ),
            "joined": tuple(self.names[found.joined].tolist()),
            "left": tuple(self.names[found.left].tolist()),
        }

    def _channels(self, data: Any, found: Any, compared: Comparison) -> dict[str, Any]:
        scores, growth = np.zeros((2, data.width))
        changed: list[list[str]] = [[] for _ in scores]
        for finding in found:
            for i in (ends := data.channels_of(finding)):
                scores[i] += finding.size**2 / len(ends)
                changed[i] += [finding.quantity] * (finding.quantity not in changed[i])
                if finding.quantity != CORRELATION:
                    growth[i] = growth[i] or finding.after - finding.before
        moved, total = np.flatnonzero(scores), scores.sum() or 1
        spreads = data.means(SPREAD, compared)[:, moved]
        means = data.means(MEAN, compared)[:, moved] if MEAN in data.series else spreads
        nodes = share_table(
            {"node": self.names[moved]},
            scores[moved] / total,
            growth[moved],
            before=means[0],
            after=means[1],
            std_before=spreads[0],
            std_after=spreads[1],
            changed=np.array([", ".join(changed[i]) for i in moved], dtype=object),
            index=moved,
        )
        pairs = np.reshape(
            [
                (f.size, f.column, f.before, f.after)
                for f in found
                if f.quantity == CORRELATION
            ],
            (-1, 4),
        )
        sizes, columns, before, after = pairs.T
        first, second = (self.names[ends[columns.astype(int)]] for ends in data.pairs)
        links = share_table(
            {"source": first, "target": second},
            sizes**2 / total,
            after - before,
            before=before,
            after=after,
        )
        aspects = tuple(dict.fromkeys(finding.quantity for finding in found))
        return {"nodes": nodes, "links": links, "aspects": aspects}

    def _groups(self, nodes: Any) -> Any:
        pandas = import_extra("pandas", "skfrechet.explain")
        members = pandas.Series(self.groups, dtype=object)
        moved = nodes.groupby(members[nodes.index], sort=False)["share"]
        table = pandas.DataFrame({"share": moved.sum(), "moved": moved.size()})
        table["size"] = members.value_counts()[table.index]
        return (
            table.sort_values("share", ascending=False, kind="stable")
            .rename_axis("group")
            .reset_index()
        )
