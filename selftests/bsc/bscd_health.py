#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The status and the metrics name each fault while it lasts, and clear afterwards."""

import contextlib
import math
import pathlib
import re
import time
import unittest

from lib import bisync, bscctl, bscd, cable, converter, hsms, ktap, secs1
from lib.converter import TcpConverter
from lib.gateway import Gateway, on_line, section, transact
from lib.health import Health
from lib.line import Interface, background
from lib.secs1 import ENQ, EOT, NAK


class Case(unittest.TestCase):
    """A subclass starts .daemon, and names its section and line in .name."""

    def setUp(self):
        ktap.modprobe("n_bsc")
        self.health = Health()

    def expect(self, *causes):
        return self.health.expect(self.daemon, self.name, *causes)

    def ready(self):
        return self.health.samples()[f'bscd_section_ready{{section="{self.name}"}}']

    @contextlib.contextmanager
    def parameters(self, **values):
        """Sets parameters for a while, so that only a wait that should run out is short."""
        line = Interface(self, self.name)
        before = {name: line.get(name) for name in values}
        line.set(**values)
        yield
        line.set(**before)


class GatewayCase(Case):
    name = "etcher"

    def start(self, wire=False, **keys):
        if wire:
            self.near, self.far = cable.ends(self)
            keys.update(tty=self.near.path, baud=9600)
        self.gw = Gateway(self, line=not wire, before=self.health.config, rty=0, **keys)
        if wire:
            self.gw.tool = secs1.Peer(self.far.open(9600))
            self.gw.await_line()
        self.daemon, self.tool, self.system = self.gw.daemon, self.gw.tool, 0

    def connect(self):
        self.host = self.gw.connect()
        self.expect()

    def ask(self):
        self.system += 1
        self.host.send(hsms.header(1, 1, self.system, wait=True))

    def expect_abort(self):
        self.host.expect(hsms.header(1, 0, self.system))

    def ask_in_vain(self):
        with self.parameters(t2=50):
            self.ask()
            self.expect_abort()

    def recover(self):
        self.system += 1
        transact(self.host, self.gw.tool, self.system)
        self.expect()


class Secs1Line(GatewayCase):
    def test_a_pulled_cable(self):
        self.start(wire=True)
        self.connect()
        self.near.set(plugged="off")
        self.ask_in_vain()
        self.assertIn("is the cable out", self.expect("unplugged")["unplugged"])
        self.assertEqual(self.ready(), 1)
        self.near.set(plugged="on")
        self.recover()

    def test_a_silent_tool(self):
        self.start(wire=True)
        self.connect()
        self.ask_in_vain()
        self.expect("no_answer")
        self.tool.expect(ENQ)
        self.recover()

    def test_noise_in_each_of_its_forms(self):
        self.start(t1=50)
        self.connect()
        good = secs1.block(secs1.header(6, 11, equipment=True))
        for cause, damaged in ("bad_checks", good[:-1] + b"\xff"), ("gaps", good[:5]):
            self.tool.put(ENQ)
            self.tool.expect(EOT)
            self.tool.put(damaged)
            self.tool.expect(NAK)
            self.expect(cause)
            self.recover()
        self.tool.put(b"\xaa\x55")
        self.expect("garbage")
        self.recover()

    def test_noise_that_harms_only_our_blocks(self):
        self.start()
        self.connect()
        self.ask()
        self.tool.recv_block(NAK)
        self.expect_abort()
        self.expect("naks_received")
        self.tool.send(secs1.header(6, 11, 77))
        self.host.expect(hsms.header(6, 11, 77))
        self.expect("naks_received")
        self.recover()

    def test_a_tool_at_another_speed(self):
        self.start(wire=True)
        self.connect()
        self.far.close()
        secs1.Peer(self.far.open(4800)).put(ENQ)
        self.expect("wrong_baud")
        self.far.close()
        self.gw.tool = secs1.Peer(self.far.open(9600))
        self.recover()

    def test_a_port_that_goes(self):
        self.start()
        self.connect()
        self.gw.adapter.unplug()
        self.assertIn(self.gw.adapter.path, self.expect("fault")["fault"])
        self.assertEqual(self.ready(), 0)
        self.gw.plug()
        self.expect()
        self.recover()

    def test_a_terminal_server_that_does_not_answer(self):
        server = converter.TerminalServer(self)
        hsms.deafen(server.server)
        self.gw = Gateway(self, line=False, before=self.health.config, tty=server.tty)
        self.daemon = self.gw.daemon
        self.gw.connect()
        self.expect("opening")
        hsms.deafen(server.server, False)
        server.accept()
        self.expect()

    def test_a_line_that_is_set_down(self):
        self.start()
        self.connect()
        line = Interface(self, self.name)
        line.down()
        self.expect("fault", "down")
        line.up()
        self.expect()

    def test_a_tool_that_we_refuse_is_not_blamed_on_the_cable(self):
        self.start(wire=True, t2=500)
        self.connect()
        line = Interface(self, self.name)
        line.set(rty=31)
        self.host.send(hsms.header(1, 1))
        self.tool.expect(ENQ)
        self.host.close()
        self.daemon.await_state(self.name, "listening")

        def insist():
            """The tool is the master, so it ignores our bids, and repeats its own."""
            while not line.counter("tx_failed"):
                self.tool.put(ENQ)
                time.sleep(0.25)

        insisting = background(insist)
        self.assertIn("this end refused", self.expect("no_host", "standoff")["standoff"])
        line.set(rty=0)
        insisting.result(20 * ktap.SLOWDOWN)
        self.expect("no_host")
        self.assertRegex(bscctl.run("status", "-S", self.daemon.control, status=1).stdout,
                         "note +the far end ignored our bid")
        self.connect()


