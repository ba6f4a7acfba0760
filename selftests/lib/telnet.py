# SPDX-License-Identifier: GPL-2.0
"""A terminal server whose every byte a test chooses. It shares no code with the product.

    server = Server(self, "rfc2217")                # tty = server.tty
    port = server.accept()
    port.agree()                                    # binary mode, RFC 2217, and the settings
    port.put(telnet.com_port(MODEM_STATE, DSR))
    assert port.read(2) == b"\\xff\\xff"            # data as it is on the wire
"""

import re

from . import converter

IAC, SB, SE, WILL, WONT, DO, DONT = (bytes([n]) for n in (255, 250, 240, 251, 252, 253, 254))
BINARY, ECHO, SGA, COM_PORT = (bytes([n]) for n in (0, 1, 3, 44))
SPEED, DATA_BITS, PARITY, STOP_BITS, CONTROL, MODEM_STATE, SUSPEND, RESUME = 1, 2, 3, 4, 5, 7, 8, 9
MODEM_MASK = 11
DTR_ON, DTR_OFF, RTS_ON, RTS_OFF = 8, 9, 11, 12
DCD, DSR, CTS = 0x80, 0x20, 0x10

GO_BINARY = IAC + DO + BINARY + IAC + WILL + BINARY
NO_BINARY = IAC + DONT + BINARY + IAC + WONT + BINARY
GO_COM_PORT = IAC + DO + COM_PORT

_UNIT = re.compile(rb"(?s)(?P<data>[^\xff]+|\xff\xff)|\xff[\xfb-\xfe].|"
                   rb"\xff\xfa,(?P<body>(?:[^\xff]|\xff\xff)*)\xff\xf0")


def escape(data):
    return data.replace(IAC, IAC + IAC)


def com_port(command, value=None):
    """Returns the server's form of an RFC 2217 command."""
    body = b"" if value is None else value.to_bytes(4 if command == SPEED else 1, "big")
    return IAC + SB + COM_PORT + escape(bytes([100 + command]) + body) + IAC + SE


class Port:
    """One connection. negotiation has the client's commands, and requests its (command, value)s."""

    def __init__(self, sock):
        self.sock = sock
        sock.settimeout(3 * converter.bisync.TIMEOUT)
        self.put, self.close = sock.sendall, sock.close
        self.negotiation, self.requests = [], []
        self._wire, self._data = b"", b""

    def _receive(self):
        more = self.sock.recv(65536)
        assert more, "the client has hung up"
        self._wire += more
        while unit := _UNIT.match(self._wire):
            self._wire = self._wire[unit.end():]
            if unit["data"]:
                self._data += unit["data"]
            elif unit["body"]:
                body = unit["body"].replace(IAC + IAC, IAC)
                self.requests.append((body[0], int.from_bytes(body[1:], "big")))
            else:
                self.negotiation.append(unit[0])

    def read(self, count):
        """Returns data as it was on the wire, with its escapes but without any command."""
        while len(self._data) < count:
            self._receive()
        data, self._data = self._data[:count], self._data[count:]
        return data

    def await_negotiation(self, command):
        while command not in self.negotiation:
            self._receive()

    def await_request(self, command, value=None):
        """Returns the requests up to this one, and forgets them."""
        taken = []
        while not taken or taken[-1][0] != command or value not in (None, taken[-1][1]):
            while not self.requests:
                self._receive()
            taken.append(self.requests.pop(0))
        return taken

    def confirm(self, modem=0, **instead):
        """Answers the requests up to the last setting, and returns them.

        A keyword such as SPEED=1200 gives another answer, or with None no answer.
        """
        answers = {globals()[name]: value for name, value in instead.items()}
        taken = self.await_request(STOP_BITS)
        for command, value in taken:
            if command == MODEM_MASK and modem is not None:
                self.put(com_port(MODEM_STATE, modem))
            if answers.get(command, value) is not None:
                self.put(com_port(command, answers.get(command, value)))
        return taken

    def agree(self, **options):
        self.put(GO_BINARY + GO_COM_PORT)
        return self.confirm(**options)


class Server(converter.TerminalServer):
    def __init__(self, test, scheme):
        super().__init__(test)
        self.address = self.tty.removeprefix("tcp:")
        self.tty = f"{scheme}:{self.address}"

    def accept(self):
        return Port(super().accept())
