#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""HSMS-SS at the gateway: selection, control messages, timers, and who may connect."""

import ctypes
import os
import socket
import struct
import time
import unittest

from lib import bscd, hsms, ktap, secs1
from lib.gateway import Gateway, on_line, section, transact
from lib.hsms import (DESELECT_REQ, DESELECT_RSP, LINKTEST_REQ, LINKTEST_RSP, REJECT, SELECT_REQ,
                      SELECT_RSP, SEPARATE, control, frame)

SYS_PIDFD_GETFD = 438


def gateway(test, **keys):
    """Only the timers that a test names can run out."""
    return Gateway(test, **{"t5": "10min", "t6": "10min", "t7": "10min", "t8": "10min",
                            "linktest": 0, **keys})


def assert_waited(test, since, seconds):
    # The daemon's clock may be as coarse as the kernel's tick.
    test.assertGreater(time.monotonic() - since, seconds - 0.02)


class Passive(unittest.TestCase):
    def test_anything_but_select_closes_a_new_connection(self):
        gw = gateway(self)
        firsts = [hsms.header(1, 1, wait=True), control(SELECT_REQ, ptype=1),
                  *map(control, (SELECT_RSP, DESELECT_REQ, LINKTEST_REQ, LINKTEST_RSP, REJECT,
                                 SEPARATE))]
        for first in firsts:
            host = gw.connect(selected=False)
            host.send(first)
            host.expect_close()
        self.assertEqual(gw.counter("protocol_errors"), len(firsts))
        self.assertIsNone(gw.daemon.status("etcher")["last_error_event"])
        transact(gw.connect(), gw.tool)

    def test_each_breach_closes_the_selected_connection_and_the_host_may_return(self):
        gw = gateway(self)
        breaches = [(frame(control(hsms.DATA, ptype=1)), "PType 1"),
                    (frame(control(8)), "unknown SType 8"),
                    (frame(control(10)), "unknown SType 10"),
                    (frame(control(DESELECT_REQ)), "Deselect"),
                    (frame(control(DESELECT_RSP)), "Deselect"),
                    *((struct.pack(">I", length), f"a length of {length}, not 10..7995158")
                      for length in (0, 9, 7995159, 0xffffffff))]
        for data, reason in breaches:
            host = gw.connect()
            host.put(data)
            host.expect_close()
            gw.daemon.expect(f"closing the connection with 127.0.0.1:\\d+: {reason}")
        self.assertEqual(gw.counter("protocol_errors"), len(breaches))
        transact(gw.connect(), gw.tool)

    def test_the_greatest_length_is_skipped_without_being_allocated(self):
        gw = gateway(self)
        host = gw.connect()
        before = gw.daemon.kilobytes("VmPeak")
        host.send(hsms.header(7, 3, 5, wait=True) + bytes(7995148))
        host.expect(hsms.header(7, 0, 5))
        transact(host, gw.tool)
        self.assertLess(gw.daemon.kilobytes("VmPeak") - before, 2000)
        self.assertEqual(gw.counter("oversized"), 1)

    def test_control_messages_take_any_id_and_replies_echo_it(self):
        gw = gateway(self, session_id=5, tcp_check_id="on")
        host = gw.connect(selected=False)
        host.send(control(SELECT_REQ, 0xdeadbeef, session=0x1234))
        host.expect(control(SELECT_RSP, 0xdeadbeef, session=0x1234))
        host.send(control(LINKTEST_REQ, 9, session=0))
        host.expect(control(LINKTEST_RSP, 9, session=0))

    def test_reject_stray_responses_and_select_leave_it_open_and_separate_does_not(self):
        gw = gateway(self)
        host = gw.connect()
        host.send(control(REJECT, 0x2a, status=4), control(LINKTEST_RSP), control(SELECT_RSP),
                  control(SELECT_REQ, 3))
        host.expect(control(SELECT_RSP, 3, status=1))
        gw.daemon.expect("sent Reject, reason 4, for system bytes 0000002a")
        transact(host, gw.tool)
        gw.await_counter("messages_to_tcp", 1)
        host.send(control(SEPARATE))
        self.assertFalse(host.expect_close(), "nothing was lost, so it is no reset")
        status = gw.daemon.status("etcher")
        self.assertEqual((status["state"], status["counters"]["rejects"]), ("listening", 1))

    def test_a_dropped_message_that_wanted_no_reply_ends_in_a_reset(self):
        gw = gateway(self, session_id=5, tcp_check_id="on", max_message=20)
        for message in hsms.header(6, 11), hsms.header(6, 11, session=5) + bytes(11):
            host = gw.connect()
            host.send(message, control(SEPARATE))
            self.assertTrue(host.expect_close(), "the host would think that it had been taken")
        self.assertEqual((gw.counter("wrong_ids"), gw.counter("oversized")), (1, 1))

    def test_a_message_that_crosses_our_separate_ends_in_a_reset(self):
        gw = gateway(self)
        host = gw.connect()
        hsms.deafen(host.sock)
        self.assertTrue(gw.daemon.reload(section("etcher", **gw.keys, max_message=999)))
        gw.daemon.expect("settings changed; restarting")
        host.send(hsms.header(1, 1, wait=True))
        hsms.deafen(host.sock, False)
        host.expect_request(SEPARATE)
        self.assertTrue(host.expect_close(), "the host would think that it had been taken")

    def test_a_second_connection_is_refused_and_the_first_is_tested(self):
        gw = gateway(self)
        first = gw.connect()
        gw.connect(selected=False).expect_refusal()
        first.send(control(LINKTEST_RSP, first.expect_request(LINKTEST_REQ)))
        transact(first, gw.tool)
        self.assertEqual((gw.counter("selections"), gw.counter("refused_selects")), (1, 1))

    def test_a_host_that_crashed_is_back_after_t6(self):
        gw = gateway(self, t6=300)
        gw.connect()
        gw.connect(selected=False).expect_refusal()
        gw.daemon.expect("no reply to Linktest within T6 = 300 ms")
        transact(gw.connect(), gw.tool)

    def test_idle_connections_cannot_lock_the_host_out(self):
        gw = gateway(self)
        idle = [gw.connect(selected=False) for _ in range(17)]
        idle[0].expect_close()
        idle[1].expect_silence(0)
        host = gw.connect()
        idle[1].expect_close()
        for _ in range(20):
            gw.connect(selected=False)
        transact(host, gw.tool)

    def test_the_socket_has_nodelay_and_keepalive(self):
        gw = gateway(self)
        host = gw.connect()
        pidfd = os.pidfd_open(gw.daemon.pid)
        self.addCleanup(os.close, pidfd)
        ends = ":%04X 0100007F:%04X" % (gw.port, host.sock.getsockname()[1])
        with open("/proc/net/tcp") as table:
            inode, = (row.split()[9] for row in table if ends in row)
        number, = (int(fd.name) for fd in os.scandir(f"/proc/{gw.daemon.pid}/fd")
                   if os.readlink(fd) == f"socket:[{inode}]")
        fd = ctypes.CDLL(None).syscall(SYS_PIDFD_GETFD, pidfd, number, 0)
        with socket.socket(fileno=fd) as sock:
            self.assertTrue(sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
            self.assertTrue(sock.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE))


