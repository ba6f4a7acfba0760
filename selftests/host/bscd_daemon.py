#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What bscd offers besides lines: control socket, log, metrics, reloads and notifications."""

import contextlib
import grp
import json
import os
import pathlib
import resource
import select
import signal
import socket
import stat
import subprocess
import tempfile
import time
import unittest

from lib import bscd, hsms, ktap
from lib.gateway import Gateway, section
from lib.line import background

HOSTILE = '\x1b[2J\r\nbscd: forged", "x": "\\'
ESCAPED = r'\x1b[2J\x0d\x0abscd: forged", "x": "' + "\\"


def gateway(test, own=None, **keys):
    """Starts a gateway whose tty is missing. own holds the keys of the section [bscd]."""
    gw = Gateway(test, line=False, before=section("bscd", **own or {}), **keys)
    gw.daemon.expect("^etcher: cannot open")
    return gw


def local(port):
    return f"127.0.0.1:{port}"


def control(test, daemon, data=b""):
    """Sends data on a new connection to the control socket, and returns its answers."""
    sock = test.enterContext(socket.socket(socket.AF_UNIX))
    sock.settimeout(hsms.TIMEOUT)
    sock.connect(daemon.control)
    if data:
        sock.sendall(data)
    return test.enterContext(sock.makefile("rb"))


def trace(test, daemon, calls, fault):
    """Has strace inject a fault into some of the daemon's system calls, and returns strace."""
    tracer = test.enterContext(subprocess.Popen(
        [ktap.tool("strace"), "--follow-forks", f"--attach={daemon.pid}",
         f"--trace={calls}", f"--inject={calls}:{fault}"], stderr=subprocess.PIPE, bufsize=0))
    test.addCleanup(tracer.kill)
    if b"attached" not in tracer.stderr.readline():
        test.skipTest("strace may not attach to a process here")
    return tracer


def flood_log(gw, count):
    """Makes bscd log count lines. At level debug it logs each stray Linktest.rsp, with no limit."""
    host = gw.connect(selected=False).select()
    host.send(*[hsms.control(hsms.LINKTEST_RSP)] * count)
    host.linktest()
    host.close()


