"""Sockets joined to the protocols that they carry. All of it runs in the receiving thread."""

import selectors
import socket
import time
from collections import deque
from functools import partial
from typing import Protocol

from .assembler import PAUSE_S
from .datagrams import Datagram, DatagramSocket
from .log import Cause
from .mailbox import Mailbox
from .opc import Opc, OpcStream
from .senders import MAX_SENDERS, Senders

_READ_BYTES = 1 << 18
_PACKETS_BETWEEN_READS = 32
#: However the backlog is cut, this leaves a whole frame in it.
_BACKLOG_FRAMES = 4
_LEAST_BACKLOG = 1024


class DatagramProtocol(Protocol):
    """DDP, sACN, Art-Net or OPC."""

    senders: Senders

    def receive(self, packet: bytes, origin: tuple[str, int], now: float, /) -> None: ...


class DatagramServer:
    """Feeds a UDP socket's packets to a protocol.

    Reading is several times quicker than parsing, so the socket is emptied into a backlog every
    few packets, and a burst need not fit the kernel's buffer. When a sender outruns the parsing,
    the backlog sheds its oldest packets. The kernel would shed some of every frame.
    """

    def __init__(
        self,
        selector: selectors.BaseSelector,
        mailbox: Mailbox,
        source: DatagramSocket,
        protocol: DatagramProtocol,
        frame_packets: int,
    ) -> None:
        self._mailbox = mailbox
        self._source = source
        self._protocol = protocol
        self._most_packets = max(_LEAST_BACKLOG, _BACKLOG_FRAMES * frame_packets)
        #: What each read gave, and when.
        self._backlog: deque[tuple[list[Datagram], float]] = deque()
        self._queued = self._shed = self._dropped = 0
        selector.register(source.socket, selectors.EVENT_READ, self._read)

    @property
    def is_behind(self) -> bool:
        """Whether `tick` has work to do even if nothing more arrives."""
        return bool(self._backlog)

    def tick(self, quiet_at: float) -> None:
        """Parse the backlog. All that had come by `quiet_at` has been read."""
        self._parse()
        if not self._backlog:
            self._protocol.senders.tick(quiet_at)

    def finish(self) -> None:
        """Read what is left, and show it if it is a whole frame."""
        self._read()
        self._parse()
        self._parse()
        self._protocol.senders.tick(time.monotonic() + PAUSE_S)

    def _read(self) -> None:
        if datagrams := self._source.drain():
            self._backlog.append((datagrams, time.monotonic()))
            self._queued += len(datagrams)
            while self._queued - len(self._backlog[0][0]) >= self._most_packets:
                shed = len(self._backlog.popleft()[0])
                self._queued, self._shed = self._queued - shed, self._shed + shed

    def _parse(self) -> None:
        if not self._backlog:
            return
        batches, self._backlog = self._backlog, deque()
        log, dropped = self._mailbox.log, self._source.overflowed
        if lost := self._shed + dropped - self._dropped:
            _, (host, _) = batches[0][0][0]
            log.drop(Cause.OVERFLOWED, f"the sender at {host}", count=lost)
            self._mailbox.overflowed_at = time.monotonic()
        if self._shed:
            self._protocol.senders.lose(time.monotonic())
        log.counters.packets += self._queued
        self._queued, self._shed, self._dropped = 0, 0, dropped
        receive = self._protocol.receive
        for datagrams, arrived_at in batches:
            for first in range(0, len(datagrams), _PACKETS_BETWEEN_READS):
                for packet, origin in datagrams[first : first + _PACKETS_BETWEEN_READS]:
                    receive(packet, origin, arrived_at)
                self._read()


class OpcServer:
    """Accepts OPC clients. When there are too many, the one that has been silent longest goes."""

    #: TCP makes the sender wait, so there is never a backlog.
    is_behind = False

    def __init__(self, selector: selectors.BaseSelector, opc: Opc, listener: socket.socket) -> None:
        self._selector, self._opc, self._socket = selector, opc, listener
        self._clients: dict[socket.socket, OpcStream] = {}
        selector.register(listener, selectors.EVENT_READ, self._accept)

    def tick(self, quiet_at: float) -> None:
        """Note that each client with anything to read at `quiet_at` has been read since."""
        for stream in self._clients.values():
            stream.tick(quiet_at)

    def finish(self) -> None:
        """Read what is left, and show it if it is a whole frame."""
        self._accept()
        for client in list(self._clients):
            self._read(client)
        self.tick(time.monotonic() + PAUSE_S)

    def close(self) -> None:
        """Close the clients' sockets."""
        for client in self._clients:
            client.close()

    def _accept(self) -> None:
        try:
            client, origin = self._socket.accept()
        except OSError:
            return
        if len(self._clients) == MAX_SENDERS:
            self._drop(min(self._clients, key=lambda c: self._clients[c].assembler.heard_at))
        client.setblocking(False)
        self._clients[client] = OpcStream(self._opc, origin, time.monotonic())
        self._selector.register(client, selectors.EVENT_READ, partial(self._read, client))

    def _read(self, client: socket.socket) -> None:
        if client not in self._clients:
            return
        try:
            data = client.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._clients[client].receive(data, time.monotonic())
        else:
            self._drop(client)

    def _drop(self, client: socket.socket) -> None:
        self._selector.unregister(client)
        self._clients.pop(client).close(time.monotonic())
        client.close()
