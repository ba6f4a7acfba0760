// SPDX-License-Identifier: GPL-2.0
/* The Enet-BX joins one bisync line to TCP. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "appliance.h"

#define HOSTS	5
#define NO_HOST	"0.0.0.0"
#define NO_PORT	"0000"

/*
 * The settings are in the order of the screens. Each row of the table of hosts has an address, a
 * port and a MAC address.
 */
enum {
	BPS, TRANS, BCC, ID, MAX, CODE, DATA, DUP, CD, EOT,
	T1, T2, T3, T4, T5, T6, T7, T8, T9, T10, N1, N2, N3, N4, N5, N6,
	ID1, ID2, ID3, ID4, OPEN, TIM, PAD,
	STIP, HOST, STSP, STDP, TCPD, NETM, BRDA, DEFG, WAIT, TRY, WTM, PASS, LOG,
	TABLE, LISTEN_HOST = TABLE + 3 * HOSTS, ANY_PEER, MORE_PEERS, SETTINGS
};

#define ROW_HOST(row)	(TABLE + 3 * (row))
#define ROW_PORT(row)	(ROW_HOST(row) + 1)

#define CODES			"JIS8|ASCII EBCDIC|EBCSIC EBCDIK"
#define CODE_NAMES		"jis8 ebcdic ebcdik"
#define TIMER(name, value, key)	{ name, SETTING_SECONDS, value, key, .min = 1, .max = 999 }
#define COUNT(name, value, key)	{ name, SETTING_NUMBER, value, key, .max = 99, .digits = 2 }
#define OWN(name, value, what) \
	{ name, SETTING_IPV4, value, .page = 1, .optional = true, .system = what }
#define TCP_PORT(name)		{ name, SETTING_HEX, NO_PORT, .max = 0xffff, .page = 1 }
#define PEER(name)		{ name, SETTING_IPV4, NO_HOST, .page = 1 }
#define MAC(name) \
	{ name, SETTING_FIXED, "00:00:00:00:00:00", .page = 1, .optional = true }

