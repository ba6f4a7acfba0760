/* SPDX-License-Identifier: GPL-2.0 */
/* Non-blocking AF_BSC sockets, with their ancillary data unpacked. Failures are negative errnos. */
#ifndef BSC_LIB_AFBSC_H
#define BSC_LIB_AFBSC_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <linux/bsc.h>

/**
 * struct afbsc_options - a socket's settings, all in force before it is bound
 * @raw: SOCK_RAW rather than SOCK_SEQPACKET
 * @has_station: @station is a poll address; otherwise BSC_STATION_ANY is bound
 * @has_select: @select replaces the 3270 rule
 * @stop_on_failure: BSC_STOP_ON_FAILURE
 * @station: see @has_station
 * @select: see @has_select
 * @gate: BSC_GATE
 * @confirm: BSC_CONFIRM
 * @events: BSC_EVENTS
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
 * @is_event: it is @event, not data
 * @last: MSG_EOR
 * @transparent: BSC_CMSG_TRANSPARENT
 * @has_ticket: it awaits BSC_ACCEPT or BSC_REJECT with @ticket
 * @ticket: see @has_ticket
 * @heading: BSC_CMSG_HEADING
 * @event: see @is_event
 */
struct afbsc_record {
	size_t len;
	bool is_event, last, transparent, has_ticket;
	uint32_t ticket, heading;
	struct bsc_event event;
};

/* Ancillary data for a bisync message. */
struct afbsc_text {
	uint32_t heading;
	bool has_transparent, transparent;
};

/* The outcome of a send: its number, 0 or an errno, and whether any of it reached the line. */
struct afbsc_outcome {
	uint32_t number;
	int error;
	bool started;
};

/* Returns a bound socket. -EAFNOSUPPORT means that the module is not loaded. */
int afbsc_open(int ifindex, const struct afbsc_options *options);
/* Sets an option at SOL_BSC: BSC_GATE, BSC_ACCEPT, BSC_REQUEST and so on. */
int afbsc_set(int fd, int option, uint32_t value);

/* @flags as for recv(). An event is stored in @record only if @size has room for one. */
int afbsc_receive(int fd, void *data, size_t size, int flags, struct afbsc_record *record);
/* Receives a record of any length into *@data, to be freed. Without memory, it stays queued. */
int afbsc_receive_alloc(int fd, void **data, struct afbsc_record *record);

/* @flags as for send(); @text may be NULL. Returns 0 when the whole message was taken. */
int afbsc_send(int fd, const void *data, size_t len, int flags, const struct afbsc_text *text);
/* Takes one outcome from the error queue; -EAGAIN if there is none. */
int afbsc_outcome(int fd, struct afbsc_outcome *outcome);

#endif
