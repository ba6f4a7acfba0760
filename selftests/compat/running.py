#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A release's tools work on today's modules and with today's tools, and no output has gone.

Each survey first runs on the release alone, modules included. It then runs on today's modules,
with the release's tools, today's, or a mixture, and must find every fact again.
"""

import json
import re
import subprocess
import tempfile
import threading
import unittest
from pathlib import Path

import kernel_facts
from builds import TODAY, Case, for_each_release
from output_facts import bscctl_facts, capture_facts, json_facts, metric_facts, output_facts
from lib import bisync, bscctl, bscd, cable, converter, gateway, hsms, ktap, secs1
from lib.bscctl import Running
from lib.gateway import Adapter, section
from lib.line import Line, background

TEXT = converter.ebcdic("HELLO")
S6F11 = secs1.header(6, 11) + b"\x41\x02OK"
STATION = 0xc140


def ip_json(*words):
    return json.loads(ktap.run("ip", "-j", *words).stdout)


def survey_kernel(test, release):
    header = (release.tree / "include/uapi/linux/bsc_netlink.h").read_text()
    line = Line(test, cable.ends(test)[0].path, up=False)
    yield from kernel_facts.module_facts()
    yield from kernel_facts.sysfs_facts(line)
    line.set(mode="control")
    line.socket(STATION)
    yield from kernel_facts.netlink_facts(line, header)


def survey_ip(test, tools):
    """Sets each parameter to each of its keywords and limits, and shows both kinds of line."""
    line = Line(test, up=False)
    with tools.tools():
        text = ktap.run("ip", "link", "help", "bsc", check=False).stdout
    commands = []
    for name, values in re.findall(r"^  (\w+) (\S+)", text, re.M):
        # The last value puts the default back, so that it cannot conflict with a later one.
        commands += [(name, value) for value in [*re.split(r"\||\.\.", values),
                                                 line.get(name) or '""']]
    with tools.tools():
        batch = "".join(f"link set {line.name} type bsc {name} {value}\n"
                        for name, value in commands)
        said = ktap.run("ip", "-force", "-batch", "-", input=batch, check=False).stderr
        refused = {int(number) for number in re.findall(r"Command failed -:(\d+)", said)}
        yield from (f"ip link set IF type bsc {name} {value} works"
                    for number, (name, value) in enumerate(commands, 1) if number not in refused)
        for words in "protocol secs1 t2 4321", "protocol bisync mode control bcc ccitt":
            ktap.run("ip", "link", "set", line.name, "type", "bsc", *words.split())
            test.assertEqual(line.get(words.split()[-2]), words.split()[-1])
            if "control" in words:
                line.socket(STATION)
            name = f"ip, {words.split()[1]}: "
            link, = ip_json("-d", "-s", "link", "show", line.name)
            yield from json_facts(name + "linkinfo", link["linkinfo"])
            stats, = ip_json("link", "xstats", "type", "bsc")
            yield from json_facts(name + "xstats", stats)


def survey_daemon(test, daemon_build, client_build):
    """Runs every service, carries HSMS and bisync traffic, and asks bscd all that it answers."""
    near, far = cable.ends(test)
    ptys = {name: Adapter(test) for name in ("link", "serial", "device")}
    ends = {name: pty.plug() for name, pty in ptys.items()}
    ports = {name: bscd.free_port() for name in ("metrics", "etcher", "link", "unit", "missing")}
    listen = {name: f"127.0.0.1:{port}" for name, port in ports.items()}
    tool, terminal = secs1.Peer(far.open(115200)), bisync.Peer(ends["link"])
    config = (section("bscd", metrics_listen=listen["metrics"]) +
              section("etcher", service="hsms", tty=near.path, baud=115200,
                      listen=listen["etcher"]) +
              section("link", service="tcp", tty=ptys["link"].path, listen=listen["link"]) +
              section("serial", service="serial", tty=ptys["serial"].path,
                      serial_tty=ptys["device"].path) +
              section("unit", service="io", listen=listen["unit"]) +
              section("missing", service="hsms", tty="/nonexistent/0", listen=listen["missing"]) +
              section("console", service="console", dialect="enet-sh2", lines="etcher",
                      tty="/nonexistent/1"))
    with daemon_build.tools():
        daemon = bscd.start(test, config)
    for name in "etcher", "link", "serial":
        daemon.expect(f"^{name}: line {name} is up")

    host = hsms.connect(test, ports["etcher"])
    daemon.expect("^etcher: selected")
    gateway.transact(host, tool)
    sock = converter.connect(test, daemon, "link", ports["link"])
    terminal.send(TEXT)
    test.assertEqual(converter.receive(sock, len(TEXT)), TEXT)
    sock.sendall(TEXT[::-1])
    test.assertEqual(terminal.recv(), [TEXT[::-1]])

    yield from metric_facts(bscd.http(ports["metrics"])[1])
    for command, fields in ("status", {"modem": True}), ("log", {}), ("nonsense", {}):
        yield from json_facts(f"control socket, {command}: ", daemon.request(command, **fields))
    with client_build.tools():
        yield from bscctl_facts("status", "status", "-S", daemon.control, status=1)
        yield from bscctl_facts("log", "log", "-S", daemon.control)
        test.assertIn("etcher: ok", bscctl.run("status", "etcher", "-S", daemon.control).stdout)
        bscctl.run("reload", "-S", daemon.control)
        Path(daemon.path).write_text(config + "no_such_key = 1\n")
        test.assertIn("no_such_key", bscctl.run("reload", "-S", daemon.control, status=1).stderr)
    yield from json_facts("control socket, reload: ", daemon.request("reload"))
    gateway.transact(host, tool, system=2)


def use_secs1_line(test):
    line = Line(test, protocol="secs1")
    tool = secs1.Peer(line.far)
    for name, words in ("send", ["-mS1F1W"]), ("test", []):
        program = Running(test, name, "--json", line.name, *words)
        tool.send(secs1.header(1, 2)[:6] + tool.recv()[6:10] + b"\1\0")
        yield from output_facts(f"bscctl {name}, secs1: ", program.finish().stdout)
    program = Running(test, "recv", "--json", line.name)
    tool.send(S6F11)
    test.assertIn(S6F11[10:].hex().encode(), output := program.finish().stdout)
    yield from output_facts("bscctl recv, secs1: ", output)

    sender = background(ktap.run, "bsc-example-send", line.name, input=S6F11, text=False)
    test.assertEqual(tool.recv(), secs1.as_received(S6F11, False))
    sender.result()
    receiver = background(ktap.run, "bsc-example-recv", line.name, text=False)
    # The line would drop a second S6F11 with the same header as a duplicate.
    tool.send(another := secs1.header(6, 11, system=2) + S6F11[10:])
    test.assertEqual(receiver.result().stdout, secs1.as_received(another, True))

    line.set(t2=20, rty=0)
    yield from bscctl_facts("send, failing", "send", "-mS1F1", line.name, status=1)
    yield from bscctl_facts("status, failing", "status", line.name, status=1)
    link, = ip_json("-d", "link", "show", line.name)
    yield from json_facts("ip, failing: linkinfo", link["linkinfo"])


def use_bisync_line(test):
    line = Line(test)
    peer = bisync.Peer(line.far)
    program = Running(test, "send", "--json", line.name, stdin=TEXT)
    test.assertEqual(peer.recv(), [TEXT])
    yield from output_facts("bscctl send, bisync: ", program.finish().stdout)
    program = Running(test, "recv", "--json", line.name)
    ktap.wait_until(lambda: peer.ask(bisync.ENQ) == bisync.ACK0, "recv to take the line")
    peer.send_blocks([bisync.Block(TEXT, heading=TEXT[:1])])
    peer.put(bisync.EOT)
    test.assertIn(TEXT.hex().encode(), output := program.finish().stdout)
    yield from output_facts("bscctl recv, bisync: ", output)

    line = Line(test, mode="control", up=False)
    line.socket(STATION)
    yield from bscctl_facts("status, multipoint", "status", line.name, status=1)


def use_ports(test):
    near, far = cable.ends(test)
    yield from bscctl_facts("test, cable", "test", "-B115200", "-t20s", near.path, far.path)
    yield from bscctl_facts("probe, silence", "probe", "-s", "-B9600", "-t1", near.path, status=1)
    fd = far.open()
    frames = {"secs1": secs1.ENQ + secs1.block(secs1.header(1, 1, equipment=True)),
              "bisync": b"\x32\x32" + bisync.Peer().spell(bisync.Block(TEXT)) + b"\xff"}
    for name, frame in frames.items():
        def repeat():
            while not stop.wait(0.25):
                secs1.Peer(fd).put(frame)

        stop = threading.Event()
        speaker = background(repeat)
        try:
            found = bscctl_facts(f"probe, {name}", "probe", "-B9600", near.path)
        finally:
            stop.set()
            speaker.result()
        yield from found


def survey_commands(test, tools):
    """Runs the examples, and each command of bscctl that needs no daemon, against a peer."""
    with tools.tools():
        return {*use_secs1_line(test), *use_bisync_line(test), *use_ports(test)}


def talk_secs1(line):
    line.socket()
    secs1.Peer(line.far).send(S6F11)


def talk_bisync(line):
    line.socket(STATION)
    peer = bisync.Peer(line.far)
    peer.expect(bisync.EOT, bisync.address(STATION))
    peer.put_damaged(bisync.Block(TEXT))
    peer.expect(bisync.NAK)
    peer.send_blocks([bisync.Block(TEXT, heading=TEXT[:1])])


def survey_captures(test, tools, folder):
    """Watches each kind of line with bscctl, and leaves tcpdump's captures of them in folder."""
    for name, settings, talk, count in (("secs1", {"protocol": "secs1"}, talk_secs1, 4),
                                        ("bisync", {"mode": "control"}, talk_bisync, 6)):
        line = Line(test, **settings)
        dump = subprocess.Popen([ktap.tool("tcpdump"), "-i", line.name, "-Zroot", f"-c{count}",
                                 "--immediate-mode", "-w", f"{folder}/{name}.pcap"],
                                stderr=subprocess.PIPE)
        test.addCleanup(dump.communicate)
        test.addCleanup(dump.kill)
        with tools.tools():
            monitor = Running(test, "monitor", "--json", f"--count={count}", line.name)
        test.assertIn("watching", monitor.said())
        test.assertTrue(any(b"listening on" in said for said in dump.stderr))
        talk(line)
        frames = [json.loads(frame) | {"time_us": 0, "ifindex": 0}
                  for frame in monitor.finish().stdout.splitlines()]
        yield from json_facts(f"bscctl monitor, {name}: ", frames, values=True)
        test.assertEqual(dump.wait(), 0)


