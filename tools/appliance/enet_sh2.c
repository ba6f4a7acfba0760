// SPDX-License-Identifier: GPL-2.0
/* The Enet-SH2 joins each of two SECS-I lines to an HSMS port. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "enet_sh2.h"

/* The settings are in the order of the screens. */
enum {
	MODEL, REVNO, SN, NOTES, MACADDR, IP, SUBNET, GATEWAY, LOG_PORT,
	ROLE, BRATE, DEVICE_ID, T1, T2, LINE_T3, T4, RETRY, LINE_CKDBL, LINE_CKDVID,
	LINE_S9F1, LINE_S9F9, LINE_S9F11,
	MODE, PORT, DSTIP, SESSION_ID, TCP_T3, T5, T6, T7, T8, LINK, TCP_CKDBL, TCP_CKDVID,
	TCP_S9F1, TCP_S9F9, TCP_S9F11,
	LISTEN_HOST, PEERS, SETTINGS
};

#define FIXED(name, value)	{ name, SETTING_FIXED, value, .optional = true }
#define OWN(name, value, what)	{ name, SETTING_IPV4, value, .optional = true, .system = what }
#define TIMER(on, name, value, key, low, high) \
	{ name, SETTING_NUMBER, value, key, .unit = "ms", .min = low, .max = high, .page = on }
#define SWITCH(on, name, key)	{ name, SETTING_WORD, "OFF", key, "OFF ON", "off on", .page = on }

static const struct setting settings[SETTINGS + 1] = {
	[MODEL] = FIXED("MODEL", "Enet-SH2"),
	[REVNO] = FIXED("REVNO", "bscd " BSC_VERSION),
	[SN] = FIXED("SN", "0"),
	[NOTES] = FIXED("NOTES", "IP, SUBNET, GATEWAY and LOG PORT have no effect"),
	[MACADDR] = FIXED("MACADDR", "00-00-00-00-00-00"),
	[IP] = OWN("IP", "0.0.0.0", "own address"),
	[SUBNET] = OWN("SUBNET", "0.0.0.0", "netmask"),
	[GATEWAY] = OWN("GATEWAY", "0.0.0.0", "gateway"),
	[LOG_PORT] = { "LOG PORT", SETTING_NUMBER, "0", .max = 65535, .optional = true },

	[ROLE] = { "ENTITY", SETTING_WORD, "SLAVE", "role", "SLAVE MASTER", "host equipment",
		   .page = SH2_SECS },
	[BRATE] = { "BRATE", SETTING_WORD, "9600", "baud",
		    "2400 4800 9600 14400 19200 38400 57600", .page = SH2_SECS },
	[DEVICE_ID] = { "DVID", SETTING_HEX, "1111", "device_id", .max = 0x7fff, .page = SH2_SECS },
	[T1] = TIMER(SH2_SECS, "T1", "2000", "t1", 10, 60000),
	[T2] = TIMER(SH2_SECS, "T2", "15000", "t2", 10, 120000),
	[LINE_T3] = TIMER(SH2_SECS, "T3", "45000", "line_t3", 10, 600000),
	[T4] = TIMER(SH2_SECS, "T4", "45000", "t4", 10, 600000),
	[RETRY] = { "RETRY", SETTING_NUMBER, "3", "rty", .max = 31, .page = SH2_SECS },
	[LINE_CKDBL] = SWITCH(SH2_SECS, "CKDBL", "duplicate_check"),
	[LINE_CKDVID] = SWITCH(SH2_SECS, "CKDVID", "line_check_id"),
	[LINE_S9F1] = SWITCH(SH2_SECS, "S9F1", NULL),
	[LINE_S9F9] = SWITCH(SH2_SECS, "S9F9", NULL),
	[LINE_S9F11] = SWITCH(SH2_SECS, "S9F11", NULL),

	[MODE] = { "ENTITY", SETTING_WORD, "PASSIVE", NULL, "PASSIVE ACTIVE", .page = SH2_HSMS },
	[PORT] = { "PORT", SETTING_NUMBER, "5000", .min = 1, .max = 65535, .page = SH2_HSMS },
	[DSTIP] = { "DSTIP", SETTING_IPV4, "0.0.0.0", .page = SH2_HSMS },
	[SESSION_ID] = { "DVID", SETTING_HEX, "1111", "session_id", .max = 0xfffe,
			 .page = SH2_HSMS },
	[TCP_T3] = TIMER(SH2_HSMS, "T3", "45000", "tcp_t3", 10, 600000),
	[T5] = TIMER(SH2_HSMS, "T5", "10000", "t5", 10, 240000),
	[T6] = TIMER(SH2_HSMS, "T6", "10000", "t6", 10, 240000),
	[T7] = TIMER(SH2_HSMS, "T7", "10000", "t7", 10, 240000),
	[T8] = TIMER(SH2_HSMS, "T8", "10000", "t8", 10, 120000),
	[LINK] = { "LINK", SETTING_NUMBER, "0", "linktest", .unit = "s", .max = 86400,
		   .page = SH2_HSMS },
	[TCP_CKDBL] = SWITCH(SH2_HSMS, "CKDBL", "tcp_duplicate_check"),
	[TCP_CKDVID] = SWITCH(SH2_HSMS, "CKDVID", "tcp_check_id"),
	[TCP_S9F1] = SWITCH(SH2_HSMS, "S9F1", NULL),
	[TCP_S9F9] = SWITCH(SH2_HSMS, "S9F9", NULL),
	[TCP_S9F11] = SWITCH(SH2_HSMS, "S9F11", NULL),

	[LISTEN_HOST] = { "listen host", SETTING_HIDDEN, "0.0.0.0" },
	[PEERS] = { "peers", SETTING_HIDDEN },
};

