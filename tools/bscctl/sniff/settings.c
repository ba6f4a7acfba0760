// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "lib/alloc.h"
#include "lib/compiler.h"
#include "lib/escape.h"
#include "sniff/settings.h"

#define SECTION		"sniffed"
#define FIRST_TCP_PORT	5000

/**
 * struct draft - the settings so far
 * @survey: what was seen
 * @params: the protocol, code, framing and block check that were seen
 * @ports: where it was seen
 * @ours: the side whose place bscd is to take
 * @theirs: the side that stays
 * @found: the line's keys and their values
 * @stations: an object for each station of a multipoint line
 * @notes: sentences for the user
 */
struct draft {
	const struct survey *survey;
	const struct bsc_params *params;
	const struct sniffed_ports *ports;
	const struct survey_side *ours, *theirs;
	json_t *found, *stations, *notes;
};

__printf(2, 3) static void note(struct draft *draft, const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	json_array_append_new(draft->notes, safe_string(text));
}

static void set_text(struct draft *draft, const char *key, const char *value)
{
	set(draft->found, key, json_string(value));
}

static void set_param(struct draft *draft, enum bsc_param_id id)
{
	const struct bsc_param *param = &bsc_param_table[id];

	set_text(draft, param->name, param->words[bsc_param_value(draft->params, param)]);
}

static void take_place_of(struct draft *draft, int side, const char *who)
{
	draft->ours = &draft->survey->sides[side];
	draft->theirs = &draft->survey->sides[!side];
	note(draft, "With these settings bscd takes the place of %s heard on %s.", who,
	     draft->ports->paths[side]);
	for (side = 0; side < SIDES; side++)
		if (!draft->survey->sides[side].frames)
			note(draft, "No frame was heard on %s; check that branch of the cable.",
			     draft->ports->paths[side]);
}

static void find_master(struct draft *draft)
{
	if (draft->ours->wins != draft->theirs->wins)
		set_text(draft, "master", draft->ours->wins > draft->theirs->wins ? "on" : "off");
	if (draft->ours->wins && draft->theirs->wins)
		note(draft, "Each end has given way to the other, so master is in doubt.");
	else if (!draft->ours->wins && !draft->theirs->wins)
		note(draft, "No contention was seen, so master is left at its default.");
}

/* Returns above 0 if a side's blocks mostly have the equipment's R bit, and below 0 if not. */
static int equipment_lean(const struct survey_side *side)
{
	return !side->blocks ? 0 : 2 * side->equipment_blocks > side->blocks ? 1 : -1;
}

static void find_secs1(struct draft *draft)
{
	const struct survey_side *sides = draft->survey->sides, *named;
	int lean[SIDES] = { equipment_lean(&sides[0]), equipment_lean(&sides[1]) };

	take_place_of(draft, lean[0] > lean[1], lean[0] != lean[1] ? "the host," : "the end");
	set_text(draft, "role", equipment_lean(draft->ours) > 0 ? "equipment" : "host");
	if (lean[0] && lean[0] == lean[1])
		note(draft, "Both ends send the same R bit, so check role.");
	find_master(draft);

	named = draft->theirs->device_count ? draft->theirs : draft->ours;
	if (!named->device_count) {
		note(draft, "No block was seen, so the device id is unknown and role is a guess.");
		return;
	}
	set(draft->found, "device_id", json_integer(named->devices[0]));
	for (int side = 0; side < SIDES; side++)
		for (size_t i = 0; i < sides[side].device_count; i++)
			if (sides[side].devices[i] != named->devices[0])
				note(draft, "The device id %u was also heard on %s.",
				     sides[side].devices[i], draft->ports->paths[side]);
}

static void find_ids(struct draft *draft)
{
	const char *const ids[][2] = {
		{ "id_send_bid", draft->ours->bid_id }, { "id_expect_ack", draft->theirs->ack_id },
		{ "id_expect_bid", draft->theirs->bid_id }, { "id_send_ack", draft->ours->ack_id },
	};

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
		if (*ids[i][1])
			set_text(draft, ids[i][0], ids[i][1]);
	if (draft->ours->has_odd_id || draft->theirs->has_odd_id)
		note(draft, "An id has characters that are not printable ASCII, and is left out.");
}

/* Returns how many addresses end in @device, and stores one of them in @address. */
static size_t count_with_device(const struct survey_addresses *addresses, u8 device, u16 *address)
{
	size_t count = 0;

	for (size_t i = 0; i < addresses->count; i++) {
		if ((u8)addresses->list[i] == device) {
			*address = addresses->list[i];
			count++;
		}
	}
	return count;
}

static bool has_address(const struct survey_addresses *addresses, u16 address)
{
	for (size_t i = 0; i < addresses->count; i++)
		if (addresses->list[i] == address)
			return true;
	return false;
}

/*
 * A select address belongs to a poll address if they are the only two with their device character.
 * Failing that, EBCDIC has the 3270's rule, which bscd applies. In ASCII the 3270 selects a unit by
 * its poll character with bit 0x20 flipped, so that is offered.
 */
static void add_station(struct draft *draft, u16 poll, const struct survey_addresses *polled)
{
	json_t *station = json_pack("{so}", "station", json_sprintf("%04X", poll));
	u16 select;
	bool paired = count_with_device(polled, poll, &select) == 1 &&
		      count_with_device(&draft->survey->selected, poll, &select) == 1;

	if (!paired) {
		select = poll ^ 0x2000;
		note(draft, "The select address of station %04X is assumed, as for a 3270.", poll);
	}
	if (paired || draft->params->code == BSC_CODE_ASCII)
		set(station, "select", json_sprintf("%04X", select));
	json_array_append_new(draft->stations, station);
}

