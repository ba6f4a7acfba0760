// SPDX-License-Identifier: GPL-2.0
/* 'bscctl send' sends messages from files or a pipe. */
#include <ctype.h>
#include <unistd.h>

#include "access/failure.h"
#include "access/transfer.h"
#include "lib/alloc.h"
#include "lib/secs_item.h"
#include "ui/input.h"
#include "ui/progress.h"
#include "ui/sml_input.h"
#include "ui/wait.h"

enum { OPTION_HEADING = OPTION_SELECT + 1, OPTION_TRANSPARENT, OPTION_RAW };

struct sender {
	struct link_info link;
	struct bsc_socket *sock;
	bool json;
	uint32_t timeout;
	/* SECS-I */
	bool has_header, has_device, raw;
	struct secs1_header header;
	/* Bisync */
	const char *heading;
	enum text_code line_text;
	struct bsc_send_options text;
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
		     text_code_name(code));
}

__attribute__((noreturn))
static void fail_too_long(const struct sender *sender, const char *what)
{
	fail(EXIT_FAILED, "%s is over the line's %s, %u bytes", what,
	     bsc_send_limit_name(&sender->link.params), bsc_send_limit(&sender->link.params));
}

/* Makes a message of the bytes of the input @what, and of whatever the options put before them. */
static void compose(struct sender *sender, const char *what, const char *data, size_t len,
		    struct message *message)
{
	const struct bsc_params *params = &sender->link.params;
	size_t mark = len >= 3 && !memcmp(data, "\xef\xbb\xbf", 3) ? 3 : 0;

	if (sender->has_header) {
		secs_fresh_system(&sender->header);
		append(message, &sender->header, sizeof(sender->header));
	}
	if (sender->heading) {
		append_text(message, shown_code(sender->line_text, params->code), "the heading",
			    sender->heading, strlen(sender->heading));
		sender->text.heading = message->len;
	}
	if (sender->line_text)
		append_text(message, sender->line_text, what, data + mark, len - mark);
	else
		append(message, data, len);

	if (message->len > bsc_send_limit(params))
		fail_too_long(sender, what);
	if (is_secs1(&sender->link) && message->len < SECS1_HEADER_LEN)
		fail(EXIT_FAILED, "%s is shorter than a header; for a body alone, give --message",
		     what);
}

static bool show_next(const struct sender *sender, uint64_t deadline, struct message *message)
{
	if (!transfer_receive(&sender->link, sender->sock, deadline, message))
		return false;
	message_print(&sender->link, message, TEXT_UNSET, sender->json);
	transfer_accept(&sender->link, sender->sock, message);
	return true;
}

static void show_arrival(const struct link_info *link, struct bsc_socket *sock, const void *sender)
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

static void print_outcome(const char *path, int error)
{
	json_t *report = json_pack("{sb,so,ss?,ss?}", "ok", !error, "file", safe_string(path),
				   "error", error ? send_error_name(error) : NULL,
				   "error_text", error ? send_error_text(error) : NULL);

	print_json(report);
	json_decref(report);
	flush_output();
}

/* Sends a message, which came from @path and is called @what in an error, and frees it. */
static void send_message(struct sender *sender, const char *path, const char *what,
			 struct message *message)
{
	const struct secs1_header *header = (const struct secs1_header *)message->data;
	bool wants_reply = is_secs1(&sender->link) && secs1_wants_reply(header);
	int error;

	bsc_socket_set_option(sender->sock, BSC_GATE,
			      wants_reply ? BSC_GATE_OPEN : BSC_GATE_CLOSED);
	error = transfer_send(&sender->link, sender->sock, &(struct outgoing){
		message->data, message->len, &sender->text, show_arrival, sender
	});
	if (sender->json)
		print_outcome(path, error);
	if (error)
		transfer_fail(&sender->link, what, error);
	if (wants_reply)
		await_reply(sender, header);
	bsc_socket_set_option(sender->sock, BSC_GATE, BSC_GATE_CLOSED);
	free(message->data);
}