class Control(unittest.TestCase):
    FOLLOW = b'{"version": 1, "command": "log", "follow": true, "section": "etcher"}\n'

    def test_status_follows_the_session_and_shows_the_fault(self):
        gw = gateway(self)
        answer = gw.daemon.request("status", unknown="ignored")
        self.assertEqual((answer["version"], answer["pid"]), (1, gw.daemon.pid))
        self.assertEqual([(each["name"], each["service"], each["state"], each["ready"])
                          for each in answer["sections"]],
                         [("bscd", "bscd", "running", True),
                          ("etcher", "hsms", "listening", False)])
        host = gw.connect()
        status = gw.daemon.status("etcher")
        self.assertEqual((status["state"], status["peer"], status["counters"]["selections"]),
                         ("selected", local(host.sock.getsockname()[1]), 1))
        self.assertEqual(status["faults"], [dict(text=status["last_error_event"]["text"])])
        self.assertEqual(status["lines"], [dict(interface="etcher", ifindex=0, up=False,
                                                tty=gw.adapter.path)])

    def test_log_gives_the_last_64_events_in_order_and_then_follows(self):
        gw = gateway(self, dict(log_level="debug"))
        flood_log(gw, 100)
        gw.daemon.expect("lost the connection")
        answers = control(self, gw.daemon, self.FOLLOW)
        events = json.loads(answers.readline())["events"]
        last = events[-1]["sequence"]
        self.assertEqual([event["sequence"] for event in events], [*range(last - 63, last + 1)])
        gw.connect(selected=False).select()
        event, = json.loads(answers.readline())["events"]
        self.assertEqual((event["section"], event["level"], event["text"][:9]),
                         ("etcher", "info", "selected:"))

    def test_a_bad_request_is_refused_with_the_reason(self):
        daemon = bscd.start(self, "")
        for request, reason in ((b"status\n", "bad request"), (b"[]\n", "bad request"),
                                (b"\xff\0\n", "bad request"), (b"[" * 4000 + b"\n", "bad request"),
                                (b'{"command": "status"}\n', "version"),
                                (b'{"version": 2, "command": "status"}\n', "speaks version 1"),
                                (b'{"version": 1, "command": "halt"}\n', "unknown command halt"),
                                (b" " * 4096, "too long"), (b" " * 4096 + b"\n", "too long")):
            self.assertIn(reason, json.loads(control(self, daemon, request).readline())["error"])
        longest = b'{"version": 1, "command": "status"}'.ljust(4095) + b"\n"
        self.assertIn("sections", json.loads(control(self, daemon, longest).readline()))
        self.assertEqual(daemon.request("status", section=HOSTILE),
                         dict(version=1, error="there is no section called " + ESCAPED))
        self.assertIn("takes no section", daemon.request("reload", section="bscd")["error"])

    def test_32_may_wait_and_16_may_follow(self):
        gw = gateway(self)
        followers = [control(self, gw.daemon, self.FOLLOW) for _ in range(17)]
        self.assertEqual([json.loads(each.readline()).get("error") for each in followers],
                         [None] * 16 + ["too many clients follow the log"])
        silent = [control(self, gw.daemon) for _ in range(33)]
        self.assertEqual(json.loads(silent.pop().readline())["error"], "too many clients")
        self.assertEqual(select.select(silent, [], [], 0)[0], [])
        if ktap.LONG:
            for each in silent:
                self.assertEqual(json.loads(each.readline())["error"], "no request came")

    def reachable_by(self, path, user, group):
        if not (child := os.fork()):
            try:
                os.setgroups([])
                os.setgid(group)
                os.setuid(user)
                socket.socket(socket.AF_UNIX).connect(path)
                os._exit(0)
            finally:
                os._exit(1)
        return not os.waitpid(child, 0)[1]

    def test_only_the_owner_and_the_group_may_connect(self):
        group = grp.getgrnam("daemon") if not os.geteuid() else grp.getgrgid(os.getegid())
        daemon = bscd.start(self, "", wrapper=["sh", "-c", 'umask 0; exec "$@"', "sh"])
        os.chmod(daemon.folder, 0o755)
        self.assertEqual(stat.S_IMODE(os.stat(daemon.control).st_mode), 0o600)
        if not os.geteuid():
            self.assertFalse(self.reachable_by(daemon.control, 65534, group.gr_gid))

        def shared():
            with contextlib.suppress(FileNotFoundError):
                return stat.S_IMODE(os.stat(daemon.control).st_mode) == 0o660

        daemon.reload(section("bscd", control_group=group.gr_name))
        ktap.wait_until(shared, "the group's access")
        self.assertEqual(os.stat(daemon.control).st_gid, group.gr_gid)
        if not os.geteuid():
            self.assertTrue(self.reachable_by(daemon.control, 65534, group.gr_gid))
            self.assertFalse(self.reachable_by(daemon.control, 65534, 65534))
        daemon.reload(section("bscd", control_group="no-such-group"))
        daemon.expect("there is no such group")
        self.assertFalse(shared())

    def test_it_replaces_a_dead_socket_but_no_live_one_and_no_file(self):
        first = bscd.start(self, "")
        first.kill()
        first.start()
        for path in first.control, first.path:
            second = bscd.start(self, section("bscd", control=path))
            second.expect("cannot make the control socket .*: Address already in use")
            second.stop()
            self.assertTrue(os.path.exists(path))
        self.assertEqual(first.request("status")["pid"], first.pid)
        first.stop()
        self.assertFalse(os.path.exists(first.control))
        self.assertFalse(os.path.exists(bscd.start(self, "[bscd]\ncontrol = None").control))


