// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdlib.h>

#include "station.h"
#include "ui/wait.h"

static struct receiver *running;

/* A failure to send ends the program too, perhaps while a file is arriving. */
static void abandon_at_exit(void)
{
	receiver_abandon(running, "bscfile had to stop");
}

static bool is_done(const struct station *station)
{
	const struct receiver *receiver = &station->receiver;

	if (sender_is_busy(&station->sender) || receiver_in_file(receiver) || receiver->follow)
		return false;
	return receiver->failed || receiver->received >= receiver->wanted;
}

/* A bid that follows the last wanted file gets NAK, so the far end keeps its next one. */
static bool is_in_last_file(const struct station *station)
{
	const struct receiver *receiver = &station->receiver;

	return !sender_is_busy(&station->sender) && receiver_in_file(receiver) &&
	       !receiver->follow && receiver->received + 1 >= receiver->wanted;
}

static void stop(struct station *station, const char *why)
{
	struct receiver *receiver = &station->receiver;

	receiver_abandon(receiver, why);
	if (sender_is_busy(&station->sender))
		sender_fail(&station->sender, why);
	if (receiver->received < receiver->wanted)
		fail(EXIT_FAILED, "%s after %zu of %zu files", why, receiver->received,
		     receiver->wanted);
}

static void serve(struct station *station, struct bsc_socket *sock)
{
	struct receiver *receiver = &station->receiver;
	uint64_t quiet_since = now_ms();

	for (;;) {
		uint64_t deadline = FOR_EVER;
		int err;

		if (sender_is_busy(&station->sender) || receiver_in_file(receiver))
			quiet_since = now_ms();
		sender_run(&station->sender, sock);
		err = is_done(station) ? 0 : receiver_run(receiver, sock);
		if (err) {
			stop(station, line_error());
			fail(EXIT_FAILED, "%s: %s", station->line.name, line_error());
		}
		if (is_done(station))
			return;
		if (is_in_last_file(station))
			bsc_socket_set_option(sock, BSC_GATE, BSC_GATE_CLOSED);
		if (station->timeout && !sender_is_busy(&station->sender) &&
		    !receiver_in_file(receiver))
			deadline = quiet_since + station->timeout;
		if (interrupted() || now_ms() >= deadline)
			break;
		wait_for(bsc_socket_fd(sock), POLLIN, deadline);
	}
	stop(station, interrupted() ? "interrupted" : "timed out");
}

int station_run(struct station *station)
{
	struct receiver *receiver = &station->receiver;
	bool receives = receiver->wanted || receiver->follow;
	const struct bsc_socket_options options = {
		.gate = receives ? BSC_GATE_OPEN : BSC_GATE_CLOSED,
		.confirm = BSC_CONFIRM_RECORD,
		.events = RECEIVER_EVENTS,
		.stop_on_failure = true,
		.parts = true,
	};
	struct bsc_socket *sock;

	if (receives)
		receiver_check(receiver);
	/* A write that fails must be reported, and must not end the program without a word. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	catch_interrupts();
	sock = line_open(&station->line, &options);
	running = receiver;
	atexit(abandon_at_exit);
	serve(station, sock);
	return receiver->failed ? EXIT_FAILED : EXIT_OK;
}
