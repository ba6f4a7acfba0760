/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * rtnetlink attributes of links of kind "bsc".
 *
 * Every enum in this file grows only at its end.
 */
#ifndef _UAPI_LINUX_BSC_NETLINK_H
#define _UAPI_LINUX_BSC_NETLINK_H

#define BSC_LINK_KIND		"bsc"
#define BSC_ID_MAX		16	/* characters in an id_ parameter */
#define BSC_OTHER_ADDRESSES_MAX	16	/* entries in IFLA_BSC_OTHER_ADDRESSES */

/* These attributes are nested in IFLA_INFO_DATA. All but IFLA_BSC_PARAMS are read-only. */
enum {
	IFLA_BSC_UNSPEC,
	IFLA_BSC_PARAMS,	/* nest of BSC_PARAM_; a change is applied whole or not at all */
	IFLA_BSC_TTY,		/* string: the port's name under /dev */
	IFLA_BSC_BAUD,		/* u32: bit/s */
	IFLA_BSC_STATE,		/* u32: enum bsc_line_state */
	IFLA_BSC_SOCKETS,	/* u32: how many are bound */
	IFLA_BSC_LAST_ERROR,	/* u32: errno of the last send that ended; 0 if it succeeded */
	IFLA_BSC_COUNTER_AGES,	/* __u64 for each counter: ms since it rose; ~0 if never */
	IFLA_BSC_PORT_LIMITS,	/* u32: BSC_LIMIT_ flags */
	IFLA_BSC_OTHER_ADDRESSES, /* array of __u16: the latest of other_addresses, newest first */
	__IFLA_BSC_MAX
};

#define IFLA_BSC_MAX		(__IFLA_BSC_MAX - 1)

/* These say what a port's driver is known not to do. A later release may add flags. */
#define BSC_LIMIT_NO_MODEM_LINES	0x01	/* read or set modem lines */
#define BSC_LIMIT_NO_CTS		0x02	/* read CTS, which it reports as always high */
#define BSC_LIMIT_NO_TX_EMPTY		0x04	/* tell when the last bit has left */
#define BSC_LIMIT_NO_FLUSH		0x08	/* discard bytes that it has taken */
#define BSC_LIMIT_UNMARKED_ERRORS	0x10	/* mark characters with parity or framing errors */
#define BSC_LIMIT_NO_COUNTS		0x20	/* count changes of modem lines */
#define BSC_LIMIT_COUNTS_ON_REQUEST	0x40	/* count them before TIOCMIWAIT has been called */

enum bsc_line_state {
	BSC_LINE_DOWN,
	BSC_LINE_IDLE,
	BSC_LINE_BIDDING,	/* also polling and selecting */
	BSC_LINE_SENDING,
	BSC_LINE_RECEIVING,
};

/* Ids are NUL-terminated strings. The rest are u32: milliseconds, counts or enums. */
enum bsc_param_id {
	BSC_PARAM_UNSPEC,
	BSC_PARAM_PROTOCOL,		/* enum bsc_protocol */
	BSC_PARAM_MASTER,		/* enum bsc_switch */
	BSC_PARAM_MAX_MESSAGE,

	BSC_PARAM_ROLE,			/* enum bsc_role */
	BSC_PARAM_T1,
	BSC_PARAM_T2,
	BSC_PARAM_T4,
	BSC_PARAM_RTY,
	BSC_PARAM_DUPLICATE_CHECK,	/* off or on */

