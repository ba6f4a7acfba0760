/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * AF_BSC: sockets on SECS-I and bisync lines.
 *
 * Numbers in this file are never reused. Structures grow into their reserved
 * fields, which must be zero; only struct bsc_station_info and struct
 * bsc_tap_header may also grow at the end.
 */
#ifndef _UAPI_LINUX_BSC_H
#define _UAPI_LINUX_BSC_H

#include <linux/socket.h>
#include <linux/types.h>

/*
 * These are the default numbers. Those in use are in /sys/module/bsc/parameters/family and
 * /sys/module/n_bsc/parameters/ldisc.
 */
#define AF_BSC			22
#define PF_BSC			AF_BSC
#define N_BSC			29

#define SOL_BSC			0x4253

#define BSC_STATION_ANY		0xffff
#define BSC_SECS1_HEADER_LEN	10

#define BSC_MAX_STATIONS	1024	/* sockets bound to one line */
#define BSC_MAX_REPORTS		4096	/* unread outcomes on one socket */
#define BSC_MAX_EVENTS		1024	/* unread events on one socket */
#define BSC_MAX_PARTS		64	/* parts in a bisync block */
#define BSC_MAX_BLOCK		32768	/* bytes in a bisync block that is sent */

/**
 * struct sockaddr_bsc - a line, or one station of it
 * @sbsc_family: AF_BSC
 * @sbsc_reserved: must be zero
 * @sbsc_ifindex: the line's interface
 * @sbsc_station: on a multipoint line, the poll address: unit in the high byte
 *	and device in the low. Otherwise, and for SOCK_RAW, BSC_STATION_ANY.
 * @sbsc_zero: must be zero
 */
struct sockaddr_bsc {
	__kernel_sa_family_t sbsc_family;
	__u16 sbsc_reserved;
	__s32 sbsc_ifindex;
	__u16 sbsc_station;
	__u8 sbsc_zero[6];
};

/* Socket options at SOL_BSC. Those that are settings may precede bind(). */
#define BSC_GATE		1	/* int: enum bsc_gate */
#define BSC_CONFIRM		2	/* int: enum bsc_confirm */
#define BSC_EVENTS		3	/* int: BSC_EVENT_BIT()s of the events wanted */
#define BSC_STOP_ON_FAILURE	4	/* int: 1 makes a failed send cancel later ones */
/* int, before bind(): BSC_STATION_ANY derives it from the poll address, as a 3270 does */
#define BSC_SELECT_ADDRESS	5
#define BSC_ACCEPT		6	/* set only; __u32: a ticket */
#define BSC_REJECT		7	/* set only; __u32: a ticket */
#define BSC_REQUEST		8	/* set only; int: enum bsc_request */
#define BSC_STATION_INFO	9	/* get only; struct bsc_station_info */
#define BSC_PARTS		10	/* int: 1 makes each part of a bisync block a record */
/* These two give what the netlink attributes of their names do, but never wait for RTNL. */
#define BSC_STATE		11	/* get only; int: the line's enum bsc_line_state */
#define BSC_COUNTER_AGES	12	/* get only; a __u64 for each enum bsc_counter_id */

/**
 * enum bsc_gate - how the line answers a far end that asks to send
 * @BSC_GATE_OPEN: it may, while the socket has room
 * @BSC_GATE_CLOSED: NAK
 * @BSC_GATE_WAIT: WACK
 * @BSC_GATE_REFUSE: EOT
 *
 * SECS-I can refuse in only one way, so on it every value but the first withholds EOT.
 */
enum bsc_gate {
	BSC_GATE_OPEN,
	BSC_GATE_CLOSED,
	BSC_GATE_WAIT,
	BSC_GATE_REFUSE,
};

/**
 * enum bsc_confirm - which acknowledgements wait for BSC_ACCEPT or BSC_REJECT
 * @BSC_CONFIRM_OFF: none: a block is acknowledged once it is queued
 * @BSC_CONFIRM_MESSAGE: the acknowledgement of a message's last block
 * @BSC_CONFIRM_RECORD: that of each record that recv() returns, which on bisync is each block
 */
