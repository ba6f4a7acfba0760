#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Who gets through a TLS handshake, on which ports, and what bscd says of those who do not."""

import contextlib
import os
import re
import shutil
import socket
import ssl
import textwrap
import unittest
import warnings
from pathlib import Path

from lib import bscctl, bscd, console, hsms, iounit, ktap, tls
from lib.converter import ending
from lib.gateway import Gateway, section

VERSIONS = ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3
LOBBY_MAX = 32
SELECT_REQ, SELECT_RSP = (hsms.frame(hsms.control(stype))
                          for stype in (hsms.SELECT_REQ, hsms.SELECT_RSP))


def setUpModule():
    global plant, gateway, mes, stranger, expired, visitor
    plant = tls.Authority(None)
    gateway, mes = plant.issue("gateway"), plant.issue("mes", f"DNS:mes.example,IP:{tls.LOCAL}")
    stranger = tls.Authority(None, "Other CA").issue("mes", trusts=plant)
    expired = plant.issue("mes", valid=(-2 * tls.DAY, -tls.DAY))
    visitor = plant.issue("mes.example", "DNS:visitor.example")


def local(port):
    return f"{tls.LOCAL}:{port}"


def read(process, count):
    data = b""
    while len(data) < count and (more := process.stdout.read(count - len(data))):
        data += more
    return data


def failures(daemon, name="etcher"):
    return {reason: count for reason, count in daemon.status(name)["tls"][0]["failures"].items()
            if count}


class Listening(unittest.TestCase):
    def start(self, **keys):
        self.gw = Gateway(self, line=False, **gateway.keys() | dict(tls_ca=plant.cert) | keys)
        self.daemon = self.gw.daemon

    def host(self, context=None, **options):
        return hsms.Peer(tls.connect(self, self.gw.port, context or mes.client(), **options))

    def assert_refused(self, context, reason, text):
        before = failures(self.daemon).get(reason, 0)
        with self.assertRaises((ssl.SSLError, ConnectionError)):
            self.host(context).select()
        self.daemon.expect(rf"^etcher: refused 127.0.0.1:\d+: {text}")
        self.assertEqual(failures(self.daemon)[reason], before + 1)
        self.assertRegex(self.daemon.status("etcher")["tls"][0]["last_failure"]["text"], text)


