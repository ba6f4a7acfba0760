/* SPDX-License-Identifier: GPL-2.0 */
/*
 * service = tcp: a bisync line, or one station of it, joined to one TCP
 * connection at a time. session.c decides when there is a connection; a
 * struct tcp_traffic decides what crosses it.
 */
#ifndef BSCD_TCP_H
#define BSCD_TCP_H

#include "intake.h"
#include "line/bisync_frames.h"
#include "line/bisync_station.h"
#include "line/bisync_text.h"
#include "net/endpoint.h"
#include "section/activity.h"
#include "section/service.h"

#define TCP_CALLERS_MAX		16	/* connections that await their turn */
#define TCP_BACKLOG_MAX		(256 * 1024)	/* for a peer that does not read */

enum tcp_open { TCP_OPEN_AUTO, TCP_OPEN_LINE, TCP_OPEN_NONE, TCP_OPEN_ALWAYS };
enum tcp_confirm { TCP_CONFIRM_ACKED, TCP_CONFIRM_WRITTEN };
enum tcp_records { TCP_RECORDS_STREAM, TCP_RECORDS_LENGTH };

struct tcp_settings {
	struct station_settings station;
	struct endpoint_settings endpoint;
	enum tcp_open open;
	uint32_t idle_close, dsr_debounce, reconnect_delay, tcp_timeout, idle_reset;
	enum tcp_confirm confirm;
	enum text_code line_text, tcp_text;
	enum tcp_records records;
	bool passthrough;
};

extern const struct key tcp_keys[];
void tcp_check(struct config_check *check, void *settings);

enum tcp_counter {
	TCP_CONNECTIONS,
	TCP_CONNECT_FAILURES,
	TCP_REFUSED_CONNECTIONS,
	TCP_RESETS,
	TCP_READS,
	TCP_WRITES,
	TCP_BYTES_FROM_TCP,
	TCP_BYTES_TO_TCP,
	TCP_BLOCKS_FROM_LINE,
	TCP_MESSAGES_TO_TCP,
	TCP_MESSAGES_TO_LINE,
	TCP_FAILED_TO_TCP,
	TCP_FAILED_TO_LINE,
	TCP_DISCARDED_BYTES,
	TCP_SUBSTITUTIONS,
	TCP_COUNTERS
};

/**
 * enum tcp_state - of the connection
 * @TCP_STATE_NONE: there is none
 * @TCP_STATE_OPEN: traffic crosses both ways
 * @TCP_STATE_DRAINING: the peer has closed; what it sent still goes to the line
 * @TCP_STATE_CLOSING: nothing more is taken; what is on its way may arrive
 */
enum tcp_state { TCP_STATE_NONE, TCP_STATE_OPEN, TCP_STATE_DRAINING, TCP_STATE_CLOSING };

struct tcp_converter;

/**
 * struct tcp_traffic - text, or pass-through; tcp_review() follows each call
 * @record: from the line, with or without a connection
 * @event: likewise; optional
 * @opened: a connection has begun
 * @transfer: moves what it can from the peer to the line, and settles a waiting block
 * @unreachable: the connection that a bid asked for cannot be had
 * @ended: the connection is over. Ends any transfer on the line, and forgets it.
 */
struct tcp_traffic {
	void (*record)(struct tcp_converter *tcp, const struct afbsc_record *record,
		       const uint8_t *data);
	void (*event)(struct tcp_converter *tcp, const struct bsc_event *event);
	void (*opened)(struct tcp_converter *tcp);
	void (*transfer)(struct tcp_converter *tcp);
	void (*unreachable)(struct tcp_converter *tcp);
	void (*ended)(struct tcp_converter *tcp, bool failed);
};

extern const struct tcp_traffic tcp_text_traffic, tcp_frame_traffic;

/**
 * struct tcp_converter - one running section
 * @conn: NULL in TCP_STATE_NONE
 * @dialled: we opened @conn
 * @spoiled: something did not cross, so that @conn must end in a reset
 * @peer_reset: the peer has reset @conn
 * @active_at: when something last crossed
 * @read: bytes from @conn that have been counted
 * @callers: accepted connections that await their turn, oldest first
 * @wanted: a bid, or a rise of DSR, asks for a connection
 * @dial_at: the earliest time for the next attempt
 * @dsr: debounced; @dsr_moved_at is since when the port has differed, or 0
 * @incoming: from the line, and held: a message with records = length, or a bid
 * @outgoing: from the peer, and ready for the line
 * @midway: the line has begun a message; in pass-through, either end has
 * @between: the far end holds the line, and its last block ended a message; in
 *	pass-through, either end holds the line
 * @last: the block that awaits its verdict ends a message
 * @refusing: runs while the answer to a bid is EOT, since connecting failed
 * @widest_window: the most room that the peer's TCP has offered
 * @gathered: bytes so far of the message from the line
 * @frames: pass-through's search for the end of a frame; @quiet ends it
 */
