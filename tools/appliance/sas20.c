// SPDX-License-Identifier: GPL-2.0
/* The SAS20 joins one bisync line to an asynchronous port. Six bytes of switches set it up. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sas20.h"

enum {
	S1, S2, S3, S4, S5, S6, T1, T2, T3, T4, T5, T6, T7, T8, T9, N1, N2, N3, N4, N5,
	I1, I2, I3, I4, LONGEST_BLOCK, SETTINGS
};

#define TIMER(name, value, key, low) { name, SETTING_SECONDS, value, key, .min = low, .max = 999 }
#define COUNT(name, value, key)	     { name, SETTING_NUMBER, value, key, .max = 99, .digits = 2 }

static const struct setting settings[SETTINGS + 1] = {
	[S1] = { "S1", SETTING_BITS, "10100000" },
	[S2] = { "S2", SETTING_BITS, "11000000" },
	[S3] = { "S3", SETTING_BITS, "10100000" },
	[S4] = { "S4", SETTING_BITS, "01010001" },
	[S5] = { "S5", SETTING_BITS, "00000000" },
	[S6] = { "S6", SETTING_BITS, "00001010" },
	[T1] = TIMER("T1", "06.0", "block_timeout", 1),
	[T2] = TIMER("T2", "03.0", "reply_timeout", 1),
	[T3] = TIMER("T3", "03.0", "bid_timeout", 1),
	[T4] = TIMER("T4", "01.0", "sync_timeout", 0),
	[T5] = TIMER("T5", "01.0", "sync_interval", 0),
	[T6] = TIMER("T6", "04.0", "first_block_timeout", 1),
	[T7] = TIMER("T7", "04.0", "next_block_timeout", 1),
	[T8] = TIMER("T8", "06.0", NULL, 0),
	[T9] = TIMER("T9", "03.0", "serial_busy_timeout", 1),
	[N1] = COUNT("N1", "08", "bid_retries"),
	[N2] = COUNT("N2", "03", "nak_retries"),
	[N3] = COUNT("N3", "03", "rx_retries"),
	[N4] = COUNT("N4", "03", "enq_retries"),
	[N5] = COUNT("N5", "05", "syn_count"),
	[I1] = { "I1", SETTING_ID },
	[I2] = { "I2", SETTING_ID },
	[I3] = { "I3", SETTING_ID },
	[I4] = { "I4", SETTING_ID },
	/* A SyncLink card cannot send the appliance's longest block. */
	[LONGEST_BLOCK] = { "longest block", SETTING_HIDDEN, "8192" },
};

enum field_name {
	PORT_SPEED, STOP_BITS, PARITY, DATA_BITS, FLOW, ADD, STRIP, KEEP_TEXT, LINE_SPEED, MODE,
	PORT_CODE, LINE_CODE, LINE_BCC, MASTER, REPORT, TRANSPARENT, LINE_DUPLEX, PORT_DUPLEX,
	PORT_BCC, PORT_ACK, IDS, CD_CLEAR, NUMBER, FIELDS
};

enum mode { DELIMITER, IDLE, LENGTH, BATCH, STEPWISE };

#define XON		0x11
#define XOFF		0x13

#define IN(mode)	(1 << (mode))
#define PLAIN		(IN(DELIMITER) | IN(IDLE) | IN(LENGTH))
#define PROCEDURE	(IN(BATCH) | IN(STEPWISE))
#define SPEEDS		"50 75 110 150 200 300 600 1200 2400 4800 9600 19200"
#define CODES		"ascii jis8 ebcdic ebcdik"
#define CODE_LABELS	"ASCII JIS8 EBCDIC EBCDIK"

/*
 * A field is bits @first to @last of a switch byte, counted from 1 at the left. Its value is an
 * index into @meanings, the values of @key, and into @labels. The screen shows a label through
 * @format, with "_" as a space. If @modes is set, the key is written only in those modes.
 */
