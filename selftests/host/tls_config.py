#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The keys of TLS, its files as --check and a reload read them, and a build without it."""

import json
import os
import re
import shutil
import ssl
import textwrap
import unittest
from pathlib import Path

from lib import bscctl, bscd, hsms, ktap, tls
from lib.gateway import Gateway, section


def setUpModule():
    global plant, gateway, mes
    plant = tls.Authority(None)
    gateway, mes = plant.issue("gateway"), plant.issue("mes", "DNS:mes.example")


def mistakes(program="bscd", **keys):
    config = section("a", **{"service": "hsms", "tty": "/dev/none", "listen": 5000, **keys})
    done = bscd.check(config, program=program)
    assert bool(done.returncode) == bool(done.stderr), done
    return [line.partition("[a] ")[2] for line in done.stderr.splitlines()]


class Keys(unittest.TestCase):
    def test_a_port_is_never_less_protected_than_its_keys_suggest(self):
        own, ca, dials = gateway.keys(), dict(tls_ca=plant.cert), dict(connect="mes:1")
        for keys, wanted in (
                (dict(tls_cert=gateway.cert), "tls_cert needs tls_key"),
                (dict(tls_key=gateway.key), "tls_key needs tls_cert"),
                (ca, "tls_ca needs tls_cert, since the port listens"),
                (ca | dials, "tls_ca needs tls_cert, since the port listens"),
                (own | dials, "tls_cert needs tls_ca, by which to verify the server"),
                (own | dict(tls_allow="mes"),
                 "tls_allow needs tls_ca, since anybody can make up a name"),
                (ca | dials | dict(listen=None, tls_allow="mes"),
                 "tls_allow needs listen; tls_name says which server to expect"),
                (own | ca | dict(tls_name="mes"),
                 "tls_name needs connect; tls_allow says which clients to admit"),
                (own | ca | dict(tls_allow="*.example"), "tls_allow = *.example: expected names "
                 "such as mes.example.com, without * or CN="),
                (dict(tls_ca="ca.crt"), "tls_ca = ca.crt: expected a path that starts with /"),
                (dict(tty_tls_ca=plant.cert),
                 "tty_tls_ca has no effect without a terminal server in tty"),
                (gateway.keys("tty_") | dict(tty="telnet:ts:1"),
                 "tty_tls_cert needs tty_tls_ca, by which to verify the server")):
            self.assertEqual(mistakes(**keys), [wanted])
        self.assertIn("log_tls_cert has no effect without log_listen",
                      bscd.check(section("bscd", **gateway.keys("log_"))).stderr)

    def test_the_examples_in_the_manual_have_only_their_files_missing(self):
        page = Path(ktap.ROOT, "Documentation/security.rst").read_text()
        examples = [found[0] for found in re.findall(r"::\n\n(    \[.*\n(    .*\n|\n)+)", page)
                    if "tls_" in found[0]]
        self.assertTrue(examples)
        for example in examples:
            text = re.sub(r"/etc/\S+\.key", gateway.key, textwrap.dedent(example))
            self.assertEqual(bscd.check(re.sub(r"/etc/\S+\.crt", gateway.cert, text)).stderr, "")

    def test_a_build_without_it_refuses_its_keys_and_needs_no_gnutls(self):
        self.assertEqual(mistakes("bscd-smallest", tls_ca="/ca"),
                         ["tls_ca = /ca: this bscd was built with TLS=off"])
        for program, linked in ("bscd", True), ("bscd-smallest", False):
            self.assertEqual("gnutls" in ktap.run("ldd", ktap.tool(program)).stdout, linked)

    def test_make_leaves_it_out_on_request(self):
        def plan(choice):
            build = tls.folder_for(self)
            return ktap.run("make", "-n", "-C", ktap.ROOT, f"TLS={choice}", f"BUILD={build}",
                            f"{build}/bin/bscd", check=False)

        self.assertIn("tls_absent", plan("off").stdout)
        self.assertNotIn("gnutls", plan("off").stdout)
        self.assertIn("TLS must be on or off", plan("no").stderr)


