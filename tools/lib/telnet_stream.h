/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A Telnet stream is the client's side of a Telnet connection that carries a serial port's bytes.
 * It asks for binary mode in both directions. In a direction where that is not agreed, CR travels
 * as CR NUL, so every byte value crosses in either case. The stream does no I/O.
 */
#ifndef BSC_LIB_TELNET_STREAM_H
#define BSC_LIB_TELNET_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* This is the number of the option that RFC 2217 defines. */
#define COM_PORT_OPTION		44
/* A server that sends more commands than this in a second is taken to negotiate without end. */
#define TELNET_COMMANDS_MAX	1000

/* These are the things that the stream asks the server for. */
enum telnet_request {
	TELNET_BINARY_OUT,
	TELNET_BINARY_IN,
	TELNET_COM_PORT,
	TELNET_REQUESTS
};

enum telnet_answer { TELNET_UNANSWERED, TELNET_AGREED, TELNET_REFUSED };

/**
 * struct telnet_stream_ops - what comes out of a stream
 * @send: @wire is to be sent to the server. @ends has a flag for each of its bytes, which is true
 *	where that byte completes a byte of data.
 * @received: data has come from the server
 * @com_port: the body of an RFC 2217 subnegotiation has come
 */
struct telnet_stream_ops {
	void (*send)(const uint8_t *wire, const bool *ends, size_t len, void *arg);
	void (*received)(const uint8_t *data, size_t len, void *arg);
	void (*com_port)(const uint8_t *body, size_t len, void *arg);
};

/* Makes a stream, and queues its requests. With @com_port, it offers RFC 2217 as well. */
struct telnet_stream *telnet_stream_new(bool com_port, const struct telnet_stream_ops *ops,
					void *arg);
/* @stream may be NULL. */
void telnet_stream_free(struct telnet_stream *stream);

/*
 * Takes bytes from the server, at the time @now in milliseconds. Returns NULL, or why the stream
 * is broken. A broken stream ignores further input.
 */
const char *telnet_stream_input(struct telnet_stream *stream, const uint8_t *wire, size_t len,
				uint64_t now);
/* These queue data, and the body of an RFC 2217 subnegotiation. */
void telnet_stream_write(struct telnet_stream *stream, const uint8_t *data, size_t len);
void telnet_stream_com_port(struct telnet_stream *stream, const uint8_t *body, size_t len);
/* Passes all that is queued to @send. Queuing lets a block leave in one TCP segment. */
void telnet_stream_flush(struct telnet_stream *stream);

enum telnet_answer telnet_stream_answer(const struct telnet_stream *stream,
					enum telnet_request request);
/* Returns whether the server has negotiated any option at all. */
bool telnet_stream_heard(const struct telnet_stream *stream);

#endif
