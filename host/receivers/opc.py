"""Open Pixel Control: messages in a TCP stream, or in UDP datagrams."""

import itertools
import struct
from functools import partial

from ...spec.wallfile.network import Network
from .assembler import Assembler
from .layouts import Layouts
from .log import Cause
from .mailbox import Mailbox
from .senders import Senders
from .sequences import Sequences

#: The most that a message can hold. A larger wall goes on in the next channels.
MESSAGE_BYTES = 65_535

# Channel, command and length.
_HEADER = struct.Struct(">BBH")
_BROADCAST, _LAST_CHANNEL = 0, 255
_SET_PIXELS, _SYSTEM_EXCLUSIVE = 0, 255


class Opc:
    """Turns OPC messages into frames. `receive` takes datagrams, and `OpcStream` serves TCP."""

    def __init__(self, mailbox: Mailbox, layouts: Layouts, network: Network) -> None:
        self.senders = Senders(mailbox, partial(Sequences, lowest=0, highest=0, window=0))
        self.mailbox = mailbox
        if network.opc_per_strip:
            self.layout = layouts.get(order="wire")
            starts = list(self.layout.strip_starts)
        else:
            self.layout = layouts.usual
            most = MESSAGE_BYTES - MESSAGE_BYTES % self.layout.pixel_bytes
            starts = list(range(0, self.layout.size, most))
        spans = [
            (start, end - start) for start, end in itertools.pairwise([*starts, self.layout.size])
        ]
        #: The start and the size of each channel.
        self.channels = dict(
            zip(range(network.opc_channel, _LAST_CHANNEL + 1), spans, strict=False)
        )
        #: Whether the channel numbers run out before the wall does.
        self.falls_short = len(self.channels) < len(spans)

    def receive(self, packet: bytes, origin: tuple[str, int], now: float) -> None:
        """Act on the messages in one datagram, or count why not."""
        if sender := self.senders.admit(origin[0], self.layout, _name(origin), now):
            unread = bytearray(packet)
            if not self.read(unread, sender.assembler, now) or unread:
                self.mailbox.log.drop(Cause.SHORT, sender.assembler.name)

    def read(self, unread: bytearray, assembler: Assembler, now: float) -> int:
        """Act on the whole messages in `unread` and remove them. Return how many there were."""
        count = 0
        while len(unread) >= _HEADER.size:
            channel, command, length = _HEADER.unpack_from(unread)
            if len(unread) < (end := _HEADER.size + length):
                break
            self._act(assembler, channel, command, bytes(unread[_HEADER.size : end]), now)
            del unread[:end]
            count += 1
        return count

    def _act(
        self, assembler: Assembler, channel: int, command: int, data: bytes, now: float
    ) -> None:
        log, name = self.mailbox.log, assembler.name
        pixels = data[: len(data) - len(data) % self.layout.pixel_bytes]
        if command == _SYSTEM_EXCLUSIVE:
            # Clients of Fadecandy open with their settings, which is no fault.
            log.counters.foreign += 1
        elif command != _SET_PIXELS:
            log.drop(Cause.KIND, name, f"command {command}")
        elif not pixels:
            log.drop(Cause.SHORT, name)
        elif channel == _BROADCAST:
            for start, size in self.channels.values():
                assembler.put(start, size, pixels[:size], now, held=True)
            assembler.sync(now)
        elif channel in self.channels:
            start, size = self.channels[channel]
            assembler.put(start, size, pixels[:size], now)
        else:
            log.drop(Cause.CHANNEL, name, channel, min(self.channels), max(self.channels))


class OpcStream:
    """One TCP client's bytes, of which at most one unfinished message is kept."""

    def __init__(self, opc: Opc, origin: tuple[str, int], now: float) -> None:
        self.assembler = Assembler(opc.mailbox, opc.layout, _name(origin), now)
        self._opc, self._log = opc, opc.mailbox.log
        self._unread = bytearray()

    def receive(self, data: bytes, now: float) -> None:
        """Take the next bytes, however the network has cut them."""
        self._unread += data
        self._log.counters.packets += self._opc.read(self._unread, self.assembler, now)

    def tick(self, now: float) -> None:
        """Note that nothing more has come by `now`. In mid-message that is no pause."""
        if not self._unread:
            self.assembler.tick(now)

    def close(self, now: float) -> None:
        """Show what the client has left, unless it broke off a message."""
        if self._unread:
            self._log.drop(Cause.SHORT, self.assembler.name)
            self.assembler.lose(now)
        self.assembler.finish(now)


def _name(origin: tuple[str, int]) -> str:
    return f"the OPC sender at {origin[0]}"
