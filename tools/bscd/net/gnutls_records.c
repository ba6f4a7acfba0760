// SPDX-License-Identifier: GPL-2.0
/* This file carries data through a TLS layer whose handshake is over. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/buffer.h"
#include "net/connection.h"
#include "net/gnutls_certificate.h"
#include "net/gnutls_session.h"

#define RECORD_DATA_MAX		16384
/* One write encrypts at most this many records, so that other connections get their turn. */
#define WRITE_RECORDS_MAX	16
/* To tell data from TLS's own records, we decrypt until this much data waits to be read. */
#define LOOK_AHEAD_MAX		CONNECTION_READ_MAX
/* Acknowledged marks are dropped once there are this many, even if nobody asks. */
#define MARKS_KEPT		64

/*
 * A mark ties the end of a record on the wire to the end of its data. It is smaller than the
 * smallest record, so the socket's send buffer bounds the memory that marks take.
 */
struct record_mark {
	uint64_t wire, data;
};

/* Returns the length of the record at the front of @from_wire, or 0 if it has not come whole. */
static size_t whole_record(const struct tls_session *tls)
{
	uint8_t header[RECORD_HEADER_LEN];
	size_t len;

	if (evbuffer_copyout(tls->from_wire, header, sizeof(header)) < (ssize_t)sizeof(header))
		return 0;
	len = sizeof(header) + (header[3] << 8 | header[4]);
	return len <= evbuffer_get_length(tls->from_wire) ? len : 0;
}

static void start_record(struct tls_session *tls)
{
	uint8_t record[RECORD_HEADER_LEN + ALERT_LEN] = { 0 };

	tls->record_left = whole_record(tls);
	if (tls->record_left == sizeof(record))
		evbuffer_copyout(tls->from_wire, record, sizeof(record));
	tls->bare_alert = record[0] == RECORD_ALERT ? record[sizeof(record) - 1] : 0;
}

/* GnuTLS gets only whole records, so everything not yet decrypted stays in @from_wire. */
static ssize_t pull(gnutls_transport_ptr_t arg, void *data, size_t size)
{
	struct tls_session *tls = arg;
	int len;

	if (!tls->record_left)
		start_record(tls);
	if (!tls->record_left) {
		gnutls_transport_set_errno(tls->gnutls, EAGAIN);
		return -1;
	}
	len = evbuffer_remove(tls->from_wire, data, MIN(size, tls->record_left));
	tls->record_left -= len;
	return len;
}

static ssize_t push(gnutls_transport_ptr_t arg, const void *data, size_t len)
{
	struct tls_session *tls = arg;

	buffer_add(tls->to_wire, data, len);
	return len;
}

static bool has_ended(const struct tls_session *tls)
{
	return tls->err || tls->closed;
}

static void update_pending(struct tls_session *tls)
{
	tls->layer.pending = evbuffer_get_length(tls->clear) || has_ended(tls);
}

static bool blames_certificate(gnutls_alert_description_t alert)
{
	return (alert >= GNUTLS_A_BAD_CERTIFICATE && alert <= GNUTLS_A_CERTIFICATE_UNKNOWN) ||
	       alert == GNUTLS_A_UNKNOWN_CA || alert == GNUTLS_A_ACCESS_DENIED;
}

static void explain_alert(struct tls_session *tls, gnutls_alert_description_t alert)
{
	const char *name = gnutls_alert_get_name(alert) ?: "unknown";

	if (alert == GNUTLS_A_CERTIFICATE_REQUIRED)
		tls_fail(&tls->failure, TLS_REJECTED, "it wants a certificate; set tls_cert");
	else if (blames_certificate(alert))
		tls_fail(&tls->failure, TLS_REJECTED,
			 "it does not accept our certificate (TLS alert %d: %s)", alert, name);
	else
		tls_fail(&tls->failure, TLS_REJECTED, "it gave up (TLS alert %d: %s)", alert, name);
}

