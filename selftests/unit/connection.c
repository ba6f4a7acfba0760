// SPDX-License-Identifier: GPL-2.0
/* These tests check what happens to the output of connections that the daemon closes together. */
#include <sys/resource.h>

#include "kselftest_harness.h"
#include "base/loop.h"
#include "net/connection.h"

/* This is more than the smallest send buffer holds. */
#define OUTPUT_LEN 16384

/* Closes a connection whose output still waits. Returns its peer's socket, or -1. */
static int close_with_output(void)
{
	static const char output[OUTPUT_LEN];
	struct connection *conn;
	int ends[2], smallest = 0;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends))
		return -1;
	setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &smallest, sizeof(smallest));
	conn = connection_new(ends[0], "peer");
	connection_write(conn, output, sizeof(output));
	connection_close(conn);
	return ends[1];
}

/* Reads each of the peers to its end. Returns how many got the whole output. */
static int count_served(int *peers, int count)
{
	size_t *got = calloc(count, sizeof(*got));
	int open = count, served = 0;
	char data[OUTPUT_LEN];

	while (open) {
		event_base_loop(loop, EVLOOP_NONBLOCK);
		for (int i = 0; i < count; i++) {
			ssize_t len = peers[i] < 0 ? -1 : read(peers[i], data, sizeof(data));

			if (len > 0) {
				got[i] += len;
			} else if (!len) {
				served += got[i] == OUTPUT_LEN;
				close(peers[i]);
				peers[i] = -1;
				open--;
			}
		}
	}
	free(got);
	return served;
}

static bool limit_descriptors(rlim_t limit)
{
	struct rlimit files;

	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = limit;
	return !setrlimit(RLIMIT_NOFILE, &files);
}

TEST(each_host_of_a_thousand_lines_gets_its_last_output)
{
	int peers[1000];

	if (!limit_descriptors(4096))
		SKIP(return, "it needs 4096 descriptors");
	loop_init();
	for (int i = 0; i < 1000; i++)
		ASSERT_GE(peers[i] = close_with_output(), 0);
	EXPECT_EQ(count_served(peers, 1000), 1000);
}

TEST(closing_connections_hold_at_most_half_of_the_descriptors)
{
	int peers[110];

	ASSERT_TRUE(limit_descriptors(200));
	loop_init();
	for (int i = 0; i < 110; i++) {
		int peer = close_with_output();

		/* The peers are kept above the limit, as if they were another process's. */
		ASSERT_TRUE(limit_descriptors(400));
		ASSERT_GE(peers[i] = dup2(peer, 200 + i), 0);
		close(peer);
		ASSERT_TRUE(limit_descriptors(200));
	}
	EXPECT_EQ(count_served(peers, 110), 100);
}

TEST_HARNESS_MAIN