class Host(GatewayCase):
    def test_a_host_that_resets_its_connection(self):
        self.start()
        self.assertIn("check that it runs", self.expect("no_host")["no_host"])
        self.connect()
        self.host.reset()
        self.expect("no_host")
        self.connect()

    def test_a_host_that_vanishes_and_is_replaced(self):
        self.start(t6=200)
        self.connect()
        converter.vanish(self.host.sock)
        self.tool.send(secs1.header(6, 11))
        self.expect("host_stalled")
        self.gw.connect(selected=False).expect_refusal()
        self.assertIn("Linktest", self.expect("no_host")["no_host"])
        self.connect()
        self.recover()

    def test_a_host_that_leaves_a_backlog(self):
        def waiting():
            in_status = self.daemon.status(self.name)["backlog_bytes"]
            self.assertEqual(self.health.samples()['bscd_section_backlog_bytes{section="etcher"}'],
                             in_status)
            return in_status

        self.start(t2="100s")
        self.connect()
        self.host.send(hsms.header(10, 3, 1), hsms.header(10, 3, 2))
        self.host.close()
        self.expect("no_host")
        self.assertGreater(waiting(), 0)
        self.assertEqual([self.tool.recv(), self.tool.recv()],
                         [on_line(10, 3, 1), on_line(10, 3, 2)])
        self.gw.await_counter("messages_to_line", 2)
        self.assertEqual(waiting(), 0)
        self.connect()

    def test_system_bytes_that_start_again_are_counted_and_are_no_trouble(self):
        self.start()
        systems = []
        for text in b"START", b"STOP":
            self.connect()
            self.host.send(hsms.header(2, 41, 1, wait=True) + text)
            systems.append(hsms.system(self.tool.recv()))
            if text == b"START":
                self.host.close()
                self.expect("no_host")
        for system in systems:
            self.tool.send(secs1.header(2, 42, system))
        self.host.expect(hsms.header(2, 42, 1))
        self.expect()
        for name in "renumbered", "stale_replies":
            self.assertEqual(self.gw.counter(name), 1)
            sample = f'bscd_hsms_{name}_total{{section="etcher"}}'
            self.assertEqual(self.health.samples()[sample], 1)

    def test_a_reload_in_place_is_no_trouble(self):
        self.start()
        self.connect()
        self.assertTrue(self.daemon.reload(self.gw.config + "after_disconnect = withdraw\n"))
        self.expect()
        self.recover()

    def test_a_host_that_allow_refuses(self):
        self.start(allow="127.0.0.1")
        with contextlib.suppress(ConnectionResetError):
            self.gw.connect(selected=False, source="127.0.0.2").expect_close()
        self.assertRegex(self.expect("no_host")["no_host"],
                         r"^no host is connected: 127\.0\.0\.2:\d+ was refused: .* allow")
        self.assertIn("127.0.0.2", self.daemon.status(self.name)["absence"]["text"])
        self.connect()
        self.assertIsNone(self.daemon.status(self.name)["absence"])

    def test_a_reload_that_restarts_the_section(self):
        self.start()
        self.connect()
        self.daemon.reload(self.gw.config + "max_message = 999\n")
        self.assertIn("the section was restarted", self.expect("no_host")["no_host"])
        self.connect()

    def test_a_daemon_that_is_killed(self):
        self.start()
        self.connect()
        self.daemon.kill()
        self.assertRaises(ConnectionRefusedError, self.health.scrape)
        done = bscctl.run("status", self.name, "-S", self.daemon.control, status=None)
        self.assertNotEqual(done.returncode, 0, done.stdout)
        self.assertIn("is it running", done.stderr)
        self.daemon.start()
        self.expect("no_host")
        self.connect()


