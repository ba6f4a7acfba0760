# SPDX-License-Identifier: GPL-2.0
"""Runs Debian's ser2net, which tools/build/install-packages unpacks into the cache.

    server = Ser2net(self, ("rfc2217", near.path, "9600n81"), ("tcp", other.path, "19200n81"))
    Gateway(self, line=False, tty=server.ttys[0])
    server.restart()
"""

import glob
import os
import shutil
import socket
import subprocess
import tempfile

from . import bscd, ktap

ACCEPTERS = {"tcp": "", "telnet": "telnet,", "rfc2217": "telnet(rfc2217),"}


def _command():
    """Returns the program and its environment. An installed ser2net will do as well."""
    root = os.path.join(ktap.CACHE, "ser2net/root")
    if not os.path.exists(f"{root}/usr/sbin/ser2net"):
        return ktap.tool("ser2net"), os.environ
    libraries = glob.glob(f"{root}/lib/*-linux-*") + glob.glob(f"{root}/usr/lib/*-linux-*")
    return f"{root}/usr/sbin/ser2net", {
        **os.environ, "LD_LIBRARY_PATH": ":".join(libraries),
        "GENSIO_LIBRARY_PATH": ":".join(glob.glob(f"{root}/usr/libexec/*/gensio/*"))}


def _add_address(test):
    """ser2net asks the resolver for AI_ADDRCONFIG, which fails if 127.0.0.1 is the only address."""
    try:
        socket.getaddrinfo("127.0.0.1", 1, socket.AF_INET, flags=socket.AI_ADDRCONFIG)
    except socket.gaierror:
        ktap.run("ip", "address", "add", "127.0.0.2/32", "dev", "lo")
        test.addCleanup(ktap.run, "ip", "address", "del", "127.0.0.2/32", "dev", "lo")


def _listens(port):
    with open("/proc/net/tcp") as file:
        return f":{port:04X} 00000000:0000 0A" in file.read()


class Ser2net:
    """Serves each (scheme, device, settings) on loopback. ttys has their names for bscd.

    With an identity from tls.py it speaks TLS, and admits "gateway" of the same authority.
    With nodelay it turns Nagle's algorithm off.
    """

    def __init__(self, test, *served, identity=None, nodelay=False):
        self.program, self.env = _command()
        _add_address(test)
        folder = tempfile.TemporaryDirectory()
        test.addCleanup(folder.cleanup)
        self.path = os.path.join(folder.name, "ser2net.yaml")
        self.log = os.path.join(folder.name, "log")
        # ser2net looks for Avahi on the system's bus, and must not find the machine's.
        self.env = {**self.env, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder.name}/no-bus"}
        self.ports = [bscd.free_port() for _ in served]
        self.ttys = [f"{row[0]}:127.0.0.1:{port}" for row, port in zip(served, self.ports)]
        lower = "tcp(nodelay)" if nodelay else "tcp"
        if identity:
            lower = f"ssl(key={identity.key},cert={identity.cert},clientauth),{lower}"
            os.makedirs(trusted := f"{folder.name}/gateway/allowed_certs")
            shutil.copy(identity.root, trusted)
            ktap.run("openssl", "rehash", trusted)
        with open(self.path, "w") as file:
            for (scheme, device, settings), port in zip(served, self.ports):
                file.write(f"connection: &port{port}\n"
                           f"  accepter: {ACCEPTERS[scheme]}{lower},ipv4,127.0.0.1,{port}\n"
                           f"  connector: serialdev,{device},{settings},local\n"
                           f"  options:\n    chardelay: false\n    authdir: {folder.name}\n")
        self.process = None
        test.addCleanup(self.stop)
        self.start()

    def start(self):
        # -u keeps it from writing lock files, which a killed ser2net would leave behind.
        with open(self.log, "w") as log:
            self.process = subprocess.Popen([self.program, "-n", "-u", "-c", self.path],
                                            env=self.env, stdin=subprocess.DEVNULL, stderr=log)
        ktap.wait_until(lambda: self.process.poll() is not None or all(map(_listens, self.ports)),
                        "ser2net to listen")
        with open(self.log) as log:
            assert self.process.poll() is None, f"ser2net has ended: {log.read()}"

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def restart(self):
        self.stop()
        self.start()
