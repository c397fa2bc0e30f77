"""The senders of one protocol, each with its own frame in the making."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from ..render.channels import ChannelLayout
from .assembler import Assembler
from .log import Cause
from .mailbox import Mailbox
from .sequences import AFTER_LOSS, STALE, Sequences

MAX_SENDERS = 16
_FORGET_AFTER_S = 10.0


@dataclass(slots=True)
class Sender:
    """One sender's frame, its sequence numbers, and whether it waits for sync packets."""

    assembler: Assembler
    sequences: Sequences
    #: Until when its parts are held for a sync packet.
    synced_until: float = 0.0
    #: sACN only: the universe on which it has said that its sync packets come.
    sync_address: int = 0

    def sync(
        self, now: float, lapse_s: float, due: float = -math.inf, *, is_numbered: bool = False
    ) -> None:
        """Act on a sync packet, which may be numbered with the data. Expect one in `lapse_s`."""
        self.synced_until = now + lapse_s
        in_doubt = self.sequences.may_yet_show_loss(is_sync_numbered=is_numbered)
        self.assembler.sync(now, due, in_doubt=in_doubt)

    def skip(self, part: int, number: int, now: float) -> None:
        """Allow for a packet that takes a sequence number but draws nothing."""
        if self.sequences.skip(part, number):
            self.assembler.lose(now)


class Senders(dict[Hashable, Sender]):
    """Senders by whatever their protocol knows them by."""

    def __init__(self, mailbox: Mailbox, sequences: Callable[[], Sequences]) -> None:
        super().__init__()
        self._mailbox = mailbox
        self.new_sequences = sequences

    def admit(self, key: Hashable, layout: ChannelLayout, name: str, now: float) -> Sender | None:
        """Return that sender, new if need be. If there are too many, count the packet instead."""
        if (sender := self.get(key)) is None or sender.assembler.layout is not layout:
            if sender is None and len(self) == MAX_SENDERS:
                self._mailbox.log.drop(Cause.CROWDED, name, MAX_SENDERS)
                return None
            sender = Sender(Assembler(self._mailbox, layout, name, now), self.new_sequences())
            self[key] = sender
        return sender

    def accept(self, sender: Sender, steps: int, now: float) -> int:
        """Act on what `Sequences.steps` has found. Return the steps for the part, or STALE."""
        if steps == AFTER_LOSS:
            sender.assembler.lose(now)
        elif steps == STALE:
            self._mailbox.log.drop(Cause.STALE, sender.assembler.name)
        return abs(steps)

    def tick(self, now: float) -> None:
        """Note that nothing more has come by `now`."""
        for key, sender in list(self.items()):
            sender.assembler.tick(now)
            if now - sender.assembler.heard_at > _FORGET_AFTER_S:
                del self[key]

    def lose(self, now: float) -> None:
        """Note that packets have been thrown away unread."""
        for sender in self.values():
            sender.assembler.lose(now)
