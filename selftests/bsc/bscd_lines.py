#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How bscd gets its lines and addresses, keeps them, and gets them back."""

import fcntl
import os
import pathlib
import signal
import socket
import struct
import subprocess
import tempfile
import termios
import unittest

from lib import bscd, cable, hsms, ktap, secs1
from lib.gateway import Adapter, Gateway, on_line, section, transact
from lib.health import Health
from lib.line import Interface, Line, ldattach, open_port
from lib.secs1 import ENQ

TCGETS2, TCSETS2, BOTHER = 0x802c542a, 0x402c542b, 0o10000


class Bay(unittest.TestCase):
    """The base of tests with several sections, each of which listens on a port of its own."""

    def setUp(self):
        ktap.modprobe("n_bsc")
        self.ports, self.tools, self.adapters = {}, {}, {}

    def section(self, name, **keys):
        if name not in self.ports:
            self.ports[name] = bscd.free_port()
            self.adapters[name] = Adapter(self)
        if "interface" not in keys:
            keys.setdefault("tty", self.adapters[name].path)
        return section(name, service="hsms", **{"listen": f"127.0.0.1:{self.ports[name]}", **keys})

    def plug(self, *names):
        for name in names:
            self.tools[name] = secs1.Peer(self.adapters[name].plug())

    def start(self, *sections, plugged=(), **options):
        self.plug(*plugged)
        self.daemon = bscd.start(self, "".join(sections), **options)
        self.await_lines(*plugged)

    def await_lines(self, *names):
        for name in names:
            self.daemon.expect(rf"^{name}: line \S+ is up")

    def connect(self, name):
        return hsms.connect(self, self.ports[name])

    def assert_works(self, name):
        transact(self.connect(name), self.tools[name])

    def await_fault(self, name, pattern):
        self.daemon.expect(f"^{name}: .*{pattern}")
        status = self.daemon.status(name)
        self.assertRegex("\n".join(fault["text"] for fault in status["faults"]), pattern)
        self.assertFalse(status["ready"])