struct tcp_converter {
	struct section *section;
	const struct tcp_settings *settings;
	const struct tcp_traffic *traffic;
	struct pump pump;

	enum tcp_state state;
	struct connection *conn;
	bool dialled, spoiled, peer_reset;
	uint64_t active_at, read;
	struct timer idle;

	struct listener *listener;
	struct connection *callers[TCP_CALLERS_MAX];
	unsigned int caller_count;
	struct timer patience;

	bool wanted;
	struct dial *dial;
	uint64_t dial_at;
	struct timer redial;
	struct fault unreachable;

	bool dsr;
	uint64_t dsr_moved_at;
	struct timer dsr_poll;
	struct fault no_modem;

	struct text_converter from_line, to_line;
	struct evbuffer *incoming, *outgoing;
	bool midway, between, last;
	struct timer refusing;
	uint32_t widest_window;
	uint64_t gathered;
	struct intake_frames *frames;
	struct timer quiet;
};

static inline void tcp_count(struct tcp_converter *tcp, enum tcp_counter counter, uint64_t n)
{
	tcp->section->counters[counter] += n;
}

/* A control station hears no bids, and polls only with a connection. So there auto is always. */
static inline enum tcp_open tcp_open_mode(const struct tcp_converter *tcp)
{
	bool polls = tcp->pump.line->params.mode == BSC_MODE_CONTROL && !tcp->pump.options.raw;

	return polls && tcp->settings->open == TCP_OPEN_AUTO ? TCP_OPEN_ALWAYS :
							       tcp->settings->open;
}

/* service.c: counts, logs and announces a step, which also ends an idle spell. */
void tcp_trace(struct tcp_converter *tcp, enum activity_kind step, size_t len);

/* session.c */
void tcp_session_init(struct tcp_converter *tcp);
void tcp_session_stop(struct tcp_converter *tcp);
void tcp_session_begin(struct tcp_converter *tcp, struct connection *conn, bool dialled);
/* Does whatever has become possible. Every callback from the loop ends with it. */
void tcp_review(struct tcp_converter *tcp);
/* The same, for a timer. */
void tcp_review_later(void *tcp);
/* Bytes from the peer that have not been handed to the line */
size_t tcp_unsent(const struct tcp_converter *tcp);
/* Whether the peer has stopped reading while it has text for the line, which then goes first */
bool tcp_needs_line(struct tcp_converter *tcp);
/* Whether the connection has more to give, perhaps, and the line has room for it */
bool tcp_may_send(const struct tcp_converter *tcp);
/* Moves the first @len bytes of @data to the line, as one message or frame. */
void tcp_send(struct tcp_converter *tcp, struct evbuffer *data, size_t len,
	      const struct afbsc_text *text);
/* Sends all of @data to the peer. */
void tcp_write(struct tcp_converter *tcp, struct evbuffer *data);
/* Each does nothing without a connection. Closing becomes failing if it would lose data. */
void tcp_close(struct tcp_converter *tcp, const char *why);
__printf(2, 3) void tcp_fail(struct tcp_converter *tcp, const char *format, ...);
/* The peer sent something that cannot cross. What it sent before still does; then a reset. */
void tcp_spoil(struct tcp_converter *tcp, const char *why);

/* opening.c */
void tcp_opening_init(struct tcp_converter *tcp);
void tcp_opening_stop(struct tcp_converter *tcp);
/* With no connection: gives a caller its turn, or connects if that is due. */
void tcp_opening_review(struct tcp_converter *tcp);
/* Nobody wants the connection that is being made any more. */
void tcp_opening_cancel(struct tcp_converter *tcp);
/* A connection has ended, or an attempt has failed. */
void tcp_opening_rest(struct tcp_converter *tcp);

/* modem.c: these do nothing but with open = line. */
void tcp_modem_init(struct tcp_converter *tcp);
void tcp_modem_line_changed(struct tcp_converter *tcp);
bool tcp_modem_dsr_is_low(const struct tcp_converter *tcp);
void tcp_modem_set_dtr(struct tcp_converter *tcp, bool high);

#endif
