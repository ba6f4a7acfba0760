// SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later
/* This file holds the table of line parameters, and checks their values. */

#include "params.h"

#define ROW(field, kind, used_by, value, phrase)				\
	.name = #field, .offset = offsetof(struct bsc_params, field),		\
	.type = (kind), .protocols = BSC_FOR_##used_by, .initial = (value),	\
	.meaning = (phrase)

#define WHILE_DOWN(field) .busy = #field " can change only while the line is down"

#define RANGE(field, low, high, unit)						\
	.min = (low), .max = (high), .refusal = #field " must be " #low ".." #high unit

/* Timers and retry counts may change while the line is up. */
#define TIMER(field, used_by, value, low, high, phrase)				\
	{ ROW(field, BSC_TYPE_TIME, used_by, value, phrase), RANGE(field, low, high, " ms") }

#define TIMER_OR_OFF(field, used_by, value, high, phrase)			\
	{ ROW(field, BSC_TYPE_TIME, used_by, value, phrase), .zero_is_off = true, \
	  RANGE(field, 0, high, " ms") }

#define RETRIES(field, used_by, value, high, phrase)				\
	{ ROW(field, BSC_TYPE_NUMBER, used_by, value, phrase), RANGE(field, 0, high, "") }

#define NUMBER(field, used_by, value, low, high, phrase)			\
	{ ROW(field, BSC_TYPE_NUMBER, used_by, value, phrase), WHILE_DOWN(field), \
	  RANGE(field, low, high, "") }

#define WORDS(...) ((const char *const []){ __VA_ARGS__, NULL })

