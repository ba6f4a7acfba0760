/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bisync engine has these parts:
 *
 * Framing:    input.c gives the parser a clock, and turns bytes into frames;
 *             output.c sends what the encoder makes.
 * Transfers:  transmit.c sends blocks once the line is ours, and receive.c takes them.
 *             conversation.c turns the line round when text answers a block.
 * Modes:      contention.c, control.c and tributary.c settle who has the line.
 *             passthrough.c stands in for them while a SOCK_RAW socket is bound.
 *             ibm3270.c adds the rules of that terminal to control.c.
 * Recovery:   enq_guard.c says why a line refuses ENQ for a while after an abort.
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
	BISYNC_POLLING,		/* a poll awaits its answer */
	BISYNC_ANSWERING,	/* our answer to a bid is held back */
	BISYNC_SENDING,
	BISYNC_RECEIVING,
};

/* A mode is told how each transmission of ours has ended. */
enum bisync_ending {
	BISYNC_ENDED,		/* there was nothing more to send, or a failure left nothing open */
	BISYNC_ENDED_BURST,	/* max_burst messages had been sent */
	BISYNC_ENDED_BY_RVI,	/* the far end asked for the line */
	BISYNC_ENDED_OPEN,	/* we gave up, and the far end may hold part of a message or file */
};

/**
 * struct bisync_input - the state of input.c, which turns bytes into frames
 * @parser: the parser
 * @frame_at: when the present frame began, or when we began to discard a damaged one
 * @fill_at: when the present block began, or when its last SYN fill came
 * @byte_at: when the last byte came that was not idle fill
 * @noise_at: when the last byte came that belonged to no good frame
 * @noise: how many such bytes have come since we last sent
 * @discarded: how many such bytes have come since we began to discard
 * @damaged: the type of the damaged frame, which is reported once the line is quiet
 * @shift: with framing bits, the bit offset of characters (1..8), or 0 while hunting for SYN
 * @window: with framing bits, the last three bytes, the newest in the highest place
 */
struct bisync_input {
	struct bisync_parser parser;
	u64 frame_at;
	u64 fill_at;
	u64 byte_at;
	u64 noise_at;
	size_t noise;
	size_t discarded;
	u8 damaged;
	u8 shift;
	u32 window;
};

/* The comment at the top of transmit.c describes these steps. */
enum bisync_send_step {
	BISYNC_AWAITING_REPLY,
	BISYNC_ABOUT_TO_ASK,
	BISYNC_ABOUT_TO_RESEND,
	BISYNC_AFTER_WACK,
	BISYNC_SETTLING,
	BISYNC_HOLDING,
	BISYNC_AWAITING_NAK,
};

/**
 * struct bisync_sender - the state of transmit.c during one transmission
 * @step: what the sender is waiting for
 * @at: when that step began
 * @held_since: when the present block first got WACK, or when BISYNC_HOLDING began
 * @message: the message being sent, or NULL between messages
 * @offset: where the present block starts in @message
 * @size: the length of the present block
 * @messages: how many messages this transmission has carried
 * @resends: how often the present block has been sent again
 * @enqs: how many ENQs or TTDs in a row have gone unanswered
 * @recovery_enqs: how many ENQs followed the block because its reply was missing or garbled
 * @naks: how many NAKs have asked for a conversational reply to the present block again
 * @repeats: how many more copies of @repeated_reply may still come
 * @expected: the ACK that would accept the present block
 * @previous: the reply that accepted the block before
 * @repeated_reply: an earlier reply, which our recovery ENQs may bring again
 * @last: the present block ends in ETX
 * @got_text: text has answered the present block, and was not taken for its ACK
 * @asked: an ENQ has followed the present block
 * @wacked: the present block has got WACK
 * @repeat_ignored: a copy of @repeated_reply has been ignored since our last frame
 * @open: the far end may hold ETB blocks of an unfinished message
 * @held: the last block that was sent belongs to a message with BSC_F_HOLD
 * @interrupted: the far end has sent RVI, so the transmission ends after this message
 */
struct bisync_sender {
	enum bisync_send_step step;
	u64 at;
	u64 held_since;
	const struct bsc_message *message;
	u32 offset, size;
	u32 messages;
	u32 resends, enqs;
	u32 recovery_enqs;
	u32 naks;
	u32 repeats;
	u8 expected;
	u8 previous;
	u8 repeated_reply;
	bool last;
	bool got_text;
	bool asked;
	bool wacked;
	bool repeat_ignored;
	bool open;
	bool held;
	bool interrupted;
};