static void send_bytes(struct sender *sender, const char *path, const void *data, size_t len)
{
	struct message message = {};

	if (sender->has_device && !sender->has_header)
		fail(EXIT_USAGE, "--device-id needs --message or SML; %s has a header of its own",
		     input_name(path));
	compose(sender, input_name(path), data, len, &message);
	send_message(sender, path, sender->has_header ? "the message" : input_name(path), &message);
}

/* Sends the messages in order, but only if every one of them fits the line. */
static void send_sml(struct sender *sender, const char *path, const struct sml_messages *messages)
{
	const struct sml_message *first = messages->list, *end = first + messages->count;
	char name[SML_NAME_SIZE];

	for (const struct sml_message *sml = first; sml < end; sml++)
		if (SECS1_HEADER_LEN + sml->len > bsc_send_limit(&sender->link.params))
			fail_too_long(sender, sml_name(sml, name));
	for (const struct sml_message *sml = first; sml < end; sml++) {
		struct message message = message_from_sml(sml, secs1_device(&sender->header));

		send_message(sender, path, sml_name(sml, name), &message);
	}
}

/*
 * Returns whether @data is a well-formed message, with a byte in its header that no line of text
 * has. Such a message can still pass for UTF-16 text, so this is asked before text is refused.
 */
static bool is_binary_message(const u8 *data, size_t len)
{
	bool has_control = false;

	if (len < SECS1_HEADER_LEN)
		return false;
	for (size_t i = 0; i < SECS1_HEADER_LEN; i++)
		has_control |= iscntrl(data[i]) && !isspace(data[i]);
	return has_control && (len == SECS1_HEADER_LEN ||
			       secs_item_is_whole(data + SECS1_HEADER_LEN, len - SECS1_HEADER_LEN));
}

__attribute__((noreturn))
static void refuse_text(const char *name, const struct sml_problem *problem)
{
	warning("%s looks like SML, so it was not sent as bytes; --raw would do that", name);
	sml_input_fail(name, problem);
}

/* Sends an input that has whole messages, as SML or as bytes. */
static void send_messages(struct sender *sender, const char *path, const void *data, size_t len)
{
	struct sml_options options = sml_input_options(input_name(path));
	enum sml_guess guess = sml_guess(data, len);
	struct sml_messages messages;
	struct sml_problem problem;

	if (guess == SML_GUESS_SML && sml_parse(data, len, &options, &messages, &problem)) {
		send_sml(sender, path, &messages);
		sml_messages_release(&messages);
		return;
	}
	if (guess != SML_GUESS_BINARY && !is_binary_message(data, len)) {
		if (guess == SML_GUESS_SML)
			refuse_text(input_name(path), &problem);
		if (len >= SECS1_HEADER_LEN)
			warning("%s is text but not SML, so its first 10 bytes become the header",
				input_name(path));
	}
	send_bytes(sender, path, data, len);
}

/* Sends an input that has the body for --message, as SML or as bytes. */
static void send_body(struct sender *sender, const char *path, const void *data, size_t len)
{
	struct sml_options options = sml_input_options(input_name(path));
	struct sml_problem problem;
	struct sml_message sml;

	if (secs_item_is_whole(data, len) || sml_guess(data, len) != SML_GUESS_SML) {
		send_bytes(sender, path, data, len);
		return;
	}
	if (!sml_parse_body(data, len, &options, &sml, &problem))
		refuse_text(input_name(path), &problem);
	send_bytes(sender, path, sml.len ? (const void *)sml.body : "", sml.len);
	sml_message_release(&sml);
}

static void send_file(struct sender *sender, const char *path)
{
	bool may_be_sml = is_secs1(&sender->link) && !sender->raw;
	size_t len;
	/* Bisync text may shrink to a third when it is converted. */
	void *data = may_be_sml ? sml_input_read(path, &len) :
		     input_read(path, TEXT_ROOM(sender->link.params.max_message), &len);

	if (!data)
		fail_too_long(sender, input_name(path));
	if (!may_be_sml)
		send_bytes(sender, path, data, len);
	else if (sender->has_header)
		send_body(sender, path, data, len);
	else
		send_messages(sender, path, data, len);
	free(data);
}