class Clients(Listening):
    def test_openssls_client_selects(self):
        self.start(tls_allow="mes.example")
        for version in "-tls1_2", "-tls1_3":
            client = tls.spawn(self, "openssl", "s_client", "-quiet", version, "-connect",
                               local(self.gw.port), "-verify_return_error", "-verify_ip", tls.LOCAL,
                               "-CAfile", plant.cert, "-cert", mes.cert, "-key", mes.key)
            client.stdin.write(SELECT_REQ + hsms.frame(hsms.control(hsms.SEPARATE)))
            self.assertEqual(client.stdout.read(), SELECT_RSP)
            self.assertEqual(client.wait(), 0)
        self.assertEqual(len(self.daemon.logged(r'127.0.0.1:\d+ is "CN=mes", over TLS1.2')), 1)

    def test_a_host_without_tls_selects_through_stunnel(self):
        self.start()
        host = hsms.connect(self, tls.stunnel(self, self.gw.port, mes, client=True))
        host.linktest()
        host.close()
        self.daemon.expect("lost the connection with .*: it closed without Separate")

    def test_the_manuals_commands_make_certificates_that_work(self):
        page, folder = Path(ktap.ROOT, "Documentation/security.rst"), tls.folder_for(self)
        commands = re.search(r"::\n\n(    openssl req.*\n(    .*\n|\n)+)", page.read_text())[1]
        ktap.run("sh", "-ec", textwrap.dedent(commands), cwd=folder)
        self.start(tls_cert=f"{folder}/gateway.crt", tls_key=f"{folder}/gateway.key",
                   tls_ca=f"{folder}/ca.crt", tls_allow="mes.example.com")
        context = tls.anonymous(f"{folder}/ca.crt")
        context.load_cert_chain(f"{folder}/mes.crt", f"{folder}/mes.key")
        sock = tls.call(self, self.gw.port, context).prepare(context, "gateway.example.com")
        hsms.Peer(sock.handshake()).select()

    def test_without_tls_ca_no_certificate_is_asked_for(self):
        self.start(tls_ca=None, **plant.issue("rsa", algorithm=["rsa:2048"]).keys())
        self.host(tls.anonymous(plant.cert)).select()

    def test_each_bad_certificate_is_refused_with_its_reason(self):
        self.start(tls_allow="mes.example")
        early = plant.issue("mes", valid=(tls.DAY, 2 * tls.DAY))
        server = plant.issue("mes", "DNS:mes.example", usage="serverAuth")
        forged = tls.Authority(self).issue("mes", "DNS:mes.example", trusts=plant)
        for version in VERSIONS:
            self.assert_refused(tls.anonymous(plant.cert, version), "no_certificate",
                                "it sent no certificate$")
            for identity, reason, text in (
                    (stranger, "untrusted", 'authority that is not in tls_ca: "CN=Other CA"'),
                    (forged, "untrusted", "(not in tls_ca|not signed by the authority)"),
                    (server, "untrusted", "is not meant for a client"),
                    (expired, "expired", '"CN=mes" expired on 20'),
                    (early, "expired", '"CN=mes" is not valid until 20'),
                    (visitor, "wrong_name", "no name in tls_allow, but for visitor.example$")):
                self.assert_refused(identity.client(version), reason, f"its certificate.*{text}")
        self.assertIn("but for visitor.example", self.daemon.status("etcher")["absence"]["text"])
        self.assertEqual(self.gw.counter("selections"), 0)

    def test_a_refused_client_is_told_why(self):
        self.start()
        with self.assertRaisesRegex(ssl.SSLError, "CERTIFICATE_EXPIRED"):
            self.host(expired.client()).recv()

    def test_a_client_that_does_not_trust_us_is_told_apart(self):
        self.start()
        self.assert_refused(tls.anonymous(stranger.cert), "rejected",
                            r"it does not accept our certificate \(TLS alert 48")

    def test_a_plain_client_is_told_apart_and_reset(self):
        self.start()
        for first, quoted in (SELECT_REQ, r"\\x00\\x00\\x00\\x0a"), (b"\x16\x16ab", r"\\x16\\x16a"):
            plain = self.gw.connect(selected=False)
            plain.put(first)
            self.assertEqual(ending(plain.sock), (b"", "reset"))
            self.daemon.expect(f'refused .*: it does not speak TLS, but began with "{quoted}')
        self.assertEqual(failures(self.daemon), {"not_tls": 2})

    def test_tls_1_1_is_refused(self):
        self.start()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            context = mes.client(ssl.TLSVersion.TLSv1_1)
        context.set_ciphers("DEFAULT@SECLEVEL=0")
        self.assert_refused(context, "protocol", "it speaks neither TLS 1.2 nor TLS 1.3")

    def test_the_common_name_counts_only_where_there_is_no_dns_name(self):
        self.start(tls_allow="mes.example, 192.0.2.7")
        self.assert_refused(plant.issue("x", "DNS:*.example").client(), "wrong_name", "its cert")
        for identity in (plant.issue("MES.example", None, usage="clientAuth"),
                         plant.issue("x", "DNS:other.example,IP:192.0.2.7")):
            self.host(identity.client()).select().close()
            self.daemon.expect("it closed without Separate")

    def test_chains_pass_in_both_directions(self):
        middle = tls.Authority(self, "Line CA", parent=plant)
        ends = middle.issue("gateway"), middle.issue("mes")
        for identity in ends:
            with open(identity.cert, "a") as file:
                file.write(Path(middle.cert).read_text())
        self.start(**ends[0].keys())
        self.host(ends[1].client()).select()

    def test_a_name_stays_text(self):
        self.start()
        name = '\x1b[2J\nbscd: forged"%s\u202e'
        self.assert_refused(plant.issue(name, valid=(-99, -9)).client(), "expired", ".*forged")
        self.host(plant.issue(name).client()).select()
        shown = [bscctl.run("status", "--socket", self.daemon.control, *option, status=None).stdout
                 for option in ((), ("--json",))]
        for text in *shown, "\n".join(self.daemon.log):
            self.assertGreaterEqual(text.count("forged"), 2)
            self.assertNotRegex(text, r"[^\n -~]|\nbscd: forged|\\u001[bB]|\\u202[eE]")


