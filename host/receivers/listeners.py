"""Opening the sockets of each protocol."""

import contextlib
import math
import selectors
import socket
import sys
from collections.abc import Callable, Mapping

from ...spec.errors import LedloomError
from ...spec.wallfile.network import Network
from .artnet import ArtNet
from .datagrams import DatagramSocket
from .ddp import Ddp
from .layouts import Layouts
from .mailbox import Mailbox
from .multicast import Memberships
from .opc import Opc
from .sacn import Sacn
from .servers import DatagramProtocol, DatagramServer, OpcServer
from .sockets import ALL_INTERFACES, Address, bind

#: The least receive buffer to ask for: several frames of a wall of 500 universes.
MIN_BUFFER_BYTES = 4 << 20

#: What Linux charges a buffer for one packet from a typical network card.
_PACKET_COST_BYTES = 2304
_ETHERNET_PAYLOAD_BYTES = 1440
#: How often to try for a port that is free for both TCP and UDP.
_PORT_TRIES = 8


class Listeners:
    """The sockets of a wall's protocols, which `resources` closes."""

    def __init__(
        self,
        resources: contextlib.ExitStack,
        selector: selectors.BaseSelector,
        mailbox: Mailbox,
        layouts: Layouts,
        network: Network,
        warn: Callable[[str], None],
    ) -> None:
        self.servers: list[DatagramServer | OpcServer] = []
        self.addresses: dict[str, Address] = {}
        #: The receive buffer that each protocol was granted.
        self.buffer_bytes: dict[str, int] = {}
        #: The wall's first and last universe, for sACN and for Art-Net.
        self.universes: dict[str, tuple[int, int]] = {}
        self._resources, self._selector, self._warn = resources, selector, warn
        self._mailbox, self._layouts, self._network = mailbox, layouts, network
        self._universe_count = sum(1 for _ in network.spans(layouts.usual.size))

    def open(self, addresses: Mapping[str, Address], buffer_bytes: int | None) -> None:
        """Listen for each protocol named. The buffer to ask for is by default a few frames."""
        wanted_bytes = max(MIN_BUFFER_BYTES, self._universe_count * _PACKET_COST_BYTES)
        for name, address in addresses.items():
            protocol: DatagramProtocol
            if name == "opc":
                source, protocol = self._open_opc(address, buffer_bytes or wanted_bytes)
            else:
                source = DatagramSocket(address, name, buffer_bytes or wanted_bytes)
                self._resources.enter_context(source.socket)
                protocol = self._open_ddp(source) if name == "ddp" else self._open_dmx(name, source)
            self.addresses[name], self.buffer_bytes[name] = source.address, source.buffer_bytes
            packets = self._frame_packets(name)
            self.servers += [
                DatagramServer(self._selector, self._mailbox, source, protocol, packets)
            ]
        self._warn_of_small_buffers(wanted_bytes)

    def _open_ddp(self, source: DatagramSocket) -> Ddp:
        return Ddp(self._mailbox, self._layouts, self._network, source.reply)

    def _open_dmx(self, name: str, source: DatagramSocket) -> ArtNet | Sacn:
        wall = (self._mailbox, self._layouts.usual, self._network)
        protocol: ArtNet | Sacn
        if name == "artnet":
            protocol = ArtNet(*wall, source)
        elif source.address.host != ALL_INTERFACES:
            # A socket that is bound to one address is given no multicast.
            protocol = Sacn(*wall, lambda _: None)
        else:
            memberships = Memberships(source.socket, self._warn)
            self._resources.callback(memberships.close)
            protocol = Sacn(*wall, memberships.join)
            for universe in protocol.patch.ports:
                memberships.join(universe)
        ports = protocol.patch.ports
        self.universes[name] = min(ports), max(ports)
        if len(ports) < self._universe_count:
            self._warn(f"--{name} has no universes past {max(ports)}. Lower {name}_universe.")
        return protocol

    def _open_opc(self, address: Address, buffer_bytes: int) -> tuple[DatagramSocket, Opc]:
        for tries_left in reversed(range(1 if address.port else _PORT_TRIES)):
            listener = self._resources.enter_context(bind(socket.SOCK_STREAM, address, "opc"))
            try:
                source = DatagramSocket(Address(*listener.getsockname()), "opc", buffer_bytes)
                break
            except LedloomError:
                if not tries_left:
                    raise
        self._resources.enter_context(source.socket)
        opc = Opc(self._mailbox, self._layouts, self._network)
        if opc.falls_short:
            self._warn(
                "OPC has no channels past 255, so it cannot reach the end of the wall. Lower "
                "opc_channel, or turn off opc_per_strip."
            )
        self.servers.append(server := OpcServer(self._selector, opc, listener))
        self._resources.callback(server.close)
        return source, opc

    def _frame_packets(self, name: str) -> int:
        if name in self.universes:
            return self._universe_count
        return math.ceil(self._layouts.usual.size / _ETHERNET_PAYLOAD_BYTES)

    def _warn_of_small_buffers(self, wanted_bytes: int) -> None:
        for name, granted in self.buffer_bytes.items():
            if granted < (needed := self._frame_packets(name) * _PACKET_COST_BYTES):
                setting = "net.core.rmem_max" if sys.platform == "linux" else "kern.ipc.maxsockbuf"
                self._warn(
                    f"the receive buffer holds {granted // 1024:,} KiB and a frame by --{name} may "
                    f"take {needed // 1024:,} KiB, so a busy computer will lose frames. "
                    f"Allow more with: sudo sysctl -w {setting}={wanted_bytes}"
                )
                return