static const struct field {
	uint8_t setting, first, last;
	const char *key, *meanings, *format, *labels;
	uint8_t modes;
} fields[FIELDS] = {
	[PORT_SPEED] = { S1, 1, 4, "serial_baud", SPEEDS, "%sBPS", SPEEDS },
	[STOP_BITS] = { S1, 5, 6, NULL, "1 1.5 2", "%sSTOP", "1 1.5 2" },
	[PARITY] = { S1, 7, 8, NULL, "N O N E", "P%s", "N O N E" },
	[DATA_BITS] = { S2, 1, 2, NULL, "5 6 7 8", "%sBIT", "5 6 7 8" },
	[FLOW] = { S2, 3, 3, "serial_flow", "dtrdsr xonxoff", "FLOW=%s", "D X", PLAIN },
	[ADD] = { S2, 4, 4, "delimiter_add", "off on", "DEL.ADD=%s", "D E", IN(DELIMITER) },
	[STRIP] = { S2, 5, 5, "delimiter_strip", "off on", "DEL.DEL=%s", "D E", IN(DELIMITER) },
	[KEEP_TEXT] = { S2, 6, 6, NULL, NULL, "J/E=%s", "E D" },
	[LINE_SPEED] = { S3, 1, 4, "baud", SPEEDS, "%sBPS", SPEEDS },
	[MODE] = { S3, 5, 7, "packet", "delimiter idle length batch stepwise", "%s",
		   "DELIMITER TIME_OUT LENGTH BATCH STEPWISE" },
	[PORT_CODE] = { S4, 1, 2, "serial_text", CODES, "%s", CODE_LABELS },
	[LINE_CODE] = { S4, 3, 4, NULL, CODES, "%s", CODE_LABELS },
	[LINE_BCC] = { S4, 5, 5, "bcc", "crc16 crc12", "%s", "CRC16 CRC12" },
	[MASTER] = { S4, 6, 6, "master", "off on", "%s", "I S" },
	[REPORT] = { S4, 7, 7, "report", "off on", "ACK=%s", "D E", PLAIN },
	[TRANSPARENT] = { S4, 8, 8, "transparent", "off on", "TRANS=%s", "D E" },
	[LINE_DUPLEX] = { S5, 1, 1, "duplex", "full half", "%s DUP.BSC", "FULL HALF" },
	[PORT_DUPLEX] = { S5, 2, 2, "serial_duplex", "full half", "%s DUP.ASYNC", "FULL HALF" },
	[PORT_BCC] = { S5, 3, 4, "serial_bcc", "none lrc crc16 crc12", "%s",
		       "NO_CRC LRC CRC16 CRC12", PROCEDURE },
	[PORT_ACK] = { S5, 5, 5, "serial_ack", "alternating absolute", "ACK=%s", "0/1 ACK",
		       PROCEDURE },
	[IDS] = { S5, 6, 6, NULL, NULL, "ID=%s", "D E" },
	[CD_CLEAR] = { S5, 7, 7, "cd_clear", "off on", "CD=%s", "D E", PLAIN },
	[NUMBER] = { S6, 1, 8 },
};

static unsigned int bits_of(const char *text, const struct field *field)
{
	unsigned int value = 0;

	for (int bit = field->first; bit <= field->last; bit++)
		value = value << 1 | (text[bit - 1] == '1');
	return value;
}

static unsigned int get(const struct values *values, enum field_name name)
{
	return bits_of(values->text[fields[name].setting], &fields[name]);
}

static void put(struct values *values, enum field_name name, unsigned int value)
{
	const struct field *field = &fields[name];

	for (int bit = field->last; bit >= field->first; bit--, value >>= 1)
		values->text[field->setting][bit - 1] = '0' + (value & 1);
}

static char *meaning(const struct values *values, enum field_name name,
		     char word[APPLIANCE_VALUE_MAX])
{
	if (!word_at(fields[name].meanings, get(values, name), word))
		*word = '\0';
	return word;
}

#define MEANING(values, name) meaning(values, name, (char [APPLIANCE_VALUE_MAX]) { 0 })

/* Sets a field to the value that means @text, unless it means that already or no value does. */
static void put_meaning(struct values *values, enum field_name name, const char *text)
{
	int index = word_index(fields[name].meanings, text);

	if (index >= 0 && strcasecmp(MEANING(values, name), text))
		put(values, name, index);
}

static bool applies(const struct values *values, const struct field *field)
{
	return field->key && (!field->modes || (field->modes & IN(get(values, MODE))));
}

static unsigned int idle_ms(const struct values *values)
{
	return (get(values, NUMBER) + 1) * 10;
}