	BSC_PARAM_MODE,			/* enum bsc_mode */
	BSC_PARAM_CODE,			/* enum bsc_code */
	BSC_PARAM_BCC,			/* enum bsc_bcc */
	BSC_PARAM_FRAMING,		/* enum bsc_framing */
	BSC_PARAM_TRANSPARENT,		/* enum bsc_switch */
	BSC_PARAM_MAX_BLOCK,
	BSC_PARAM_MAX_RECEIVE,
	BSC_PARAM_MAX_BURST,
	BSC_PARAM_ACK,			/* enum bsc_ack */
	BSC_PARAM_ID_EXPECT_BID,
	BSC_PARAM_ID_SEND_BID,
	BSC_PARAM_ID_EXPECT_ACK,
	BSC_PARAM_ID_SEND_ACK,
	BSC_PARAM_DUPLEX,		/* enum bsc_duplex */
	BSC_PARAM_CD_FLUSH,		/* off or on */
	BSC_PARAM_ABORT,		/* enum bsc_abort */
	BSC_PARAM_LEADING_PADS,
	BSC_PARAM_SYN_COUNT,
	BSC_PARAM_ASCII_REPLIES,	/* enum bsc_ascii_replies */
	BSC_PARAM_VRC,			/* enum bsc_vrc */
	BSC_PARAM_COUNT_DLE_STX,	/* off or on */
	BSC_PARAM_BLOCK_TIMEOUT,
	BSC_PARAM_REPLY_TIMEOUT,
	BSC_PARAM_BID_TIMEOUT,
	BSC_PARAM_SYNC_TIMEOUT,
	BSC_PARAM_SYNC_INTERVAL,
	BSC_PARAM_FIRST_BLOCK_TIMEOUT,
	BSC_PARAM_NEXT_BLOCK_TIMEOUT,
	BSC_PARAM_WACK_TIMEOUT,
	BSC_PARAM_WACK_INTERVAL,
	BSC_PARAM_WACK_DELAY,
	BSC_PARAM_WACK_LIMIT,
	BSC_PARAM_REBID_DELAY,
	BSC_PARAM_POLL_INTERVAL,
	BSC_PARAM_POLL_BACKOFF,
	BSC_PARAM_BUSY_TIMEOUT,
	BSC_PARAM_BID_RETRIES,
	BSC_PARAM_NAK_RETRIES,
	BSC_PARAM_RX_RETRIES,
	BSC_PARAM_ENQ_RETRIES,
	BSC_PARAM_WACK_RETRIES,

	BSC_PARAM_BLOCK_SIZE,
	BSC_PARAM_LOCAL_ECHO,		/* off or on */
	BSC_PARAM_WAIT_CTS,		/* off or on */
	BSC_PARAM_RTS_ON_DELAY,
	BSC_PARAM_RTS_OFF_DELAY,
	BSC_PARAM_CONVERSATIONAL,	/* enum bsc_switch */
	BSC_PARAM_IBM3270,		/* off or on */
	__BSC_PARAM_MAX
};

#define BSC_PARAM_MAX		(__BSC_PARAM_MAX - 1)

enum bsc_switch { BSC_OFF, BSC_ON, BSC_AUTO };
enum bsc_protocol { BSC_PROTOCOL_BISYNC, BSC_PROTOCOL_SECS1 };
enum bsc_role { BSC_ROLE_HOST, BSC_ROLE_EQUIPMENT };
enum bsc_mode { BSC_MODE_CONTENTION, BSC_MODE_CONTROL, BSC_MODE_TRIBUTARY };
enum bsc_code { BSC_CODE_EBCDIC, BSC_CODE_ASCII };
enum bsc_bcc { BSC_BCC_CRC16, BSC_BCC_CCITT, BSC_BCC_CRC12, BSC_BCC_LRC, BSC_BCC_NONE };
enum bsc_framing { BSC_FRAMING_OCTETS, BSC_FRAMING_BITS, BSC_FRAMING_BARE };
enum bsc_ack { BSC_ACK_ALTERNATING, BSC_ACK_ABSOLUTE };
enum bsc_duplex { BSC_DUPLEX_FULL, BSC_DUPLEX_HALF };
enum bsc_abort { BSC_ABORT_EOT, BSC_ABORT_DISC };
enum bsc_ascii_replies { BSC_REPLIES_STANDARD, BSC_REPLIES_SAS20 };
enum bsc_vrc { BSC_VRC_NONE, BSC_VRC_ODD, BSC_VRC_EVEN };

