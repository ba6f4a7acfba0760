// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "alloc.h"
#include "com_port.h"
#include "compiler.h"
#include "greeting.h"
#include "remote_client.h"
#include "telnet_stream.h"

#define WHY_MAX (GREETING_QUOTE_MAX + 64)

/**
 * struct remote_client - see remote_client.h
 * @options: as given, but for a speed and format that have been asked for since
 * @ops: the owner's callbacks
 * @arg: their argument
 * @state: how far the connection has got
 * @began: when it was made
 * @deadline: when the present state must be looked at again
 * @early: how much data has come while an answer was awaited
 * @greeting: the server's first bytes
 * @stream: NULL for raw TCP, and while a client that listens waits for the server
 * @com_port: for RFC 2217, the remote port's settings and modem lines
 * @why: see remote_client_why()
 */
struct remote_client {
	struct remote_options options;
	const struct remote_ops *ops;
	void *arg;
	enum remote_state state;
	uint64_t began, deadline;
	size_t early;
	struct greeting greeting;
	struct telnet_stream *stream;
	struct com_port com_port;
	char why[WHY_MAX];
};

static bool has_com_port(const struct remote_client *client)
{
	return client->options.scheme == REMOTE_RFC2217;
}

static void enter(struct remote_client *client, enum remote_state state)
{
	client->state = state;
	client->deadline = REMOTE_NO_DEADLINE;
}

__printf(2, 3) static void give_up(struct remote_client *client, const char *format, ...)
{
	va_list args;

	if (client->state == REMOTE_FAILED)
		return;
	va_start(args, format);
	vsnprintf(client->why, sizeof(client->why), format, args);
	va_end(args);
	enter(client, REMOTE_FAILED);
}

static void pass_wire(const uint8_t *wire, const bool *ends, size_t len, void *arg)
{
	struct remote_client *client = arg;

	client->ops->send(wire, ends, len, client->arg);
}

static void pass_data(const uint8_t *data, size_t len, void *arg)
{
	struct remote_client *client = arg;

	if (client->state == REMOTE_GREETING || client->state == REMOTE_SETTING)
		client->early += len;
	client->ops->received(data, len, client->arg);
}

static void take_com_port(const uint8_t *body, size_t len, void *arg)
{
	struct remote_client *client = arg;

	if (has_com_port(client))
		com_port_input(&client->com_port, body, len);
}

static void start_telnet(struct remote_client *client)
{
	static const struct telnet_stream_ops ops = { pass_wire, pass_data, take_com_port };

	client->stream = telnet_stream_new(has_com_port(client), &ops, client);
	client->com_port.stream = client->stream;
}

static enum telnet_answer answer_to(const struct remote_client *client, enum telnet_request request)
{
	return client->stream ? telnet_stream_answer(client->stream, request) : TELNET_UNANSWERED;
}

static bool has_negotiated(const struct remote_client *client)
{
	return client->options.scheme == REMOTE_TCP ||
	       (answer_to(client, TELNET_BINARY_OUT) && answer_to(client, TELNET_BINARY_IN) &&
		(!has_com_port(client) || answer_to(client, TELNET_COM_PORT)));
}

/* Returns the time until which the server may yet say that it refuses us, and hang up. */
static uint64_t trial_end(const struct remote_client *client)
{
	char quote[GREETING_QUOTE_MAX];

	if ((has_com_port(client) && client->options.baud) ||
	    greeting_is_traffic(&client->greeting))
		return client->began;
	if (client->options.doubted || greeting_words(&client->greeting, quote))
		return client->began + REMOTE_REFUSAL_MS;
	return client->began + REMOTE_TRIAL_MS;
}

static void start_setting(struct remote_client *client, uint64_t now)
{
	com_port_set_format(&client->com_port, client->options.baud, client->options.format);
	client->state = REMOTE_SETTING;
	client->deadline = now + REMOTE_ANSWER_MS;
}

/* Opening a local port raises DTR and RTS, so that is asked of the server too. */
static void start_com_port(struct remote_client *client, uint64_t now)
{
	com_port_set_modem(&client->com_port, TIOCM_DTR | TIOCM_RTS, !client->options.listens);
	com_port_watch_modem(&client->com_port);
	if (client->options.baud)
		start_setting(client, now);
}

/* A server that negotiates, but leaves the requests for binary mode unanswered, is still used. */
static void review_greeting(struct remote_client *client, uint64_t now)
{
	bool telnet = client->options.scheme != REMOTE_TCP;

	client->deadline = has_negotiated(client) ? trial_end(client) :
						    client->began + REMOTE_ANSWER_MS;
	if (now < client->deadline)
		return;
	if (telnet && !(client->stream && telnet_stream_heard(client->stream))) {
		give_up(client, "the server does not negotiate Telnet; for a raw port, use tcp:");
	} else if (has_com_port(client) && answer_to(client, TELNET_COM_PORT) != TELNET_AGREED) {
		give_up(client, "the server does not offer RFC 2217; turn it on there, or use %s",
			"telnet:");
	} else {
		enter(client, REMOTE_READY);
		if (has_com_port(client))
			start_com_port(client, now);
	}
}

/*
 * A wrong answer does not end the wait, since some servers announce their old settings unasked.
 * The modem lines are asked for again, since ser2net may first answer from before it had the port
 * open.
 */
static void review_setting(struct remote_client *client, uint64_t now)
{
	if (com_port_confirmed(&client->com_port, client->why, sizeof(client->why))) {
		enter(client, REMOTE_READY);
		com_port_watch_modem(&client->com_port);
	} else if (now >= client->deadline) {
		enter(client, REMOTE_UNSET);
	}
}