class Reload(unittest.TestCase):
    def test_a_bad_or_missing_file_or_a_pipe_leaves_the_old_settings(self):
        gw = gateway(self)
        host = gw.connect()
        self.assertFalse(gw.daemon.reload(gw.config + "t5 = 1\n"))
        mistake = gw.daemon.expect(r"bscd: (/.*/bscd.conf:6: \[etcher\] t5 = 1: .*)")[1]
        self.assertEqual(gw.daemon.request("reload"),
                         dict(version=1, reloaded=False, mistakes=[dict(text=mistake)]))
        gw.daemon.expect("not reloaded")
        os.unlink(gw.daemon.path)
        self.assertFalse(gw.daemon.reload())
        os.mkfifo(gw.daemon.path)
        self.assertFalse(gw.daemon.reload())
        host.linktest()

    def test_a_changed_section_restarts_and_keeps_its_counters(self):
        gw = gateway(self)
        host, port = gw.connect(), bscd.free_port()
        with open(gw.daemon.path, "w") as file:
            file.write(section("etcher", **{**gw.keys, "listen": f"localhost:{port}"}))
        self.assertEqual(gw.daemon.request("reload"), dict(version=1, reloaded=True, mistakes=[]))
        host.expect_request(hsms.SEPARATE)
        gw.daemon.expect("listening on localhost")
        hsms.connect(self, port)
        self.assertEqual(gw.counter("selections"), 2)
        self.assertRaises(ConnectionRefusedError, gw.connect)


class Log(unittest.TestCase):
    def follow(self, gw, port, **options):
        peer = hsms.connect(self, port, selected=False, **options)
        gw.daemon.expect("follows the log")
        return peer

    def test_log_listen_streams_events_as_text_to_16_allowed_clients(self):
        port = bscd.free_port()
        gw = gateway(self, dict(log_listen=local(port), log_allow="127.0.0.1"))
        reader = self.follow(gw, port)
        reader.put(b"bscd: forged\n")
        with reader.sock.makefile("rb") as lines:
            lines.readline()
            gw.connect()
            self.assertRegex(lines.readline(), rb"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} "
                                               rb"info etcher: selected: 127.0.0.1:\d+\r\n$")
        for _ in range(15):
            self.follow(gw, port)
        for source, reason in ("127.0.0.2", "not listed in allow"), (None, "16 clients follow"):
            with contextlib.suppress(ConnectionResetError):
                hsms.connect(self, port, selected=False, source=source).expect_close()
            gw.daemon.expect(reason)
        self.assertFalse(gw.daemon.logged("forged"))

    def test_a_client_that_falls_behind_is_reset(self):
        port = bscd.free_port()
        gw = gateway(self, dict(log_listen=local(port), log_level="debug"))
        reader = self.follow(gw, port, rcvbuf=1, mss=536)
        flood_log(gw, 8000)
        with self.assertRaises(ConnectionResetError):
            while reader.sock.recv(4096):
                pass

    def test_a_flood_is_cut_at_50_and_counted_and_hides_nothing_else(self):
        gw = gateway(self)
        host = gw.connect()
        host.send(*[hsms.control(hsms.REJECT)] * 51, hsms.control(hsms.SEPARATE))
        gw.daemon.expect("sent Separate")
        self.assertEqual(gw.counter("rejects"), 51)
        gw.daemon.stop()
        self.assertEqual(len(gw.daemon.logged("sent Reject")), 50)
        gw.daemon.expect("^etcher: 1 more messages like these were not logged")

    def test_a_standard_error_that_is_not_read_costs_lines_and_no_traffic(self):
        gw = gateway(self, dict(log_level="debug"))
        with gw.daemon.deaf():
            flood_log(gw, 12000)
        lost = int(gw.daemon.expect(r"^bscd: (\d+) log lines were lost")[1])
        self.assertIn(lost + len(gw.daemon.logged("ignored a response")), range(12000, 12003))

    def test_bytes_from_a_peer_or_a_file_stay_text(self):
        port = bscd.free_port()
        quoted = "".join(f"\\x{ord(c):02x}" for c in HOSTILE)
        gw = gateway(self, dict(log_listen=local(port)))
        reader = self.follow(gw, port)
        for selected in False, True:
            host = gw.connect(selected)
            host.put(HOSTILE.encode())
            host.expect_close()
        gw.daemon.reload(gw.config + section("x", service="hsms", tty=f'"/{quoted}"',
                                             listen=local(bscd.free_port())))
        gw.daemon.expect("^x: cannot open")
        status = gw.daemon.status("x")
        self.assertEqual(status["lines"][0]["tty"], "/" + ESCAPED)
        self.assertIn(ESCAPED, status["faults"][0]["text"])
        gw.daemon.stop()
        with reader.sock.makefile("r", newline="\r\n") as lines:
            streamed = [line.split(" ", 3)[3].removesuffix("\r\n") for line in lines]
        for log in gw.daemon.log, streamed:
            self.assertEqual([line[:15] for line in log if "forged" in line], ["x: cannot open "])
            for line in log:
                self.assertRegex(line, r"^(bscd|etcher|x): [ -~]+\Z")

    def test_the_journal_gets_priorities(self):
        daemon = bscd.Daemon(section("a", service="hsms", tty="/nonexistent",
                                     listen=local(bscd.free_port())))
        self.addCleanup(daemon.close)
        ours, theirs = os.pipe()
        identity = os.fstat(theirs)
        env = {**daemon.env, "JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"}
        with open(ours) as log, subprocess.Popen([ktap.tool("bscd"), "-c", daemon.path],
                                                 stderr=theirs, env=env) as run:
            os.close(theirs)
            starts = [log.readline()[:12] for _ in range(3)]
            run.terminate()
        self.assertEqual(starts, ["<6>a: listen", "<6>bscd: ver", "<3>a: cannot"])


