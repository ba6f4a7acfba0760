// SPDX-License-Identifier: GPL-2.0
/*
 * The HSMS parser, session and gateway. The input is a script for the peers, the line and
 * the clock. Whatever it does:
 *
 * - we write only well-formed frames, and grant Select to one connection at a time;
 * - data passes only while selected, unchanged, once and in order, however TCP cuts it;
 * - only a request gets system bytes of ours, and only a reply gets its asker's back;
 * - a message that is dropped is counted;
 * - a held ACK is answered once, and accepted only when TCP has acknowledged the message;
 * - we make up no data but S9 and function 0;
 * - each message that enters the journal gets one outcome;
 * - nothing is left when the gateway stops.
 */
#include <arpa/inet.h>
#include <assert.h>

#include "fuzz.h"
#include "hsms/world.h"
#include "lib/alloc.h"
#include "services/hsms/gateway.h"
#include "services/hsms/route.h"

#define BODY_MAX	1275
#define TICKETS_MAX	256

static struct hsms_settings settings;
static uint64_t counters[HSMS_COUNTERS];

/* @offered is set while the gateway is being given it. @requests are each side's latest. */
static struct ledger {
	struct gateway *gateway;
	const struct message *offered;
	unsigned int from_line, ticket_count;
	uint64_t from_tcp, passed_over;
	uint32_t requests[SIDES];
	struct ticket {
		struct connection *conn;
		uint64_t end;
		bool answered;
	} tickets[TICKETS_MAX];
} ledger;

static uint32_t length_of(const uint8_t *frame)
{
	return (uint32_t)frame[0] << 24 | frame[1] << 16 | frame[2] << 8 | frame[3];
}

/* Ids, and what SECS-I has in place of PType and SType, may differ. */
static bool same(const uint8_t *frame, const struct message *message)
{
	const struct secs_header *header = (const void *)(frame + 4);
	bool may_renumber = counters[HSMS_RENUMBERED] &&
			    (secs_is_reply(header) || secs_wants_reply(header));

	return length_of(frame) == message->len && header->stream == message->header.stream &&
	       header->function == message->header.function &&
	       (may_renumber || secs_system(header) == secs_system(&message->header)) &&
	       !memcmp(header + 1, message->body, message->len - sizeof(*header));
}

static void assert_own(const struct secs_header *header, uint32_t len)
{
	assert(!secs_wants_reply(header));
	assert(header->function ? secs_stream(header) == 9 && len == 22 : len == 10);
}

static unsigned int count_connections(bool or_asked)
{
	unsigned int count = 0;

	for (int i = 0; i < CONNECTIONS_MAX; i++)
		count += world.connections[i] && (world.connections[i]->granted ||
						  (or_asked && world.connections[i]->asked));
	return count;
}

void seen_on_tcp(struct connection *conn, const uint8_t *frame, size_t len)
{
	const struct secs_header *header = (const void *)(frame + 4);

	assert(len >= 14 && length_of(frame) == len - 4 && !header->ptype);
	if (header->stype != HSMS_DATA) {
		assert(len == 14 && strchr("\1\2\4\5\6\11", header->stype));
		assert(header->stype != HSMS_DESELECT_RSP || settings.lenient);
		conn->granted &= header->stype != HSMS_DESELECT_RSP;
		assert(!(header->stype % 2) || secs_id(header) == 0xffff);
		if (header->stype % 2)
			memcpy(conn->request, header->system, sizeof(conn->request));
		conn->asked |= header->stype == HSMS_SELECT_REQ;
		conn->granted |= header->stype == HSMS_SELECT_RSP && !header->function;
		assert(count_connections(false) <= 1);
		return;
	}
	assert(conn->granted || conn->asked);
	if (!ledger.offered || !same(frame, ledger.offered)) {
		assert_own(header, len - 4);
		return;
	}
	if (secs_wants_reply(header))
		ledger.requests[SIDE_TCP] = secs_system(header);
	ledger.offered = NULL;
	ledger.tickets[ledger.ticket_count - 1] = (struct ticket){ conn, conn->written };
}