/**
 * struct bisync_receiver - the state of receive.c during one reception
 * @since: when the reception last made progress
 * @messages: how many whole messages it has brought
 * @naks: how many NAKs the present block has got
 * @length: how many bytes of the present message have come
 * @excess: how many bytes have been accepted although the socket was full
 * @copies: how many more copies of a conversational reply may still come
 * @reply_sum: a checksum of that reply, by which a copy is recognised
 * @is_reply: the next block to be delivered is that reply
 * @reply: our last reply, which ENQ asks us to repeat
 * @ack: the ACK that the next block will get
 * @accepted: the reply that accepted the last block, or 0 before the first
 * @holding: a block has been delivered, but its ACK has not been sent
 * @open: the program has part of a message
 * @was_open: what @open was before the last block
 * @draining: the rest of the present message is accepted even if the socket is full
 * @has_drained: @draining has been set before, which a reception may do only once
 */
struct bisync_receiver {
	u64 since;
	u32 messages;
	u32 naks;
	u32 length;
	u32 excess;
	u32 copies;
	u16 reply_sum;
	bool is_reply;
	u8 reply;
	u8 ack;
	u8 accepted;
	bool holding;
	bool open;
	bool was_open;
	bool draining;
	bool has_drained;
};

/**
 * struct bisync_enq_guard - the time for which ENQ is refused after an aborted reception
 * @ms: how long the guard lasts after @since, or 0 if there is none
 * @since: when the guard began, or when noise last restarted it
 * @first_end: when it would have ended on a line without noise
 */
struct bisync_enq_guard {
	u32 ms;
	u64 since;
	u64 first_end;
};

/**
 * struct bisync_attempts - the attempts to get the line for one message
 * @since: when the message first had to wait, or 0; wack_limit counts from here
 * @retries: how many bids or selects have been repeated
 * @collisions: how many of our bids have crossed a bid of the far end's
 * @unanswered: how many bids may still get a late answer
 * @refused: a bid has been answered with EOT; a second EOT fails the message
 */
struct bisync_attempts {
	u64 since;
	u32 retries;
	u32 collisions;
	u32 unanswered;
	bool refused;
};

/**
 * struct bisync_contention - the state of contention.c
 * @bid_at: the earliest time for our next bid
 * @asked_at: when we last bid
 * @round_trip: how long the last accepted bid waited for its ACK0
 * @wack_since: when we began to answer the far end's bids with WACK
 * @wack_at: when we last did so, or 0
 * @pausing: we are between two bids, and a late ACK0 still gives us the line
 * @insisting: we are the master and bids have collided, so the far end's bids are ignored
 * @lingering: we aborted in mid-message, and @bid_at is to be counted from the abort's end
 * @deferred: our bid has already waited once for a frame that was arriving
 */
struct bisync_contention {
	u64 bid_at;
	u64 asked_at;
	u64 round_trip;
	u64 wack_since, wack_at;
	bool pausing;
	bool insisting;
	bool lingering;
	bool deferred;
};

/**
 * struct bisync_multipoint - the state of control.c, or of tributary.c
 * @turn: counts polls and selects, so that stations can be ordered by their last one
 * @round: the value of @turn when the present round of polls began
 * @round_at: the earliest time for the next round
 * @hush_until: no poll or select is sent before this time
 * @called: the address of the latest poll or select
 * @in_round: a round has begun and not ended
 * @probed: a station that is down has had the one try of this round
 * @select_next: the last turn was a poll, so a select goes first now
 * @listening: a tributary has heard no text since EOT, so it may be addressed
 * @garbled: a tributary has heard garbage, which may have hidden an EOT and an address
 * @put_off: the station whose select a tributary has just answered with WACK, or NULL
 */
struct bisync_multipoint {
	u64 turn;
	u64 round;
	u64 round_at;
	u64 hush_until;
	u16 called;
	bool in_round;
	bool probed;
	bool select_next;
	bool listening;
	bool garbled;
	struct bsc_station *put_off;
};

/**
 * struct bisync_station - what the engine keeps in each station's engine_data
 * @attempts: the attempts to get the line for its next message
 * @interrupt: the next block for it is answered with RVI
 * @poll_first: it answered a select with RVI, so it is selected again right after its next poll
 * @misses: how many polls and selects in a row it has not answered
 * @due: while it is down, the earliest time to try it again
 * @select_at: the earliest time for its next select
 * @skips_until: it is left out of rounds that began before this turn
 * @polled: the turn of its last poll
 * @selected: the turn of its last select
 */
struct bisync_station {
	struct bisync_attempts attempts;
	bool interrupt;
	bool poll_first;
	u32 misses;
	u64 due;
	u64 select_at;
	u64 skips_until;
	u64 polled, selected;
};

struct bisync;

/**
 * struct bisync_mode - how a line decides who may send; only @hear and @run are required
 * @addressee: returns the station that frames are for. Without this operation, that is the
 *	station that the line is busy with.
 * @overhear: sees every frame first, even during a transfer
 * @hear: takes a frame that has arrived between transfers
 * @run: acts on what is due between transfers, and returns the next deadline
 * @sent: is called when a transmission of ours has ended
 * @cancelled: is called when a program or the line has ended an exchange early
 */
