#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""libbsc and the Python package attach, read and change lines. sysfs says what really happened."""

import errno
import fcntl
import os
import select
import struct
import subprocess
import termios
import warnings
from pathlib import Path

from lib import cable, ktap, libbsc, secs1
from lib.library import SECONDS, Case
from lib.line import Interface, Line, background, open_port

import bsc


class Lines:
    """These tests run for each api."""

    def setUp(self):
        ktap.modprobe("n_bsc")
        self.near, self.far = cable.ends(self)
        os.makedirs("/run/lock", exist_ok=True)
        self.lock = Path("/run/lock/LCK..ttyBW0")
        self.addCleanup(self.lock.unlink, missing_ok=True)

    def attach(self, tty=None, **settings):
        return self.closing(self.api.attach(tty or self.near.path, **settings))

    def pty(self):
        master, slave = os.openpty()
        self.addCleanup(os.close, slave)
        return self.closing(open(master, "rb", buffering=0)), os.ttyname(slave)

    def hold(self, exclusive=False):
        """Has another process keep the port open."""
        fd = open_port(self.near.path)
        if exclusive:
            fcntl.ioctl(fd, termios.TIOCEXCL)
        holder = self.enterContext(subprocess.Popen(["sleep", "999"], stdin=fd))
        self.addCleanup(holder.kill)
        os.close(fd)
        return holder

    def assert_nothing_is_left(self):
        self.assertEqual(list(Path("/sys/class/net").glob("*/bsc")), [])
        self.assertFalse(self.lock.exists())

    def converse(self, line, far):
        sock, message = self.closing(self.api.Socket(line.name)), secs1.header(1, 1, equipment=True)
        secs1.Peer(far).send(message)
        self.assertEqual(sock.recv(timeout=SECONDS).data, message)
        sock.close()

    def test_attaching_gives_a_line_that_is_up_and_closing_removes_it(self):
        line = self.attach(baud=19200, protocol="secs1", t2=5000, name="etcher")
        seen = Interface(self, "etcher")
        self.assertEqual((line.name, seen.get("protocol"), seen.get("t2")),
                         ("etcher", "secs1", "5000"))
        status = line.status()
        self.assertEqual((status.name, status.ifindex, status.tty, status.baud, status.up,
                          status.state, status.sockets, status.last_error),
                         ("etcher", seen.index, "ttyBW0", 19200, True, "idle", 0, None))
        self.assertEqual(self.api.lines(), [status])
        self.assertEqual(self.lock.read_text(), f"{os.getpid():10}\n")
        self.converse(line, self.far.open(19200))
        line.close()
        self.assert_nothing_is_left()

    def test_the_defaults_are_the_kernels(self):
        line = self.attach()
        self.assertRegex(line.name, r"^bsc\d+$")
        self.assertEqual((line.status().baud, line.get("protocol")), (9600, "bisync"))

    def test_an_odd_speed_and_a_format_reach_the_port(self):
        line = self.attach(baud=14400, format="7o2")
        flags = termios.CS7 | termios.PARENB | termios.PARODD | termios.CSTOPB
        self.assertEqual(termios.tcgetattr(line.fileno())[2] & (flags | termios.CSIZE), flags)
        self.assertEqual(line.status().baud, 14400)

    def test_the_status_says_what_the_ports_driver_cannot_do(self):
        self.assertEqual(self.attach().status().port_limits, 0)
        self.assertEqual(self.attach(self.pty()[1]).status().port_limits,
                         bsc.PortLimit.NO_MODEM_LINES)

    def test_what_the_port_cannot_do_is_refused(self):
        with self.refused(errno.EINVAL, "cannot do the format 7E1"):
            self.attach(self.pty()[1], format="7E1")
        for baud in 921600, 900001:
            with self.refused(errno.EINVAL, f"cannot do {baud} bit/s"):
                self.attach(cable.uarts(self)[0], baud=baud)
        self.assert_nothing_is_left()

    def test_a_bad_setting_is_named_and_leaves_nothing(self):
        for settings, words in [
                (dict(t2=1), r"t2 must be 10\.\.120000 ms"), (dict(t2=-1), "t2 must be"),
                (dict(t2=1 << 32 | 5000), "t2 must be"), (dict(t2="5s"), "t2 must be"),
                (dict(t2=45.5), "t2 must be"), (dict(rty=True), "rty must be"),
                (dict(protocol="hsms"), "protocol must be one of .*secs1"),
                (dict(id_send_bid="x" * 17), "id_send_bid must be"),
                (dict(id_send_bid="\n"), "id_send_bid must be"),
                ({"t\x1b3": 1}, r"no parameter .t\\x1b3"),
                (dict(vrc="odd"), "vrc needs code ascii"),
                (dict(baud=0), "baud must be"), (dict(baud=-1), "baud must be"),
                (dict(format="9N1"), "format must be"), (dict(format="5N2"), "format must be"),
                (dict(format="7E1", protocol="secs1"), "8 data bits"),
                (dict(name="x" * 16), "name must have"),
                (dict(name="a b"), "cannot name its interface")]:
            with self.subTest(settings), self.refused(errno.EINVAL, words):
                self.attach(**settings)
        with self.refused(errno.EEXIST, "has that name"):
            self.attach(name="lo")
        self.assert_nothing_is_left()

    def test_a_path_that_is_no_port_is_named(self):
        with self.refused(errno.ENOENT, "/dev/ttyNone"):
            self.attach("/dev/ttyNone")
        with self.refused(errno.ENOTTY, "not a serial port"):
            self.attach("/dev/null")

    def test_every_parameter_and_counter_of_the_module_is_known_by_name(self):
        line = self.attach(up=False, id_send_bid="A B=C", master=True)
        seen = Interface(self, line.name)
        files = set(os.listdir(seen.path("bsc"))) - {"state", "tty", "stats"}
        values = line.parameters()
        self.assertEqual({name: str(value) for name, value in values.items()},
                         {name: seen.get(name) for name in files})
        self.assertEqual((values["id_send_bid"], values["master"]), ("A B=C", "on"))
        line.set(**values)
        self.assertEqual(line.parameters(), values)

        line.set(protocol="secs1")
        line.up()
        self.converse(line, self.far.open())
        self.assertEqual(line.counters(),
                         {name: seen.counter(name) for name in os.listdir(seen.path("bsc/stats"))})
        self.assertEqual(line.counters()["rx_messages"], 1)

    def test_a_change_is_whole_or_gives_the_kernels_reason(self):
        line = self.attach(protocol="secs1")
        with self.refused(errno.EBUSY, "role can change only while the line is down"):
            line.set(t1=77, role="equipment")
        self.assertEqual(line.get("t1"), 500)
        line.set(T1=77, rty="0")
        line.down()
        self.assertEqual((line.status().up, line.status().state), (False, "down"))
        with self.refused(errno.EINVAL, r"max_message must be 10\.\."):
            line.set(max_message=9)
        line.set(role="EQUIPMENT")
        self.assertEqual([line.get(name) for name in ("T1", "rty", "role")], [77, 0, "equipment"])
        for call in lambda: line.get("t3"), lambda: line.set(t3=1):
            with self.refused(errno.EINVAL, "no parameter .t3"):
                call()

    def test_a_line_of_somebody_elses_can_be_opened_and_outlasts_the_handle(self):
        theirs = Line(self, up=False)
        line = self.closing(self.api.Line(theirs.name))
        ktap.run("ip", "link", "set", theirs.name, "name", "renamed")
        line.up()
        self.assertEqual((line.name, line.status().name), (theirs.name, "renamed"))
        with self.refused(errno.EBADF, "not attached through"):
            line.fileno()
        line.close()
        self.assertEqual(Interface(self, "renamed").get("state"), "idle")
        for name, words in (("lo", "not a SECS-I or bisync line"), ("none", "bscctl status"),
                            ("x" * 99, "bscctl status"), ("", "bscctl status")):
            with self.subTest(name), self.refused(errno.ENODEV, words):
                self.api.Line(name)

    def test_every_call_says_when_the_port_has_gone(self):
        master, path = self.pty()
        line = self.attach(path)
        poller = select.poll()
        poller.register(line.fileno(), 0)
        master.close()
        self.assertTrue(poller.poll(SECONDS * 1000)[0][1] & select.POLLHUP)
        ktap.wait_until(lambda: not self.api.lines(), "the line to go")
        for call in (line.up, line.down, line.status, line.counters, lambda: line.get("t1"),
                     lambda: line.set(t1=77)):
            with self.refused(errno.ENODEV, "the line has gone"):
                call()

    def test_a_port_that_is_in_use_is_left_alone(self):
        for first in libbsc, bsc:
            line = self.closing(first.attach(self.near.path, protocol="secs1"))
            with self.refused(errno.EBUSY, "in use.*flock"):
                self.attach()
            self.assertEqual((line.status().state, self.lock.exists()), ("idle", True))
            line.close()

        for content in b"%10d\n" % 1, struct.pack("i", 1), b"":
            self.lock.write_bytes(content)
            with self.refused(errno.EBUSY, r"process( 1\))? holds /run/lock/LCK\.\.ttyBW0"):
                self.attach()
            self.assertEqual(self.lock.read_bytes(), content)
        self.lock.unlink()

        theirs = Line(self, self.near.path)
        with self.refused(errno.EBUSY, f"already carries the interface {theirs.name}"):
            self.attach()
        self.assertEqual(theirs.get("state"), "idle")
        theirs.close()

        holder = self.hold(exclusive=True)
        with self.refused(errno.EBUSY, rf"sleep \(process {holder.pid}\) holds it exclusively"):
            self.attach()

    def test_what_a_killed_program_left_is_taken_over(self):
        left = Line(self, self.near.path)
        self.lock.write_text(f"{4 * 1024 * 1024 - 1:10}\n")
        line = self.attach(name=left.name, protocol="secs1")
        self.assertNotEqual(line.status().ifindex, left.index)
        self.assertEqual(int(self.lock.read_text()), os.getpid())
        line.close()
        self.assert_nothing_is_left()

    def test_a_program_that_has_the_port_open_unlocked_is_named(self):
        self.assertEqual(self.warning(), "")
        self.assertIn(f"also open in sleep (process {self.hold().pid})", self.warning())

    def test_a_missing_capability_is_named(self):
        line, path = self.attach(), self.pty()[1]
        os.chmod(path, 0o666)
        with self.as_nobody():
            self.assertEqual(line.get("t1"), 500)
            for call in line.down, lambda: line.set(t1=77), lambda: self.attach(path):
                with self.refused(errno.EPERM, "CAP_NET_ADMIN"):
                    call()
            with self.refused(errno.EPERM, "CAP_NET_RAW"):
                self.api.Socket(line.name)

    def test_the_modules_numbers_are_followed_and_their_absence_is_named(self):
        self.addCleanup(ktap.rmmod, "n_bsc", "bsc")
        ktap.rmmod("n_bsc", "bsc")
        with self.refused(errno.ENOENT, "modprobe n_bsc"):
            self.attach()
        self.assert_nothing_is_left()
        with self.refused(errno.EAFNOSUPPORT, "modprobe n_bsc"):
            self.api.Socket("bsc0")
        ktap.modprobe("bsc", family=19)
        ktap.modprobe("n_bsc", ldisc=6)
        self.converse(self.attach(protocol="secs1"), self.far.open())


