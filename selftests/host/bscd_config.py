#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscd's command line and configuration file: what is read, and what is said of mistakes."""

import pathlib
import re
import tempfile
import textwrap
import unittest

from lib import bscd, ktap
from lib.gateway import section

DOCS = pathlib.Path(ktap.ROOT, "Documentation")
GOOD = dict(service="hsms", tty="/dev/ttyS9", listen=5000)
TIME = "milliseconds, bare or with ms, s or min"


def mistakes(config):
    done = bscd.check(config)
    assert (done.returncode, done.stdout) == \
        ((1, "") if done.stderr else (0, "bscd.conf: no mistakes\n")), done
    return [line.removeprefix("bscd.conf:") for line in done.stderr.splitlines()]


def hsms(**keys):
    return section("a", **{**GOOD, **keys})


class ChosenServices(unittest.TestCase):
    def test_a_service_that_the_build_left_out_is_named(self):
        self.assertEqual(bscd.check(hsms(), program="bscd-smallest").returncode, 0)
        for service in ("tcp", "serial", "io", "console"):
            done = bscd.check(hsms(service=service), program="bscd-smallest")
            self.assertEqual((done.returncode, done.stderr), (1, (
                f"bscd.conf:2: [a] service = {service}: this bscd was built without that "
                "service; add it to SERVICES=\n")))

    def make(self, services):
        """What make would run for the daemon, in a fresh folder."""
        folder = self.enterContext(tempfile.TemporaryDirectory())
        return ktap.run("make", "-nC", ktap.ROOT, f"BUILD={folder}", f"SERVICES={services}",
                        f"{folder}/bin/bscd", check=False)

    def test_make_compiles_only_the_services_that_it_is_given(self):
        commands = self.make("hsms tcp").stdout
        self.assertEqual(set(re.findall(r"tools/bscd/services/(\w+)/", commands)),
                         {"hsms", "bisync_tcp"})
        self.assertNotIn("tools/appliance", commands)

    def test_make_names_a_service_that_does_not_exist(self):
        self.assertRegex(self.make("hsms tpc").stderr, 'no service "tpc"; choose from .* tcp')


class CommandLine(unittest.TestCase):
    def test_help_version_and_misuse(self):
        program = ktap.tool("bscd")
        self.assertIn("/etc/bsc/bscd.conf", ktap.run(program, "--help").stdout)
        self.assertRegex(ktap.run(program, "-V").stdout, r"^bscd \d\S+\n$")
        for words in ["--nonsense"], ["--check", "bscd.conf"], ["-c"]:
            done = ktap.run(program, *words, check=False)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn("-c FILE", done.stderr)

    def test_it_does_not_start_on_a_file_that_it_cannot_use(self):
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "bad").write_text("nonsense")
            for name, said in (("none", ": cannot read it: No such file or directory\n"),
                               (".", ": cannot read it: Is a directory\n"),
                               ("bad", ":1: expected KEY = VALUE")):
                done = ktap.run(ktap.tool("bscd"), "-c", name, check=False, cwd=folder)
                self.assertEqual(done.returncode, 1)
                self.assertTrue(done.stderr.startswith(name + said), done.stderr)


