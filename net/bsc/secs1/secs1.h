/* SPDX-License-Identifier: GPL-2.0 */
/* This header holds the state of the SECS-I engine, which engine.c describes. */
#ifndef _BSC_SECS1_H
#define _BSC_SECS1_H

#include "../engine.h"
#include "block.h"

/* The blocks of this many messages may interleave. One more displaces the longest silent. */
#define SECS1_MAX_OPEN		16

/*
 * After noise, a handshake character counts only if this much silence follows it. That is
 * longer than a USB adapter holds back the bytes that it has received.
 */
#define SECS1_SETTLE_MS		50
#define SECS1_SETTLE_CHARS	4

enum secs1_state {
	SECS1_IDLE,
	SECS1_AWAIT_EOT,
	SECS1_AWAIT_ACK,
	SECS1_ACK_PENDING,
	SECS1_AWAIT_LENGTH,
	SECS1_IN_BLOCK,
	SECS1_AWAIT_QUIET,
	SECS1_AWAIT_VERDICT,
};

/* This is the answer to a block whose checksum is good. */
enum secs1_answer {
	SECS1_ANSWER_ACK,
	SECS1_ANSWER_NAK,
	SECS1_ANSWER_LATER,
};

/**
 * struct secs1_sender - the message being sent
 * @message: the message, or NULL if there is none
 * @turn_end: a master does not bid before this time
 * @number: the number of the block that is being sent
 * @failures: failed tries of that block
 * @idle_yields: how often in a row we gave way to the far end's ENQ and got no good block
 * @unanswered: a try of that block got neither ACK nor NAK, so it may have arrived
 * @owes_turn: as the master we overrode the far end's bid, so it gets a turn after that block
 * @eot_pending: the latest character was an EOT after noise, which counts if silence follows
 * @block: the block that is being sent
 */
struct secs1_sender {
	const struct bsc_message *message;
	u64 turn_end;
	u16 number;
	u8 failures;
	u8 idle_yields;
	bool unanswered;
	bool owes_turn;
	bool eot_pending;
	struct secs1_block block;
};

/**
 * struct secs1_receiver - the block being received
 * @bid_at: when the far end sent an ENQ that is still unanswered, or BSC_NEVER
 * @len: how many bytes in @block have not yet been reported to the host
 * @fault: BSC_TAP_ flags that say what is wrong with them
 * @block: the block
 * @bytes: the block, as bytes
 */
struct secs1_receiver {
	u64 bid_at;
	u16 len;
	u8 fault;
	union {
		struct secs1_block block;
		u8 bytes[SECS1_MAX_FRAME];
	};
};

/**
 * struct secs1_open - a message of which some blocks have arrived
 * @record: what has arrived; NULL once that is over max_message
 * @heard_at: when its latest block came
 * @len: the length of the header and the body so far
 * @next: the number of the block that must follow
 * @header: the header of the first block
 */
struct secs1_open {
	struct sk_buff *record;
	u64 heard_at;
	u32 len;
	u16 next;
	struct secs1_header header;
};

enum secs1_last_state {
	SECS1_LAST_NONE,
	SECS1_LAST_PENDING,	/* it awaits the program's verdict */
	SECS1_LAST_CONFIRMED,	/* the program has accepted it, but its ACK has not been sent */
	SECS1_LAST_ACCEPTED,
};

/* This says what another block with the last block's header would be; see duplicate.c. */
enum secs1_reuse {
	SECS1_REUSE_IS_RETRY,
	SECS1_REUSE_IS_NEW,
	SECS1_REUSE_COMPARE,		/* it is a retry if its data is the same too */
	SECS1_REUSE_COMPARE_ONCE,	/* likewise, but an answer is due after that retry */
};

/* The engine remembers the last block that it took in, so as to recognise a repeat of it. */
struct secs1_last {
	enum secs1_last_state state;
	enum secs1_reuse reuse;
	struct secs1_header header;
	u16 checksum;
	u8 length;
};

/**
 * struct secs1 - a SECS-I engine
 * @engine: what the host sees
 * @station: the line's socket, or NULL. Without one, no message is open either way.
 * @state: where the line is in a handshake
 * @entered_at: when it got there
 * @heard_at: when the last character came
 * @noisy: since the last good block, there has been noise or a timeout
 * @tx: the message being sent
 * @rx: the block being received
 * @last: the last block that was taken in
 * @open_count: how much of @open is in use
 * @open: messages being received, in no order
 */
struct secs1 {
	struct bsc_engine engine;
	struct bsc_station *station;
	enum secs1_state state;
	u64 entered_at;
	u64 heard_at;
	bool noisy;
	struct secs1_sender tx;
	struct secs1_receiver rx;
	struct secs1_last last;
	unsigned int open_count;
	struct secs1_open open[SECS1_MAX_OPEN];
};

static inline void secs1_enter(struct secs1 *s, enum secs1_state state)
{
	s->state = state;
	s->entered_at = s->engine.now;
}

static inline void secs1_put(struct secs1 *s, u8 character)
{
	s->engine.host->transmit(&s->engine, &character, 1);
}

static inline bool secs1_is_equipment(const struct secs1 *s)
{
	return s->engine.params->role == BSC_ROLE_EQUIPMENT;
}

static inline bool secs1_is_master(const struct secs1 *s)
{
	u32 master = s->engine.params->master;

	return master == BSC_AUTO ? secs1_is_equipment(s) : master == BSC_ON;
}

/* Returns when a handshake character that came at @time on a noisy line counts, if none follows. */
static inline u64 secs1_settled_at(const struct secs1 *s, u64 time)
{
	const struct bsc_params *params = s->engine.params;
	u32 ms = SECS1_SETTLE_MS + SECS1_SETTLE_CHARS * (s->engine.char_ns / NSEC_PER_MSEC);

	return bsc_after(time, min_t(u32, ms, min(params->t1, params->t2 / 4)));
}

/* transmit.c */
bool bsc_secs1_wants_to_send(const struct secs1 *s);
void bsc_secs1_bid(struct secs1 *s);
void bsc_secs1_yielded(struct secs1 *s);
void bsc_secs1_got_eot(struct secs1 *s);
void bsc_secs1_send_block(struct secs1 *s);
void bsc_secs1_got_ack(struct secs1 *s);
void bsc_secs1_block_sent(struct secs1 *s);
void bsc_secs1_try_failed(struct secs1 *s, int err);
void bsc_secs1_line_jammed(struct secs1 *s);
void bsc_secs1_end_message(struct secs1 *s, int err);

/* receive.c */
void bsc_secs1_got_enq(struct secs1 *s);
void bsc_secs1_serve_bid(struct secs1 *s);
size_t bsc_secs1_gather(struct secs1 *s, const u8 *data, size_t len);
void bsc_secs1_fail_block(struct secs1 *s, u8 fault);
void bsc_secs1_give_up_block(struct secs1 *s);
void bsc_secs1_answer(struct secs1 *s, enum secs1_answer answer);

/* duplicate.c */
void bsc_secs1_allow_header_reuse(struct secs1 *s);
bool bsc_secs1_check_duplicate(struct secs1 *s, const struct secs1_block *block);

/* reassembly.c */
enum secs1_answer bsc_secs1_take_block(struct secs1 *s, const struct secs1_block *block);
enum secs1_answer bsc_secs1_take_verdict(struct secs1 *s, bool can_answer);
u64 bsc_secs1_expire_messages(struct secs1 *s);
void bsc_secs1_abandon_messages(struct secs1 *s, int err);

#endif /* _BSC_SECS1_H */
