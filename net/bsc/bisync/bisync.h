/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bisync engine.
 *
 * Framing:    input.c gives the parser a clock, and turns bytes into frames;
 *             output.c sends what the encoder makes.
 * Transfers:  transmit.c sends blocks once the line is ours, and receive.c takes them.
 * Modes:      contention.c, control.c and tributary.c settle who has the line.
 *             passthrough.c stands in for them while a SOCK_RAW socket is bound.
 *
 * A frame, or the passing of time, goes to the transfer if there is one, and to
 * the mode if not. Each *_run() acts on what is due and returns its next deadline;
 * one that has acted may return BISYNC_AGAIN instead.
 */
#ifndef _BISYNC_H
#define _BISYNC_H

#include "../engine.h"
#include "encoder.h"
#include "parser.h"

#define BISYNC_AGAIN	0

enum bisync_state {
	BISYNC_IDLE,
	BISYNC_BIDDING,		/* a bid or a select awaits its answer */
	BISYNC_POLLING,		/* a poll does */
	BISYNC_ANSWERING,	/* our answer to a bid is held back */
	BISYNC_SENDING,
	BISYNC_RECEIVING,
};

/* How a transmission of ours ended */
enum bisync_ending {
	BISYNC_ENDED,		/* nothing more to send, or a failure that leaves nothing open */
	BISYNC_ENDED_BURST,	/* max_burst */
	BISYNC_ENDED_BY_RVI,
	BISYNC_ENDED_OPEN,	/* we gave up, and the far end may hold part of a message */
};

struct bisync_input {
	struct bisync_parser parser;
	u64 frame_at;		/* when the frame, or the discarding, began */
	u64 fill_at;		/* the block's start, or its last SYN fill */
	u64 byte_at;		/* the last byte that was not idle fill */
	u64 noise_at;		/* the last that belonged to no good frame */
	size_t noise;		/* how many such since we last sent */
	size_t discarded;	/* how many since the discarding began */
	u8 damaged;		/* the type of frame to report once the line is quiet */
	u8 shift;		/* framing bits: 1..8, or 0 while hunting */
	u32 window;		/* framing bits: the last three bytes, the newest highest */
};

enum bisync_send_step {
	BISYNC_AWAITING_REPLY,
	BISYNC_ABOUT_TO_ASK,
	BISYNC_ABOUT_TO_RESEND,
	BISYNC_AFTER_WACK,
	BISYNC_SETTLING,
	BISYNC_HOLDING,
	BISYNC_AWAITING_NAK,
};

struct bisync_sender {
	enum bisync_send_step step;
	u64 at;			/* when the step began */
	u64 held_since;		/* the block's first WACK, or the start of holding */
	const struct bsc_message *message;
	u32 offset, size;	/* of the block in the message */
	u32 messages;		/* sent in this transmission */
	u32 resends, enqs;
	u32 doubts;		/* ENQs about this block that no WACK called for */
	u32 echoes;		/* how many more times the echo may come */
	u8 expected;		/* the ACK for this block */
	u8 previous;		/* what accepted the block before */
	u8 echo;		/* a reply that may come again */
	bool asked;		/* ENQ has followed the block */
	bool wacked;
	bool echoed;		/* an echo has come since our last frame */
	bool open;		/* the far end may have ETB blocks of an unfinished message */
	bool interrupted;
};

struct bisync_receiver {
	u64 since;		/* the last progress */
	u32 messages;
	u32 naks;
	u32 length;		/* of the message so far */
	u32 overdraft;		/* taken with no room, since RVI */
	u8 reply;		/* the last one, for ENQ */
	u8 ack;			/* the ACK for the next block */
	u8 accepted;		/* what accepted the last block; 0 before the first */
	bool holding;		/* a block is delivered, and its ACK is not sent */
	bool open;		/* the program has part of a message */
	bool was_open;		/* it had before that block */
	bool overdrawn;		/* the rest of this message is taken, room or not */
	bool has_overdrawn;
};