class Stalls(Listening):
    def stall(self, source=tls.LOCAL, speaks=True):
        sock = tls.call(self, self.gw.port, mes.client(), source)
        if speaks:
            sock.raw_send(sock.try_handshake())
            sock.fetch()
        return sock

    def test_stalls_disturb_no_session_and_use_bounded_memory(self):
        self.start()
        host = self.host().select()

        def flood(count):
            for index in range(count):
                sock = self.stall()
                sock.raw_send(b"\x17\x03\x03\xff\xff" + bytes(60000))
                if index % 20 == 0:
                    host.linktest()
            return len(os.listdir(f"/proc/{self.daemon.pid}/fd"))

        idle, before = flood(0), self.daemon.kilobytes("RssAnon")
        self.assertLessEqual(flood(6 * LOBBY_MAX), idle + LOBBY_MAX)
        self.assertEqual(failures(self.daemon), {"crowded": 5 * LOBBY_MAX})
        grown = self.daemon.kilobytes("RssAnon") - before
        ktap.note(f"{LOBBY_MAX} stalled handshakes take {grown} KiB")
        self.assertLess(grown, LOBBY_MAX * 200)
        host.linktest()

    def test_a_full_lobby_lets_the_host_in(self):
        self.start()
        for _ in range(LOBBY_MAX):
            self.stall()
        self.host().select()

    def assert_survives(self, sources, **options):
        slow = self.stall()
        for source in sources:
            self.stall(source, **options)
        ktap.wait_for_value(lambda: failures(self.daemon),
                            {"crowded": len(sources) + 1 - LOBBY_MAX}, "the lobby to overflow")
        hsms.Peer(slow.handshake()).select()

    def test_a_flood_from_another_machine_does_not_push_the_host_out(self):
        self.start()
        self.assert_survives(["127.0.0.2"] * 2 * LOBBY_MAX)

    def test_silent_callers_from_its_own_machine_do_not_push_the_host_out(self):
        self.start()
        self.assert_survives([tls.LOCAL] * 2 * LOBBY_MAX, speaks=False)

    def test_many_machines_do_not_push_out_a_host_that_has_been_here_before(self):
        self.start()
        self.host().select().close()
        self.assert_survives([f"127.0.1.{n + 1}" for n in range(2 * LOBBY_MAX)])

    def test_an_endless_handshake_is_cut_off(self):
        self.start()
        sock = self.stall(speaks=False)
        with contextlib.suppress(ConnectionError):
            sock.raw_send(b"\x16\x03\x03\x00\x04\x01\x01\xff\x00" +
                          (b"\x16\x03\x03\x10\x00" + bytes(4096)) * 24)
        self.daemon.expect("refused .*: its TLS handshake is longer than 65536 bytes")

    def test_a_handshake_has_ten_seconds_in_either_role(self):
        server = hsms.Listener(self)
        self.start(connect=local(server.port))
        stalled, silent = self.stall(), self.stall(speaks=False)
        self.assert_refused(expired.client(), "expired", "its certificate")
        self.daemon.expect("no TLS with .*: it did not finish the TLS handshake within 10 ?s")
        self.daemon.expect("no TLS with .*: it sent nothing for 10 ?s; does it speak TLS")
        self.daemon.expect("cannot connect to .*: it sent nothing for 10 ?s")
        for sock in stalled, silent:
            self.assertRaises(ConnectionResetError, sock.raw_recv, 1)
        self.assertEqual(self.daemon.status("etcher")["tls"][0]["last_failure"]["reason"],
                         "expired")

    def test_a_reload_or_a_stop_ends_handshakes_in_mid_air(self):
        self.start()
        sock = self.stall()
        self.daemon.reload("")
        self.assertRaises(ConnectionResetError, sock.raw_recv, 1)
        self.daemon.reload(self.gw.config)
        self.daemon.expect("listening on")
        self.daemon.expect("listening on")
        self.stall()
        self.daemon.stop()


