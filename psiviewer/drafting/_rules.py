"""Making a draft obey a lab's rules. The scorer's own epochs never give way."""

import math
from collections.abc import Sequence

import numpy as np

from psiviewer._types import Array
from psiviewer.scoring._recipes import Rules
from psiviewer.scoring._scores import NO_STATE


class _Bouts:
    def __init__(self, path: Array, belief: Array, fixed: Array) -> None:
        self.path, self._belief, self._fixed = path, belief, fixed
        self.edges = [0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(path)]

    def state(self, bout: int) -> int:
        return int(self.path[self.edges[bout]]) if 0 <= bout < len(self.edges) - 1 else NO_STATE

    def cost(self, bout: int, state: int) -> float:
        """The belief that is lost by giving a bout another state."""
        span = slice(self.edges[bout], self.edges[bout + 1])
        if state == NO_STATE or self.state(bout) == NO_STATE or self._fixed[span].any():
            return math.inf
        logs = np.log(self._belief[span] + 1e-300)
        return float((logs[:, self.state(bout)] - logs[:, state]).sum())

    def mend(self, choices: Sequence[tuple[int, int]]) -> bool:
        """Join a bout to a neighbour: the cheapest of the choices of bout and state, if any is allowed."""
        bout, state = min(choices, key=lambda choice: self.cost(*choice))
        if self.cost(bout, state) == math.inf:
            return False
        joins_before, joins_after = self.state(bout - 1) == state, self.state(bout + 1) == state
        self.path[self.edges[bout] : self.edges[bout + 1]] = state
        if joins_after:
            del self.edges[bout + 1]
        if joins_before:
            del self.edges[bout]
        return True


def _join_short(bouts: _Bouts, least: int) -> bool:
    """The shortest go first, so that a flicker does not swallow the longer bout beside it."""
    changed = False
    for length in np.unique(np.diff(bouts.edges)).tolist():
        bout = 0
        while length < least and bout < len(bouts.edges) - 1:
            is_short = bouts.edges[bout + 1] - bouts.edges[bout] <= length
            if is_short and bouts.mend([(bout, bouts.state(bout - 1)), (bout, bouts.state(bout + 1))]):
                changed = True
            else:
                bout += 1
    return changed


def _part_rem_from_wake(bouts: _Bouts, wake: int, rem: int) -> bool:
    """Either the REM is wake, or the wake is the sleep that came before it."""
    changed, bout = False, 1
    while bout < len(bouts.edges) - 1:
        is_banned = (bouts.state(bout - 1), bouts.state(bout)) == (wake, rem)
        if is_banned and bouts.mend([(bout, wake), (bout - 1, bouts.state(bout - 2))]):
            changed, bout = True, max(1, bout - 2)
        else:
            bout += 1
    return changed


def obeying(
    rules: Rules, path: Array, belief: Array, fixed: Array, names: Sequence[str], epoch_s: float
) -> Array:
    """`path` indexes `names`, or is -1. A bout that holds a `fixed` epoch stays as it is."""
    bouts = _Bouts(path.copy(), belief, fixed)
    least = math.ceil(rules.shortest_s / epoch_s - 1e-6)
    bans = rules.no_rem_from_wake and "Wake" in names and "REM" in names
    changed = True
    while changed:  # every change joins two bouts, so this ends
        changed = _join_short(bouts, least)
        if bans and _part_rem_from_wake(bouts, names.index("Wake"), names.index("REM")):
            changed = True
    return bouts.path
