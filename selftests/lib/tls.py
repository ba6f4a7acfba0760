# SPDX-License-Identifier: GPL-2.0
"""Makes certificates with openssl, and speaks TLS through OpenSSL, which bscd does not use.

    plant = Authority(self)
    gw = Gateway(self, **plant.issue("gateway").keys(), tls_ca=plant.cert)
    host = hsms.Peer(connect(self, gw.port, plant.issue("mes").client())).select()
"""

import contextlib
import itertools
import os
import socket
import ssl
import struct
import subprocess
import tempfile
import time
import unittest

from . import bscd, ktap

LOCAL = "127.0.0.1"
TIMEOUT = 20 * ktap.SLOWDOWN
DAY = 24 * 3600
CURVE = ("ec", "-pkeyopt", "ec_paramgen_curve:P-256")
_serials = itertools.count(1)


def folder_for(test):
    """Returns a folder that is removed after the test, or after the program if test is None."""
    folder = tempfile.TemporaryDirectory()
    (test.addCleanup if test else unittest.addModuleCleanup)(folder.cleanup)
    return folder.name


def openssl(*words, **options):
    return ktap.run(ktap.tool("openssl"), *words, **options)


class Identity:
    """A certificate and its key. root is the file of the authority that its holder trusts."""

    def __init__(self, folder, root=None):
        self.stem = os.path.join(folder, str(next(_serials)))
        self.cert, self.key = f"{self.stem}.crt", f"{self.stem}.key"
        self.root = root or self.cert

    def request(self, name, extensions, *words, algorithm=CURVE):
        openssl("req", "-config", "/dev/null", "-utf8", "-subj", f"/CN={name}", "-nodes",
                "-newkey", *algorithm, "-keyout", self.key,
                *(word for each in extensions for word in ("-addext", each)), *words)

    def keys(self, prefix=""):
        return {f"{prefix}tls_cert": self.cert, f"{prefix}tls_key": self.key}

    def expires(self):
        line = openssl("x509", "-in", self.cert, "-noout", "-enddate").stdout
        return ssl.cert_time_to_seconds(line.strip().partition("=")[2])

    def client(self, version=None):
        context = anonymous(self.root, version)
        context.load_cert_chain(self.cert, self.key)
        return context

    def server(self, version=None, asks=False):
        """With asks, it wants a certificate from its own authority."""
        context = _context(ssl.PROTOCOL_TLS_SERVER, self.root, version)
        context.load_cert_chain(self.cert, self.key)
        context.verify_mode = ssl.CERT_REQUIRED if asks else ssl.CERT_NONE
        return context


class Authority(Identity):
    def __init__(self, test, name="Plant CA", parent=None):
        self.folder = folder_for(test)
        super().__init__(self.folder, parent and parent.root)
        self.request(name, ["basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign"],
                     "-x509", "-days", "3650", "-out", self.cert,
                     *parent.signing() if parent else ())

    def signing(self):
        return "-CA", self.cert, "-CAkey", self.key

    def issue(self, name, names=f"IP:{LOCAL}", usage=None, valid=None, trusts=None, **options):
        """valid is the certificate's first and last moment, in seconds from now."""
        made = Identity(self.folder, (trusts or self).root)
        extensions = ["basicConstraints=CA:FALSE", *[f"subjectAltName={names}"] * bool(names),
                      *[f"extendedKeyUsage={usage}"] * bool(usage)]
        if not valid:
            made.request(name, extensions, "-x509", "-days", "365", *self.signing(),
                         "-out", made.cert, **options)
            return made
        made.request(name, extensions, "-out", f"{made.stem}.csr", **options)
        with open(f"{made.stem}.cnf", "w") as file, open(f"{made.stem}.db", "w"):
            file.write(f"[ca]\ndefault_ca = own\n[own]\ndatabase = {made.stem}.db\n"
                       "rand_serial = yes\ndefault_md = sha256\ncopy_extensions = copy\n"
                       "policy = any\n[any]\ncommonName = supplied\n")
        start, end = (time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + offset))
                      for offset in valid)
        openssl("ca", "-batch", "-config", f"{made.stem}.cnf", "-cert", self.cert, "-keyfile",
                self.key, "-outdir", self.folder, "-startdate", start, "-enddate", end, "-notext",
                "-in", f"{made.stem}.csr", "-out", made.cert)
        return made


def _context(protocol, root, version):
    context = ssl.SSLContext(protocol)
    context.load_verify_locations(root)
    context.options &= ~getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
    if version:
        context.minimum_version = context.maximum_version = version
    return context


def anonymous(root, version=None):
    """Returns the context of a client that has no certificate."""
    return _context(ssl.PROTOCOL_TLS_CLIENT, root, version)


class Truncated(ConnectionResetError):
    """The far end sent a FIN without close_notify."""


