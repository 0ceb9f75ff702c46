"""One fitted model and its snapshots, read once for all tables, words and pictures."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from skfrechet._core.timeline import resolve_times, snapshot_labels, unit_of
from skfrechet._explanation import words
from skfrechet._explanation.channels import Channels
from skfrechet._explanation.networks import Network
from skfrechet._explanation.shares import node_names
from skfrechet._explanation.stretches import Comparison, comparison
from skfrechet._explanation.tables import (
    Columns,
    Fields,
    as_records,
    fields_of,
    leading,
    with_frames,
)
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.pipeline import fitted_steps, needed_transformer
from skfrechet._utils.tags import units_of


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
        return snapshot_labels(self.times, len(self.detector.labels_))

    @cached_property
    def unit(self) -> str:
        return unit_of(self.times)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        points, period = self.detector.change_points_, self.detector.period_
        bounds = np.array([0, *points, len(self.labels)])
        return [
            comparison(bounds, i, period, aspect)
            for i, aspect in enumerate(self.detector._aspects)
        ]

    @cached_property
    def findings(self) -> list[Any]:
        return self.data.findings(self.comparisons)

    def sentence(self, change: int) -> str:
        unit = self.unit
        found = self.findings[change]
        rest = words.change(self.data, found, self.names, self.groups, unit)
        return f"From {self.labels[self.detector.change_points_[change]]}, {rest}"

    def bursts(self) -> list[str]:
        return [
            f"At {self.labels[t]}, {words.burst(self.data, t, self.names)}."
            for t in self.detector.bursts_.tolist()
        ]

    def fields(self, change: int, top: int | None) -> Fields:
        """Return those of the `Explanation` of a change."""
        if change not in self._fields:
            self._fields[change] = fields_of(
                self.data, self.findings[change], self.comparisons[change], self.names
            )
        fields = with_frames(leading(self._fields[change], top))
        if self.groups is not None:
            fields["groups"] = self._groups(self._fields[change]["nodes"])
        return fields | {"_description": self.sentence(change)}

    def records(self, change: int, top: int) -> dict[str, Any]:
        """Return the same as plain lists and dictionaries."""
        records = as_records(self.fields(change, top))
        return records | {"groups": records["groups"][:top]}

    def _groups(self, nodes: Columns) -> Any:
        pandas = import_extra("pandas", "skfrechet.explain")
        members = pandas.Series(self.groups, dtype=object)
        shares = pandas.Series(nodes["share"], nodes["number"])
        moved = shares.groupby(members[shares.index], sort=False)
        table = pandas.DataFrame({"share": moved.sum(), "moved": moved.size()})
        table["size"] = members.value_counts()[table.index]
        return (
            table.sort_values("share", ascending=False, kind="stable")
            .rename_axis("group")
            .reset_index()
        )
