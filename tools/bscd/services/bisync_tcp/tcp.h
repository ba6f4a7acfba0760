/* SPDX-License-Identifier: GPL-2.0 */
/*
 * "service = tcp" joins a bisync line, or one station of it, to one TCP connection at a time.
 * opening.c makes connections and session.c ends them. A struct tcp_traffic moves the data.
 */
#ifndef BSCD_TCP_H
#define BSCD_TCP_H

#include "arrivals.h"
#include "block_records.h"
#include "intake.h"
#include "line/bisync_frames.h"
#include "line/bisync_station.h"
#include "line/bisync_text.h"
#include "net/ack_watch.h"
#include "net/endpoint.h"
#include "section/activity.h"
#include "section/backlog.h"
#include "section/service.h"
#include "section/streak.h"

#define TCP_CALLERS_MAX		16	/* This many connections may await their turn. */
#define TCP_UNSENT_MAX		(256 * 1024)	/* A peer that falls further behind is reset. */

#define TCP_WHY_WITHDRAWN "the peer closed before its text had gone (after_disconnect = withdraw)"

enum tcp_open { TCP_OPEN_AUTO, TCP_OPEN_LINE, TCP_OPEN_NONE, TCP_OPEN_ALWAYS };
enum tcp_confirm { TCP_CONFIRM_ACKED, TCP_CONFIRM_WRITTEN };
enum tcp_records { TCP_RECORDS_STREAM, TCP_RECORDS_LENGTH, TCP_RECORDS_BLOCKS };
enum tcp_after_disconnect { TCP_DELIVER, TCP_WITHDRAW };

struct tcp_settings {
	struct station_settings station;
	enum journal_choice journal;
	struct endpoint_settings endpoint;
	enum tcp_open open;
	uint32_t idle_close, dsr_debounce, reconnect_delay, tcp_timeout, idle_reset, max_wait;
	uint32_t dsr_wait;
	bool reconnect_guard, reset_disc, require_eot;
	uint64_t backlog;
	enum tcp_after_disconnect after_disconnect;
	enum tcp_confirm confirm;
	enum text_code line_text, tcp_text;
	enum tcp_records records;
	uint32_t reply_wait;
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
	TCP_LOST_BYTES,
	TCP_COUNTERS
};

/**
 * enum tcp_state - the state of the connection
 * @TCP_STATE_NONE: there is none
 * @TCP_STATE_OPEN: traffic crosses both ways
 * @TCP_STATE_DRAINING: the peer has closed; what it sent still goes to the line
 * @TCP_STATE_CLOSING: nothing more is read from the peer, but the messages that the line already
 *	has are still delivered
 */
enum tcp_state { TCP_STATE_NONE, TCP_STATE_OPEN, TCP_STATE_DRAINING, TCP_STATE_CLOSING };

/* A caller is an accepted connection that has awaited its turn since the loop_now() of @since. */
struct tcp_caller {
	struct connection *conn;
	uint64_t since;
};

/* While the test text is on its way, @tested awaits its outcome. */
struct tcp_test {
	service_tested_fn *tested;
	void *arg;
};

/**
 * struct tcp_blocks - the state of records = blocks
 * @reader: gathers the peer's next block
 * @sending: the peer has begun a transmission, and has not ended it
 * @receiving: the far end has, likewise
 * @answerable: the line's latest block may get a conversational reply
 * @reply_wait: runs while that block's ACK waits for such a reply
 */
struct tcp_blocks {
	struct block_reader reader;
	bool sending, receiving, answerable;
	struct timer reply_wait;
};

struct tcp_converter;

/**
 * struct tcp_traffic - the operations of text or of pass-through; tcp_review() follows each call
 * @record: takes a block or a frame from the line, whether or not there is a connection
 * @event: optional; takes an event from the line, whether or not there is a connection
 * @opened: a connection has begun
 * @transfer: moves what it can from the peer to the line, and acknowledges or refuses the line's
 *	block if that can be decided now
 * @unreachable: dialling, which a bid on the line asked for, has failed
 * @ended: the connection is over. Ends any transfer on the line, and forgets it.
 */