/*
 * Protocol counters are sent as an array of __u64 in this order, in IFLA_INFO_XSTATS and in
 * BSC_XSTATS_COUNTERS. The array may be unaligned, and may be longer in a later release.
 */
enum bsc_counter_id {
	BSC_COUNT_TX_MESSAGES,
	BSC_COUNT_TX_FAILED,
	BSC_COUNT_TX_BLOCKS,
	BSC_COUNT_RX_MESSAGES,
	BSC_COUNT_RX_BLOCKS,
	BSC_COUNT_RETRIES,
	BSC_COUNT_NAKS_SENT,
	BSC_COUNT_NAKS_RECEIVED,
	BSC_COUNT_BAD_CHECKS,
	BSC_COUNT_BAD_LENGTHS,
	BSC_COUNT_BAD_CHARACTERS,
	BSC_COUNT_NOISE_BYTES,
	BSC_COUNT_DUPLICATES,
	BSC_COUNT_COLLISIONS,
	BSC_COUNT_REFUSED,
	BSC_COUNT_REJECTED,
	BSC_COUNT_ABANDONED,
	BSC_COUNT_EVENTS_LOST,
	BSC_COUNT_BUSY_TIMEOUTS,

	BSC_COUNT_OVERSIZED,
	BSC_COUNT_STRAY_BLOCKS,
	BSC_COUNT_WRONG_DIRECTION,
	BSC_COUNT_T1_TIMEOUTS,
	BSC_COUNT_T2_TIMEOUTS,
	BSC_COUNT_T4_TIMEOUTS,

	BSC_COUNT_WACKS_SENT,
	BSC_COUNT_WACKS_RECEIVED,
	BSC_COUNT_RVIS_SENT,
	BSC_COUNT_RVIS_RECEIVED,
	BSC_COUNT_TTDS_SENT,
	BSC_COUNT_TTDS_RECEIVED,
	BSC_COUNT_ABORTS_SENT,
	BSC_COUNT_WRONG_IDS,
	BSC_COUNT_POLLS,
	BSC_COUNT_SELECTS,
	BSC_COUNT_BLOCK_TIMEOUTS,
	BSC_COUNT_REPLY_TIMEOUTS,
	BSC_COUNT_BID_TIMEOUTS,
	BSC_COUNT_SYNC_TIMEOUTS,
	BSC_COUNT_FIRST_BLOCK_TIMEOUTS,
	BSC_COUNT_NEXT_BLOCK_TIMEOUTS,
	BSC_COUNT_WACK_TIMEOUTS,
	BSC_COUNT_WACK_LIMIT_TIMEOUTS,

	BSC_COUNT_ECHOES,
	BSC_COUNT_ECHO_ERRORS,

	BSC_COUNT_UNEXPECTED_REPLIES,
	BSC_COUNT_EARLY_BLOCKS,
	BSC_COUNT_DROPPED_FRAMES,
	BSC_COUNT_OTHER_ADDRESSES,
	BSC_COUNTERS
};

/* This nest is in RTM_GETSTATS's IFLA_STATS_LINK_XSTATS. A dump may split it over messages. */
#define LINK_XSTATS_TYPE_BSC	0x0b5c

enum {
	BSC_XSTATS_UNSPEC,
	BSC_XSTATS_PROTOCOL,	/* u32: enum bsc_protocol */
	BSC_XSTATS_COUNTERS,	/* array of __u64 */
	BSC_XSTATS_STATION,	/* struct bsc_station_info, for each multipoint station */
	__BSC_XSTATS_MAX
};

#define BSC_XSTATS_MAX		(__BSC_XSTATS_MAX - 1)

#endif /* _UAPI_LINUX_BSC_NETLINK_H */
