"""Tell melts and freezes from the furnace's holds by their order.

A cell has two states. Solid, it can only melt: once on a rise, at an arrest that the record leaves
upwards. Liquid, it can only freeze: after the crest, at an arrest near the melt's level that the
record leaves downwards. All that lies between the crest and that arrest's top is undercool and
recalescence, whatever its shape. Shape decides only what order leaves open.
"""

from bisect import bisect_left, insort
from dataclasses import dataclass, replace
from enum import Enum
from itertools import pairwise

import numpy as np

from radtherm.analysis.plateaus.flats import Flat
from radtherm.analysis.plateaus.holds import (
    Likeness,
    drifts_on,
    melt_likeness,
    overshoot,
    sharper_than,
)
from radtherm.analysis.plateaus.trace import Trace, running_median
from radtherm.analysis.plateaus.undercool import Dip, find_dip

# In parts of the furnace's step. A freeze is nearer its melt than the hold below is.
_BELOW_MELT, _SAME_LEVEL, _SAME_CELL = 0.45, 0.1, 3.0
# No cycle has more flats, and no undercool lasts longer. They keep the work linear.
_MOST_FLATS, _LONGEST_UNDERCOOL_S = 40, 3600.0


class Role(Enum):
    MELT = "a melt"
    FREEZE = "a freeze"
    HOLD = "a furnace hold"
    UNDERCOOLED = "part of a freeze's undercool and recalescence"
    MELT_OR_HOLD = "ambiguous: a furnace hold, or a melt that nothing tells from one"
    FREEZE_OR_HOLD = "ambiguous: a furnace hold, or a freeze that nothing tells from one"


@dataclass(frozen=True)
class Arrest:
    flat: Flat
    role: Role
    #: Of a melt: more than its shape says so.
    confirmed: bool = False
    #: Of a freeze: the bottom of its undercool.
    lowest: float | None = None


@dataclass(frozen=True)
class _Claim:
    """What speaks for the flat at `place` as the melt of its rise."""

    place: int
    #: How far the furnace goes to either side of it.
    step: float
    likeness: Likeness
    #: The place of the freeze that would be its own, and the way into that.
    freeze: int | None = None
    dip: Dip | None = None
    #: The freeze has an undercool that the furnace's own ringing does not explain.
    undercooled: bool = False
    #: No other arrest lies between it and its freeze but the hold above.
    innermost: bool = False

    @property
    def nucleates(self) -> bool:
        return bool(self.undercooled and self.dip and self.dip.abrupt)

    @property
    def rank(self) -> tuple[bool, ...]:
        """Each kind of evidence outweighs all that follow it."""
        shaped = self.likeness > Likeness.HOLD
        return (
            self.innermost and (shaped or self.nucleates),
            self.nucleates,
            self.likeness == Likeness.CLIMBS and self.freeze is not None,
            self.innermost,
            self.likeness == Likeness.CLIMBS,
            shaped,
        )


class _Points:
    """The melting points that a record has shown so far, each with its furnace step."""

    def __init__(self) -> None:
        self._known: list[tuple[float, float]] = []

    def add(self, level: float, step: float) -> None:
        insort(self._known, (level, step))

    def steps_above(self, level: float) -> float:
        """How far a level lies above the nearest; infinite if none could be this cell's."""
        place = bisect_left(self._known, (level,))
        near = self._known[max(0, place - 1) : place + 1]
        steps = min(((level - other) / step for other, step in near), key=abs, default=np.inf)
        return steps if abs(steps) < _SAME_CELL else np.inf


def read_course(
    trace: Trace, flats: list[Flat], between: tuple[float, float] | None
) -> list[Arrest]:
    """What each flat is. Those within `between` need no proof, and the others are holds."""
    return _Course(trace, flats, between).read()


