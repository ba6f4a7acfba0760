/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * libbsc attaches SECS-I and bisync lines, and sends and receives on them. libbsc(3) describes
 * each call and its errors.
 *
 * A call that fails returns a negative errno, and bsc_error() then says why in words. A timeout is
 * in milliseconds: 0 fails with -EAGAIN rather than wait, and BSC_FOREVER has no limit.
 *
 * Structures never change size. They grow into their reserved fields, where zero keeps today's
 * behaviour. So zero each structure that you fill in: a reserved field that is not zero is refused.
 */
#ifndef LIBBSC_H
#define LIBBSC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <linux/bsc.h>
#include <linux/bsc_netlink.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BSC_FOREVER	(-1)
/* This many bytes hold any parameter's value as text, with its NUL. */
#define BSC_VALUE_SIZE	64

struct bsc_line;
struct bsc_socket;

/* Explains this thread's latest failure. The text lasts until the thread's next call. */
const char *bsc_error(void);
/* Returns the version of the library that is running, such as "1.0.0". */
const char *bsc_version(void);

/**
 * struct bsc_line_status - a line as it is now
 * @name: the interface's name
 * @tty: the port's name under /dev
 * @state: "down", "idle", "bidding", "sending" or "receiving"; a later release may add words
 * @ifindex: the interface's number
 * @baud: the port's speed in bit/s
 * @sockets: how many sockets are bound to the line
 * @last_error: the errno of the latest send to end, or 0 if it succeeded
 * @port_limits: the BSC_LIMIT_ flags for what the port's driver cannot do
 * @up: the line is up
 * @reserved: zero
 */
struct bsc_line_status {
	char name[16];
	char tty[64];
	char state[16];
	int32_t ifindex;
	uint32_t baud;
	uint32_t sockets;
	int32_t last_error;
	uint32_t port_limits;
	bool up;
	uint8_t reserved[139];
};

/*
 * Opens and locks @tty, makes a line of it, and brings that up. @settings is NULL, or a list of
 * "name=value" that ends with NULL. The names are those of the line parameters, and "baud",
 * "format", "name" and "up".
 */
int bsc_attach(struct bsc_line **line, const char *tty, const char *const settings[]);
/* Gives a handle on a line that exists already, such as "bsc0". */
int bsc_line_open(struct bsc_line **line, const char *name);
/* Frees the handle, which may be NULL. A line that it attached is removed. */
void bsc_line_close(struct bsc_line *line);
/* Calls @visit for each line in this network namespace. */
int bsc_each_line(void (*visit)(const struct bsc_line_status *status, void *arg), void *arg);

/* Returns the name that the interface had when the handle was made. */
const char *bsc_line_name(const struct bsc_line *line);
/* Returns the tty's descriptor, which reports POLLHUP if the port goes away. */
int bsc_line_fd(const struct bsc_line *line);
/* Returns NULL, or the reason why another program might use the port in spite of our locks. */
const char *bsc_line_warning(const struct bsc_line *line);

int bsc_line_up(struct bsc_line *line);
int bsc_line_down(struct bsc_line *line);
int bsc_line_get_status(struct bsc_line *line, struct bsc_line_status *status);

/* Changes parameters, given as for bsc_attach(). Either all of them change, or none does. */
int bsc_line_set(struct bsc_line *line, const char *const settings[]);
/* Reads one parameter as the text that would set it. */
int bsc_line_get(struct bsc_line *line, const char *name, char *value, size_t size);
int bsc_line_get_counter(struct bsc_line *line, const char *name, uint64_t *value);
/* Reads the first @count counters at one instant. Returns how many the library knows. */
int bsc_line_get_counters(struct bsc_line *line, uint64_t values[], size_t count);

/* These count from 0, and return NULL after the last name. */
const char *bsc_parameter_name(size_t index);
const char *bsc_counter_name(size_t index);

/**
 * struct bsc_socket_options - a socket's settings, all in force before the first byte arrives
 * @gate: an enum bsc_gate: whether the far end may send
 * @confirm: an enum bsc_confirm: which acknowledgements wait for bsc_accept() or bsc_reject()
 * @events: the BSC_EVENT_BIT()s of the events to receive
 * @station: on a multipoint line, the poll address
 * @select: the station's select address
 * @has_station: @station is given
 * @has_select: @select is given. Otherwise the IBM 3270's rule derives it from @station.
 * @raw: bisync pass-through: each record is one frame, and the program runs the protocol
 * @stop_on_failure: a message that fails cancels those queued behind it
 * @parts: bisync: each part of a block that ITB divides is a record of its own
 * @reserved: must be zero
 */
struct bsc_socket_options {
	uint32_t gate;
	uint32_t confirm;
	uint32_t events;
	uint16_t station;
	uint16_t select;
	bool has_station;
	bool has_select;
	bool raw;
	bool stop_on_failure;
	bool parts;
	uint8_t reserved[43];
};

