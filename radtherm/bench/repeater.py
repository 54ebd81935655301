"""A Channel Access repeater for one process, on loopback.

Without one, libca warns and starts its own on every interface. caproto's will not do: it never
confirms the empty datagram with which libca registers, so libca still warns after 50 tries.
"""

import socket
import struct
import threading
from contextlib import suppress

_CONFIRM, _REGISTER = 17, 24
_HEADER = struct.Struct("!HHHHI4s")


def start_repeater(host: str) -> int:
    """Serve on a free port until the process ends, and return the port."""
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind((host, 0))
    threading.Thread(target=_repeat, args=(listener,), name="repeater", daemon=True).start()
    return int(listener.getsockname()[1])


def _repeat(listener: socket.socket) -> None:
    clients = set()
    while True:
        with suppress(ConnectionError):  # Windows reports a client that has gone
            datagram, sender = listener.recvfrom(4096)
            if not datagram or int.from_bytes(datagram[:2], "big") == _REGISTER:
                clients.add(sender)
                confirmation = _HEADER.pack(_CONFIRM, 0, 0, 0, 0, socket.inet_aton(sender[0]))
                listener.sendto(confirmation, sender)
            else:  # a beacon, from which clients learn that an IOC is back
                for client in clients:
                    listener.sendto(datagram, client)