class Mistakes(unittest.TestCase):
    def test_a_bad_value_is_named_with_its_line_and_what_is_allowed(self):
        remote = "expected HOST:PORT or [IPv6]:PORT, with a port in 1..65535"
        networks = "expected addresses or networks, as in 192.0.2.7, 192.0.2.0/24, 2001:db8::/32"
        cases = {
            f"t1 = %s: expected 10..60000 {TIME}": ("9", "61s", "-1", "", "1h", "10.000", "1,5s",
                                                    "0.0105s", "4294967306", "71583min"),
            f"t5 = %s: expected 10..600000 {TIME}": ("9", "600001", "off"),
            f"tcp_t3 = %s: expected 10..600000 {TIME}": ("0", "11min"),
            f"linktest = %s: expected 10..86400000 {TIME}, or 0 for off": ("9", "1441min"),
            "rty = %s: expected a number in 0..31": ("32", "3s", "0x", "three"),
            "baud = %s: expected a number in 50..12000000": ("49", "12000001", "9,600"),
            "device_id = %s: expected a number in 0..32767": ("0x8000",),
            "session_id = %s: expected a number in 0..65535": ("65536",),
            "tcp_check_id = %s: expected on or off": ("yes",),
            'role = %s: expected one of host, equipment; the nearest is "equipment"': ("equip",),
            'confirm = %s: expected one of written, acked; the nearest is "acked"': ("ack",),
            'tcp_s9 = %s: expected none, or any of f1, f9, f11; the nearest is "f1"':
                ("f9 f2", "f1x"),
            "connect = %s: " + remote: ("5000", "host", "h:0", "h:65536", "::1:5", "[::g]:5",
                                        "192.168.001.010:5", "10.1:5", "a b:5", "h:0x10"),
            "allow = %s: " + networks: ("", "host", "10.0.0.0/33", "::/129", "10.0.0.1/", "10.1"),
            "format = %s: expected 1 or 1.5 stop bits with 5 data bits, and 1 or 2 with more":
                ("8N1.5",),
        }
        for message, values in cases.items():
            key = message.split()[0]
            config = "".join(section(f"s{n}", **GOOD, **{key: value})
                             for n, value in enumerate(values))
            self.assertEqual(mistakes(config), [f"{5 * n + 5}: [s{n}] " + message % value
                                                for n, value in enumerate(values)])

    def test_the_ends_of_each_range_are_allowed(self):
        self.assertEqual(mistakes(
            hsms(t1=10, t5="10ms", rty=0, baud=50, linktest="off", device_id=0, max_message=10) +
            section("fifteen_letters", service="hsms", tty="tcp:[fe80::1%eth0]:1", t1="1 min",
                    t5="10min", rty=31, baud=12000000, linktest="1440min", device_id="0x7FFF",
                    session_id=65535, max_message=7995158, connect="a-b.example:65535",
                    listen="*:1", allow=" ".join(["::1"] * 32))), [])

    def test_off_is_a_time_only_where_0_turns_something_off(self):
        for key in "sync_timeout", "sync_interval", "wack_limit", "idle_close", "tcp_timeout":
            self.assertEqual(mistakes(hsms(service="tcp", **{key: "off"})), [])
        for key in "poll_interval", "wack_delay", "reconnect_delay", "dsr_debounce":
            self.assertEqual(mistakes(hsms(service="tcp", **{key: 0})), [])
            self.assertIn(f"{key} = off: expected 0..",
                          mistakes(hsms(service="tcp", **{key: "off"}))[0])

    def test_an_unknown_name_gets_the_nearest(self):
        for wrong, right in dict(baudrate="baud", lisen="listen", ttty="tty", rty_="rty",
                                 link_test="linktest", deviceid="device_id").items():
            self.assertEqual(mistakes(hsms(**{wrong: 1})),
                             [f'5: [a] unknown key "{wrong}"; the nearest is "{right}"'])
        self.assertRegex(mistakes(hsms(service="hsm"))[0], '^2: .*the nearest is "hsms"$')
        self.assertEqual(mistakes("[a]\n\nservce = hsms"),
                         ['3: [a] unknown key "servce"; the nearest is "service"'])
        self.assertEqual(mistakes("[BSCD]\nloglevel = info"),
                         ['2: [bscd] unknown key "loglevel"; the nearest is "log_level"'])

    def test_mistakes_of_form_and_contradictions(self):
        cases = [
            ("t1 = 5", "1: t1 comes before any [section]"),
            ("[a", "1: expected [NAME] alone on the line"),
            ("[a] b", "1: expected [NAME] alone on the line"),
            ("[sixteen__letters]", "1: [sixteen__letters] cannot name an interface"),
            ("[a b]", "1: [a b] cannot name an interface"),
            ("[..]", "1: [..] cannot name an interface"),
            ("[-a]", "1: [-a] cannot name an interface: expected 1 to 15 letters, digits, "
                     "'_', '-' or '.', with no '-' or '.' first"),
            (hsms() + "[A]", "5: [A] is repeated; the first is on line 1"),
            (hsms() + "TTY = /dev/x", "5: tty is repeated; the first is on line 3"),
            (hsms() + "!t1 =", "5: [a] !t1 belongs in saved.conf"),
            (hsms() + "  9600", "5: expected KEY = VALUE"),
            (hsms(tty=r'"/dev/\x00"'), "3: tty: between quotes, a backslash must start"),
            ("[a]", "1: [a] needs the key service: expected one of"),
            (hsms(tty=None), "1: [a] needs either tty or interface"),
            (hsms(tty="COM1"), "3: [a] tty = COM1: expected a path"),
            (hsms(tty="tcp:host"), "3: [a] tty = tcp:host: expected a path"),
            (hsms(interface="x"), "5: [a] needs either tty or interface, not both"),
            (hsms(tty=None, interface="x/y"), "4: [a] interface = x/y: expected a name"),
            (hsms(tty=None, interface="x", baud=300), "5: [a] baud has no effect without tty"),
            (hsms(listen=None), "1: [a] needs listen (passive) or connect (active)"),
            (hsms(listen=None, connect="h:1", allow="::1"), "5: [a] allow has no effect without"),
            (hsms(protocol="bisync"), "5: [a] protocol must be secs1 here"),
            (hsms(code="ascii"), "5: [a] code does not apply to a secs1 line"),
            (hsms(format="7E1"), "5: [a] format: SECS-I needs 8 data bits"),
            (hsms(max_message=7995159), "5: [a] max_message"),
            (hsms(max_message=9), "5: [a] max_message"),
            (hsms(session_id=32768), "5: [a] a session_id over 32767 needs a device_id too"),
            (hsms(line_check_id="on"), "5: [a] line_check_id needs device_id or session_id"),
            (hsms() + hsms(listen=1).replace("[a]", "[b]"),
             "7: [b] tty: /dev/ttyS9 is already used by [a]"),
            (hsms() + "[bscd]\nlog_listen = 5000", "6: [bscd] log_listen: *:5000 is already used"),
            ("[bscd]\ncontrol = sock", "2: [bscd] control = sock: expected a path that starts"),
        ]
        for config, start in cases:
            found = mistakes(config)
            self.assertEqual([line[:len(start)] for line in found], [start], found)

    def test_addresses_that_overlap_are_a_mistake(self):
        for one, other, clash in (("5000", "0.0.0.0:5000", True), ("5000", "[::1]:5000", True),
                                  ("[::]:5000", "127.0.0.1:5000", True),
                                  ("0.0.0.0:5000", "127.0.0.1:5000", True),
                                  ("localhost:5000", "LOCALHOST:5000", True),
                                  ("0.0.0.0:5000", "[::1]:5000", False), ("5000", "5001", False),
                                  ("127.0.0.1:5000", "127.0.0.2:5000", False)):
            for first, second in (one, other), (other, one):
                found = mistakes(hsms(listen=first) + f"[bscd]\nlog_listen = {second}")
                self.assertEqual(["already used" in line for line in found], [True] * clash,
                                 (first, second))

    def test_each_limit_holds_and_the_next_step_is_refused(self):
        def sections(count):
            return "".join(section(f"s{n}", service="hsms", tty=f"/dev/t{n}", listen=n + 1)
                           for n in range(count))

        for make, limit, said in (
                (lambda n: ";" * n + "\r\n", 1024, "1: the line is longer than 1024 bytes"),
                (lambda n: hsms() + "t1 =" + "10".rjust(n - 4), 1024, "5: the line is longer"),
                (lambda n: "\n" * n, 1 << 20, " larger than 1048576 bytes"),
                (sections, 1024, "4097: more than 1024 sections"),
                (lambda n: hsms(allow=",".join(["::1"] * n)), 32, "at most 32 entries"),
                (lambda n: hsms(tty="/" * n), 271, "expected 0 to 271 characters"),
                (lambda n: "[bscd]\ncontrol = " + "/" * n, 107, "expected 0 to 107 characters")):
            self.assertEqual(mistakes(make(limit)), [])
            self.assertIn(said, "".join(mistakes(make(limit + 1))))
        keys = [f"k{n} = 1\n" for n in range(257)]
        self.assertEqual(mistakes("[bscd]\n" + "".join(keys)),
                         ["258: more than 256 keys in one section"])
        self.assertEqual(mistakes("[bscd]\n" + "".join(keys[:256]))[20:], ["and 236 more mistakes"])

    def test_a_value_runs_from_the_first_sign_to_a_comment_that_follows_a_blank(self):
        for line, value in (("role = x # y", "x"), ("role = x\t;y # z", "x"), ("role: x", "x"),
                            ("role = x#y;z", "x#y;z"), ("role =#x", "#x"), ("role = #x", ""),
                            ("role : x = y:z ", "x = y:z"), ('role = "x #y"', '"x'),
                            (f"role{' ' * 500}={' ' * 500}x y # z", "x y")):
            with self.subTest(line):
                said, = mistakes(hsms() + line)
                self.assertTrue(said.startswith(f"5: [a] role = {value}: expected"), said)
        self.assertEqual(mistakes(hsms() + "role # = host"),
                         ['5: expected KEY = VALUE, [NAME] or a comment, not "role # = host"'])

    def test_a_files_bytes_cannot_drive_the_terminal(self):
        found = mistakes(hsms(role=r'"\x1b[2J\x0abscd.conf"').encode() + b"\x1b]0;x\x07 = 1\n")
        self.assertEqual(len(found), 2)
        self.assertIn(r"role = \x1b[2J\x0abscd.conf: ", found[0])
        self.assertIn(r'unknown key "\x1b]0;x\x07"', found[1])


