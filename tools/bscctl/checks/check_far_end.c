// SPDX-License-Identifier: GPL-2.0
/* These checks find out whether the far end of a line answers, and change nothing there. */
#include <unistd.h>

#include "access/failure.h"
#include "access/transfer.h"
#include "checks/checks.h"
#include "decode/bisync_frames.h"
#include "ui/wait.h"

static void explain(json_t *checks, const struct link_info *link)
{
	json_t *findings = diagnose_afresh(link), *finding;
	size_t i;

	json_array_foreach(findings, i, finding)
		add_check(checks, get_text(finding, "cause"), false, false, "%s",
			  get_text(finding, "text"));
	json_decref(findings);
}

static void await_s1f2(json_t *checks, const struct link_info *link, struct bsc_socket *sock,
		       uint32_t timeout, const struct secs1_header *primary)
{
	uint64_t start = now_ms();
	struct message reply = {};
	const struct secs1_header *header = NULL;

	if (transfer_await_reply(link, sock, primary, start + timeout, &reply))
		header = (const struct secs1_header *)reply.data;
	if (header)
		add_check(checks, "reply", true, true, "S%dF%d came after %llu ms%s",
			  header->stream & ~SECS1_FLAG, header->function, (u64)(now_ms() - start),
			  !secs_refuses(header) ? "" : header->function ? "; check --device-id" :
			  "; the far end is off line");
	else
		add_check(checks, "reply", false, true,
			  "no reply to S1F1; check --device-id, and that the far end is on line");
	free(reply.data);
}

static void check_secs1(json_t *checks, const struct test_settings *settings,
			const struct link_info *link)
{
	struct bsc_socket_options options = settings->station;
	struct secs1_header header = { .stream = SECS1_FLAG | 1, .function = 1 };
	uint64_t start = now_ms();
	struct bsc_socket *sock;
	int error;

	options.confirm = BSC_CONFIRM_MESSAGE;
	sock = open_line(link, &options);
	put_unaligned_be16(settings->device_id, header.device);
	secs_fresh_system(&header);
	error = transfer_send(link, sock,
			      &(struct outgoing){ &header, sizeof(header), NULL, transfer_refuse });
	if (error) {
		add_check(checks, "handshake", false, true, "S1F1: %s", send_error_text(error));
		explain(checks, link);
	} else {
		add_check(checks, "handshake", true, true, "S1F1 was acknowledged after %llu ms",
			  (u64)(now_ms() - start));
		await_s1f2(checks, link, sock, settings->timeout ?: REPLY_TIMEOUT_MS, &header);
	}
	bsc_socket_close(sock);
}

static int say(const struct link_info *link, struct bsc_socket *sock, enum bisync_frame_type type,
	       const u8 *id, size_t len)
{
	u8 record[BSC_ID_MAX + 2];

	memcpy(record, id, len);
	len += bisync_spell(link->params.code, link->params.ascii_replies, type, record + len);
	return transfer_send(link, sock, &(struct outgoing){ record, len });
}

/* Returns the name of the control sequence that comes by @deadline, or NULL. */
static const char *hear(const struct link_info *link, struct bsc_socket *sock, uint64_t deadline)
{
	struct bsc_params params = link->params;
	const struct bisync_frame *frame;
	struct bisync_parser parser;
	struct message record = {};
	const char *name = NULL;

	params.framing = BSC_FRAMING_BARE;
	params.vrc = BSC_VRC_NONE;
	while (!name && transfer_receive(link, sock, deadline, &record)) {
		const u8 *at = record.data;

		bisync_parser_init(&parser, &params, false);
		frame = bisync_next_frame(&parser, &at, at + record.len);
		name = frame ? bisync_sequence_name(frame->type) : NULL;
		bisync_parser_release(&parser);
	}
	free(record.data);
	return name;
}

/*
 * Sends a bid (or on a multipoint line a select), waits for the answer, and then ends with EOT
 * without having sent any text.
 */
static void check_bisync(json_t *checks, const struct test_settings *settings,
			 const struct link_info *link)
{
	const struct bsc_params *params = &link->params;
	u16 address = settings->station.select;
	u8 id[BSC_ID_MAX] = { address >> 8, address >> 8, address, address };
	bool select = params->mode == BSC_MODE_CONTROL;
	size_t len = select ? 4 : bisync_spell_id(params->code, params->id_send_bid, id);
	const char *answer = NULL;
	uint64_t start;
	struct bsc_socket *sock;
	int error;

	if (settings->has_device)
		fail(EXIT_USAGE, "--device-id does not apply to a bisync line");
	if (params->mode == BSC_MODE_TRIBUTARY)
		fail(EXIT_USAGE, "a tributary speaks only when polled; use bscctl monitor");
	if (select != settings->station.has_select)
		fail(EXIT_USAGE, "a line with mode control needs --select, and no other takes it");
	sock = open_line(link, &(struct bsc_socket_options){ .raw = true });
	error = select ? say(link, sock, BISYNC_FRAME_EOT, id, 0) : 0;
	error = error ?: say(link, sock, BISYNC_FRAME_ENQ, id, len);
	start = now_ms();
	if (!error)
		answer = hear(link, sock, start + (settings->timeout ?: params->bid_timeout));

	if (answer)
		add_check(checks, "handshake", strcmp(answer, "ENQ"), true,
			  "ENQ got %s after %llu ms%s", answer, (u64)(now_ms() - start),
			  !strncmp(answer, "ACK", 3) ? "" : strcmp(answer, "ENQ") ?
			  "; the far end is there, but not ready" : "; a collision, or an echo");
	else
		add_check(checks, "handshake", false, true, "ENQ: %s",
			  error ? send_error_text(error) :
			  "no answer; check the cable, the speed, code and id_send_bid");
	if (!error)
		say(link, sock, BISYNC_FRAME_EOT, id, 0);
	if (!answer)
		explain(checks, link);
	bsc_socket_close(sock);
}

void check_far_end(json_t *checks, const struct test_settings *settings, const char *interface)
{
	struct link_info link;

	find_line(interface, &link);
	(is_secs1(&link) ? check_secs1 : check_bisync)(checks, settings, &link);
}