/* Passes over the speaker's whole frames up to @wanted. Returns whether that was among them. */
static bool account(struct connection *conn, const struct message *wanted)
{
	const uint8_t *frame;

	while ((frame = evbuffer_pullup(conn->unchecked, 4)) &&
	       (frame = evbuffer_pullup(conn->unchecked, 4ULL + length_of(frame)))) {
		bool data = frame[9] == HSMS_DATA, found = data && wanted && same(frame, wanted);

		ledger.passed_over += data && !found;
		assert(ledger.passed_over <= counters[HSMS_UNDELIVERED + SIDE_LINE]);
		evbuffer_drain(conn->unchecked, 4 + length_of(frame));
		if (found)
			return true;
	}
	return false;
}

void seen_in_outbox(const struct message *message)
{
	struct connection *speaker = hsms_session_connection(ledger.gateway->session);
	bool sent;

	if (!message->epoch) {
		assert_own(&message->header, message->len);
		return;
	}
	assert(speaker->granted || speaker->asked);
	assert(message->len <= settings.line.params.max_message);
	sent = account(speaker, message);
	assert(sent);
	ledger.from_tcp++;
}

void seen_on_line(const struct secs_header *header)
{
	if (secs_wants_reply(header))
		ledger.requests[SIDE_LINE] = secs_system(header);
}

void seen_confirmation(uint32_t number, bool accept)
{
	struct ticket *ticket = &ledger.tickets[number];

	assert(!ticket->answered);
	assert(!accept || !ticket->conn || ticket->conn->acked >= ticket->end);
	ticket->answered = true;
}

/* Few values, so that replies and repeats find what they belong to. */
static struct secs_header read_header(struct fuzz_input *input)
{
	uint8_t kind = fuzz_byte(input), id = fuzz_byte(input);
	struct secs_header header = {
		.id = { id & 0x80, id & 3 },
		.stream = (kind & 0x80) | (kind & 0x40 ? 9 : 1),
		.function = kind & 3,
		.system[3] = kind >> 2 & 7,
	};

	/* A script cannot know the system bytes of a request that has been renumbered. */
	if (id & 0x40)
		secs_set_system(&header, ledger.requests[id >> 5 & 1]);
	return header;
}

static struct message *read_message(struct fuzz_input *input)
{
	uint8_t size = fuzz_byte(input);
	size_t len = size < 128 ? size % 4 : size * BODY_MAX / UINT8_MAX;
	struct message *message = must(message_new(SECS1_HEADER_LEN + len));

	message->header = read_header(input);
	memset(message->body, input->left, len);
	return message;
}

static void speak(int index, const void *data, size_t len)
{
	struct connection *conn = world.connections[index];

	if (!conn || conn->paused || !len)
		return;
	evbuffer_add(conn->input, data, len);
	evbuffer_add(conn->unchecked, data, len);
	conn->read += len;
	conn->ops->received(conn, conn->arg);
	if (world.connections[index] && !conn->paused)
		account(conn, NULL);
}

static void speak_message(int index, struct fuzz_input *input, uint8_t stype)
{
	struct message *message = read_message(input);
	uint32_t length = htonl(message->len), cut = fuzz_byte(input) % (message->len + 4);
	uint8_t frame[4 + SECS1_HEADER_LEN + BODY_MAX];

	message->header.stype = stype;
	/* Our own system bytes differ from run to run, so a script cannot know them. */
	if (stype && !(stype % 2) && world.connections[index] && message->header.system[3])
		memcpy(message->header.system, world.connections[index]->request, 4);
	memcpy(frame, &length, 4);
	memcpy(frame + 4, &message->header, message->len);
	speak(index, frame, cut);
	speak(index, frame + cut, message->len + 4 - cut);
	free(message);
}

