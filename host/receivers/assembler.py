"""Finding the frames in one sender's packets, by the rule in docs/reference/receivers.md.

A frame comes in parts: universes, DDP blocks or OPC channels. One that lacks parts has either
lost them or comes from a sender of changes. Only later sequence numbers can tell, so it waits.
"""

import math
from dataclasses import dataclass, field

from ..render.channels import ChannelLayout
from .log import Cause
from .mailbox import Mailbox

#: Silence that ends a frame.
PAUSE_S = 0.004
#: A frame that lacks parts waits for a gap until either of these has gone by.
WAIT_FRAMES, WAIT_S = 4, 0.25
#: A sender of changes that covers the wall this often in a row no longer counts as one.
_TRUST_FRAMES = 100
#: A frame may hold one pause this long. More come from changes to one part after another.
_STALL_S = 0.012
_AT_ONCE, _NEVER = -math.inf, math.inf


@dataclass(slots=True)
class _Frame:
    number: int
    parts: dict[int, bytes] = field(default_factory=dict)
    channels: int = 0
    ended_at: float = 0.0
    #: A frame that is held for its sync packet is never due until that comes.
    due: float = _AT_ONCE
    stalls_left: int = 1


class Assembler:
    """Puts the frames of the sender called `name` in the mailbox."""

    def __init__(self, mailbox: Mailbox, layout: ChannelLayout, name: str, now: float) -> None:
        self._mailbox, self.layout, self.name, self.heard_at = mailbox, layout, name, now
        #: Above 0 while the sender is known to leave out parts on purpose.
        self.trust = 0
        self._frame = _Frame(0)
        self._waiting: list[_Frame] = []
        #: The frame that each part was last in.
        self._number_of: dict[int, int] = {}
        #: The last frame that may have lost parts. The first may have begun before we listened.
        self._lost_in = 0
        #: No frame is shown before this plus half its `ended_at`, so late ones catch up evenly.
        self._pace = -math.inf

    def put(
        self, start: int, size: int, data: bytes, now: float, steps: int = 1, held: bool = False
    ) -> None:
        """Take `data` for the part of `size` channels at `start`. It may leave the end as it is.

        `steps` is how far the part's sequence number has moved. A `held` part waits for `sync`.
        """
        if steps > 1:
            self._note_gap(now)
        if (number := self._number_of.get(start, -steps) + steps) > self._frame.number:
            later = self._split_before(start) if steps == 1 and not held else _Frame(number)
            self._end(now)
            self._frame = later
        elif len(self._waiting) == 1 and not self._frame.parts and not held:
            self._resume(self._waiting[0], start, now)
        frame, wall = self._frame, self.layout.size
        frame.parts[start], self._number_of[start] = data, frame.number
        frame.channels += size
        frame.due = _NEVER if held else _AT_ONCE
        frame.ended_at = self.heard_at = self._mailbox.heard_at = now
        # Unless the last part comes last, these may be the end of one frame and the start of the
        # next. The second limit is for the memory that overlapping DDP blocks could take.
        if (frame.channels >= wall == start + size and not held) or frame.channels >= 3 * wall:
            self.trust = max(self.trust - 1, 0)
            self._end(now)

    def sync(self, now: float, due: float = _AT_ONCE, *, in_doubt: bool = False) -> None:
        """End the frame, to be shown from `due` on. If `in_doubt`, a loss may yet show."""
        self._frame.due = due
        self._end(now)
        # Most senders of changes show it in their first frames, and are then never late.
        if not in_doubt or self._frame.number <= 3:
            self._release(now)

    def tick(self, now: float) -> None:
        """Note that nothing more has come by `now`."""
        if now >= self.heard_at + PAUSE_S and self._frame.due != _NEVER:
            self._end(now)
        if self._waiting and not self._lost_in and now >= self._waiting[0].ended_at + WAIT_S:
            self._release(now)

    def finish(self, now: float) -> None:
        """Show what there is no reason to withhold, as nothing more will come."""
        self.tick(now + WAIT_S)

    def lose(self, now: float) -> None:
        """Note that packets are missing between the last part and the next."""
        self._frame.due = _NEVER
        self._end(now)
        self._note_gap(now)
        # What comes next may be the end of a frame, so it is never resumed as the start of one.
        self._frame.stalls_left = -1

    def _note_gap(self, now: float) -> None:
        self._lost_in, self.trust = self._frame.number, 0
        for frame in self._waiting:
            frame.due = _NEVER
        self._release(now)

    def _resume(self, frame: _Frame, start: int, now: float) -> None:
        """Go on with a frame that a pause has ended, if it rises from the first part to `start`."""
        frame.stalls_left -= now >= frame.ended_at + _STALL_S
        order = [*frame.parts, start]
        if frame.stalls_left >= 0 and start == frame.channels and order == sorted(set(order)):
            self._frame = self._waiting.pop()

    def _split_before(self, repeated: int) -> _Frame:
        """Return the next frame, with the parts that it brought before one of them was a repeat."""
        frame, starts = self._frame, list(self._frame.parts)
        later = _Frame(frame.number + 1)
        falls = [at for at in range(1, len(starts)) if starts[at] < starts[at - 1]]
        # From a sender of whole frames, several falls only mean that it keeps to no order.
        if falls and starts[-1] < repeated and (len(falls) == 1 or self.trust):
            later.parts = {start: frame.parts.pop(start) for start in starts[falls[-1] :]}
            later.channels = sum(map(len, later.parts.values()))
            frame.channels -= later.channels
            self._number_of |= dict.fromkeys(later.parts, later.number)
        return later

    def _end(self, now: float) -> None:
        if not (frame := self._frame).parts:
            return
        self._frame = _Frame(frame.number + 1)
        self._waiting.append(frame)
        self._mailbox.log.hear(self.name, now)
        if now < self._mailbox.overflowed_at + WAIT_S:
            self._lost_in = frame.number
        # Until a frame has been shown, we do not know all the parts that the sender sends.
        knows_parts = frame.channels >= self.layout.size or self._pace > -math.inf
        is_whole = knows_parts and not self._lacks(frame)
        if is_whole or self.trust or len(self._waiting) > WAIT_FRAMES:
            self._release(now)

    def _lacks(self, frame: _Frame) -> bool:
        return frame.channels < self.layout.size and len(frame.parts) < len(self._number_of)

    def _release(self, now: float) -> None:
        """Show or withhold each waiting frame."""
        frames, self._waiting = self._waiting, []
        for frame in frames:
            # A sender of changes will not send these parts again, so they are drawn either way.
            self._mailbox.draw(self.layout, frame.parts)
            lacks_parts = self._lacks(frame)
            if frame.due == _NEVER or (lacks_parts and frame.number <= self._lost_in):
                self._mailbox.log.drop(Cause.INCOMPLETE, self.name)
                continue
            if lacks_parts:
                self.trust = _TRUST_FRAMES
            shown_at = max(now, self._pace + frame.ended_at / 2)
            self._pace = shown_at - frame.ended_at / 2
            self._mailbox.offer(max(frame.due, shown_at) if shown_at > now else frame.due)