class Traffic(GatewayCase):
    def times(self):
        """The times of the last message each way, on which the status and the metrics agree."""
        status, samples = self.daemon.status(self.name), self.health.samples()
        times = [status[f"last_{way}_ms"] for way in ("to_line", "from_line")]
        self.assertEqual([samples['bscd_section_last_message_timestamp_seconds'
                                  f'{{section="etcher",direction="{way}"}}']
                          for way in ("to_line", "from_line")], [(ms or 0) / 1000 for ms in times])
        return times

    def test_the_time_of_the_last_message_each_way(self):
        self.start()
        self.connect()
        self.ask_in_vain()
        self.tool.expect(ENQ)
        self.assertEqual(self.times(), [None, None])

        before = time.time_ns() // 1000000
        self.tool.send(secs1.header(6, 11))
        self.host.expect(hsms.header(6, 11))
        never, received = self.times()
        self.assertIsNone(never)
        self.host.send(hsms.header(6, 12))
        self.assertEqual(self.tool.recv(), on_line(6, 12))
        self.gw.await_counter("messages_to_line", 1)
        sent, unchanged = self.times()
        self.assertTrue(before <= received == unchanged <= sent <= time.time() * 1000)
        self.assertRegex(bscctl.run("status", "-S", self.daemon.control).stdout,
                         r"to line +last message at \d{4}-.*\n  from line +last message at \d{4}-")

    def buckets(self, side):
        """How many of one side's replies took at most each number of seconds."""
        start = f'bscd_section_reply_seconds_bucket{{section="etcher",from="{side}",le="'
        return {float(name[len(start):-2]): count for name, count in self.health.samples().items()
                if name.startswith(start)}

    def test_each_reply_counts_in_the_histogram_of_its_side(self):
        self.start()
        self.connect()
        self.assertEqual(self.buckets("line"), {})
        started = time.monotonic()
        self.ask()
        self.tool.recv()
        self.gw.await_counter("messages_to_line", 1)
        time.sleep(0.3)         # The tool is slow to reply.
        self.tool.send(secs1.header(1, 2, self.system))
        self.host.expect(hsms.header(1, 2, self.system))
        took = time.monotonic() - started
        samples = self.health.samples()
        seconds = samples['bscd_section_reply_seconds_sum{section="etcher",from="line"}']
        self.assertTrue(0.29 <= seconds <= took + 0.01, seconds)
        self.assertEqual(self.buckets("line"), {bound: seconds <= bound for bound in (
            0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 45, math.inf)})
        self.assertEqual(self.buckets("tcp"), {})

        for system in 7, 8:
            self.tool.send(secs1.header(5, 1, system, wait=True))
            self.host.expect(hsms.header(5, 1, system, wait=True))
            self.host.send(hsms.header(5, 2, system))
            self.assertEqual(self.tool.recv(), on_line(5, 2, system))
        self.assertEqual([self.buckets(side)[math.inf] for side in ("line", "tcp")], [1, 2])

        text = self.health.scrape()
        self.assertIn('bscd_section_reply_seconds_count{section="etcher",from="tcp"} 2\n', text)
        ktap.run(ktap.tool("promtool"), "check", "metrics", input=text)

    def test_the_alert_rules_use_only_metrics_that_exist(self):
        rules = pathlib.Path(ktap.ROOT, "tools/packaging/bscd-alerts.yml")
        self.start()
        self.connect()
        self.recover()
        self.ask_in_vain()
        self.expect("no_answer")
        used = set(re.findall(r"\bbscd?_\w+", rules.read_text()))
        self.assertIn("bscd_section_healthy", used)
        # Only a port with TLS has this one, and host/tls_config.py shows that it does.
        used.remove("bscd_section_tls_expiry_timestamp_seconds")
        self.assertEqual(used - {name.partition("{")[0] for name in self.health.samples()}, set())

    def test_the_backlog_rises_with_what_waits_and_returns_to_nothing(self):
        def backlog():
            samples = self.health.samples()
            return {samples["bscd_backlog_bytes"], self.daemon.status(self.name)["backlog_bytes"],
                    samples['bscd_section_backlog_bytes{section="etcher"}']}

        self.start()
        self.connect()
        self.assertEqual(backlog(), {0})
        self.host.send(*[hsms.header(7, 3, system) + bytes(200) for system in range(50)])
        self.host.linktest()
        held, = backlog()
        self.assertGreaterEqual(held, 50 * 200)
        self.assertIn(f"backlog     {held:.0f} bytes",
                      bscctl.run("status", "-S", self.daemon.control).stdout)
        for _ in range(50):
            self.tool.recv()
        ktap.wait_for_value(backlog, {0}, "the backlog")


