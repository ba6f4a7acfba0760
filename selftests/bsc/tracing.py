#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The tracepoints, and the list of sockets in /proc/net/bsc."""

import errno
import os
import socket
import tempfile
import unittest

from lib import afbsc, bisync, ktap
from lib.line import Line, background
from lib.secs1 import ACK, ENQ, EOT, NAK, Peer, block, header

CLONE_NEWNET = 0x40000000


class Tracepoints(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")
        with open("/proc/filesystems") as file:
            if "tracefs" not in file.read():
                self.skipTest("needs CONFIG_EVENT_TRACING")
        mount = self.enterContext(tempfile.TemporaryDirectory())
        ktap.run("mount", "-t", "tracefs", "none", mount)
        self.addCleanup(ktap.run, "umount", mount)
        # An instance has its own buffer, so the machine's other tracing is left alone.
        self.instance = f"{mount}/instances/bsc-test-{os.getpid()}"
        os.mkdir(self.instance)
        self.addCleanup(os.rmdir, self.instance)
        self.write("options/context-info", "0")

    def write(self, name, text):
        with open(f"{self.instance}/{name}", "w") as file:
            file.write(text)

    def start(self, *events):
        for event in events or ("",):
            self.write(f"events/bsc/{event}/enable", "1")

    def expect(self, name, *wanted):
        """Asserts the whole trace of the line of that name, less its dev= fields."""
        def trace():
            with open(f"{self.instance}/trace") as file:
                return [row.strip().replace(f" dev={name}", "") for row in file
                        if f" dev={name} " in row]

        ktap.wait_until(lambda: len(trace()) >= len(wanted), "the last event")
        self.assertEqual(trace(), list(wanted))

    def test_a_sent_message_shows_its_frames_states_and_outcome(self):
        line = Line(self, protocol="secs1")
        sock = line.socket()
        self.start()
        sock.queue(header(1, 1))
        Peer(line.far).recv()
        self.expect(line.name,
                    "bsc_frame: sent len=1 faults=none data=05",
                    "bsc_state: old=idle new=bidding",
                    "bsc_frame: received len=1 faults=none data=04",
                    f"bsc_frame: sent len=13 faults=none data={block(header(1, 1)).hex()}",
                    "bsc_state: old=bidding new=sending",
                    "bsc_frame: received len=1 faults=none data=06",
                    "bsc_outcome: station=ffff len=10 started=1 err=0",
                    "bsc_state: old=sending new=idle")

    def test_a_damaged_block_shows_its_fault_and_its_first_32_bytes(self):
        line = Line(self, protocol="secs1")
        line.socket()
        peer, good = Peer(line.far), block(header(6, 11, equipment=True) + bytes(range(100)))
        self.start("bsc_frame", "bsc_deliver")
        for frame, answer in (good[:-1] + bytes([good[-1] ^ 1]), NAK), (good, ACK):
            peer.put(ENQ)
            peer.expect(EOT)
            peer.put(frame)
            peer.expect(answer)
        bid = ["bsc_frame: received len=1 faults=none data=05",
               "bsc_frame: sent len=1 faults=none data=04"]
        self.expect(line.name, *bid,
                    f"bsc_frame: received len=113 faults=bad_check data={good[:32].hex()}",
                    "bsc_frame: sent len=1 faults=none data=15", *bid,
                    f"bsc_frame: received len=113 faults=none data={good[:32].hex()}",
                    "bsc_deliver: station=ffff len=110 last=1",
                    "bsc_frame: sent len=1 faults=none data=06")

    def test_a_line_that_vanishes_fails_its_messages_and_ends_down(self):
        line = Line(self, up=False, protocol="secs1", t2=120000)
        sock = line.socket()
        self.start("bsc_state", "bsc_outcome")
        line.up()
        sock.queue(header(1, 1))
        sock.queue(header(1, 3) + b"ab")
        line.detach()
        ktap.wait_until(lambda: line.index not in dict(socket.if_nameindex()), "the line to go")
        sock.close()
        self.expect(line.name,
                    "bsc_state: old=down new=idle",
                    "bsc_state: old=idle new=bidding",
                    f"bsc_outcome: station=ffff len=10 started=1 err=-{errno.ENODEV}",
                    f"bsc_outcome: station=ffff len=12 started=0 err=-{errno.ENODEV}",
                    "bsc_state: old=bidding new=down")

    def test_each_state_shows_when_frames_arrive_together(self):
        line = Line(self, first_block_timeout=600000)
        line.socket()
        peer = bisync.Peer(line.far)
        peer.bid()
        self.start("bsc_state")
        peer.write(peer.spell(bisync.EOT) + peer.spell(bisync.ENQ))
        peer.expect(bisync.ACK0)
        self.expect(line.name, "bsc_state: old=receiving new=idle",
                    "bsc_state: old=idle new=receiving")

    def test_a_silent_station_shows_although_its_socket_asked_for_no_events(self):
        line = Line(self, mode="control", bid_timeout=20)
        self.write("events/bsc/bsc_event/filter", f'dev == "{line.name}" && err != 0')
        self.start("bsc_event")
        line.socket(0x40c1)
        self.expect(line.name, f"bsc_event: station=40c1 type=station_down err=-{errno.ETIMEDOUT}")


def inode(sock):
    return str(os.fstat(sock.fileno()).st_ino)


def listed():
    """The rows of this thread's network namespace, by inode."""
    with open("/proc/thread-self/net/bsc") as file:
        columns, *rows = (row.split() for row in file)
    table = {row[columns.index("Inode")]: dict(zip(columns, row, strict=True)) for row in rows}
    assert len(table) == len(rows), "a socket is listed twice"
    return table


def binding(sock):
    row = listed()[inode(sock)]
    return row["Iface"], row["Station"], row["State"], row["Type"]


class SocketList(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")

    def test_a_socket_is_listed_from_its_creation_to_its_close(self):
        line = Line(self, up=False, mode="tributary")
        sock = self.enterContext(afbsc.Socket())
        self.assertEqual(binding(sock), ("-", "-", "unbound", "seqpacket"))
        sock.bind_line(line.index, 0x40c1)
        self.assertEqual(binding(sock), (line.name, "40c1", "down", "seqpacket"))
        line.up()
        self.assertEqual(binding(sock), (line.name, "40c1", "up", "seqpacket"))
        line.detach()
        ktap.wait_until(lambda: line.index not in dict(socket.if_nameindex()), "the line to go")
        self.assertEqual(binding(sock), ("-", "40c1", "gone", "seqpacket"))
        number = inode(sock)
        sock.close()
        self.assertNotIn(number, listed())

    def test_a_raw_socket_shows_its_type_and_owner(self):
        line = Line(self)
        sock = line.socket(raw=True)
        os.fchown(sock.fileno(), 1234, -1)
        self.assertEqual(binding(sock), (line.name, "-", "up", "raw"))
        self.assertEqual(listed()[inode(sock)]["Uid"], "1234")

    def test_both_queues_show(self):
        line = Line(self, protocol="secs1", t2=120000)
        sock, peer = line.socket(), Peer(line.far)
        peer.send(header(6, 11, equipment=True) + bytes(3000))
        sock.queue(header(1, 1) + bytes(300))
        row = listed()[inode(sock)]
        self.assertGreater(int(row["Rmem"]), 3010)
        self.assertEqual(row["Unsent"], "310")
        peer.recv()
        sock.outcome()
        sock.receive()
        row = listed()[inode(sock)]
        self.assertEqual((row["Rmem"], row["Unsent"]), ("0", "0"))

    def test_a_list_of_many_pages_is_whole(self):
        sockets = [self.enterContext(afbsc.Socket()) for _ in range(300)]
        self.assertLessEqual({inode(sock) for sock in sockets}, set(listed()))

    def test_each_namespace_lists_only_its_own(self):
        def in_a_new_namespace():
            afbsc.checked(afbsc.libc.unshare(CLONE_NEWNET))
            return self.enterContext(afbsc.Socket()), listed()

        outer = self.enterContext(afbsc.Socket())
        inner, seen_inside = background(in_a_new_namespace).result(afbsc.SECONDS)
        self.assertEqual(list(seen_inside), [inode(inner)])
        self.assertIn(inode(outer), listed())
        self.assertNotIn(inode(inner), listed())


if __name__ == "__main__":
    ktap.main()
