// SPDX-License-Identifier: GPL-2.0
/* 'bscctl send' sends messages from files or a pipe. */
#include <unistd.h>

#include "access/failure.h"
#include "access/transfer.h"
#include "lib/alloc.h"
#include "lib/textfile.h"
#include "ui/progress.h"
#include "ui/wait.h"

enum { OPTION_HEADING = OPTION_SELECT + 1, OPTION_TRANSPARENT };

struct sender {
	struct link_info link;
	int fd;
	bool json;
	uint32_t timeout;
	/* SECS-I */
	bool has_header, has_device;
	struct secs1_header header;
	/* Bisync */
	const char *heading;
	enum text_code line_text;
	struct afbsc_text text;
};

static void append(struct message *message, const void *data, size_t len)
{
	message->data = must(realloc(message->data, message->len + len + 1));
	memcpy(message->data + message->len, data, len);
	message->len += len;
}

/* Converts UTF-8 text to @code and appends it. Ends the program if a character would be lost. */
static void append_text(struct message *message, enum text_code code, const char *what,
			const char *text, size_t len)
{
	char *converted = zalloc(TEXT_ROOM(len));
	struct text_converter converter;

	text_converter_init(&converter, TEXT_UTF8, code);
	append(message, converted, text_convert(&converter, text, len, converted, true));
	free(converted);
	if (converter.substituted)
		fail(EXIT_FAILED, "%s is not UTF-8, or has characters that %s lacks", what,
		     text_code_names[code]);
}

static void compose(struct sender *sender, const char *path, const char *what,
		    struct message *message)
{
	const struct bsc_params *params = &sender->link.params;
	size_t len, mark;
	/* Text may shrink to a third when it is converted. */
	char *data = textfile_read(path, TEXT_ROOM(params->max_message), &len);

	if (!data && errno != EFBIG)
		fail(EXIT_UNAVAILABLE, "cannot read %s: %m", what);
	if (sender->has_header) {
		secs_fresh_system(&sender->header);
		append(message, &sender->header, sizeof(sender->header));
	}
	if (sender->heading) {
		append_text(message, shown_code(sender->line_text, params->code), "the heading",
			    sender->heading, strlen(sender->heading));
		sender->text.heading = message->len;
	}
	if (data && sender->line_text) {
		mark = len >= 3 && !memcmp(data, "\xef\xbb\xbf", 3) ? 3 : 0;
		append_text(message, sender->line_text, what, data + mark, len - mark);
	} else if (data) {
		append(message, data, len);
	}

	if (!data || message->len > params->max_message)
		fail(EXIT_FAILED, "%s is over the line's max_message, %u bytes", what,
		     params->max_message);
	free(data);
	if (is_secs1(&sender->link) && message->len < SECS1_HEADER_LEN)
		fail(EXIT_FAILED, "%s is shorter than a header; for a body alone, give --message",
		     what);
}

static bool show_next(const struct sender *sender, uint64_t deadline, struct message *message)
{
	if (!transfer_receive(&sender->link, sender->fd, deadline, message))
		return false;
	message_print(&sender->link, message, TEXT_UNSET, sender->json);
	transfer_accept(&sender->link, sender->fd, message);
	return true;
}

static void show_arrival(const struct link_info *link, int fd, const void *sender)
{
	struct message message = {};

	show_next(sender, 0, &message);
	free(message.data);
}

/* The far end may hold its reply behind other messages, so those are taken and shown too. */
static void await_reply(const struct sender *sender, const struct secs1_header *primary)
{
	uint64_t deadline = now_ms() + (sender->timeout ?: REPLY_TIMEOUT_MS);
	struct message reply = {};
	bool refused;

	do {
		if (!show_next(sender, deadline, &reply))
			fail(EXIT_FAILED, "acknowledged, but no reply came; check --device-id");
	} while (!secs_answers(primary, reply.data, reply.len));
	refused = secs_refuses((const struct secs1_header *)reply.data);
	free(reply.data);
	if (refused)
		fail(EXIT_FAILED, "the far end did not accept the message");
}

static void fail_to_send(const struct link_info *link, const char *what, int error)
{
	json_t *findings = error == EINVAL ? NULL : diagnose_afresh(link), *finding;
	size_t i;

	warning("%s: cannot send %s: %s", link->name, what, send_error_text(error));
	json_array_foreach(findings, i, finding)
		warning("%s: %s", link->name, get_text(finding, "text"));
	json_decref(findings);
	exit(EXIT_FAILED);
}

static void print_outcome(const char *path, int error)
{
	json_t *report = json_pack("{sb,so,ss?,ss?}", "ok", !error, "file", safe_string(path),
				   "error", error ? send_error_name(error) : NULL,
				   "error_text", error ? send_error_text(error) : NULL);

	print_json(report);
	json_decref(report);
	flush_output();
}