class BisyncLine(Case):
    name = "link"

    def start(self, **keys):
        self.near, far = cable.ends(self)
        self.link = TcpConverter(self, wire=(self.near, far), more=self.health.config, **keys)
        self.daemon, self.terminal = self.link.daemon, self.link.host
        self.sock = self.link.connect()
        self.expect()

    def send_in_vain(self):
        with self.parameters(bid_timeout=50, bid_retries=0):
            self.sock.sendall(b"lost")
            self.assertEqual(converter.ending(self.sock), (b"", "reset"))
        self.sock = self.link.connect()

    def recover(self):
        self.sock.sendall(b"text")
        self.assertEqual(self.terminal.recv(), [b"text"])
        self.expect()

    def test_a_pulled_cable_and_a_silent_terminal(self):
        self.start()
        self.near.set(plugged="off")
        self.send_in_vain()
        self.expect("unplugged")
        self.near.set(plugged="on")
        self.recover()

        self.send_in_vain()
        self.expect("no_answer")
        self.terminal.expect(bisync.ENQ, bisync.EOT)
        self.recover()

    def test_a_bad_check_is_trouble_until_a_good_block_comes(self):
        self.start()
        self.terminal.bid()
        self.terminal.put_damaged(bisync.Block(b"text"))
        self.terminal.expect(bisync.NAK)
        self.expect("bad_checks")
        self.terminal.send_blocks([bisync.Block(b"text")])
        self.terminal.put(bisync.EOT)
        self.expect()

    def test_a_peer_that_resets_its_connection(self):
        self.start()
        converter.reset(self.sock)
        self.expect("no_host")
        self.link.connect()
        self.expect()

    def test_a_peer_that_vanishes_and_is_replaced(self):
        self.start(confirm="written")
        converter.vanish(self.sock)
        self.terminal.send(b"lost")
        self.expect("host_stalled")
        self.sock = self.link.connect()
        self.recover()

    def test_a_peer_that_leaves_a_backlog(self):
        self.start(bid_timeout="100s")
        self.sock.sendall(b"left")
        self.sock.close()
        self.link.await_state("closing")
        self.expect("no_host")
        self.assertEqual(self.terminal.recv(), [b"left"])
        self.link.connect()
        self.expect()

    def test_a_reload_that_restarts_the_section_and_a_daemon_that_is_killed(self):
        self.start()
        self.link.reload(max_message=999)
        self.assertIn("the section was restarted", self.expect("no_host")["no_host"])
        self.link.connect()
        self.expect()

        self.daemon.kill()
        self.assertRaises(ConnectionRefusedError, self.health.scrape)
        self.daemon.start()
        self.expect("no_host")
        self.link.connect()
        self.expect()


class SharedLine(Case):
    def test_a_dead_station_troubles_its_own_section_and_a_dead_line_troubles_all(self):
        near, far = cable.ends(self)
        port = bscd.free_port()
        link = TcpConverter(
            self, wire=(near, far), mode="control", station="C140", bid_timeout=200, bid_retries=1,
            poll_interval=50, poll_backoff=100, more=self.health.config + section(
                "second", service="tcp", interface="link", station="C240",
                listen=f"127.0.0.1:{port}"))
        link.connect()
        converter.connect(self, link.daemon, "second", port)
        alive = {bisync.address(0xc140)}

        def answer_polls():
            while alive:
                if link.host.waiting(0.05) and link.host.get() in alive:
                    link.host.put(bisync.EOT)

        terminals = background(answer_polls)
        self.addCleanup(terminals.result)
        self.addCleanup(alive.clear)
        self.assertIn("C240", self.health.expect(link.daemon, "second", "fault",
                                                 "station_down")["station_down"])
        self.health.expect(link.daemon, "link")
        alive.add(bisync.address(0xc240))
        self.health.expect(link.daemon, "second")

        alive.clear()
        terminals.result()
        near.set(plugged="off")
        for name in "link", "second":
            self.health.expect(link.daemon, name, "fault", "station_down", "unplugged")
        self.assertRegex(bscctl.run("status", "-S", link.daemon.control, status=1).stdout,
                         r"(?s)second: trouble\n.*link: see the section link")


if __name__ == "__main__":
    ktap.main()
