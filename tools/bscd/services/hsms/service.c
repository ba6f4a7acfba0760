// SPDX-License-Identifier: GPL-2.0
/* service = hsms: its keys and counters. */
#include "ask.h"
#include "gateway.h"
#include "journal/keys.h"
#include "message.h"
#include "section/service.h"

#define TIMER(name, field, value) \
	KEY_DURATION(name, struct hsms_settings, field), .def = (value), .min = 10, .max = 600000, \
	.live = true

static const char *const s9_words[] = {
	[S9_UNKNOWN_ID] = "f1", [S9_TIMEOUT] = "f9", [S9_TOO_LONG] = "f11", NULL
};

static const char *const confirm_words[] = {
	[CONFIRM_WRITTEN] = "written", [CONFIRM_ACKED] = "acked", NULL
};

static const char *const after_disconnect_words[] = {
	[HSMS_DELIVER] = "deliver", [HSMS_WITHDRAW] = "withdraw", NULL
};

static const struct key *side_table(void)
{
	static const struct key table[] = {
		{ KEY_SWITCH("check_id", struct side_settings, check_id), .def = "off",
		  .live = true },
		{ KEY_DURATION("t3", struct side_settings, t3), .def = "45s", .min = 10,
		  .max = 600000, .live = true },
		{ KEY_FLAGS("s9", struct side_settings, s9, s9_words), .def = "none",
		  .live = true },
		{ }
	};

	return table;
}

static const struct key_group side_keys = { side_table };

static const struct key keys[] = {
	{ KEY_GROUP("", struct hsms_settings, line, line_keys) },
	{ KEY_GROUP("", struct hsms_settings, endpoint, endpoint_keys) },
	{ KEY_GROUP("line_", struct hsms_settings, sides[SIDE_LINE], side_keys) },
	{ KEY_GROUP("tcp_", struct hsms_settings, sides[SIDE_TCP], side_keys) },
	{ KEY_NUMBER("device_id", struct hsms_settings, sides[SIDE_LINE].id),
	  .max = SECS1_MAX_DEVICE, .live = true },
	{ KEY_NUMBER("session_id", struct hsms_settings, sides[SIDE_TCP].id), .max = UINT16_MAX,
	  .live = true },
	{ TIMER("t5", t5, "10s") },
	{ TIMER("t6", t6, "5s") },
	{ TIMER("t7", t7, "10s") },
	{ TIMER("t8", t8, "5s") },
	{ KEY_DURATION("linktest", struct hsms_settings, linktest), .def = "60s", .min = 10,
	  .max = 86400000, .zero_is_off = true, .live = true },
	{ KEY_SWITCH("tcp_duplicate_check", struct hsms_settings, tcp_duplicate_check),
	  .def = "off", .live = true },
	{ KEY_SWITCH("lenient", struct hsms_settings, lenient), .def = "off", .live = true },
	{ KEY_SWITCH("abort_replies", struct hsms_settings, abort_replies), .def = "on",
	  .live = true },
	{ KEY_SWITCH("probe_host", struct hsms_settings, probe_host), .def = "on", .live = true },
	{ KEY_KEYWORD("after_disconnect", struct hsms_settings, after_disconnect,
		      after_disconnect_words), .def = "deliver", .live = true },
	{ KEY_DURATION("max_wait", struct hsms_settings, max_wait), .def = "off", .min = 10,
	  .max = 86400000, .zero_is_off = true, .live = true },
	{ KEY_SIZE("backlog", struct hsms_settings, backlog), .def = "16MiB", .min = 1024,
	  .live = true },
	{ KEY_JOURNAL(struct hsms_settings, journal) },
	{ KEY_KEYWORD("confirm", struct hsms_settings, confirm, confirm_words), .def = "written" },
	{ }
};