static void explain(struct tls_session *tls, int code)
{
	/* In TLS 1.3, OpenSSL refuses a server's certificate with an alert in the clear. */
	if (code == GNUTLS_E_DECRYPTION_FAILED && !tls->shaken && tls->bare_alert) {
		explain_alert(tls, tls->bare_alert);
		return;
	}
	switch (code) {
	case GNUTLS_E_FATAL_ALERT_RECEIVED:
		explain_alert(tls, gnutls_alert_get(tls->gnutls));
		break;
	case GNUTLS_E_NO_CERTIFICATE_FOUND:
	case GNUTLS_E_CERTIFICATE_REQUIRED:
		tls_fail(&tls->failure, TLS_NO_CERTIFICATE, "it sent no certificate");
		break;
	case GNUTLS_E_UNSUPPORTED_VERSION_PACKET:
		tls_fail(&tls->failure, TLS_PROTOCOL, "it speaks neither TLS 1.2 nor TLS 1.3");
		break;
	case GNUTLS_E_REHANDSHAKE:
		tls_fail(&tls->failure, TLS_PROTOCOL, "it asked to renegotiate, which is refused");
		break;
	default:
		tls_fail(&tls->failure, TLS_PROTOCOL, "TLS failed: %s", gnutls_strerror(code));
	}
}

void records_fail(struct tls_session *tls, int code)
{
	if (tls->alert) {
		gnutls_alert_send(tls->gnutls, GNUTLS_AL_FATAL, tls->alert);
	} else {
		explain(tls, code);
		if (code != GNUTLS_E_FATAL_ALERT_RECEIVED && !tls->shaken)
			gnutls_alert_send_appropriate(tls->gnutls, code);
	}
	tls->err = EPROTO;
	tls->layer.why = tls->failure.text;
}

/* The stream has ended without close_notify, so nothing proves that the peer had finished. */
static void cut_short(struct tls_session *tls)
{
	tls->err = ECONNRESET;
	if (!tls->broken)
		tls->layer.why = "it closed without TLS's close_notify, which counts as a reset";
}

ssize_t records_fetch(struct tls_session *tls)
{
	char data[CONNECTION_READ_MAX];
	ssize_t len = tls->lower->ops->read(tls->lower, data, sizeof(data));

	if (len > 0) {
		buffer_add(tls->from_wire, data, len);
		tls->received += len;
	}
	return len;
}

void records_open(struct tls_session *tls)
{
	char data[RECORD_DATA_MAX];

	while (!has_ended(tls) && (whole_record(tls) || gnutls_record_check_pending(tls->gnutls))) {
		size_t before = evbuffer_get_length(tls->from_wire);
		ssize_t len = gnutls_record_recv(tls->gnutls, data, sizeof(data));

		if (len > 0)
			buffer_add(tls->clear, data, len);
		else if (!len)
			tls->closed = true;
		else if (gnutls_error_is_fatal(len) || len == GNUTLS_E_REHANDSHAKE ||
			 evbuffer_get_length(tls->from_wire) == before)
			records_fail(tls, len);
	}
	update_pending(tls);
}

/*
 * Decrypts what the layer below holds now, until @limit bytes of data wait. It reads that layer
 * only while bytes are waiting, since a read with none would use up the socket's error.
 */
static void look_ahead(struct tls_session *tls, size_t limit)
{
	ssize_t left = has_ended(tls) ? 0 : tls->lower->ops->unread(tls->lower), len;

	while (left > 0 && !has_ended(tls) && evbuffer_get_length(tls->clear) < limit) {
		len = records_fetch(tls);
		if (len <= 0)
			break;
		left -= len;
		records_open(tls);
	}
}

static ssize_t tls_read(struct layer *layer, void *data, size_t size)
{
	struct tls_session *tls = tls_session_of(layer);
	ssize_t len;

	if (!layer->pending) {
		len = records_fetch(tls);
		if (len < 0)
			return len;
		if (!len)
			cut_short(tls);
		records_open(tls);
	}
	len = evbuffer_remove(tls->clear, data, size);
	update_pending(tls);
	if (len > 0)
		return len;
	return tls->closed ? 0 : -(tls->err ?: EAGAIN);
}

/* What we have not decrypted is counted as it is on the wire, where it is somewhat longer. */
static size_t tls_unread(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);
	size_t len;

	look_ahead(tls, LOOK_AHEAD_MAX);
	len = evbuffer_get_length(tls->clear);
	if (!has_ended(tls))
		len += evbuffer_get_length(tls->from_wire);
	if (!has_ended(tls) && evbuffer_get_length(tls->clear) >= LOOK_AHEAD_MAX)
		len += tls->lower->ops->unread(tls->lower);
	return len;
}

/* A peer that has sent close_notify may hold its FIN back until it has ours. */
static bool tls_hung_up(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);

	look_ahead(tls, LOOK_AHEAD_MAX);
	return has_ended(tls) || tls->lower->ops->hung_up(tls->lower);
}

/*
 * The peer may have sent an alert that says why it reset. EPIPE tells our user that the peer had
 * closed in good order, which only its close_notify can prove. Nothing more can arrive by then.
 */