static const struct setting settings[SETTINGS + 1] = {
	[BPS] = { "BPS", SETTING_WORD, "9600", "baud",
		  "50 75 110 150 200 300 600 1200 2400 4800 9600 19200" },
	[TRANS] = { "TRANS", SETTING_WORD, "D", "transparent", "D E A", "off on -" },
	[BCC] = { "BCC", SETTING_WORD, "CRC16", "bcc", "CRC16 CCITT", "crc16 ccitt" },
	[ID] = { "ID", SETTING_WORD, "D", NULL, "D E" },
	[MAX] = { "MAX", SETTING_NUMBER, "1460", "max_block", .min = 1, .max = 1460 },
	[CODE] = { "CODE", SETTING_WORD, "JIS8", "code", "JIS8|ASCII EBCDIC|EBCSIC",
		   "ascii ebcdic" },
	[DATA] = { "DATA", SETTING_WORD, "JIS8", NULL, CODES },
	[DUP] = { "DUP", SETTING_WORD, "FULL", "duplex", "FULL HALF", "full half" },
	[CD] = { "CD", SETTING_WORD, "D", "cd_flush", "D E", "off on" },
	[EOT] = { "EOT", SETTING_WORD, "E", "abort", "E D", "eot disc" },
	[T1] = TIMER("T1", "06.0", "block_timeout"),
	[T2] = TIMER("T2", "03.0", "reply_timeout"),
	[T3] = TIMER("T3", "03.0", "bid_timeout"),
	[T4] = TIMER("T4", "03.0", "sync_timeout"),
	[T5] = TIMER("T5", "01.0", "sync_interval"),
	[T6] = TIMER("T6", "04.0", "first_block_timeout"),
	[T7] = TIMER("T7", "04.0", "next_block_timeout"),
	[T8] = TIMER("T8", "03.0", "wack_timeout"),
	[T9] = TIMER("T9", "03.0", "rebid_delay"),
	[T10] = TIMER("T10", "01.0", "busy_timeout"),
	[N1] = COUNT("N1", "08", "bid_retries"),
	[N2] = COUNT("N2", "03", "nak_retries"),
	[N3] = COUNT("N3", "03", "rx_retries"),
	[N4] = COUNT("N4", "03", "enq_retries"),
	[N5] = COUNT("N5", "05", "syn_count"),
	[N6] = COUNT("N6", "05", "wack_retries"),
	[ID1] = { "ID1", SETTING_ID },
	[ID2] = { "ID2", SETTING_ID },
	[ID3] = { "ID3", SETTING_ID },
	[ID4] = { "ID4", SETTING_ID },
	[OPEN] = { "OPEN", SETTING_WORD, "AUTO", NULL, "AUTO LINE NON" },
	[TIM] = { "TIM", SETTING_NUMBER, "03", .max = 99, .digits = 2 },
	[PAD] = { "PAD", SETTING_NUMBER, "0", "leading_pads", .max = 9 },

	[STIP] = OWN("STIP", NO_HOST, "own address"),
	[HOST] = PEER("HOST"),
	[STSP] = TCP_PORT("STSP"),
	[STDP] = TCP_PORT("STDP"),
	[TCPD] = { "TCPD", SETTING_WORD, "JIS8", NULL, CODES, .page = 1 },
	[NETM] = OWN("NETM", NO_HOST, "netmask"),
	[BRDA] = OWN("BRDA", "255.255.255.255", "broadcast address"),
	[DEFG] = OWN("DEFG", NO_HOST, "gateway"),
	[WAIT] = { "WAIT", SETTING_NUMBER, "120", "reconnect_delay", .unit = "s", .min = 1,
		   .max = 999, .page = 1 },
	[TRY] = { "TRY", SETTING_WORD, "N", "tcp_timeout", "N S", "9min 1min", .page = 1 },
	[WTM] = { "WTM", SETTING_NUMBER, "0", "idle_reset", .unit = "min", .max = 60, .page = 1 },
	[PASS] = { "PASS", SETTING_FIXED, .page = 1, .optional = true },
	[LOG] = { "LOG", SETTING_WORD, "A", NULL, "A S N", .page = 1, .optional = true },
	[ROW_HOST(0)] = PEER("01I"), TCP_PORT("01P"), MAC("01M"),
	[ROW_HOST(1)] = PEER("02I"), TCP_PORT("02P"), MAC("02M"),
	[ROW_HOST(2)] = PEER("03I"), TCP_PORT("03P"), MAC("03M"),
	[ROW_HOST(3)] = PEER("04I"), TCP_PORT("04P"), MAC("04M"),
	[ROW_HOST(4)] = PEER("05I"), TCP_PORT("05P"), MAC("05M"),

	[LISTEN_HOST] = { "listen host", SETTING_HIDDEN, "0.0.0.0" },
	/* This is set if the section listens without "allow", which the appliance cannot do. */
	[ANY_PEER] = { "any peer", SETTING_HIDDEN },
	/* These are the entries of "allow" for which the table has no row. */
	[MORE_PEERS] = { "more peers", SETTING_HIDDEN },
};

static const char *const aliases[] = {
	"B", "BPS", "1I", "01I", "2I", "02I", "3I", "03I", "4I", "04I", "5I", "05I",
	"1P", "01P", "2P", "02P", "3P", "03P", "4P", "04P", "5P", "05P", NULL
};

static const char *locate(const char *text, struct place *place)
{
	const char *heading = strcasestr(text, "PROGRAM MODE ");

	place->factory_reset = strcasestr(text, "* DEFAULT *");
	if (heading && (strstr(heading, "1/2") || strstr(heading, "2/2"))) {
		place->page = !strstr(heading, "1/2");
		place->new_screen = true;
	}
	return text;
}

static bool hides(const struct values *values, int setting)
{
	return setting == TIM && values_is(values, OPEN, "NON");
}

static const char *refuse(int setting, const char *value)
{
	if (setting != BRDA && settings[setting].type == SETTING_IPV4 &&
	    !strcmp(value, "255.255.255.255"))
		return "the broadcast address is not allowed here";
	return NULL;
}

static void typed(struct values *values, int setting)
{
	static const int twins[] = { HOST, ROW_HOST(0), STDP, ROW_PORT(0) };

	for (size_t i = 0; i < ARRAY_SIZE(twins); i++)
		if (setting == twins[i])
			values_set(values, twins[i ^ 1], "%s", values->text[setting]);
}

