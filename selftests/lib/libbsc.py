# SPDX-License-Identifier: GPL-2.0
"""libbsc.so through ctypes, in the shape of the Python package, so that one test can try both.

A call that fails raises OSError, with the text of bsc_error().
"""

import ctypes
import os
import sys
import types
from ctypes import (POINTER, byref, c_bool, c_char, c_char_p, c_int, c_int32, c_size_t, c_uint8,
                    c_uint16, c_uint32, c_uint64, c_void_p)

from . import afbsc, ktap

PATH = os.path.join(ktap.BUILD, "lib/libbsc.so.1")

# ASan must be a process's first library, so the test starts again with it.
with open(PATH, "rb") as file:
    if b"libasan" in file.read() and not os.environ.pop("LD_PRELOAD", None):
        asan, = (word for word in ktap.run("ldd", PATH).stdout.split() if "/libasan" in word)
        os.execve(sys.executable, [sys.executable, *sys.argv],
                  dict(os.environ, LD_PRELOAD=asan, ASAN_OPTIONS="detect_leaks=0"))

c = ctypes.CDLL(PATH)
for name in "error", "version", "line_name", "line_warning", "parameter_name", "counter_name":
    getattr(c, "bsc_" + name).restype = c_char_p


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


Status = structure(name=c_char * 16, tty=c_char * 64, state=c_char * 16, ifindex=c_int32,
                   baud=c_uint32, sockets=c_uint32, last_error=c_int32, port_limits=c_uint32,
                   up=c_bool, reserved=c_uint8 * 139)
SocketOptions = structure(gate=c_uint32, confirm=c_uint32, events=c_uint32, station=c_uint16,
                          select=c_uint16, has_station=c_bool, has_select=c_bool, raw=c_bool,
                          stop_on_failure=c_bool, reserved=c_uint8 * 44)
SendOptions = structure(heading=c_uint32, has_transparent=c_bool, transparent=c_bool, more=c_bool,
                        reserved=c_uint8 * 57)
Outcome = structure(number=c_uint32, error=c_int32, started=c_bool, reserved=c_uint8 * 39)
Event = structure(type=c_uint16, flags=c_uint16, error=c_uint32, header=c_uint8 * 10,
                  reserved=c_uint8 * 14)
Record = structure(len=c_size_t, heading=c_uint32, ticket=c_uint32, event=Event, is_event=c_bool,
                   last=c_bool, transparent=c_bool, has_ticket=c_bool, reserved=c_uint8 * 44)
Station = structure(address=c_uint16, select=c_uint16, state=c_uint32, tx_messages=c_uint64,
                    tx_failed=c_uint64, rx_messages=c_uint64, polls=c_uint64, selects=c_uint64,
                    timeouts=c_uint64)


def checked(result):
    if result < 0:
        raise OSError(-result, c.bsc_error().decode("ascii"))
    return result


def strings(*texts):
    return (c_char_p * (len(texts) + 1))(*(text.encode() for text in texts))


def _settings(values):
    words = {"True": "on", "False": "off"}
    return strings(*(f"{name}={words.get(str(value), value)}" for name, value in values.items()))


def _names(function):
    names = []
    while name := function(c_size_t(len(names))):
        names.append(name.decode())
    return names


def _error(number):
    return OSError(number, c.bsc_error().decode()) if number else None


def _status(status):
    return types.SimpleNamespace(
        name=status.name.decode(), tty=status.tty.decode(), state=status.state.decode(),
        ifindex=status.ifindex, baud=status.baud, sockets=status.sockets, up=status.up,
        last_error=_error(status.last_error), port_limits=status.port_limits)


def _milliseconds(timeout):
    return -1 if timeout is None else int(timeout * 1000)


class Line:
    def __init__(self, name=None, tty=None, settings=None):
        self.handle = c_void_p(1)
        result = (c.bsc_attach(byref(self.handle), tty.encode(), settings) if tty else
                  c.bsc_line_open(byref(self.handle), name.encode()))
        assert bool(result) != bool(self.handle), "a failure must leave the handle NULL"
        checked(result)
        self.name = c.bsc_line_name(self.handle).decode()

    def close(self):
        c.bsc_line_close(self.handle)
        self.handle = None

    def fileno(self):
        return checked(c.bsc_line_fd(self.handle))

    def up(self):
        checked(c.bsc_line_up(self.handle))

    def down(self):
        checked(c.bsc_line_down(self.handle))

    def status(self):
        checked(c.bsc_line_get_status(self.handle, byref(status := Status())))
        return _status(status)

    def set(self, **parameters):
        checked(c.bsc_line_set(self.handle, _settings(parameters)))

    def get(self, name, size=64):
        value = ctypes.create_string_buffer(size)
        checked(c.bsc_line_get(self.handle, name.encode(), value, c_size_t(size)))
        return int(value.value) if value.value.isdigit() else value.value.decode()

    def parameters(self):
        return {name: self.get(name) for name in _names(c.bsc_parameter_name)}

    def counter(self, name):
        checked(c.bsc_line_get_counter(self.handle, name.encode(), byref(value := c_uint64())))
        return value.value

    def counters(self):
        values = (c_uint64 * checked(c.bsc_line_get_counters(self.handle, None, c_size_t(0))))()
        checked(c.bsc_line_get_counters(self.handle, values, c_size_t(len(values))))
        return dict(zip(_names(c.bsc_counter_name), values, strict=True))