def facts(survey, *arguments):
    """Runs a survey, and then closes its lines and daemons, so that the modules can unload."""
    scope = unittest.TestCase()
    try:
        return set(survey(scope, *arguments))
    finally:
        assert scope.doCleanups(), "the clean-up after a survey failed"


@for_each_release
class OnTodaysModules(Case):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        old = cls.release
        cls.old_captures = cls.enterClassContext(tempfile.TemporaryDirectory())
        old.load_modules()
        cls.kernel = facts(survey_kernel, old)
        cls.ip = facts(survey_ip, old)
        cls.daemon = facts(survey_daemon, old, old)
        cls.commands = facts(survey_commands, old)
        cls.captures = facts(survey_captures, old, cls.old_captures)
        TODAY.load_modules()

    def test_sysfs_netlink_and_module_parameters(self):
        self.assert_kept(self.kernel, facts(survey_kernel, self.release))

    def test_the_old_ip_plugin(self):
        self.assert_kept(self.ip, facts(survey_ip, self.release))

    def test_todays_ip_plugin(self):
        self.assert_kept(self.ip, facts(survey_ip, TODAY))

    def test_the_old_bscd_with_the_old_bscctl(self):
        self.assert_kept(self.daemon, facts(survey_daemon, self.release, self.release))

    def test_the_old_bscd_with_todays_bscctl(self):
        self.assert_kept(self.daemon, facts(survey_daemon, self.release, TODAY))

    def test_todays_bscd_with_the_old_bscctl(self):
        self.assert_kept(self.daemon, facts(survey_daemon, TODAY, self.release))

    def test_todays_bscd_with_todays_bscctl(self):
        self.assert_kept(self.daemon, facts(survey_daemon, TODAY, TODAY))

    def test_the_old_commands_and_examples(self):
        self.assert_kept(self.commands, facts(survey_commands, self.release))

    def test_todays_commands_and_examples(self):
        self.assert_kept(self.commands, facts(survey_commands, TODAY))

    def test_the_old_monitor_on_todays_tap(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        self.assert_kept(self.captures, facts(survey_captures, self.release, folder))

    def test_captures_of_the_old_modules(self):
        paths = sorted(Path(self.old_captures).iterdir())
        self.compare(lambda build: capture_facts(paths))


if __name__ == "__main__":
    ktap.main()
