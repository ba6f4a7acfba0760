/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pump moves records, tickets and outcomes between an AF_BSC socket and a service, for both
 * protocols. It keeps a line ready, and opens a new socket each time that the line comes up.
 * No other code in the daemon touches such a socket.
 */
#ifndef BSCD_PUMP_H
#define BSCD_PUMP_H

#include "base/buffer.h"
#include "line/recorder.h"

/* The socket holds at most this many messages. The kernel bounds their bytes. */
#define PUMP_PENDING_MAX 32

/* If @held, the line holds back a record's ACK until pump_answer() is called with this ticket. */
struct pump_ticket {
	bool held;
	uint32_t number;
};

/**
 * enum pump_block - with options.parts, each part of a bisync block is a record of its own
 * @PUMP_BLOCK_WHOLE: the latest record ended its block
 * @PUMP_BLOCK_PARTIAL: it ended in ITB, so more parts wait in the socket
 * @PUMP_BLOCK_REFUSED: likewise, but the owner has refused the block, and gets no more of it
 */
enum pump_block { PUMP_BLOCK_WHOLE, PUMP_BLOCK_PARTIAL, PUMP_BLOCK_REFUSED };

/**
 * struct pump_discarded - what the line had received, and the owner will now never be handed
 * @text: a block. It has had no ACK, so its sender knows that it has failed.
 * @disc: the far end's DISC
 */
struct pump_discarded {
	bool text, disc;
};

/**
 * struct pump_outcome - how a message that was sent has ended
 * @tag: as given to pump_send()
 * @err: 0 if the far end acknowledged it, or else an errno
 * @started: the line had begun to send it, so that it may have arrived despite @err
 */
struct pump_outcome {
	void *tag;
	int err;
	bool started;
};

/**
 * struct pump_message - a message that has no outcome yet; all of its fields are private
 * @number: the socket's number for it
 * @outcome: holds its tag, and whether it is known to have started
 * @eot: it only ends a transmission, so it is neither counted nor journaled
 * @ended: it has left the socket, and @outcome waits for those of earlier messages
 * @since: when it began to wait for the line
 * @copy: its options and bytes, while max_wait may make the pump send it again
 * @record: its place in the journal
 */
struct pump_message {
	uint32_t number;
	bool eot, ended;
	struct pump_outcome outcome;
	uint64_t since;
	struct pump_copy *copy;
	struct journal_ticket record;
};

/**
 * struct pump_ops - what the pump tells its owner, from the loop or from pump_finish()
 * @changed: the line has come up or gone down; see pump_up()
 * @record: a SECS-I message, a bisync block or a pass-through frame has arrived. @data lasts
 *	only for the call, unless that calls pump_keep_record().
 * @event: optional. An event of those that the owner asked for has happened.
 * @outcome: a message has ended. Outcomes come in the order of sending, and before any record
 *	that arrived after them.
 * @unsent: optional. It is called in place of @outcome if the line went down before the message
 *	started. It suits an owner that will send the message again, so no failure is counted.
 */
struct pump_ops {
	void (*changed)(void *arg);
	void (*record)(const struct bsc_record *record, const uint8_t *data, void *arg);
	void (*event)(const struct bsc_event *event, void *arg);
	void (*outcome)(const struct pump_outcome *outcome, void *arg);
	void (*unsent)(void *arg);
};

/**
 * struct pump - the owner sets the first group of fields, and may read the second
 * @ops: its callbacks
 * @arg: their argument
 * @options: the settings of each socket. pump_gate() decides the gate.
 * @headroom: bytes to allocate in front of each record, for pump_keep_record()
 * @sent: optional; counts the messages that were acknowledged
 * @failed: optional; counts the others
 * @in_order: even a withdrawn message's outcome waits for that of the message which has begun
 * @only_queues: the owner accepts a record once it has queued it, before it is delivered
 * @max_wait: optional, and needs @in_order. Unless it is 0, a message that has not started within
 *	this many milliseconds fails with ETIME. A reload may change it.
 * @line: the line
 * @pending: how many messages have no outcome yet
 * @ticket: the ticket of the latest record. It stops being held once it has been answered.
 * @sock: the socket, or NULL while the line is down
 * @ready: watches @sock
 * @resume: reads again after a lack of memory
 * @closing: the socket is about to be closed, so the line waits for no more answers
 * @first_ticket: added to the socket's tickets, which start again with each socket
 * @in_socket: the @pending messages, oldest first
 * @expiry: runs until the oldest of them that may not have started has waited for @max_wait
 * @watcher: hears of changes to @max_wait
 * @buffer: holds the record that is being handed over
 * @in_hand: a record that has been read, while earlier outcomes are handed over first; or NULL.
 *	If the owner aborts meanwhile, the record is discarded.
 * @block: how much of the latest bisync block has been handed over
 * @recorder: keeps the journal
 * @silent: the fault of a polled station that does not answer
 */
