"""Reading one sender's sequence numbers, which tell of packets lost, doubled or overtaken."""

from .assembler import WAIT_FRAMES

#: What `Sequences.steps` returns for a doubled or overtaken packet, and for one that follows the
#: loss of packets whose parts are not known.
STALE, AFTER_LOSS = 0, -1

#: Packets that it takes to change the verdict on how a sender counts.
_MOST_VOTES = 8


class Sequences:
    """Follows numbers that count from `lowest`, or from 0 if the sender uses it, up to `highest`.

    Senders count each part's packets, or all their packets, or frames, or never move the number.
    A number that is fewer than `window` behind has been overtaken; more is a new start.
    """

    def __init__(self, *, lowest: int, highest: int, window: int) -> None:
        self._lowest, self._highest, self._window = lowest, highest, window
        self._modulus = highest + 1 - lowest
        #: Above 0 while one counter serves for all packets.
        self._votes = -2
        self._moves = self._ignores_gaps = False
        self._previous: int | None = None
        #: Each part's last number, and whether that had moved.
        self._last: dict[int, tuple[int, bool]] = {}

    def may_yet_show_loss(self, *, is_sync_numbered: bool) -> bool:
        """Say whether a loss before a sync packet may show only in the packets after it."""
        return self._moves and not (is_sync_numbered and self._votes > 0)

    def steps(self, part: int, number: int, *, omits: bool = False) -> int:
        """Return 1 and the number of times that `part` has been lost, or STALE or AFTER_LOSS.

        `omits` says that the sender is known to leave out parts.
        """
        if not number:
            self._modulus = self._highest + 1
        last, had_moved = self._last.get(part, (number, False))
        # How far the number is from the part's own last one, and from the sender's last of all.
        own = (number - last) % self._modulus
        along = 1 if self._previous is None else (number - self._previous) % self._modulus
        if had_moved and own == 0 and (along == 0 or self._votes <= 0):
            # Only one is dropped, in case the number has stopped moving.
            self._last[part] = number, False
            return STALE
        if along == 1 and (own != 1 or self._votes > 0):
            self._votes = min(self._votes + 1, _MOST_VOTES)
        elif along == 0 or (along > 1 and own == 1):
            self._votes = max(self._votes - 1, -_MOST_VOTES)
        # Counted by frame, a part that was left out looks lost, so such gaps tell nothing.
        self._ignores_gaps |= omits and along <= 1 and own > WAIT_FRAMES + 1
        is_shared = self._votes > 0
        step = 1 if self._ignores_gaps else along if is_shared else own
        if not is_shared and step > self._modulus - self._window and number >= self._lowest:
            return STALE
        self._previous, self._last[part] = number, (number, step > 0)
        self._moves |= step > 0
        return 1 if step <= 1 else AFTER_LOSS if is_shared else step

    def skip(self, part: int, number: int) -> bool:
        """Allow for a packet that takes a number but draws nothing. Say if it is AFTER_LOSS."""
        if (steps := self.steps(part, number)) > 0:
            # A loss of the part itself is left for its next packet to show.
            self._last[part] = number + 1 - steps, False
        return steps == AFTER_LOSS

    def forget(self, part: int) -> None:
        """Take the part's next number as a new start."""
        self._last.pop(part, None)