#define WARNING_IDS \
	"the two DVIDs differ: bscd rewrites each to the other, but the appliance may not have"

static const char *const reports[] = { "f1", "f9", "f11" };

static bool hides(const struct values *values, int setting)
{
	return setting == DSTIP && !values_is(values, MODE, "ACTIVE");
}

/*
 * Matches @word in any letter case, then any spaces, then the character @end. Returns the text
 * that follows, or NULL if @text does not start so.
 */
static const char *past(const char *text, const char *word, char end)
{
	if (strncasecmp(text, word, strlen(word)))
		return NULL;
	text += strlen(word);
	text += strspn(text, " \t");
	return *text == end ? text + 1 : NULL;
}

/* Prompts are "CONF >" and "CH0 >"; a screen starts with "[ CH-0 : SECS ]". */
static const char *locate(const char *text, struct place *place)
{
	const char *rest = text;

	for (; *text; text++) {
		const char *end = past(text, "CONF", '>');

		if (end) {
			*place = (struct place){ .page = SH2_CONF };
			rest = end;
		}
		for (int channel = 0; channel < 4; channel++) {
			const char prompt[] = { 'C', 'H', '0' + channel, '\0' };
			const char heading[] = { 'C', 'H', '-', '0' + channel, '\0' };

			end = past(text, prompt, '>') ?: past(text, heading, ':');
			if (!end)
				continue;
			place->line = channel % 2;
			place->page = channel < 2 ? SH2_SECS : SH2_HSMS;
			place->new_screen = end[-1] == ':';
			rest = end;
		}
	}
	return rest;
}

static void add_reports(struct key_list *keys, const char *key, const struct values *values,
			int first)
{
	char list[sizeof(", f1, f9, f11")] = "";

	for (size_t i = 0, len = 0; i < ARRAY_SIZE(reports); i++)
		if (values_is(values, first + i, "ON"))
			len += snprintf(list + len, sizeof(list) - len, ", %s", reports[i]);
	keys_add(keys, key, "%s", *list ? list + 2 : "none");
}

static void read_reports(struct values *values, int first, const char *list)
{
	for (size_t i = 0; i < ARRAY_SIZE(reports); i++) {
		const char *found = list;

		while ((found = strcasestr(found, reports[i])) &&
		       isdigit((unsigned char)found[strlen(reports[i])]))
			found++;
		values_set(values, first + i, found ? "ON" : "OFF");
	}
}

static void to_keys(const struct values *values, struct key_list *keys)
{
	unsigned int port = strtoul(values->text[PORT], NULL, 10);

	if (values_is(values, MODE, "PASSIVE")) {
		keys_add_address(keys, "listen", values->text[LISTEN_HOST], port);
		if (values->text[PEERS][0])
			keys_add(keys, "allow", "%s", values->text[PEERS]);
	} else {
		keys_add_address(keys, "connect", values->text[DSTIP], port);
		if (values_is(values, DSTIP, "0.0.0.0"))
			keys_refuse(keys, MODE, "ENTITY is ACTIVE, but there is no DSTIP");
	}
	if (!values_is(values, LOG_PORT, "0")) {
		keys_note(keys, "LOG PORT has no password, so it is off. For it, add to [bscd]:");
		keys_note(keys, "log_listen = 0.0.0.0:%s", values->text[LOG_PORT]);
	}
	keys_add(keys, "max_message", "65536");
	add_reports(keys, "line_s9", values, LINE_S9F1);
	add_reports(keys, "tcp_s9", values, TCP_S9F1);
	keys_add_habit(keys, ROLE, "abort_replies", "off");
	keys_add_habit(keys, LINK, "probe_host", "off");
	if (!values_is(values, DEVICE_ID, values->text[SESSION_ID])) {
		keys->warning = WARNING_IDS;
		keys_note(keys, "Warning: %s.", keys->warning);
	}
}

static void from_keys(struct values *values, const struct key_source *source,
		      const struct key_list *before)
{
	bool active = source_is(source, "listen", "");

	values_set(values, MODE, active ? "ACTIVE" : "PASSIVE");
	values_set(values, PORT, "%u", values_read_address(values, active ? DSTIP : LISTEN_HOST,
							   source, active ? "connect" : "listen"));
	if (!active)
		values_set(values, PEERS, "%s", source_text(source, "allow"));
	read_reports(values, LINE_S9F1, source_text(source, "line_s9"));
	read_reports(values, TCP_S9F1, source_text(source, "tcp_s9"));
}

const struct appliance enet_sh2 = {
	.name = "enet-sh2",
	.model = "Enet-SH2",
	.service = "hsms",
	.section = "secs",
	.lines = 2,
	.ports = (const char *const []){ "tty", NULL },
	.paged = true,
	.settings = settings,
	.aliases = (const char *const []){ "LOG_PORT", "LOG PORT", NULL },
	.locate = locate,
	.hides = hides,
	.to_keys = to_keys,
	.from_keys = from_keys,
};