class Files(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tls.folder_for(self))

    def write(self, name, data):
        (self.folder / name).write_bytes(data)
        return str(self.folder / name)

    def test_check_names_the_file_and_what_is_wrong_with_it(self):
        locked, pipe = f"{self.folder}/locked", f"{self.folder}/pipe"
        tls.openssl("pkey", "-in", gateway.key, "-aes128", "-passout", "pass:word", "-out", locked)
        os.mkfifo(pipe)
        cut = self.write("cut", Path(gateway.cert).read_bytes()[:300])
        for key, path, wanted in (
                ("tls_cert", "/nonexistent", "cannot read it: No such file or directory"),
                ("tls_cert", pipe, "it is not a regular file"),
                ("tls_cert", gateway.key, "expected certificates as PEM, or one as DER"),
                ("tls_cert", cut, "expected certificates as PEM, or one as DER"),
                ("tls_ca", self.write("empty", b""), "expected certificates as PEM"),
                ("tls_ca", self.write("huge", bytes(2**20 + 1)), "cannot read it: File too large"),
                ("tls_key", gateway.cert, "expected a private key as PEM or DER"),
                ("tls_key", locked, "the key has a passphrase"),
                ("tls_key", mes.key, "it is not the key of the first certificate")):
            found, = mistakes(**gateway.keys() | {key: path})
            self.assertIn(f"{key}: {path}: {wanted}", found)

    def test_check_finds_a_certificate_that_is_out_of_date(self):
        for valid, wanted in (((-2 * tls.DAY, -tls.DAY), "expired on 20"),
                              ((tls.DAY, 2 * tls.DAY), "is not valid until 20")):
            dated = plant.issue("dated", valid=valid)
            self.assertIn(f'tls_cert: {dated.cert}: the certificate "CN=dated" {wanted}',
                          mistakes(**dated.keys())[0])

    def test_files_are_read_as_windows_and_other_programs_save_them(self):
        cert, key = Path(gateway.cert).read_text(), Path(gateway.key).read_text()
        tls.openssl("pkey", "-in", gateway.key, "-outform", "DER", "-out", self.folder / "der")
        for cert_data, key_data in (
                *((cert.replace("\n", "\r\n").encode(code), key.replace("\n", "\r\n").encode(code))
                  for code in ("utf-8-sig", "utf-16")),
                (f"Bag Attributes\n{key}{cert}".encode(),) * 2,
                (ssl.PEM_cert_to_DER_cert(cert), (self.folder / "der").read_bytes())):
            path = self.write("cert", cert_data)
            self.assertEqual(mistakes(tls_cert=path, tls_key=self.write("key", key_data),
                                      tls_ca=path), [])