static int tls_failed(struct layer *layer, int err)
{
	struct tls_session *tls = tls_session_of(layer);

	if (err == EPIPE || err == ECONNRESET) {
		look_ahead(tls, err == EPIPE ? SIZE_MAX : LOOK_AHEAD_MAX);
		if (err == EPIPE && !has_ended(tls))
			cut_short(tls);
		if (tls->err)
			err = tls->err;
	}
	tls->broken = true;
	return err;
}

int records_flush(struct tls_session *tls)
{
	int err = 0;

	if (evbuffer_get_length(tls->to_wire))
		err = tls->lower->ops->write(tls->lower, tls->to_wire);
	return err ?: evbuffer_get_length(tls->to_wire) ? -EAGAIN : 0;
}

static uint64_t tls_acked(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);
	uint64_t wire = evbuffer_get_length(tls->marks) ? tls->lower->ops->acked(tls->lower) : 0;
	struct record_mark mark;

	while (evbuffer_copyout(tls->marks, &mark, sizeof(mark)) > 0 && mark.wire <= wire) {
		tls->acked = mark.data;
		evbuffer_drain(tls->marks, sizeof(mark));
	}
	return tls->acked;
}

/* Makes a record of the front of @data, which stays there until the record has been sent. */
static int seal(struct tls_session *tls, struct evbuffer *data)
{
	char piece[RECORD_DATA_MAX];
	ssize_t len = evbuffer_copyout(data, piece, sizeof(piece));

	len = gnutls_record_send(tls->gnutls, piece, len);
	if (len > 0) {
		tls->sealed = len;
		return 0;
	}
	if (!tls->err)
		records_fail(tls, len);
	return -tls->err;
}

static void mark_sent(struct tls_session *tls, struct evbuffer *data)
{
	struct record_mark mark = { tls->lower->sent, tls->layer.sent + tls->sealed };

	evbuffer_drain(data, tls->sealed);
	tls->layer.sent = mark.data;
	tls->sealed = 0;
	buffer_add(tls->marks, &mark, sizeof(mark));
	if (evbuffer_get_length(tls->marks) > MARKS_KEPT * sizeof(mark))
		tls_acked(&tls->layer);
}

static int tls_write(struct layer *layer, struct evbuffer *data)
{
	struct tls_session *tls = tls_session_of(layer);

	for (int i = 0; i < WRITE_RECORDS_MAX && evbuffer_get_length(data); i++) {
		int err = (tls->sealed ? 0 : seal(tls, data)) ?: records_flush(tls);

		if (err)
			return err;
		mark_sent(tls, data);
	}
	return 0;
}

static bool tls_admitted(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);
	const char *allow = tls->server ? "" : tls->allow(tls->section, tls->prefix);

	return !allow[0] || certificate_is_listed(tls->gnutls, allow);
}

/* The kernel resets a socket that is closed with unread data, and so must we for what we hold. */
static int tls_finish(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);

	if (tls_unread(layer) || tls->err)
		return -ECONNRESET;
	if (!tls->closing && gnutls_bye(tls->gnutls, GNUTLS_SHUT_WR))
		return -ECONNRESET;
	tls->closing = true;
	return records_flush(tls);
}

static void tls_free(struct layer *layer)
{
	struct tls_session *tls = tls_session_of(layer);

	gnutls_deinit(tls->gnutls);
	tls_credentials_put(tls->credentials);
	tls->lower->ops->free(tls->lower);
	evbuffer_free(tls->from_wire);
	evbuffer_free(tls->clear);
	evbuffer_free(tls->to_wire);
	evbuffer_free(tls->marks);
	free(tls->server);
	free(tls);
}

void records_init(struct tls_session *tls)
{
	static const struct layer_ops ops = {
		.read = tls_read,
		.write = tls_write,
		.acked = tls_acked,
		.unread = tls_unread,
		.hung_up = tls_hung_up,
		.failed = tls_failed,
		.admitted = tls_admitted,
		.finish = tls_finish,
		.free = tls_free,
	};

	tls->layer.ops = &ops;
	tls->from_wire = must(evbuffer_new());
	tls->clear = must(evbuffer_new());
	tls->to_wire = must(evbuffer_new());
	tls->marks = must(evbuffer_new());
	gnutls_transport_set_ptr(tls->gnutls, tls);
	gnutls_transport_set_pull_function(tls->gnutls, pull);
	gnutls_transport_set_push_function(tls->gnutls, push);
}