class Meaning(unittest.TestCase):
    """A reload logs a change exactly when the settings differ, which tells what was read."""

    def setUp(self):
        self.keys = dict(service="hsms", tty="/nonexistent/tty",
                         listen=f"127.0.0.1:{bscd.free_port()}")

    def assert_same(self, config, others):
        daemon = bscd.start(self, config)
        for other in others:
            self.assertTrue(daemon.reload(other), (other, daemon.log))
            daemon.request("status")
        self.assertTrue(daemon.reload(config + "t7 = 77\n"))
        daemon.expect("^a: settings changed")
        daemon.stop()
        self.assertEqual(len(daemon.logged("settings changed|removed")), 1, daemon.log)

    def test_encodings_line_endings_and_letter_case_read_the_same(self):
        text = ("; エッチャー 表示\n" + section("a", **self.keys) +
                "role = equipment ; 装置側の機能\nt2 = 1500\nline_s9 = f1, f11\n")
        windows = text.replace("\n", "\r\n")
        self.assert_same(text, [
            *(windows.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le",
                                                "utf-16-be", "utf-32", "cp932", "euc-jp")),
            ("\ufeff" + windows).encode("utf-16-be"),
            b"# caf\xe9\n" + text.encode(),
            windows.encode() + b"\x1a",
            text.replace("\n", "\r").encode(),
            text.replace("\n", "\r\r\n").encode(),
            text.rstrip().encode(),
            text.replace("\n", " \t\n\t").encode(),
            text.replace(" = ", "=").replace("[a]", "[ a ] # one"),
            text.replace(" = ", "\u3000＝\u00a0").replace("1500", "１５００"),
            text.replace("role = equipment", 'ROLE = "Equipment"').replace("hsms", "HSMS"),
            text.replace("1500", "1.5 S").replace("f1, f11", "F11 F1")])

    def test_the_defaults_are_those_of_the_manual_page(self):
        page = (DOCS / "man/bscd.conf.5.rst").read_text()
        parts = re.split(r"^(.+)\n===+\n", page, flags=re.M)
        text = "".join(parts[parts.index(heading) + 1]
                       for heading in ("EVERY OTHER SECTION", "SERVICE = HSMS"))
        defaults = {key: value
                    for keys, value in re.findall(r"^(``.*``) \(default ``(.+)``\)$", text, re.M)
                    for key in re.findall(r"\w+", keys)}
        self.assertEqual(defaults, dict(
            baud="9600", format="8N1", t5="10s", t6="5s", t7="10s", t8="5s", linktest="60s",
            line_check_id="off", tcp_check_id="off", line_t3="45s", tcp_t3="45s", line_s9="none",
            tcp_s9="none", tcp_duplicate_check="off", confirm="written", max_wait="off",
            lenient="off", after_disconnect="deliver", backlog="16MiB", sync="off",
            sync_clock="external", sync_signals="rs232", abort_replies="on", probe_host="on"))
        self.assert_same(section("a", **self.keys), [section("a", **self.keys, **defaults)])

    def test_the_examples_in_the_docs_pass(self):
        for page in "gateway.rst", "bscd.rst", "man/bscd.conf.5.rst":
            example = re.search(r"::\n\n(    \[.*\n(    .*\n|\n)+)", (DOCS / page).read_text())[1]
            self.assertEqual(mistakes(textwrap.dedent(example)), [], page)


if __name__ == "__main__":
    ktap.main()