class Reloads(unittest.TestCase):
    def setUp(self):
        folder = tls.folder_for(self)
        self.files = {name: f"{folder}/{name}" for name in ("tls_cert", "tls_key", "tls_ca")}
        self.install(gateway)

    def install(self, identity):
        for path, source in zip(self.files.values(), (identity.cert, identity.key, identity.root)):
            shutil.copy(source, path)

    def start(self, **keys):
        self.gw = Gateway(self, line=False, **self.files | keys)
        self.daemon = self.gw.daemon

    def host(self, identity=None):
        return hsms.Peer(tls.connect(self, self.gw.port, (identity or mes).client())).select()

    def served_name(self, identity=None):
        sock = tls.connect(self, self.gw.port, (identity or mes).client())
        return sock.engine.getpeercert()["subject"][0][0][1]

    def reload(self, status=0, **keys):
        self.gw.keys |= keys
        Path(self.daemon.path).write_text(section("etcher", **self.gw.keys))
        return bscctl.run("reload", "--socket", self.daemon.control, status=status).stderr

    def test_new_files_are_taken_under_an_unchanged_text_and_the_session_stays(self):
        self.start()
        host = self.host()
        successor = tls.Authority(self, "Next CA")
        self.install(successor.issue("renewed"))
        self.daemon.forget()
        self.daemon.reload()
        self.daemon.expect("read the files of tls_cert")
        self.assertEqual(self.served_name(successor.issue("mes")), "renewed")
        host.linktest()

    def test_new_paths_are_taken_and_the_session_stays(self):
        self.start()
        host = self.host()
        self.reload(**plant.issue("moved").keys())
        self.assertEqual(self.served_name(), "moved")
        host.linktest()

    def test_bad_new_files_leave_the_old_in_use_and_are_reported(self):
        self.start()
        host = self.host()
        for spoil, wanted in (
                (lambda: shutil.copy(mes.cert, self.files["tls_cert"]), "it is not the key of"),
                (lambda: self.install(plant.issue("old", valid=(-99, -9))), '"CN=old" expired on'),
                (lambda: os.unlink(self.files["tls_ca"]), "tls_ca: cannot read it")):
            spoil()
            wanted += r".*\(the old files stay in use\)"
            self.assertRegex(self.reload(status=1), wanted)
            self.daemon.expect(wanted)
            self.assertRegex(self.daemon.troubles("etcher")["bad_certificate"], wanted)
            self.assertEqual(self.served_name(), "gateway")
        host.linktest()
        self.reload(status=1, baud=1200)
        self.assertEqual(self.served_name(), "gateway")
        self.install(gateway)
        self.reload()
        self.assertEqual(self.daemon.troubles("etcher"), {})

    def test_a_port_without_its_files_admits_nobody_and_waits_for_them(self):
        os.unlink(self.files["tls_key"])
        self.start()
        self.assertRegex(self.daemon.await_troubles("etcher", "bad_certificate")["bad_certificate"],
                         r"tls_key: .* No such file or directory \(retrying\)")
        self.assertRaises(ConnectionError, self.host)
        self.daemon.expect("refused .*: our tls_key cannot be used")
        self.install(gateway)
        self.daemon.await_troubles("etcher")
        self.host()

    def test_a_first_tls_ca_that_cannot_be_read_does_not_leave_the_port_open(self):
        self.start(tls_ca=None)
        host = self.host()
        self.reload(status=1, tls_ca="/nonexistent")
        host.expect_request(hsms.SEPARATE)
        self.assertRaises(ConnectionError, self.host)
        self.daemon.expect("refused .*: our tls_ca cannot be used")

    def test_turning_it_on_ends_a_session_in_the_clear(self):
        self.gw = Gateway(self, line=False)
        self.daemon, host = self.gw.daemon, self.gw.connect()
        self.reload(**self.files)
        host.expect_request(hsms.SEPARATE)
        self.host()

    def test_a_name_that_leaves_tls_allow_is_disconnected(self):
        self.start(tls_allow="mes.example")
        host = self.host()
        self.reload(tls_allow="spare.example, MES.example")
        host.linktest()
        self.reload(tls_allow="spare.example")
        host.expect_close()
        self.daemon.expect("lost the connection with .*: it is no longer listed in allow")

    def test_expiry_shows_in_the_status_and_the_metrics(self):
        brief, port = plant.issue("brief", valid=(-9, 3)), bscd.free_port()
        self.install(brief)
        self.start(before=section("bscd", metrics_listen=f"{tls.LOCAL}:{port}"))
        self.assertRegex(self.daemon.await_troubles("etcher", "bad_certificate")["bad_certificate"],
                         r'tls_cert: .*: the certificate "CN=brief" expired on 20\S+ \S+ UTC$')
        text = bscd.http(port)[1]
        ktap.run(ktap.tool("promtool"), "check", "metrics", input=text)
        for role, identity in ("own", brief), ("authority", plant):
            self.assertIn('bscd_section_tls_expiry_timestamp_seconds{section="etcher",'
                          f'port="tls",role="{role}"}} {identity.expires()}\n', text)
        self.assertIn('bscd_section_trouble{section="etcher",cause="bad_certificate"} 1', text)

    def test_the_status_warns_of_a_peer_whose_certificate_will_soon_expire(self):
        self.start()
        self.host(plant.issue("mes", valid=(-9, 10.51 * tls.DAY)))
        report = bscctl.run("status", "--socket", self.daemon.control, "--json", status=None)
        etcher, = (each for each in json.loads(report.stdout)["sections"] if each["tls"])
        self.assertIn(dict(cause="certificate_expiring", trouble=False,
                           text='the certificate "CN=mes" expires in 10 d 12 h'),
                      etcher["findings"])

    def test_a_disk_that_hangs_holds_up_nothing(self):
        self.start()
        host = self.host()
        tracer = tls.spawn(self, "strace", "--follow-forks", f"--attach={self.daemon.pid}",
                           "--trace-path", self.files["tls_cert"], "--output=/dev/stdout",
                           "--trace=openat", "--inject=openat:delay_enter=60s")
        status = Path(f"/proc/{self.daemon.pid}/status")
        ktap.wait_until(lambda: tracer.poll() or "TracerPid:\t0" not in status.read_text())
        if tracer.poll():
            self.skipTest("strace may not attach to a process here")
        self.install(plant.issue("late"))
        self.daemon.reload()
        self.assertTrue(tracer.stdout.read(1))
        host.linktest()
        self.assertEqual(self.served_name(), "gateway")
        if ktap.LONG:
            self.daemon.expect("have not been read after 5 ?s")
        tracer.kill()
        ktap.wait_for_value(self.served_name, "late", "the new certificate")


if __name__ == "__main__":
    ktap.main()