struct pump {
	const struct pump_ops *ops;
	void *arg;
	struct bsc_socket_options options;
	size_t headroom;
	uint64_t *sent, *failed;
	bool in_order, only_queues;
	const uint32_t *max_wait;

	struct line *line;
	unsigned int pending;
	struct pump_ticket ticket;

	struct bsc_socket *sock;
	struct event ready;
	struct timer resume;
	bool closing;
	uint32_t first_ticket;
	struct pump_message in_socket[PUMP_PENDING_MAX];
	struct timer expiry;
	struct settings_watcher watcher;
	void *buffer;
	const struct bsc_record *in_hand;
	enum pump_block block;
	struct recorder recorder;
	struct fault silent;
};

/* The gate starts closed. @settings must outlive the pump. */
void pump_start(struct pump *pump, struct section *section, const struct line_settings *settings);
/* Ends every transfer, and hands over the outcomes and all that the line has acknowledged. */
void pump_finish(struct pump *pump);
/* Frees the line, and calls nothing. Without pump_finish(), pending messages get no outcome. */
void pump_stop(struct pump *pump);

bool pump_up(const struct pump *pump);
/* If there is no room while the line is up, an outcome is on its way. */
bool pump_has_room(const struct pump *pump);
/* Whether the lack of room is due to the line's slowness, and not just to an unread outcome. */
bool pump_is_full(const struct pump *pump);
/* Returns 0 or an errno, which is EAGAIN without room. @text and @tag may be NULL. */
int pump_send(struct pump *pump, const void *data, size_t len, const struct bsc_send_options *text,
	      void *tag);
/*
 * Sends the first @len bytes of @data likewise, and leaves them there. The message has waited since
 * the loop_now() of @since.
 */
int pump_send_buffer(struct pump *pump, struct evbuffer *data, size_t len,
		     const struct bsc_send_options *text, uint64_t since);
/* Whether a message that has waited since @since is past max_wait. */
bool pump_overdue(const struct pump *pump, uint64_t since);
/* Whether the owner should repeat a send that gave @err, as it does after @unsent. */
bool pump_gives_back(const struct pump *pump, int err);
/* Says why a message failed, and what to do about it. The text lasts until the next call. */
const char *pump_error(const struct pump *pump, int err);

/* Inside @record: takes over the headroom and the record behind it, to be freed with free(). */
void *pump_keep_record(struct pump *pump);
/* Has the line send ACK or NAK for a record. Returns false if the line had stopped waiting. */
bool pump_answer(struct pump *pump, struct pump_ticket ticket, bool accept);
/* Answers the latest record likewise, if it is still held. Refusing a part refuses its block. */
bool pump_confirm(struct pump *pump, bool accept);
/* If a record is held, makes @text the options of a message that goes in place of its ACK. */
void pump_make_reply(const struct pump *pump, struct bsc_send_options *text);
/* The messages that have not started get the outcome ECANCELED, later, from the loop. */
void pump_withdraw(struct pump *pump);
/* On bisync, this makes the next acknowledgement an RVI. */
void pump_interrupt(struct pump *pump);
/* The gate is cheap to set again, and is kept while the line is down. */
void pump_gate(struct pump *pump, enum bsc_gate gate);
/* If the gate is open, this makes bids wait until the owner has set it again. */
void pump_hold_bids(struct pump *pump);
/* Changes which records come with a ticket. This too is cheap, and is kept. */
void pump_set_confirm(struct pump *pump, enum bsc_confirm confirm);
/* Holds bids and ends every transfer, either way. No callback speaks of them again. */
void pump_abort(struct pump *pump);
/* Does the same, but a point-to-point bisync line then says DISC, even if it was idle. */
struct pump_discarded pump_disconnect(struct pump *pump);

#endif