static unsigned int port_of(const struct values *values, int setting)
{
	return strtoul(values->text[setting], NULL, 16);
}

static void add_peers(char *list, size_t size, const char *peers)
{
	size_t len = strlen(list);

	if (*peers)
		snprintf(list + len, size - len, "%s%s", len ? ", " : "", peers);
}

static void add_listen(const struct values *values, struct key_list *keys)
{
	char allow[sizeof(keys->entries[0].value)] = "";
	bool anyone = values->text[ANY_PEER][0];

	if (!port_of(values, STSP))
		return;
	for (int row = 0; row < HOSTS; row++) {
		if (!port_of(values, ROW_PORT(row)) || values_is(values, ROW_HOST(row), NO_HOST))
			continue;
		add_peers(allow, sizeof(allow), values->text[ROW_HOST(row)]);
		/* Row 0 mirrors HOST, so only a later row restricts an open listener. */
		anyone &= !row;
	}
	add_peers(allow, sizeof(allow), values->text[MORE_PEERS]);
	if (!anyone && !*allow) {
		keys_note(keys, "STSP is not listened on, since 01I to 05I admit no host.");
		return;
	}
	keys_add_address(keys, "listen", values->text[LISTEN_HOST], port_of(values, STSP));
	if (!anyone)
		keys_add(keys, "allow", "%s", allow);
}

static void add_open(const struct values *values, struct key_list *keys)
{
	double tim = strtod(values->text[TIM], NULL);
	bool connects = port_of(values, STDP) && !values_is(values, HOST, NO_HOST) &&
			!values_is(values, OPEN, "NON");

	if (connects)
		keys_add_address(keys, "connect", values->text[HOST], port_of(values, STDP));
	else if (!keys_find(keys, "listen"))
		keys_refuse(keys, STSP,
			    "nothing can connect: set STSP and 01I/01P, or OPEN, HOST and STDP");

	if (values_is(values, OPEN, "LINE")) {
		keys_add(keys, "open", "line");
		keys_add(keys, "dsr_debounce", "%.0fms", tim * 100);
		keys_add_habit(keys, OPEN, "dsr_wait", "1min");
		if (values_is(values, TRANS, "A"))
			keys_refuse(keys, OPEN, "OPEN=LINE cannot go with TRANS=A");
	} else if (!connects) {
		keys_add(keys, "open", "none");
	} else if (values_is(values, OPEN, "AUTO")) {
		keys_add(keys, "open", "auto");
		keys_add(keys, "idle_close", "%.10gmin", tim);
	} else {
		keys_add(keys, "open", "%s", values->text[OPEN]);
	}
}

static void add_text_code(struct key_list *keys, const char *key, const char *code)
{
	char name[APPLIANCE_VALUE_MAX];
	int index = word_index("JIS8 EBCDIC EBCDIK", code);

	keys_add(keys, key, "%s", index >= 0 && word_at(CODE_NAMES, index, name) ? name : code);
}

static bool is_ebcdic(const struct values *values, int setting)
{
	return !strncmp(values->text[setting], "EBCDI", 5);
}

/* The appliance converts only between JIS8 and the two kinds of EBCDIC. */
static bool converts(const struct values *values)
{
	return !values_is(values, TRANS, "A") && !values_is(values, DATA, values->text[TCPD]) &&
	       !(is_ebcdic(values, DATA) && is_ebcdic(values, TCPD));
}

static void to_keys(const struct values *values, struct key_list *keys)
{
	add_listen(values, keys);
	add_open(values, keys);
	if (values_is(values, TRANS, "A"))
		keys_add(keys, "passthrough", "on");
	if (converts(values)) {
		add_text_code(keys, "line_text", values->text[DATA]);
		add_text_code(keys, "tcp_text", values->text[TCPD]);
		if (is_ebcdic(values, DATA) != is_ebcdic(values, CODE))
			keys_refuse(keys, DATA, "converted text needs CODE and DATA of one kind");
	} else {
		keys_note(keys, "DATA=%s with TCPD=%s: text is not converted.", values->text[DATA],
			  values->text[TCPD]);
	}
	if (values_is(values, ID, "E"))
		keys_add_ids(keys, values, ID1);
	if (!values_is(values, LOG, "A"))
		keys_note(keys, "LOG=%s is a setting of the console; type it there.",
			  values->text[LOG]);
	keys_add(keys, "master", "on");
	keys_add(keys, "max_burst", "1");
	keys_add_habit(keys, WAIT, "reconnect_guard", "on");
	keys_add_habit(keys, EOT, "reset_disc", "on");
	keys_add_habit(keys, T7, "require_eot", "on");
	keys_add(keys, "wack_interval", "%.10gs", strtod(values->text[T8], NULL));
	keys->entries[keys->count - 1].setting = T8;
}

