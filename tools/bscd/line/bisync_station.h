/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bisync line, or one station of a multipoint line: its keys, and how its pump is set up.
 *
 * Every block of text waits for the owner's pump_confirm(). So nothing that the far end believes
 * delivered ever waits in the socket. An owner that has no room just answers later, and the line
 * sends WACK meanwhile.
 */
#ifndef BSCD_BISYNC_STATION_H
#define BSCD_BISYNC_STATION_H

#include "lib/textcode.h"
#include "line/pump.h"

struct station_address {
	bool given;
	uint16_t value;
};

/* @poll and @select are the keys station and select. */
struct station_settings {
	struct line_settings line;
	struct station_address poll, select;
};

/* For KEY_GROUP(), into a struct station_settings: line_keys, station and select. */
extern const struct key_group station_keys;

/* For a service's check: the station must suit the line, and be no other section's. */
void station_check(struct config_check *check, const char *prefix,
		   struct station_settings *settings, bool raw);
/* For a service's check: the code @text must be able to travel among the line's controls. */
void station_check_text(struct config_check *check, const char *prefix,
			const struct station_settings *settings, enum text_code text);

/*
 * Calls pump_start(), with the socket's options for this station. The owner has set the pump's
 * own fields, and options.raw for pass-through. It gets the events BID, EOT, DISC, ABANDONED and
 * FAILED.
 */
void station_start(struct pump *pump, struct section *section,
		   const struct station_settings *settings);

/* Says how to send text from @converter. Transparent text would not be converted back. */
struct afbsc_text station_text(const struct pump *pump, const struct text_converter *converter);

#endif
