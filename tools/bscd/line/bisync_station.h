/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A station is a whole bisync line, or one address on a multipoint line. This file declares its
 * keys and sets up its pump.
 *
 * The ACK of every block waits for the owner's pump_confirm(), so the socket never holds text that
 * the far end believes delivered. An owner that has no room answers later, and the line sends WACK
 * meanwhile.
 */
#ifndef BSCD_BISYNC_STATION_H
#define BSCD_BISYNC_STATION_H

#include "lib/textcode.h"
#include "line/pump.h"

struct station_address {
	bool given;
	uint16_t value;
};

/* @poll holds the key "station", and @select the key "select". */
struct station_settings {
	struct line_settings line;
	struct station_address poll, select;
};

/* This group fills a struct station_settings from line_keys, "station" and "select". */
extern const struct key_group station_keys;

/* This fills an enum text_code. It takes utf8 only if .max is TEXT_UTF8. */
#define KEY_TEXT_CODE(key, type, member) KEY_CUSTOM(key, type, member, key_parse_text_code)
key_parse_fn key_parse_text_code;

/* A service's check calls this to verify that the station suits its line and is not in use. */
void station_check(struct config_check *check, const char *prefix,
		   struct station_settings *settings, bool raw);
/* A service's check calls this to verify that the line will not take @text for its controls. */
void station_check_text(struct config_check *check, const char *prefix,
			const struct station_settings *settings, enum text_code text);

/*
 * Calls pump_start(), with the socket's options for this station. The owner has set the pump's
 * own fields, and options.raw for pass-through. It gets the events BID, EOT, DISC, ABANDONED and
 * FAILED.
 */
void station_start(struct pump *pump, struct section *section,
		   const struct station_settings *settings);

/* Returns whether the line has accepted a bid, and that transmission has not ended. */
bool station_is_receiving(const struct pump *pump);

/*
 * Says why a message has just failed, as pump_error() does. It also knows the timeouts that are no
 * fault of the cable. The text lasts until the next call.
 */
const char *station_error(const struct pump *pump, int err);
/* Says why a message from the line has just failed: @why, unless the line knows the cause. */
const char *station_reception_error(const struct pump *pump, const char *why);

/*
 * Returns the options for sending the output of @converter. They turn automatic transparency off
 * for converted text, since the far end would not convert transparent text back.
 */
struct bsc_send_options station_text(const struct pump *pump,
				     const struct text_converter *converter);

#endif