/* The attempts to get the line for one message */
struct bisync_attempts {
	u64 since;		/* when it was first put off, or 0 */
	u32 retries;
	u32 collisions;
	u32 unanswered;		/* bids whose answer may yet come */
	bool refused;		/* EOT has answered once */
};

struct bisync_contention {
	u64 bid_at;		/* no bid before this */
	u64 asked_at;		/* our last bid */
	u64 round_trip;		/* of the last bid that was accepted */
	u64 wack_since, wack_at;	/* the first and last of a run of WACKs to bids */
	bool pausing;		/* between bids; a late ACK0 still counts */
	bool insisting;		/* master on, after a collision */
	bool lingering;		/* bid_at is to be counted from the end of our abort */
	bool deferred;		/* the bid has waited once for a frame that was arriving */
};

struct bisync_multipoint {
	u64 turn;		/* counts polls and selects */
	u64 round;		/* its value when the round began */
	u64 round_at;		/* no poll before this */
	u64 hush_until;		/* no poll or select before this */
	bool in_round;
	bool probed;		/* a dead station has had its try in this round */
	bool select_next;
	bool listening;		/* tributary: no text since EOT, so an address is one */
	bool garbled;		/* tributary: garbage may have hidden an EOT and an address */
	struct bsc_station *put_off;	/* tributary: its select got WACK */
};

/* A station's engine_data */
struct bisync_station {
	struct bisync_attempts attempts;
	bool interrupt;		/* answer the next block with RVI */
	bool poll_first;	/* it answered a select with RVI */
	u32 misses;		/* polls and selects unanswered in a row */
	u64 due;		/* it is left alone until then */
	u64 select_at;
	u64 polled, selected;	/* the turns that it last had */
};

struct bisync;

/**
 * struct bisync_mode - what happens between transfers
 * @hear: a frame has arrived
 * @run: acts on what is due, and returns the next deadline
 * @sent: a transmission of ours has ended. Optional.
 */
struct bisync_mode {
	void (*hear)(struct bisync *b, const struct bisync_frame *frame);
	u64 (*run)(struct bisync *b);
	void (*sent)(struct bisync *b, enum bisync_ending ending);
};

/**
 * struct bisync - the engine
 * @engine: what the host sees
 * @mode: the line's mode, or pass-through
 * @state: who has the line
 * @station: whom the line is busy with, unless it is idle
 * @wary_ms: a reception ended without the sender's EOT, so for this long after
 *	@wary_since an ENQ may ask about a block, and must not get ACK0. Otherwise 0.
 * @wary_since: see @wary_ms; noise moves it on
 * @wary_until: when that time would have ended with no noise
 * @owes_abort: a timeout ended that reception, and we have not said so
 * @input: bytes to frames
 * @encoder: frames to bytes
 * @tx: while sending
 * @rx: while receiving
 * @contention: for that mode
 * @multipoint: for the other two
 */
struct bisync {
	struct bsc_engine engine;
	const struct bisync_mode *mode;
	enum bisync_state state;
	struct bsc_station *station;
	u32 wary_ms;
	u64 wary_since, wary_until;
	bool owes_abort;
	struct bisync_input input;
	struct bisync_encoder encoder;
	struct bisync_sender tx;
	struct bisync_receiver rx;
	struct bisync_contention contention;
	struct bisync_multipoint multipoint;
};

extern const struct bisync_mode bisync_contention_mode, bisync_control_mode;
extern const struct bisync_mode bisync_tributary_mode, bisync_passthrough_mode;

static inline struct bisync_station *bisync_station(const struct bsc_station *station)
{
	return station->engine_data;
}

static inline void bisync_count(struct bisync *b, enum bsc_counter_id counter)
{
	bsc_count(&b->engine, counter);
}

static inline void bisync_event(struct bisync *b, struct bsc_station *station,
				enum bsc_event_type type, int err)
{
	b->engine.host->event(station, type, err, NULL);
}

/* The one station of a point-to-point or pass-through line, or NULL */
static inline struct bsc_station *bisync_owner(struct bisync *b)
{
	return list_first_entry_or_null(b->engine.stations, struct bsc_station, node);
}

