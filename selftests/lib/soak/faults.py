# SPDX-License-Identifier: GPL-2.0
"""The faults of the soak test. Each strikes all gateways at once, and is over when it returns."""

import concurrent.futures
import contextlib
import functools
import time

from .. import ktap
from .station import REPLY

# This many messages are more than a gateway's backlog holds.
BURST = 24


def together(action, gateways):
    """Calls action with each gateway on a thread of its own, and raises the first failure."""
    with concurrent.futures.ThreadPoolExecutor(len(gateways)) as pool:
        for gateway, future in [(each, pool.submit(action, each)) for each in gateways]:
            if isinstance(error := future.exception(), AssertionError):
                raise AssertionError(f"{gateway.name}: {error}") from error
            future.result()


def on_each_gateway(fault):
    @functools.wraps(fault)
    def strike(daemon, gateways):
        together(functools.partial(fault, daemon), gateways)
    return strike


def pause(gateway):
    """In the long form, this lasts from a glitch to longer than all retries."""
    time.sleep(gateway.random.choice([0.1, 0.5, 1.5, 3, 6] if ktap.LONG else [0.5, 1.5]) *
               gateway.random.uniform(0.7, 1.3) * REPLY)


@on_each_gateway
def noise(daemon, gateway):
    enough = gateway.station.damaged + 3
    gateway.station.noise = 0.05 if ktap.LONG else 0.1
    ktap.wait_until(lambda: gateway.station.damaged >= enough, "noise to do damage", 60)
    gateway.station.noise = 0


@on_each_gateway
def unplugging(daemon, gateway):
    gateway.near.set(plugged="off")
    pause(gateway)
    gateway.near.set(plugged="on")


@on_each_gateway
def stalled_tool(daemon, gateway):
    with gateway.station.held():
        pause(gateway)


@on_each_gateway
def absent_tool(daemon, gateway):
    """The tool is away for longer than the retries, and returns as soon as the host knows."""
    with gateway.host.held() as host:
        host.await_idle()
        with gateway.station.held():
            numbers = host.send(BURST)
            host.attend_until(lambda: numbers[0] not in host.open, "news of the failure")
            gateway.down.behind_silence.update(numbers)


@on_each_gateway
def stalled_host(daemon, gateway):
    with gateway.host.held() as host, host.deaf():
        pause(gateway)


@on_each_gateway
def tcp_reset(daemon, gateway):
    with gateway.host.held() as host:
        host.reset()
        host.restart()


@on_each_gateway
def vanished_host(daemon, gateway):
    """The host goes without a reset. Its successor comes once bscd should have closed the gate."""
    # The tool slows down, so that the log's rate limit lets it name each loss.
    gateway.station.interval, usual = 0.15, gateway.station.interval
    with gateway.host.held() as host:
        host.vanish()
        ktap.wait_until(lambda: "host_stalled" in causes(daemon, gateway), "host_stalled")
        before = len(gateway.up.acknowledged)
        time.sleep(1.5 * REPLY)
        # The tool may not have seen its last ACK yet, and one more message may have begun.
        assert len(gateway.up.acknowledged) <= before + 2, "the gate stayed open"
        host.restart()
    gateway.station.interval = usual


def causes(daemon, gateway):
    return [trouble["cause"] for trouble in daemon.status(gateway.name).get("troubles", [])]


@on_each_gateway
def left_backlog(daemon, gateway):
    """The host closes, and the tool is slow to take what it left."""
    with gateway.host.held() as host, gateway.station.held():
        numbers = host.leave(gateway.random.choice([BURST // 3, BURST]),
                             politely=gateway.random.random() < 0.5)
        departed = gateway.down.sent[numbers[0]]
        host.restart()
        host.await_ready()
        if gateway.withdraws():
            ktap.wait_until(lambda: not serves(daemon, gateway, departed), "bscd to see the close")
            gateway.down.withdrawn(departed)


def serves(daemon, gateway, connection):
    peer = daemon.status(gateway.name)["peer"]
    return peer and gateway.host.ports.get(int(peer.rpartition(":")[2])) == connection


@on_each_gateway
def scripts(daemon, gateway):
    """Short programs follow one another, and each counts its system bytes from 1.

    The first two wait for their replies. The third does not, and the tool answers it only after
    the fourth has asked something else.
    """
    def begin(count):
        host.leave()
        host.restart(1)
        host.await_ready()
        host.send(count)

    def arrived():
        return not host.open or gateway.down.newest() >= host.open[-1]

    tool = gateway.station
    with gateway.host.held() as host:
        tool.sending = False
        host.await_idle()
        for _ in range(2):
            begin(1)
            host.await_idle()
        tool.replying = False
        for _ in range(2):
            begin(2)
            host.attend_until(arrived, "the requests to arrive")
        tool.replying = tool.sending = True
        host.await_idle()
        host.leave()


def reload(daemon, gateways):
    for gateway in gateways:
        gateway.renew()
    assert daemon.reload("".join(gateway.section() for gateway in gateways))


def reload_in_place(daemon, gateways):
    """This swaps after_disconnect, so that each setting meets each setting of confirm."""
    for gateway in gateways:
        gateway.keys["after_disconnect"] = "deliver" if gateway.withdraws() else "withdraw"
    reload(daemon, gateways)


@contextlib.contextmanager
def forgetting(gateways, killed=False):
    """Notes which messages are on their way while bscd loses its memory of them."""
    before = [(gateway.up.newest(), gateway.replies.newest()) for gateway in gateways]
    yield
    for gateway, (message, reply) in zip(gateways, before):
        requests = range(reply, len(gateway.down.sent))
        gateway.replies.forgotten.update(requests)
        if killed:
            gateway.replies.killed.update(requests)
            gateway.up.killed.update(range(message + 1, len(gateway.up.acknowledged) + 1))


def reload_with_restart(daemon, gateways):
    """A new max_message makes bscd stop each section and start it again."""
    with forgetting(gateways):
        for gateway in gateways:
            gateway.keys["max_message"] ^= 1
        reload(daemon, gateways)


def kill(daemon, gateways):
    """With its data unacknowledged, the daemon dies holding messages that exist nowhere else."""
    with forgetting(gateways, killed=True):
        with contextlib.ExitStack() as stack:
            for gateway in gateways:
                host = stack.enter_context(gateway.host.held())
                stack.enter_context(host.deaf())
                host.send(2)
            time.sleep(gateways[0].random.uniform(0, REPLY))
            for gateway in gateways:
                gateway.log.reconcile(daemon)
            daemon.kill()
            for gateway in gateways:
                gateway.log.read(daemon.log)
                gateway.log.new_process()
    daemon.start()


ALL = [noise, unplugging, stalled_tool, absent_tool, stalled_host, tcp_reset, vanished_host,
       left_backlog, scripts, reload_in_place, reload_with_restart, kill]