static void read_table(struct values *values, const char *allow)
{
	for (int row = 0; row < HOSTS; row++) {
		size_t len;

		allow += strspn(allow, ", \t");
		len = strcspn(allow, ", \t");
		values_set(values, ROW_HOST(row), "%.*s", len ? (int)len : INT8_MAX,
			   len ? allow : NO_HOST);
		if (!len)
			values_set(values, ROW_PORT(row), NO_PORT);
		else if (!port_of(values, ROW_PORT(row)))
			values_set(values, ROW_PORT(row), "%04X",
				   port_of(values, STDP) ?: port_of(values, STSP));
		allow += len;
	}
	values_set(values, MORE_PEERS, "%s", allow + strspn(allow, ", \t"));
}

static void read_addresses(struct values *values, const struct key_source *source,
			   const struct key_list *before)
{
	unsigned int local = values_read_address(values, LISTEN_HOST, source, "listen");
	unsigned int remote = values_read_address(values, HOST, source, "connect");

	if (remote || keys_find(before, "connect"))
		values_set(values, STDP, "%04X", remote);
	if (local || keys_find(before, "listen"))
		values_set(values, STSP, "%04X", local);
	if (!local)
		return;
	values_set(values, ANY_PEER, "%s", source_is(source, "allow", "") ? "yes" : "");
	if (!source_is(source, "allow", keys_find(before, "allow") ?: ""))
		read_table(values, source_text(source, "allow"));
}

static void read_open(struct values *values, const struct key_source *source)
{
	bool connects = !source_is(source, "connect", "");

	if (source_is(source, "open", "line")) {
		values_set(values, OPEN, "LINE");
		values_read_time(values, TIM, source, "dsr_debounce", 100);
	} else if (source_is(source, "open", "always")) {
		values_set(values, OPEN, "always");
	} else if (connects && !source_is(source, "open", "none")) {
		values_set(values, OPEN, "AUTO");
		values_read_time(values, TIM, source, "idle_close", 60000);
	} else if (!values_is(values, OPEN, "AUTO") ||
		   (port_of(values, STDP) && !values_is(values, HOST, NO_HOST))) {
		/* AUTO without a host to connect to behaves as NON, so it is left as typed. */
		values_set(values, OPEN, "NON");
	}
}

static void read_text_code(struct values *values, int setting, const char *name)
{
	int index = word_index(CODE_NAMES, name);

	if (index < 0 || !word_at(CODES, index, values->text[setting]))
		values_set(values, setting, "%s", name);
}

static void from_keys(struct values *values, const struct key_source *source,
		      const struct key_list *before)
{
	read_addresses(values, source, before);
	read_open(values, source);
	if (source_is(source, "passthrough", "on"))
		values_set(values, TRANS, "A");
	if (!source_is(source, "line_text", "") && !source_is(source, "tcp_text", "")) {
		read_text_code(values, DATA, source_text(source, "line_text"));
		read_text_code(values, TCPD, source_text(source, "tcp_text"));
	} else if (converts(values)) {
		values_set(values, TCPD, "%s", values->text[DATA]);
	}
	values_set(values, ID,
		   values_read_ids(values, ID1, source, values_is(values, ID, "E")) ? "E" : "D");
}

const struct appliance enet_bx = {
	.name = "enet-bx",
	.model = "Enet-BX",
	.service = "tcp",
	.section = "bsc",
	.lines = 1,
	.ports = (const char *const []){ "tty", NULL },
	.settings = settings,
	.aliases = aliases,
	.locate = locate,
	.hides = hides,
	.refuse = refuse,
	.typed = typed,
	.to_keys = to_keys,
	.from_keys = from_keys,
};
