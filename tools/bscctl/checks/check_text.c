// SPDX-License-Identifier: GPL-2.0
/* This check has a running bscd send a test text on a line that it holds. */
#include "access/control_client.h"
#include "checks/checks.h"

void check_text(json_t *checks, const char *socket, const char *section)
{
	/* The line's timers bound the wait. */
	json_t *answer = ask_bscd(socket, json_pack("{ss,so,sb}", "command", "test", "section",
						    safe_string(section), "follow", true));

	if (get_flag(answer, "delivered"))
		add_check(checks, "text", true, true, "the far end acknowledged the test text");
	else
		add_check(checks, "text", false, true, "the test text was not delivered: %s",
			  get_text(answer, "reason"));
	json_decref(answer);
}
