#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Traffic through the module and TLS: an ACK, a close and a reset mean what they do without it."""

import contextlib
import socket
import struct
import unittest

from lib import bisync, bscd, cable, converter, hsms, ktap, secs1, tls
from lib.converter import TcpConverter, await_peer, collect, data, ending, new_socket, receive
from lib.gateway import Gateway, on_line, section, transact
from lib.ser2net import Ser2net

EVERY_BYTE = bytes(range(256))
# This is more than the line's queue, the service and the layer together take in ahead.
LONG = 300000


def setUpModule():
    global plant, gateway, mes, keys
    plant = tls.Authority(None)
    gateway, mes = plant.issue("gateway"), plant.issue("mes")
    keys = dict(tls_ca=plant.cert, **gateway.keys())


def records(*texts):
    return b"".join(struct.pack(">I", len(text)) + text for text in texts)


def assert_every_byte_crosses(test, host, tool, data=EVERY_BYTE):
    host.send(hsms.header(7, 3, 2) + data)
    test.assertEqual(tool.recv(), on_line(7, 3, 2, data=data))
    tool.send(secs1.header(6, 11, 3) + data)
    host.expect(hsms.header(6, 11, 3) + data)


class Hsms(unittest.TestCase):
    def start(self, **options):
        self.gw = Gateway(self, confirm="acked", **keys)
        return hsms.Peer(tls.connect(self, self.gw.port, mes.client(), **options)).select()

    def offer(self):
        """Sends a message that is far longer than the host's window, and expects no last ACK."""
        host = self.start(rcvbuf=1)
        *blocks, last = secs1.split(secs1.header(6, 11, 4) + data(8000), True)
        for block in blocks:
            self.gw.tool.send_block(block)
        self.gw.tool.offer_block(last)
        self.gw.tool.expect_silence(0.3)
        return host

    def test_messages_of_several_records_cross_both_ways(self):
        host = self.start()
        transact(host, self.gw.tool)
        assert_every_byte_crosses(self, host, self.gw.tool, EVERY_BYTE * 80)

    def test_the_last_ack_waits_until_the_hosts_tcp_has_the_message(self):
        host = self.offer()
        host.expect(hsms.header(6, 11, 4) + data(8000))
        self.gw.tool.expect(secs1.ACK)

    def test_a_reset_before_that_gets_nak(self):
        self.offer().reset()
        self.gw.tool.expect(secs1.NAK)


