/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This is the layer that speaks TLS 1.2 or later. It must finish its handshake before a connection
 * takes it over. It then keeps the meanings that TCP has without it:
 *
 * - A byte counts as acknowledged when the peer's TCP has the whole of its record, since the peer
 *   can read no part of a record before that.
 * - close_notify is the close in good order. We send it only where we would send a bare FIN.
 * - A FIN that comes without close_notify counts as a reset, since anybody can forge one.
 */
#ifndef BSCD_TLS_LAYER_H
#define BSCD_TLS_LAYER_H

#include "net/layer.h"
#include "net/tls_credentials.h"

/* A peer may send this much before its handshake is over. */
#define TLS_HANDSHAKE_BYTES_MAX	(64 * 1024)

/* A handshake fails for one of these reasons. Their words in tls_reason_names are public. */
enum tls_reason {
	TLS_NOT_TLS,
	TLS_NO_CERTIFICATE,
	TLS_UNTRUSTED,
	TLS_EXPIRED,
	TLS_WRONG_NAME,
	TLS_REJECTED,
	TLS_PROTOCOL,
	TLS_LEFT,
	TLS_TIMEOUT,
	TLS_CROWDED,
	TLS_NO_FILES,
	TLS_REASONS
};

/* @text calls the peer "it", and may hold the peer's bytes. */
struct tls_failure {
	enum tls_reason reason;
	char text[TLS_WHY_MAX];
};

#define tls_fail(failure, why, ...) \
	((failure)->reason = (why), snprintf((failure)->text, TLS_WHY_MAX, __VA_ARGS__))

/* Returns whether the handshake ended without showing what is wrong with either side. */
static inline bool tls_is_vague(const struct tls_failure *failure)
{
	return failure->reason == TLS_LEFT || failure->reason == TLS_TIMEOUT ||
	       failure->reason == TLS_CROWDED;
}

/**
 * enum tls_progress - how far a handshake has come
 * @TLS_SILENT: the peer has sent nothing yet
 * @TLS_READING: it waits for more from the peer
 * @TLS_WRITING: it waits for room in the socket
 * @TLS_UNCONFIRMED: it is over for us, but the server may yet refuse our certificate. TLS 1.3
 *	has no message for accepting one.
 * @TLS_DONE: data may pass
 * @TLS_FAILED: tls_layer_failure() says why
 */
enum tls_progress {
	TLS_SILENT, TLS_READING, TLS_WRITING, TLS_UNCONFIRMED, TLS_DONE, TLS_FAILED
};

/* This returns the list of names that a listener admits at present, which may be empty. */
typedef const char *tls_allow_fn(const char *section, const char *prefix);

/*
 * Takes over @lower. We are the client if @server, the name to expect, is given. Otherwise @allow
 * is asked, with the port's name from @settings, whenever the client has to be judged.
 */
struct layer *tls_layer_new(struct layer *lower, struct tls_credentials *credentials,
			    const struct tls_settings *settings, const char *server,
			    tls_allow_fn *allow);
/* Takes the handshake as far as it can go now. */
enum tls_progress tls_layer_handshake(struct layer *layer);
const struct tls_failure *tls_layer_failure(struct layer *layer);
/* Returns the certificate that the peer has proved to be its own, or NULL if none was asked for. */
const struct tls_certificate *tls_layer_peer(struct layer *layer);
/* Returns a name such as "TLS1.3". */
const char *tls_layer_version(struct layer *layer);

#endif
