/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This is the interface between a line and its protocol engine.
 *
 * An engine is a state machine with no locks, clock, tty or socket. Its host
 * (line.c, or a test) calls it through struct bsc_engine_ops, one call at a
 * time, and it answers through struct bsc_host_ops. No host operation calls
 * back into the engine.
 *
 * The host sets ->now before each call. After any call, and whenever anything
 * that the engine can see has changed (the time, ->tx_end, a station, a
 * parameter), it calls ->run(), repeats that while run() transmits, and sleeps
 * until the time that the last run() returned.
 */
#ifndef _BSC_ENGINE_H
#define _BSC_ENGINE_H

#include "params.h"

#define BSC_NEVER	U64_MAX

struct bsc_engine;

/*
 * A record is what one recv() returns. Engines hold one while it is built, but never look
 * inside.
 */
struct sk_buff;

/*
 * This is the data of one send(). The host owns it, and it is valid from ->take() to
 * ->complete().
 */
struct bsc_message {
	const u8 *data;
	u32 len;
	u32 heading;		/* bisync: how much of data is heading */
	u8 transparent;		/* bisync: enum bsc_switch; BSC_AUTO unless the program chose */
	bool more;		/* bisync: MSG_MORE */
	bool hold;		/* bisync: BSC_F_HOLD */
	bool eot;		/* bisync: BSC_F_EOT */
	bool reply;		/* bisync: its first block goes in place of an ACK */
	u32 part_count;		/* bisync: 0, unless the program has made the block itself */
	const struct bsc_part *parts;
};

/* Returns whether the station's next message must go in the same transmission, or not at all. */
static inline bool bsc_message_is_continued(const struct bsc_message *message)
{
	return message->more || message->hold;
}

/* Returns whether the program has asked for something that only bisync text can have. */
static inline bool bsc_message_has_text_options(const struct bsc_message *message)
{
	return message->heading || bsc_message_is_continued(message) || message->eot ||
	       message->reply || message->part_count;
}

/* A verdict is the program's answer, BSC_ACCEPT or BSC_REJECT, to a record under BSC_CONFIRM. */
enum bsc_verdict {
	BSC_VERDICT_NONE,
	BSC_VERDICT_PENDING,	/* set by ->deliver() */
	BSC_VERDICT_ACCEPTED,	/* the rest follow PENDING when the program answers */
	BSC_VERDICT_REJECTED,
	BSC_VERDICT_ANSWERED,	/* accepted, and the station's next message is the reply */
};

/**
 * struct bsc_station - a bound socket, as an engine sees it
 * @node: links it into the engine's stations
 * @info: what BSC_STATION_INFO returns. The host counts messages, and sets the poll address
 *	and any select address that the program chose. The engine sets the rest.
 * @engine_data: the engine's private data, from ->attach() to ->detach()
 * @raw: the socket is SOCK_RAW, for pass-through. It is then the line's only station.
 * @parts: the program wants each part of a bisync block as a record
 * @gate: enum bsc_gate
 * @confirm: enum bsc_confirm
 * @verdict: enum bsc_verdict. The engine sets BSC_VERDICT_NONE once it has acted
 *	on it or stopped waiting for it; a late answer then fails with ESTALE.
 */
struct bsc_station {
	struct list_head node;
	struct bsc_station_info info;
	void *engine_data;
	bool raw;
	bool parts;
	u8 gate;
	u8 confirm;
	u8 verdict;
};

/* These facts go to the program with a record. */
struct bsc_delivery {
	u32 heading;
	bool transparent;
	bool itb;		/* it is a part of a block, and not the last */
	bool reply;		/* it came in place of the ACK of our block */
	bool last;		/* it ends a message: MSG_EOR */
	bool confirm;		/* its acknowledgement waits for the station's verdict */
};

/**
 * struct bsc_host_ops - what an engine may ask of its host
 * @transmit: sends one frame after any earlier ones, counts it and mirrors it to
 *	the taps. The data is copied. ->tx_end is BSC_NEVER from here until the
 *	engine has returned and the port has taken every byte. A negative errno says
 *	that the frame could not be kept; a protocol may treat it as lost on the line.
 * @heard: counts a received frame or a run of noise, and mirrors it to the taps;
 *	call it before replying. @flags are BSC_TAP_ flags. The host derives
 *	bad_checks, bad_lengths and noise_bytes from them.
 * @pending: whether the station has a message for @take
 * @take: returns the station's next message, or NULL. It has then started, and
 *	cannot be withdrawn. A station has one such message at a time.
 * @complete: ends the message that was taken, with 0 or a negative errno
 * @broken: reports that the transmission failed after a message that is continued. The host
 *	fails the messages that continue it with @err.
 * @released: the far end's answer to a message with BSC_F_HOLD has ended the transmission in
 *	good order, so the next message stands alone
 * @has_room: whether the station can take another record, of any size
 * @append: adds bytes to *@record, which is NULL at first, and charges them to the
 *	station's owner. On -ENOMEM nothing has changed.
 * @discard: frees a record, or does nothing with NULL
 * @deliver: queues a record for the program, whatever @has_room says. It cannot fail.
 * @event: queues an event if the program wants it. @err is 0 or a negative errno,
 *	@header a SECS-I header or NULL. The host counts abandoned and oversized.
 * @random: returns a random number, to spread out bids after a collision
 *
 * The host also counts tx_messages, tx_failed, rx_messages, rejected, events_lost,
 * busy_timeouts and the port's bad_characters. The engine counts the rest.
 */