class Socket(socket.socket):
    """A blocking socket whose data is encrypted, and whose calls mean what they do without TLS.

    Closing it or shutting it down sends close_notify, unless it is set to reset. The methods
    that start with raw_ pass TLS by.
    """

    raw_send, raw_recv = socket.socket.sendall, socket.socket.recv
    raw_shutdown, raw_close = socket.socket.shutdown, socket.socket.close
    engine = None

    def prepare(self, context, name=LOCAL):
        serves = context.protocol == ssl.PROTOCOL_TLS_SERVER
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.engine = context.wrap_bio(self.incoming, self.outgoing, serves,
                                       None if serves else name)
        self.clear, self.finished, self.open = bytearray(), False, False
        return self

    def try_handshake(self):
        """Takes the handshake one step on, and returns what is to be sent."""
        with contextlib.suppress(ssl.SSLWantReadError):
            self.engine.do_handshake()
            self.open = True
        return self.outgoing.read()

    def handshake(self):
        try:
            while True:
                if flight := self.try_handshake():
                    self.raw_send(flight)
                if self.open:
                    return self
                self.fetch()
        except ssl.SSLError:
            with contextlib.suppress(OSError):
                self.raw_send(self.outgoing.read())
            raise

    def fetch(self):
        if not (wire := self.raw_recv(65536)):
            raise Truncated("the connection was closed without close_notify")
        self.incoming.write(wire)

    def decrypt(self):
        with contextlib.suppress(ssl.SSLWantReadError):
            with contextlib.suppress(ssl.SSLZeroReturnError):
                while more := self.engine.read(65536):
                    self.clear += more
            self.finished = True

    def recv(self, size):
        while not self.clear and not self.finished:
            self.decrypt()
            if not self.clear and not self.finished:
                self.fetch()
        data = bytes(self.clear[:size])
        del self.clear[:size]
        return data

    def seal(self, data):
        """Returns the records that carry data, and does not send them."""
        if data:
            self.engine.write(data)
        return self.outgoing.read()

    def sendall(self, data):
        self.raw_send(self.seal(data))

    def farewell(self):
        """Returns close_notify, and does not send it."""
        self.open = False
        with contextlib.suppress(ssl.SSLError):
            self.decrypt()
            self.engine.unwrap()
        return self.outgoing.read()

    def shutdown(self, how):
        if self.open:
            self.raw_send(self.farewell())
        self.raw_shutdown(how)

    def close(self):
        if self.engine and self.open and self.fileno() >= 0:
            linger = self.getsockopt(socket.SOL_SOCKET, socket.SO_LINGER, 8)
            if not struct.unpack("ii", linger)[0]:
                self.setblocking(False)
                with contextlib.suppress(OSError):
                    self.raw_send(self.farewell())
        self.raw_close()


def call(test, port, context, source=LOCAL, rcvbuf=None):
    """Connects, and leaves the handshake to the caller."""
    sock = Socket()
    test.addCleanup(sock.close)
    sock.settimeout(TIMEOUT)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if rcvbuf:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, rcvbuf)
    sock.bind((source, 0))
    sock.connect((LOCAL, port))
    return sock.prepare(context)


def connect(test, port, context, **options):
    return call(test, port, context, **options).handshake()


def accept(test, server, context):
    """Takes the next caller of a listening socket, and leaves the handshake to the caller."""
    sock = Socket(fileno=server.accept()[0].detach())
    test.addCleanup(sock.close)
    sock.settimeout(TIMEOUT)
    return sock.prepare(context)


def _end(process):
    process.kill()
    with process:
        pass


def spawn(test, *command, port=None):
    """Starts a peer's program, and waits until it listens on port if that is given."""
    def listens():
        with open("/proc/net/tcp") as table:
            return f"0100007F:{port:04X} 00000000:0000 0A" in table.read()

    process = subprocess.Popen([ktap.tool(command[0]), *command[1:]], stdin=subprocess.PIPE,
                               stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0)
    test.addCleanup(_end, process)
    if port:
        ktap.wait_until(listens, f"{command[0]} to listen")
    return process


def stunnel(test, target, identity, client):
    """Starts a stunnel that verifies its peer and forwards to the port target. Returns its port."""
    port, path = bscd.free_port(), os.path.join(folder_for(test), "stunnel.conf")
    with open(path, "w") as file:
        file.write(f"foreground = quiet\nsyslog = no\npid =\n[bsc]\naccept = {LOCAL}:{port}\n"
                   f"connect = {LOCAL}:{target}\ncert = {identity.cert}\nkey = {identity.key}\n"
                   f"CAfile = {identity.root}\nverifyChain = yes\n" +
                   f"client = yes\ncheckIP = {LOCAL}\n" * client)
    spawn(test, "stunnel4", path, port=port)
    return port
