"""sACN: streaming DMX as ANSI E1.31 defines it."""

import math
import struct
from collections.abc import Callable
from functools import partial

from ...spec.errors import shown
from ...spec.wallfile.network import DMX_CHANNELS, LAST_SACN_UNIVERSE, Network
from ..render.channels import ChannelLayout
from .dmx import REORDER_WINDOW, Patch, Port
from .log import Cause
from .mailbox import Mailbox
from .priorities import SharedUniverse
from .senders import Sender, Senders
from .sequences import STALE, Sequences

#: E131_NETWORK_DATA_LOSS_TIMEOUT: how long a source, or its sync packets, may stay away.
DATA_LOSS_S = 2.5

_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\x00\x00\x00"
# The preamble, root vector, CID and framing vector; then the priority, sync address, sequence,
# options, universe, the fixed DMP fields, count and start code.
_DATA_HEADER = struct.Struct(">16s2xI16s2xI64xBHBBH2x6sHB")
# The root vector, CID, framing vector, sequence and sync address.
_SYNC_PACKET = struct.Struct(">18xI16s2xIBH2x")
_ROOT_DATA, _FRAMING_DATA, _ROOT_EXTENDED, _FRAMING_SYNC = 4, 2, 8, 1
_SOURCE_NAME = slice(44, 108)
_DMP_FIELDS = b"\x02\xa1\x00\x00\x00\x01"
_PREVIEW, _TERMINATED = 0x80, 0x40
_PER_ADDRESS_PRIORITY = 0xDD
_TOP_PRIORITY = 200


