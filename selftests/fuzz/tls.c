// SPDX-License-Identifier: GPL-2.0
/*
 * Two TLS layers talk through wires in memory. The input is a script that writes, reads, closes,
 * and moves any number of bytes along a wire. It may also damage or cut a wire. In any case:
 *
 * - The data that is read is the data that was written.
 * - On an undamaged wire, exactly that data counts as acknowledged which the other end can read.
 * - An end in good order is reported only after a close, and after all of the data.
 */
#include <assert.h>
#include <err.h>
#include <errno.h>
#include <gnutls/x509.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "base/buffer.h"
#include "fuzz.h"
#include "net/tls_layer.h"

#define NAME		"fuzz"
#define WIRE_ROOM	20000
#define DATA_MAX	200000

enum action { WRITE, MOVE, READ, FINISH, FLIP, INSERT, CUT, ACTIONS };

/*
 * @wire is the layer below @tls. What it is given waits in @flying until the script moves it to the
 * other end's @arrived, which also acknowledges it.
 */
struct end {
	struct layer wire, *tls;
	struct end *other;
	struct evbuffer *flying, *arrived, *output;
	uint64_t moved, written, read;
	bool finished, damaged, cut, over;
};

static struct tls_settings settings;
static struct tls_credentials *credentials;

static struct end *end_of(struct layer *wire)
{
	return container_of(wire, struct end, wire);
}

static ssize_t wire_read(struct layer *wire, void *data, size_t size)
{
	int len = evbuffer_remove(end_of(wire)->arrived, data, size);

	return len > 0 ? len : end_of(wire)->other->cut ? 0 : -EAGAIN;
}

static int wire_write(struct layer *wire, struct evbuffer *data)
{
	struct evbuffer *flying = end_of(wire)->flying;

	wire->sent += evbuffer_remove_buffer(data, flying, WIRE_ROOM - evbuffer_get_length(flying));
	return 0;
}

static uint64_t wire_acked(struct layer *wire)
{
	return end_of(wire)->moved;
}

static size_t wire_unread(struct layer *wire)
{
	return evbuffer_get_length(end_of(wire)->arrived);
}

static void wire_free(struct layer *wire)
{
	evbuffer_free(end_of(wire)->flying);
	evbuffer_free(end_of(wire)->arrived);
	evbuffer_free(end_of(wire)->output);
}

static const char *allow(const char *section, const char *prefix)
{
	return "other, " NAME;
}

/* One self-signed certificate serves both ends, and as their authority. */
static void make_credentials(void)
{
	int fd = memfd_create("credentials", 0);
	struct tls_file_fault fault;
	gnutls_x509_privkey_t key;
	gnutls_datum_t pem[2];
	gnutls_x509_crt_t crt;

	gnutls_global_init();
	gnutls_x509_privkey_init(&key);
	gnutls_x509_privkey_generate(key, GNUTLS_PK_EDDSA_ED25519, 256, 0);
	gnutls_x509_crt_init(&crt);
	gnutls_x509_crt_set_version(crt, 3);
	gnutls_x509_crt_set_serial(crt, "\1", 1);
	gnutls_x509_crt_set_dn(crt, "CN=" NAME, NULL);
	gnutls_x509_crt_set_activation_time(crt, time(NULL) - 1);
	gnutls_x509_crt_set_expiration_time(crt, time(NULL) + 365 * 86400);
	gnutls_x509_crt_set_key(crt, key);
	gnutls_x509_crt_sign2(crt, crt, key, GNUTLS_DIG_SHA512, 0);
	gnutls_x509_crt_export2(crt, GNUTLS_X509_FMT_PEM, &pem[0]);
	gnutls_x509_privkey_export2_pkcs8(key, GNUTLS_X509_FMT_PEM, NULL, GNUTLS_PKCS_PLAIN,
					  &pem[1]);
	dprintf(fd, "%s%s", pem[0].data, pem[1].data);
	gnutls_free(pem[0].data);
	gnutls_free(pem[1].data);
	gnutls_x509_crt_deinit(crt);
	gnutls_x509_privkey_deinit(key);

	snprintf(settings.cert, sizeof(settings.cert), "/dev/fd/%d", fd);
	memcpy(settings.key, settings.cert, sizeof(settings.key));
	memcpy(settings.ca, settings.cert, sizeof(settings.ca));
	credentials = tls_credentials_read(&settings, &fault);
	if (!credentials)
		errx(1, "%s: %s", fault.key, fault.text);
}

static void start(struct end *end, struct end *other, const char *server)
{
	static const struct layer_ops ops = {
		.read = wire_read, .write = wire_write, .acked = wire_acked, .unread = wire_unread,
		.free = wire_free,
	};

	*end = (struct end){ .wire.ops = &ops, .other = other, .flying = evbuffer_new(),
			     .arrived = evbuffer_new(), .output = evbuffer_new() };
	end->tls = tls_layer_new(&end->wire, credentials, &settings, server, allow);
}

