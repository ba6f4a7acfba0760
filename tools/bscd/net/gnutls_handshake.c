// SPDX-License-Identifier: GPL-2.0
/* This file sets a TLS layer up, and takes it through its handshake. */
#include <arpa/inet.h>
#include <errno.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/escape.h"
#include "net/gnutls_certificate.h"
#include "net/gnutls_session.h"

#define VERSION_MAJOR	3
/* This many bytes of a peer that does not speak TLS are quoted. */
#define QUOTE_MAX	24

static int verify(gnutls_session_t gnutls)
{
	struct tls_session *tls = gnutls_transport_get_ptr(gnutls);
	const char *allow = tls->server ? "" : tls->allow(tls->section, tls->prefix);

	tls->alert = certificate_verify(gnutls, tls->server, allow, &tls->peer, &tls->failure);
	tls->verified = !tls->alert;
	return tls->verified ? 0 : GNUTLS_E_CERTIFICATE_ERROR;
}

/* TLS lets a client say which name it has called, but not which address. */
static int name_server(struct tls_session *tls)
{
	struct in6_addr address;

	if (strchr(tls->server, ':') || inet_pton(AF_INET, tls->server, &address) == 1)
		return 0;
	return gnutls_server_name_set(tls->gnutls, GNUTLS_NAME_DNS, tls->server,
				      strlen(tls->server));
}

static int configure(struct tls_session *tls, bool verifies)
{
	gnutls_handshake_set_timeout(tls->gnutls, 0);
	if (verifies)
		gnutls_session_set_verify_function(tls->gnutls, verify);
	if (verifies && !tls->server)
		gnutls_certificate_server_set_request(tls->gnutls, GNUTLS_CERT_REQUIRE);
	return gnutls_priority_set(tls->gnutls, tls->credentials->priorities) ?:
	       gnutls_credentials_set(tls->gnutls, GNUTLS_CRD_CERTIFICATE,
				      tls->credentials->handle) ?:
	       tls->server ? name_server(tls) : 0;
}

/*
 * As a server we hand out no session tickets. A resumed session would skip the check of the
 * client's certificate, and a client that never reads its ticket would close with a reset.
 */
struct layer *tls_layer_new(struct layer *lower, struct tls_credentials *credentials,
			    const struct tls_settings *settings, const char *server,
			    tls_allow_fn *allow)
{
	unsigned int role = server ? GNUTLS_CLIENT | GNUTLS_FORCE_CLIENT_CERT :
				     GNUTLS_SERVER | GNUTLS_NO_TICKETS;
	struct tls_session *tls = zalloc(sizeof(*tls));
	int err;

	tls->lower = lower;
	tls->credentials = credentials;
	credentials->users++;
	memcpy(tls->section, settings->section, sizeof(tls->section));
	memcpy(tls->prefix, settings->prefix, sizeof(tls->prefix));
	tls->server = server ? must_strdup(server) : NULL;
	tls->allow = allow;
	must(gnutls_init(&tls->gnutls, role | GNUTLS_NONBLOCK) ? NULL : tls);
	records_init(tls);
	err = configure(tls, server || settings->ca[0]);
	if (err)
		records_fail(tls, err);
	return &tls->layer;
}

/* Fails a peer whose first bytes, as far as they have come, cannot begin a handshake. */
static void check_greeting(struct tls_session *tls)
{
	uint8_t first[QUOTE_MAX];
	char quote[4 * QUOTE_MAX + 1];
	ssize_t len = evbuffer_copyout(tls->from_wire, first, sizeof(first));

	if ((first[0] == RECORD_HANDSHAKE || first[0] == RECORD_ALERT) &&
	    (len < 2 || first[1] == VERSION_MAJOR))
		return;
	tls->err = EPROTO;
	tls_fail(&tls->failure, TLS_NOT_TLS, "it does not speak TLS, but began with \"%s\"",
		 escape(quote, sizeof(quote), first, len));
}

static void lost(struct tls_session *tls, int err)
{
	tls->err = err ?: ECONNRESET;
	tls_fail(&tls->failure, TLS_LEFT, "it %s %s", err ? "broke the connection off" : "closed",
		 tls->shaken ? "after the TLS handshake; does it accept our certificate?" :
		 tls->received ? "during the TLS handshake" : "without a word; does it speak TLS?");
}

static void take_input(struct tls_session *tls)
{
	ssize_t len = records_fetch(tls);

	if (len == -EAGAIN || len == -EINTR)
		return;
	if (len <= 0)
		lost(tls, -len);
	else if (tls->received == evbuffer_get_length(tls->from_wire))
		check_greeting(tls);
}

/* GnuTLS also returns after a warning alert, when there may be more for it to read. */
static void advance(struct tls_session *tls)
{
	size_t before;
	int code;

	do {
		before = evbuffer_get_length(tls->from_wire);
		code = gnutls_handshake(tls->gnutls);
	} while (code && !gnutls_error_is_fatal(code) &&
		 evbuffer_get_length(tls->from_wire) < before);

	if (!code) {
		tls->shaken = true;
		tls->shaken_at = tls->received - evbuffer_get_length(tls->from_wire);
	} else if (gnutls_error_is_fatal(code)) {
		records_fail(tls, code);
	} else if (tls->received > TLS_HANDSHAKE_BYTES_MAX) {
		tls->err = EPROTO;
		tls_fail(&tls->failure, TLS_PROTOCOL, "its TLS handshake is longer than %d bytes",
			 TLS_HANDSHAKE_BYTES_MAX);
	}
}

/*
 * Returns whether a TLS 1.3 server may yet refuse our certificate. Any whole record after the
 * handshake, other than an alert, shows that it has accepted us.
 */
static bool awaits_verdict(struct tls_session *tls)
{
	return tls->server && gnutls_protocol_get_version(tls->gnutls) != GNUTLS_TLS1_2 &&
	       gnutls_certificate_client_get_request_status(tls->gnutls) &&
	       tls->received - tls->shaken_at == evbuffer_get_length(tls->from_wire);
}

enum tls_progress tls_layer_handshake(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);
	int err;

	if (!tls->err && !layer->pending && !evbuffer_get_length(tls->to_wire))
		take_input(tls);
	if (!tls->err && !tls->shaken)
		advance(tls);
	if (!tls->err && tls->shaken)
		records_open(tls);
	err = records_flush(tls);

	/* Data that came before a failure is still for the connection to deliver. */
	if (evbuffer_get_length(tls->clear) && err != -EAGAIN)
		return TLS_DONE;
	if (!tls->err && err && err != -EAGAIN)
		lost(tls, -err);
	if (tls->err)
		return TLS_FAILED;
	if (err)
		return TLS_WRITING;
	if (!tls->shaken)
		return tls->received ? TLS_READING : TLS_SILENT;
	return awaits_verdict(tls) ? TLS_UNCONFIRMED : TLS_DONE;
}

const struct tls_failure *tls_layer_failure(struct layer *layer)
{
	return &tls_session_of(layer)->failure;
}

const struct tls_certificate *tls_layer_peer(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);

	return tls->verified ? &tls->peer : NULL;
}

const char *tls_layer_version(struct layer *layer)
{
	return gnutls_protocol_get_name(gnutls_protocol_get_version(tls_session_of(layer)->gnutls));
}