static unsigned int packet_length(const struct values *values)
{
	return get(values, NUMBER) * 4 + 4;
}

void sas20_describe(const struct values *values, int setting, char text[APPLIANCE_VALUE_MAX])
{
	size_t len = 0;

	*text = '\0';
	if (setting == S6 && get(values, MODE) == IDLE)
		snprintf(text, APPLIANCE_VALUE_MAX, "<TIME OUT=%ums>", idle_ms(values));
	else if (setting == S6 && get(values, MODE) == LENGTH)
		snprintf(text, APPLIANCE_VALUE_MAX, "<LENGTH=%u>", packet_length(values));
	else if (setting == S6)
		snprintf(text, APPLIANCE_VALUE_MAX, "<DELIMITER CODE=%02X>", get(values, NUMBER));

	for (int i = 0; i < NUMBER; i++) {
		char label[APPLIANCE_VALUE_MAX];

		if (fields[i].setting != setting ||
		    !word_at(fields[i].labels, get(values, i), label))
			continue;
		if (strchr(label, '_'))
			*strchr(label, '_') = ' ';
		text[len++] = '<';
		len += snprintf(text + len, APPLIANCE_VALUE_MAX - len, fields[i].format, label);
		len += snprintf(text + len, APPLIANCE_VALUE_MAX - len, ">");
	}
}

static const char *locate(const char *text, struct place *place)
{
	place->new_screen = strcasestr(text, "STOP>");
	return text;
}

static const char *refuse(int setting, const char *value)
{
	char word[APPLIANCE_VALUE_MAX];

	for (const struct field *field = fields; field < fields + NUMBER; field++) {
		if (field->setting != setting ||
		    word_at(field->labels, bits_of(value, field), word))
			continue;
		if (field == &fields[STOP_BITS])
			return "bits 5 and 6 are no number of stop bits";
		if (field == &fields[MODE])
			return "bits 5 to 7 are no mode";
		return "bits 1 to 4 are no speed";
	}
	return NULL;
}

/* A UART has only one kind of long stop: 1.5 bits with 5 data bits, and 2 with more. */
static void add_format(const struct values *values, struct key_list *keys)
{
	const char *stop = !get(values, STOP_BITS) ? "1" : get(values, DATA_BITS) ? "2" : "1.5";

	if (strcmp(stop, MEANING(values, STOP_BITS)))
		keys_note(keys, "S1 asks for %s stop bits; with these data bits a UART has %s.",
			  MEANING(values, STOP_BITS), stop);
	keys_add(keys, "serial_format", "%s%s%s", MEANING(values, DATA_BITS),
		 MEANING(values, PARITY), stop);
}

static bool is_ebcdic(const struct values *values, enum field_name name)
{
	return get(values, name) & 2;
}

static bool converts(const struct values *values)
{
	return !get(values, KEEP_TEXT) && get(values, PORT_CODE) != get(values, LINE_CODE);
}

static void check_port(const struct values *values, struct key_list *keys)
{
	unsigned int bits = 5 + get(values, DATA_BITS), delimiter = get(values, NUMBER);
	enum mode mode = get(values, MODE);

	if ((converts(values) || (IN(mode) & PROCEDURE)) && bits < 7 + is_ebcdic(values, PORT_CODE))
		keys_refuse(keys, S2, "S2 has too few data bits for the port's code in S4");
	if (mode != DELIMITER)
		return;
	if (delimiter >> bits)
		keys_refuse(keys, S6, "the delimiter in S6 does not fit the data bits in S2");
	if (get(values, FLOW) && (delimiter == XON || delimiter == XOFF))
		keys_refuse(keys, S6, "the delimiter in S6 is XON or XOFF, which S2 uses for flow");
}

