// SPDX-License-Identifier: GPL-2.0
/* This file prints Enet-BX's two pages of settings. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bx.h"

/* "{NAME:WIDTH}" is a setting's value, aligned left, or aligned right if WIDTH is negative. */
static const char *const first_page[] = {
	"F/W Version:Enet-BX",
	"*** BSC ***",
	"BPS={BPS:-5}   TRANS={TRANS:4} BCC={BCC:7} ID={ID:3} MAX={MAX}",
	"CODE={CODE:6} DATA={DATA:5} DUP={DUP:7} CD={CD:3} EOT={EOT}",
	"T1={T1} <RX:STX-BCC>           T2={T2} <TX:TEXT-ACK1>",
	"T3={T3} <TX:ENQ-ACK0>          T4={T4} <RX:TIME FILLER>",
	"T5={T5} <TX:TIME FILLER>       T6={T6} <RX:ACK0-TEXT>",
	"T7={T7} <RX:ACK1-EOT>          T8={T8} <TX:WACK-ENQ>",
	"T9={T9} <TX:ENQ COL>           T10={T10} <TX:CHANNEL BUSY>",
	"N1={N1} <TX:ENQ for ACK0>        N2={N2} <TX:TEXT for NAK>",
	"N3={N3} <RX:NAK for NG TEXT>     N4={N4} <TX:ENQ for NO ANSWER>",
	"N5={N5} <TX:The number of SYN>   N6={N6} <TX:ENQ for WACK>",
	"ID1={ID1:16}<RX_TEXT:ENQ>    ID2={ID2:16}<TX_TEXT:ENQ>",
	"ID3={ID3:16}<TX_TEXT:ACK0>   ID4={ID4:16}<RX_TEXT:ACK0>",
	NULL
};

static const char *const second_page[] = {
	"*** TCP ***",
	"ETHER ADDRESS       00:00:00:00:00:00   IP ADDRESS        STIP={STIP}",
	"HOST ETHER ADDRESS  00:00:00:00:00:00   HOST IP ADDRESS   HOST={HOST}",
	"SOURCE PORT NUMBER  STSP={STSP}           DEST PORT NUMBER  STDP={STDP}",
	"DATA TYPE           TCPD={TCPD}",
	"NETWORK ADDRESS     NETM={NETM}  BRDA={BRDA}  DEFG={DEFG}",
	"TIME WAIT (1-120 sec)        WAIT={WAIT:5} RETRY COUNTER (N/S)  TRY={TRY}",
	"KEEP WATCH TIMER (0-60 Min)  WTM={WTM:-2}     TELNET PASS WORD     PASS=",
	"LOG (A:Always/S:Error stop/N:Nothing)   LOG={LOG}",
	"HOST IP ADDRESS     DEST PORT   HOST ETHERNET ADDRESS",
	NULL
};

const char *bx_value(const struct values *values, const char *name)
{
	return values->text[setting_find(&enet_bx, name, -1)];
}

const char *bx_row_value(const struct values *values, int row, char column)
{
	const char name[] = { '0', '0' + row, column, '\0' };

	return bx_value(values, name);
}

static void show_line(struct session *session, const char *layout)
{
	char line[4 * APPLIANCE_VALUE_MAX] = "", name[8];
	const char *field;

	while ((field = strchr(layout, '{'))) {
		size_t len = strlen(line), name_len = strcspn(field + 1, ":}");
		int width = field[1 + name_len] == ':' ? atoi(field + 2 + name_len) : 0;

		snprintf(name, sizeof(name), "%.*s", (int)name_len, field + 1);
		snprintf(line + len, sizeof(line) - len, "%.*s%*s", (int)(field - layout), layout,
			 -width, bx_value(session->draft.values, name));
		layout = strchr(field, '}') + 1;
	}
	session_say(session, "%s%s", line, layout);
}

static void show_open_mode(struct session *session)
{
	const struct values *values = session->draft.values;
	const char *mode = bx_value(values, "OPEN");

	if (!strcmp(mode, "AUTO"))
		show_line(session,
			  "OPEN=AUTO <OPEN MODE NON/AUTO/LINE>  TIM={TIM} <TIMEOUT (min)>");
	else if (!strcmp(mode, "LINE"))
		show_line(session, "OPEN=LINE <OPEN MODE NON/AUTO/LINE>  TIM={TIM} <DSR (100ms)>");
	else
		show_line(session, "OPEN={OPEN} <OPEN MODE NON/AUTO/LINE>");
}

void bx_show_page(struct session *session, int page)
{
	const struct values *values = session->draft.values;

	session_say(session, "*** PROGRAM MODE %d/%d ***", page + 1, BX_PAGES);
	for (const char *const *layout = page ? second_page : first_page; *layout; layout++)
		show_line(session, *layout);
	if (!page) {
		show_open_mode(session);
		show_line(session, "PAD={PAD} <PAD:LEADING PAD=0-9>");
	}
	for (int row = 1; page && row <= BX_HOSTS; row++)
		session_say(session, "%02dI= %-14s %02dP=%s    %02dM=%s", row,
			    bx_row_value(values, row, 'I'), row, bx_row_value(values, row, 'P'),
			    row, bx_row_value(values, row, 'M'));
}
