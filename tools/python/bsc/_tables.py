# SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later
# flake8: noqa: E501
"""The module's tables. 'make reference' writes this file; do not edit it."""

from typing import NamedTuple


class Parameter(NamedTuple):
    number: int
    least: int
    most: int
    is_text: bool
    words: list[str]
    refusal: str


VERSION = "1.0.0"

PARAMETERS = {
    "protocol": Parameter(1, 0, 1, False, ["bisync", "secs1"], 'protocol must be one of "bisync", "secs1"'),
    "master": Parameter(2, 0, 2, False, ["off", "on", "auto"], 'master must be one of "off", "on", "auto"'),
    "max_message": Parameter(3, 1, 16777216, False, [], 'max_message must be 10..7995158 on secs1, 1..16777216 on bisync'),
    "role": Parameter(4, 0, 1, False, ["host", "equipment"], 'role must be one of "host", "equipment"'),
    "t1": Parameter(5, 10, 60000, False, [], 't1 must be 10..60000 ms'),
    "t2": Parameter(6, 10, 120000, False, [], 't2 must be 10..120000 ms'),
    "t4": Parameter(7, 10, 600000, False, [], 't4 must be 10..600000 ms'),
    "rty": Parameter(8, 0, 31, False, [], 'rty must be 0..31'),
    "duplicate_check": Parameter(9, 0, 1, False, ["off", "on"], 'duplicate_check must be one of "off", "on"'),
    "mode": Parameter(10, 0, 2, False, ["contention", "control", "tributary"], 'mode must be one of "contention", "control", "tributary"'),
    "code": Parameter(11, 0, 1, False, ["ebcdic", "ascii"], 'code must be one of "ebcdic", "ascii"'),
    "bcc": Parameter(12, 0, 4, False, ["crc16", "ccitt", "crc12", "lrc", "none"], 'bcc must be one of "crc16", "ccitt", "crc12", "lrc", "none"'),
    "framing": Parameter(13, 0, 2, False, ["octets", "bits", "bare"], 'framing must be one of "octets", "bits", "bare"'),
    "transparent": Parameter(14, 0, 2, False, ["off", "on", "auto"], 'transparent must be one of "off", "on", "auto"'),
    "max_block": Parameter(15, 1, 32768, False, [], 'max_block must be 1..32768'),
    "max_receive": Parameter(16, 1, 1048576, False, [], 'max_receive must be 1..1048576'),
    "max_burst": Parameter(17, 1, 1000, False, [], 'max_burst must be 1..1000'),
    "ack": Parameter(18, 0, 1, False, ["alternating", "absolute"], 'ack must be one of "alternating", "absolute"'),
    "id_expect_bid": Parameter(19, 0, 16, True, [], 'id_expect_bid must be 0..16 printable ASCII characters'),
    "id_send_bid": Parameter(20, 0, 16, True, [], 'id_send_bid must be 0..16 printable ASCII characters'),
    "id_expect_ack": Parameter(21, 0, 16, True, [], 'id_expect_ack must be 0..16 printable ASCII characters'),
    "id_send_ack": Parameter(22, 0, 16, True, [], 'id_send_ack must be 0..16 printable ASCII characters'),
    "duplex": Parameter(23, 0, 1, False, ["full", "half"], 'duplex must be one of "full", "half"'),
    "cd_flush": Parameter(24, 0, 1, False, ["off", "on"], 'cd_flush must be one of "off", "on"'),
    "abort": Parameter(25, 0, 1, False, ["eot", "disc"], 'abort must be one of "eot", "disc"'),
    "leading_pads": Parameter(26, 0, 9, False, [], 'leading_pads must be 0..9'),
    "syn_count": Parameter(27, 0, 99, False, [], 'syn_count must be 0..99'),
    "ascii_replies": Parameter(28, 0, 1, False, ["standard", "sas20"], 'ascii_replies must be one of "standard", "sas20"'),
    "vrc": Parameter(29, 0, 2, False, ["none", "odd", "even"], 'vrc must be one of "none", "odd", "even"'),
    "count_dle_stx": Parameter(30, 0, 1, False, ["off", "on"], 'count_dle_stx must be one of "off", "on"'),
    "block_timeout": Parameter(31, 1, 600000, False, [], 'block_timeout must be 1..600000 ms'),
    "reply_timeout": Parameter(32, 1, 600000, False, [], 'reply_timeout must be 1..600000 ms'),
    "bid_timeout": Parameter(33, 1, 600000, False, [], 'bid_timeout must be 1..600000 ms'),
    "sync_timeout": Parameter(34, 0, 600000, False, [], 'sync_timeout must be 0..600000 ms'),
    "sync_interval": Parameter(35, 0, 600000, False, [], 'sync_interval must be 0..600000 ms'),
    "first_block_timeout": Parameter(36, 1, 600000, False, [], 'first_block_timeout must be 1..600000 ms'),
    "next_block_timeout": Parameter(37, 1, 600000, False, [], 'next_block_timeout must be 1..600000 ms'),
    "wack_timeout": Parameter(38, 1, 600000, False, [], 'wack_timeout must be 1..600000 ms'),
    "wack_interval": Parameter(39, 0, 600000, False, [], 'wack_interval must be 0..600000 ms'),
    "wack_delay": Parameter(40, 0, 600000, False, [], 'wack_delay must be 0..600000 ms'),
    "wack_limit": Parameter(41, 0, 600000, False, [], 'wack_limit must be 0..600000 ms'),
    "rebid_delay": Parameter(42, 0, 600000, False, [], 'rebid_delay must be 0..600000 ms'),
    "poll_interval": Parameter(43, 0, 600000, False, [], 'poll_interval must be 0..600000 ms'),
    "poll_backoff": Parameter(44, 0, 600000, False, [], 'poll_backoff must be 0..600000 ms'),
    "busy_timeout": Parameter(45, 1, 600000, False, [], 'busy_timeout must be 1..600000 ms'),
    "bid_retries": Parameter(46, 0, 99, False, [], 'bid_retries must be 0..99'),
    "nak_retries": Parameter(47, 0, 99, False, [], 'nak_retries must be 0..99'),
    "rx_retries": Parameter(48, 0, 99, False, [], 'rx_retries must be 0..99'),
    "enq_retries": Parameter(49, 0, 99, False, [], 'enq_retries must be 0..99'),
    "wack_retries": Parameter(50, 0, 99, False, [], 'wack_retries must be 0..99'),
    "block_size": Parameter(51, 1, 244, False, [], 'block_size must be 1..244'),
    "local_echo": Parameter(52, 0, 1, False, ["off", "on"], 'local_echo must be one of "off", "on"'),
    "wait_cts": Parameter(53, 0, 1, False, ["off", "on"], 'wait_cts must be one of "off", "on"'),
    "rts_on_delay": Parameter(54, 0, 1000, False, [], 'rts_on_delay must be 0..1000 ms'),
    "rts_off_delay": Parameter(55, 0, 1000, False, [], 'rts_off_delay must be 0..1000 ms'),
}

COUNTERS = [
    "tx_messages",
    "tx_failed",
    "tx_blocks",
    "rx_messages",
    "rx_blocks",
    "retries",
    "naks_sent",
    "naks_received",
    "bad_checks",
    "bad_lengths",
    "bad_characters",
    "noise_bytes",
    "duplicates",
    "collisions",
    "refused",
    "rejected",
    "abandoned",
    "events_lost",
    "busy_timeouts",
    "oversized",
    "stray_blocks",
    "wrong_direction",
    "t1_timeouts",
    "t2_timeouts",
    "t4_timeouts",
    "wacks_sent",
    "wacks_received",
    "rvis_sent",
    "rvis_received",
    "ttds_sent",
    "ttds_received",
    "aborts_sent",
    "wrong_ids",
    "polls",
    "selects",
    "block_timeouts",
    "reply_timeouts",
    "bid_timeouts",
    "sync_timeouts",
    "first_block_timeouts",
    "next_block_timeouts",
    "wack_timeouts",
    "wack_limit_timeouts",
    "echoes",
    "echo_errors",
]

STATES = [
    "down",
    "idle",
    "bidding",
    "sending",
    "receiving",
]