class Servers(unittest.TestCase):
    def start(self, port=None, host=tls.LOCAL, **keys):
        self.server = hsms.Listener(self)
        self.daemon = Gateway(self, line=False, listen=None, t5=50,
                              connect=f"{host}:{port or self.server.port}",
                              **dict(tls_ca=plant.cert) | keys).daemon

    def answer(self, context):
        return hsms.Peer(tls.accept(self, self.server.sock, context).handshake())

    def assert_fails(self, context, text):
        with self.assertRaises((ssl.SSLError, ConnectionError)):
            self.answer(context).recv()
        self.daemon.expect(f"^etcher: cannot connect to .*: {text}")
        self.assertRegex(str(self.daemon.status("etcher")["faults"]), text)

    def test_it_selects_at_openssls_server(self):
        for version in "-tls1_2", "-tls1_3":
            port = bscd.free_port()
            server = tls.spawn(self, "openssl", "s_server", "-quiet", version, "-accept",
                               local(port), "-Verify", "1", "-verify_return_error", "-CAfile",
                               plant.cert, "-cert", mes.cert, "-key", mes.key, port=port)
            self.start(port, **gateway.keys())
            request = read(server, len(SELECT_REQ))[4:]
            server.stdin.write(hsms.frame(hsms.control(hsms.SELECT_RSP, hsms.system(request))))
            self.daemon.expect("^etcher: selected")

    def test_it_selects_at_a_host_behind_stunnel(self):
        host = hsms.Listener(self)
        self.start(tls.stunnel(self, host.port, mes, client=False), **gateway.keys())
        peer = host.accept()
        peer.linktest()
        self.daemon.stop()
        peer.expect_request(hsms.SEPARATE)
        self.assertFalse(peer.expect_close())

    def test_each_bad_server_is_refused_with_its_reason(self):
        self.start()
        client = plant.issue("mes", usage="clientAuth")
        for version in VERSIONS:
            for identity, text in ((stranger, "is from an authority that is not in tls_ca"),
                                   (expired, "expired on 20"),
                                   (client, "is not meant for a server"),
                                   (visitor, "is not for 127.0.0.1, but for visitor.example")):
                self.assert_fails(identity.server(version), f"its certificate .*{text}")
        self.answer(mes.server()).grant_select().linktest()

    def test_a_server_that_refuses_us_after_the_handshake_never_counts_as_connected(self):
        self.start(**stranger.keys())
        self.assert_fails(mes.server(asks=True), "it does not accept our certificate")
        self.assertEqual(self.daemon.logged("lost the connection"), [])

    def test_a_server_that_wants_a_certificate_is_named(self):
        self.start()
        self.assert_fails(mes.server(asks=True), "it wants a certificate; set tls_cert")

    def test_a_plain_server_is_told_apart(self):
        self.start()
        self.server.accept(selected=False).put(b"login: ")
        self.daemon.expect('cannot connect to .*: it does not speak TLS, but began with "login: "')

    def test_the_name_is_the_hosts_unless_tls_name_gives_another(self):
        called, context = [], plant.issue("x", "DNS:localhost,DNS:mes.example").server()
        context.sni_callback = lambda sock, name, context: called.append(name)
        for options in dict(host="localhost"), dict(tls_name="mes.example"):
            self.start(**options)
            self.answer(context).grant_select()
        self.assertEqual(called, ["localhost", "mes.example"])

    def test_a_servers_own_self_signed_certificate_can_be_the_authority(self):
        device = tls.Identity(tls.folder_for(self))
        device.request("nport", [], "-x509", "-out", device.cert)
        self.start(tls_ca=device.cert, tls_name="nport")
        self.answer(device.server()).grant_select().linktest()

    def test_two_daemons_select_each_other(self):
        passive = Gateway(self, line=False, tls_ca=plant.cert, **mes.keys())
        self.start(passive.port, **gateway.keys())
        self.daemon.expect("^etcher: selected")


class Endings(Listening):
    def test_a_close_is_clean_only_with_close_notify(self):
        self.start()
        for end, text in ((lambda host: host.close(), "it closed without Separate"),
                          (lambda host: host.reset(), "Connection reset by peer"),
                          (lambda host: host.sock.raw_close(), "it closed without TLS's close_"),
                          (lambda host: host.sock.raw_send(b"\x17\x03\x03\x00\x20" + bytes(32)),
                           "TLS failed: Decryption has failed")):
            end(self.host().select())
            self.daemon.expect(f"lost the connection with .*: {text}")

    def test_our_clean_close_has_close_notify_and_our_death_is_a_reset(self):
        self.start()
        host = self.host().select()
        host.send(hsms.control(hsms.SEPARATE))
        self.assertEqual(ending(host.sock), (b"", "closed"))
        host = self.host().select()
        host.linktest()
        self.daemon.kill()
        self.assertRaises(ConnectionResetError, host.sock.raw_recv, 1)

    def test_records_may_come_a_byte_at_a_time(self):
        self.start()
        host = self.host()
        for byte in host.sock.seal(SELECT_REQ[:3]) + host.sock.seal(SELECT_REQ[3:]):
            host.sock.raw_send(bytes([byte]))
            self.daemon.status("etcher")
        self.assertEqual(host.get(len(SELECT_RSP)), SELECT_RSP)

    def test_new_keys_are_taken_and_renegotiation_is_refused(self):
        self.start()
        for version, command in ("-tls1_3", b"K\n"), ("-tls1_2", b"R\n"):
            client = tls.spawn(self, "openssl", "s_client", "-brief", "-msg", version, "-connect",
                               local(self.gw.port), "-cert", mes.cert, "-key", mes.key)
            client.stdin.write(SELECT_REQ)
            self.daemon.expect("^etcher: selected")
            client.stdin.write(command)
            if command == b"K\n":
                while b"KeyUpdate" not in (line := client.stdout.readline()):
                    self.assertTrue(line)
                client.stdin.write(hsms.frame(hsms.control(hsms.LINKTEST_REQ)) +
                                   hsms.frame(hsms.control(hsms.SEPARATE)))
                self.daemon.expect("sent Separate")
        self.daemon.expect("lost the connection with .*: it asked to renegotiate")


