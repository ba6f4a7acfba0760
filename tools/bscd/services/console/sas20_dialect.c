// SPDX-License-Identifier: GPL-2.0
/* SAS20's program mode shows its screen, and takes KEY=value lines between two ESC characters. */
#include <string.h>

#include "appliance/assignment.h"
#include "appliance/sas20.h"
#include "session.h"

enum state {
	CLOSED,
	OPEN,		/* The first ESC has come. */
	MISTAKEN,	/* A mistake has followed it, so the second ESC saves nothing. */
};

static const char *const timer_remarks[] = {
	"RX: STX-BCC", "RX: TX-ACK1", "RX: ENQ-ACK0", "RX: TIME FILLER", "TX: TIME FILLER",
	"RX: ACK0-TEXT", "RX: ACK1-EOT", "RX: NOT USED", "TX: CHANNEL BUSY",
};

static const char *const count_remarks[] = {
	"Tx ENQ for ACK0", "Tx TEXT for NAK", "Tx NAK for NG TEXT", "Tx ENQ for NO ANSWER", "SYNC",
};

static void show_screen(struct session *session)
{
	const struct values *values = session->draft.values;

	for (int i = 0; sas20.settings[i].name; i++) {
		const char *name = sas20.settings[i].name, *value = values->text[i];
		char text[APPLIANCE_VALUE_MAX];
		int number = name[1] - '1';

		if (!values_shown(values, i))
			continue;
		if (*name == 'S') {
			sas20_describe(values, i, text);
			session_say(session, "%s=%s %s", name, value, text);
		} else if (*name == 'N') {
			session_say(session, "%s=%s <TX: The number of %s>", name, value,
				    count_remarks[number]);
		} else if (*name == 'I') {
			session_say(session, "%s=<%s>", name, value);
		} else if (number + 1 == ARRAY_SIZE(timer_remarks)) {
			session_say(session, "%s=%s <%s>", name, value, timer_remarks[number]);
		} else if (number % 2 == 0) {
			session_say(session, "%s=%s <%s> %s=%s <%s>", name, value,
				    timer_remarks[number], sas20.settings[i + 1].name,
				    values->text[i + 1], timer_remarks[number + 1]);
		}
	}
}

static void refuse_line(struct session *session, const char *text, const char *why)
{
	session_say(session, "? %s: %s", text, why);
	session->state = MISTAKEN;
}

/* Lines of the screen itself are taken too, so that a capture can be played back. */
static void take_settings(struct session *session, const char *text)
{
	char name[ASSIGNMENT_NAME_MAX], value[APPLIANCE_VALUE_MAX], why[APPLIANCE_WHY_MAX];
	const char *rest = text;

	while (*rest) {
		const char *start = rest;
		int setting;

		rest = assignment_name(&sas20, start, name);
		setting = rest ? setting_find(&sas20, name, -1) : -1;
		if (setting < 0 || strncasecmp(start, name, strlen(name))) {
			refuse_line(session, text, "expected S1-S6, T1-T9, N1-N5 or I1-I4, then =");
			return;
		}
		rest = assignment_value(&sas20, setting, rest, value);
		if (sas20.settings[setting].type == SETTING_ID)
			value[APPLIANCE_ID_MAX] = '\0';
		if (!draft_type(&session->draft, 0, setting, value, why)) {
			refuse_line(session, text, why);
			return;
		}
		rest += strspn(rest, " ");
		while (*rest == '<' && strchr(rest, '>')) {
			rest = strchr(rest, '>') + 1;
			rest += strspn(rest, " ");
		}
	}
}

static void line(struct session *session, char *text)
{
	if (session->state != CLOSED)
		take_settings(session, text);
	else if (*text)
		session_say(session, "? settings go between two ESC characters");
	else
		show_screen(session);
}

static void saved(struct session *session, bool good)
{
	draft_discard(&session->draft);
	show_screen(session);
}

static void escape(struct session *session, char *text)
{
	if (session->state == CLOSED) {
		session->state = OPEN;
		return;
	}
	take_settings(session, text);
	if (session->state == MISTAKEN) {
		session->state = CLOSED;
		session_say(session, "Not saved: a line had a mistake");
		saved(session, false);
	} else {
		session->state = CLOSED;
		session_save(session, false, saved);
	}
}

const struct dialect dialect_sas20 = {
	.appliance = &sas20,
	.baud = 9600,
	.stop_halves = 2,
	.greet = show_screen,
	.line = line,
	.escape = escape,
};