class Metrics(unittest.TestCase):
    def setUp(self):
        self.port = bscd.free_port()
        self.gw = gateway(self, dict(metrics_listen=local(self.port), metrics_allow="127.0.0.1"))

    def test_promtool_accepts_them_and_they_match_the_status(self):
        self.gw.connect()
        status, text = bscd.http(self.port)
        self.assertEqual(status, 200)
        samples = dict(line.split() for line in text.splitlines() if line[0] != "#")
        for name, value in self.gw.daemon.counters("etcher").items():
            self.assertEqual(samples[f'bscd_hsms_{name}_total{{section="etcher"}}'], str(value))
        self.assertEqual([samples[f'bscd_{name}{{section="etcher"}}'] for name in
                          ("section_ready", "section_faults", "hsms_selections_total")],
                         ["0", "1", "1"])
        ktap.run(ktap.tool("promtool"), "check", "metrics", input=text)

    def test_anything_else_is_refused(self):
        self.assertEqual(bscd.http(self.port, source="127.0.0.2")[0], 403)
        for request, status in ((b"GET /<b> HTTP/1.0", 404), (b"POST /metrics HTTP/1.0", 501),
                                (b"GET /metrics HTTP/1.0\r\nX: " + b"x" * 8192, 400)):
            got, text = bscd.http(self.port, request + b"\r\nContent-Length: 0\r\n\r\n")
            self.assertEqual(got, status)
            self.assertNotIn("<b>", text)

    def test_a_17th_connection_pushes_out_the_oldest(self):
        idle = [hsms.connect(self, self.port, selected=False) for _ in range(16)]
        self.assertEqual(bscd.http(self.port)[0], 200)
        idle[0].expect_close()
        idle[1].expect_silence(0)


