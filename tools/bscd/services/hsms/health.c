// SPDX-License-Identifier: GPL-2.0
#include "health.h"
#include "lib/quantity.h"

static const char *const peer_names[SIDES] = { "the far end of the line", "the HSMS peer" };
static const char *const id_keys[SIDES] = { "device_id", "session_id" };

static void note_answer(struct health *health, const struct request *request)
{
	health->answered = max(health->answered, request->number);
	if (health->unanswered.text || health->wrong_id.text)
		log_info(health->section, "%s answers requests again", peer_names[health->side]);
	health_clear(health);
}

void health_request_ended(struct health *health, const struct request *request,
			  enum request_end end, uint32_t t3)
{
	const char *peer = peer_names[health->side];
	int aborts;

	if (end == REQUEST_ANSWERED) {
		note_answer(health, request);
		return;
	}
	/* An old request says nothing about the present, and a wrong id explains the silence. */
	if (request->number < health->answered ||
	    (end == REQUEST_TIMED_OUT && health->wrong_id.text))
		return;

	health->aborts = (health->aborts << 1 | (end == REQUEST_ABORTED)) % BIT(HEALTH_FAILURES);
	health->failures = min(health->failures + 1, HEALTH_FAILURES);
	if (health->failures < HEALTH_FAILURES)
		return;
	aborts = __builtin_popcount(health->aborts);
	if (aborts > HEALTH_FAILURES / 2)
		trouble_set(&health->unanswered, health->section, "peer_aborts",
			    "%s answered %d of the last %d requests with function 0: %s", peer,
			    aborts, HEALTH_FAILURES, "it is probably off line");
	else
		trouble_set(&health->unanswered, health->section, "no_reply",
			    "%s gave no reply to %d of the last %d requests within T3 = %s", peer,
			    HEALTH_FAILURES - aborts, HEALTH_FAILURES, DURATION(t3));
}

void health_id_reported(struct health *health, unsigned int own, int refused, int untranslated)
{
	const char *peer = peer_names[health->side];

	health->id_reported = true;
	/* Some equipment sends the report under the very id that it has refused. */
	if (refused == (int)own)
		trouble_set(&health->wrong_id, health->section, "wrong_device_id",
			    "%s refuses id %u with S9F1, and does not tell its own; check %s", peer,
			    own, id_keys[health->side]);
	else if (refused >= 0)
		trouble_set(&health->wrong_id, health->section, "wrong_device_id",
			    "%s uses id %u, and refuses id %d with S9F1; set %s = %u and %s = %d",
			    peer, own, refused, id_keys[health->side], own, id_keys[!health->side],
			    untranslated);
	else
		trouble_set(&health->wrong_id, health->section, "wrong_device_id",
			    "%s uses id %u, and refuses the id that it gets with S9F1; check %s",
			    peer, own, id_keys[health->side]);
}

void health_id_checked(struct health *health, unsigned int got, unsigned int expected)
{
	if (got != expected) {
		health->id_reported = false;
		trouble_set(&health->wrong_id, health->section, "wrong_device_id",
			    "%s uses id %u, but %s = %u, so its messages are dropped",
			    peer_names[health->side], got, id_keys[health->side], expected);
	} else if (!health->id_reported) {
		trouble_clear(&health->wrong_id);
	}
}

void health_ids_changed(struct health *health)
{
	trouble_clear(&health->wrong_id);
}

void health_clear(struct health *health)
{
	health->failures = 0;
	health->aborts = 0;
	trouble_clear(&health->wrong_id);
	trouble_clear(&health->unanswered);
}
