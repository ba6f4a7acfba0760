// SPDX-License-Identifier: GPL-2.0
/* 'bscctl recv' writes messages to files or a pipe, and acknowledges each once it is written. */
#include <fcntl.h>
#include <unistd.h>

#include "access/transfer.h"
#include "lib/alloc.h"
#include "lib/publish.h"
#include "ui/progress.h"
#include "ui/stored_name.h"
#include "ui/wait.h"

struct receiver {
	struct link_info link;
	bool json, body_only;
	enum text_code line_text;
	uint32_t count;		/* messages to receive; 0 for no limit */
	uint32_t timeout;	/* milliseconds; 0 for no limit */
	const char *folder;
	int folder_fd;
	unsigned int number;	/* the number in the last file's name */
};

/* Writes a message to @out. Returns whether all of it has reached the disk or the pipe. */
static bool write_message(const struct receiver *receiver, const struct message *message, FILE *out)
{
	size_t skip = !receiver->body_only ? 0 :
		      is_secs1(&receiver->link) ? SECS1_HEADER_LEN : message->heading;
	size_t len = message->len - skip;
	struct text_converter converter;
	char *text = zalloc(TEXT_ROOM(len));

	text_converter_init(&converter, receiver->line_text, TEXT_UTF8);
	fwrite(text, 1, text_convert(&converter, message->data + skip, len, text, true), out);
	free(text);
	if (converter.substituted)
		warning("%llu bytes are no characters of %s, and became SUB",
			(u64)converter.substituted, text_code_name(receiver->line_text));
	return !fflush(out) && !ferror(out) && (!fsync(fileno(out)) || errno == EINVAL);
}

/*
 * Stores a message under the first free number. It is written under a temporary name and then
 * given its real one, so that readers never see half a message.
 */
static void store(struct receiver *receiver, const struct message *message)
{
	char *partial, name[32];
	FILE *out;
	int fd, err;

	if (asprintf(&partial, "%s/.partial-%d", receiver->folder, getpid()) < 0)
		must(NULL);
	/* A run that was killed may have had our process id. */
	unlink(partial);
	fd = open(partial, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	out = fd < 0 ? NULL : must(fdopen(fd, "w"));
	err = out && write_message(receiver, message, out) ? EEXIST : errno;
	while (out && err == EEXIST) {
		snprintf(name, sizeof(name), "%06u.msg", ++receiver->number);
		err = publish_file(receiver->folder_fd, partial, name);
	}
	if (out) {
		fclose(out);
		unlink(partial);
	}
	free(partial);
	if (!err && fsync(receiver->folder_fd) && errno != EINVAL)
		err = errno;
	if (err)
		fail(EXIT_FAILED, "cannot write in %s: %s; the message was not acknowledged",
		     receiver->folder, strerror(err));
	print_stored_name(receiver->folder, name);
}

static void deliver(struct receiver *receiver, const struct message *message)
{
	if (receiver->folder)
		store(receiver, message);
	else if (receiver->json || isatty(STDOUT_FILENO))
		message_print(&receiver->link, message, receiver->line_text, receiver->json);
	else if (!write_message(receiver, message, stdout))
		fail(EXIT_FAILED, "cannot write the output: %m; the message was not acknowledged");
}

static int receive(struct receiver *receiver, struct bsc_socket *sock)
{
	struct message message = {};
	uint64_t received = 0;

	while (!receiver->count || received < receiver->count) {
		if (!transfer_receive(&receiver->link, sock,
				      receiver->timeout ? now_ms() + receiver->timeout : FOR_EVER,
				      &message))
			break;
		deliver(receiver, &message);
		if (++received == receiver->count)
			bsc_socket_set_option(sock, BSC_GATE, BSC_GATE_CLOSED);
		transfer_accept(&receiver->link, sock, &message);
	}
	free(message.data);
	transfer_finish(&receiver->link, sock);
	if (received < receiver->count)
		fail(EXIT_FAILED, "%s after %llu of %u messages",
		     interrupted() ? "interrupted" : "timed out", (u64)received, receiver->count);
	return EXIT_OK;
}

static int run(int argc, char **argv)
{
	struct bsc_socket_options socket = { .confirm = BSC_CONFIRM_MESSAGE };
	struct receiver receiver = { .count = 1 };

	for (int option; (option = next_option(argc, argv));) {
		receiver.json |= option == 'j';
		receiver.body_only |= option == 'b';
		if (option == 'n' || option == 'f')
			receiver.count = option == 'n' ? option_number(1, U32_MAX) : 0;
		else if (option == 't')
			receiver.timeout = option_time();
		else if (option == 'c')
			receiver.line_text = option_text_code();
		else if (option == 'D')
			receiver.folder = optarg;
		else if (option == 'p')
			progress_force();
		station_option(option, &socket);
		secs_charset_option(option);
	}
	need_operands(argc, argv, 1, 1, "an interface");
	if (receiver.json && receiver.folder)
		fail(EXIT_USAGE, "give --json or --directory, not both");
	if (receiver.json && receiver.body_only)
		fail(EXIT_USAGE, "--body does not apply to --json, which gives the whole message");
	if (receiver.folder) {
		receiver.folder_fd = open(receiver.folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
		if (receiver.folder_fd < 0)
			fail(EXIT_UNAVAILABLE, "cannot use %s: %m", receiver.folder);
	}
	find_line(argv[optind], &receiver.link);
	if (is_secs1(&receiver.link) && receiver.line_text)
		fail(EXIT_USAGE, "--line-text does not apply to a secs1 line");
	if (!is_secs1(&receiver.link) && secs_charset())
		fail(EXIT_USAGE, "--charset does not apply to a bisync line; see --line-text");
	catch_interrupts();
	return receive(&receiver, open_line(&receiver.link, &socket));
}

const struct command recv_command = {
	.name = "recv",
	.summary = "Receive messages into files or a pipe",
	.help = "Usage: bscctl recv [OPTION]... INTERFACE\n"
		"Receives one message, and writes its bytes to standard output; a terminal gets\n"
		"SML or text. It is acknowledged only once it has been written.\n\n"
		"  -n, --count N      receive N messages\n"
		"  -f, --follow       receive until interrupted, or until --timeout\n"
		"  -t, --timeout TIME give up when no message begins for this long\n"
		"  -D, --directory D  store each as D/NNNNNN.msg, and print that name\n"
		"  -b, --body         leave out the SECS-I header, or the bisync heading\n"
		"  -c, --line-text C  bisync: convert C, such as ibm037, ebcdic or ascii, to UTF-8\n"
		CHARSET_HELP
		"  -j, --json         one JSON object for each message\n"
		STATION_HELP PROGRESS_HELP "\n"
		"Examples:\n"
		"  bscctl recv bsc0 --timeout 2min >report.msg\n"
		"  bscctl recv bsc1 --follow --line-text ibm037 --directory spool\n",
	.options = (const struct option[]){
		{ "count", required_argument, NULL, 'n' },
		{ "follow", no_argument, NULL, 'f' },
		{ "timeout", required_argument, NULL, 't' },
		{ "directory", required_argument, NULL, 'D' },
		{ "body", no_argument, NULL, 'b' },
		{ "line-text", required_argument, NULL, 'c' },
		CHARSET_OPTION,
		{ "json", no_argument, NULL, 'j' },
		{ "station", required_argument, NULL, OPTION_STATION },
		{ "select", required_argument, NULL, OPTION_SELECT },
		{ "progress", no_argument, NULL, 'p' },
		{}
	},
	.run = run,
};
