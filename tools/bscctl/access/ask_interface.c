// SPDX-License-Identifier: GPL-2.0
/* This back end of 'bscctl ask' uses a line that is already attached, through its own socket. */
#include "access/ask.h"
#include "ui/wait.h"

void ask_on_line(const struct link_info *link, const struct question *question,
		 struct message *reply)
{
	const struct bsc_socket_options options = { .confirm = BSC_CONFIRM_MESSAGE };
	struct message message = message_from_sml(&question->sml, question->device_id);
	const struct secs1_header *header = (const struct secs1_header *)message.data;
	uint32_t timeout = question->timeout ?: REPLY_TIMEOUT_MS;
	char name[SML_NAME_SIZE];
	struct bsc_socket *sock;
	int error;

	sml_name(&question->sml, name);
	if (message.len > bsc_send_limit(&link->params))
		fail(EXIT_FAILED, "%s is over the line's %s, %u bytes", name,
		     bsc_send_limit_name(&link->params), bsc_send_limit(&link->params));
	sock = open_line(link, &options);
	error = transfer_send(link, sock, &(struct outgoing){
		message.data, message.len, NULL, transfer_refuse
	});
	if (interrupted() && error)
		fail(EXIT_FAILED, "interrupted; %s may or may not have arrived", name);
	if (error)
		transfer_fail(link, name, error);
	if (question->sml.wait &&
	    !transfer_await_reply(link, sock, header, now_ms() + timeout, reply))
		fail(EXIT_FAILED, "%s was acknowledged, but %s", name,
		     interrupted() ? "the wait for its reply was interrupted" :
		     "no reply came; check --device-id, and that the far end is on line");
	free(message.data);
	bsc_socket_close(sock);
}

static void ask(const struct question *question, struct message *reply)
{
	struct link_info link;

	find_line(question->target, &link);
	if (!is_secs1(&link))
		fail(EXIT_USAGE, "%s is a bisync line, and only SECS-I carries SML", link.name);
	ask_on_line(&link, question, reply);
}

const struct ask_backend ask_on_interface = { .ask = ask };