class Converter(unittest.TestCase):
    def start(self, **more):
        self.link = TcpConverter(self, **keys, **more)
        return self.connect()

    def connect(self, **options):
        sock = tls.connect(self, self.link.port, mes.client(), **options)
        await_peer(self.link.daemon, self.link.name, sock)
        return sock

    def test_all_that_was_acknowledged_can_be_decrypted_after_a_kill(self):
        self.link = TcpConverter(self, wack_delay=100, **keys)
        sock, host, acknowledged = self.connect(rcvbuf=4096), self.link.host, b""
        host.bid()
        for size in range(100, 400):
            host.put(bisync.Block(data(size), transparent=True))
            if host.get() == bisync.WACK:
                break
            acknowledged += data(size)
        else:
            self.fail("the window never filled")
        self.link.daemon.kill()
        text, end = ending(sock)
        self.assertEqual((text[:len(acknowledged)], end), (acknowledged, "reset"))

    def test_close_notify_is_answered_in_kind_once_everything_has_crossed(self):
        sock, texts = self.start(records="length"), [data(size) for size in range(1, 50)]
        sock.raw_send(sock.seal(records(*texts)) + sock.farewell())
        self.assertEqual(collect(self.link.host, len(texts)), texts)
        self.assertEqual(ending(sock), (b"", "closed"))
        self.assertEqual(self.link.counter("resets"), 0)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_more_than_is_decrypted_ahead_waits_its_turn_and_crosses(self):
        sock, text = self.start(max_block=4000), b""
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * LONG)
        sock.sendall(data(LONG))
        sock.shutdown(socket.SHUT_WR)
        while len(text) < LONG:
            text += b"".join(self.link.host.recv())
        self.assertEqual((text, ending(sock)), (data(LONG), (b"", "closed")))

    def test_a_stream_that_is_cut_is_answered_with_a_reset(self):
        self.link = TcpConverter(self, **keys)
        for kept in 0, 20:
            sock = self.connect()
            sock.raw_send(sock.seal(data(100))[:kept])
            sock.raw_shutdown(socket.SHUT_WR)
            self.assertRaises(ConnectionResetError, sock.raw_recv, 1)
            self.link.daemon.expect("reset: it closed without TLS's close_notify")
        self.link.host.expect_silence()

    def test_a_failure_on_the_line_is_a_reset_with_no_close_notify(self):
        sock = self.start(bid_retries=1, bid_timeout=50)
        sock.sendall(b"text")
        self.assertRaises(ConnectionResetError, sock.raw_recv, 1)

    def test_a_stop_between_messages_is_a_clean_close(self):
        sock = self.start()
        self.link.host.send(EVERY_BYTE, transparent=True)
        self.link.daemon.stop()
        self.assertEqual(ending(sock), (EVERY_BYTE, "closed"))

    def test_callers_that_send_and_close_are_served_in_turn(self):
        sock, texts = self.start(records="length"), [data(size) for size in (5, 6, 7)]
        for text in texts:
            sock = sock or tls.connect(self, self.link.port, mes.client())
            sock.sendall(records(text))
            sock = sock.close()
        self.assertEqual(collect(self.link.host, len(texts)), texts)
        self.link.await_counter("messages_to_line", len(texts))
        self.assertEqual(self.link.counter("resets"), 0)

    def test_a_peer_behind_stunnel_closes_its_side_and_gets_a_clean_close(self):
        link, sock = TcpConverter(self, **keys), new_socket(self)
        sock.connect((tls.LOCAL, tls.stunnel(self, link.port, mes, client=True)))
        sock.sendall(EVERY_BYTE)
        self.assertEqual(link.host.recv(), [EVERY_BYTE])
        link.host.send(EVERY_BYTE, transparent=True)
        sock.shutdown(socket.SHUT_WR)
        self.assertEqual(ending(sock), (EVERY_BYTE, "closed"))
        link.daemon.expect("connection with .* closed")

    def test_a_bid_is_refused_while_the_server_refuses_our_certificate(self):
        link = TcpConverter(self, listen=False, connect=True, tls_ca=plant.cert)
        link.host.put(bisync.ENQ)
        with contextlib.suppress(OSError):
            tls.accept(self, link.server, mes.server(asks=True)).handshake()
        while (reply := link.host.get()) == bisync.WACK:
            link.host.put(bisync.ENQ)
        self.assertEqual(reply, bisync.EOT)
        link.daemon.expect("cannot connect to .*: it wants a certificate")


class TerminalServers(unittest.TestCase):
    def test_ser2net_carries_secs1_over_tls_in_each_scheme(self):
        ktap.modprobe("n_bsc")
        schemes = "tcp", "telnet", "rfc2217"
        cables = [cable.ends(self, pair) for pair in range(len(schemes))]
        server = Ser2net(self, *((scheme, near.path, "115200n81")
                                 for scheme, (near, _) in zip(schemes, cables)), identity=mes)
        ports = [bscd.free_port() for _ in schemes]
        daemon = bscd.start(self, "".join(
            section(scheme, service="hsms", tty=tty, baud=115200, listen=f"{tls.LOCAL}:{port}",
                    tty_tls_ca=plant.cert, **gateway.keys("tty_"))
            for scheme, tty, port in zip(schemes, server.ttys, ports)))
        for scheme, (_, far), port in zip(schemes, cables, ports):
            daemon.expect(f"^{scheme}: line {scheme} is up")
            assert_every_byte_crosses(self, hsms.connect(self, port), secs1.Peer(far.open(115200)))

    def test_the_serial_side_of_a_converter_has_its_own_keys(self):
        server = hsms.Listener(self)
        link = converter.Converter(self, service="serial", serial_tty_tls_ca=plant.cert,
                                   serial_tty=f"tcp:{tls.LOCAL}:{server.port}")
        sock = tls.accept(self, server.sock, mes.server()).handshake()
        link.await_state("idle")
        link.host.send(EVERY_BYTE, transparent=True)
        self.assertEqual(receive(sock, len(EVERY_BYTE)), EVERY_BYTE)
        sock.raw_close()
        link.daemon.expect("lost tcp:.*: it closed without TLS's close_notify")


if __name__ == "__main__":
    ktap.main()
