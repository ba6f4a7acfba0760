// SPDX-License-Identifier: GPL-2.0
#include "access/failure.h"
#include "access/transfer.h"
#include "lib/alloc.h"
#include "ui/progress.h"
#include "ui/wait.h"

#define FINISH_MS	5000
#define FINISH_STEP_MS	20

/* Returns how far a counter has risen since @before was read. */
static u64 rise(const struct link_info *before, enum bsc_counter_id counter)
{
	struct link_info now;

	return link_get(before->ifindex, NULL, &now) ? 0 :
	       now.counters[counter] - before->counters[counter];
}

struct message message_from_sml(const struct sml_message *sml, u16 device_id)
{
	struct message message = { .len = SECS1_HEADER_LEN + sml->len };
	struct secs1_header header = {
		.stream = sml->stream | (sml->wait ? SECS1_FLAG : 0),
		.function = sml->function,
	};

	put_unaligned_be16(device_id, header.device);
	secs_fresh_system(&header);
	message.data = zalloc(message.len);
	memcpy(message.data, &header, sizeof(header));
	if (sml->len)
		memcpy(message.data + sizeof(header), sml->body, sml->len);
	return message;
}

int transfer_send(const struct link_info *link, struct bsc_socket *sock,
		  const struct outgoing *message)
{
	size_t block = is_secs1(link) ? link->params.block_size : link->params.max_block;
	struct bsc_outcome outcome = {};
	struct link_info before = *link;
	size_t len = message->len;
	int err, ready = 0;

	link_get(link->ifindex, NULL, &before);
	err = bsc_queue(sock, message->data, len, message->text, NULL);
	if (err)
		return -err;
	while ((err = bsc_next_outcome(sock, &outcome, 0)) == -EAGAIN && !interrupted()) {
		size_t done;

		/*
		 * Our message is still not acknowledged, so a message that was readable before we
		 * checked cannot be its reply.
		 */
		if (message->arrived && ready & POLLIN)
			message->arrived(link, sock, message->arg);
		ready = wait_for(bsc_socket_fd(sock), message->arrived ? POLLIN : 0,
				 now_ms() + PROGRESS_STEP_MS);
		if (ready)
			continue;
		done = min_t(u64, rise(&before, BSC_COUNT_TX_BLOCKS) * block, len);
		progress_show("sent %zu of %zu bytes (%zu%%)", done, len,
			      len ? 100 * done / len : 0);
	}
	progress_end();
	return err == -EAGAIN ? ECANCELED : err ? -err : outcome.error;
}

void transfer_fail(const struct link_info *link, const char *what, int error)
{
	json_t *findings = error == EINVAL ? NULL : diagnose_afresh(link), *finding;
	size_t i;

	warning("%s: cannot send %s: %s", link->name, what, send_error_text(error));
	json_array_foreach(findings, i, finding)
		warning("%s: %s", link->name, get_text(finding, "text"));
	json_decref(findings);
	exit(EXIT_FAILED);
}

/* Appends the socket's next record to @message. Returns 0, or a negative errno. */
static int add_record(struct bsc_socket *sock, struct message *message, bool *last)
{
	struct bsc_record record;
	void *data;
	int err = bsc_recv_alloc(sock, &data, &record, 0);

	if (err)
		return err;
	if (message->len + record.len > BSC_BISYNC_MAX_MESSAGE) {
		free(data);
		return -EMSGSIZE;
	}
	if (!message->len)
		message->heading = record.heading;
	message->data = must(realloc(message->data, message->len + record.len + 1));
	memcpy(message->data + message->len, data, record.len);
	free(data);
	message->len += record.len;
	message->transparent |= record.transparent;
	message->ticket = record.ticket;
	*last = record.last;
	return 0;
}

/*
 * Shows progress, and returns whether a SECS-I message is arriving. The kernel delivers only
 * whole messages, so this has to be read from the line's counters.
 */
static bool follow_blocks(struct link_info *before)
{
	u64 blocks = rise(before, BSC_COUNT_RX_BLOCKS);

	if (blocks && (rise(before, BSC_COUNT_ABANDONED) || rise(before, BSC_COUNT_OVERSIZED))) {
		progress_end();
		warning("%s: a message was cut short, or was over max_message", before->name);
		link_get(before->ifindex, NULL, before);
		return false;
	}
	if (blocks)
		progress_show("received %llu blocks", blocks);
	return blocks;
}

