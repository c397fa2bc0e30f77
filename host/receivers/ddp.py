"""DDP: the Distributed Display Protocol, version 1, over UDP."""

import json
import math
import struct
import time
from collections.abc import Callable
from functools import partial

from ...spec.wallfile.network import Network
from ..render.channels import ChannelLayout
from .layouts import Layouts
from .log import Cause
from .mailbox import Mailbox
from .senders import Senders
from .sequences import Sequences

#: How long after a PUSH the sender is expected to push again.
PUSH_LAPSE_S = 2.5
#: A timecode further ahead than this comes from a clock that is not ours, and is ignored.
MAX_LEAD_S = 2.0

# Flags, sequence, data type, ID, offset and length.
_HEADER = struct.Struct(">BBBBIH")
_TIMECODE_BYTES = 4
_VERSION_MASK, _VERSION = 0xC0, 0x40
_TIMECODE, _STORAGE, _REPLY, _QUERY, _PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
_DISPLAY, _CONFIG, _STATUS, _ALL_DEVICES = 1, 250, 251, 255
# A type's size may be unstated, or 8 bits a colour in the present code or the earlier one (which
# WLED sent until 2023), or the bits of a whole pixel.
_UNTYPED, _RGB, _RGBW = range(8), (0x08, 0x0A, 0x0B, 0x0D), (0x18, 0x1A, 0x1B, 0x1E)
#: Stands for the offset of a packet that draws nothing on this wall.
_NO_BLOCK = -1
_NTP_EPOCH_S = 2_208_988_800
_STATUS_REPLY = {"status": {"man": "ledloom", "mod": "ledloom", "push": True, "ntp": True}}


class Ddp:
    """Turns DDP packets into frames, and answers queries through `reply`."""

    def __init__(
        self,
        mailbox: Mailbox,
        layouts: Layouts,
        network: Network,
        reply: Callable[[bytes, tuple[str, int]], None],
    ) -> None:
        sequences = partial(Sequences, lowest=1, highest=15, window=0)
        self.senders = Senders(mailbox, sequences)
        self._log = mailbox.log
        self._layouts = (
            dict.fromkeys(_UNTYPED, layouts.usual)
            | dict.fromkeys(_RGB, layouts.get(rgbw=False))
            | dict.fromkeys(_RGBW, layouts.get(rgbw=True))
        )
        self._first_offset = network.ddp_offset
        self._reply = reply
        # xLights takes a display to have three channels for each of a port's `l` lights.
        lights = math.ceil(layouts.usual.size / 3)
        config = {"config": {"ports": [{"port": 0, "ts": 0, "l": lights, "ss": 0}]}}
        self._answers = {_STATUS: json.dumps(_STATUS_REPLY), _CONFIG: json.dumps(config)}

    def receive(self, packet: bytes, origin: tuple[str, int], now: float) -> None:
        """Act on one datagram, or count why not."""
        host = origin[0]
        if len(packet) < _HEADER.size:
            self._log.drop(Cause.SHORT, _name(host))
            return
        flags, sequence, data_type, target, offset, length = _HEADER.unpack_from(packet)
        first = _HEADER.size + (_TIMECODE_BYTES if flags & _TIMECODE else 0)
        if flags & (_VERSION_MASK | _STORAGE | _REPLY) != _VERSION:
            self._log.drop(Cause.PROTOCOL, _name(host))
        elif flags & _QUERY:
            self._answer(sequence, target, offset, origin)
        elif len(packet) != first + length:
            cause = Cause.SHORT if len(packet) < first + length else Cause.OVERSIZED
            self._log.drop(cause, _name(host))
        elif target != _DISPLAY and target != _ALL_DEVICES:
            self._log.drop(Cause.DESTINATION, _name(host), target)
        elif length and data_type not in self._layouts:
            self._log.drop(Cause.KIND, _name(host), f"data type {data_type:#04x}")
        else:
            is_push, sequence = bool(flags & _PUSH), sequence & 0xF
            if length:
                layout, data = self._layouts[data_type], packet[first:]
                is_push &= self._write(host, layout, sequence, offset, data, is_push, now)
            elif sequence:
                self._pass_by(host, sequence, now)
            if is_push and (sender := self.senders.get(host)):
                due = _due(packet[_HEADER.size : first], now)
                sender.sync(now, PUSH_LAPSE_S, due, is_numbered=bool(length or sequence))

    def _pass_by(self, host: str, sequence: int, now: float) -> None:
        if sender := self.senders.get(host):
            sender.skip(_NO_BLOCK, sequence, now)

    def _write(
        self,
        host: str,
        layout: ChannelLayout,
        sequence: int,
        offset: int,
        data: bytes,
        is_push: bool,
        now: float,
    ) -> bool:
        """Take a packet's data, and say whether its PUSH counts."""
        start, sender = offset - self._first_offset, self.senders.get(host)
        if start < 0 or start + len(data) > layout.size:
            # Several computers may each take their own stretch of one stream.
            data, start = data[max(0, -start) : max(0, layout.size - start)], max(0, start)
        if not data:
            last = self._first_offset + layout.size - 1
            self._log.drop(Cause.OFFSET, _name(host), offset, self._first_offset, last)
            self._pass_by(host, sequence, now)
            return True
        if sender is None or sender.assembler.layout is not layout:
            sender = self.senders.admit(host, layout, _name(host), now)
        if sender is None:
            return False
        steps = sender.sequences.steps(start, sequence, omits=sender.assembler.trust > 0)
        if steps == 1 or (steps := self.senders.accept(sender, steps, now)):
            held = is_push or now < sender.synced_until
            sender.assembler.put(start, len(data), data, now, steps, held)
        return steps > 0

    def _answer(self, sequence: int, target: int, offset: int, asker: tuple[str, int]) -> None:
        """Give the status or the size, by which senders discover displays, and nothing else."""
        data = self._answers.get(target, "").encode()[offset:]
        flags = _VERSION | _REPLY | _PUSH
        header = _HEADER.pack(flags, sequence & 0xF, 0, target, offset if data else 0, len(data))
        self._reply(header + data, asker)


def _name(host: str) -> str:
    return f"the DDP sender at {host}"


def _due(timecode: bytes, now: float) -> float:
    """Return when to show a frame. A timecode is NTP time, as 16.16 bits of seconds."""
    if not timecode:
        return -math.inf
    lead_s = (int.from_bytes(timecode) / 0x10000 - (time.time() + _NTP_EPOCH_S)) % 0x10000
    return now + lead_s if lead_s <= MAX_LEAD_S else -math.inf