class Ttys(Bay):
    def test_the_section_names_the_interface_and_sets_its_parameters(self):
        self.start(self.section("Etcher-1", role="Equipment", t1="0.25s", T2="2min", t4=900, rty=7,
                                master="OFF", duplicate_check="off", max_message="0x1000"),
                   plugged=["Etcher-1"])
        line = Interface(self, "Etcher-1")
        wanted = dict(protocol="secs1", role="equipment", t1="250", t2="120000", t4="900", rty="7",
                      master="off", duplicate_check="off", max_message="4096")
        self.assertEqual({name: line.get(name) for name in wanted}, wanted)
        self.assertEqual(self.daemon.status("etcher-1")["lines"], [dict(
            interface="Etcher-1", ifindex=line.index, tty=self.adapters["Etcher-1"].path, up=True)])
        self.daemon.stop()
        self.assertFalse(os.path.exists(line.path("")))

    def test_a_tty_may_come_late_go_and_return_while_another_line_works(self):
        self.start(self.section("a", t2=4321), self.section("b"), plugged=["b"])
        self.await_fault("a", "cannot open .*: No such file or directory; is it plugged in")
        host, other = self.connect("a"), self.connect("b")
        self.plug("a")
        self.await_lines("a")
        transact(host, self.tools["a"])

        host.send(hsms.header(7, 3, 2, wait=True) + bytes(300))
        self.tools["a"].recv_block()
        self.adapters["a"].unplug()
        host.expect(hsms.header(7, 0, 2))
        self.daemon.expect("^a: lost .*: it was hung up or unplugged")
        transact(other, self.tools["b"])
        host.send(hsms.header(1, 3, 3, wait=True))
        host.expect(hsms.header(1, 0, 3))

        self.plug("a")
        self.await_lines("a")
        transact(host, self.tools["a"], 4)
        self.assertEqual(Interface(self, "a").get("t2"), "4321")
        self.assertTrue(self.daemon.status("a")["ready"])
        self.assertIsNone(self.daemon.status("b")["last_error_event"])

    def test_what_was_acknowledged_before_an_unplugging_still_reaches_the_host(self):
        gw = Gateway(self)
        host = gw.connect()
        os.kill(gw.daemon.pid, signal.SIGSTOP)
        try:
            for n in range(100):
                gw.tool.send(secs1.header(6, 11, n))
            gw.adapter.unplug()
        finally:
            os.kill(gw.daemon.pid, signal.SIGCONT)
        for n in range(100):
            host.expect(hsms.header(6, 11, n))

    def test_a_line_that_is_set_down_waits_to_be_set_up(self):
        self.start(self.section("a"), plugged=["a"])
        host, line = self.connect("a"), Interface(self, "a")
        host.send(hsms.header(1, 3, 5, wait=True))
        self.tools["a"].expect(ENQ)
        line.down()
        host.expect(hsms.header(1, 0, 5))
        self.await_fault("a", "line a is down")
        line.up()
        self.await_lines("a")
        transact(host, self.tools["a"])

    def test_it_takes_its_tty_back_after_being_killed(self):
        self.start(self.section("a"), plugged=["a"])
        host = self.connect("a")
        self.daemon.expect("selected")
        self.daemon.kill()
        self.assertTrue(host.expect_close(), "the host must not take this for a good end")
        self.daemon.start()
        self.await_lines("a")
        self.assert_works("a")

    def test_a_tty_that_cannot_be_used_says_why(self):
        theirs = Line(self, protocol="secs1")
        sections = [self.section("a"), self.section("lo"), self.section("null", tty="/dev/null"),
                    self.section("theirs", tty=theirs.port)]
        self.plug("lo")
        self.start(*sections, self.section("twin"), plugged=["a"])
        os.symlink(self.adapters["a"].path, self.adapters["twin"].path)
        self.await_fault("lo", "cannot name its interface lo: another has that name")
        self.await_fault("null", "/dev/null is not a serial port")
        self.await_fault("theirs", f"it already carries the interface {theirs.name}")
        self.await_fault("twin", "is in use by another line or program")
        self.assert_works("a")

    def test_the_modules_may_be_loaded_late_and_with_other_numbers(self):
        self.addCleanup(ktap.rmmod, "n_bsc", "bsc")
        ktap.rmmod("n_bsc", "bsc")
        config = self.section("a")
        self.plug("a")
        self.start(config)
        self.await_fault("a", r"the module n_bsc is not loaded \(modprobe n_bsc\)")
        ktap.modprobe("bsc", family=19)
        ktap.modprobe("n_bsc", ldisc=6)
        self.await_lines("a")
        self.assert_works("a")

    def test_an_odd_speed_and_a_format_reach_the_port(self):
        ours, theirs = cable.ends(self)
        far = theirs.open()
        mode = bytearray(fcntl.ioctl(far, TCGETS2, bytes(44)))
        struct.pack_into("I", mode, 8, BOTHER | termios.CS8 | termios.PARENB | termios.CREAD |
                         termios.CLOCAL)
        struct.pack_into("II", mode, 36, 14400, 14400)
        fcntl.ioctl(far, TCSETS2, bytes(mode))
        self.tools["a"] = secs1.Peer(far)
        self.start(self.section("a", tty=ours.path, baud=14400, format="8e1"))
        self.daemon.expect("opened .* at 14400 bit/s, 8E1")
        self.await_lines("a")
        self.assert_works("a")

        theirs.drive(termios.TIOCM_RTS, False)
        line, = self.daemon.request("status", section="a", modem=True)["sections"][0]["lines"]
        self.assertEqual(line["modem"], dict(dtr=True, rts=True, cts=False, dsr=True, dcd=True,
                                             ri=False))

    def test_a_uart_carries_traffic_and_a_speed_beyond_it_is_a_fault(self):
        ports = cable.uarts(self)
        far = open_port(ports[1], 115200)
        self.addCleanup(os.close, far)
        self.tools["a"] = secs1.Peer(far)
        self.start(self.section("a", tty=ports[0], baud=12000000))
        self.await_fault("a", "the port cannot do 12000000 bit/s")
        self.daemon.reload(self.section("a", tty=ports[0], baud=115200, t1="20s"))
        self.await_lines("a")
        self.assert_works("a")

    def test_a_terminal_server_may_come_late_and_drop_the_connection(self):
        port = bscd.free_port()
        self.start(self.section("a", tty=f"TCP:127.0.0.1:{port}"))
        self.await_fault("a", f"cannot connect to 127.0.0.1:{port}: Connection refused")
        server, host = hsms.Listener(self, port), self.connect("a")
        data = bytes(range(256)) * 3
        for n in 1, 2:
            remote = server.accept(selected=False)
            tool = secs1.Peer(remote.sock)
            self.await_lines("a")
            remote.put(bytes(100000))       # noise, far more than a pty holds
            line = Interface(self, "a")
            ktap.wait_until(lambda: line.counter("noise_bytes") == 100000, "all of the noise")
            host.send(hsms.header(7, 3, n) + data)
            self.assertEqual(tool.recv(), on_line(7, 3, n, data=data))
            tool.send(secs1.header(7, 4, n) + data)
            host.expect(hsms.header(7, 4, n) + data)
            remote.close()
            self.daemon.expect(f"lost tcp:127.0.0.1:{port}: closed by the far end")