struct tcp_traffic {
	void (*record)(struct tcp_converter *tcp, const struct bsc_record *record,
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
 * @must_reset: something did not cross, so that @conn must end in a reset
 * @peer_reset: the peer has reset @conn
 * @broken: @conn has failed on the side of TCP, and not because of the line
 * @peer_closed: all that the peer sent before it closed has been read
 * @withdrawn: the peer has gone, and after_disconnect = withdraw has taken effect
 * @active_at: when something last crossed
 * @acked: how much output the peer's TCP had acknowledged, when idleness was last checked
 * @read: how many bytes from @conn have been added to the counters
 * @discarded: how many bytes from @conn have been withdrawn
 * @delivered_late: how many messages from @conn have been delivered since the peer closed
 * @ack_watch: notices that the peer takes no data
 * @backlog: counts what has been read ahead of the line
 * @full: is set from when @backlog has no room, at the size @full_at, until half of that has gone
 * @arrivals: when the peer's waiting bytes came
 * @failing_to_line: the messages for the line that have failed in a row
 * @failing_to_tcp: those from the line, likewise
 * @callers: oldest first
 * @peer_check: runs while a caller waits to learn whether the peer is still there
 * @ringing: DTR is high for a caller that waits for DSR
 * @wanted: a bid, or a rise of DSR, asks for a connection
 * @dial_at: the earliest time for the next attempt
 * @dsr: the level of DSR after debouncing
 * @dsr_moved_at: since when the port's DSR has differed from @dsr, or 0
 * @incoming: data from the line that cannot be written yet: part of a message with records =
 *	length, or what arrived while the connection was being made
 * @outgoing: text from the peer that has been converted for the line
 * @in_message: the far end has begun a message and not ended it; in pass-through, either end has
 * @between_messages: the far end holds the line, and its last block ended a message; in
 *	pass-through, either end holds the line
 * @last: the block that awaits its acknowledgement ends a message
 * @refusing: runs while the answer to a bid is EOT, since connecting failed
 * @widest_window: the most room that the peer's TCP has offered
 * @gathered: how many bytes of the line's current message have arrived
 * @blocks: for records = blocks
 * @frames: in pass-through, the parser of the peer's bytes
 * @quiet: expires when the peer has paused in the middle of a frame
 * @answers: in pass-through, notices that the line does not answer
 * @test: the user who waits for the test text's outcome
 */
struct tcp_converter {
	struct section *section;
	const struct tcp_settings *settings;
	const struct tcp_traffic *traffic;
	struct pump pump;
	struct settings_watcher watcher;

	enum tcp_state state;
	struct connection *conn;
	bool dialled, must_reset, peer_reset, broken, peer_closed, withdrawn;
	uint64_t active_at, acked, read, discarded, delivered_late;
	struct timer idle;
	struct ack_watch ack_watch;
	struct backlog backlog;
	struct trouble full;
	uint64_t full_at;
	struct arrivals arrivals;
	struct streak failing_to_line, failing_to_tcp;

	struct listener *listener;
	struct tcp_caller callers[TCP_CALLERS_MAX];
	unsigned int caller_count;
	struct timer caller_wait, peer_check;
	bool ringing;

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
	bool in_message, between_messages, last;
	struct timer refusing;
	uint32_t widest_window;
	uint64_t gathered;
	struct tcp_blocks blocks;
	struct intake_frames *frames;
	struct timer quiet;
	struct answer_watch answers;
	struct tcp_test test;
};

static inline void tcp_count(struct tcp_converter *tcp, enum tcp_counter counter, uint64_t n)
{
	tcp->section->counters[counter] += n;
}

/*
 * A control station hears no bids, and polls only while there is a connection, so on such a line
 * "open = auto" acts as "always".
 */
static inline enum tcp_open tcp_open_mode(const struct tcp_converter *tcp)
{
	bool polls = tcp->pump.line->params.mode == BSC_MODE_CONTROL && !tcp->pump.options.raw;

	return polls && tcp->settings->open == TCP_OPEN_AUTO ? TCP_OPEN_ALWAYS :
							       tcp->settings->open;
}

/* Returns whether the line is to hear DISC for the connection that has just failed. */
static inline bool tcp_owes_disc(const struct tcp_converter *tcp)
{
	return tcp->broken && tcp->settings->reset_disc &&
	       !bsc_mode_is_multipoint(tcp->pump.line->params.mode);
}

/* service.c counts, logs and announces each step. A step also restarts the idle timers. */
void tcp_trace(struct tcp_converter *tcp, enum activity_kind step, size_t len);
/* These two keep the streaks that the status shows. */
void tcp_note_failure_to_line(struct tcp_converter *tcp, const char *why);
void tcp_note_failure_to_tcp(struct tcp_converter *tcp, const char *why);

/* session.c follows a connection from its beginning to its end. */
void tcp_session_init(struct tcp_converter *tcp);
void tcp_session_stop(struct tcp_converter *tcp);
/* What the peer has sent already counts as having waited since @since. */
void tcp_session_begin(struct tcp_converter *tcp, struct connection *conn, bool dialled,
		       uint64_t since);
/* Applies the keys that a reload has changed in place. */
void tcp_session_reconfigure(struct tcp_converter *tcp);
/* Returns whether there is an open connection whose peer has not closed its end. */
bool tcp_has_peer(const struct tcp_converter *tcp);
/* Does whatever has become possible. Every callback from the loop ends with it. */
void tcp_review(struct tcp_converter *tcp);
/* This is tcp_review() in the form of a timer's callback. */
void tcp_review_later(void *tcp);
/* Returns how many bytes from the peer have not been handed to the line. */
size_t tcp_unsent(const struct tcp_converter *tcp);
/*
 * Returns whether the peer has stopped reading while its own text waits for the line. That text
 * must then go first, or each end would wait for the other.
 */
bool tcp_needs_line(struct tcp_converter *tcp);
/* Returns whether the peer's data is still being taken, and the line has room for more. */
bool tcp_may_send(const struct tcp_converter *tcp);
/* Moves the first @len bytes of @data to the line, as one message or frame. */
void tcp_send(struct tcp_converter *tcp, struct evbuffer *data, size_t len,
	      const struct bsc_send_options *text);
/* Sends all of @data to the peer. */
void tcp_write(struct tcp_converter *tcp, struct evbuffer *data);
/*
 * These two end the connection, if there is one: tcp_close() in good order, and tcp_fail() with a
 * reset. tcp_close() resets it too if data would be lost.
 */
void tcp_close(struct tcp_converter *tcp, const char *why);
__printf(2, 3) void tcp_fail(struct tcp_converter *tcp, const char *format, ...);
/*
 * Stops reading from a peer that has sent something which the line cannot carry. Its earlier
 * messages are still delivered, and then the connection is reset.
 */
void tcp_reject_input(struct tcp_converter *tcp, const char *why);

/* text.c counts a message from the line, whose last block has been accepted. */
void tcp_message_crossed(struct tcp_converter *tcp);

/* blocks.c does the parts of text.c's work that differ with records = blocks. */
void tcp_blocks_init(struct tcp_converter *tcp);
void tcp_blocks_take(struct tcp_converter *tcp, const struct bsc_record *record,
		     const uint8_t *data);
void tcp_blocks_event(struct tcp_converter *tcp, const struct bsc_event *event);
void tcp_blocks_transfer(struct tcp_converter *tcp);
void tcp_blocks_end(struct tcp_converter *tcp);

/* input.c decides how far ahead of the line the peer is read, and what outlives the peer. */
/* Call this before text moves to the line. It applies after_disconnect = withdraw. */
void tcp_input_withdraw_if_gone(struct tcp_converter *tcp);
/* Call this after text has moved to the line. It pauses or resumes reading. */
void tcp_input_review(struct tcp_converter *tcp);
/* Call this when the line has acknowledged a message. */
void tcp_input_delivered(struct tcp_converter *tcp);
/* Logs and counts what the peer leaves behind, and forgets it. The connection is about to end. */
void tcp_input_end(struct tcp_converter *tcp);

/* opening.c accepts and dials connections. */
void tcp_opening_init(struct tcp_converter *tcp);
void tcp_opening_stop(struct tcp_converter *tcp);
/* Call this while there is no connection. It admits a caller, or dials if that is due. */
void tcp_opening_review(struct tcp_converter *tcp);
/* The peer's TCP has answered the probe that a caller caused. */
void tcp_opening_peer_present(struct tcp_converter *tcp);
/* Abandons the attempt to connect, if there is one. */
void tcp_opening_cancel(struct tcp_converter *tcp);
/* Puts the next attempt off by reconnect_delay, after a connection or an attempt has ended. */
void tcp_opening_delay_redial(struct tcp_converter *tcp);

/* test_text.c has the service's @send_test. The outcome of that text has &tcp->test as its tag. */
const char *tcp_test_start(void *tcp, service_tested_fn *tested, void *arg);
/* Reports the outcome, if a test is under way. */
void tcp_test_end(struct tcp_converter *tcp, const char *why);

/* modem.c handles DSR and DTR. These calls do nothing unless open = line. */
void tcp_modem_init(struct tcp_converter *tcp);
void tcp_modem_line_changed(struct tcp_converter *tcp);
bool tcp_modem_dsr_is_low(const struct tcp_converter *tcp);
void tcp_modem_set_dtr(struct tcp_converter *tcp, bool high);

#endif