class OtherPorts(unittest.TestCase):
    def keys(self, prefix=""):
        return {f"{prefix}tls_ca": plant.cert, **gateway.keys(prefix)}

    def connect(self, daemon, port, **options):
        """Shows first that the port refuses a stranger."""
        with self.assertRaises((ssl.SSLError, ConnectionError)):
            tls.connect(self, port, stranger.client()).recv(1)
        daemon.expect("refused .*: its certificate")
        return tls.connect(self, port, mes.client(), **options)

    def test_the_log_stream(self):
        port = bscd.free_port()
        daemon = bscd.start(self, section("bscd", log_listen=local(port), **self.keys("log_")))
        self.assertIn(b"follows the log\r\n", self.connect(daemon, port).recv(1000))

    def test_the_metrics(self):
        port = bscd.free_port()
        daemon = bscd.start(self, section("bscd", metrics_listen=local(port),
                                          metrics_allow=tls.LOCAL, **self.keys("metrics_")))
        sock = self.connect(daemon, port)
        sock.sendall(b"GET /metrics HTTP/1.1\r\nHost: gateway\r\n\r\n")
        text, end = ending(sock)
        self.assertEqual((text[:15], end), (b"HTTP/1.1 200 OK", "closed"))
        self.assertIn(b'bscd_section_tls_failures_total{section="bscd",port="metrics_tls",'
                      b'reason="untrusted"} 1\n', text)
        self.assertRaises(ConnectionError, bscd.http, port)
        self.assertRaises(ConnectionError, tls.connect, self, port, mes.client(),
                          source="127.0.0.2")

    def test_a_console(self):
        line = section("line", service="hsms", tty="/nonexistent", listen=local(bscd.free_port()))
        box = console.Box(self, "enet-sh2", line, listen=tls.LOCAL, **self.keys())
        sock = self.connect(box.daemon, box.port)
        hsms.Peer(sock).get(len(console.OFFER + b"Password : "))
        sock.sendall(console.PASSWORD.encode() + b"\r\n")
        ktap.wait_for_value(lambda: box.daemon.counters("console")["logins"], 1, "a login")

    def test_the_io_unit_answers_a_long_script_that_has_closed_its_side(self):
        unit, count = iounit.Unit(self, **self.keys()), 30000
        sock = self.connect(unit.daemon, unit.port, rcvbuf=4096)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**20)
        sock.sendall(b"*OPC?\n" * count)
        sock.raw_send(sock.farewell())
        self.assertEqual(ending(sock), (b"1\n" * count, "closed"))

    @unittest.skipUnless(os.geteuid() == 0, "needs root")
    def test_a_key_is_readable_through_a_group_as_the_manual_says(self):
        folder = tls.folder_for(self)
        os.chmod(folder, 0o755)
        files = {name: shutil.copy(path, folder) for name, path in gateway.keys().items()}
        os.chown(files["tls_key"], 0, 4711)
        os.chmod(files["tls_key"], 0o640)
        Path(folder, "conf").write_text(section("bscd", state_dir=folder) +
                                        section("unit", service="io", listen=1, **files))
        program = shutil.copy(ktap.tool("bscd"), folder)
        for groups, wanted in ([], "user 61234 may not read it"), ([4711], "no mistakes"):
            done = ktap.run(program, "--check", "-c", f"{folder}/conf", check=False, user=61234,
                            group=61234, extra_groups=groups)
            self.assertIn(wanted, done.stdout + done.stderr)


if __name__ == "__main__":
    ktap.main()
