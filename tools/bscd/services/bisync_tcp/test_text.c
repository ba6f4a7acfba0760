// SPDX-License-Identifier: GPL-2.0
/* This file sends the test text of "bscctl test --text", as the Enet-BX's TEST switch does. */
#include "tcp.h"

static const char test_text[] = "BSC TEST DATA\r\n";

static enum text_code line_code(const struct tcp_converter *tcp)
{
	if (tcp->settings->line_text)
		return tcp->settings->line_text;
	return tcp->pump.line->params.code == BSC_CODE_EBCDIC ? TEXT_EBCDIC : TEXT_ASCII;
}

const char *tcp_test_start(void *instance, service_tested_fn *tested, void *arg)
{
	struct tcp_converter *tcp = instance;
	struct text_converter converter;
	uint8_t text[TEXT_ROOM(sizeof(test_text))];
	size_t len;
	int err;

	if (tcp->settings->passthrough)
		return "in pass-through, only the TCP peer sends on the line";
	if (!pump_up(&tcp->pump))
		return "the line is down";
	if (tcp->pump.line->params.mode == BSC_MODE_TRIBUTARY)
		return "a tributary sends only when it is polled";
	if (tcp->pump.pending || tcp->in_message || tcp->between_messages)
		return "a transfer is under way; try again when the line is idle";

	text_converter_init(&converter, TEXT_ASCII, line_code(tcp));
	len = text_convert(&converter, (const uint8_t *)test_text, strlen(test_text), text, true);
	err = pump_send(&tcp->pump, text, len, NULL, &tcp->test);
	if (err)
		return pump_error(&tcp->pump, err);
	log_info(tcp->section, "sending the test text");
	tcp->test = (struct tcp_test){ tested, arg };
	return NULL;
}

void tcp_test_end(struct tcp_converter *tcp, const char *why)
{
	struct tcp_test test = tcp->test;

	tcp->test.tested = NULL;
	if (test.tested)
		test.tested(why, test.arg);
}