static void read_options(int argc, char **argv, struct sender *sender,
			 struct bsc_socket_options *socket)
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
		case OPTION_RAW:
			sender->raw = true;
			break;
		case 'p':
			progress_force();
			break;
		case 'j':
			sender->json = true;
			break;
		default:
			station_option(option, socket);
			secs_charset_option(option);
		}
	}
	need_operands(argc, argv, 1, argc, "an interface");
	if (sender->has_device && !sender->has_header && sender->raw)
		fail(EXIT_USAGE, "with --raw, --device-id needs --message");
}

static int run(int argc, char **argv)
{
	/*
	 * We read only while a reply is due. At other times the gate is closed, so that the
	 * kernel does not acknowledge messages that nobody would read.
	 */
	struct bsc_socket_options socket = {
		.gate = BSC_GATE_CLOSED, .confirm = BSC_CONFIRM_MESSAGE
	};
	struct sender sender = {};

	read_options(argc, argv, &sender, &socket);
	find_line(argv[optind++], &sender.link);
	if (is_secs1(&sender.link) ? sender.heading || sender.line_text || sender.text.transparent :
				     sender.has_header || sender.has_device || secs_charset())
		fail(EXIT_USAGE, "an option does not apply to a %s line",
		     protocol_name(&sender.link));
	if (!is_secs1(&sender.link) && sender.timeout)
		fail(EXIT_USAGE, "--timeout does not apply to a bisync line: no reply is awaited");
	sender.sock = open_line(&sender.link, &socket);

	/* With no file at a terminal, the body is empty. The JSON names /dev/null as its file. */
	if (optind == argc && sender.has_header && isatty(STDIN_FILENO))
		send_bytes(&sender, "/dev/null", "", 0);
	else if (optind == argc)
		send_file(&sender, "-");
	while (optind < argc)
		send_file(&sender, argv[optind++]);
	transfer_finish(&sender.link, sender.sock);
	return EXIT_OK;
}

const struct command send_command = {
	.name = "send",
	.summary = "Send messages from files or a pipe",
	.help = "Usage: bscctl send [OPTION]... INTERFACE [FILE]...\n"
		"Sends each FILE, or standard input, as one message, and stops at a failure.\n"
		"Exit status 0 means that the far end acknowledged them all.\n"
		"On SECS-I, a FILE has messages in SML, or the bytes of one: a 10-byte header\n"
		"and a body. With W, the reply is shown.\n\n"
		"  -m, --message SxFy SECS-I: make the header (SxFyW sets W); FILE is the body\n"
		"  -d, --device-id N  the device id in that header, or for SML (0)\n"
		"      --raw          SECS-I: send the bytes, even if they look like SML\n"
		CHARSET_HELP
		"  -t, --timeout TIME SECS-I: how long to wait for the reply (45s)\n"
		"  -j, --json         one JSON object for each outcome, and for each reply\n"
		"  -c, --line-text C  bisync: convert UTF-8 to C, such as ibm037, ebcdic or ascii\n"
		"      --heading TEXT bisync: send this heading before the text\n"
		"      --transparent  bisync: send transparent text, needed or not\n"
		STATION_HELP PROGRESS_HELP "\n"
		"Examples:\n"
		"  echo 'S2F41 W <L <A \"START\"> <L>>' | bscctl send bsc0\n"
		"  bscctl send bsc0 --message S7F3W recipe.bin\n"
		"  printf HELLO | bscctl send bsc1 --line-text ibm037\n",
	.options = (const struct option[]){
		{ "message", required_argument, NULL, 'm' },
		{ "device-id", required_argument, NULL, 'd' },
		{ "raw", no_argument, NULL, OPTION_RAW },
		CHARSET_OPTION,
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
