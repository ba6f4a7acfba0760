// SPDX-License-Identifier: GPL-2.0
/*
 * libtelnet does the escaping and the negotiation. Its input first passes a screen, which follows
 * the commands just far enough to make up for three things:
 *
 * - libtelnet acts on the subnegotiations of options that it has refused. It would start to
 *   inflate the stream for COMPRESS2, and its parsers for ENVIRON and MSSP overrun their buffers.
 *   The screen relabels every subnegotiation but RFC 2217's.
 * - It raises no event when the server refuses one of our requests.
 * - It answers negotiation for ever.
 */
#include <stdlib.h>
#include <string.h>

/* This header uses size_t without declaring it, so it comes after the others. */
#include <libtelnet.h>

#include "alloc.h"
#include "telnet_stream.h"

#define QUEUE_MAX	8192
/* libtelnet knows nothing of this option, so it only skips its subnegotiations. */
#define IGNORED_OPTION	200

/**
 * struct telnet_stream - see telnet_stream.h
 * @telnet: libtelnet's state
 * @ops: the owner's callbacks
 * @arg: their argument
 * @answers: the server's present answer to each request
 * @heard: the server has negotiated
 * @after_cr: the last byte of data was a CR outside binary mode, so a NUL would be padding
 * @command: the screen's state: 0 in data, IAC after that byte, or a command that awaits its option
 * @second: when the screen began to count @commands
 * @commands: how many have come since then
 * @broken: why the stream is of no more use, or NULL
 * @queued: how much of @wire and @ends is in use
 * @wire: the bytes that wait for a flush
 * @ends: which of them complete a byte of data
 */
struct telnet_stream {
	telnet_t *telnet;
	const struct telnet_stream_ops *ops;
	void *arg;
	enum telnet_answer answers[TELNET_REQUESTS];
	bool heard, after_cr;
	uint8_t command;
	uint64_t second;
	unsigned int commands;
	const char *broken;
	size_t queued;
	uint8_t wire[QUEUE_MAX];
	bool ends[QUEUE_MAX];
};

/* Every other option is refused, ECHO too. Without RFC 2217, the first row is left out. */
static const telnet_telopt_t options[] = {
	{ COM_PORT_OPTION, TELNET_WILL, TELNET_DO },
	{ TELNET_TELOPT_BINARY, TELNET_WILL, TELNET_DO },
	{ TELNET_TELOPT_SGA, TELNET_WILL, TELNET_DO },
	{ -1, 0, 0 }
};

void telnet_stream_flush(struct telnet_stream *stream)
{
	if (stream->queued)
		stream->ops->send(stream->wire, stream->ends, stream->queued, stream->arg);
	stream->queued = 0;
}

static void queue(struct telnet_stream *stream, const char *wire, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		if (stream->queued == QUEUE_MAX)
			telnet_stream_flush(stream);
		stream->ends[stream->queued] = false;
		stream->wire[stream->queued++] = wire[i];
	}
}

static void deliver(struct telnet_stream *stream, const uint8_t *data, size_t len)
{
	if (stream->answers[TELNET_BINARY_IN] == TELNET_AGREED) {
		stream->after_cr = false;
		stream->ops->received(data, len, stream->arg);
		return;
	}
	while (len) {
		const uint8_t *cr = memchr(data, '\r', len);
		size_t run = cr ? cr + 1 - data : len, padding = stream->after_cr && !data[0];

		if (run > padding)
			stream->ops->received(data + padding, run - padding, stream->arg);
		stream->after_cr = cr;
		data += run;
		len -= run;
	}
}

static void handle_event(telnet_t *telnet, telnet_event_t *event, void *arg)
{
	struct telnet_stream *stream = arg;

	if (event->type == TELNET_EV_SEND)
		queue(stream, event->data.buffer, event->data.size);
	else if (stream->broken)
		return;
	else if (event->type == TELNET_EV_DATA)
		deliver(stream, (const uint8_t *)event->data.buffer, event->data.size);
	else if (event->type == TELNET_EV_SUBNEGOTIATION && event->sub.telopt == COM_PORT_OPTION)
		stream->ops->com_port((const uint8_t *)event->sub.buffer, event->sub.size,
				      stream->arg);
	else if (event->type == TELNET_EV_WARNING || event->type == TELNET_EV_ERROR)
		stream->broken = "the server sends a Telnet subnegotiation that does not end";
}