struct bsc_host_ops {
	int (*transmit)(struct bsc_engine *engine, const u8 *frame, size_t len);
	void (*heard)(struct bsc_engine *engine, const u8 *frame, size_t len, u8 flags);

	bool (*pending)(struct bsc_station *station);
	const struct bsc_message *(*take)(struct bsc_station *station);
	void (*complete)(struct bsc_station *station, int err);
	void (*broken)(struct bsc_station *station, int err);
	void (*released)(struct bsc_station *station);

	bool (*has_room)(struct bsc_station *station);
	int (*append)(struct bsc_station *station, struct sk_buff **record, const u8 *data,
		      size_t len);
	void (*discard)(struct sk_buff *record);
	void (*deliver)(struct bsc_station *station, struct sk_buff *record,
			const struct bsc_delivery *delivery);
	void (*event)(struct bsc_station *station, enum bsc_event_type type, int err,
		      const u8 *header);

	u32 (*random)(void);
};

/**
 * struct bsc_engine - the first member of each engine's state; the host fills it in
 * @host: the host's operations
 * @context: the host's private data
 * @params: timers and retry counts may change between calls; the rest never do
 * @counters: indexed by enum bsc_counter_id
 * @stations: the attached stations, which the host links and unlinks
 * @now: microseconds, on a clock that never goes back
 * @tx_end: when the last byte transmitted leaves the port. That may be in the future, and may
 *	be postponed. It is BSC_NEVER until the port has taken that byte.
 * @tx_held: the driver still held some of those bytes when it was last asked
 * @char_ns: how long one character takes on the line; 0 if unknown
 * @other_addresses: the engine keeps here the latest addresses that the counter of that name
 *	has counted: each once, and the newest first
 * @other_count: how many there are
 */
struct bsc_engine {
	const struct bsc_host_ops *host;
	void *context;
	const struct bsc_params *params;
	u64 *counters;
	struct list_head *stations;
	u64 now;
	u64 tx_end;
	bool tx_held;
	u32 char_ns;
	u16 other_addresses[BSC_OTHER_ADDRESSES_MAX];
	u8 other_count;
};

/**
 * struct bsc_engine_ops - a protocol
 * @size: the size of the engine's state, which the host allocates zeroed when the line comes
 *	up
 * @check: returns whether a message of at most max_message bytes may be queued: 0, -EINVAL or
 *	-EMSGSIZE. It may resolve a ->transparent of BSC_AUTO. It runs outside the line's
 *	mutex.
 * @start: the line has come up, with no station attached yet
 * @stop: the line is going down, and every station has been detached: free everything
 * @attach: a station has been linked; it suits the line's protocol and mode. Returns 0,
 *	or a negative errno for bind().
 * @detach: a station is about to be unlinked. End its transfers as the protocol asks,
 *	complete its message with @err, and forget it.
 * @receive: good characters have arrived
 * @bad_character: the port has lost a character, or received one in error
 * @carrier_rose: DCD has risen, with cd_flush on. Optional.
 * @stalled: the port would not send. The host has discarded every unsent byte, and
 *	->tx_end is now.
 * @request: any enum bsc_request but BSC_REQUEST_WITHDRAW, which is the host's part.
 *	A message that it ends fails with -ECANCELED. Returns 0 or -EOPNOTSUPP.
 * @run: acts on timers that have run out and on whatever else has changed. Returns
 *	when it next has to be called, later than ->now, or BSC_NEVER.
 * @state: returns the state that sysfs, netlink and traces show
 */
struct bsc_engine_ops {
	size_t size;
	int (*check)(const struct bsc_params *params, bool raw, struct bsc_message *message);
	void (*start)(struct bsc_engine *engine);
	void (*stop)(struct bsc_engine *engine);
	int (*attach)(struct bsc_engine *engine, struct bsc_station *station);
	void (*detach)(struct bsc_engine *engine, struct bsc_station *station, int err);
	void (*receive)(struct bsc_engine *engine, const u8 *data, size_t len);
	void (*bad_character)(struct bsc_engine *engine);
	void (*carrier_rose)(struct bsc_engine *engine);
	void (*stalled)(struct bsc_engine *engine);
	int (*request)(struct bsc_engine *engine, struct bsc_station *station,
		       enum bsc_request request);
	u64 (*run)(struct bsc_engine *engine);
	enum bsc_line_state (*state)(const struct bsc_engine *engine);
};

extern const struct bsc_engine_ops bsc_secs1_ops;
extern const struct bsc_engine_ops bsc_bisync_ops;

static inline void bsc_count(struct bsc_engine *engine, enum bsc_counter_id counter)
{
	engine->counters[counter]++;
}

/* Returns the time @ms after @start, or BSC_NEVER if @start is BSC_NEVER. */
static inline u64 bsc_after(u64 start, u32 ms)
{
	return start == BSC_NEVER ? BSC_NEVER : start + (u64)ms * USEC_PER_MSEC;
}

/*
 * Returns whether the port has taken all that was transmitted. What arrives before that
 * cannot be the reply to it. What arrives afterwards can be, even before ->tx_end, because
 * a pty answers at once.
 */
static inline bool bsc_written(const struct bsc_engine *engine)
{
	return engine->tx_end != BSC_NEVER;
}

#endif /* _BSC_ENGINE_H */
