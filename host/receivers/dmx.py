"""What sACN and Art-Net share: the wall's universes, and which sender has each."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from ...spec.wallfile.network import Span
from ..render.channels import ChannelLayout
from .log import Cause
from .mailbox import Mailbox
from .senders import Sender, Senders

#: E1.31's rule, used for Art-Net too: a number this far behind, or more, is a new start.
REORDER_WINDOW = 20


@dataclass(slots=True)
class Port:
    """One universe of the wall: its `Span`, and the sender that has it."""

    skip: int
    start: int
    size: int
    owner: Hashable | None = None
    priority: int = 0
    #: When the owner loses it, unless it sends again.
    free_at: float = -math.inf


class Patch:
    """The wall's universes, by the `numbers` that the wall file's key `setting` begins.

    Each belongs to one sender, until that one stops or is outranked. Levels are never merged:
    the brighter of two pictures is neither of them.
    """

    def __init__(
        self,
        mailbox: Mailbox,
        senders: Senders,
        layout: ChannelLayout,
        spans: Iterable[Span],
        *,
        numbers: range,
        setting: str,
    ) -> None:
        self.ports = {number: Port(*span) for number, span in zip(numbers, spans, strict=False)}
        #: When a packet last lost to another sender's.
        self.refused_at = -math.inf
        self._log, self._senders, self._layout = mailbox.log, senders, layout
        self._remedy = (min(self.ports), max(self.ports), setting)

    def claim(
        self, universe: int, key: Hashable, name: str, priority: int, now: float
    ) -> Sender | None:
        """Give the universe to that sender and return it, or else count the packet."""
        if (port := self.ports.get(universe)) is None:
            self._log.drop(Cause.UNIVERSE, name, universe, *self._remedy)
            return None
        if port.owner != key and now < port.free_at and priority <= port.priority:
            self.refuse(universe, name, now)
            return None
        if (sender := self._senders.admit(key, self._layout, name, now)) is None:
            return None
        if port.owner != key:
            # The loser starts afresh, so that its unfinished frames are never drawn over this.
            self._senders.pop(port.owner, None)
        sender.sequences.forget(port.start)
        port.owner, port.priority = key, priority
        return sender

    def refuse(self, universe: int, name: str, now: float) -> None:
        """Count a packet that lost to another sender's."""
        self._log.drop(Cause.OUTRANKED, name, universe)
        self.refused_at = now
