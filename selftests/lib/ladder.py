# SPDX-License-Identifier: GPL-2.0
"""Draws a ladder diagram of a line and a TCP connection, from the kernel's packet taps."""

import socket
import struct

ETH_P_ALL, ETH_P_IP, ETH_P_BSC = 0x0003, 0x0800, 0x88b5
SO_TIMESTAMP, SO_RCVBUFFORCE = 29, 33
TAP_SENT = 0x01
WIDTH = 34
PATIENCE = 60

SECS1_HANDSHAKES = {b"\x04": "EOT", b"\x05": "ENQ", b"\x06": "ACK", b"\x15": "NAK"}
HSMS_CONTROLS = {1: "Select.req", 2: "Select.rsp", 5: "Linktest.req", 6: "Linktest.rsp"}
EBCDIC_CONTROLS = {b"\x2d": "ENQ", b"\x37": "EOT", b"\x3d": "NAK", b"\x10\x70": "ACK0",
                   b"\x10\x61": "ACK1", b"\x10\x6b": "WACK"}


def secs_name(header: bytes) -> str:
    return f"S{header[2] & 0x7f}F{header[3]}" + " W" * (header[2] >> 7)


def arrow(label: str, rightward: bool) -> str:
    shaft = f" {label} ".center(WIDTH - 1, "-")
    return shaft + ">" if rightward else "<" + shaft


class Ladder:
    """A ladder diagram. One socket captures every interface, so its arrows are in true order."""

    # The line is idle after this frame.
    closing = ""

    def __init__(self, device: str, peer: str, port: int) -> None:
        self.port = port
        self.started = 0.0
        self.idle = True
        self.streams = {True: bytearray(), False: bytearray()}
        self.expected: dict[bool, int] = {}  # the next sequence number each way
        self.tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_ALL))
        self.tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self.tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
        print(f"\n     s  {device:10}{'serial line':^16}{'Linux':^20}{'TCP':^15}{peer:>10}")

    def frame_label(self, frame: bytes) -> str:
        raise NotImplementedError

    def take_labels(self, stream: bytearray) -> list[str]:
        """Removes whole messages from the start of what TCP has carried one way."""
        raise NotImplementedError

    def rung(self, time: float, line: str = "", tcp: str = "") -> None:
        self.started = self.started or time
        print(f"{time - self.started:6.3f}  |{line:{WIDTH}}|{tcp:{WIDTH}}|")

    def add_frame(self, time: float, packet: bytes) -> None:
        label = self.frame_label(packet[packet[0]:])
        self.idle = label == self.closing
        self.rung(time, line=arrow(label, not packet[2] & TAP_SENT))

    def add_segment(self, time: float, packet: bytes) -> None:
        if packet[9] != socket.IPPROTO_TCP:
            return
        segment = packet[(packet[0] & 15) * 4:]
        *ports, sequence = struct.unpack_from(">HHI", segment)
        data = segment[(segment[12] >> 4) * 4:]
        if self.port not in ports or not data:
            return
        to_peer = ports[0] == self.port
        # TCP retransmits even on loopback if an ACK is late, so repeated bytes are skipped.
        expected = self.expected.get(to_peer, sequence)
        data = data[(expected - sequence) % 2**32:]
        self.expected[to_peer] = expected + len(data)
        self.streams[to_peer] += data
        for label in self.take_labels(self.streams[to_peer]):
            self.rung(time, tcp=arrow(label, to_peer))

    def draw(self, caption: str) -> None:
        """Prints what has crossed since the last call, once the line is idle."""
        print(f"\n        {caption}")
        while True:
            self.tap.settimeout(0 if self.idle else PATIENCE)
            try:
                packet, notes, _, (_, protocol, kind, _, _) = self.tap.recvmsg(65536, 64)
            except BlockingIOError:
                return
            seconds, microseconds = struct.unpack("ll", notes[0][2])
            time = seconds + microseconds / 1e6
            if protocol == ETH_P_BSC:
                self.add_frame(time, packet)
            # Loopback shows each packet leaving, and again arriving.
            elif protocol == ETH_P_IP and kind == socket.PACKET_OUTGOING:
                self.add_segment(time, packet)


class SecsLadder(Ladder):
    closing = "ACK"

    def frame_label(self, frame: bytes) -> str:
        if len(frame) < 13:
            return SECS1_HANDSHAKES.get(frame, frame.hex(" "))
        number = int.from_bytes(frame[5:7], "big")
        place = "" if number == 0x8001 else f" block {number & 0x7fff}"
        return f"{secs_name(frame[1:])}{place}, {len(frame) - 13} bytes"

    def take_labels(self, stream: bytearray) -> list[str]:
        labels = []
        while len(stream) >= (end := 4 + int.from_bytes(stream[:4], "big")):
            header = bytes(stream[4:14])
            labels.append(HSMS_CONTROLS.get(header[5], f"SType {header[5]}") if header[5] else
                          f"{secs_name(header)}, {end - 14} bytes")
            del stream[:end]
        return labels


class BisyncLadder(Ladder):
    """The ladder of a bisync line that uses EBCDIC and a CRC, with ASCII on the TCP side."""

    closing = "EOT"

    def frame_label(self, frame: bytes) -> str:
        frame = frame.lstrip(b"\x55\x32")
        if frame[:1] == b"\x02" and b"\x03" in frame:
            return f"STX {frame[1:frame.index(3)].hex(' ').upper()} ETX CRC"
        return EBCDIC_CONTROLS.get(frame.rstrip(b"\xff"), frame.hex(" "))

    def take_labels(self, stream: bytearray) -> list[str]:
        text = stream.decode("ascii", "backslashreplace")
        stream.clear()
        return [f'"{text}"'] if text else []
