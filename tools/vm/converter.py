#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Runs bscd in a guest, as a converter between this machine's serial ports and TCP ports.

The ttys that CONF names become, in order, each TTY and then new ptys. Each port that it
listens on appears on 127.0.0.1. The guest can connect to nothing. Ctrl-C stops it.
"""

import argparse
import os
import re
import socket
import subprocess
import sys
import termios
import tty
from pathlib import Path

import guest

MAX_TTYS = 3
SETTING = re.compile(r'^[ \t]*(\w+)[ \t]*[=:][ \t]*"?([^\s"]+).*', re.M)
START = """
set -e
modprobe -a n_bsc virtio_net
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
exec bscd -c /run/vm/bscd.conf
"""


class GuestConfiguration:
    """Rewrites a configuration to use the guest's ttys and addresses, keeping its line numbers."""

    def __init__(self, text: str) -> None:
        self.ttys: list[str] = []
        self.ports: list[int] = []
        self.text = SETTING.sub(self.move, text)

    def move(self, setting: re.Match[str]) -> str:
        key, value = setting[1].lower(), setting[2]
        if key.endswith("connect") or (key.endswith("tty") and not value.startswith("/")):
            print(f"warning: the guest cannot reach {value}", file=sys.stderr)
        elif key.endswith("tty"):
            self.ttys.append(value)
            return f"{key} = /dev/ttyS{len(self.ttys)}"
        elif key.endswith("listen"):
            self.ports.append(int(value.rpartition(":")[2]))
            return f"{key} = 0.0.0.0:{self.ports[-1]}"
        elif key.endswith("allow") and not key.endswith("tls_allow"):
            # The guest sees every peer under the address of QEMU's router, so the key is dropped.
            # Only this machine can connect in any case.
            return ""
        return setting[0]


def forward(port: int) -> str:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            sys.exit(f"cannot listen on 127.0.0.1:{port}: {error.strerror}")
    print(f"TCP port:    127.0.0.1:{port}")
    return f",hostfwd=tcp:127.0.0.1:{port}-:{port}"


def add_port(machine: guest.Guest, path: str) -> None:
    try:
        fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        termios.tcgetattr(fd)
    except (OSError, termios.error) as error:
        sys.exit(f"cannot use {path} as a serial port: {error.args[1]}")
    machine.serial.append(f"serial,path={machine.pass_fd(fd)}")


def add_pty(machine: guest.Guest) -> str:
    """Joins a new pty to a serial port of the guest, and returns its path.

    The slave is held open here, so that programs may open and close it without a hangup.
    """
    master, slave = os.openpty()
    tty.setraw(slave)
    machine.serial.append(f"pipe,path={machine.pass_fd(master)}")
    return os.ttyname(slave)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-k", "--kernel", default="6.12", choices=guest.KERNELS)
    parser.add_argument("conf", type=Path, metavar="CONF")
    parser.add_argument("ttys", nargs="*", metavar="TTY")
    args = parser.parse_args()

    machine = guest.Guest(args.kernel, slub_debug=False)
    machine.build()
    # Settings that a bscd on this machine has saved do not reach the guest.
    if subprocess.run([guest.BUILD / "bin/bscd", "--check", "-c", args.conf],
                      env={"STATE_DIRECTORY": "/nonexistent"}).returncode:
        return 1
    configuration = GuestConfiguration(subprocess.check_output(
        [guest.BUILD / "bin/plain-text", args.conf], encoding="utf-8"))
    count = len(configuration.ttys)
    if count > MAX_TTYS:
        sys.exit(f"{args.conf} names {count} ttys, but the guest has only {MAX_TTYS}")
    if len(args.ttys) > count:
        sys.exit(f"TTY= gives {len(args.ttys)} ttys, but {args.conf} names only {count}")

    for path in args.ttys:
        add_port(machine, path)
    paths = args.ttys + [add_pty(machine) for _ in configuration.ttys[len(args.ttys):]]
    for path, name in zip(paths, configuration.ttys):
        print(f"Serial port: {path} (for {name} in the configuration)")
    machine.qemu_options += [
        "-netdev", "user,id=net,restrict=on" + "".join(map(forward, configuration.ports)),
        "-device", "virtio-net-pci,netdev=net,romfile="]
    machine.files["bscd.conf"] = configuration.text.encode()
    print("Booting. Wait for bscd to say that it is ready; Ctrl-C stops it.", flush=True)
    return machine.run(["sh", "-c", START])


if __name__ == "__main__":
    guest.exit_with(main)