/* Another of the server's users can change the port's settings under us. */
static void review_com_port(struct remote_client *client, uint64_t now)
{
	if (answer_to(client, TELNET_COM_PORT) != TELNET_AGREED)
		give_up(client, "the server has turned RFC 2217 off");
	else if (client->options.baud &&
		 !com_port_confirmed(&client->com_port, client->why, sizeof(client->why)))
		enter(client, REMOTE_UNSET);
	else if (!client->com_port.suspended)
		client->deadline = REMOTE_NO_DEADLINE;
	else if (client->deadline == REMOTE_NO_DEADLINE)
		client->deadline = now + REMOTE_SUSPEND_MS;
	else if (now >= client->deadline)
		give_up(client, "the server has refused to take data for a minute");
}

void remote_client_tick(struct remote_client *client, uint64_t now)
{
	if (client->state == REMOTE_GREETING)
		review_greeting(client, now);
	if (client->state == REMOTE_SETTING)
		review_setting(client, now);
	if (client->state == REMOTE_READY && has_com_port(client))
		review_com_port(client, now);
	if (client->stream)
		telnet_stream_flush(client->stream);
}

static void feed_telnet(struct remote_client *client, const uint8_t *wire, size_t len, uint64_t now)
{
	const char *broken = telnet_stream_input(client->stream, wire, len, now);

	if (broken)
		give_up(client, "%s", broken);
}

void remote_client_input(struct remote_client *client, const void *wire, size_t len, uint64_t now)
{
	size_t kept;

	if (client->state == REMOTE_FAILED)
		return;
	kept = greeting_add(&client->greeting, wire, len);
	if (client->options.scheme == REMOTE_TCP) {
		pass_data(wire, len, client);
	} else if (client->stream) {
		feed_telnet(client, wire, len, now);
	} else if (greeting_kind(&client->greeting, true) != GREETING_PLAIN) {
		start_telnet(client);
		feed_telnet(client, client->greeting.bytes, client->greeting.len, now);
		feed_telnet(client, (const uint8_t *)wire + kept, len - kept, now);
	}
	remote_client_tick(client, now);
	if (client->state != REMOTE_READY && client->early > REMOTE_EARLY_MAX)
		give_up(client, "the server floods us instead of answering; for a raw port, use %s",
			"tcp:");
}

void remote_client_ended(struct remote_client *client, const char *why, uint64_t now)
{
	bool soon = client->state == REMOTE_GREETING || now - client->began <= REMOTE_REFUSAL_MS;
	char quote[GREETING_QUOTE_MAX];

	/* Whether a refusal ends in a reset is chance, so the text leaves that out. */
	if (soon && greeting_words(&client->greeting, quote))
		give_up(client, "the server said \"%s\" and hung up", quote);
	else
		give_up(client, "%s", why ?: "closed by the far end");
}

uint64_t remote_client_deadline(const struct remote_client *client)
{
	return client->deadline;
}

enum remote_state remote_client_state(const struct remote_client *client)
{
	return client->state;
}

const char *remote_client_why(const struct remote_client *client)
{
	return client->why;
}

const char *remote_client_better_scheme(const struct remote_client *client)
{
	static const char *const names[] = {
		[GREETING_TELNET] = "telnet",
		[GREETING_RFC2217] = "rfc2217",
	};

	if (client->options.scheme != REMOTE_TCP)
		return NULL;
	return names[greeting_kind(&client->greeting, client->state != REMOTE_GREETING)];
}

bool remote_client_lacks_binary(const struct remote_client *client)
{
	return client->stream && (answer_to(client, TELNET_BINARY_OUT) != TELNET_AGREED ||
				  answer_to(client, TELNET_BINARY_IN) != TELNET_AGREED);
}

bool remote_client_may_write(const struct remote_client *client)
{
	return client->state == REMOTE_READY && !client->com_port.suspended;
}

void remote_client_write(struct remote_client *client, const void *data, size_t len)
{
	if (client->options.scheme == REMOTE_TCP) {
		pass_wire(data, NULL, len, client);
		return;
	}
	telnet_stream_write(client->stream, data, len);
	telnet_stream_flush(client->stream);
}

static bool controls_port(const struct remote_client *client)
{
	return has_com_port(client) && client->state != REMOTE_GREETING &&
	       client->state != REMOTE_FAILED;
}

void remote_client_set_format(struct remote_client *client, uint32_t baud,
			      struct tty_format format, uint64_t now)
{
	if (!controls_port(client))
		return;
	client->options.baud = baud;
	client->options.format = format;
	client->early = 0;
	start_setting(client, now);
	telnet_stream_flush(client->stream);
}

int remote_client_get_modem(const struct remote_client *client)
{
	return com_port_get_modem(&client->com_port);
}

int remote_client_set_modem(struct remote_client *client, int bits, bool high)
{
	if (!controls_port(client))
		return -ENOTTY;
	com_port_set_modem(&client->com_port, bits, high);
	telnet_stream_flush(client->stream);
	return 0;
}

struct remote_client *remote_client_new(const struct remote_options *options,
					const struct remote_ops *ops, void *arg, uint64_t now)
{
	struct remote_client *client = zalloc(sizeof(*client));

	client->options = *options;
	client->ops = ops;
	client->arg = arg;
	client->began = now;
	if (options->scheme != REMOTE_TCP && !options->listens)
		start_telnet(client);
	remote_client_tick(client, now);
	return client;
}

void remote_client_free(struct remote_client *client)
{
	if (client)
		telnet_stream_free(client->stream);
	free(client);
}