enum bsc_confirm {
	BSC_CONFIRM_OFF,
	BSC_CONFIRM_MESSAGE,
	BSC_CONFIRM_RECORD,
};

/**
 * enum bsc_request - what BSC_REQUEST can ask for
 * @BSC_REQUEST_WITHDRAW: fail the messages that have not started, with ECANCELED
 * @BSC_REQUEST_ABORT: withdraw, and end this socket's transfer in progress,
 *	in either direction; on bisync with the abort sequence
 * @BSC_REQUEST_DISCONNECT: bisync: abort, but send DISC, even on an idle line
 * @BSC_REQUEST_INTERRUPT: bisync: answer the next block with RVI
 */
enum bsc_request {
	BSC_REQUEST_WITHDRAW = 1,
	BSC_REQUEST_ABORT,
	BSC_REQUEST_DISCONNECT,
	BSC_REQUEST_INTERRUPT,
};

/* These are the types of ancillary data at SOL_BSC. Each is a __u32, unless it says not. */
#define BSC_CMSG_HEADING	1	/* bisync, both ways: bytes of heading before the text */
#define BSC_CMSG_TRANSPARENT	2	/* bisync, both ways: 0 or 1 */
/* Received: this record awaits confirmation. Bisync, sent: accept it, with this message as ACK. */
#define BSC_CMSG_TICKET		3

/*
 * An outcome comes on the error queue, as a struct sock_extended_err. ee_errno is 0 or what
 * a blocking send() would have failed with, ee_data is the message's number, and ee_info
 * holds BSC_OUTCOME_ flags. Numbers start at 0, and count only the messages whose outcome
 * comes this way: those that a non-blocking send() queued, and those for which send()
 * failed with EINPROGRESS.
 */
#define BSC_CMSG_OUTCOME	4
#define BSC_OUTCOME_STARTED	0x1	/* if clear, none of it reached the line */

/* Bisync, both ways: BSC_F_ flags. A record that has none comes without it. */
#define BSC_CMSG_FLAGS		5
#define BSC_F_ITB		0x1	/* received: a part that ended in ITB; the block goes on */
#define BSC_F_HOLD		0x2	/* sent: keep the line after this message */
#define BSC_F_EOT		0x4	/* sent, with no data: end the transmission */
#define BSC_F_REPLY		0x8	/* received: this block came in place of our block's ACK */

/* Bisync, sent: an array of struct bsc_part. The message is one block, with ITB between them. */
#define BSC_CMSG_PARTS		6
#define BSC_PART_TRANSPARENT	0x1	/* this part is transparent, even if the message is not */

/**
 * struct bsc_part - one part of a block that is sent
 * @len: how many bytes of the message it takes; the first part includes any heading
 * @flags: BSC_PART_ flags
 */
struct bsc_part {
	__u32 len;
	__u32 flags;
};

/* In recvmsg()'s msg_flags: the data is a struct bsc_event. */
#define MSG_BSC_EVENT		0x8000

/**
 * enum bsc_event_type - what happened on the line
 * @BSC_EVENT_BID: the far end asked to send while the gate was not open
 * @BSC_EVENT_EOT: bisync: the far end ended its transmission
 * @BSC_EVENT_DISC: bisync: the far end sent DISC
 * @BSC_EVENT_RVI: bisync: the far end asked for the line
 * @BSC_EVENT_BEGUN: SECS-I: the first of a message's several blocks arrived
 * @BSC_EVENT_ABANDONED: a message was cut short. On bisync, a socket that has not
 *	asked for this event gets ECONNABORTED from recv() in its place.
 * @BSC_EVENT_OVERSIZED: SECS-I: a message over max_message was dropped
 * @BSC_EVENT_FAILED: bisync: a timeout or a retry limit ended a reception
 * @BSC_EVENT_STATION_DOWN: multipoint: the station has stopped answering
 * @BSC_EVENT_STATION_UP: multipoint: the station answers again
 * @BSC_EVENT_DUPLICATE: SECS-I: a block was acknowledged and dropped as a repeat
 */