#define KEYWORD(field, used_by, value, phrase, ...)				\
	{ ROW(field, BSC_TYPE_KEYWORD, used_by, value, phrase), WHILE_DOWN(field), \
	  .words = WORDS(__VA_ARGS__),						\
	  .max = sizeof(WORDS(__VA_ARGS__)) / sizeof(char *) - 2,		\
	  .refusal = #field " must be one of " #__VA_ARGS__ }

#define ID(field, phrase)							\
	{ ROW(field, BSC_TYPE_TEXT, BISYNC, 0, phrase), WHILE_DOWN(field),	\
	  .max = BSC_ID_MAX, .refusal = #field " must be 0..16 printable ASCII characters" }

#define SECS1_MESSAGE_RANGE "10..7995158"

const struct bsc_param bsc_param_table[BSC_PARAM_MAX + 1] = {
	[BSC_PARAM_PROTOCOL] =
		KEYWORD(protocol, BOTH, BSC_PROTOCOL_BISYNC, "What the line speaks",
			"bisync", "secs1"),
	[BSC_PARAM_MASTER] =
		KEYWORD(master, BOTH, BSC_AUTO, "Whether this end wins contention",
			"off", "on", "auto"),
	[BSC_PARAM_MAX_MESSAGE] = {
		ROW(max_message, BSC_TYPE_NUMBER, BOTH, 1048576,
		    "Bytes in a message; on secs1 " SECS1_MESSAGE_RANGE ", with the header"),
		WHILE_DOWN(max_message), .min = 1, .max = BSC_BISYNC_MAX_MESSAGE,
		.refusal = "max_message must be " SECS1_MESSAGE_RANGE
			   " on secs1, 1..16777216 on bisync" },
	[BSC_PARAM_LOCAL_ECHO] =
		KEYWORD(local_echo, BOTH, BSC_OFF, "The line echoes what we send; discard that",
			"off", "on"),

	[BSC_PARAM_ROLE] =
		KEYWORD(role, SECS1, BSC_ROLE_HOST, "What this end is; sets the R bit",
			"host", "equipment"),
	[BSC_PARAM_T1] = TIMER(t1, SECS1, 500, 10, 60000, "Between characters"),
	[BSC_PARAM_T2] =
		TIMER(t2, SECS1, 10000, 10, 120000, "ENQ to EOT, EOT to length byte, block to ACK"),
	[BSC_PARAM_T4] = TIMER(t4, SECS1, 45000, 10, 600000, "Between the blocks of a message"),
	[BSC_PARAM_RTY] = RETRIES(rty, SECS1, 3, 31, "Retries for each block"),
	[BSC_PARAM_DUPLICATE_CHECK] =
		KEYWORD(duplicate_check, SECS1, BSC_ON,
			"Drop a block whose header repeats the one before", "off", "on"),
	[BSC_PARAM_BLOCK_SIZE] =
		NUMBER(block_size, SECS1, 244, 1, 244, "Data bytes sent in a block"),

	[BSC_PARAM_MODE] =
		KEYWORD(mode, BISYNC, BSC_MODE_CONTENTION,
			"Point to point, or this end's part on a multipoint line",
			"contention", "control", "tributary"),
	[BSC_PARAM_CODE] =
		KEYWORD(code, BISYNC, BSC_CODE_EBCDIC, "Code of the control characters",
			"ebcdic", "ascii"),
	[BSC_PARAM_BCC] =
		KEYWORD(bcc, BISYNC, BSC_BCC_CRC16, "Block check",
			"crc16", "ccitt", "crc12", "lrc", "none"),
	[BSC_PARAM_FRAMING] =
		KEYWORD(framing, BISYNC, BSC_FRAMING_OCTETS, "What the port delivers",
			"octets", "bits", "bare"),
	[BSC_PARAM_TRANSPARENT] =
		KEYWORD(transparent, BISYNC, BSC_AUTO,
			"Send transparent text; auto: when the text needs it", "off", "on", "auto"),
	[BSC_PARAM_MAX_BLOCK] = NUMBER(max_block, BISYNC, 1460, 1, 32768, "Text sent in a block"),
	[BSC_PARAM_MAX_RECEIVE] =
		NUMBER(max_receive, BISYNC, 32768, 1, 1048576, "Text accepted in a block"),
	[BSC_PARAM_MAX_BURST] = NUMBER(max_burst, BISYNC, 16, 1, 1000, "Messages sent before EOT"),
	[BSC_PARAM_ACK] =
		KEYWORD(ack, BISYNC, BSC_ACK_ALTERNATING, "ACK0 and ACK1, or a plain ACK",
			"alternating", "absolute"),
	[BSC_PARAM_CONVERSATIONAL] =
		KEYWORD(conversational, BISYNC, BSC_AUTO,
			"Take text as the ACK of an ETX block; auto: in mode control",
			"off", "on", "auto"),
	[BSC_PARAM_IBM3270] =
		KEYWORD(ibm3270, BISYNC, BSC_OFF, "In mode control, the stations are 3270s",
			"off", "on"),
	[BSC_PARAM_ID_EXPECT_BID] = ID(id_expect_bid, "Id that the far end's bid must carry"),
	[BSC_PARAM_ID_SEND_BID] = ID(id_send_bid, "Id sent with our bid"),
	[BSC_PARAM_ID_EXPECT_ACK] = ID(id_expect_ack, "Id that the answer to our bid must carry"),
	[BSC_PARAM_ID_SEND_ACK] = ID(id_send_ack, "Id sent with our answer to a bid"),
	[BSC_PARAM_DUPLEX] =
		KEYWORD(duplex, BISYNC, BSC_DUPLEX_FULL,
			"half: raise RTS only to send", "full", "half"),
	[BSC_PARAM_WAIT_CTS] =
		KEYWORD(wait_cts, BISYNC, BSC_ON, "In half duplex, wait for CTS to send",
			"off", "on"),
	[BSC_PARAM_RTS_ON_DELAY] =
		TIMER(rts_on_delay, BISYNC, 0, 0, 1000,
		      "In half duplex, RTS (and CTS) to the first bit"),
	[BSC_PARAM_RTS_OFF_DELAY] =
		TIMER(rts_off_delay, BISYNC, 0, 0, 1000,
		      "In half duplex, the last bit to the fall of RTS"),
	[BSC_PARAM_CD_FLUSH] =
		KEYWORD(cd_flush, BISYNC, BSC_OFF, "A rise of DCD discards a partial frame",
			"off", "on"),
	[BSC_PARAM_ABORT] =
		KEYWORD(abort, BISYNC, BSC_ABORT_EOT, "What ends a failed transmission",
			"eot", "disc"),
	[BSC_PARAM_LEADING_PADS] =
		NUMBER(leading_pads, BISYNC, 0, 0, 9, "Pads sent before a frame's SYNs"),
	[BSC_PARAM_SYN_COUNT] = NUMBER(syn_count, BISYNC, 5, 0, 99, "SYNs sent before a frame"),
	[BSC_PARAM_ASCII_REPLIES] =
		KEYWORD(ascii_replies, BISYNC, BSC_REPLIES_STANDARD,
			"Which WACK and RVI are sent in ASCII", "standard", "sas20"),
	[BSC_PARAM_VRC] =
		KEYWORD(vrc, BISYNC, BSC_VRC_NONE, "Parity in bit 8 of ASCII characters",
			"none", "odd", "even"),
	[BSC_PARAM_COUNT_DLE_STX] =
		KEYWORD(count_dle_stx, BISYNC, BSC_ON,
			"The BCC covers the DLE of a DLE STX after a heading or ITB", "off", "on"),
	[BSC_PARAM_BLOCK_TIMEOUT] =
		TIMER(block_timeout, BISYNC, 6000, 1, 600000,
		      "STX to BCC, beyond the time that the bytes need"),
	[BSC_PARAM_REPLY_TIMEOUT] =
		TIMER(reply_timeout, BISYNC, 3000, 1, 600000, "A block to its reply"),
	[BSC_PARAM_BID_TIMEOUT] =
		TIMER(bid_timeout, BISYNC, 3000, 1, 600000, "A bid, poll or select to its answer"),
	[BSC_PARAM_SYNC_TIMEOUT] =
		TIMER_OR_OFF(sync_timeout, BISYNC, 3000, 600000,
			     "Received text with no SYN fill; 0 is off"),
	[BSC_PARAM_SYNC_INTERVAL] =
		TIMER_OR_OFF(sync_interval, BISYNC, 1000, 600000,
			     "Between SYN fills in sent text; 0 is off"),
	[BSC_PARAM_FIRST_BLOCK_TIMEOUT] =
		TIMER(first_block_timeout, BISYNC, 4000, 1, 600000, "Our ACK0 to text"),
	[BSC_PARAM_NEXT_BLOCK_TIMEOUT] =
		TIMER(next_block_timeout, BISYNC, 4000, 1, 600000, "Our ACK to more text or EOT"),
	[BSC_PARAM_WACK_TIMEOUT] =
		TIMER(wack_timeout, BISYNC, 3000, 1, 600000, "Our ENQ after a WACK to its answer"),
	[BSC_PARAM_WACK_INTERVAL] =
		TIMER(wack_interval, BISYNC, 100, 0, 600000, "A WACK to our ENQ"),
	[BSC_PARAM_WACK_DELAY] =
		TIMER(wack_delay, BISYNC, 1000, 0, 600000, "How long a reply is held before WACK"),
	[BSC_PARAM_WACK_LIMIT] =
		TIMER_OR_OFF(wack_limit, BISYNC, 300000, 600000,
			     "How long WACKs may go on, either way; 0 is for ever"),
	[BSC_PARAM_REBID_DELAY] =
		TIMER(rebid_delay, BISYNC, 1000, 0, 600000,
		      "A collision to the next bid, plus some jitter"),
	[BSC_PARAM_POLL_INTERVAL] =
		TIMER(poll_interval, BISYNC, 100, 0, 600000, "Between rounds of polls"),
	[BSC_PARAM_POLL_BACKOFF] =
		TIMER(poll_backoff, BISYNC, 30000, 0, 600000,
		      "Longest pause in polling a dead station"),
	[BSC_PARAM_BUSY_TIMEOUT] =
		TIMER(busy_timeout, BISYNC, 1000, 1, 600000,
		      "The port will not take data, or gives no CTS"),
	[BSC_PARAM_BID_RETRIES] = RETRIES(bid_retries, BISYNC, 8, 99, "Bids after the first"),
	[BSC_PARAM_NAK_RETRIES] = RETRIES(nak_retries, BISYNC, 3, 99, "Resends after NAK"),
	[BSC_PARAM_RX_RETRIES] = RETRIES(rx_retries, BISYNC, 3, 99, "NAKs sent for one block"),
	[BSC_PARAM_ENQ_RETRIES] = RETRIES(enq_retries, BISYNC, 3, 99, "ENQs after silence"),
	[BSC_PARAM_WACK_RETRIES] =
		RETRIES(wack_retries, BISYNC, 5, 99, "Unanswered ENQs after WACK"),
};

/* Gives every parameter its default. */
void bsc_params_init(struct bsc_params *params)
{
	const struct bsc_param *param;

	memset(params, 0, sizeof(*params));
	bsc_for_each_param(param)
		if (param->type != BSC_TYPE_TEXT)
			bsc_param_set(params, param, param->initial);
}

/* Returns the row of that name, in any letter case, or NULL. */
const struct bsc_param *bsc_param_find(const char *name)
{
	const struct bsc_param *param;

	bsc_for_each_param(param)
		if (!strcasecmp(param->name, name))
			return param;
	return NULL;
}

/* Sets a number, a time or a keyword. */
const char *bsc_param_set(struct bsc_params *params, const struct bsc_param *param, u32 value)
{
	if (param->type == BSC_TYPE_TEXT || value < param->min || value > param->max)
		return param->refusal;
	*(u32 *)((char *)params + param->offset) = value;
	return NULL;
}

static const char *bsc_param_set_text(struct bsc_params *params, const struct bsc_param *param,
				      const char *text)
{
	char *field = (char *)params + param->offset;
	size_t len;

	for (len = 0; text[len]; len++)
		if (len == param->max || text[len] < ' ' || text[len] > '~')
			return param->refusal;
	memset(field, 0, param->max + 1);
	memcpy(field, text, len);
	return NULL;
}

/* Sets any parameter from its text: a keyword in any case, a decimal number, or an id. */
const char *bsc_param_parse(struct bsc_params *params, const struct bsc_param *param,
			    const char *text)
{
	u32 value;

	switch (param->type) {
	case BSC_TYPE_TEXT:
		return bsc_param_set_text(params, param, text);
	case BSC_TYPE_KEYWORD:
		for (value = 0; param->words[value]; value++)
			if (!strcasecmp(param->words[value], text))
				break;
		break;
	default:
		if (kstrtou32(text, 10, &value))
			return param->refusal;
	}
	return bsc_param_set(params, param, value);
}

/* Writes the value as bsc_param_parse() reads it. */
void bsc_param_format(const struct bsc_params *params, const struct bsc_param *param,
		      char text[BSC_PARAM_TEXT_SIZE])
{
	if (param->type == BSC_TYPE_TEXT)
		snprintf(text, BSC_PARAM_TEXT_SIZE, "%s", bsc_param_text(params, param));
	else if (param->type == BSC_TYPE_KEYWORD)
		snprintf(text, BSC_PARAM_TEXT_SIZE, "%s",
			 param->words[bsc_param_value(params, param)]);
	else
		snprintf(text, BSC_PARAM_TEXT_SIZE, "%u", bsc_param_value(params, param));
}

static const char *bsc_params_check_bisync(const struct bsc_params *params)
{
	if (params->vrc != BSC_VRC_NONE && params->code != BSC_CODE_ASCII)
		return "vrc needs code ascii: EBCDIC uses all eight bits";
	if (params->framing == BSC_FRAMING_BITS && params->syn_count < 2)
		return "framing bits needs syn_count 2 or more: the far end hunts for SYN SYN";
	if (params->framing == BSC_FRAMING_BITS && params->local_echo)
		return "local_echo needs framing octets or bare: raw bits come back shifted";
	if (bsc_mode_is_multipoint(params->mode) &&
	    (params->id_expect_bid[0] || params->id_send_bid[0] ||
	     params->id_expect_ack[0] || params->id_send_ack[0]))
		return "the id_ parameters need mode contention: stations have addresses instead";
	if (bsc_mode_is_multipoint(params->mode) && params->abort == BSC_ABORT_DISC)
		return "abort disc needs mode contention: DISC would drop every station";
	return NULL;
}

/* Refuses values that are each in range but contradict one another. */
const char *bsc_params_check(const struct bsc_params *params)
{
	if (params->protocol == BSC_PROTOCOL_BISYNC)
		return bsc_params_check_bisync(params);
	if (params->max_message < BSC_SECS1_HEADER_LEN ||
	    params->max_message > BSC_SECS1_MAX_MESSAGE)
		return bsc_param_table[BSC_PARAM_MAX_MESSAGE].refusal;
	return NULL;
}
