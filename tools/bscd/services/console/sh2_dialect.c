// SPDX-License-Identifier: GPL-2.0
/* This is Enet-SH2's program mode. A session's page is its level: 0 for CONF, then CH0 to CH3. */
#include <string.h>

#include "appliance/enet_sh2.h"
#include "session.h"

#define LEVEL_CONF 0

static const char *const levels[] = { "CONF", "CH0", "CH1", "CH2", "CH3" };

static unsigned int line_of(int level)
{
	return level == LEVEL_CONF ? 0 : (level - 1) % 2;
}

static enum sh2_page page_of(int level)
{
	return (level + 1) / 2;
}

static void prompt(struct session *session)
{
	session_prompt(session, levels[session->page]);
	session_prompt(session, " > ");
}

static void conclude(struct session *session, bool good)
{
	if (!good)
		session_say(session, "??");
	prompt(session);
}

static void show(struct session *session, const char *lead, int width, int index)
{
	const struct setting *setting = &enet_sh2.settings[index];
	const char *value = session->draft.values[line_of(session->page)].text[index];
	const char *unit = !setting->unit ? "" : strcmp(setting->unit, "s") ? " ms" : " sec";

	session_say(session, "%s%-*s = %s%s", lead, width, setting->name, *value ? value : "NONE",
		    unit);
}

static void display(struct session *session)
{
	enum sh2_page page = page_of(session->page);

	if (page != SH2_CONF)
		session_say(session, "[ CH-%d : %s ]", session->page - 1,
			    page == SH2_SECS ? "SECS" : "HSMS");
	for (int i = 0; enet_sh2.settings[i].name; i++)
		if (enet_sh2.settings[i].page == page &&
		    values_shown(&session->draft.values[line_of(session->page)], i))
			show(session, "", page == SH2_CONF ? 8 : 6, i);
}

static void help(struct session *session)
{
	static const char *const forms[] = {
		[SETTING_NUMBER] = "[number]", [SETTING_HEX] = "[hhhh]",
		[SETTING_IPV4] = "[d.d.d.d]", [SETTING_FIXED] = "",
	};

	for (const struct setting *s = enet_sh2.settings; s->name; s++) {
		const char *name = strchr(s->name, ' ') ? "LOG_PORT" : s->name;

		if (s->page != page_of(session->page) || s->type == SETTING_HIDDEN)
			continue;
		if (s->type == SETTING_WORD)
			session_say(session, "%-8s [%s]", name, s->words);
		else
			session_say(session, "%-8s %s", name, forms[s->type]);
	}
	session_say(session, "CH0 CH1 CH2 CH3 DISPLAY PASSWORD %s",
		    session->page == LEVEL_CONF ? "LOAD SAVE" : "RET");
}

static void saved(struct session *session, bool good)
{
	if (good) {
		/* Scripts wait for these three lines of the appliance's. */
		session_say(session, "section erase OK ( a03f0000 )");
		session_say(session, "Saving is successful.");
		session_say(session,
			    "Please turn OFF once then turn ON the power to restart Enet-SH2.");
		session_say(session, "The settings are in force; there is no need to restart.");
	}
	conclude(session, good);
}

static bool enter_level(struct session *session, const char *word)
{
	for (size_t level = 1; level < ARRAY_SIZE(levels); level++) {
		if (strcasecmp(word, levels[level]) ||
		    line_of(level) >= session->console->settings->lines.count)
			continue;
		session->page = level;
		display(session);
		return true;
	}
	return false;
}

static bool run_setting(struct session *session, const char *name, const char *value)
{
	int setting = setting_find(&enet_sh2, name, page_of(session->page));
	char why[APPLIANCE_WHY_MAX];

	if (setting < 0)
		return false;
	if (value && !(session->admitted &&
		       draft_type(&session->draft, line_of(session->page), setting, value, why)))
		return false;
	show(session, value ? "now " : "", 0, setting);
	return true;
}

static bool run_word(struct session *session, const char *word)
{
	if (!strcmp(word, "?"))
		help(session);
	else if (!strcasecmp(word, "display"))
		display(session);
	else if (!strcasecmp(word, "ret"))
		session->page = LEVEL_CONF;
	else if (!strcasecmp(word, "load") && session->page == LEVEL_CONF)
		draft_discard(&session->draft);
	else
		return !*word || enter_level(session, word) || run_setting(session, word, NULL);
	return true;
}

static void line(struct session *session, char *text)
{
	const char *word = strsep(&text, " ");

	if (text)
		conclude(session, run_setting(session, word, session_trim(text)));
	else if (!strcasecmp(word, "password"))
		session_ask_password(session, "PASSWORD : ", conclude);
	else if (!strcasecmp(word, "save") && session->page == LEVEL_CONF && session->admitted)
		session_save(session, false, saved);
	else if (!strcasecmp(word, "n"))
		prompt(session);	/* Scripts begin by declining the appliance's OS monitor. */
	else
		conclude(session, run_word(session, word));
}

const struct dialect dialect_enet_sh2 = {
	.appliance = &enet_sh2,
	.baud = 57600,
	.stop_halves = 2,
	.echo = true,
	.own_login = true,
	.greet = prompt,
	.line = line,
};