/* The peer reads or stalls, and its TCP acknowledges all but the last few bytes. */
static void acknowledge(struct connection *conn, uint8_t how)
{
	bool drained = how & 1 && conn->sent < conn->written;

	conn->stalled = !(how & 1);
	if (drained)
		conn->sent = conn->written;
	if (conn->sent > conn->acked + (how >> 1))
		conn->acked = conn->sent - (how >> 1);
	if (conn->awaiting && conn->acked >= conn->awaited) {
		conn->awaiting = false;
		conn->ops->acked(conn, conn->arg);
	}
	if (drained)
		conn->ops->drained(conn, conn->arg);
}

static void arrive(uint8_t how)
{
	dial_done_fn *dialled = world.dialled;
	struct connection *conn;

	if (how & 1 && dialled) {
		world.dialled = NULL;
		dialled(how & 2 ? NULL : world_connection(), "refused", world.session);
	} else if (world.accepted) {
		conn = world_connection();
		assert(conn);
		world.accepted(conn, world.session);
	}
}

static bool gate_is_open(void)
{
	return world.pump->options.gate == BSC_GATE_OPEN;
}

/* A message arrives even through a closed gate, which may have closed in mid-block. */
static void line_message(struct fuzz_input *input)
{
	struct message *message = read_message(input), *copy = must(message_new(message->len));
	struct pump_ticket ticket = { settings.confirm == CONFIRM_ACKED, ledger.ticket_count++ };
	uint64_t undelivered = counters[HSMS_UNDELIVERED + SIDE_TCP];
	bool must_pass = gate_is_open() && !settings.sides[SIDE_LINE].check_id &&
			 !secs_is_reply(&message->header);

	memcpy(&copy->header, &message->header, message->len);
	ledger.offered = copy;
	ledger.from_line++;
	world.pump->ticket = ticket;
	world.pump->buffer = message;
	world.pump->ops->record(&(struct bsc_record){ .len = message->len }, NULL,
				world.pump->arg);
	assert(counters[HSMS_UNDELIVERED + SIDE_TCP] == undelivered + !!ledger.offered);
	assert(!must_pass || !ledger.offered);
	ledger.offered = NULL;
	free(copy);
}

static void line_event(struct fuzz_input *input, uint8_t how)
{
	static const uint16_t types[] = {
		BSC_EVENT_BEGUN, BSC_EVENT_ABANDONED, BSC_EVENT_OVERSIZED, BSC_EVENT_BID,
		BSC_EVENT_DUPLICATE
	};
	struct bsc_event event = { types[how % ARRAY_SIZE(types)], BSC_EVENT_F_HEADER, ETIMEDOUT };
	struct secs_header header = read_header(input);

	memcpy(event.header, &header, sizeof(header));
	ledger.from_line += event.type == BSC_EVENT_ABANDONED || event.type == BSC_EVENT_OVERSIZED;
	world.pump->ops->event(&event, world.pump->arg);
}

/* These are so low that a short script reaches them. */
static void set_limits(uint8_t how)
{
	settings.backlog = how & 1 ? 100 : 3000;
	settings.max_wait = how & 2 ? 7 : 0;
	settings.after_disconnect = how & 4 ? HSMS_WITHDRAW : HSMS_DELIVER;
	settings.sides[SIDE_LINE].t3 = how & 8 ? 3 : 45;
	backlog_set_max(how & 16 ? 2000 : UINT64_MAX);
}