static void send_file(struct sender *sender, const char *path)
{
	bool piped = !strcmp(path, "-");
	const char *what = piped ? "standard input" : path;
	const struct secs1_header *header;
	struct message message = {};
	bool wants_reply;
	int error;

	compose(sender, piped ? "/dev/stdin" : path, what, &message);
	header = (const struct secs1_header *)message.data;
	wants_reply = is_secs1(&sender->link) && header->stream & SECS1_FLAG;
	afbsc_set(sender->fd, BSC_GATE, wants_reply ? BSC_GATE_OPEN : BSC_GATE_CLOSED);
	error = transfer_send(&sender->link, sender->fd, &(struct outgoing){
		message.data, message.len, &sender->text, show_arrival, sender
	});
	if (sender->json)
		print_outcome(path, error);
	if (error)
		fail_to_send(&sender->link, sender->has_header ? "the message" : what, error);
	if (wants_reply)
		await_reply(sender, header);
	afbsc_set(sender->fd, BSC_GATE, BSC_GATE_CLOSED);
	free(message.data);
}

static void read_options(int argc, char **argv, struct sender *sender, struct afbsc_options *socket)
{
	for (int option; (option = next_option(argc, argv));) {
		switch (option) {
		case 'm':
			sender->has_header = secs_parse_name(optarg, &sender->header);
			if (!sender->has_header)
				fail(EXIT_USAGE, "--message must be like S1F1 or S1F1W");
			break;
		case 'd':
			sender->has_device = true;
			put_unaligned_be16(option_number(0, SECS1_MAX_DEVICE),
					   sender->header.device);
			break;
		case 't':
			sender->timeout = option_time();
			break;
		case 'c':
			sender->line_text = option_text_code();
			break;
		case OPTION_HEADING:
			sender->heading = optarg;
			break;
		case OPTION_TRANSPARENT:
			sender->text.has_transparent = true;
			sender->text.transparent = true;
			break;
		case 'p':
			progress_force();
			break;
		case 'j':
			sender->json = true;
			break;
		default:
			station_option(option, socket);
		}
	}
	need_operands(argc, argv, 1, argc, "an interface");
	if (sender->has_device && !sender->has_header)
		fail(EXIT_USAGE, "--device-id needs --message");
}

static int run(int argc, char **argv)
{
	/*
	 * We read only while a reply is due. At other times the gate is closed, so that the
	 * kernel does not acknowledge messages that nobody would read.
	 */
	struct afbsc_options socket = { .gate = BSC_GATE_CLOSED, .confirm = BSC_CONFIRM_MESSAGE };
	struct sender sender = {};

	read_options(argc, argv, &sender, &socket);
	find_line(argv[optind++], &sender.link);
	if (is_secs1(&sender.link) ? sender.heading || sender.line_text || sender.text.transparent :
				     sender.has_header)
		fail(EXIT_USAGE, "an option does not apply to a %s line",
		     protocol_name(&sender.link));
	if (!is_secs1(&sender.link) && sender.timeout)
		fail(EXIT_USAGE, "--timeout does not apply to a bisync line: no reply is awaited");
	sender.fd = open_line(&sender.link, &socket);

	if (optind == argc)
		send_file(&sender, sender.has_header && isatty(STDIN_FILENO) ? "/dev/null" : "-");
	while (optind < argc)
		send_file(&sender, argv[optind++]);
	transfer_finish(&sender.link, sender.fd);
	return EXIT_OK;
}

const struct command send_command = {
	.name = "send",
	.summary = "Send messages from files or a pipe",
	.help = "Usage: bscctl send [OPTION]... INTERFACE [FILE]...\n"
		"Sends each FILE, or standard input, as one message, and stops at a failure.\n"
		"Exit status 0 means that the far end acknowledged them all.\n"
		"A SECS-I message is a 10-byte header and a body. With W, the reply is shown.\n\n"
		"  -m, --message SxFy SECS-I: make the header (SxFyW sets W); FILE is the body\n"
		"  -d, --device-id N  the device id in that header (0)\n"
		"  -t, --timeout TIME SECS-I: how long to wait for the reply (45s)\n"
		"  -j, --json         one JSON object for each outcome, and for each reply\n"
		"  -c, --line-text C  bisync: convert UTF-8 to ascii, jis8, ebcdic or ebcdik\n"
		"      --heading TEXT bisync: send this heading before the text\n"
		"      --transparent  bisync: send transparent text, needed or not\n"
		STATION_HELP PROGRESS_HELP "\n"
		"Examples:\n"
		"  bscctl send bsc0 --message S1F1W /dev/null\n"
		"  printf HELLO | bscctl send bsc1 --line-text ebcdic\n",
	.options = (const struct option[]){
		{ "message", required_argument, NULL, 'm' },
		{ "device-id", required_argument, NULL, 'd' },
		{ "timeout", required_argument, NULL, 't' },
		{ "json", no_argument, NULL, 'j' },
		{ "line-text", required_argument, NULL, 'c' },
		{ "heading", required_argument, NULL, OPTION_HEADING },
		{ "transparent", no_argument, NULL, OPTION_TRANSPARENT },
		{ "station", required_argument, NULL, OPTION_STATION },
		{ "select", required_argument, NULL, OPTION_SELECT },
		{ "progress", no_argument, NULL, 'p' },
		{}
	},
	.run = run,
};