bool transfer_receive(const struct link_info *link, struct bsc_socket *sock, uint64_t deadline,
		      struct message *message)
{
	struct link_info before = *link;
	bool last = false, under_way;

	*message = (struct message){ .data = message->data };
	link_get(link->ifindex, NULL, &before);
	while (!last) {
		int err = add_record(sock, message, &last);

		if (err && err != -EAGAIN)
			progress_end();
		if (err == -ECONNABORTED) {
			warning("%s: a message was cut short after %zu bytes", link->name,
				message->len);
			*message = (struct message){ .data = message->data };
		} else if (err && err != -EAGAIN) {
			fail(EXIT_FAILED, "%s: cannot receive: %s", link->name,
			     err == -EMSGSIZE ? "the message is over 16 MiB" :
			     send_error_text(-err));
		}
		if (!err && !last)
			progress_show("received %zu bytes", message->len);
		if (err != -EAGAIN)
			continue;

		under_way = is_secs1(link) ? follow_blocks(&before) : message->len;
		if (interrupted() || (now_ms() >= deadline && !under_way))
			break;
		wait_for(bsc_socket_fd(sock), POLLIN, now_ms() + PROGRESS_STEP_MS);
	}
	progress_end();
	return last;
}

void transfer_accept(const struct link_info *link, struct bsc_socket *sock,
		     const struct message *message)
{
	if (bsc_accept(sock, message->ticket))
		warning("%s: the far end had stopped waiting, and may send that message again",
			link->name);
}

void transfer_refuse(const struct link_info *link, struct bsc_socket *sock, const void *unused)
{
	struct message message = {};

	if (transfer_receive(link, sock, 0, &message))
		bsc_reject(sock, message.ticket);
	free(message.data);
}

bool transfer_await_reply(const struct link_info *link, struct bsc_socket *sock,
			  const struct secs1_header *primary, uint64_t deadline,
			  struct message *reply)
{
	while (transfer_receive(link, sock, deadline, reply)) {
		if (secs_answers(primary, reply->data, reply->len)) {
			transfer_accept(link, sock, reply);
			return true;
		}
		bsc_reject(sock, reply->ticket);
		if (now_ms() >= deadline)
			break;
	}
	return false;
}

void transfer_finish(const struct link_info *link, struct bsc_socket *sock)
{
	uint64_t deadline = now_ms() + FINISH_MS;
	struct link_info now;

	while (!is_secs1(link) && !interrupted() && now_ms() < deadline &&
	       !link_get(link->ifindex, NULL, &now) &&
	       (now.state == BSC_LINE_RECEIVING || now.state == BSC_LINE_SENDING))
		if (wait_for(bsc_socket_fd(sock), POLLIN, now_ms() + FINISH_STEP_MS))
			break;
	bsc_socket_close(sock);
}

/* Adds the members that every message has, of which @front bytes are the header or heading. */
static void print_as_json(json_t *report, const struct message *message, size_t front)
{
	set(report, "length", json_integer(message->len - front));
	set(report, "bytes", hex_string(message->data, message->len));
	print_json(report);
}

void secs_message_print(const struct message *message, bool json)
{
	json_t *report = json_object();

	secs_describe_header(report, (const struct secs1_header *)message->data);
	secs_describe_body(report, message->data + SECS1_HEADER_LEN,
			   message->len - SECS1_HEADER_LEN);
	if (json) {
		print_as_json(report, message, SECS1_HEADER_LEN);
	} else {
		puts(get_text(report, "name"));
		secs_print_body(report, "");
		puts(".");
	}
	json_decref(report);
	flush_output();
}

static void bisync_message_print(const struct message *message, enum text_code code, bool json)
{
	size_t front = message->heading;
	json_t *report = json_object();

	if (front)
		set(report, "heading", decoded_string(code, message->data, front));
	set(report, "text", decoded_string(code, message->data + front, message->len - front));
	set(report, "transparent", json_boolean(message->transparent));
	if (json) {
		print_as_json(report, message, front);
	} else {
		if (front)
			printf("[%s] ", get_text(report, "heading"));
		puts(get_text(report, "text"));
	}
	json_decref(report);
	flush_output();
}

void message_print(const struct link_info *link, const struct message *message,
		   enum text_code line_text, bool json)
{
	if (is_secs1(link))
		secs_message_print(message, json);
	else
		bisync_message_print(message, shown_code(line_text, link->params.code), json);
}