static void to_keys(const struct values *values, struct key_list *keys)
{
	enum mode mode = get(values, MODE);

	check_port(values, keys);
	add_format(values, keys);
	for (int i = 0; i < FIELDS; i++) {
		if (!applies(values, &fields[i]))
			continue;
		keys_add(keys, fields[i].key, "%s", MEANING(values, i));
		keys->entries[keys->count - 1].setting = fields[i].setting;
	}
	if (converts(values)) {
		keys_add(keys, "line_text", "%s", MEANING(values, LINE_CODE));
		keys_add_habit(keys, S4, "convert_transparent", "on");
	}
	keys_add(keys, "code", is_ebcdic(values, LINE_CODE) ? "ebcdic" : "ascii");

	if (mode == DELIMITER)
		keys_add(keys, "delimiter", "0x%02x", get(values, NUMBER));
	else if (mode == IDLE)
		keys_add(keys, "packet_idle", "%ums", idle_ms(values));
	else if (mode == LENGTH)
		keys_add(keys, "packet_length", "%u", packet_length(values));
	else
		keys_add(keys, "serial_code", is_ebcdic(values, PORT_CODE) ? "ebcdic" : "ascii");
	if (IN(mode) & PROCEDURE)
		keys_add(keys, "serial_ascii_replies", "sas20");
	else if (get(values, IDS))
		keys_add_ids(keys, values, I1);
	keys_add(keys, "ascii_replies", "sas20");
	keys_add(keys, "max_burst", "1");
	keys_add_habit(keys, S3, "max_block", values->text[LONGEST_BLOCK]);
	if (IN(mode) & PLAIN)
		keys_add_habit(keys, S3, "confirm", "buffered");
	if ((IN(mode) & PLAIN) && get(values, PORT_DUPLEX))
		keys_add_habit(keys, S5, "serial_cts_timeout", "1s");
}

static void read_format(struct values *values, const char *format)
{
	if (strlen(format) < strlen("8N1"))
		return;
	put_meaning(values, DATA_BITS, (char []){ format[0], '\0' });
	put_meaning(values, PARITY, (char []){ format[1], '\0' });
	if (!strcmp(format + 2, "1") || !get(values, STOP_BITS))
		put_meaning(values, STOP_BITS, format + 2);
}

/* Sets switch S6 to the delimiter, idle time or packet length, as nearly as its one byte can. */
static void read_number(struct values *values, const struct key_source *source)
{
	static const struct {
		const char *key;
		long step, first;
	} scales[] = {
		[DELIMITER] = { "delimiter", 1, 0 },
		[IDLE] = { "packet_idle", 10, 1 },
		[LENGTH] = { "packet_length", 4, 1 },
	};
	enum mode mode = get(values, MODE);
	long n;

	if (!(IN(mode) & PLAIN))
		return;
	n = source->number(source->section, scales[mode].key) / scales[mode].step -
	    scales[mode].first;
	put(values, NUMBER, n < 0 ? 0 : n > UINT8_MAX ? UINT8_MAX : n);
}

static void read_codes(struct values *values, const struct key_source *source)
{
	if (is_ebcdic(values, LINE_CODE) != source_is(source, "code", "ebcdic"))
		put_meaning(values, LINE_CODE, source_text(source, "code"));
	if (source_is(source, "line_text", "") || source_is(source, "serial_text", "")) {
		if (converts(values))
			put(values, KEEP_TEXT, 1);
		return;
	}
	put_meaning(values, LINE_CODE, source_text(source, "line_text"));
	put(values, KEEP_TEXT, 0);
}

static void from_keys(struct values *values, const struct key_source *source,
		      const struct key_list *before)
{
	put_meaning(values, MODE, source_text(source, "packet"));
	for (int i = 0; i < FIELDS; i++)
		if (applies(values, &fields[i]))
			put_meaning(values, i, source_text(source, fields[i].key));
	read_format(values, source_text(source, "serial_format"));
	read_number(values, source);
	read_codes(values, source);
	values_set(values, LONGEST_BLOCK, "%s", settings[LONGEST_BLOCK].initial);
	if (source_is(source, "sync", "synclink"))
		values_set(values, LONGEST_BLOCK, "%d", APPLIANCE_SYNCLINK_BLOCK);
	if (IN(get(values, MODE)) & PLAIN)
		put(values, IDS, values_read_ids(values, I1, source, get(values, IDS)));
}

const struct appliance sas20 = {
	.name = "sas20",
	.model = "SAS20",
	.service = "serial",
	.section = "bsc",
	.lines = 1,
	.ports = (const char *const []){ "tty", "serial_tty", NULL },
	.settings = settings,
	.locate = locate,
	.refuse = refuse,
	.to_keys = to_keys,
	.from_keys = from_keys,
};