class C(Lines, Case):
    api = libbsc

    def warning(self):
        line = self.attach()
        text = libbsc.c.bsc_line_warning(line.handle) or b""
        line.close()
        return text.decode()

    def test_settings_must_be_name_and_value_and_suit_the_call(self):
        for text, words in (("t2", "name=value"), ("up=maybe", "on or off"),
                            ("x" * 999 + "=1", "no parameter")):
            with self.refused(errno.EINVAL, words):
                libbsc.Line(tty=self.near.path, settings=libbsc.strings(text))
        with self.refused(errno.EINVAL, "baud can be given only when attaching"):
            self.attach().set(baud=300)

    def test_a_value_is_never_cut_short(self):
        line = self.attach()
        self.assertEqual(line.get("protocol", size=7), "bisync")
        with self.refused(errno.ERANGE, "needs 7 bytes"):
            line.get("protocol", size=6)

    def test_one_counter_is_read_by_name(self):
        line = self.attach(protocol="secs1")
        self.converse(line, self.far.open())
        self.assertEqual((line.counter("rx_blocks"), line.counter("tx_blocks")), (1, 0))
        with self.refused(errno.EINVAL, "no counter"):
            line.counter("rx_block")

    def test_each_thread_has_its_own_explanation(self):
        self.assertRaises(OSError, libbsc.Line, "ours")
        self.assertIn("theirs", str(background(libbsc.Line, "theirs").exception(SECONDS)))
        self.assertIn(b"no line ours", libbsc.c.bsc_error())


class Python(Lines, Case):
    api = bsc

    def warning(self):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.attach().close()
        return "".join(str(warning.message) for warning in caught)

    def test_a_misspelt_parameter_gets_a_suggestion(self):
        with self.refused(errno.EINVAL, "did you mean protocol"):
            self.attach(protocoll="secs1")

    def test_leaving_the_block_removes_the_line_even_after_an_exception(self):
        with self.assertRaises(KeyError), bsc.attach(Path(self.near.path)) as line:
            raise KeyError
        line.close()
        self.assert_nothing_is_left()


if __name__ == "__main__":
    ktap.main()