static void find_stations(struct draft *draft)
{
	const struct survey *survey = draft->survey;
	struct survey_addresses polled = {};

	set_text(draft, "mode",
		 draft->ours->polls > draft->theirs->polls ? "control" : "tributary");
	/* A station may refuse a select with EOT, which looks like the answer to a poll. */
	for (size_t i = 0; i < survey->polled.count; i++)
		if (!has_address(&survey->selected, survey->polled.list[i]))
			polled.list[polled.count++] = survey->polled.list[i];
	for (size_t i = 0; i < polled.count; i++)
		add_station(draft, polled.list[i], &polled);
}

static bool is_multipoint(const struct survey *survey)
{
	for (size_t i = 0; i < survey->polled.count; i++)
		if (!has_address(&survey->selected, survey->polled.list[i]))
			return true;
	return false;
}

static void find_bisync(struct draft *draft)
{
	const struct bsc_param *max_block = &bsc_param_table[BSC_PARAM_MAX_BLOCK];
	const struct survey *survey = draft->survey;

	take_place_of(draft, 0, "the end");
	set_param(draft, BSC_PARAM_CODE);
	set_param(draft, BSC_PARAM_FRAMING);
	if (draft->params->vrc != BSC_VRC_NONE)
		set_param(draft, BSC_PARAM_VRC);
	if (draft->ours->blocks || draft->theirs->blocks)
		set_param(draft, BSC_PARAM_BCC);
	else
		note(draft, "No good block was seen, so bcc is unknown.");
	if (draft->params->count_dle_stx == BSC_OFF && draft->params->bcc != BSC_BCC_NONE)
		set_param(draft, BSC_PARAM_COUNT_DLE_STX);
	if (survey->plain_acks > survey->alternating_acks)
		set_text(draft, "ack", "absolute");
	if (survey->sas20_replies)
		set_text(draft, "ascii_replies", "sas20");
	/* An end that splits its messages probably knows how much the other can take. */
	if (draft->ours->splits && draft->ours->longest)
		set(draft->found, max_block->name,
		    json_integer(min_t(size_t, draft->ours->longest, max_block->max)));
	if (draft->theirs->longest > bsc_param_table[BSC_PARAM_MAX_RECEIVE].initial)
		set(draft->found, "max_receive", json_integer(draft->theirs->longest));

	if (survey->multileaving) {
		set_text(draft, "passthrough", "on");
		note(draft, "An end bids with SOH ENQ, as HASP and NJE do; use passthrough.");
	} else if (is_multipoint(survey)) {
		find_stations(draft);
	} else {
		find_master(draft);
		find_ids(draft);
	}
}

static void write_key(FILE *out, const char *key, const char *text)
{
	size_t size = 4 * strlen(text) + 3;
	char *quoted = zalloc(size);

	fprintf(out, "%s = %s\n", key, escape_quote(quoted, size, text));
	free(quoted);
}

static void write_keys(FILE *out, json_t *keys)
{
	const char *key;
	json_t *value;

	json_object_foreach(keys, key, value) {
		if (json_is_integer(value))
			fprintf(out, "%s = %lld\n", key, json_integer_value(value));
		else if (strcmp(key, "protocol"))
			write_key(out, key, json_string_value(value));
	}
}

/* The first section attaches the line. Each further station gets a section that names it. */
static json_t *write_configuration(const struct draft *draft)
{
	const char *service = draft->params->protocol == BSC_PROTOCOL_SECS1 ? "hsms" : "tcp";
	json_t *result, *sentence;
	size_t len, i;
	char *text;
	FILE *out = must(open_memstream(&text, &len));

	json_array_foreach(draft->notes, i, sentence)
		fprintf(out, "# %s\n", json_string_value(sentence));
	fputs("# Set tty to the port that will take the cable, and limit peers with allow.\n", out);
	fprintf(out, "[" SECTION "]\nservice = %s\n", service);
	write_key(out, "tty", draft->ports->paths[0]);
	write_keys(out, draft->found);
	for (i = 0; !i || i < json_array_size(draft->stations); i++) {
		json_t *station = json_array_get(draft->stations, i);

		if (i)
			fprintf(out, "\n[" SECTION "-%s]\nservice = %s\ninterface = " SECTION "\n",
				get_text(station, "station"), service);
		write_keys(out, station);
		fprintf(out, "listen = %zu\n", FIRST_TCP_PORT + i);
	}
	fclose(out);
	result = json_string(must(text)) ?: safe_string(text);
	free(text);
	return result;
}

void settings_describe(json_t *report, const struct sniffer *sniffer,
		       const struct sniffed_ports *ports)
{
	char format[TTY_FORMAT_TEXT_MAX];
	struct draft draft = {
		.survey = &sniffer->survey,
		.params = guesses_best(&sniffer->guesses),
		.ports = ports,
		.found = json_object(),
		.stations = json_array(),
		.notes = json_array(),
	};

	set_param(&draft, BSC_PARAM_PROTOCOL);
	set(draft.found, "baud", json_integer(ports->baud));
	set_text(&draft, "format", tty_format_text(ports->format, format));
	if (draft.params->protocol == BSC_PROTOCOL_SECS1)
		find_secs1(&draft);
	else
		find_bisync(&draft);
	if (!sniffer->guesses.recognised)
		note(&draft, "Little was heard, so even the protocol is a guess.");
	if (sniffer->survey.overflowed)
		note(&draft, "There were more addresses or device ids than are listed here.");

	set(report, "found", draft.found);
	set(report, "stations", draft.stations);
	set(report, "notes", draft.notes);
	set(report, "configuration", write_configuration(&draft));
}
