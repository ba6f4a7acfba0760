// SPDX-License-Identifier: GPL-2.0
/* A port and its cable are tested by sending every byte value, then toggling each modem line. */
#include <sys/ioctl.h>

#include "checks/checks.h"
#include "ui/wait.h"

#define PATTERN_LEN	256
/* A USB adapter may delay the data by this much. */
#define LATENCY_MS	1000
#define SIGNAL_MS	300
/* A terminal server may look at its modem lines only once a second, as ser2net does. */
#define REMOTE_SIGNAL_MS 2500
#define SIGNAL_STEP_MS	10

/* A check that fails says nothing about the cable if a terminal server has gone meanwhile. */
static void fail_if_either_lost(const struct raw_port *from, const struct raw_port *to)
{
	raw_port_fail_if_lost(from);
	raw_port_fail_if_lost(to);
}

static void check_data(json_t *checks, const struct test_settings *settings, struct raw_port *from,
		       struct raw_port *to)
{
	uint8_t pattern[PATTERN_LEN];
	struct heard heard = {};
	uint64_t deadline;
	size_t wrong = 0;

	for (size_t i = 0; i < PATTERN_LEN; i++)
		pattern[i] = (i * 167) & ((1 << settings->format.data_bits) - 1);
	raw_port_write(from, pattern, PATTERN_LEN);
	deadline = now_ms() + raw_port_time(from, PATTERN_LEN) + (settings->timeout ?: LATENCY_MS);
	while (heard.len < PATTERN_LEN && raw_port_read(to, &heard, deadline))
		;
	for (size_t i = 0; i < min_t(size_t, heard.len, PATTERN_LEN); i++)
		wrong += heard.data[i] != pattern[i];
	wrong = max(wrong, heard.damaged);
	if (heard.len < PATTERN_LEN)
		fail_if_either_lost(from, to);

	if (!heard.len)
		add_check(checks, "data", false, true, "%s to %s: nothing arrived; %s", from->path,
			  to->path, from == to ? "is there a loopback plug, joining pins 2 and 3?" :
			  "is the cable in, and is it a null modem?");
	else
		add_check(checks, "data", heard.len == PATTERN_LEN && !wrong, true,
			  "%s to %s: %zu of %d bytes arrived at %u bit/s, %zu wrong", from->path,
			  to->path, heard.len, PATTERN_LEN, from->baud, wrong);
}

/* Raises or lowers the modem line @output, and returns which of @inputs follow it. */
static int drive(struct raw_port *from, int output, bool up, struct raw_port *to, int inputs)
{
	uint64_t deadline = now_ms() + (from->remote || to->remote ? REMOTE_SIGNAL_MS : SIGNAL_MS);
	int bits, following;

	raw_port_set_modem(from, output, up);
	do {
		wait_for(-1, 0, now_ms() + SIGNAL_STEP_MS);
		bits = max(raw_port_get_modem(to), 0);
		following = (up ? bits : ~bits) & inputs;
	} while (following != inputs && now_ms() < deadline && !interrupted());
	if (following != inputs)
		fail_if_either_lost(from, to);
	return following;
}

static void check_signals(json_t *checks, struct raw_port *from, struct raw_port *to)
{
	static const struct {
		const char *name, *wire;
		int output, input;
	} wires[] = {
		{ "cts", "RTS to CTS", TIOCM_RTS, TIOCM_CTS },
		{ "dsr", "DTR to DSR", TIOCM_DTR, TIOCM_DSR },
		{ "dcd", "DTR to DCD", TIOCM_DTR, TIOCM_CAR },
	};

	if (raw_port_get_modem(from) < 0 || raw_port_get_modem(to) < 0)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(wires); i++) {
		bool fell = drive(from, wires[i].output, false, to, wires[i].input);
		bool rose = drive(from, wires[i].output, true, to, wires[i].input);

		add_check(checks, wires[i].name, fell && rose, false, "%s to %s: %s %s", from->path,
			  to->path, wires[i].wire, fell && rose ? "is wired" : "is not wired");
	}
}

void check_cable(json_t *checks, const struct test_settings *settings, const char *path,
		 const char *other)
{
	struct raw_port ports[2];
	int count = other ? 2 : 1;

	for (int i = 0; i < count; i++)
		raw_port_open(&ports[i], i ? other : path);
	for (int i = 0; i < count; i++) {
		const char *why = raw_port_set(&ports[i], settings->baud, settings->format);

		if (why)
			fail(EXIT_UNAVAILABLE, "%s: %s", ports[i].path, why);
		if (!raw_port_is_settable(&ports[i]))
			add_check(checks, "speed", false, false, "%s: %s", ports[i].path,
				  "the speed is the server's own, and no modem line can be tried");
	}
	for (int i = 0; i < count && !interrupted(); i++) {
		check_data(checks, settings, &ports[i], &ports[count - 1 - i]);
		check_signals(checks, &ports[i], &ports[count - 1 - i]);
	}
	for (int i = 0; i < count; i++)
		raw_port_close(&ports[i]);
}