class Timers(unittest.TestCase):
    def test_t7_closes_a_connection_that_does_not_select(self):
        gw = gateway(self, t7=300)
        since = time.monotonic()
        gw.connect(selected=False).expect_close()
        assert_waited(self, since, 0.3)
        gw.daemon.expect("no Select within T7 = 300 ms")
        self.assertEqual(gw.counter("timeouts"), 1)

    def test_t8_limits_each_gap_in_a_message_and_nothing_else(self):
        gw = gateway(self, t8="3s")
        host = gw.connect()
        for byte in frame(hsms.header(1, 1)):
            time.sleep(0.25)
            host.put(bytes([byte]))
        self.assertEqual(gw.tool.recv(), on_line(1, 1))
        host.expect_silence(3.1)
        since = time.monotonic()
        host.put(b"\0")
        host.expect_close()
        assert_waited(self, since, 3)
        gw.daemon.expect("a message stopped for longer than T8 = 3 s")

    def test_linktest_repeats_and_only_its_own_reply_counts(self):
        gw = gateway(self, linktest=200, t6="3s")
        since = time.monotonic()
        host = gw.connect()
        for _ in range(2):
            system = host.expect_request(LINKTEST_REQ)
            assert_waited(self, since, 0.2)
            since = time.monotonic()
            host.send(control(LINKTEST_RSP, system))
        self.assertNotEqual(host.expect_request(LINKTEST_REQ), system)
        host.send(control(LINKTEST_RSP, system))
        host.expect_close()
        assert_waited(self, since, 3.2)
        gw.daemon.expect("no reply to Linktest within T6 = 3 s")

    def test_t6_waits_for_a_long_message_that_stands_before_the_reply(self):
        gw = gateway(self, t6="3s")
        host = gw.connect()
        message = frame(hsms.header(7, 3) + bytes(10))
        host.put(message[:10])
        gw.connect(selected=False).expect_refusal()
        system = host.expect_request(LINKTEST_REQ)
        for byte in message[10:-1]:
            time.sleep(0.3)
            host.put(bytes([byte]))
        host.put(message[-1:] + frame(control(LINKTEST_RSP, system)))
        self.assertEqual(gw.tool.recv(), on_line(7, 3, data=bytes(10)))
        host.linktest()