class SlowKernel(unittest.TestCase):
    """strace stands in for a kernel whose RTNL is held, by delaying each netlink request."""

    def start(self, fault):
        self.port = bscd.free_port()
        self.gw = gateway(self, dict(metrics_listen=local(self.port)))
        self.host = self.gw.connect()
        self.tracer = trace(self, self.gw.daemon, "sendto", fault)

    def scrape(self):
        """Sends a request and leaves it waiting."""
        scraper = hsms.connect(self, self.port, selected=False)
        scraper.put(b"GET /metrics HTTP/1.0\r\n\r\n")
        return scraper

    def await_listing(self):
        traced = b""
        while b"sendto(" not in traced:
            more = self.tracer.stderr.read(4096)
            self.assertTrue(more, traced)
            traced += more

    def test_a_scrape_that_waits_holds_up_no_traffic_and_its_client_may_do_anything(self):
        self.start("delay_enter=60s")
        patient = self.scrape()
        self.await_listing()
        talker, leaver = self.scrape(), self.scrape()
        self.host.linktest()
        talker.put(b"GET /metrics HTTP/1.0\r\n\r\n")
        leaver.reset()
        self.host.linktest()
        patient.expect_silence(0)
        self.tracer.kill()
        self.assertEqual(patient.get(12), b"HTTP/1.0 200")

    def test_a_reload_ends_a_scrape_that_waits(self):
        self.start("delay_enter=60s")
        self.scrape()
        self.await_listing()
        port = bscd.free_port()
        self.gw.daemon.reload(self.gw.config.replace(local(self.port), local(port)))
        self.gw.daemon.expect(f"listening on {local(port)}")
        self.tracer.kill()
        self.assertEqual(bscd.http(port)[0], 200)

    def test_lines_that_cannot_be_listed_do_not_pass_for_healthy(self):
        self.start("error=ENOBUFS")
        self.assertEqual(bscd.http(self.port),
                         (503, "cannot list the lines: No buffer space available\n"))

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_a_scrape_waits_only_so_long_and_threads_do_not_pile_up(self):
        self.start("delay_enter=600s")
        threads = f"/proc/{self.gw.daemon.pid}/task"
        for _ in range(4):
            self.assertEqual(bscd.http(self.port)[0], 503)
        waiting = set(os.listdir(threads))
        self.assertEqual([bscd.http(self.port)[0] for _ in range(20)], [503] * 20)
        self.assertLessEqual(len(os.listdir(threads)), len(waiting) + 1)
        self.tracer.kill()
        ktap.wait_until(lambda: bscd.http(self.port)[0] == 200, "a good scrape")


class Notify(unittest.TestCase):
    def start(self, name, **env):
        manager = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        manager.bind(name.replace("@", "\0"))
        manager.settimeout(hsms.TIMEOUT)
        return manager, bscd.start(self, "", env=dict(NOTIFY_SOCKET=name, **env))

    def test_ready_reloading_and_stopping_and_no_watchdog_for_another_process(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        manager, daemon = self.start(folder + "/notify", WATCHDOG_USEC="3000", WATCHDOG_PID="1")
        self.assertEqual(manager.recv(99), b"READY=1")
        for config in "", "nonsense":
            daemon.reload(config)
            self.assertRegex(manager.recv(99), rb"^RELOADING=1\nMONOTONIC_USEC=\d+$")
            self.assertEqual(manager.recv(99), b"READY=1")
        daemon.stop()
        self.assertEqual(manager.recv(99), b"STOPPING=1")

    def test_the_watchdog_is_fed(self):
        manager, daemon = self.start(f"@bscd-test-{os.getpid()}", WATCHDOG_USEC="90000")
        self.assertEqual([manager.recv(99) for _ in range(4)], [b"READY=1"] + [b"WATCHDOG=1"] * 3)


class CodePages(unittest.TestCase):
    def config(self, page):
        return section("link", service="tcp", tty="/dev/nonesuch", listen=local(bscd.free_port()),
                       line_text=page, tcp_text="utf8")

    def test_the_loop_does_not_wait_for_a_page_that_a_reload_names(self):
        folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "gconv-modules").write_text("module SLOW// INTERNAL slow 1\n")
        os.mkfifo(folder / "slow.so")
        daemon = bscd.start(self, self.config("ibm037"), env={"GCONV_PATH": str(folder)})
        pathlib.Path(daemon.path).write_text(self.config("slow"))
        os.kill(daemon.pid, signal.SIGHUP)
        # Until the pipe is closed, iconv waits for its module as it would on a stuck disk.
        with open(folder / "slow.so", "wb"):
            time.sleep(1.5)     # Meanwhile the section needs a new thread, to try its tty again.
            self.assertEqual(daemon.status("link")["name"], "link")
            (folder / "slow.so").unlink()
        daemon.expect("line_text.*iconv does not know that code page")
        daemon.expect("not reloaded")
        pathlib.Path(daemon.path).write_text(self.config("ibm930"))
        self.assertTrue(daemon.request("reload")["reloaded"])