/**
 * struct bsc_send_options - how to send a bisync message
 * @heading: how many bytes at the start of the data are the heading
 * @has_transparent: @transparent is given. Otherwise the line's parameter decides.
 * @transparent: send transparent text
 * @more: this is one part of a message, and the next send continues it
 * @hold: keep the line after this message, so that the next goes in the same transmission
 * @parts: the message is one block, whatever max_block is, and ITB divides it into these parts
 * @part_count: how many there are, up to BSC_MAX_PARTS; or 0
 * @reply_to: accept the record with this ticket, and send the message in place of its ACK
 * @eot: this is no message, and has no data: it ends the transmission
 * @has_reply_to: @reply_to is given
 * @reserved: must be zero
 */
struct bsc_send_options {
	uint32_t heading;
	bool has_transparent;
	bool transparent;
	bool more;
	bool hold;
	const struct bsc_part *parts;
	uint32_t part_count;
	uint32_t reply_to;
	bool eot;
	bool has_reply_to;
	uint8_t reserved[38];
};

/**
 * struct bsc_outcome - how a queued message ended
 * @number: the number that bsc_queue() gave it
 * @error: 0 if the far end acknowledged it, or else a positive errno
 * @started: some of it reached the line. If this is false, it certainly did not arrive.
 * @reserved: zero
 */
struct bsc_outcome {
	uint32_t number;
	int32_t error;
	bool started;
	uint8_t reserved[39];
};

/**
 * struct bsc_record - what came with a SECS-I message, a bisync block or a frame; or an event
 * @len: the length of the data; 0 for an event
 * @heading: bisync: how many bytes at the start of the data are the heading
 * @ticket: the number to give to bsc_accept() or bsc_reject()
 * @event: the event
 * @is_event: this is no data, and only @event is valid
 * @last: the data ends a message
 * @transparent: bisync: the block was transparent text
 * @has_ticket: the line holds back its acknowledgement until @ticket has been answered
 * @itb: with the option parts: this part ended in ITB, and the next record continues its block
 * @reply: bisync: the block came in place of the ACK of ours, as a conversational reply
 * @reserved: zero
 */
struct bsc_record {
	size_t len;
	uint32_t heading;
	uint32_t ticket;
	struct bsc_event event;
	bool is_event;
	bool last;
	bool transparent;
	bool has_ticket;
	bool itb;
	bool reply;
	uint8_t reserved[42];
};

/* These open a socket on a line, or on one station of it. @options may be NULL. */
int bsc_socket_open(struct bsc_socket **sock, const char *name,
		    const struct bsc_socket_options *options);
int bsc_socket_open_index(struct bsc_socket **sock, int ifindex,
			  const struct bsc_socket_options *options);
/* Frees the handle, which may be NULL. Queued messages and unread records are discarded. */
void bsc_socket_close(struct bsc_socket *sock);
/*
 * Returns the descriptor to watch. POLLIN means a record, and POLLOUT room to queue a message.
 * POLLERR means an outcome, or that the line went down or away.
 */
int bsc_socket_fd(const struct bsc_socket *sock);

/* Returns when the far end has acknowledged the message, or it has failed. @options may be NULL. */
int bsc_send(struct bsc_socket *sock, const void *data, size_t len,
	     const struct bsc_send_options *options);
/* Queues a message without waiting. Its outcome will carry *@number; @number may be NULL. */
int bsc_queue(struct bsc_socket *sock, const void *data, size_t len,
	      const struct bsc_send_options *options, uint32_t *number);
/* Takes the next outcome. If that is a failure, the call returns 0 and bsc_error() explains it. */
int bsc_next_outcome(struct bsc_socket *sock, struct bsc_outcome *outcome, int timeout);

/* Takes the next record. If it is over @size, it stays queued: -EMSGSIZE, with @record filled. */
int bsc_recv(struct bsc_socket *sock, void *data, size_t size, struct bsc_record *record,
	     int timeout);
/* Takes a record of any length. The caller gives *@data to free(); it is NULL after a failure. */
int bsc_recv_alloc(struct bsc_socket *sock, void **data, struct bsc_record *record, int timeout);
/* Drops the next record unread, without waiting for one. */
int bsc_discard(struct bsc_socket *sock);

int bsc_accept(struct bsc_socket *sock, uint32_t ticket);
int bsc_reject(struct bsc_socket *sock, uint32_t ticket);
/* Asks the line to withdraw our messages, abort, disconnect, or interrupt the far end. */
int bsc_make_request(struct bsc_socket *sock, enum bsc_request request);
/* @option is BSC_GATE, BSC_CONFIRM, BSC_EVENTS, BSC_STOP_ON_FAILURE or BSC_PARTS. */
int bsc_socket_set_option(struct bsc_socket *sock, int option, uint32_t value);
int bsc_socket_get_option(struct bsc_socket *sock, int option, uint32_t *value);
/* Reads the station's state and counters. @size is sizeof(*@info), since that structure grows. */
int bsc_socket_get_station(struct bsc_socket *sock, struct bsc_station_info *info, size_t size);

#ifdef __cplusplus
}
#endif

#endif
