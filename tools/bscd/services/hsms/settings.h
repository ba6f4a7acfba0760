/* SPDX-License-Identifier: GPL-2.0 */
/* The settings and counters of service = hsms. */
#ifndef BSCD_HSMS_SETTINGS_H
#define BSCD_HSMS_SETTINGS_H

#include "line/line.h"
#include "net/endpoint.h"

enum s9_report { S9_UNKNOWN_ID, S9_TIMEOUT, S9_TOO_LONG };
enum hsms_confirm { CONFIRM_WRITTEN, CONFIRM_ACKED };
enum hsms_after_disconnect { HSMS_DELIVER, HSMS_WITHDRAW };

/* @s9 has a bit for each enum s9_report that this side is sent. */
struct side_settings {
	uint16_t id;
	bool check_id;
	uint8_t s9;
	uint32_t t3;
};

/* With @has_ids, both sides' ids are set. */
struct hsms_settings {
	struct line_settings line;
	struct endpoint_settings endpoint;
	struct side_settings sides[SIDES];
	uint32_t t5, t6, t7, t8, linktest, max_wait;
	uint64_t backlog;
	bool has_ids;
	bool tcp_duplicate_check;
	bool lenient, abort_replies, probe_host;
	enum hsms_confirm confirm;
	enum journal_choice journal;
	enum hsms_after_disconnect after_disconnect;
};

/* A counter with two places is indexed by adding an enum side. */
enum hsms_counter {
	HSMS_DELIVERED,
	HSMS_UNDELIVERED = HSMS_DELIVERED + SIDES,
	HSMS_T3_TIMEOUTS = HSMS_UNDELIVERED + SIDES,
	HSMS_WRONG_IDS = HSMS_T3_TIMEOUTS + SIDES,
	HSMS_OVERSIZED,
	HSMS_DUPLICATES,
	HSMS_STALE_REPLIES,
	HSMS_S9_REPORTS,
	HSMS_ABORTS,
	HSMS_SELECTIONS,
	HSMS_REFUSED_SELECTS,
	HSMS_REJECTS,
	HSMS_PROTOCOL_ERRORS,
	HSMS_TIMEOUTS,
	HSMS_RENUMBERED,
	HSMS_REPEATED_BLOCKS,
	HSMS_ASKS,
	HSMS_COUNTERS
};

#endif
