#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The installed service, as its administrator sees it. install.py runs this in a guest.

The tool is on ttyS1, which is cabled to a USB adapter.
"""

import glob
import grp
import os
import shutil
import signal
import socket
import unittest
from pathlib import Path

from lib import console, hsms, iounit, ktap, secs1, tls
from lib.gateway import section
from lib.line import open_port

CONFIGURATION = Path("/etc/bsc/bscd.conf")
PASSWORD_FILE = Path("/etc/bsc/password")
PORT, IO_PORT, TELNET = 5000, 5025, 23
CAP_NET_BIND_SERVICE, CAP_NET_ADMIN, CAP_NET_RAW = 10, 12, 13
COMPLETE = """
. /usr/share/bash-completion/bash_completion
_completion_loader bscctl
COMP_WORDS=(bscctl monitor et) COMP_CWORD=2
_bscctl bscctl et monitor
echo "${COMPREPLY[@]}"
"""
# These are the steps of "Letting bscd read the key" in Documentation/security.rst.
INSTALL_KEY = """
groupadd --system bsc-tls
install -D -m 644 "$1" /etc/bsc/tls/gateway.crt
install -m 640 -g bsc-tls "$2" /etc/bsc/tls/gateway.key
"""
JOIN_GROUP = """
mkdir -p /etc/systemd/system/bscd.service.d
printf '[Service]\\nSupplementaryGroups=bsc-tls\\n' >/etc/systemd/system/bscd.service.d/tls.conf
systemctl daemon-reload && systemctl restart bscd
"""


def systemctl(*words, **options):
    return ktap.run("systemctl", *words, "bscd", **options)


def unit(name):
    return systemctl("show", "--value", "-p", name).stdout.strip()


def udev(device):
    lines = ktap.run("udevadm", "info", "-q", "property", device).stdout.splitlines()
    return dict(line.split("=", 1) for line in lines)


def listening(port):
    return f":{port} " in ktap.run("ss", "-Hltn").stdout


def await_line():
    ktap.wait_until(lambda: "etcher" in ktap.run("ip", "link", "show", "up").stdout and
                    listening(PORT), "the line", 120)


def setUpModule():
    # These tests change the configuration and the service, so they must not run on a real machine.
    assert os.path.exists("/run/vm/job"), "this runs only in a guest"
    assert unit("ActiveState") == "active", systemctl("status", check=False).stdout
    # The modules start unloaded, as after a first installation, which may start the service before
    # DKMS has finished.
    ktap.run("modprobe", "-r", "n_bsc", "bsc")
    adapter, = ktap.wait_until(lambda: glob.glob("/dev/serial/by-id/*"), "the adapter", 120)
    with CONFIGURATION.open("a") as file:
        file.write(section("etcher", service="hsms", tty=adapter, listen=f"127.0.0.1:{PORT}"))
    ktap.run("udevadm", "trigger", "--settle", "-s", "tty", "-s", "gpio")
    systemctl("reload")


def tearDownModule():
    ktap.note(ktap.run("journalctl", "-o", "cat", "-u", "bscd").stdout)


class Case(unittest.TestCase):
    def setUp(self):
        await_line()
        fd = open_port("/dev/ttyS1")
        self.addCleanup(os.close, fd)
        self.tool = secs1.Peer(fd)

    def converse(self, host):
        body = os.urandom(1000)
        host.send(hsms.header(7, 3, wait=True) + body)
        self.assertEqual(self.tool.recv()[10:], body)
        self.tool.send(secs1.header(7, 4) + body[::-1])
        host.expect(hsms.header(7, 4) + body[::-1])


class Container(Case):
    def test_bscd_carries_traffic_in_podman_with_the_options_of_the_manual(self):
        """The container's image is this system's /usr."""
        systemctl("stop")
        self.addCleanup(systemctl, "start")
        image = Path("/run/image")
        (image / "usr").mkdir(parents=True)
        for name in "bin", "lib", "lib64", "sbin":
            (image / name).symlink_to(f"usr/{name}")
        configuration = Path("/run/configuration")
        configuration.mkdir()
        (configuration / "bscd.conf").write_text("[bscd]\njournal = on\n" + section(
            "etcher", service="hsms", tty="/dev/ttyUSB0", listen=f"127.0.0.1:{PORT}"))
        # The guest has no D-Bus for cgroups, and its root is an overlay already.
        podman = "podman", "--cgroup-manager=cgroupfs", "--storage-driver=vfs"
        ktap.run(*podman, "run", "--detach", "--name", "bscd", "--network", "host",
                 "--cap-add", "NET_ADMIN", "--cap-add", "NET_RAW", "--device", "/dev/ttyUSB0",
                 "--volume", f"{configuration}:/etc/bsc:ro", "--volume", "bsc:/var/lib/bsc",
                 "--volume", "/usr:/usr:ro", "--rootfs", image, "/usr/sbin/bscd")
        self.addCleanup(ktap.run, *podman, "stop", "bscd")
        self.addCleanup(lambda: ktap.note(ktap.run(*podman, "logs", "bscd").stderr))
        await_line()
        self.converse(hsms.connect(self, PORT))
        self.assertIn("etcher", ktap.run(*podman, "exec", "bscd", "bscctl", "status",
                                         check=False).stdout)


class Service(Case):
    def test_the_main_job_runs(self):
        self.converse(hsms.connect(self, PORT))

    def test_it_is_not_root_and_has_three_capabilities(self):
        status = Path(f"/proc/{unit('MainPID')}/status").read_text()
        wanted = 1 << CAP_NET_BIND_SERVICE | 1 << CAP_NET_ADMIN | 1 << CAP_NET_RAW
        self.assertRegex(status, r"\nUid:\t[1-9]")
        self.assertIn(f"\nCapBnd:\t{wanted:016x}\n", status)
        self.assertIn("\nSeccomp:\t2\n", status)

    def test_it_loads_the_modules_and_is_ready_when_systemctl_returns(self):
        self.assertEqual(unit("Type"), "notify")
        systemctl("stop")
        ktap.run("modprobe", "-r", "n_bsc", "bsc")
        systemctl("start")
        ktap.run("bscctl", "log")
        await_line()
        self.converse(hsms.connect(self, PORT))

    def test_a_reload_keeps_the_connection_and_refuses_a_bad_file(self):
        host, good = hsms.connect(self, PORT), CONFIGURATION.read_text()
        self.addCleanup(CONFIGURATION.write_text, good)
        systemctl("reload")
        self.converse(host)
        CONFIGURATION.write_text(good + "t2 = soon\n")
        self.assertNotEqual(systemctl("reload", check=False).returncode, 0)
        self.converse(host)

    def test_the_sandbox_lets_it_load_code_pages(self):
        good = CONFIGURATION.read_text()
        self.addCleanup(systemctl, "reload")
        self.addCleanup(CONFIGURATION.write_text, good)
        CONFIGURATION.write_text(good + section(
            "terminal", service="tcp", tty="/dev/nonesuch", listen=f"127.0.0.1:{PORT + 1}",
            line_text="ibm930", tcp_text="cp1252"))
        ktap.run("bscctl", "reload")
        self.assertIn("terminal", ktap.run("bscctl", "status", check=False).stdout)

    def test_it_reads_a_tls_key_once_it_is_in_the_keys_group(self):
        gateway = tls.Authority(self).issue("gateway")
        ktap.run("sh", "-ec", INSTALL_KEY, "sh", gateway.cert, gateway.key)
        self.addCleanup(shutil.rmtree, "/etc/bsc/tls")
        good = CONFIGURATION.read_text()
        self.addCleanup(systemctl, "restart")
        self.addCleanup(CONFIGURATION.write_text, good)
        CONFIGURATION.write_text(good + "tls_cert = /etc/bsc/tls/gateway.crt\n"
                                 "tls_key = /etc/bsc/tls/gateway.key\n")
        self.assertNotEqual(systemctl("reload", check=False).returncode, 0)
        ktap.run("sh", "-ec", JOIN_GROUP)
        self.addCleanup(ktap.run, "sh", "-ec",
                        "rm -r /etc/systemd/system/bscd.service.d; systemctl daemon-reload")
        await_line()
        systemctl("reload")
        self.converse(hsms.Peer(tls.connect(self, PORT, tls.anonymous(gateway.root))).select())

    def test_a_console_on_port_23_saves_settings_that_outlast_a_restart(self):
        PASSWORD_FILE.touch(0o640)
        PASSWORD_FILE.write_text(console.PASSWORD)
        self.addCleanup(PASSWORD_FILE.unlink)
        shutil.chown(PASSWORD_FILE, group="dialout")
        good = CONFIGURATION.read_text()
        self.addCleanup(CONFIGURATION.write_text, good)
        CONFIGURATION.write_text(good + section(
            "console", service="console", dialect="enet-sh2", lines="etcher",
            listen=f"127.0.0.1:{TELNET}", password_file=PASSWORD_FILE))
        systemctl("reload")
        ktap.wait_until(lambda: listening(TELNET), "the console", 120)
        with socket.create_connection(("127.0.0.1", TELNET)) as sock:
            terminal = console.Terminal(sock.fileno())
            terminal.until("Password : ")
            terminal.log_in().type("ch0", "t1 700", "ret", "save")
            terminal.until("Saving is successful.")
        CONFIGURATION.write_text(good)
        systemctl("restart")
        await_line()
        self.assertEqual(Path("/sys/class/net/etcher/bsc/t1").read_text(), "700\n")

    def test_the_watchdog_is_fed_and_replaces_a_stuck_daemon(self):
        pid, fed = unit("MainPID"), unit("WatchdogTimestampMonotonic")
        ktap.wait_until(lambda: unit("WatchdogTimestampMonotonic") != fed, "a feed", 60)
        self.assertEqual(unit("MainPID"), pid)
        os.kill(int(pid), signal.SIGSTOP)
        ktap.wait_until(lambda: unit("MainPID") not in (pid, "0") and
                        unit("ActiveState") == "active", "a new daemon", 180)
        self.assertIn("Watchdog timeout", ktap.run("journalctl", "-u", "bscd").stdout)
        await_line()
        self.converse(hsms.connect(self, PORT))

    def test_it_locks_its_port_and_gets_it_back_after_being_killed(self):
        lock, pid = Path("/run/lock/LCK..ttyUSB0"), unit("MainPID")
        self.assertEqual(lock.read_text(), f"{pid:>10}\n")
        self.assertEqual(lock.stat().st_mode & 0o777, 0o644)
        os.kill(int(pid), signal.SIGKILL)
        ktap.wait_until(lambda: unit("MainPID") not in (pid, "0") and
                        unit("ActiveState") == "active", "a new daemon", 180)
        await_line()
        self.assertEqual(lock.read_text(), f"{unit('MainPID'):>10}\n")
        self.converse(hsms.connect(self, PORT))

    def test_udev_claims_our_port_and_no_other(self):
        self.assertEqual(udev("/dev/ttyUSB0").get("ID_MM_DEVICE_IGNORE"), "1")
        self.assertEqual(Path("/sys/class/tty/ttyUSB0/device/latency_timer").read_text(), "1\n")
        self.assertNotIn("ID_MM_DEVICE_IGNORE", udev("/dev/ttyS1"))
        self.assertEqual(udev("/sys/class/net/etcher").get("NM_UNMANAGED"), "1")

    def test_it_gets_its_pins_although_a_later_udev_rule_wants_them(self):
        """Raspberry Pi OS has such a rule."""
        def group():
            ktap.run("udevadm", "trigger", "--settle", "-s", "gpio")
            return grp.getgrgid(os.stat("/dev/gpiochip0").st_gid).gr_name

        ktap.run("groupadd", "--system", "gpio")
        Path("/etc/udev/rules.d/99-com.rules").write_text(
            'SUBSYSTEM=="gpio", GROUP="gpio", MODE="0660"\n')
        ktap.run("udevadm", "control", "--reload")
        ktap.run("insmod", "/srv/selftests/gpio_loopback/gpio_loopback.ko")
        self.assertEqual(group(), "gpio")
        good = CONFIGURATION.read_text()
        self.addCleanup(CONFIGURATION.write_text, good)
        CONFIGURATION.write_text(good + section(
            "pins", service="io", listen=f"127.0.0.1:{IO_PORT}", outputs="gpiochip0:0-7",
            inputs="gpiochip0:24-31"))
        self.assertEqual(group(), "dialout")
        systemctl("reload")
        ktap.wait_until(lambda: listening(IO_PORT), "the I/O unit", 120)
        iounit.Client(self, IO_PORT).expect(":OUT BYTE0,165;:INP? BYTE0", "0,165")

    def test_the_tools_see_the_line(self):
        self.assertIn("protocol secs1", ktap.run("ip", "-d", "link", "show", "etcher").stdout)
        self.assertIn("etcher", ktap.run("bscctl", "status", check=False).stdout)
        self.assertIn("line etcher is up", ktap.run("bscctl", "log", "etcher").stdout)
        self.assertEqual(ktap.run("bash", "-c", COMPLETE).stdout, "etcher\n")


class Withdrawal(unittest.TestCase):
    """Classes run in the order of their names. This one removes the package, so it must be last."""

    def test_purging_stops_the_service_and_removes_its_state(self):
        Path("/var/lib/bsc/saved.conf").touch()
        ktap.run("dpkg", "--purge", "bsc-tools")
        self.assertEqual(unit("ActiveState"), "inactive")
        self.assertFalse(os.path.exists("/sys/class/net/etcher"))
        self.assertEqual(ktap.run("find", "/etc", "/run/bsc", "/var/lib/bsc", "/var/lib/private",
                                  "/var/lib/systemd", "-name", "*bsc*", check=False).stdout, "")


if __name__ == "__main__":
    ktap.main(timeout=400)