class _Course:
    def __init__(
        self, trace: Trace, flats: list[Flat], between: tuple[float, float] | None
    ) -> None:
        self._trace, self._flats, self._trusted = trace, flats, between is not None
        low, high = between or (-np.inf, np.inf)
        self._allowed = [low <= flat.level <= high for flat in flats]
        # The extremes on the way to each flat, and from the last to the record's end.
        marks_s = [-np.inf, *(flat.middle_s for flat in flats), np.inf]
        course = replace(trace, values=running_median(trace.values, 5))
        links = [course.between(*pair).values for pair in pairwise(marks_s)]
        self._highs = [float(link.max(initial=-np.inf)) for link in links]
        self._lows = [float(link.min(initial=np.inf)) for link in links]
        #: By place. None is a flat that has become part of the freeze before it.
        self._arrests: dict[int, Arrest | None] = {}
        self._points = _Points()

    def read(self) -> list[Arrest]:
        """The surest evidence goes first, and then vouches for its level in the other cycles."""
        rises, places = [self._claims(rise) for rise in self._rises()], range(len(self._flats))
        for claims in rises:
            if (best := self._best(claims)) and best.nucleates:
                self._accept(best)
        for claims in rises:
            if (best := self._best(claims)) and best.rank[0] and self._fits(best):
                self._accept(best)
        for place in places:
            self._lone_freeze(place, by_shape=False)
        for claims in rises:
            if (best := self._best(claims)) and self._stands_alone(best) and self._fits(best):
                self._accept(best)
        for claims in rises:
            self._by_level(claims)
        for place in places:
            self._lone_freeze(place, by_shape=True)
        arrests = (self._arrests.get(n, Arrest(self._flats[n], Role.HOLD)) for n in places)
        return [arrest for arrest in arrests if arrest]

    def _rises(self) -> list[list[int]]:
        """Runs of flats, each reached from the one before by rising."""
        rises: list[list[int]] = []
        for place, flat in enumerate(self._flats):
            lower = self._flats[place - 1]
            rising = place and lower.left > 0 and flat.entered > 0
            if rising and flat.level - lower.level > (self._highs[place] - lower.level) / 4:
                rises[-1].append(place)
            else:
                rises.append([place])
        return rises

    def _claims(self, rise: list[int]) -> list[_Claim]:
        flats = [None, *(self._flats[place] for place in rise), None]
        return [
            self._claim(place, flats[n], flats[n + 2])
            for n, place in enumerate(rise)
            if self._flats[place].entered >= 0 < self._flats[place].left and self._allowed[place]
        ]

    def _claim(self, place: int, below: Flat | None, above: Flat | None) -> _Claim:
        melt, crest, first = self._flats[place], 0.0, place + 1
        for first in range(place + 1, min(place + _MOST_FLATS, len(self._flats) + 1)):
            crest = max(crest, self._highs[first] - melt.level)
            if first == len(self._flats) or self._flats[first].level < melt.level + crest / 4:
                break
        # A furnace that is turned round at once never shows its whole step above the melt.
        step = max(crest, min(melt.before.height if melt.before else 0.0, 3 * crest), 1e-150)
        likeness = melt_likeness(self._trace, melt, below, above)
        floor = -np.inf if self._trusted else melt.level - _BELOW_MELT * step
        if below and not self._trusted:
            floor = max(floor, melt.level - 0.8 * (melt.level - below.level))
        top = self._top(first, floor, melt.level + _SAME_LEVEL * crest, step)
        if top is None or not (dip := self._dip(top, melt.end_s)):
            return _Claim(place, step, likeness)
        passed = self._flats[place + 1 : first]
        innermost = all(flat.level > melt.level + 0.75 * crest for flat in passed)
        freeze, hold = self._flats[top], max(passed, key=lambda flat: flat.duration_s, default=None)
        if innermost and not likeness:
            cell_like = drifts_on(self._trace, freeze) or (
                hold and sharper_than(hold, melt, freeze)
            )
            likeness = Likeness.CUTS_RISE_SHORT if cell_like else likeness
        # A furnace that undershoots a level on the way down overshoots it on the way up.
        undercooled = dip.depth > 3 * overshoot(self._trace, melt)
        return _Claim(place, step, likeness, top, dip, undercooled, innermost)

    def _dip(self, place: int, earliest_s: float) -> Dip | None:
        """A liquid falls freely, so stairs on the way down are the furnace's, whatever follows."""
        dip = find_dip(self._trace, self._flats[place], earliest_s)
        earlier = self._flats[max(0, place - _MOST_FLATS) : place]
        if dip and any(f.middle_s > dip.start_s and f.left < 0 for f in earlier):
            return replace(dip, abrupt=False)
        return dip

    def _top(self, first: int, floor: float, ceiling: float, step: float) -> int | None:
        """The highest arrest between two levels, before the record falls away or is reheated."""
        top, lowest = None, np.inf
        for place in range(first, min(first + _MOST_FLATS, len(self._flats))):
            flat, low = self._flats[place], self._lows[place]
            fallen = top is not None and (
                low < lowest
                or (flat.left >= 0 and low < self._flats[top].level - _BELOW_MELT * step)
            )
            if fallen or lowest < ceiling < self._highs[place]:
                break
            lowest = min(lowest, low)
            higher = flat.level > (floor if top is None else self._flats[top].level)
            if higher and flat.left <= 0 and flat.level < ceiling and self._allowed[place]:
                top = place
        return top

    def _best(self, claims: list[_Claim]) -> _Claim | None:
        """A cell melts once on the way up. Several equal claims are a staircase of holds."""
        if any(claim.place in self._arrests for claim in claims):
            return None
        highest = max((claim.rank for claim in claims), default=())
        best = [claim for claim in claims if claim.rank == highest]
        return best[0] if len(best) == 1 else None

    def _stands_alone(self, claim: _Claim) -> bool:
        """Whether a flat passes for a melt without the word of a freeze."""
        flat = self._flats[claim.place]
        if not flat.before or not flat.after:
            return False
        for place in range(claim.place, max(-1, claim.place - 3), -1):
            if self._role(place) is Role.FREEZE:
                break
            if self._highs[place] > flat.level + 2 * flat.after.height and claim.freeze is None:
                # It came down from far above and has not frozen, so this rise is a recalescence.
                return False
        return self._trusted or claim.likeness > Likeness.HOLD

    def _fits(self, claim: _Claim) -> bool:
        """A cell has one melting point, so a flat a step or so away from it is something else."""
        steps = self._points.steps_above(self._flats[claim.place].level)
        highest = _BELOW_MELT if claim.likeness == Likeness.CLIMBS else _SAME_LEVEL
        return steps == np.inf or (-_SAME_LEVEL < steps < highest and self._passes_point(claim))

    def _passes_point(self, claim: _Claim) -> bool:
        """A recalescence gets no higher than the melting point."""
        flat = self._flats[claim.place]
        height = flat.after.height if flat.after else 0.0
        return self._points.steps_above(flat.level + height) > _SAME_LEVEL

    def _by_level(self, claims: list[_Claim]) -> None:
        """A rise that is still open melts at a known point, if it rests there."""
        if any(claim.place in self._arrests for claim in claims):
            return
        levels = {claim: self._flats[claim.place].level for claim in claims}
        alike = [c for c in claims if abs(self._points.steps_above(levels[c])) < _SAME_LEVEL]
        if len(alike) == 1 and self._passes_point(alike[0]):
            self._accept(alike[0])
            return
        for claim in claims:
            if self._trusted or ((any(claim.rank) or claim is claims[-1]) and self._fits(claim)):
                self._arrests[claim.place] = Arrest(self._flats[claim.place], Role.MELT_OR_HOLD)

    def _lone_freeze(self, place: int, *, by_shape: bool) -> None:
        """A freeze that no melt leads up to, as when the record starts with the cell liquid."""
        flat = self._flats[place]
        if place in self._arrests or not flat.after or flat.left > 0 or not self._allowed[place]:
            return
        earliest_s, crest = flat.start_s - _LONGEST_UNDERCOOL_S, self._highs[place]
        for earlier in range(place - 1, max(-1, place - _MOST_FLATS), -1):
            other, role = self._flats[earlier], self._role(earlier)
            if role is Role.FREEZE and crest < other.level + _SAME_LEVEL * flat.after.height:
                return  # it has not been molten since
            if role in (Role.MELT, Role.FREEZE):
                earliest_s = max(earliest_s, other.end_s)
                break
            crest = max(crest, self._highs[earlier])
        steps = self._points.steps_above(flat.level)
        at_point = self._trusted or -_BELOW_MELT < steps < _SAME_LEVEL
        if not (at_point or steps == np.inf) or not (dip := self._dip(place, earliest_s)):
            return
        risen = (each for each in self._flats[max(0, place - 6) : place] if each.entered > 0)
        rings = any(2 * overshoot(self._trace, each) > dip.depth for each in risen)
        if (dip.abrupt and not rings) or (by_shape and (at_point or drifts_on(self._trace, flat))):
            self._accept_freeze(place, dip)
            self._points.add(flat.level, min(flat.after.height, crest - flat.level))
        elif by_shape:
            self._arrests[place] = Arrest(flat, Role.FREEZE_OR_HOLD)

    def _role(self, place: int) -> Role:
        arrest = self._arrests.get(place)
        return arrest.role if arrest else Role.HOLD

    def _accept(self, claim: _Claim) -> None:
        flat = self._flats[claim.place]
        self._arrests[claim.place] = Arrest(flat, Role.MELT, claim.undercooled or self._trusted)
        self._points.add(flat.level, claim.step)
        if claim.freeze is not None and claim.dip:
            self._accept_freeze(claim.freeze, claim.dip)

    def _accept_freeze(self, place: int, dip: Dip) -> None:
        """Take in the shoulders before its top, and the ledges of its sag."""
        top = flat = self._flats[place]
        for earlier in range(place - 1, -1, -1):
            if self._flats[earlier].middle_s < dip.start_s:
                break
            self._arrests[earlier] = Arrest(self._flats[earlier], Role.UNDERCOOLED)
        reach = _SAME_LEVEL * (max(self._highs[max(0, place - 3) : place + 1]) - top.level)
        for later in range(place + 1, len(self._flats)):
            ledge = self._flats[later]
            if max(top.level - self._lows[later], self._highs[later] - top.level) > reach:
                break
            flat, self._arrests[later] = replace(top, end_s=ledge.end_s, after=ledge.after), None
        lowest = top.level - dip.depth if dip.depth else None
        self._arrests[place] = Arrest(flat, Role.FREEZE, lowest=lowest)
