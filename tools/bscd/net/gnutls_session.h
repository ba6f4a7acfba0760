/* SPDX-License-Identifier: GPL-2.0 */
/* gnutls_handshake.c and gnutls_records.c make up the TLS layer, and share this state. */
#ifndef BSCD_GNUTLS_SESSION_H
#define BSCD_GNUTLS_SESSION_H

#include <gnutls/gnutls.h>

#include "net/tls_layer.h"

#define RECORD_HEADER_LEN	5
#define RECORD_ALERT		21
#define RECORD_HANDSHAKE	22
#define ALERT_LEN		2

/**
 * struct tls_session - one TLS layer. GnuTLS sees only its buffers, and so never waits.
 * @layer: its interface
 * @lower: the layer below
 * @gnutls: the library's state
 * @credentials: those that the port had when the session began
 * @section: the name of the port's section
 * @prefix: what stands before the port's keys in that section, such as "tty_"
 * @server: the name that the server must have, or NULL if we are the server
 * @allow: gives the names that a client may have
 * @from_wire: what has come from @lower, and GnuTLS has not taken
 * @record_left: how much of the record at the front of @from_wire GnuTLS has yet to take
 * @bare_alert: if that record is an alert in the clear, its description; otherwise 0
 * @received: how much has come from @lower in all
 * @shaken_at: how much of that was the handshake
 * @clear: what has been decrypted, and has not been read
 * @to_wire: what GnuTLS has written, and @lower has not taken
 * @sealed: how many of our user's bytes the record in @to_wire holds
 * @marks: a struct record_mark for each record that is sent and not known to be acknowledged
 * @acked: how many of our user's bytes are known to be acknowledged
 * @err: the errno to report once @clear has been read, or 0
 * @alert: what certificate_verify() wants the peer to be told, or 0
 * @shaken: GnuTLS has finished the handshake
 * @verified: @peer is known to be the peer's certificate
 * @closed: the peer has sent close_notify, which is reported once @clear has been read
 * @closing: our close_notify has been written
 * @broken: the socket has failed, so the end of its stream says nothing about the peer
 * @peer: the certificate that the peer has shown
 * @failure: says more about @err, unless its text is empty
 */
struct tls_session {
	struct layer layer, *lower;
	gnutls_session_t gnutls;
	struct tls_credentials *credentials;
	char section[CONFIG_NAME_MAX], prefix[TLS_PREFIX_MAX];
	char *server;
	tls_allow_fn *allow;

	struct evbuffer *from_wire;
	size_t record_left;
	uint8_t bare_alert;
	uint64_t received, shaken_at;
	struct evbuffer *clear;

	struct evbuffer *to_wire;
	size_t sealed;
	struct evbuffer *marks;
	uint64_t acked;

	int err, alert;
	bool shaken, verified, closed, closing, broken;
	struct tls_certificate peer;
	struct tls_failure failure;
};

static inline struct tls_session *tls_session_of(struct layer *layer)
{
	return container_of(layer, struct tls_session, layer);
}

/* The following functions are in gnutls_records.c. */

/* Makes the buffers, and gives the session its operations. */
void records_init(struct tls_session *tls);
/* Reads once from the layer below into @from_wire, and returns that layer's result. */
ssize_t records_fetch(struct tls_session *tls);
/* Decrypts each whole record in @from_wire. */
void records_open(struct tls_session *tls);
/* Returns 0 once the layer below has all of @to_wire, and otherwise a negative errno. */
int records_flush(struct tls_session *tls);
/* Ends the session because a call of GnuTLS has returned the error @code. */
void records_fail(struct tls_session *tls, int code);

#endif
