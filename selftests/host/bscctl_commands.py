#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscctl without the modules: its usage, talking to bscd, and probe and test on a pty."""

import itertools
import json
import os
import re
import socket
import tempfile
import termios
import unittest
from pathlib import Path

from lib import bisync, bscctl, ktap, line, secs1
from lib.gateway import Gateway

COMMANDS = re.findall(r"^  (\w+)  ", bscctl.run("--help").stdout.split("Examples")[0], re.M)


def long_options(command):
    return set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", bscctl.run(command, "--help").stdout, re.M))


class Usage(unittest.TestCase):
    def test_every_command_has_help_with_examples(self):
        self.assertLessEqual(set("status monitor log send recv test probe reload".split()),
                             set(COMMANDS))
        for command in COMMANDS:
            self.assertRegex(bscctl.run("help", command).stdout,
                             rf"(?s)^Usage: bscctl {command}.*Examples:.*bscctl {command}")

    def test_a_short_option_has_one_meaning_in_every_command_and_in_bscfile(self):
        texts = [bscctl.run(command, "--help").stdout for command in COMMANDS]
        texts.append(ktap.run("bscfile", "--help").stdout.replace("--code-page", "--line-text"))
        pairs = set(re.findall(r"^ +(-\w, |)(--[\w-]+)", "".join(texts), re.M))
        self.assertIn(("-B, ", "--baud"), pairs)
        letters = {short: long for short, long in pairs if short}
        shorts = {long: short for short, long in letters.items()}
        self.assertEqual(pairs, {(shorts.get(long, ""), long) for _, long in pairs})

    def test_both_options_print_the_version(self):
        for option in "-V", "--version":
            self.assertRegex(bscctl.run(option).stdout, r"^bscctl \d\S+\n$")

    def test_mistakes_exit_with_2_and_are_named(self):
        for words, text in (("stauts", "did you mean status"), ("status --x", "unknown option"),
                            ("monitor", "needs an interface"), ("log a b", 'argument "b"'),
                            ("monitor -r", "needs a value"), ("recv a -n 0", "--count must be 1"),
                            ("recv a -t 1h", "must be a time"), ("send a -m S200F1", "S1F1W"),
                            ("send a --raw -d1", "--message"), ("send a --station 1", "four hex"),
                            ("recv a -c utf8", "ebcdik"), ("probe /x -F 9N1", "as in 8N1"),
                            ("import -t /x a", "unknown option -t"),
                            ("frobnicate", 'unknown command "frobnicate"\n'),
                            ("status --all -zj", "unknown option -z"),
                            ("status --json=1", "--json takes no value"),
                            ("monitor -b a", "unknown option -b"), ("recv a -bj", "--body does"),
                            ("ask a -B 300", "only to a port"), ("ask /x --set bcc=lrc", "SECS-I"),
                            ("ask /x --set t2=1", "t2 must be"), ("ask", "needs a line"),
                            ("test /x -d 0", "to an interface"),
                            ("test /x --select 6140", "to an interface"),
                            ("test a -B 300", "apply to a port"), ("\x1b[2J", r'"\x1b[2J"')):
            self.assertIn(text, bscctl.run(*words.split(), status=2).stderr)

    def test_times_and_speeds_are_read_as_in_the_configuration(self):
        for option in "-t0.5s", "-t1.5 MIN", "-B12000000", "-B0x2580":
            bscctl.run("probe", option, "/nonexistent", status=3)
        for option in "-t0x10", "-t0.5", "-t0", "-t1441min", "-B12000001":
            bscctl.run("probe", option, "/nonexistent", status=2)

    def test_what_is_missing_exits_with_3(self):
        for words, text in (("monitor nonesuch", "no line nonesuch"), ("send lo", "not a SECS-I"),
                            ("status nonesuch", "is it running"), ("log", "is it running"),
                            ("reload", "is it running"), ("probe /nonexistent", "plugged in"),
                            ("ask nonesuch S1F1", "no line"), ("ask a no.sml", "read no.sml"),
                            ("test /dev/null", "not a serial port")):
            self.assertIn(text, bscctl.run(*words.split(), status=3).stderr)

    def test_the_manual_and_the_completion_have_every_option(self):
        manual = Path(ktap.ROOT, "Documentation/man/bscctl.8.rst").read_text()
        for command in COMMANDS:
            for option in long_options(command):
                self.assertIn(option, manual)
            self.assertEqual(self.complete(command, "--"), long_options(command) | {"--help"})
        self.assertEqual(self.complete("re"), {"recv", "reload"})
        self.assertEqual(self.complete("recv", "--line-text", "eb"), {"ebcdic", "ebcdik"})
        self.assertEqual(self.complete("journal", "--state-dir", "/pro"), {"/proc"})

    def complete(self, *words):
        script = ('. "$0"; COMP_WORDS=(bscctl "$@"); COMP_CWORD=$#; _bscctl bscctl "${@: -1}" '
                  '"${COMP_WORDS[$# - 1]}"; echo "${COMPREPLY[@]}"')
        return set(ktap.run("bash", "-c", script, f"{ktap.ROOT}/tools/bscctl/completion/bscctl",
                            *words).stdout.split())


