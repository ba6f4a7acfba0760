#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How bscd and bscctl share a serial port with other programs."""

import fcntl
import os
import struct
import subprocess
import tempfile
import termios
import time
import unittest
from pathlib import Path

from lib import bscctl, bscd, cable, hsms, ktap, secs1
from lib.converter import SerialConverter
from lib.gateway import section, transact

FOLDER = Path("/run/lock")
IN_USE = "is in use by another line or program: "
NOBODY = 65534
AS_NOBODY = ("setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups",
             "--inh-caps=+net_admin,+net_raw,+dac_override",
             "--ambient-caps=+net_admin,+net_raw,+dac_override")


def with_mount(command):
    """Returns a wrapper that runs a program with mounts of its own, which command changes."""
    return "unshare", "-m", "sh", "-ec", command + '; exec "$@"', "sh"


class Port(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")
        self.near, far = cable.ends(self)
        self.far, self.tool = far, secs1.Peer(far.open(115200))
        self.port = bscd.free_port()
        if not FOLDER.exists():
            FOLDER.mkdir()
            FOLDER.chmod(0o1777)
        self.lock = FOLDER / f"LCK..{os.path.basename(self.near.path)}"
        self.addCleanup(self.lock.unlink, missing_ok=True)

    def start(self, tty=None, **options):
        self.daemon = bscd.start(self, section("a", service="hsms", tty=tty or self.near.path,
                                               baud=115200, listen=f"127.0.0.1:{self.port}"),
                                 **options)

    def other_program(self, prepare=None):
        """Starts a process called sleep. With prepare, it calls that and keeps the port open."""
        fd = os.open(self.near.path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK) if prepare else None
        process = subprocess.Popen(["sleep", "600"], stdin=fd, preexec_fn=prepare)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        if prepare:
            os.close(fd)
        return process

    def assert_works(self):
        self.daemon.expect("^a: line a is up")
        transact(hsms.connect(self, self.port), self.tool)

    def assert_locked(self):
        self.assertEqual(self.lock.read_text(), f"{self.daemon.pid:10}\n")

    def assert_refused_until_it_ends(self, holder, what):
        text = rf"{IN_USE}sleep \(process {holder.pid}\) holds {what}"
        self.start()
        self.daemon.expect(text)
        self.assertRegex(self.daemon.status("a")["faults"][0]["text"], text)
        self.assertRegex(bscctl.run("probe", self.near.path, status=3).stderr, text)
        holder.kill()
        self.assert_works()
        self.assert_locked()


class Locks(Port):
    def test_a_lock_file_is_honoured_until_its_process_ends(self):
        holder = self.other_program()
        self.lock.write_text(f"{holder.pid:10}\n")
        self.assert_refused_until_it_ends(holder, self.lock)

    def test_flock_is_honoured(self):
        holder = self.other_program(lambda: fcntl.flock(0, fcntl.LOCK_EX))
        self.assert_refused_until_it_ends(holder, "its flock")

    def test_tiocexcl_is_honoured_even_by_root(self):
        holder = self.other_program(lambda: fcntl.ioctl(0, termios.TIOCEXCL))
        self.assert_refused_until_it_ends(holder, "it exclusively")

    def test_no_command_stirs_a_port_with_a_lock_file_in_any_format(self):
        pid, before = self.other_program().pid, self.far.counts().dsr
        for words, contents in ((["probe"], b"%10d minicom root\n" % pid),
                                (["test"], struct.pack("i", pid)),
                                (["sniff", self.far.path], b"%d" % pid)):
            self.lock.write_bytes(contents)
            self.assertIn(f"(process {pid}) holds {self.lock}",
                          bscctl.run(words[0], self.near.path, *words[1:], status=3).stderr)
            self.assertEqual(self.lock.read_bytes(), contents)
        self.assertIn(IN_USE, bscctl.run("ask", self.near.path, "S1F1 W", status=3).stderr)
        self.assertEqual(self.far.counts().dsr, before)

    def test_a_link_is_locked_by_both_names_and_a_kill_blocks_no_restart(self):
        with tempfile.TemporaryDirectory(dir="/dev") as folder:
            os.symlink(self.near.path, f"{folder}/tool")
            alias = FOLDER / f"LCK..{os.path.basename(folder)}_tool"
            self.start(f"{folder}/tool", wrapper=("sh", "-c", 'umask 077; exec "$@"', "sh"))
            self.assert_works()
            self.daemon.kill()
            self.assertTrue(self.lock.exists())
            self.daemon.start()
            self.assert_works()
            self.assert_locked()
            self.assertEqual(alias.read_text(), self.lock.read_text())
            self.assertEqual(self.lock.stat().st_mode & 0o777, 0o644)
            self.daemon.stop()
        self.assertFalse(self.lock.exists() or alias.exists())

    def test_bscctl_holds_the_lock_only_while_it_runs(self):
        probe = bscctl.Running(self, "probe", self.near.path)
        ktap.wait_until(lambda: self.lock.exists() and
                        self.lock.read_text() == f"{probe.process.pid:10}\n", "the lock")
        probe.process.terminate()
        probe.finish(status=1)
        self.assertFalse(self.lock.exists())

    def test_a_lock_file_that_names_nobody_blocks_only_while_it_is_new(self):
        self.lock.write_text("-1\n")
        os.utime(self.lock, (time.time() + 2,) * 2)
        self.start()
        self.daemon.expect(f"{IN_USE}an unknown process holds")
        os.utime(self.lock, (0, 0))
        self.assert_works()
        self.assert_locked()

    def test_our_stale_lock_is_replaced_although_another_user_has_its_id(self):
        self.lock.write_text(f"{1:10}\n")
        os.chown(self.lock, NOBODY, NOBODY)
        self.start(wrapper=AS_NOBODY, env={"STATE_DIRECTORY": "/nonexistent"})
        self.assert_works()
        self.assert_locked()

    def test_a_missing_folder_is_no_obstacle(self):
        self.start(wrapper=with_mount("mount -t tmpfs none /run"))
        self.assert_works()
        self.assertEqual(self.daemon.logged("lock"), [])

    def test_a_stale_lock_in_a_read_only_folder_is_only_warned_of(self):
        self.lock.write_text(f"{4194304:10}\n")
        self.start(wrapper=with_mount(f"mount --bind -o ro {FOLDER} {FOLDER}"))
        self.daemon.expect(f"cannot write {self.lock}: Read-only file system")
        self.assert_works()

    def test_check_sees_two_sections_that_reach_one_tty(self):
        with tempfile.TemporaryDirectory() as folder:
            os.symlink(self.near.path, f"{folder}/tool")
            done = bscd.check(section("a", service="hsms", tty=self.near.path, listen=5000) +
                              section("b", service="hsms", tty=f"{folder}/tool", listen=5001))
        self.assertNotEqual(done.returncode, 0)
        self.assertIn(f"[b] tty: {self.near.path} is already used by [a]", done.stderr)


class WithoutALock(Port):
    def test_a_port_that_is_merely_open_is_taken_with_a_warning(self):
        other = self.other_program(lambda: None)
        self.start()
        self.daemon.expect(rf"is also open in sleep \(process {other.pid}\)")
        self.assert_works()

    def assert_changes_are_put_back_within_2_s(self):
        fd = os.open(self.near.path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self.addCleanup(os.close, fd)
        ours = termios.tcgetattr(fd)
        slower, odd = list(ours), list(ours)
        slower[4:6] = termios.B1200, termios.B1200
        odd[2] |= termios.PARENB | termios.PARODD
        for theirs, text in (slower, "1200 bit/s, 8N1"), (odd, "115200 bit/s, 8O1"):
            self.daemon.await_no_timer()
            termios.tcsetattr(fd, termios.TCSANOW, theirs)
            ktap.wait_until(lambda: termios.tcgetattr(fd) == ours, "the old settings", 2)
            self.daemon.expect(f"another program set {self.near.path} to {text}; .* put back")
        self.assertEqual(len(self.daemon.logged("another program")), 2)

    def test_a_lines_speed_and_format_are_put_back(self):
        self.start()
        self.daemon.expect("^a: opened")
        self.assert_changes_are_put_back_within_2_s()
        self.assert_works()

    def test_a_plain_ports_speed_and_format_are_put_back(self):
        link = SerialConverter(self, port_wire=(self.near, self.far))
        self.daemon = link.daemon
        self.assert_changes_are_put_back_within_2_s()
        link.device.write(b"text\n")
        self.assertEqual(link.host.recv(), [b"text\n"])


if __name__ == "__main__":
    ktap.main()
