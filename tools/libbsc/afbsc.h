/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions wrap non-blocking AF_BSC sockets, and pack and unpack their ancillary data.
 * Each reports a failure as a negative errno.
 */
#ifndef BSC_LIBBSC_AFBSC_H
#define BSC_LIBBSC_AFBSC_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <linux/bsc.h>

/**
 * struct afbsc_options - a socket's settings, all in force before it is bound
 * @raw: open a SOCK_RAW socket, not a SOCK_SEQPACKET one
 * @has_station: bind to @station, not to BSC_STATION_ANY
 * @has_select: use @select, not the address that the IBM 3270's rule derives from @station
 * @stop_on_failure: after a send fails, fail those queued behind it (BSC_STOP_ON_FAILURE)
 * @station: the poll address of a station on a multipoint line
 * @select: the select address of that station
 * @gate: whether the far end may send to this socket (BSC_GATE)
 * @confirm: what the program must accept before the kernel acknowledges it (BSC_CONFIRM)
 * @events: which events the socket receives (BSC_EVENTS)
 */
struct afbsc_options {
	bool raw, has_station, has_select, stop_on_failure;
	uint16_t station, select;
	enum bsc_gate gate;
	enum bsc_confirm confirm;
	uint32_t events;
};

/**
 * struct afbsc_record - what one recvmsg() gave
 * @len: its whole length, even if the buffer was shorter
 * @is_event: the record is an event, which is in @event, and not data
 * @last: the record ends a message (MSG_EOR)
 * @transparent: bisync: the block was transparent text
 * @has_ticket: the kernel holds back the acknowledgement until the program decides
 * @ticket: the number to give to BSC_ACCEPT or BSC_REJECT, if @has_ticket is set
 * @heading: bisync: how many bytes at the start are the heading
 * @event: the event, if @is_event is set
 */
struct afbsc_record {
	size_t len;
	bool is_event, last, transparent, has_ticket;
	uint32_t ticket, heading;
	struct bsc_event event;
};

/* This says how to send a bisync message: its heading's length, and its transparency. */
struct afbsc_text {
	uint32_t heading;
	bool has_transparent, transparent;
};

/*
 * An outcome tells how a send ended. It has the send's number, 0 or an errno, and whether any of
 * the message reached the line.
 */
struct afbsc_outcome {
	uint32_t number;
	int error;
	bool started;
};

/* Returns a bound socket. -EAFNOSUPPORT means that the module is not loaded. */
int afbsc_open(int ifindex, const struct afbsc_options *options);
/* Sets an option at SOL_BSC: BSC_GATE, BSC_ACCEPT, BSC_REQUEST and so on. */
int afbsc_set(int fd, int option, uint32_t value);

/*
 * Receives one record. @flags are those of recv(). An event is stored in @record only if @size
 * has room for one.
 */
int afbsc_receive(int fd, void *data, size_t size, int flags, struct afbsc_record *record);
/*
 * Receives a record of any length into *@data, which the caller frees. If there is no memory, the
 * record stays queued.
 */
int afbsc_receive_alloc(int fd, void **data, struct afbsc_record *record);

/*
 * Queues a message, and returns 0 if the kernel took all of it. @flags are those of send(), and
 * @text may be NULL.
 */
int afbsc_send(int fd, const void *data, size_t len, int flags, const struct afbsc_text *text);
/* Takes one outcome from the error queue; -EAGAIN if there is none. */
int afbsc_outcome(int fd, struct afbsc_outcome *outcome);

#endif
