"""Lighting packets written out field by field, and a clock-driven bench for the receivers."""

import math
import struct
from types import SimpleNamespace

from ledloom.host.receivers.artnet import ArtNet
from ledloom.host.receivers.assembler import PAUSE_S
from ledloom.host.receivers.ddp import Ddp
from ledloom.host.receivers.log import Log
from ledloom.host.receivers.mailbox import Mailbox
from ledloom.host.receivers.opc import Opc
from ledloom.host.receivers.sacn import Sacn
from ledloom.spec.wallfile.network import Network

ORIGIN = ("127.0.0.1", 50000)


def _pdu(body):
    return struct.pack(">H", 0x7000 | len(body) + 2) + body


def _acn(vector, cid, framing):
    root = _pdu(struct.pack(">I", vector) + cid.ljust(16, b"\0") + _pdu(framing))
    return struct.pack(">HH12s", 16, 0, b"ASC-E1.17") + root


def sacn_data(universe, levels, sequence, *, cid=b"A", priority=100, sync=0, options=0, code=0):
    dmp = _pdu(struct.pack(">BBHHHB", 2, 0xA1, 0, 1, len(levels) + 1, code) + levels)
    fields = struct.pack(">I64sBHBBH", 2, b"test", priority, sync, sequence, options, universe)
    return _acn(4, cid, fields + dmp)


def sacn_sync(address, sequence, *, cid=b"A"):
    return _acn(8, cid, struct.pack(">IBHH", 1, sequence, address, 0))


def _art(opcode, body):
    return b"Art-Net\0" + struct.pack("<H", opcode) + struct.pack(">H", 14) + body


def art_dmx(universe, levels, sequence=0):
    address = struct.pack("<BBH", sequence, 0, universe)
    return _art(0x5000, address + struct.pack(">H", len(levels)) + levels)


def art_sync():
    return _art(0x5200, bytes(2))


def art_poll(targets=None):
    return _art(0x2000, struct.pack(">BBHH", 0x20, 0, *targets[::-1]) if targets else bytes(2))


def ddp(offset, data, *, flags=0x40, sequence=0, kind=0x0B, target=1, timecode=None):
    stamp = b"" if timecode is None else struct.pack(">I", timecode)
    flags |= 0x10 if stamp else 0
    return struct.pack(">BBBBIH", flags, sequence, kind, target, offset, len(data)) + stamp + data


def opc(channel, data, command=0):
    return struct.pack(">BBH", channel, command, len(data)) + data


def plain_layout(size, pixel_bytes=3):
    """Stands in for a `ChannelLayout` of any size, and gives frames as bytes."""
    return SimpleNamespace(size=size, pixel_bytes=pixel_bytes, frame=lambda data: data.tobytes())


class RecordingMailbox(Mailbox):
    """Keeps every frame, as a display of unlimited speed would see them."""

    def __init__(self, layout, *, blanks=False):
        self.frames, self.dues, self.warnings, self.news = [], [], [], []
        log = Log(self.warnings.append, self.news.append, 5)
        super().__init__(layout, log, timeout_s=5, blanks=blanks)

    def _queue(self, due):
        super()._queue(due)
        self.frames.append(self.take(math.inf))
        self.dues.append(due)


class Bench:
    """Drives a protocol for a wall of `size` channels, on a clock that the test moves."""

    def __init__(self, name, size, *, blanks=False, **network):
        rgb, with_white = plain_layout(size), plain_layout(size // 3 * 4, 4)
        network = Network(**network)
        usual = with_white if network.rgbw else rgb
        layouts = SimpleNamespace(usual=usual, get=lambda rgbw: with_white if rgbw else rgb)
        self.mailbox = mailbox = RecordingMailbox(usual, blanks=blanks)
        self.frames, self.counters = mailbox.frames, mailbox.log.counters
        self.replies, self.subscribed = Replies(), []
        self.now = 100.0
        self.protocol = {
            "sacn": lambda: Sacn(mailbox, usual, network, self.subscribed.append),
            "artnet": lambda: ArtNet(mailbox, usual, network, self.replies),
            "ddp": lambda: Ddp(mailbox, layouts, network, self.replies.reply),
            "opc": lambda: Opc(mailbox, layouts, network),
        }[name]()

    def send(self, *packets, origin=ORIGIN):
        for packet in packets:
            self.now += 1e-5
            self.protocol.receive(packet, origin, self.now)

    def wait(self, seconds=0.025):
        # The receiver's thread wakes once the pause that ends a frame has gone by.
        self.protocol.senders.tick(self.now + min(seconds, PAUSE_S))
        self.now += seconds
        self.protocol.senders.tick(self.now)
        self.mailbox.tick(self.now)

    def dropped(self):
        kinds = ("short", "oversized", "foreign", "elsewhere", "stale", "outranked")
        return {kind: count for kind in kinds if (count := getattr(self.counters, kind))}


class Replies(list):
    """Stands in for the socket that answers go out through."""

    def reply(self, packet, asker):
        self.append((packet, asker))

    def address_seen_by(self, asker):
        return "127.0.0.1", 6454
