#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Two of each appliance, imported from its factory screen, carry its largest packet on one cable.

The cables take real time, so every pair runs at once. The short form tries two speeds of each.
"""

import os
import select
import unittest

from lib import appliance, bscd, cable, converter, hsms, ktap
from lib.line import Interface

BISYNC_SPEEDS = [1200, 2400, 4800, 9600, 19200] if ktap.LONG else [9600, 19200]
SECS_SPEEDS = [2400, 4800, 9600, 14400, 19200, 38400, 57600] if ktap.LONG else [38400, 57600]
PATIENCE = 400 if ktap.LONG else 60 * ktap.SLOWDOWN


def letters(count):
    return bytes(ord("A") + byte % 26 for byte in converter.data(count))


class Pair:
    """Two sections, name + "a" and name + "b". start() sends, and returns where to read what."""

    blocks = 1

    def __init__(self, test, name, baud):
        self.test, self.names = test, (f"{name}{baud}a", f"{name}{baud}b")
        self.cable = test.new_cable()


class Sas20(Pair):
    def __init__(self, test, baud):
        super().__init__(test, "sas", baud)
        self.ports = test.new_cable(), test.new_cable()
        speeds = appliance.sas20_speed("S1", 19200), appliance.sas20_speed("S3", baud)
        self.config = "".join(
            appliance.section(appliance.sas20(*speeds, switches), name, end.path, port[0].path)
            for switches, name, end, port in zip(["S4=01010001", "S4=01010101"], self.names,
                                                 self.cable, self.ports))
        self.ports[0][1].set(pace="off")
        self.devices = [port[1].open(19200) for port in self.ports]

    def start(self, daemon):
        packet = left = letters(8191) + b"\n"
        while left:
            select.select([], [self.devices[0]], [], PATIENCE)
            left = left[os.write(self.devices[0], left):]
        return self.devices[1], packet


class EnetBx(Pair):
    def __init__(self, test, baud):
        super().__init__(test, "bx", baud)
        self.ports = bscd.free_port(), bscd.free_port()
        self.config = "".join(
            appliance.section(appliance.enet_bx(port, bscd.free_port(), f"BPS={baud}"), name,
                              end.path)
            for port, name, end in zip(self.ports, self.names, self.cable))

    def start(self, daemon):
        sender, receiver = (converter.connect(self.test, daemon, name, port)
                            for name, port in zip(self.names, self.ports))
        sender.sendall(letters(1460))
        return receiver.fileno(), letters(1460)


class EnetSh2(Pair):
    blocks = 269

    def __init__(self, test, baud):
        super().__init__(test, "sh", baud)
        self.ports = bscd.free_port(), bscd.free_port()
        self.config = "".join(
            appliance.section(appliance.enet_sh2(port, [f"BRATE {baud}", f"ENTITY {entity}"]),
                              name, end.path)
            for port, entity, name, end in zip(self.ports, ["SLAVE", "MASTER"], self.names,
                                               self.cable))

    def start(self, daemon):
        sender, receiver = (hsms.connect(self.test, port) for port in self.ports)
        message = hsms.header(6, 11, session=0x1111) + converter.data(65536 - 10)
        sender.send(message)
        return receiver.sock.fileno(), hsms.frame(message)


class BackToBack(unittest.TestCase):
    def new_cable(self):
        return cable.ends(self, self.free_cables.pop())

    def test_the_largest_packet_crosses_at_each_speed_with_no_retry(self):
        self.free_cables = list(range(4 * len(BISYNC_SPEEDS) + len(SECS_SPEEDS)))
        ktap.modprobe("n_bsc")
        ktap.modprobe("bsc_wire", pairs=len(self.free_cables))
        self.addCleanup(ktap.rmmod, "bsc_wire")
        pairs = [EnetSh2(self, baud) for baud in SECS_SPEEDS]
        pairs += [kind(self, baud) for kind in (Sas20, EnetBx) for baud in BISYNC_SPEEDS[::-1]]
        daemon = bscd.start(self, "".join(pair.config for pair in pairs))
        appliance.await_lines(daemon, *(name for pair in pairs for name in pair.names))

        # A port's buffer holds less than a packet, so all of them are read as they come.
        wanted = dict(pair.start(daemon) for pair in pairs)
        got = dict.fromkeys(wanted, b"")
        while waiting := [fd for fd in wanted if len(got[fd]) < len(wanted[fd])]:
            ready = select.select(waiting, [], [], PATIENCE)[0]
            if not ready:
                break
            for fd in ready:
                more = os.read(fd, 65536)
                self.assertTrue(more, "a connection was closed")
                got[fd] += more

        for pair, fd in zip(pairs, wanted):
            with self.subTest(pair.names[0]):
                self.assertTrue(got[fd] == wanted[fd], f"{len(got[fd])} bytes came")
                sender = Interface(self, pair.names[0])
                ktap.wait_for_value(lambda: sender.counter("tx_messages"), 1, "the last ACK")
                self.assertEqual([sender.counter(name) for name in ("tx_blocks", "retries")],
                                 [pair.blocks, 0])
                if isinstance(pair, Sas20):
                    self.assertEqual(sender.counter("wacks_received"), 0)


if __name__ == "__main__":
    ktap.main()
