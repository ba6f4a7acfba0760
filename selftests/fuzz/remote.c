// SPDX-License-Identifier: GPL-2.0
/*
 * Any bytes from a terminal server, in any scheme, with pauses, writes and requests between them.
 * The first byte picks the options. A second client gets the same input one byte at a time.
 *
 * - How the input is divided changes nothing in the data that comes out.
 * - No more data comes out than came in, and the replies to it are bounded too.
 * - What we send is well-formed Telnet, which decodes to exactly what was written, and the flags
 *   mark the end of each byte of that.
 * - A client that is not ready has a deadline, or has said why in printable text.
 */
#include <arpa/telnet.h>
#include <assert.h>
#include <string.h>
#include <sys/ioctl.h>

#include "fuzz.h"
#include "lib/remote_client.h"

#define GREETING_ROOM	256
#define REQUESTS_ROOM	128

/* @unsent is the data that the present write has yet to put on the wire. */
struct end {
	struct remote_client *client;
	size_t sent, received;
	uint32_t digest;
	struct fuzz_input unsent;
};

static void expect_data(struct end *end, uint8_t byte)
{
	assert(end->unsent.left);
	assert(fuzz_byte(&end->unsent) == byte);
}

/* Checks one byte of data or one command, and returns its length. */
static size_t check_unit(struct end *end, const uint8_t *wire, const bool *ends, size_t len)
{
	size_t size = 1;

	if (wire[0] != IAC) {
		size += !ends[0];
		assert(size == 1 || (len > 1 && wire[0] == '\r' && !wire[1] && ends[1]));
		expect_data(end, wire[0]);
		return size;
	}
	assert(len > 1);
	if (wire[1] == IAC) {
		assert(!ends[0] && ends[1]);
		expect_data(end, IAC);
		return 2;
	}
	assert(wire[1] >= SB);
	for (size = 3; wire[1] == SB && !(wire[size] == IAC && wire[size + 1] == SE); size++)
		size += wire[size] == IAC;
	size += wire[1] == SB ? 2 : 0;
	assert(size <= len && !memchr(ends, 1, size));
	return size;
}

static void sent(const uint8_t *wire, const bool *ends, size_t len, void *arg)
{
	struct end *end = arg;

	end->sent += len;
	for (size_t at = 0; at < len;) {
		if (ends)
			at += check_unit(end, wire + at, ends + at, len - at);
		else
			expect_data(end, wire[at++]);
	}
}

static void received(const uint8_t *data, size_t len, void *arg)
{
	struct end *end = arg;

	end->received += len;
	for (size_t i = 0; i < len; i++)
		end->digest = end->digest * 31 + data[i] + 1;
}

static void give_input(struct end *end, const uint8_t *data, size_t len, size_t step, uint64_t now)
{
	size_t sent_before = end->sent, received_before = end->received;

	for (size_t at = 0; at < len; at += step)
		remote_client_input(end->client, data + at, step, now);
	assert(end->received - received_before <= len + GREETING_ROOM);
	assert(end->sent - sent_before <= len + GREETING_ROOM + REQUESTS_ROOM);
}

static void act(struct end *end, uint8_t action, const uint8_t *data, size_t len, uint64_t now)
{
	if (action == 4 && remote_client_may_write(end->client)) {
		end->unsent = (struct fuzz_input){ data, len };
		remote_client_write(end->client, data, len);
		assert(!end->unsent.left);
	} else if (action == 5) {
		remote_client_set_format(end->client, 255 * (len + 1), TTY_FORMAT_8N1, now);
	} else if (action == 6) {
		remote_client_set_modem(end->client, TIOCM_DTR, len & 1);
	}
	remote_client_tick(end->client, now);
}

static bool has_failed(const struct end *end)
{
	return remote_client_state(end->client) == REMOTE_FAILED;
}

static void check_state(const struct end *end, uint64_t now)
{
	enum remote_state state = remote_client_state(end->client);
	const char *why = remote_client_why(end->client);

	if (state == REMOTE_GREETING || state == REMOTE_SETTING)
		assert(remote_client_deadline(end->client) <= now + REMOTE_ANSWER_MS);
	if (state == REMOTE_UNSET || state == REMOTE_FAILED)
		assert(*why);
	for (; *why; why++)
		assert(*why >= ' ' && *why <= '~');
	remote_client_better_scheme(end->client);
	remote_client_get_modem(end->client);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct remote_ops ops = { sent, received };
	struct fuzz_input input = { data, size };
	uint8_t choice = fuzz_byte(&input);
	const struct remote_options options = {
		.scheme = (choice & 3) % REMOTE_SCHEMES,
		.baud = choice & 4 ? 9600 : 0,
		.format = TTY_FORMAT_8N1,
		.listens = choice & 8,
		.doubted = choice & 16,
	};
	struct end whole = { 0 }, bytewise = { 0 };
	uint64_t now = 1000;

	whole.client = remote_client_new(&options, &ops, &whole, now);
	bytewise.client = remote_client_new(&options, &ops, &bytewise, now);
	assert(!options.listens || !whole.sent);
	while (input.left) {
		uint8_t action = fuzz_byte(&input) % 8;
		size_t len;
		const uint8_t *bytes = fuzz_bytes(&input, fuzz_byte(&input), &len);

		if (action < 4) {
			give_input(&whole, bytes, len, len, now);
			give_input(&bytewise, bytes, len, 1, now);
		} else {
			now += action == 7 ? 500 * len : 0;
			act(&whole, action, bytes, len, now);
			act(&bytewise, action, bytes, len, now);
		}
		check_state(&whole, now);
		/* When a client that listens begins to decode depends on how input comes. */
		if (!options.listens && !has_failed(&whole) && !has_failed(&bytewise))
			assert(whole.digest == bytewise.digest);
	}
	remote_client_ended(whole.client, NULL, now);
	check_state(&whole, now);
	remote_client_free(whole.client);
	remote_client_free(bytewise.client);
	return 0;
}
