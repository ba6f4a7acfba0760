// SPDX-License-Identifier: GPL-2.0
/*
 * 'bscctl probe' finds the speed and protocol of unknown equipment. Bytes arrive at a wrong speed
 * too, only garbled. So when listening, it stays at one speed until the far end sends, and moves
 * on if the bytes make no sense. With --send, it sends each protocol's bid (ENQ) at each speed.
 * It cancels a bid that is accepted, so no message is ever sent or acknowledged.
 */
#include "decode/bisync_frames.h"
#include "decode/recognise.h"
#include "lib/secs_message.h"
#include "ui/command.h"
#include "ui/wait.h"

#define SPEEDS_MAX	32
/* Listening goes through the list of speeds this many times. */
#define ROUNDS		3
/* Up to this many bursts are heard at one speed, as long as the bytes look right. */
#define BURSTS		3
#define BURST_MS	2000
#define QUIET_MS	60
#define QUIET_CHARS	20
#define SILENCE_MS	60000
#define ANSWER_MS	400
/* SECS-I equipment gives a block up after T1 of silence, which is seldom longer than this. */
#define GIVE_UP_MS	3000
/* A control station moves on from a silent address within this time. */
#define NEXT_POLL_MS	4000
/* More undamaged bytes than this are unlikely at a wrong speed. */
#define CLEAN_RUN	8

/*
 * These bids are sent at each speed, in order. SECS-I is tried before ASCII bisync, because an
 * ASCII bid contains the same ENQ byte, which SECS-I equipment would answer.
 */
static const struct question {
	const char *name;
	u8 protocol, code, framing, vrc;
} questions[] = {
	{ "ebcdic", BSC_PROTOCOL_BISYNC, BSC_CODE_EBCDIC },
	{ "secs1", BSC_PROTOCOL_SECS1, BSC_CODE_ASCII, BSC_FRAMING_BARE },
	{ "ascii", BSC_PROTOCOL_BISYNC, BSC_CODE_ASCII },
	{ "ascii-odd", BSC_PROTOCOL_BISYNC, BSC_CODE_ASCII, BSC_FRAMING_OCTETS, BSC_VRC_ODD },
	{ "ebcdic-bare", BSC_PROTOCOL_BISYNC, BSC_CODE_EBCDIC, BSC_FRAMING_BARE },
};

struct probe {
	struct raw_port port;
	struct tty_format format;
	bool may_send, json;
	bool speed_unknown;	/* the port keeps its own speed, and the user has not named it */
	uint32_t timeout;
	uint32_t speeds[SPEEDS_MAX];
	size_t speed_count;
	struct heard heard;	/* the bytes read at the present speed */
	bool heard_any;
	json_t *tried, *found;
	const char *obstacle;	/* a reason to stop probing, or NULL */
	char loss[512];		/* the obstacle's text, if a remote port is lost */
};

/*
 * Waits up to @patience milliseconds for a byte, and then reads until the line is quiet. Returns
 * whether anything came.
 */
static bool hear_burst(struct probe *probe, uint64_t patience)
{
	uint64_t quiet = QUIET_MS + raw_port_time(&probe->port, QUIET_CHARS), end;

	if (!raw_port_read(&probe->port, &probe->heard, now_ms() + patience))
		return false;
	end = now_ms() + BURST_MS;
	while (now_ms() < end && raw_port_read(&probe->port, &probe->heard, now_ms() + quiet))
		;
	probe->heard_any = true;
	return true;
}

static bool looks_right(const struct heard *heard)
{
	json_t *guess = recognise(heard, 1);

	json_decref(guess);
	return heard->len < sizeof(heard->data) &&
	       (guess || (!heard->damaged && heard->len > CLEAN_RUN));
}

static size_t count_addresses(const json_t *found)
{
	return json_array_size(json_object_get(found, "addresses"));
}

/* Listens to a control station until BURSTS bursts in a row have brought no new address. */
static void listen_for_addresses(struct probe *probe)
{
	for (int stale = 0; stale < BURSTS && hear_burst(probe, NEXT_POLL_MS); stale++) {
		json_t *more = recognise(&probe->heard, 2);

		if (count_addresses(more) <= count_addresses(probe->found)) {
			json_decref(more);
			continue;
		}
		json_decref(probe->found);
		probe->found = more;
		stale = -1;
	}
}

static void listen_at_speed(struct probe *probe)
{
	for (int i = 0; i < BURSTS && !probe->found && (!i || looks_right(&probe->heard)); i++) {
		if (!hear_burst(probe, probe->timeout ?: SILENCE_MS)) {
			probe->obstacle = probe->heard_any ?
				"the far end fell silent; make it send again, or allow --send" :
				"nothing was heard; check the cable, or allow --send";
			return;
		}
		probe->found = recognise(&probe->heard, 2);
	}
	if (count_addresses(probe->found))
		listen_for_addresses(probe);
}