def attach(tty, **settings):
    return Line(tty=tty, settings=_settings(settings) if settings else None)


def lines():
    found = []
    visit = ctypes.CFUNCTYPE(None, POINTER(Status), c_void_p)(
        lambda status, _: found.append(_status(status.contents)))
    checked(c.bsc_each_line(visit, None))
    return found


def _option(number):
    return property(lambda self: self.get_option(number),
                    lambda self, value: self.set_option(number, value))


class Socket:
    gate, confirm = _option(afbsc.GATE), _option(afbsc.CONFIRM)

    def __init__(self, line, station=None, select=None, events=(), options=None, **rest):
        """line is a name or an index."""
        options = options or SocketOptions(
            has_station=station is not None, station=station or 0, has_select=select is not None,
            select=select or 0, events=sum(1 << event for event in events), **rest)
        self.handle = c_void_p(1)
        result = (c.bsc_socket_open_index(byref(self.handle), line, byref(options))
                  if isinstance(line, int) else
                  c.bsc_socket_open(byref(self.handle), line.encode(), byref(options)))
        assert bool(result) != bool(self.handle), "a failure must leave the handle NULL"
        checked(result)

    def close(self):
        c.bsc_socket_close(self.handle)
        self.handle = None

    def fileno(self):
        return c.bsc_socket_fd(self.handle)

    def _message(self, data, heading=b"", transparent=None, more=False, options=None):
        options = options or SendOptions(len(heading), transparent is not None, transparent, more)
        return self.handle, heading + data, c_size_t(len(heading + data)), byref(options)

    def send(self, data, **options):
        checked(c.bsc_send(*self._message(data, **options)))

    def queue(self, data, **options):
        checked(c.bsc_queue(*self._message(data, **options), byref(number := c_uint32())))
        return number.value

    def next_outcome(self, timeout=None):
        checked(c.bsc_next_outcome(self.handle, byref(got := Outcome()), _milliseconds(timeout)))
        return types.SimpleNamespace(number=got.number, error=_error(got.error),
                                     started=got.started)

    def recv(self, timeout=None):
        got, pointer = Record(), c_void_p(1)
        result = c.bsc_recv_alloc(self.handle, byref(pointer), byref(got), _milliseconds(timeout))
        assert bool(result) != bool(pointer), "a failure must leave the data NULL"
        checked(result)
        data = ctypes.string_at(pointer, got.len)
        afbsc.libc.free(pointer)
        event = types.SimpleNamespace(
            type=got.event.type, error=_error(got.event.error), lost=bool(got.event.flags & 2),
            header=bytes(got.event.header) if got.event.flags & 1 else None)
        return types.SimpleNamespace(
            data=data[got.heading:], heading=data[:got.heading], last=got.last,
            transparent=got.transparent, ticket=got.ticket if got.has_ticket else None,
            event=event if got.is_event else None)

    def recv_into(self, size, timeout=None):
        """Returns bsc_recv()'s result, the record's length, and the buffer."""
        got, buffer = Record(), ctypes.create_string_buffer(size)
        result = c.bsc_recv(self.handle, buffer, c_size_t(size), byref(got), _milliseconds(timeout))
        return result, got.len, buffer.raw

    def discard(self):
        checked(c.bsc_discard(self.handle))

    def accept(self, ticket):
        checked(c.bsc_accept(self.handle, ticket))

    def reject(self, ticket):
        checked(c.bsc_reject(self.handle, ticket))

    def request(self, request):
        checked(c.bsc_make_request(self.handle, request))

    def withdraw(self):
        self.request(afbsc.WITHDRAW)

    def abort(self):
        self.request(afbsc.ABORT)

    def disconnect(self):
        self.request(afbsc.DISCONNECT)

    def interrupt(self):
        self.request(afbsc.INTERRUPT)

    def set_option(self, option, value):
        checked(c.bsc_socket_set_option(self.handle, option, c_int(value)))

    def get_option(self, option):
        checked(c.bsc_socket_get_option(self.handle, option, byref(value := c_uint32())))
        return value.value

    def station(self):
        checked(c.bsc_socket_get_station(self.handle, byref(info := Station()),
                                         c_size_t(ctypes.sizeof(info))))
        return info