class Daemon(unittest.TestCase):
    def setUp(self):
        self.gateway = Gateway(self, line=False)
        self.daemon = self.gateway.daemon
        self.daemon.expect("etcher: .*is it plugged in")
        self.socket = "--socket", self.daemon.control

    def test_status_shows_a_missing_port(self):
        self.assertRegex(bscctl.run("status", "etcher", *self.socket, status=1).stdout,
                         r"(?s)^etcher: trouble\n  service +hsms, listening.*TROUBLE.*plugged in")
        report = bscctl.json_of("status", "etcher", *self.socket, status=1)
        self.assertEqual((report["ok"], report["bscd"]["pid"]), (False, self.daemon.pid))
        self.assertEqual([found["cause"] for found in report["sections"][0]["findings"]], ["fault"])

    def test_brief_status_shows_a_missing_port(self):
        self.assertRegex(bscctl.run("status", "--brief", *self.socket, status=1).stdout,
                         r"^NAME .* HEALTH\netcher +hsms +listening +/\S+ +- +- +fault\n$")

    def test_log_shows_the_events_of_one_section_or_of_all(self):
        self.assertRegex(bscctl.run("log", "etcher", *self.socket).stdout,
                         r"(?m)^\d{4}-\d\d-\d\d [\d:.]{12} etcher: error: .*plugged in")
        self.assertNotIn("is ready", bscctl.run("log", "etcher", *self.socket).stdout)
        self.assertIn("is ready", bscctl.run("log", *self.socket).stdout)
        bscctl.run("log", "oven", *self.socket, status=3)

    def test_log_follows_until_the_daemon_ends(self):
        follower = bscctl.Running(self, "log", "--follow", "--json", *self.socket)
        events = map(json.loads, follower.process.stdout)
        next(events)
        self.daemon.reload()
        self.assertTrue(any("reloaded" in event["text"] for event in events))
        self.daemon.stop()
        self.assertIn("closed the connection", follower.finish(1).stderr)

    def test_reload_reports_a_bad_file_and_applies_a_good_one(self):
        Path(self.daemon.path).write_text(self.gateway.config + "t22 = 1\n")
        self.assertRegex(bscctl.run("reload", *self.socket, status=1).stderr,
                         r"(?s)bscd.conf:5: .*t22.*old settings are still running")
        Path(self.daemon.path).write_text(self.gateway.config.replace("[etcher]", "[oven]"))
        bscctl.run("reload", *self.socket)
        self.assertEqual(self.daemon.status("oven")["service"], "hsms")


class Escapes(unittest.TestCase):
    def test_what_a_daemon_says_stays_text(self):
        text = '\x1b[2J\x9b\n"}'
        event = dict(section=text, level="error", text=text, time_ms=1)
        answer = dict(events=[event], mistakes=[dict(text=text)], sections=[dict(
            name=text, service=text, state=text, peer=text, faults=[dict(text=text)],
            last_error_event=event, counters={text: 1})])
        with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
            server.bind(f"{folder}/socket")
            server.listen()
            for words, count in (("status", 5), ("log", 1), ("reload", 2), ("status -j", 1),
                                 ("log -j", 1), ("status --brief", 2)):
                client = bscctl.Running(self, *words.split(), "-S", f"{folder}/socket")
                with server.accept()[0] as connection:
                    connection.recv(4096)
                    connection.sendall(json.dumps(answer).encode() + b"\n")
                done = client.finish(None)
                self.assertRegex(done.stdout.decode() + done.stderr, rf"\A([ -~]+\n){{{count}}}\Z")


class FailingDaemon(unittest.TestCase):
    def test_ask_says_why_it_could_not_look_the_section_up(self):
        with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
            server.bind(f"{folder}/socket")
            server.listen()
            client = bscctl.Running(self, "ask", "etcher", "S1F1 W", "-S", f"{folder}/socket")
            with server.accept()[0] as connection:
                connection.recv(4096)
                connection.sendall(b'{"error": "too many clients"}\n')
            self.assertEqual(client.finish(3).stderr, "bscctl: too many clients\n")