static void note_answer(struct telnet_stream *stream, uint8_t verb, uint8_t option)
{
	bool ours = verb == TELNET_DO || verb == TELNET_DONT;
	bool yes = verb == TELNET_DO || verb == TELNET_WILL;
	enum telnet_answer answer = yes ? TELNET_AGREED : TELNET_REFUSED;

	stream->heard = true;
	if (option == TELNET_TELOPT_BINARY)
		stream->answers[ours ? TELNET_BINARY_OUT : TELNET_BINARY_IN] = answer;
	else if (option == COM_PORT_OPTION && ours)
		stream->answers[TELNET_COM_PORT] = answer;
}

static void count_command(struct telnet_stream *stream)
{
	if (++stream->commands > TELNET_COMMANDS_MAX)
		stream->broken = "the server negotiates without end";
}

/* Takes the option of a negotiation or a subnegotiation, and passes it to libtelnet. */
static void screen_option(struct telnet_stream *stream, uint8_t option)
{
	/* RFC 2217 reports need no reply, and a noisy modem line can cause any number of them. */
	if (stream->command != TELNET_SB || option != COM_PORT_OPTION)
		count_command(stream);
	if (stream->command != TELNET_SB)
		note_answer(stream, stream->command, option);
	else if (option != COM_PORT_OPTION)
		option = IGNORED_OPTION;
	stream->command = 0;
	telnet_recv(stream->telnet, (const char *)&option, 1);
}

static bool awaits_option(const struct telnet_stream *stream)
{
	return stream->command && stream->command != TELNET_IAC;
}

/* Passes bytes to libtelnet as far as the next option, and returns how many those were. */
static size_t screen_run(struct telnet_stream *stream, const uint8_t *wire, size_t len)
{
	size_t run = 0;

	while (run < len && !awaits_option(stream)) {
		uint8_t byte = wire[run++];

		if (!stream->command)
			stream->command = byte == TELNET_IAC ? TELNET_IAC : 0;
		else
			stream->command = byte >= TELNET_SB && byte != TELNET_IAC ? byte : 0;
	}
	telnet_recv(stream->telnet, (const char *)wire, run);
	return run;
}

const char *telnet_stream_input(struct telnet_stream *stream, const uint8_t *wire, size_t len,
				uint64_t now)
{
	if (now - stream->second >= 1000) {
		stream->second = now;
		stream->commands = 0;
	}
	for (size_t done = 0; done < len && !stream->broken;) {
		if (awaits_option(stream))
			screen_option(stream, wire[done++]);
		else
			done += screen_run(stream, wire + done, len - done);
	}
	return stream->broken;
}

void telnet_stream_write(struct telnet_stream *stream, const uint8_t *data, size_t len)
{
	bool pads = stream->answers[TELNET_BINARY_OUT] != TELNET_AGREED;

	for (size_t i = 0; i < len; i++) {
		const char padded[] = { data[i], '\0' };

		telnet_send(stream->telnet, padded, pads && data[i] == '\r' ? 2 : 1);
		stream->ends[stream->queued - 1] = true;
	}
}

void telnet_stream_com_port(struct telnet_stream *stream, const uint8_t *body, size_t len)
{
	telnet_subnegotiation(stream->telnet, COM_PORT_OPTION, (const char *)body, len);
}

enum telnet_answer telnet_stream_answer(const struct telnet_stream *stream,
					enum telnet_request request)
{
	return stream->answers[request];
}

bool telnet_stream_heard(const struct telnet_stream *stream)
{
	return stream->heard;
}

struct telnet_stream *telnet_stream_new(bool com_port, const struct telnet_stream_ops *ops,
					void *arg)
{
	struct telnet_stream *stream = zalloc(sizeof(*stream));

	stream->ops = ops;
	stream->arg = arg;
	stream->telnet = must(telnet_init(options + !com_port, handle_event, 0, stream));
	telnet_negotiate(stream->telnet, TELNET_WILL, TELNET_TELOPT_BINARY);
	telnet_negotiate(stream->telnet, TELNET_DO, TELNET_TELOPT_BINARY);
	telnet_negotiate(stream->telnet, TELNET_DO, TELNET_TELOPT_SGA);
	if (com_port)
		telnet_negotiate(stream->telnet, TELNET_WILL, COM_PORT_OPTION);
	return stream;
}

void telnet_stream_free(struct telnet_stream *stream)
{
	if (stream)
		telnet_free(stream->telnet);
	free(stream);
}