static inline void bisync_enter(struct bisync *b, enum bisync_state state,
				struct bsc_station *station)
{
	b->state = state;
	b->station = station;
}

/* Microseconds that so many characters take on the line */
static inline u64 bisync_wire_time(const struct bisync *b, u64 characters)
{
	return div_u64(characters * b->engine.char_ns, NSEC_PER_USEC);
}

/* What stands for ACK0 or ACK1 on this line */
static inline enum bisync_frame_type bisync_ack(const struct bisync *b,
						enum bisync_frame_type numbered)
{
	return b->engine.params->ack == BSC_ACK_ABSOLUTE ? BISYNC_FRAME_ACK : numbered;
}

static inline enum bisync_frame_type bisync_other_ack(const struct bisync *b,
						      enum bisync_frame_type ack)
{
	return bisync_ack(b, ack == BISYNC_FRAME_ACK0 ? BISYNC_FRAME_ACK1 : BISYNC_FRAME_ACK0);
}

/* When wack_limit ends a wait that began at @since */
static inline u64 bisync_wack_limit(const struct bisync *b, u64 since)
{
	u32 limit = b->engine.params->wack_limit;

	return limit ? bsc_after(since, limit) : BSC_NEVER;
}

/* engine.c */
void bisync_hear(struct bisync *b, const struct bisync_frame *frame);

/* message.c */
int bisync_check(const struct bsc_params *params, bool raw, struct bsc_message *message);

/* input.c */
void bisync_input_start(struct bisync *b);
void bisync_input_receive(struct bisync *b, const u8 *data, size_t len);
void bisync_input_bad_character(struct bisync *b);
void bisync_input_flush(struct bisync *b);
u64 bisync_input_run(struct bisync *b);
u64 bisync_quiet_time(const struct bisync *b);
u64 bisync_await_text(const struct bisync *b, u32 timeout, u32 after_noise);

/* output.c */
void bisync_say(struct bisync *b, enum bisync_frame_type type);
void bisync_say_id(struct bisync *b, enum bisync_frame_type type, const char *id);
void bisync_say_address(struct bisync *b, u16 address);
void bisync_say_abort(struct bisync *b);
int bisync_say_block(struct bisync *b, const struct bisync_block *block);
int bisync_say_record(struct bisync *b, const u8 *record, size_t len);

/* transmit.c */
void bisync_transmit_start(struct bisync *b, struct bsc_station *station);
void bisync_transmit_hear(struct bisync *b, const struct bisync_frame *frame);
u64 bisync_transmit_run(struct bisync *b);
void bisync_transmit_fail(struct bisync *b, int err, bool by_us);
void bisync_fail_unsent(struct bisync *b, struct bsc_station *station, int err);
bool bisync_put_off(struct bisync *b, struct bsc_station *station);

/* receive.c */
void bisync_receive_start(struct bisync *b, struct bsc_station *station);
void bisync_receive_hear(struct bisync *b, const struct bisync_frame *frame);
u64 bisync_receive_run(struct bisync *b);
void bisync_receive_fail(struct bisync *b, int err);
int bisync_deliver(struct bisync *b, struct bsc_station *station,
		   const struct bisync_frame *frame, const struct bsc_delivery *delivery);
enum bisync_frame_type bisync_answer(struct bisync *b, struct bsc_station *station);
void bisync_be_wary(struct bisync *b);
bool bisync_is_wary(const struct bisync *b);

/* station.c */
int bisync_station_address(struct bisync *b, struct bsc_station *station);
bool bisync_is_general_poll(const struct bisync *b, u16 address);
void bisync_station_up(struct bisync *b, struct bsc_station *station);
void bisync_station_down(struct bisync *b, struct bsc_station *station);

/* contention.c */
bool bisync_id_matches(struct bisync *b, const struct bisync_frame *frame, const char *id);

/* tributary.c */
void bisync_tributary_overhear(struct bisync *b, const struct bisync_frame *frame);

/* passthrough.c */
void bisync_passthrough_end(struct bisync *b, int err);

#endif /* _BISYNC_H */