struct bisync_mode {
	struct bsc_station *(*addressee)(struct bisync *b);
	void (*overhear)(struct bisync *b, const struct bisync_frame *frame);
	void (*hear)(struct bisync *b, const struct bisync_frame *frame);
	u64 (*run)(struct bisync *b);
	void (*sent)(struct bisync *b, enum bisync_ending ending);
	void (*cancelled)(struct bisync *b);
};

/**
 * struct bisync - the engine
 * @engine: what the host sees
 * @mode: the line's mode, or pass-through
 * @state: who has the line
 * @station: the station that the line is busy with, or NULL if it is idle
 * @enq_guard: refuses ENQ after an aborted reception; see enq_guard.c
 * @owes_abort: a timeout ended the last reception, and we have sent no abort sequence since
 * @input: turns bytes into frames
 * @encoder: turns frames into bytes
 * @tx: the state of a transmission
 * @rx: the state of a reception
 * @contention: for that mode
 * @multipoint: for the other two
 */
struct bisync {
	struct bsc_engine engine;
	const struct bisync_mode *mode;
	enum bisync_state state;
	struct bsc_station *station;
	struct bisync_enq_guard enq_guard;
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

/* Returns the one station of a point-to-point or pass-through line, or NULL. */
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

/* Returns how many microseconds that many characters take on the line. */
static inline u64 bisync_wire_time(const struct bisync *b, u64 characters)
{
	return div_u64(characters * b->engine.char_ns, NSEC_PER_USEC);
}

/* Returns @numbered, which is ACK0 or ACK1, or plain ACK on a line with ack absolute. */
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

/* Returns when wack_limit ends a wait that began at @since. */
static inline u64 bisync_wack_limit(const struct bisync *b, u64 since)
{
	u32 limit = b->engine.params->wack_limit;

	return limit ? bsc_after(since, limit) : BSC_NEVER;
}

/* Returns whether the frame is a poll or a select. */
static inline bool bisync_is_address(const struct bisync_frame *frame)
{
	const u8 *text = frame->text;

	return frame->type == BISYNC_FRAME_ENQ && frame->len == 4 &&
	       text[0] == text[1] && text[2] == text[3];
}

static inline u16 bisync_address_of(const struct bisync_frame *frame)
{
	return frame->text[0] << 8 | frame->text[2];
}

/* Returns whether the station can take a message that it has not been asked about. */
static inline bool bisync_is_ready(const struct bisync *b, struct bsc_station *station)
{
	return station->gate == BSC_GATE_OPEN && b->engine.host->has_room(station);
}

/* Returns whether the present block of our transmission has gone in place of an ACK. */
static inline bool bisync_is_replying(const struct bisync *b)
{
	return b->tx.message && b->tx.message->reply && !b->tx.offset;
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
u64 bisync_margin(const struct bisync *b, u32 ms);
bool bisync_input_is_long(const struct bisync *b);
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
void bisync_transmit_conclude(struct bisync *b);
void bisync_transmit_set_step(struct bisync *b, enum bisync_send_step step);
void bisync_fail_unsent(struct bisync *b, struct bsc_station *station, int err);
bool bisync_put_off(struct bisync *b, struct bsc_station *station);

/* receive.c */
void bisync_receive_start(struct bisync *b, struct bsc_station *station);
void bisync_receive_hear(struct bisync *b, const struct bisync_frame *frame);
u64 bisync_receive_run(struct bisync *b);
void bisync_receive_fail(struct bisync *b, int err);
void bisync_receive_give_up(struct bisync *b, int err);
int bisync_deliver(struct bisync *b, struct bsc_station *station,
		   const struct bisync_frame *frame, const struct bsc_delivery *delivery);
enum bisync_frame_type bisync_answer(struct bisync *b, struct bsc_station *station);

/* conversation.c */
bool bisync_awaits_reply_text(const struct bisync *b);
bool bisync_conversation_hear(struct bisync *b, const struct bisync_frame *frame);
bool bisync_ignore_copy(struct bisync *b, const struct bisync_frame *frame);

/* ibm3270.c */
bool bisync_3270_route(struct bisync *b, const struct bisync_frame *frame);
bool bisync_3270_printing(struct bisync *b);

/* enq_guard.c */
void bisync_start_enq_guard(struct bisync *b);
void bisync_end_enq_guard(struct bisync *b);
bool bisync_enq_guard_active(const struct bisync *b);
void bisync_prolong_enq_guard(struct bisync *b, u64 allowance);

/* station.c */
int bisync_station_address(struct bisync *b, struct bsc_station *station);
bool bisync_is_general_poll(const struct bisync *b, u16 address);
void bisync_note_other_address(struct bisync *b, u16 address);
void bisync_station_up(struct bisync *b, struct bsc_station *station);
void bisync_station_down(struct bisync *b, struct bsc_station *station);

/* contention.c */
bool bisync_id_matches(struct bisync *b, const struct bisync_frame *frame, const char *id);

/* passthrough.c */
void bisync_passthrough_end(struct bisync *b, int err);

#endif /* _BISYNC_H */