enum bsc_event_type {
	BSC_EVENT_BID,
	BSC_EVENT_EOT,
	BSC_EVENT_DISC,
	BSC_EVENT_RVI,
	BSC_EVENT_BEGUN,
	BSC_EVENT_ABANDONED,
	BSC_EVENT_OVERSIZED,
	BSC_EVENT_FAILED,
	BSC_EVENT_STATION_DOWN,
	BSC_EVENT_STATION_UP,
	BSC_EVENT_DUPLICATE,
};

#define BSC_EVENT_BIT(type)	(1U << (type))

#define BSC_EVENT_F_HEADER	0x1	/* the header field is valid */
#define BSC_EVENT_F_LOST	0x2	/* events were dropped before this one */

/**
 * struct bsc_event - an event, which recv() gives in order with the data
 * @type: enum bsc_event_type
 * @flags: BSC_EVENT_F_ flags
 * @error: the cause as an errno value, or 0
 * @header: SECS-I: the header of the message's first block, or of the duplicate
 * @reserved: zero
 */
struct bsc_event {
	__u16 type;
	__u16 flags;
	__u32 error;
	__u8 header[BSC_SECS1_HEADER_LEN];
	__u8 reserved[14];
};

/**
 * enum bsc_station_state - whether a station of a multipoint line is in contact
 * @BSC_STATION_UNKNOWN: nothing has been heard yet, or the line is point to point
 * @BSC_STATION_UP: it answers polls; as a tributary, it has been addressed
 * @BSC_STATION_DOWN: it has stopped answering, and is polled less often
 */
enum bsc_station_state {
	BSC_STATION_UNKNOWN,
	BSC_STATION_UP,
	BSC_STATION_DOWN,
};

/**
 * struct bsc_station_info - a bound socket's station; it may grow at the end
 * @address: the poll address, or BSC_STATION_ANY
 * @select: the select address in use, or BSC_STATION_ANY
 * @state: enum bsc_station_state
 * @tx_messages: messages that were acknowledged
 * @tx_failed: messages that failed
 * @rx_messages: whole messages received
 * @polls: polls sent to it, or answered for it
 * @selects: selects sent to it, or answered for it
 * @timeouts: polls and selects that got no answer
 */
struct bsc_station_info {
	__u16 address;
	__u16 select;
	__u32 state;
	__u64 tx_messages;
	__u64 tx_failed;
	__u64 rx_messages;
	__u64 polls;
	__u64 selects;
	__u64 timeouts;
};

/* Packet taps see every frame under this ethertype, after a bsc_tap_header. */
#define ETH_P_BSC		0x88B5

#define BSC_TAP_SENT		0x01	/* this machine sent it */
#define BSC_TAP_BAD_CHECK	0x02	/* wrong checksum or BCC */
#define BSC_TAP_BAD_LENGTH	0x04	/* too short or too long */
#define BSC_TAP_BAD_CHARACTER	0x08	/* parity, framing, overrun or break */
#define BSC_TAP_INCOMPLETE	0x10	/* the rest never came */
#define BSC_TAP_NOISE		0x20	/* bytes that belong to no frame */

#define BSC_TAP_OPT_VRC		0x01	/* bit 8 of plain characters is parity */
#define BSC_TAP_OPT_COUNT_DLE_STX 0x02	/* count_dle_stx is on */
#define BSC_TAP_OPT_VRC_EVEN	0x04	/* with BSC_TAP_OPT_VRC: even, not odd */

/**
 * struct bsc_tap_header - what precedes a captured frame
 * @length: the length of this header; skip this many bytes, since it may grow
 * @protocol: enum bsc_protocol
 * @flags: BSC_TAP_ flags
 * @code: bisync: enum bsc_code
 * @bcc: bisync: enum bsc_bcc
 * @framing: bisync: enum bsc_framing
 * @options: bisync: BSC_TAP_OPT_ flags
 * @reserved: zero
 *
 * The frame follows as it was on the line. A bisync frame may lack its leading
 * SYNs and its pads.
 */
struct bsc_tap_header {
	__u8 length;
	__u8 protocol;
	__u8 flags;
	__u8 code;
	__u8 bcc;
	__u8 framing;
	__u8 options;
	__u8 reserved;
};

#endif /* _UAPI_LINUX_BSC_H */