class Sacn:
    """Turns sACN packets into frames. `subscribe` is told each sync universe that data names."""

    def __init__(
        self,
        mailbox: Mailbox,
        layout: ChannelLayout,
        network: Network,
        subscribe: Callable[[int], None],
    ) -> None:
        sequences = partial(Sequences, lowest=0, highest=255, window=REORDER_WINDOW)
        self.senders = Senders(mailbox, sequences)
        numbers = range(network.sacn_universe, LAST_SACN_UNIVERSE + 1)
        spans = network.spans(layout.size)
        self.patch = Patch(
            mailbox, self.senders, layout, spans, numbers=numbers, setting="sacn_universe"
        )
        self._mailbox, self._log, self._layout = mailbox, mailbox.log, layout
        self._subscribe = subscribe
        self._shared: dict[int, SharedUniverse] = {}
        self._sync_numbers, self._sync_cid = self.senders.new_sequences(), b""

    def receive(self, packet: bytes, origin: tuple[str, int], now: float) -> None:
        """Act on one datagram, or count why not."""
        if len(packet) < _DATA_HEADER.size:
            self._receive_other(packet, origin, now)
            return
        (
            preamble, root, cid, framing, priority, sync_address, sequence, options, universe,
            dmp, count, start_code,
        ) = _DATA_HEADER.unpack_from(packet)  # fmt: skip
        length = len(packet) - _DATA_HEADER.size
        if root != _ROOT_DATA or framing != _FRAMING_DATA or preamble != _PREAMBLE:
            self._receive_other(packet, origin, now)
        elif dmp != _DMP_FIELDS or priority > _TOP_PRIORITY or not count:
            self._log.drop(Cause.PROTOCOL, _name(origin))
        elif count - 1 > DMX_CHANNELS or length > DMX_CHANNELS:
            self._log.drop(Cause.OVERSIZED, _name(origin))
        elif length < count - 1:
            self._log.drop(Cause.SHORT, _name(origin))
        elif (port := self.patch.ports.get(universe)) is None:
            self.patch.claim(universe, cid, _name(origin, packet), priority, now)
        else:
            first = _DATA_HEADER.size + port.skip
            levels = packet[first : min(first + port.size, _DATA_HEADER.size + count - 1)]
            sender = self.senders.get(cid)
            if start_code or options & (_PREVIEW | _TERMINATED):
                if sender:
                    sender.skip(port.start, sequence, now)
                name = _name(origin, packet)
                self._receive_no_levels(universe, cid, name, options, start_code, levels, now)
                return
            if universe in self._shared:
                sender, levels = self._share(universe, cid, packet, origin, priority, levels, now)
            elif not sender or port.owner != cid or now >= port.free_at:
                sender = self.patch.claim(universe, cid, _name(origin, packet), priority, now)
            if sender and (
                (steps := sender.sequences.steps(port.start, sequence)) == 1
                or (steps := self.senders.accept(sender, steps, now))
            ):
                port.priority, port.free_at = priority, now + DATA_LOSS_S
                if sync_address != sender.sync_address:
                    self._follow(sender, sync_address)
                held = sync_address != 0 and now < sender.synced_until
                sender.assembler.put(port.start, port.size, levels, now, steps, held)

    def _follow(self, sender: Sender, sync_address: int) -> None:
        sender.sync_address = sync_address
        if 1 <= sync_address <= LAST_SACN_UNIVERSE:
            self._subscribe(sync_address)

    def _share(
        self,
        universe: int,
        cid: bytes,
        packet: bytes,
        origin: tuple[str, int],
        priority: int,
        levels: bytes,
        now: float,
    ) -> tuple[Sender | None, bytes]:
        """Claim the channels of a universe that some source gives priorities one by one."""
        shared, port, name = (
            self._shared[universe],
            self.patch.ports[universe],
            _name(origin, packet),
        )
        if not shared.is_needed(now):
            del self._shared[universe]
            return self.patch.claim(universe, cid, name, priority, now), levels
        shared.set_priority(cid, priority, now)
        if (merged := shared.merge(cid, levels)) is not None:
            port.owner = cid
            return self.senders.admit(cid, self._layout, name, now), merged
        if sender := self.senders.get(cid):
            sender.sequences.forget(port.start)
        if shared.is_released_by(cid):
            self._log.drop(Cause.RELEASED, name)
        else:
            self.patch.refuse(universe, name, now)
        return None, levels

    def _receive_no_levels(
        self, universe: int, cid: bytes, name: str, options: int, code: int, data: bytes, now: float
    ) -> None:
        """Take preview data, the end of a stream, or another start code."""
        port = self.patch.ports[universe]
        if options & _PREVIEW:
            self._log.drop(Cause.PREVIEW, name)
        elif options & _TERMINATED:
            if shared := self._shared.get(universe):
                shared.remove(cid)
            if port.owner == cid and now < port.free_at:
                self._terminate(port, now)
        elif code != _PER_ADDRESS_PRIORITY:
            self._log.drop(Cause.START_CODE, name, code)
        else:
            if universe not in self._shared:
                self._shared[universe] = SharedUniverse(port.size, DATA_LOSS_S)
                if now < port.free_at:
                    self._shared[universe].set_priority(port.owner, port.priority, now)
            self._shared[universe].set_priorities(cid, data, now)

    def _terminate(self, port: Port, now: float) -> None:
        port.free_at = -math.inf
        # Streams tend to end in order, so the last universe is the quickest to find still live.
        if any(now < other.free_at for other in reversed(self.patch.ports.values())):
            return
        while self.senders:
            assembler = self.senders.popitem()[1].assembler
            assembler.finish(now)
            self._log.leave(assembler.name)
        # A backup source that is waiting its turn takes over without a black frame between.
        if now - self.patch.refused_at > DATA_LOSS_S:
            self._mailbox.end_show()

    def _receive_other(self, packet: bytes, origin: tuple[str, int], now: float) -> None:
        """Take anything but a data packet with a whole header."""
        if not packet.startswith(_PREAMBLE[: len(packet)]):
            self._log.drop(Cause.PROTOCOL, _name(origin))
            return
        if len(packet) < _SYNC_PACKET.size:
            self._log.drop(Cause.SHORT, _name(origin))
            return
        root, cid, framing, sequence, address = _SYNC_PACKET.unpack_from(packet)
        if (root, framing) == (_ROOT_EXTENDED, _FRAMING_SYNC):
            self._receive_sync(cid, sequence, address, now)
        elif (root, framing) == (_ROOT_DATA, _FRAMING_DATA):
            self._log.drop(Cause.SHORT, _name(origin))
        else:
            # Idle sources send discovery packets, which are no fault.
            self._log.counters.foreign += 1

    def _receive_sync(self, cid: bytes, sequence: int, address: int, now: float) -> None:
        waiting = [s for s in self.senders.values() if address and s.sync_address == address]
        if not waiting:
            self._log.counters.elsewhere += 1
            return
        if cid != self._sync_cid or now >= waiting[0].synced_until:
            self._sync_numbers, self._sync_cid = self.senders.new_sequences(), cid
        if self._sync_numbers.steps(address, sequence) == STALE:
            self._log.counters.stale += 1
            return
        for sender in waiting:
            sender.sync(now, DATA_LOSS_S)


def _name(origin: tuple[str, int], packet: bytes = b"") -> str:
    source = packet[_SOURCE_NAME].partition(b"\0")[0].decode(errors="replace")
    return f"the sACN sender {shown(source) + ' ' if source else ''}at {origin[0]}"
