"""Tell whether a client that waits for its response has gone away.

The end of its input does not say so: a client may close the sending half of its connection and still want a response
(RFC 9112, section 9.6). Only sending to it tells the two apart, since a socket that is wholly closed answers with a
reset. So such a client is sent one byte of TCP's urgent data, which is no part of the stream that it reads.
"""

import select
import socket
from contextlib import suppress


class ClientConnection:
    """The connection of a request whose body has been read."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._has_probed = False

    def is_closed(self) -> bool:
        """Return whether the connection is known to be closed. The call after the first probe sees its reset."""
        poller = select.poll()
        poller.register(self._connection, select.POLLIN)
        for _, events in poller.poll(0):
            if events & (select.POLLERR | select.POLLHUP):
                return True
            if not self._has_probed:
                self._probe_at_end_of_input()
        return False

    def _probe_at_end_of_input(self) -> None:
        """Send the byte of urgent data if the client has closed at least its sending half."""
        # After an error the next poll reports the broken connection.
        with suppress(OSError):
            if not self._connection.recv(1, socket.MSG_PEEK):
                self._has_probed = True
                self._connection.send(b"\n", socket.MSG_OOB)