static void check_ids(struct config_check *check, struct hsms_settings *settings)
{
	static const char *const check_keys[SIDES] = { "line_check_id", "tcp_check_id" };
	bool device = config_has(check, "device_id"), session = config_has(check, "session_id");
	struct side_settings *sides = settings->sides;

	settings->has_ids = device || session;
	if (!session)
		sides[SIDE_TCP].id = sides[SIDE_LINE].id;
	if (!device)
		sides[SIDE_LINE].id = sides[SIDE_TCP].id;
	if (sides[SIDE_LINE].id > SECS1_MAX_DEVICE)
		config_mistake(check, "session_id", "a session_id over %d needs a device_id too",
			       SECS1_MAX_DEVICE);
	for (int side = 0; side < SIDES; side++)
		if (sides[side].check_id && !settings->has_ids)
			config_mistake(check, check_keys[side], "%s needs device_id or session_id",
				       check_keys[side]);
}

static void hsms_check(struct config_check *check, void *arg)
{
	struct hsms_settings *settings = arg;

	line_require(check, "", &settings->line, BSC_PARAM_PROTOCOL, BSC_PROTOCOL_SECS1);
	if (!settings->endpoint.listen.port && !settings->endpoint.connect.port)
		config_mistake(check, NULL, "needs listen (passive) or connect (active)");
	check_ids(check, settings);
}

static const struct counter counters[HSMS_COUNTERS + 1] = {
	[HSMS_DELIVERED + SIDE_LINE] = {
		"messages_to_line", "Messages from TCP that the line took" },
	[HSMS_DELIVERED + SIDE_TCP] = {
		"messages_to_tcp", "Messages from the line that TCP took" },
	[HSMS_UNDELIVERED + SIDE_LINE] = {
		"failed_to_line", "Messages from TCP that were not delivered" },
	[HSMS_UNDELIVERED + SIDE_TCP] = {
		"failed_to_tcp", "Messages from the line that were not delivered" },
	[HSMS_T3_TIMEOUTS + SIDE_LINE] = { "line_t3_timeouts", "Replies that the line owed" },
	[HSMS_T3_TIMEOUTS + SIDE_TCP] = { "tcp_t3_timeouts", "Replies that the TCP peer owed" },
	[HSMS_WRONG_IDS] = { "wrong_ids", "Messages dropped for their id" },
	[HSMS_OVERSIZED] = { "oversized", "Messages over max_message" },
	[HSMS_DUPLICATES] = { "duplicates", "Messages from TCP dropped as repeats" },
	[HSMS_STALE_REPLIES] = { "stale_replies", "Replies whose asker had gone or moved on" },
	[HSMS_S9_REPORTS] = { "s9_reports", "S9F1, S9F9 and S9F11 that the gateway made" },
	[HSMS_ABORTS] = { "aborts", "Function 0 replies that the gateway made" },
	[HSMS_SELECTIONS] = { "selections", "Connections that were selected" },
	[HSMS_REFUSED_SELECTS] = { "refused_selects", "Selects refused, by either end" },
	[HSMS_REJECTS] = { "rejects", "Reject messages received" },
	[HSMS_PROTOCOL_ERRORS] = { "protocol_errors", "Connections closed for breaking HSMS-SS" },
	[HSMS_TIMEOUTS] = { "timeouts", "Connections closed by T6, T7 or T8" },
	[HSMS_RENUMBERED] = { "renumbered", "Messages that crossed under other system bytes" },
	[HSMS_REPEATED_BLOCKS] = { "repeated_blocks", "Blocks from the line dropped as repeats" },
	[HSMS_ASKS] = { "asks", "Messages that users had the gateway send" },
};

const struct service hsms_service = {
	.schema = {
		.name = "hsms",
		.keys = keys,
		.settings_size = sizeof(struct hsms_settings),
		.check = hsms_check,
	},
	.counters = counters,
	.start = gateway_start,
	.stop = gateway_stop,
	.status = gateway_status,
	.ask = ask_start,
	.forget = ask_forget,
};