class Interfaces(Bay):
    def test_a_line_from_ldattach_is_awaited_set_up_and_left_in_place(self):
        self.start(self.section("a", interface="theirs", t2=1234))
        self.await_fault("a", "there is no line called theirs")
        line, process, far = ldattach(self)
        line.set(t1=77)
        ktap.run("ip", "link", "set", line.name, "name", "theirs")
        self.await_lines("a")
        line = Interface(self, "theirs")
        self.assertEqual([line.get(name) for name in ("protocol", "t1", "t2")],
                         ["secs1", "77", "1234"])
        self.tools["a"] = secs1.Peer(far)
        self.assert_works("a")
        self.daemon.stop()
        self.assertEqual(line.get("t2"), "1234")

    def test_a_line_that_is_taken_is_retried_and_one_that_goes_is_a_fault(self):
        line = Line(self, protocol="secs1")
        owner = line.socket()
        self.start(self.section("a", interface=line.name))
        self.await_fault("a", "another section or program has bound it")
        owner.close()
        self.await_lines("a")
        self.tools["a"] = secs1.Peer(line.far)
        self.assert_works("a")
        line.hang_up()
        self.await_fault("a", "there is no line called")

    def test_a_line_that_is_up_with_other_settings_is_left_alone(self):
        line = Line(self, protocol="secs1", role="equipment")
        self.start(self.section("a", interface=line.name, role="host"))
        self.await_fault("a", f"cannot set the parameters of {line.name}: .*role")
        self.assertEqual(line.get("role"), "equipment")


