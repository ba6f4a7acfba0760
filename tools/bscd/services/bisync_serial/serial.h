/* SPDX-License-Identifier: GPL-2.0 */
/*
 * "service = serial" joins a bisync line to an asynchronous port. packets.c serves a device that
 * knows no protocol, and relay.c one that speaks bisync.
 */
#ifndef BSCD_SERIAL_H
#define BSCD_SERIAL_H

#include "line/bisync_frames.h"
#include "line/bisync_station.h"
#include "line/bisync_text.h"
#include "section/service.h"
#include "section/streak.h"

#define SERIAL_PACKET_MAX	8192
#define SERIAL_BACKLOG_MAX	(64 * 1024)	/* This many bytes may wait in each direction. */

#define SERIAL_XON		0x11
#define SERIAL_XOFF		0x13

enum serial_flow { SERIAL_FLOW_NONE, SERIAL_FLOW_XONXOFF, SERIAL_FLOW_DTRDSR };
enum serial_packet { SERIAL_DELIMITER, SERIAL_IDLE, SERIAL_LENGTH, SERIAL_BATCH, SERIAL_STEPWISE };
enum serial_after_disconnect { SERIAL_DELIVER, SERIAL_WITHDRAW };
enum serial_confirm { SERIAL_CONFIRM_WRITTEN, SERIAL_CONFIRM_BUFFERED };

/* For a device with no protocol, only the tty, code, duplex and busy_timeout of @port apply. */
struct serial_settings {
	struct station_settings line, port;
	enum journal_choice journal;
	enum serial_flow flow;
	enum serial_packet packet;
	uint8_t delimiter;
	bool delimiter_strip, delimiter_add, report, cd_clear, convert_transparent;
	uint32_t packet_idle, packet_length, max_wait, cts_timeout;
	enum serial_confirm confirm;
	enum serial_after_disconnect after_disconnect;
	enum text_code line_text, serial_text;
};

extern const struct key serial_keys[];
void serial_check(struct config_check *check, void *settings);

static inline bool serial_has_procedure(const struct serial_settings *settings)
{
	return settings->packet == SERIAL_BATCH || settings->packet == SERIAL_STEPWISE;
}

/* A port with 7 data bits cannot carry the katakana half of JIS8. */
static inline enum text_code serial_port_text(const struct serial_settings *settings)
{
	bool narrow = settings->port.line.port.format.data_bits < 8 &&
		      text_codes_differ(settings->serial_text, settings->line_text);

	return narrow && settings->serial_text == TEXT_JIS8 ? TEXT_ASCII : settings->serial_text;
}

/* Returns @record as text_append_block() must see it, if it is to obey convert_transparent. */
static inline struct bsc_record serial_as_text(const struct serial_settings *settings,
					       const struct bsc_record *record)
{
	struct bsc_record text = *record;

	text.transparent = record->transparent && !settings->convert_transparent;
	return text;
}

enum serial_counter {
	SERIAL_MESSAGES_TO_LINE,
	SERIAL_MESSAGES_TO_PORT,
	SERIAL_FAILED_TO_LINE,
	SERIAL_FAILED_TO_PORT,
	SERIAL_BYTES_FROM_PORT,
	SERIAL_BYTES_TO_PORT,
	SERIAL_LOST_BYTES,
	SERIAL_CLEARED_BYTES,
	SERIAL_BAD_CHARACTERS,
	SERIAL_FLOW_STOPS,
	SERIAL_SUBSTITUTIONS,
	SERIAL_COUNTERS
};

/* These operations mean the same as those of struct service. */
struct serial_mode {
	void *(*start)(struct section *section, const struct serial_settings *settings);
	void (*stop)(void *instance);
	void (*status)(void *instance, struct service_status *status);
};

extern const struct serial_mode serial_packets_mode, serial_relay_mode;

#endif