class OnPty(unittest.TestCase):
    def setUp(self):
        self.far, self.near = os.openpty()
        self.addCleanup(os.close, self.far)
        self.addCleanup(os.close, self.near)
        self.path = os.ttyname(self.near)
        os.close(line.open_port(self.path, 300))

    def overhear(self, data, status=0):
        """Runs "bscctl probe" while the far end repeats the data, and returns what it reports."""
        probe = bscctl.Running(self, "probe", "-jB2400", self.path)
        far = secs1.Peer(self.far)
        while probe.process.poll() is None:
            far.put(data)
            far.expect_silence(0.2)
        report = probe.json(status)
        self.assertIs(report["ok"], not status)
        return report["found"]

    def test_probe_reads_the_role_and_id_from_a_block(self):
        data = secs1.ENQ + secs1.block(secs1.header(1, 1, device=9, equipment=True) + b"\xff\0")
        self.assertEqual(self.overhear(data),
                         dict(protocol="secs1", role="host", device_id=9, baud=2400))
        self.assertEqual(termios.tcgetattr(self.near)[4], termios.B300)

    def test_probe_finds_code_framing_and_check(self):
        for settings in (dict(code="ebcdic", bcc="ccitt", framing="octets"),
                         dict(code="ascii", bcc="lrc", framing="octets"),
                         dict(code="ascii", bcc="none", framing="bare")):
            talk = bisync.ENQ, bisync.Block(b"AB"), bisync.EOT
            self.assertEqual(self.overhear(b"".join(map(bisync.Peer(**settings).spell, talk))),
                             dict(settings, protocol="bisync", baud=2400))

    def test_probe_finds_parity_and_a_bit_stream(self):
        self.assertEqual(self.overhear(b"\x16\x16\x85\xff" * 2)["vrc"], "odd")
        bits = int.from_bytes(bisync.Peer().spell(bisync.ENQ) * 4 + b"\xff", "little") << 3 | 7
        found = self.overhear(bits.to_bytes(26, "little"))
        self.assertEqual((found["code"], found["framing"]), ("ebcdic", "bits"))

    def test_probe_lists_the_addresses_that_a_control_station_calls(self):
        probe = bscctl.Running(self, "probe", "-jB2400", self.path)
        far, stations = bisync.Peer(self.far), itertools.cycle((0xc140, 0xc240))
        while probe.process.poll() is None:
            far.put(bisync.EOT, bisync.address(next(stations)))
            far.expect_silence(0.2)
        report = probe.json(0)
        self.assertEqual(report["found"]["mode"], "tributary")
        self.assertCountEqual(report["addresses"], ["C140", "C240"])

    def test_probe_takes_plain_text_for_nothing(self):
        self.assertIsNone(self.overhear(b"login: 2-7=22.7\r\n" * 3, status=1))

    def test_probe_says_what_it_tried(self):
        done = bscctl.run("probe", "--send", "-B9600", "-B1200", "-t1", self.path, status=1)
        self.assertRegex(done.stdout, r"9600 bit/s: bid as ebcdic, secs1, .*heard 0.*\n +1200")
        self.assertIn("nothing answered", done.stderr)
        self.assertIn("nothing was heard", bscctl.run("probe", "-t1", self.path, status=1).stderr)

    def test_probe_waits_until_a_tool_has_given_up_the_cancelled_block(self):
        probe = bscctl.Running(self, "probe", "--send", "-jB9600", self.path)
        tool = secs1.Peer(self.far)
        while tool.get() != secs1.ENQ:
            pass
        tool.put(secs1.EOT)
        self.assertEqual(tool.get(), b"\0")
        tool.expect_silence(0.3)
        self.assertIsNone(probe.process.poll(), "the next command would find the tool deaf")
        tool.put(secs1.NAK)
        self.assertEqual(probe.json()["found"], dict(protocol="secs1", baud=9600))

    def test_probe_notices_an_echo(self):
        probe = bscctl.Running(self, "probe", "-st20s", self.path)
        os.write(self.far, secs1.Peer(self.far).get(7))
        self.assertIn("loopback", probe.finish(1).stderr)

    def test_a_loopback_test_counts_wrong_bytes_and_notices_a_missing_plug(self):
        far = secs1.Peer(self.far)
        for damage, status, text in ((0, 0, b"256 of 256 bytes arrived at 9600 bit/s, 0 wrong"),
                                     (4, 1, b"1 wrong")):
            test = bscctl.Running(self, "test", "-t20s", self.path)
            data = far.get(256)
            self.assertEqual(len(set(data)), 256)
            far.put(bytes([data[0] ^ damage]) + data[1:])
            self.assertIn(text, test.finish(status).stdout)
        self.assertIn("loopback plug", bscctl.run("test", "-t1", self.path, status=1).stdout)


if __name__ == "__main__":
    ktap.main()