static void move(struct end *end, size_t len)
{
	if (!end->cut)
		end->moved += evbuffer_remove_buffer(end->flying, end->other->arrived, len);
}

static uint8_t byte_at(uint64_t position)
{
	return position % 251;
}

static void write_some(struct end *end, size_t len)
{
	static uint8_t data[DATA_MAX];

	len = end->finished ? 0 : MIN(len, DATA_MAX - end->written);
	for (size_t i = 0; i < len; i++)
		data[i] = byte_at(end->written++);
	buffer_add(end->output, data, len);
	end->tls->ops->write(end->tls, end->output);
	assert(end->tls->sent + evbuffer_get_length(end->output) == end->written);
}

static void read_some(struct end *end, size_t size)
{
	static uint8_t data[65536];
	ssize_t len = end->tls->ops->read(end->tls, data, size + 1);

	for (ssize_t i = 0; i < len; i++) {
		assert(data[i] == byte_at(end->read));
		end->read++;
	}
	assert(len || (end->other->finished && end->read == end->other->written));
	assert(len >= 0 || len == -EAGAIN || end->other->damaged || end->other->cut);
}

/* Reads all that can be read, which must be just what the other end takes for acknowledged. */
static void check_acked(struct end *end)
{
	struct layer *sender = end->other->tls;
	size_t unread = end->tls->ops->unread(end->tls);
	uint64_t before = end->read;

	while (wire_unread(&end->wire) || end->tls->pending) {
		uint64_t read = end->read, left = wire_unread(&end->wire);

		read_some(end, 65535);
		if (end->read == read && wire_unread(&end->wire) == left)
			break;
	}
	if (end->other->damaged)
		return;
	assert(sender->ops->acked(sender) == end->read);
	assert(unread >= end->read - before);
	if (end->other->moved == end->other->wire.sent && unread < 65536 &&
	    !evbuffer_get_length(end->other->output) && !end->other->over)
		assert(unread == end->read - before);
}

static void finish(struct end *end)
{
	int err;

	if (evbuffer_get_length(end->output))
		return;
	err = end->tls->ops->finish(end->tls);
	end->finished |= !err || err == -EAGAIN;
	end->over = err == -EAGAIN;
}

static void damage(struct end *end, enum action action, size_t amount, struct fuzz_input *input)
{
	size_t len = evbuffer_get_length(end->flying);
	const uint8_t *bytes;

	end->damaged |= action != CUT;
	end->cut |= action == CUT;
	if (action == FLIP && len) {
		evbuffer_pullup(end->flying, -1)[amount % len] ^= fuzz_byte(input);
	} else if (action == INSERT) {
		bytes = fuzz_bytes(input, amount, &len);
		buffer_add(end->other->arrived, bytes, len);
	}
}

static void act(struct end ends[2], struct fuzz_input *input)
{
	uint8_t choice = fuzz_byte(input);
	struct end *end = &ends[choice & 1];
	enum action action = (choice >> 2) % ACTIONS;
	size_t amount = fuzz_byte(input) << (choice & 2 ? 8 : 0);

	if (action == WRITE)
		write_some(end, amount);
	else if (action == MOVE)
		move(end, amount);
	else if (action == READ && amount)
		read_some(end, amount);
	else if (action == READ)
		check_acked(end);
	else if (action == FINISH)
		finish(end);
	else
		damage(end, action, amount, input);
}

/* Takes turns until both ends are through. It damages the wire in the turn numbered @bad. */
static bool shake(struct end ends[2], unsigned int bad, struct fuzz_input *input)
{
	enum tls_progress progress[2] = { 0 };

	for (unsigned int turn = 0; turn < 6; turn++) {
		struct end *end = &ends[turn % 2];

		progress[turn % 2] = tls_layer_handshake(end->tls);
		if (turn == bad) {
			uint8_t choice = fuzz_byte(input);

			damage(end, FLIP + choice % 3, fuzz_byte(input) * (1 + choice / 64), input);
		}
		move(end, WIRE_ROOM);
	}
	if (progress[0] == TLS_UNCONFIRMED && progress[1] == TLS_DONE)
		return true;
	assert(bad < 6);
	return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input input = { data, size };
	struct end ends[2];

	if (!credentials)
		make_credentials();
	start(&ends[0], &ends[1], NAME);
	start(&ends[1], &ends[0], NULL);
	if (shake(ends, fuzz_byte(&input) % 16, &input)) {
		assert(ends[1].tls->ops->admitted(ends[1].tls));
		while (input.left)
			act(ends, &input);
		check_acked(&ends[0]);
		check_acked(&ends[1]);
	}
	ends[0].tls->ops->free(ends[0].tls);
	ends[1].tls->ops->free(ends[1].tls);
	return 0;
}
