"""The totals' work in each phase of a run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from boats.jobs.forecast.hierarchy import digests, rewriting, settling, summing
from boats.jobs.forecast.levels import Hierarchy
from boats.jobs.forecast.setup import ForecastSetup
from boats.jobs.output import Output
from boats.jobs.protocol import Block, Shared
from boats.state.packed import PackedState, merge_states


class Totals:
    """See `Tie`. There is no grid if no part has a history, and then nothing to reconcile."""

    def __init__(self, job: ForecastSetup, hierarchy: Hierarchy) -> None:
        self.job = job
        self.hierarchy = hierarchy

    def separate(self, partition: Block) -> tuple[Block, Block]:
        input_rows = self.hierarchy.with_text_ids(partition.input_rows)
        self.hierarchy.check_are_parts(input_rows.ids)
        parts = replace(partition, input_rows=input_rows)
        totals = Block(input_rows.take(np.empty(0, np.int64)), is_update=partition.is_update)
        state = partition.state
        if not state:
            return parts, totals
        is_total = self.hierarchy.is_total(state.ids)
        if not is_total.any():
            return parts, totals
        parts = replace(parts, state=state.take(np.flatnonzero(~is_total)) or None)
        return parts, replace(totals, state=state.take(np.flatnonzero(is_total)))

    def contribute(self, parts: Block, shared: Shared) -> list[summing.PartialSums]:
        return summing.of_block(self.job, self.hierarchy, parts, shared)

    def derive(
        self, contributions: Sequence[object], derived: Sequence[Block], shared: Shared
    ) -> tuple[Block, Shared]:
        partial = [one for some in contributions for one in cast(list[summing.PartialSums], some)]
        if not partial:
            return derived[0], shared
        grid = summing.common_grid(self.job, partial)
        states: list[PackedState] = [one.state for one in derived if one.state]
        input_rows = summing.rows_of_totals(self.job, partial)
        block = Block(input_rows, merge_states(states) if states else None, derived[0].is_update)
        return block, replace(shared, grid=grid)

    def digest(self, output: Output, shared: Shared) -> digests.Digest | None:
        if shared.grid is None:
            return None
        return digests.of_state(self.job, output.state, shared.grid)

    def settle(self, found: Sequence[object], shared: Shared) -> Sequence[object]:
        if shared.grid is None:
            return found
        given = cast(Sequence[digests.Digest], found)
        return settling.settle(self.job, self.hierarchy, given, shared.grid, shared.reissues_all)

    def rewrite(self, output: Output, settlement: object, shared: Shared) -> Output:
        if shared.grid is None:
            return output
        is_total = self.hierarchy.is_total(output.state.ids)
        settled = cast(settling.Settlement, settlement)
        return rewriting.rewrite(self.job, output, settled, shared.grid, is_total)
