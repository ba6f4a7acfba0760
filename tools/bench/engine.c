// SPDX-License-Identifier: GPL-2.0
/*
 * usage: bench-engine secs1|plain|transparent MESSAGES
 *
 * Passes messages of 40 full blocks from one engine to another, for callgrind to
 * count. Prints how many bytes of data crossed.
 */

#include <err.h>

#include "../../selftests/unit/fake_host.h"

#define noinline	__attribute__((__noinline__))

#define BLOCKS		40
#define SECS1_DATA	244

static void ignore(struct fake_host *host, const u8 *frame, size_t len, u8 flags)
{
}

static struct fake_station *start(struct fake_host *host, bool secs1, enum bsc_role role)
{
	if (secs1)
		fake_init(host, &bsc_secs1_ops, BSC_PROTOCOL_SECS1);
	else
		fake_init(host, &bsc_bisync_ops, BSC_PROTOCOL_BISYNC);
	host->params.role = role;
	host->params.duplicate_check = BSC_OFF;
	host->on_heard = ignore;
	fake_start(host);
	return fake_attach(host, BSC_STATION_ANY, false);
}

/* Delivers all that one engine has sent to the other, as a single read. */
static bool carry(struct fake_host *from, struct fake_host *to)
{
	size_t len = from->sent.len;

	from->sent.len = 0;
	if (len)
		fake_put(to, from->sent.data, len);
	return len;
}

static struct fake_host near, far;

/* callgrind counts the instructions inside one of the next two functions. */
static noinline bool run_sender(void)
{
	return carry(&far, &near);
}

static noinline bool run_receiver(void)
{
	return carry(&near, &far);
}

int main(int argc, char **argv)
{
	struct fake_station *sender;
	size_t len, total = 0, i;
	u64 seed = 1;
	bool secs1;
	u8 *data;

	if (argc != 3)
		errx(2, "usage: bench-engine secs1|plain|transparent MESSAGES");
	secs1 = !strcmp(argv[1], "secs1");
	sender = start(&near, secs1, BSC_ROLE_HOST);
	start(&far, secs1, BSC_ROLE_EQUIPMENT);

	len = secs1 ? BSC_SECS1_HEADER_LEN + BLOCKS * SECS1_DATA : BLOCKS * near.params.max_block;
	data = malloc(len);
	if (!data)
		err(1, "malloc");
	for (i = 0; i < len; i++)
		data[i] = fake_random(&seed) | (strcmp(argv[1], "plain") ? 0 : 0x40);

	for (i = atoi(argv[2]); i; i--, total += len) {
		struct fake_message *message = fake_send(sender, data, len);

		while (message->outcome == FAKE_PENDING) {
			if (run_receiver() || run_sender())
				continue;
			fake_advance(&near, MS(10));
			fake_advance(&far, MS(10));
		}
		if (message->outcome)
			errx(1, "a message failed: %s", strerror(-message->outcome));
	}
	printf("%zu\n", total);
	free(data);
	return 0;
}