class SlowThreads(unittest.TestCase):
    def test_a_pty_is_known_to_lack_modem_lines_however_late_a_thread_starts(self):
        daemon = bscd.start(self, "")
        trace(self, daemon, "/^clone", "delay_enter=100ms")
        master, slave = os.openpty()
        for fd in master, slave:
            self.addCleanup(os.close, fd)
        daemon.reload(section("link", service="serial", tty="/dev/nonesuch",
                              serial_tty=os.ttyname(slave), serial_flow="dtrdsr"))
        daemon.expect("serial_flow = dtrdsr needs modem lines")


class Pressure(unittest.TestCase):
    def test_a_peer_that_does_not_read_is_not_read_and_misses_nothing(self):
        gw = gateway(self)
        host = gw.connect(rcvbuf=65536)
        # The answers must overflow both bscd's own queue and its socket's largest send buffer.
        with open("/proc/sys/net/ipv4/tcp_wmem") as file:
            count = int(file.read().split()[2]) // 14 + 90000
        rest = background(host.put, hsms.frame(hsms.control(hsms.LINKTEST_REQ)) * count +
                          hsms.frame(hsms.control(hsms.REJECT)))

        def rests():
            stat = pathlib.Path(f"/proc/{gw.daemon.pid}/stat")
            before = stat.read_text()
            time.sleep(0.2)
            return stat.read_text() == before

        ktap.wait_until(rests, "the daemon to rest")
        self.assertEqual(gw.daemon.logged("sent Reject"), [])
        self.assertTrue(host.get(14 * count) == hsms.frame(hsms.control(hsms.LINKTEST_RSP)) * count)
        rest.result()
        gw.daemon.expect("sent Reject")

    def test_with_no_descriptors_left_it_waits_and_serves_those_that_it_has(self):
        port = bscd.free_port()
        gw = gateway(self, dict(metrics_listen=local(port)))
        host = gw.connect()
        limits = resource.prlimit(gw.daemon.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(gw.daemon.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        scraper, second = hsms.connect(self, port, selected=False), gw.connect(selected=False)
        gw.daemon.expect("cannot accept connections: Too many open files")
        host.linktest()
        resource.prlimit(gw.daemon.pid, resource.RLIMIT_NOFILE, limits)
        second.expect_refusal()
        scraper.put(b"GET /metrics HTTP/1.0\r\n\r\n")
        self.assertEqual(scraper.get(12), b"HTTP/1.0 200")

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_a_closed_connection_that_is_not_read_is_reset(self):
        gw = gateway(self)
        host = gw.connect(rcvbuf=1, mss=536)
        host.send(*[hsms.control(hsms.LINKTEST_REQ)] * 30000, hsms.control(hsms.SEPARATE))
        ktap.wait_until(lambda: host.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), "a reset")


if __name__ == "__main__":
    ktap.main()