/*
 * Sends a control sequence, and returns its bytes, which are valid until the next call. The
 * bisync encoder also serves for SECS-I, whose ENQ is the same as in ASCII with bare framing.
 */
static const struct bisync_buffer *say(struct probe *probe, const struct question *question,
				       enum bisync_frame_type type)
{
	static struct bisync_encoder encoder;
	static struct bsc_params params;

	/*
	 * Few stations send two leading pads, so sending two tells an echo of our bid from a bid
	 * of the far end's.
	 */
	params = (struct bsc_params){
		.code = question->code, .framing = question->framing, .vrc = question->vrc,
		.leading_pads = 2, .syn_count = 3,
	};
	bisync_encoder_init(&encoder, &params);
	bisync_encode_sequence(&encoder, type, NULL, 0);
	raw_port_write(&probe->port, encoder.frame.data, encoder.frame.len);
	return &encoder.frame;
}

/*
 * SECS-I equipment that has accepted our bid awaits a block. A length byte of 0 makes it give up
 * and answer NAK. Until then it ignores every bid, so the user's next command must not start yet.
 */
static void cancel_secs1_bid(struct probe *probe)
{
	uint64_t deadline = now_ms() + GIVE_UP_MS;
	struct heard answer = {};

	raw_port_write(&probe->port, "", 1);
	while (!answer.len && raw_port_read(&probe->port, &answer, deadline))
		;
}

static void ask(struct probe *probe, const struct question *question, struct heard *all)
{
	const struct bisync_buffer *bid = say(probe, question, BISYNC_FRAME_ENQ);
	const struct heard *heard = &probe->heard;

	probe->heard = (struct heard){};
	if (!hear_burst(probe, (probe->timeout ?: ANSWER_MS) +
			       raw_port_time(&probe->port, 2 * bid->len)))
		return;
	all->len += heard->len;
	all->damaged += heard->damaged;

	if (bid->len > 1 && heard->len == bid->len && !memcmp(heard->data, bid->data, bid->len)) {
		probe->obstacle = "our own bytes come back; there is a loopback plug, or an echo";
	} else if (question->protocol == BSC_PROTOCOL_SECS1 && heard->len == 1 && !heard->damaged &&
		   heard->data[0] == SECS1_EOT) {
		cancel_secs1_bid(probe);
		probe->found = json_pack("{ss}", "protocol", "secs1");
	} else {
		probe->found = recognise(heard, 1);
		if (!strcmp(get_text(probe->found, "protocol"), "bisync"))
			say(probe, question, BISYNC_FRAME_EOT);
	}
}

static void ask_at_speed(struct probe *probe, json_t *sent)
{
	struct heard all = {};

	for (size_t i = 0; i < ARRAY_SIZE(questions); i++) {
		if (probe->found || probe->obstacle || interrupted())
			break;
		ask(probe, &questions[i], &all);
		json_array_append_new(sent, json_string(questions[i].name));
	}
	probe->heard.len = all.len;
	probe->heard.damaged = all.damaged;
}

static void print_try(const json_t *try)
{
	const json_t *name;
	size_t i;

	if (get_number(try, "baud"))
		printf("%7lld bit/s: ", get_number(try, "baud"));
	json_array_foreach(json_object_get(try, "sent"), i, name)
		printf("%s%s", i ? ", " : "bid as ", json_string_value(name));
	fputs(i ? "; " : "", stdout);
	if (*get_text(try, "error"))
		puts(get_text(try, "error"));
	else
		printf("heard %lld bytes, %lld damaged\n", get_number(try, "heard"),
		       get_number(try, "damaged"));
	flush_output();
}

static void try_speed(struct probe *probe, uint32_t baud)
{
	const char *why = raw_port_set(&probe->port, baud, probe->format);
	json_t *sent = json_array(), *try;

	probe->heard = (struct heard){};
	if (!why && probe->may_send)
		ask_at_speed(probe, sent);
	else if (!why)
		listen_at_speed(probe);
	if (raw_port_loss(&probe->port)) {
		snprintf(probe->loss, sizeof(probe->loss), "lost %s: %s", probe->port.path,
			 raw_port_loss(&probe->port));
		probe->obstacle = probe->loss;
	}
	if (probe->found && !probe->speed_unknown)
		set(probe->found, "baud", json_integer(baud));

	try = json_pack("{so?,so,si,si,ss?}",
			"baud", probe->speed_unknown ? NULL : json_integer(baud), "sent", sent,
			"heard", (int)probe->heard.len, "damaged", (int)probe->heard.damaged,
			"error", why);
	if (!probe->json)
		print_try(try);
	json_array_append_new(probe->tried, try);
}

