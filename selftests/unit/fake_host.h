/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A host for any engine, with a fake clock and a fake port. It holds the engine
 * to the contract of engine.h, and aborts with a message at any breach or leak.
 *
 * Each function below runs the engine until it has no more to do, as the kernel does.
 * After changing a field directly (a gate, room, a timer), call fake_run().
 */
#ifndef FAKE_HOST_H
#define FAKE_HOST_H

#include "../../net/bsc/engine.h"

#define MS(n)		((u64)(n) * USEC_PER_MSEC)

/* The outcome of a message that has not ended */
#define FAKE_PENDING	1

#define fake_check(condition) \
	((condition) ? (void)0 : fake_breach(__FILE__, __LINE__, #condition))

/* A growing array of bytes. It also stands in for the kernel's sk_buff in an engine's records. */
struct sk_buff {
	u8 *data;
	size_t len, size;
};

/* One send(). It stays valid until the host stops. */
struct fake_message {
	struct bsc_message message;
	struct fake_message *next;
	int outcome;		/* FAKE_PENDING, 0 or a negative errno */
	bool started;
	struct bsc_part parts[BSC_MAX_PARTS];
	u8 data[];
};

/* What recv() would give: a record or an event. It stays valid until the host stops. */
struct fake_record {
	struct fake_record *next;
	bool is_event;
	enum bsc_event_type event;
	int err;
	struct bsc_delivery delivery;
	size_t len;		/* of the record, or of the event's header */
	u8 data[];
};

/**
 * struct fake_station - a socket
 * @station: what the engine sees; tests set gate and confirm
 * @host: its line
 * @next: in the list of all that the host has ever had
 * @attached: whether it is still bound
 * @answerable: the latest record with a ticket may get a conversational reply
 * @room: it has room while fewer records than this are unread; no limit at first
 * @unread: records that fake_recv() has not returned
 * @events: BSC_EVENT_BIT()s of the events to keep; all at first
 * @broken: the error of the latest ->broken(), or 0
 * @skip: if not 0, how the rest of a message that failed in mid-MSG_MORE fails
 * @messages: every message, oldest first
 * @last_message: the newest
 * @waiting: the first that has not been taken
 * @taken: the one that the engine has
 * @records: every record and event, oldest first
 * @last_record: the newest
 * @to_read: the first that is unread
 */
struct fake_station {
	struct bsc_station station;
	struct fake_host *host;
	struct fake_station *next;
	bool attached, answerable;
	unsigned int room, unread;
	u32 events;
	int broken, skip;
	struct fake_message *messages, *last_message, *waiting, *taken;
	struct fake_record *records, *last_record, *to_read;
};

/**
 * struct fake_host - a line
 * @params: set them before fake_start()
 * @char_ns: the port's time for a character; 0, as at first, is a pty
 * @now: the clock, in microseconds
 * @wake: what the engine's run() returned last
 * @counters: as in sysfs, those that the host counts included
 * @failing_appends: this many of the next ->append() calls get -ENOMEM
 * @good_appends: but this many succeed first
 * @failing_transmits: this many of the next frames are lost with -ENOBUFS
 * @sent: bytes that the port has taken and fake_took() has not
 * @heard: every byte shown to the taps since the test last emptied it
 * @heard_flags: BSC_TAP_ flags of the latest of those frames
 * @on_transmit: if set, gets what the port takes, in place of @sent, with the time
 *	at which its first byte starts to leave
 * @on_heard: if set, gets each received frame, in place of @heard
 * @link: private data for @on_transmit
 * @context: private data for the test
 *
 * The other fields are private.
 */
struct fake_host {
	struct bsc_params params;
	u32 char_ns;
	u64 now, wake;
	u64 counters[BSC_COUNTERS];
	unsigned int failing_appends, good_appends;
	unsigned int failing_transmits;
	struct sk_buff sent, heard;
	u8 heard_flags;
	void (*on_transmit)(struct fake_host *host, const u8 *frame, size_t len, u64 start);
	void (*on_heard)(struct fake_host *host, const u8 *frame, size_t len, u8 flags);
	void *link, *context;

	const struct bsc_engine_ops *ops;
	struct bsc_engine *engine;
	struct list_head stations;
	struct fake_station *all_stations;
	struct sk_buff unwritten;	/* frames, each after its length as a size_t */
	u64 port_free;
	bool port_stuck, transmitted;
	long live_records;
};

void __attribute__((noreturn)) fake_breach(const char *file, int line, const char *condition);
void fake_append(struct sk_buff *buffer, const void *data, size_t len);

/* Returns a random number. Any seed is valid, and gives the same numbers on every machine. */
u32 fake_random(u64 *state);

/* Gives the parameters their defaults, and the clock a time that is not 0. */
void fake_init(struct fake_host *host, const struct bsc_engine_ops *ops,
	       enum bsc_protocol protocol);
void fake_start(struct fake_host *host);
/* Detaches what is attached with -ENETDOWN, and frees everything. */
void fake_stop(struct fake_host *host);

/* Binds a socket to a station. Returns NULL with errno set if the engine refuses. */
struct fake_station *fake_attach(struct fake_host *host, u16 address, bool raw);
/* Binds like fake_attach(), with a select address of the program's choice. */
struct fake_station *fake_attach_as(struct fake_host *host, u16 address, u16 select, bool raw);
void fake_detach(struct fake_station *station, int err);

/* These queue a copy of a message. If the engine refuses it, its outcome says why at once. */
struct fake_message *fake_send(struct fake_station *station, const void *data, size_t len);
struct fake_message *fake_sendmsg(struct fake_station *station, struct bsc_message message);
/* Returns the next record or event, or NULL. */
struct fake_record *fake_recv(struct fake_station *station);
/* Accepts or rejects the latest record, like BSC_ACCEPT and BSC_REJECT. Returns 0 or -ESTALE. */
int fake_confirm(struct fake_station *station, bool accept);
int fake_request(struct fake_station *station, enum bsc_request request);

void fake_run(struct fake_host *host);
/* Moves the clock on, firing each timer at its exact time. */
void fake_advance(struct fake_host *host, u64 microseconds);
enum bsc_line_state fake_state(const struct fake_host *host);

/* Gives the engine these bytes as one read from the port. */
void fake_put(struct fake_host *host, const void *data, size_t len);
void fake_bad_character(struct fake_host *host);
void fake_carrier_rose(struct fake_host *host);
/* A stuck port takes no bytes. fake_stall() reports it to the engine as stalled; it stays stuck. */
void fake_stick_port(struct fake_host *host, bool stuck);
void fake_stall(struct fake_host *host);
/* Returns whether @sent begins with these bytes, and removes them. If it does not, prints both. */
bool fake_took(struct fake_host *host, const void *data, size_t len);

#endif /* FAKE_HOST_H */