class Active(unittest.TestCase):
    def start(self, **keys):
        self.host = hsms.Listener(self)
        return gateway(self, **{"listen": None, "connect": f"127.0.0.1:{self.host.port}", **keys})

    def test_it_selects_and_connects_again_after_t5(self):
        gw = self.start(t5=300)
        host = self.host.accept(selected=False)
        host.send(control(SELECT_RSP, host.expect_request(SELECT_REQ)), hsms.header(1, 13, 9))
        self.assertEqual(gw.tool.recv(), on_line(1, 13, 9))
        since = time.monotonic()
        host.reset()
        host = self.host.accept()
        assert_waited(self, since, 0.3)
        transact(host, gw.tool)

    def test_a_refusal_or_early_data_ends_the_attempt(self):
        gw = self.start(t5=10)
        host = self.host.accept(selected=False)
        host.send(control(SELECT_RSP, host.expect_request(SELECT_REQ), status=3))
        host.expect_close()
        gw.daemon.expect("it refused Select with status 3")
        host = self.host.accept(selected=False)
        host.expect_request(SELECT_REQ)
        host.send(hsms.header(1, 13))
        host.expect_close()
        transact(self.host.accept(), gw.tool)

    def test_t6_ends_an_unanswered_select(self):
        gw = self.start(t6=200)
        host = self.host.accept(selected=False)
        host.expect_request(SELECT_REQ)
        host.expect_close()
        gw.daemon.expect("no reply to Select within T6 = 200 ms")

    def test_both_ends_may_send_select_at_once(self):
        gw = self.start()
        host = self.host.accept(selected=False)
        system = host.expect_request(SELECT_REQ)
        host.select().send(control(SELECT_RSP, system))
        transact(host, gw.tool)

    def test_a_host_that_is_not_up_yet_is_a_fault_until_it_is(self):
        port = bscd.free_port()
        gw = gateway(self, listen=None, connect=f"127.0.0.1:{port}", t5=50)
        fault = f"cannot connect to 127.0.0.1:{port}: Connection refused (retrying every 50 ms)"
        ktap.wait_until(lambda: gw.daemon.status("etcher")["faults"] == [{"text": fault}],
                        "the fault")
        transact(hsms.Listener(self, port).accept(), gw.tool)
        status = gw.daemon.status("etcher")
        self.assertEqual((status["faults"], status["ready"], status["peer"]),
                         ([], True, f"127.0.0.1:{port}"))
        self.assertEqual(len(gw.daemon.logged("cannot connect")), 1)

    def test_with_listen_too_the_first_to_be_selected_wins(self):
        port = bscd.free_port()
        gw = self.start(listen=f"127.0.0.1:{port}", t5=10)
        late = self.host.accept(selected=False)
        system = late.expect_request(SELECT_REQ)
        first = hsms.connect(self, port)
        late.send(control(SELECT_RSP, system))
        late.expect_close()
        first.send(control(LINKTEST_RSP, first.expect_request(LINKTEST_REQ)))
        transact(first, gw.tool)
        first.close()
        transact(self.host.accept(), gw.tool, 2)


class Allow(unittest.TestCase):
    PEERS = "127.0.0.1", "127.0.0.9", "127.0.0.15", "127.0.0.16", "::1"

    def admitted(self, port, peer):
        try:
            host = hsms.connect(self, port, "::1" if ":" in peer else "127.0.0.1", source=peer)
        except (ConnectionResetError, BrokenPipeError):
            return False
        host.send(control(SEPARATE))
        host.expect_close()
        return True

    def test_only_listed_peers_get_in_over_ipv4_and_ipv6(self):
        cases = {None: self.PEERS,
                 "127.0.0.9": ("127.0.0.9",),
                 "127.0.0.8/29, ::2/127": ("127.0.0.9", "127.0.0.15"),
                 "0.0.0.0/0": self.PEERS[:4],
                 "::/0": ("::1",),
                 "::/127 ::ffff:127.0.0.16": ("127.0.0.16", "::1"),
                 "[::1]": ("::1",)}
        # One socket for each family, and one for both.
        lines = [(listen, bscd.free_port(), allow) for listen in ("", "[::]:") for allow in cases]
        daemon = bscd.start(self, "".join(
            section(f"s{port}", service="hsms", interface=f"s{port}", listen=f"{listen}{port}",
                    allow=allow) for listen, port, allow in lines))
        for listen, port, allow in lines:
            self.assertEqual(tuple(peer for peer in self.PEERS if self.admitted(port, peer)),
                             cases[allow], (listen, allow))
        daemon.expect(r"refused \[::1\]:\d+: not listed in allow")
        daemon.expect(r"refused 127.0.0.16:\d+: not listed in allow")

    def test_a_refused_peer_does_not_touch_the_selected_one(self):
        gw = gateway(self, allow="127.0.0.1")
        host = gw.connect()
        self.assertFalse(self.admitted(gw.port, "127.0.0.9"))
        gw.tool.send(secs1.header(5, 1))
        host.expect(hsms.header(5, 1))


if __name__ == "__main__":
    ktap.main()