static void print_settings(json_t *found, const json_t *addresses)
{
	const char *key;
	json_t *value;
	size_t i;

	printf("%sFound %s at ", colour(GREEN), get_text(found, "protocol"));
	if (get_number(found, "baud"))
		printf("%lld bit/s", get_number(found, "baud"));
	else
		fputs("the server's speed", stdout);
	printf(".%s The settings for this end:\n", colour(PLAIN));
	json_object_foreach(found, key, value)
		if (json_is_string(value))
			printf("  %s = %s\n", key, json_string_value(value));
		else
			printf("  %s = %lld\n", key, json_integer_value(value));
	json_array_foreach(addresses, i, value)
		printf("%s %s", i ? "" : "The far end polls or selects:", json_string_value(value));
	fputs(i ? "\n" : "", stdout);
}

static int conclude(struct probe *probe)
{
	const char *why = probe->found ? NULL : interrupted() ? "interrupted" : probe->obstacle ?:
			  probe->heard_any ? "nothing made sense; try another --baud or --format" :
			  "nothing answered; check the cable, and that the far end is on line";
	json_t *addresses = json_object_get(probe->found, "addresses");
	json_t *report = json_pack("{sb,so?,ss?,so,sO*}", "ok", !why, "found", probe->found,
				   "error", why, "tried", probe->tried, "addresses", addresses);

	json_object_del(probe->found, "addresses");
	if (probe->json)
		print_json(report);
	else if (why)
		warning("%s", why);
	else
		print_settings(probe->found, addresses);
	json_decref(report);
	return why ? EXIT_FAILED : EXIT_OK;
}

/* With tcp: and telnet: there is only the server's own speed to try. */
static void choose_speeds(struct probe *probe)
{
	bool settable = raw_port_is_settable(&probe->port);

	if (!settable && probe->speed_count > 1)
		fail(EXIT_USAGE, "only rfc2217: can change a remote port's speed");
	if (probe->speed_count)
		return;
	memcpy(probe->speeds, usual_speeds, sizeof(usual_speeds));
	probe->speed_count = settable ? ARRAY_SIZE(usual_speeds) : 1;
	probe->speed_unknown = !settable;
	if (!settable)
		warning("trying only the speed that is set on the server; rfc2217: can try others");
}

static int run(int argc, char **argv)
{
	struct probe probe = { .format = TTY_FORMAT_8N1 };
	size_t tries;

	for (int option; (option = next_option(argc, argv));) {
		probe.json |= option == 'j';
		probe.may_send |= option == 's';
		if (option == 'B' && probe.speed_count == SPEEDS_MAX)
			fail(EXIT_USAGE, "at most %d speeds can be tried", SPEEDS_MAX);
		else if (option == 'B')
			probe.speeds[probe.speed_count++] = option_number(BAUD_MIN, BAUD_MAX);
		else if (option == 'F')
			probe.format = option_format();
		else if (option == 't')
			probe.timeout = option_time();
	}
	need_operands(argc, argv, 1, 1, "a port's path");

	catch_interrupts();
	raw_port_open(&probe.port, argv[optind]);
	choose_speeds(&probe);
	if (!probe.json)
		puts(probe.may_send ? "Asking at each speed." :
		     "Listening only. Make the far end send, for instance by putting it on line.");
	flush_output();
	probe.tried = json_array();
	tries = probe.speed_count * (probe.may_send ? 1 : ROUNDS);
	for (size_t i = 0; i < tries && !probe.found && !probe.obstacle && !interrupted(); i++)
		try_speed(&probe, probe.speeds[i % probe.speed_count]);
	raw_port_close(&probe.port);
	return conclude(&probe);
}

const struct command probe_command = {
	.name = "probe",
	.summary = "Find the speed and protocol of unknown equipment",
	.help = "Usage: bscctl probe [OPTION]... TTY\n"
		"Finds the speed and protocol of what is on a port, and says what it tried.\n"
		"It only listens, unless --send is given. The port must not be in use.\n"
		REMOTE_HELP "\n"
		"  -s, --send         also send bids; never a message\n"
		"  -B, --baud N       try only this speed; may be repeated\n"
		FORMAT_HELP
		"  -t, --timeout TIME the silence that ends listening (60s), or with --send\n"
		"                     the wait for each answer (400ms)\n"
		"  -j, --json         one JSON object\n\n"
		"Examples:\n"
		"  bscctl probe /dev/ttyUSB0\n"
		"  bscctl probe --send /dev/ttyUSB0\n"
		"  bscctl probe --send rfc2217:192.0.2.40:4001\n",
	.options = (const struct option[]){
		{ "send", no_argument, NULL, 's' },
		{ "baud", required_argument, NULL, 'B' },
		{ "format", required_argument, NULL, 'F' },
		{ "timeout", required_argument, NULL, 't' },
		{ "json", no_argument, NULL, 'j' },
		{}
	},
	.run = run,
};
