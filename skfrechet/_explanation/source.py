"""The snapshots in the user's terms: their amounts, their nodes and their dates."""

from typing import Any

from skfrechet._core.timeline import Bins, snapshot_labels
from skfrechet._embedding.containers import as_list
from skfrechet._explanation import words
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import Channels
from skfrechet._explanation.naming import names_and_groups
from skfrechet._explanation.networks import Network
from skfrechet._explanation.stretches import Pair, comparison_of_spans
from skfrechet._explanation.tables import Fields, fields_of
from skfrechet._utils.tags import units_of


class Source:
    def __init__(
        self, transformer: Any, snapshots: Any, nodes: Any, groups: Any, times: Any
    ) -> None:
        self.transformer, self._snapshots = transformer, as_list(snapshots)
        matrices, self.times = transformer._read(self._snapshots), times
        self.labels = snapshot_labels(times, len(matrices))
        self.bins = Bins.of(times)
        names, groups = names_and_groups(transformer, self._snapshots[0], nodes, groups)
        cast = Cast(names, transformer.roles, groups)
        self.data: Network | Channels
        if transformer.input_kind_ == "spd":
            units = units_of(snapshots)
            self.data = Channels(matrices, transformer._has_constant, units, cast)
        else:
            self.data = Network(matrices, transformer.input_kind_, cast)

    def between(self, pair: Pair) -> Fields:
        """Return the fields of an `Explanation` of how two spans differ."""
        compared, labels = comparison_of_spans(pair), self.labels
        [found] = self.data.findings([compared])
        fields = fields_of(self.data, found, compared)
        first, second = (
            f"{labels[start]} to {labels[stop - 1]}" for start, stop in pair
        )
        told = words.change(found, self.data, fields["links"], self.bins, labels)
        odd = words.without_odd(found, labels)
        text = f"From the first span ({first}) to the second ({second}){odd}, {told}"
        return fields | {"_description": text}