static void step(struct fuzz_input *input)
{
	uint8_t action = fuzz_byte(input), how = fuzz_byte(input);
	int index = action >> 4 & 3;
	struct connection *conn = world.connections[index];
	const uint8_t *bytes;
	size_t len;

	switch (action & 15) {
	case 0:
		arrive(how);
		break;
	case 1:
		speak_message(index, input, how % 11);
		break;
	case 2:
		speak_message(index, input, HSMS_DATA);
		break;
	case 3:
		bytes = fuzz_bytes(input, how, &len);
		speak(index, bytes, len);
		break;
	case 4:
		if (conn)
			acknowledge(conn, how);
		break;
	case 5:
		if (conn)
			conn->ops->closed(conn, how & 1 ? ECONNRESET : 0, conn->arg);
		break;
	case 6:
		if (ledger.ticket_count < TICKETS_MAX)
			line_message(input);
		break;
	case 7:
		line_event(input, how);
		break;
	case 8:
		world_expire();
		break;
	case 9:
		if (conn)
			conn->hung_up = true;
		break;
	case 10:
		world.line.up = how & 3;
		if (!world.line.up)
			world_outcome(ENETDOWN, how & 4);
		world.pump->ops->changed(world.pump->arg);
		break;
	case 11:
		set_limits(how);
		ledger.gateway->watcher.changed(ledger.gateway);
		break;
	default:
		world_outcome(how & 1 ? (how & 4 ? ECOMM : ETIMEDOUT) : 0, how & 2);
	}
	assert(!gate_is_open() || count_connections(true));
}

static void read_settings(struct fuzz_input *input)
{
	uint8_t ends = fuzz_byte(input), rules = fuzz_byte(input);

	settings = (struct hsms_settings){
		.abort_replies = true, .probe_host = true,
		.line.params = { .max_message = ends & 4 ? 12 : 1200, .role = ends >> 3 & 1,
				 .block_size = SECS1_MAX_DATA },
		.endpoint = { .listen.port = (ends & 3) != 1, .connect.port = ends & 3 },
		.sides = {
			{ .id = 1, .check_id = rules & 1, .s9 = rules & 2 ? 7 : 0, .t3 = 45 },
			{ .id = 2, .check_id = rules & 4, .s9 = rules & 8 ? 7 : 0, .t3 = 4 },
		},
		.t5 = 10, .t6 = 5, .t7 = 10, .t8 = 5, .linktest = rules & 16 ? 60 : 0,
		.has_ids = true,
		.tcp_duplicate_check = rules & 32,
		.confirm = rules & 64 ? CONFIRM_ACKED : CONFIRM_WRITTEN,
		.lenient = rules & 128,
	};
	set_limits(ends >> 4);
}

/* With no connection left, every message from the line has had its outcome. */
static void hang_up_and_audit(void)
{
	for (int i = 0; i < CONNECTIONS_MAX; i++)
		if (world.connections[i])
			world.connections[i]->ops->closed(world.connections[i], 0,
							  world.connections[i]->arg);
	assert(ledger.from_line ==
	       counters[HSMS_DELIVERED + SIDE_TCP] + counters[HSMS_UNDELIVERED + SIDE_TCP]);
	for (unsigned int i = 0; i < ledger.ticket_count; i++)
		assert(ledger.tickets[i].answered == (settings.confirm == CONFIRM_ACKED));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct section section = { .counters = counters, .journaled = true };
	struct fuzz_input input = { data, size };
	void *gateway;

	memset(&ledger, 0, sizeof(ledger));
	memset(counters, 0, sizeof(counters));
	read_settings(&input);
	world.now = 1;
	world.line.up = true;
	gateway = gateway_start(&section, &settings);
	ledger.gateway = gateway;
	while (input.left)
		step(&input);
	if (size % 2)
		hang_up_and_audit();
	gateway_stop(gateway);

	assert(ledger.from_tcp <=
	       counters[HSMS_DELIVERED + SIDE_LINE] + counters[HSMS_UNDELIVERED + SIDE_LINE]);
	assert(ledger.from_tcp >= counters[HSMS_DELIVERED + SIDE_LINE]);
	assert(!world.troubles && !world.open_records && !backlog_total());
	assert(!world_expire() && !world.accepted && !world.dialled);
	for (int i = 0; i < CONNECTIONS_MAX; i++)
		assert(!world.connections[i]);
	return 0;
}
