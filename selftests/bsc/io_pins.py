#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The I/O unit on real pins: the loopback gpiochip, and modem lines over bsc_wire."""

import glob
import os
import select
import signal
import termios
import time
import unittest

from lib import bscd, cable, hsms, ktap, secs1
from lib.gateway import Gateway, section
from lib.iounit import DDE, PON, Client, Unit

DEVICE = "/sys/devices/platform/gpio_loopback"
DRIVER = "/sys/bus/platform/drivers/gpio_loopback"
# Line N drives wire N, and line INPUT + N reads it. Wires from POLLED up have no interrupt.
INPUT, POLLED = 24, 20


def poke(path, value):
    with open(path, "w") as file:
        file.write(str(value))


def wires():
    with open(f"{DEVICE}/levels") as file:
        return int(file.read(), 16)


def chip_name():
    return os.path.basename(glob.glob(f"{DEVICE}/gpiochip*")[0])


def await_reply(client, query, wanted):
    ktap.wait_until(lambda: client.ask(query) == str(wanted), f"{wanted} from {query}")


class Gpio(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        ktap.modprobe("gpio_loopback")
        # Linux 6.1 keeps its reference to the module of a chip that went while in use.
        cls.addClassCleanup(ktap.run, "rmmod", "gpio_loopback", check=False)

    def setUp(self):
        self.chip = chip_name()
        high = wires()
        for wire in range(INPUT):
            if high >> wire & 1:
                poke(f"{DEVICE}/toggle", wire)

    def looped(self):
        return Unit(self, outputs=f"{self.chip}:0-15", inputs=f"{self.chip}:{INPUT}-{INPUT + 15}")

    def test_outputs_move_the_lines_and_inputs_read_them_back(self):
        poke(f"{DEVICE}/toggle", 3)
        unit = self.looped()
        client = unit.client()
        client.expect("*ESR?;*TST?", f"{PON};0")
        self.assertEqual(wires(), 0)
        for value in [1 << bit for bit in range(16)] + [0xff1b]:
            client.expect(f":OUT WORD0,{value};:INP? WORD0", f"0,{value}")
            self.assertEqual(wires(), value)
        client.expect(":INPUT? BIT00;:INP? BYTE1;:STATUS:INPORT:CONDITION? PORT3", "0,1;0,255;255")
        for name, byte, bit in [("BIN", "#B11011", "#B1"), ("DEC", "27", "1"),
                                ("HEX", "#H1B", "#H1"), ("OCT", "#Q33", "#Q1"),
                                ("LOG", "#B11011", "LON")]:
            client.expect(f":INP:FORM {name};:INPUT:DATA? BYTE0;:INP? TD11", f"0,{byte};0,{bit}")
        client.expect(":OUT BIT10,0;:OUT BYTE0,256;*OPC?", 1)
        self.assertEqual(wires(), 0xfe1b)
        client.expect("*RST;*OPC?", 1)
        self.assertEqual(wires(), 0)
        client.expect(":OUT BYTE0,255;*OPC?", 1)
        unit.daemon.stop()
        self.assertEqual(wires(), 0)

    def test_inversion_order_and_power_good(self):
        client = Unit(self, outputs=f"!{self.chip}:0, {self.chip}:3-1",
                      inputs=f"{self.chip}:{INPUT}, !{self.chip}:{INPUT + 3}",
                      power_good=f"{self.chip}:{INPUT + 8}").cleared()
        self.assertEqual(wires(), 0b0001)
        client.expect(":INP? WORD0", "0,3")
        client.expect(":OUT BYTE0,#B0011;:INP? WORD0", "0,0")
        self.assertEqual(wires(), 0b1000)
        await_reply(client, ":STAT:PORT:EN PORT2,2;*STB?", 128 | 4)
        client.expect("*SRE 128;*STB?", 128 | 64 | 4)
        poke(f"{DEVICE}/toggle", 8)
        client.expect("*STB?", 4)

    def test_power_that_is_off_is_trouble(self):
        daemon = Unit(self, power_good=f"{self.chip}:{INPUT + 8}").daemon
        daemon.await_troubles("unit", "no_power")
        poke(f"{DEVICE}/toggle", 8)
        daemon.await_troubles("unit")

    def test_a_pulse_of_5_us_is_latched_whichever_edge_is_chosen(self):
        client = self.looped().cleared()
        client.run(":STAT:PORT:TRANS PORT2,#B01;EN PORT2,255;EN PORT3,255")
        for wire, port in (0, 2), (1, 2), (15, 3):
            poke(f"{DEVICE}/pulse", wire)
            await_reply(client, "*STB?", 1 << port)
            client.expect(f":STAT:PORT:EVEN? PORT{port};EVEN? PORT{port};COND? PORT{port}",
                          f"{1 << wire % 8};0;0")

    def test_a_pulse_of_2_ms_is_latched_with_no_interrupt(self):
        """A busy machine can put a sample off, but sampling every 10 ms would miss most of them."""
        client = Unit(self, inputs=f"{self.chip}:{INPUT + POLLED}").cleared()
        latched = 0
        for _ in range(30):
            poke(f"{DEVICE}/toggle", POLLED)
            time.sleep(0.002)
            poke(f"{DEVICE}/toggle", POLLED)
            latched += int(client.ask(":STAT:PORT:EVEN? PORT2"))
        self.assertGreaterEqual(latched, 24)

    def test_a_pair_mirrors_inputs_and_pulses_and_fails_with_its_outputs_off(self):
        poke(f"{DEVICE}/toggle", 0)
        driven = Unit(self, outputs=f"{self.chip}:8-9")
        client = driven.cleared()
        driving = bscd.start(self, section("unit", service="io", pair=f"127.0.0.1:{driven.port}",
                                           inputs=f"{self.chip}:{INPUT}-{INPUT + 1}"))
        ktap.wait_for_value(lambda: wires() >> 8, 0b01, "the levels on connecting")
        client.run(":STAT:PORT:TRANS PORT0,#B10")
        poke(f"{DEVICE}/pulse", 1)
        await_reply(client, ":STAT:PORT:EVEN? PORT0", 0b10)
        poke(f"{DEVICE}/toggle", 1)
        ktap.wait_for_value(lambda: wires() >> 8, 0b11, "the edge")

        os.kill(driving.pid, signal.SIGSTOP)
        driven.daemon.await_troubles("unit", "pair_lost")
        self.assertEqual(wires() >> 8, 0)
        os.kill(driving.pid, signal.SIGCONT)
        driving.expect("do not follow our inputs")
        for daemon in driven.daemon, driving:
            daemon.await_troubles("unit")
        self.assertEqual(wires() >> 8, 0b11)

    def test_only_the_chosen_edge_is_latched_with_or_without_an_interrupt(self):
        for wire in 0, POLLED:
            client = Unit(self, inputs=f"{self.chip}:{INPUT + wire}-{INPUT + wire + 1}").cleared()
            client.run(":STAT:PORT:TRANS PORT2,#B10;EN PORT2,3")
            for event in 0b10, 0b01:
                # The pin whose edge must be ignored is toggled first.
                for offset in (0, 1) if event == 0b10 else (1, 0):
                    poke(f"{DEVICE}/toggle", wire + offset)
                await_reply(client, "*STB?", 4)
                client.expect(":STAT:PORT:EVEN? PORT2", event)

    def test_a_busy_pin_is_named_and_retried_while_its_neighbours_work(self):
        owner = Unit(self, outputs=f"{self.chip}:1")
        unit = Unit(self, outputs=f"{self.chip}:0-2", inputs=f"{self.chip}:48")
        unit.daemon.expect(rf"{self.chip}:1 \(output BIT01\): in use by 'bscd'")
        unit.daemon.expect(rf"{self.chip}:48 \(input BIT00\): the chip has only 48 lines")
        client = unit.client()
        client.expect("*ESR?;*TST?", f"{PON | DDE};-4")
        client.run(":OUT BYTE0,7", DDE)
        self.assertEqual(wires(), 0)
        client.run(":OUT BIT00,1;:OUT BIT02,1")
        owner.daemon.stop()
        unit.daemon.expect(f"{self.chip}:1 works now")
        self.assertEqual(wires(), 0b101)
        client.run(":OUT BYTE0,2")
        self.assertEqual(wires(), 0b010)

    def test_an_unplugged_chip_is_noticed_and_its_outputs_come_back_off(self):
        link = "/tmp/bsc-gpio-loopback"
        os.symlink(f"/dev/{self.chip}", link)
        self.addCleanup(os.unlink, link)
        unit = Unit(self, outputs=f"{link}:0", inputs=f"{link}:{INPUT + POLLED}")
        client = unit.cleared()
        client.run(":OUT BIT00,1")
        poke(f"{DRIVER}/unbind", "gpio_loopback")
        unit.daemon.expect(r":0 \(output BIT00\): No such device")
        client.expect("*TST?;*ESR?", f"-4;{DDE}")
        poke(f"{DRIVER}/bind", "gpio_loopback")
        os.unlink(link)
        os.symlink(f"/dev/{chip_name()}", link)
        await_reply(client, "*TST?", 0)
        client.expect(":OUT? BIT00;:STAT:PORT:EVEN? PORT0", "0;1")
        self.assertEqual(wires(), 0)

    if ktap.LONG:  # PyVISA takes many seconds to start in a guest; io_clients.py runs it natively
        def test_the_pyvisa_example_sees_done(self):
            done = ktap.run("/usr/bin/python3", f"{ktap.ROOT}/tools/examples/io_handshake.py",
                            "127.0.0.1", self.looped().port)
            self.assertTrue(done.stdout.endswith("\ndone\n"), done.stdout)
            self.assertEqual(wires(), 0)


class ModemLines(unittest.TestCase):
    def setUp(self):
        self.near, self.far = cable.ends(self)

    def test_dtr_reaches_dsr_and_dcd_and_rts_reaches_cts(self):
        near, far = self.near.path, self.far.path
        client = Unit(self, outputs=f"{near}:dtr, !{near}:rts",
                      inputs=f"{far}:dsr, {far}:cts, {far}:dcd, {far}:ri").cleared()
        client.expect("*TST?;:INP:FORM BIN;:INP? BYTE0", "0;0,#B10")
        client.expect(":OUT BIT00,1;:INP? BYTE0", "0,#B111")
        client.expect(":OUT BIT01,1;:INP? BYTE0", "0,#B101")
        client.expect(":OUT BIT00,0;:INP? BYTE0;*TST?", "0,#B0;0")
        client.expect(":STAT:PORT:EVEN? PORT2;EVEN? PORT2", "7;0")
        client.expect(":STAT:PORT:TRANS PORT2,1;:OUT BIT00,1;:OUT BIT00,0;:STAT:PORT:EVEN? PORT2",
                      5)  # a pulse between two samples

    def test_inputs_on_the_same_port_never_stir_its_outputs(self):
        near = self.near.path
        self.far.open()
        before = self.far.counts().dsr
        unit = Unit(self, outputs=f"{near}:dtr", inputs=f"{near}:dsr, {near}:cts")
        client = unit.cleared()
        client.expect(":INP? BYTE0", "0,3")
        self.assertFalse(self.far.lines() & termios.TIOCM_DSR)
        self.assertEqual(self.far.counts().dsr - before, 2)  # the pulse that opening makes
        client.run(":OUT BIT00,1")
        self.assertTrue(self.far.lines() & termios.TIOCM_DSR)
        unit.daemon.kill()
        self.assertFalse(self.far.lines() & termios.TIOCM_DSR)


class BesideALine(unittest.TestCase):
    def test_rude_clients_hold_up_no_serial_line(self):
        port = bscd.free_port()
        gw = Gateway(self, before=section("unit", service="io", listen=f"127.0.0.1:{port}"))
        host = gw.connect()
        # One client never reads, one sends junk, and one sends a line that never ends.
        rude = {Client(self, port).sock: data * 4000
                for data in (b"*IDN?\n", b"\xfe;?\0,\n", b":OUT ")}
        for number in range(200 if ktap.LONG else 10):
            for sock in select.select([], rude, [], 0)[1]:
                sock.send(rude[sock])
            host.send(hsms.header(1, 1, number, wait=True))
            self.assertEqual(gw.tool.recv()[6:10], number.to_bytes(4, "big"))
            gw.tool.send(secs1.header(1, 2, number))
            host.expect(hsms.header(1, 2, number))
        self.assertGreater(gw.daemon.counters("unit")["command_errors"], 0)
        Client(self, port).expect("*OPC?", 1)


class Library(unittest.TestCase):
    def test_a_mac_address_is_found_in_the_neighbour_table(self):
        ktap.modprobe("dummy")
        out = ktap.run("unshare", "-n", "sh", "-ec", f"""
            ip link add name enio0 up type dummy
            ip neigh add 192.0.2.7 lladdr 02:00:5e:00:53:fe dev enio0
            for mac in 02-00-5E-00-53-FE 02005E0053FE 02:00:5E:00:53:FD; do
                {ktap.tool("enio_user")} 5025 $mac
            done""").stdout
        self.assertEqual(out.split("\n")[3::4], ["0 192.0.2.7", "0 192.0.2.7", "-1008 "])


if __name__ == "__main__":
    ktap.main()
