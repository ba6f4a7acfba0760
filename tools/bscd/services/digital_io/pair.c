// SPDX-License-Identifier: GPL-2.0
/*
 * We send ":PAIR levels,timeout" on connecting, at each edge, and several times within each
 * timeout. The other unit answers each with the timeout that it applies. A connection that brings
 * no answer in time is reset, so that levels which wait in it are never delivered.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/buffer.h"
#include "driven.h"
#include "lib/alloc.h"
#include "pair.h"

#define BEATS_IN_TIMEOUT	4
#define REDIAL_MAX_MS		250
/* Beyond this many unanswered commands, edges are merged, so that the outputs cannot lag far. */
#define UNANSWERED_MAX		64

/**
 * struct io_pair - one running link
 * @section: the unit's section
 * @settings: its keys
 * @pins: has the inputs
 * @dial: the attempt to connect, if there is one
 * @conn: the connection, if there is one
 * @beat: sends the levels again, or dials if there is no connection
 * @silence: runs from the latest answer, or from the start of a connection
 * @lost: is set from the end of @silence until the next answer
 * @why: what last went wrong with the link, for @lost
 * @their_timeout: the latest answer on @conn, or 0
 * @digits: the value of the answer that is arriving
 * @unanswered: how many commands on @conn have no answer yet
 * @merged: an edge has not been sent, because of UNANSWERED_MAX
 */
struct io_pair {
	struct section *section;
	const struct io_pair_settings *settings;
	struct io_pins *pins;
	struct dial *dial;
	struct connection *conn;
	struct timer beat, silence;
	struct trouble lost;
	char why[LOG_TEXT_MAX];
	uint32_t their_timeout, digits;
	unsigned int unanswered;
	bool merged;
};

static uint32_t own_timeout(const struct io_pair *pair)
{
	return pair->settings->timeout ?: IO_PAIR_TIMEOUT_MS;
}

static uint32_t shorter_timeout(const struct io_pair *pair)
{
	return MIN(own_timeout(pair), pair->their_timeout ?: UINT32_MAX);
}

static void send_levels(struct io_pair *pair, uint64_t inverted)
{
	uint16_t levels = (io_pins_inputs(pair->pins) ^ inverted) >> IO_FIRST_INPUT;

	pair->merged = pair->unanswered >= UNANSWERED_MAX;
	if (pair->merged)
		return;
	pair->unanswered++;
	connection_printf(pair->conn, ":PAIR %u,%u\n", levels, own_timeout(pair));
	timer_start(&pair->beat, shorter_timeout(pair) / BEATS_IN_TIMEOUT);
}

static void input_moved(uint64_t pulsed, void *arg)
{
	struct io_pair *pair = arg;

	if (!pair->conn)
		return;
	if (pulsed)
		send_levels(pair, pulsed);
	send_levels(pair, 0);
}

static void redial(struct io_pair *pair, const char *why)
{
	snprintf(pair->why, sizeof(pair->why), "%s", why);
	if (pair->conn)
		connection_reset(pair->conn);
	pair->conn = NULL;
	pair->their_timeout = 0;
	timer_start(&pair->beat, MIN(own_timeout(pair) / BEATS_IN_TIMEOUT, REDIAL_MAX_MS));
}

static void fell_silent(void *arg)
{
	struct io_pair *pair = arg;

	if (pair->conn)
		redial(pair, "it does not accept our levels; see its log");
	trouble_set(&pair->lost, pair->section, "pair_lost",
		    "the outputs of %s do not follow our inputs: %s",
		    ADDRESS(&pair->settings->address), pair->why);
}

static void answered(struct io_pair *pair, uint32_t timeout)
{
	bool first = !pair->their_timeout;

	pair->their_timeout = timeout;
	pair->unanswered--;
	timer_start(&pair->silence, shorter_timeout(pair));
	if (first) {
		log_info(pair->section, "driving the outputs of %s", connection_peer(pair->conn));
		trouble_clear(&pair->lost);
	}
	/* The first answer may call for a quicker beat. */
	if (first || pair->merged)
		send_levels(pair, 0);
}

static void received(struct connection *conn, void *arg)
{
	struct io_pair *pair = arg;
	uint8_t byte;

	while (evbuffer_remove(connection_input(conn), &byte, 1) == 1) {
		int timeout = io_pair_answer_take(&pair->digits, byte);

		if (timeout < 0 || (timeout && !pair->unanswered)) {
			redial(pair, "what answers there is not one of our I/O units");
			return;
		}
		if (timeout)
			answered(pair, timeout);
	}
}

static void closed(struct connection *conn, int err, void *pair)
{
	redial(pair, err ? connection_strerror(conn, err) : "it ended the connection");
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	static const struct connection_ops ops = { .received = received, .closed = closed };
	struct io_pair *pair = arg;

	pair->dial = NULL;
	if (!conn) {
		redial(pair, why);
		return;
	}
	pair->conn = conn;
	pair->digits = 0;
	pair->unanswered = 0;
	connection_reset_on_exit(conn, true);
	connection_start(conn, &ops, pair);
	if (!timer_running(&pair->silence))
		timer_start(&pair->silence, own_timeout(pair));
	send_levels(pair, 0);
}

static void beat(void *arg)
{
	struct io_pair *pair = arg;

	if (pair->conn)
		send_levels(pair, 0);
	else
		pair->dial = dial_start(&pair->settings->address, &pair->settings->tls, dialled,
					pair);
}

struct io_pair *io_pair_new(struct section *section, const struct io_pair_settings *settings,
			    struct io_pins *pins)
{
	struct io_pair *pair = zalloc(sizeof(*pair));

	pair->section = section;
	pair->settings = settings;
	pair->pins = pins;
	snprintf(pair->why, sizeof(pair->why), "there is no connection yet");
	timer_init(&pair->beat, beat, pair);
	timer_init(&pair->silence, fell_silent, pair);
	timer_start(&pair->beat, 0);
	timer_start(&pair->silence, own_timeout(pair));
	io_pins_watch(pins, input_moved, pair);
	return pair;
}

void io_pair_free(struct io_pair *pair)
{
	if (!pair)
		return;
	io_pins_watch(pair->pins, NULL, NULL);
	dial_cancel(pair->dial);
	if (pair->conn)
		connection_reset(pair->conn);
	timer_stop(&pair->beat);
	timer_stop(&pair->silence);
	trouble_clear(&pair->lost);
	free(pair);
}

const char *io_pair_peer(const struct io_pair *pair)
{
	return pair && pair->their_timeout ? connection_peer(pair->conn) : NULL;
}