class Addresses(Bay):
    def test_a_name_server_that_does_not_answer_holds_up_nothing(self):
        dns = self.enterContext(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        dns.bind(("127.0.53.1", 53))
        dns.settimeout(hsms.TIMEOUT)
        etc = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        (etc / "resolv.conf").write_text("nameserver 127.0.53.1\noptions timeout:30 attempts:5\n")
        (etc / "nsswitch.conf").write_text("hosts: dns\n")
        script = f"for f in {etc}/*; do mount --bind $f /etc/${{f##*/}} || exit; done; exec \"$@\""
        host = hsms.Listener(self)
        self.start(self.section("a", listen=None, connect=f"host.test.:{host.port}"),
                   self.section("b"), plugged=["a", "b"],
                   wrapper=["unshare", "-m", "sh", "-c", script, "sh"])
        questions = [dns.recvfrom(512), dns.recvfrom(512)]
        self.assert_works("b")
        self.assertEqual(self.daemon.status("a")["state"], "connecting")

        for question, asker in questions:
            ipv4 = question.endswith(b"\0\1\0\1")
            record = b"\xc0\x0c\0\1\0\1\0\0\0\0\0\4\x7f\0\0\1"
            dns.sendto(question[:2] + struct.pack(">5H", 0x8180, 1, ipv4, 0, 0) + question[12:] +
                       record * ipv4, asker)
        transact(host.accept(), self.tools["a"])

        # A look-up that is never answered delays neither a reload nor the daemon's exit.
        for name in "other", "third":
            self.daemon.reload(self.section("a", listen=f"{name}.test.:{host.port}"))
            while name.encode() not in dns.recv(512):
                pass
        self.daemon.stop()

    def test_an_address_that_is_taken_or_absent_is_retried(self):
        config = self.section("a") + self.section("b", listen=f"[fd00:b5c::1]:{bscd.free_port()}")
        squatter = hsms.Listener(self, self.ports["a"])
        self.start(config, plugged=["a"])
        self.await_fault("a", "cannot listen on .*: Address already in use")
        self.await_fault("b", "cannot listen on .*: Cannot assign requested address")
        squatter.sock.close()
        ktap.run("ip", "address", "add", "fd00:b5c::1/128", "dev", "lo")
        self.addCleanup(ktap.run, "ip", "address", "del", "fd00:b5c::1/128", "dev", "lo")
        self.daemon.expect("^a: listening")
        self.daemon.expect("^b: listening")
        self.assert_works("a")


class LiveSettings(Bay):
    def test_a_reload_of_timers_keeps_the_session_the_interface_and_the_transfer(self):
        self.start(self.section("a"), plugged=["a"])
        host, tool, line = self.connect("a"), self.tools["a"], Interface(self, "a")
        data = os.urandom(700)
        blocks = secs1.split(hsms.header(7, 3, 9) + data, False)
        host.send(hsms.header(7, 3, 9) + data)
        self.assertEqual(tool.recv_block(), blocks[0])

        line.set(t1=777)
        self.assertTrue(self.daemon.reload(self.section("a", t2="15s")))
        self.daemon.expect("^a: settings changed; applying them in place")
        ktap.wait_for_value(lambda: [line.get("t1"), line.get("t2")], ["500", "15000"], "T1 and T2")
        self.assertEqual([tool.recv_block(), tool.recv_block()], blocks[1:])
        transact(host, tool)
        self.assertEqual(Interface(self, "a").index, line.index)

        self.adapters["a"].unplug()
        self.daemon.expect("^a: lost")
        self.assertTrue(self.daemon.reload(self.section("a", t2="16s")))
        self.plug("a")
        self.await_lines("a")
        self.assertEqual(Interface(self, "a").get("t2"), "16000")
        transact(host, self.tools["a"], 2)

    def test_a_reload_sets_only_the_named_timers_of_a_line_that_others_attached(self):
        line = Line(self, protocol="secs1", t1=777)
        self.start(self.section("a", interface=line.name, t2="11s"))
        self.await_lines("a")
        host = self.connect("a")
        self.assertTrue(self.daemon.reload(self.section("a", interface=line.name, t2="12s")))
        ktap.wait_for_value(lambda: line.get("t2"), "12000", "T2")
        self.assertEqual(line.get("t1"), "777")
        transact(host, secs1.Peer(line.far))

    def test_a_change_through_sysfs_reaches_bscd_and_ip_monitor(self):
        self.start(self.section("a"), plugged=["a"])
        host, line = self.connect("a"), Interface(self, "a")
        monitor = self.enterContext(subprocess.Popen(
            [ktap.tool("ip"), "-details", "monitor", "link"], stdout=subprocess.PIPE))
        self.addCleanup(monitor.kill)
        os.set_blocking(monitor.stdout.fileno(), False)
        shown = bytearray()

        # ip does not say when it has begun to listen, so the change is made until it is heard.
        def heard():
            line.set(rty=1, t2=120)
            shown.extend(monitor.stdout.read() or b"")
            return b" t2 120" in shown

        ktap.wait_until(heard, "ip monitor to show T2")
        host.send(hsms.header(1, 1, wait=True))
        host.expect(hsms.header(1, 0))
        self.daemon.expect(r"^a: .*after 1 retries \(T2 = 120 ?ms\)")


class MaxBacklog(unittest.TestCase):
    def limit(self, health):
        return health.samples()["bscd_max_backlog_bytes"]

    def test_it_is_a_quarter_of_the_machines_memory_until_a_reload_sets_it(self):
        health = Health()
        daemon = bscd.start(self, health.config)
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        # A 32-bit daemon cannot use all the memory of a large machine.
        addressable = 256 ** struct.calcsize("P") - 1
        self.assertEqual(self.limit(health), min(memory, addressable) // 4)
        self.assertTrue(daemon.reload(health.config + "max_backlog = 3MiB\n"))
        daemon.expect("^bscd: settings changed; applying them in place")
        self.assertEqual(self.limit(health), 3 << 20)

    def test_it_is_a_quarter_of_the_lowest_limit_of_its_cgroup_and_those_above(self):
        root = pathlib.Path("/sys/fs/cgroup")
        if not os.path.ismount(root):
            ktap.run("mount", "-t", "cgroup2", "none", root)
            self.addCleanup(ktap.run, "umount", root)
        controllers = root / "cgroup.controllers"
        if not controllers.exists() or "memory" not in controllers.read_text().split():
            self.skipTest("needs the memory controller of cgroup v2")
        outer = root / f"bsc-test-{os.getpid()}"
        inner = outer / "bscd"
        for group in outer, inner:
            (group.parent / "cgroup.subtree_control").write_text("+memory")
            group.mkdir()
            self.addCleanup(group.rmdir)
        enter = ["sh", "-c", f'echo 0 >{inner}/cgroup.procs && exec "$@"', "sh"]
        for limit, mebibytes in ((inner / "memory.max", 160), (outer / "memory.max", 144),
                                 (inner / "memory.high", 128)):
            limit.write_text(f"{mebibytes}M")
            health = Health()
            daemon = bscd.start(self, health.config, wrapper=enter)
            self.assertEqual(self.limit(health), (mebibytes << 20) / 4, limit)
            daemon.stop()


class Running(Bay):
    def test_reloads_in_mid_transfer_touch_only_the_lines_that_changed(self):
        self.start(self.section("a", t2="10s"), self.section("b"), self.section("c"),
                   plugged=["a", "b", "c"])
        host, changed, removed = map(self.connect, "abc")
        tool, index, data = self.tools["a"], Interface(self, "a").index, os.urandom(700)
        outgoing = secs1.split(hsms.header(7, 3, 1) + data, False)
        incoming = secs1.split(secs1.header(6, 11, 2) + data, True)
        tool.send_block(incoming[0])
        host.send(hsms.header(7, 3, 1) + data)
        self.assertEqual(tool.recv_block(), outgoing[0])

        self.assertFalse(self.daemon.reload(self.section("a", t2="10 years")))
        changed.linktest()
        # The tty and the port of c pass to d, and a is only spelt differently.
        self.assertTrue(self.daemon.reload(
            "[bscd]\nlog_level = debug\n" + self.section("b", rty=9, max_message=999) +
            self.section("c").replace("[c]", "[d]") + self.section("a", T2=10000, baud=9600)))
        for gone in changed, removed:
            gone.expect_request(hsms.SEPARATE)
        self.await_lines("b", "d")

        self.assertEqual([tool.recv_block(), tool.recv_block()], outgoing[1:])
        for block in incoming[1:]:
            tool.send_block(block)
        host.expect(hsms.header(6, 11, 2) + data)
        self.daemon.expect("^a: S6F11 .* has reached TCP")
        self.assertEqual((Interface(self, "a").index, Interface(self, "b").get("rty")),
                         (index, "9"))
        self.assert_works("b")
        self.assert_works("c")

    def test_metrics_have_the_kernels_counters_and_quote_an_interfaces_name(self):
        port = bscd.free_port()
        self.start(f"[bscd]\nmetrics_listen = 127.0.0.1:{port}\n", self.section("a"), plugged=["a"])
        self.assert_works("a")
        text = bscd.http(port)[1]
        for sample in ('bscd_section_ready{section="a"} 1', 'bsc_line_up{interface="a"} 1',
                       'bsc_line_rx_messages_total{interface="a"} 1',
                       'bscd_hsms_messages_to_line_total{section="a"} 1'):
            self.assertIn(sample, text.splitlines())
        self.assertNotIn('wacks_sent_total{', text)

        Interface(self, "a").down()
        ktap.run("ip", "link", "set", "dev", "a", "name", 'x"}\\\x1b[2J')
        self.await_fault("a", "is down")
        text = bscd.http(port)[1]
        self.assertIn(r'bsc_line_up{interface="x\"}\\\\x1b[2J"} 0', text.splitlines())
        if ktap.LONG:       # This program is slow to start in a guest.
            ktap.run(ktap.tool("promtool"), "check", "metrics", input=text)
        self.assertFalse(self.daemon.logged("\x1b"))

    def test_an_idle_line_costs_no_timer_and_under_32_kib(self):
        names = [f"line{n}" for n in range(256 if ktap.LONG else 17)]
        sections = [self.section(name, linktest=0) for name in names]
        self.start(sections[0], plugged=names[:1])
        self.assert_works(names[0])
        before = self.daemon.kilobytes("RssAnon")
        self.plug(*names[1:])
        self.daemon.reload("".join(sections))
        self.await_lines(*names[1:])
        for name in names[1:]:
            self.assert_works(name)

        self.daemon.await_no_timer()
        each = (self.daemon.kilobytes("RssAnon") - before) / (len(names) - 1)
        ktap.note(f"{each:.1f} KiB for each of {len(names)} lines")
        self.assertLess(each, 32)


if __name__ == "__main__":
    ktap.main()
