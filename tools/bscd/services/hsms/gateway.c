// SPDX-License-Identifier: GPL-2.0
#include "ask.h"
#include "gateway.h"
#include "lib/alloc.h"
#include "to_line.h"
#include "to_tcp.h"

static void line_changed(void *arg)
{
	struct gateway *gw = arg;

	outbox_line_changed(&gw->outbox);
	if (!pump_up(&gw->pump))
		ask_fail_all(gw, "the line has gone down");
}

static void line_outcome(const struct pump_outcome *outcome, void *arg)
{
	struct gateway *gw = arg;

	outbox_outcome(&gw->outbox, outcome);
}

static void selected(void *arg)
{
	struct gateway *gw = arg;

	gw->last_epoch = gw->last_epoch % (EPOCH_ASK - 1) + 1;
	gw->epoch = gw->last_epoch;
	health_clear(&gw->sides[SIDE_TCP].health);
	route_update_gate(gw);
}

static bool deselected(void *arg)
{
	struct gateway *gw = arg;
	uint32_t epoch = gw->epoch;
	bool unacknowledged;

	to_tcp_settle(gw);
	unacknowledged = gw->delivery_count;
	gw->epoch = 0;
	route_update_gate(gw);
	to_tcp_fail_all(gw);
	transactions_clear(&gw->sides[SIDE_TCP].owed);
	return to_line_host_left(gw, epoch) || unacknowledged;
}

static void session_changed(void *gw)
{
	to_tcp_settle(gw);
	route_update_gate(gw);
	to_line_review_backlog(gw);
}

static void settings_changed(void *arg)
{
	struct gateway *gw = arg;
	const struct side_settings *sides = gw->settings->sides;
	bool ids_changed = false;

	for (int side = 0; side < SIDES; side++)
		ids_changed |= sides[side].id != gw->previous[side].id ||
			       sides[side].check_id != gw->previous[side].check_id;
	for (int side = 0; side < SIDES; side++) {
		gw->previous[side] = sides[side];
		if (ids_changed)
			health_ids_changed(&gw->sides[side].health);
		transactions_t3_changed(&gw->sides[side].owed);
	}
	outbox_run(&gw->outbox);
	hsms_session_settings_changed(gw->session);
	hsms_session_resume(gw->session);
}

void *gateway_start(struct section *section, const void *settings)
{
	static const struct pump_ops pump_ops = {
		.changed = line_changed,
		.record = to_tcp_record,
		.event = to_tcp_event,
		.outcome = line_outcome,
	};
	static const struct hsms_session_ops session_ops = {
		.selected = selected,
		.deselected = deselected,
		.begun = to_line_begun,
		.admit = to_line_admit,
		.received = to_line_received,
		.lost = to_line_lost,
		.changed = session_changed,
	};
	struct gateway *gw = zalloc(sizeof(*gw));

	gw->section = section;
	gw->settings = settings;
	memcpy(gw->previous, gw->settings->sides, sizeof(gw->previous));
	section_watch(section, &gw->watcher, settings_changed, gw);
	for (int side = 0; side < SIDES; side++)
		route_init_side(gw, side);
	STAILQ_INIT(&gw->deliveries);
	to_line_start(gw);

	gw->pump = (struct pump){
		.ops = &pump_ops, .arg = gw, .headroom = offsetof(struct message, header),
		.options.confirm = gw->settings->confirm == CONFIRM_ACKED ? BSC_CONFIRM_MESSAGE :
									    BSC_CONFIRM_OFF,
		.options.events = TO_TCP_EVENTS,
	};
	pump_start(&gw->pump, section, &gw->settings->line);
	gw->session = hsms_session_new(section, settings, &session_ops, gw);
	return gw;
}

/* What has been written to TCP is left to the closing connection. */
void gateway_stop(void *arg)
{
	struct gateway *gw = arg;

	to_tcp_settle(gw);
	pump_finish(&gw->pump);
	to_line_stop(gw);
	ask_fail_all(gw, "the section has been stopped or restarted");
	if (gw->delivery_count)
		log_warning(gw->section, "stopping with %u messages that TCP has yet to acknowledge",
			    gw->delivery_count);
	hsms_session_free(gw->session, gw->host.untold);
	pump_stop(&gw->pump);
	to_tcp_stop(gw);
	for (int side = 0; side < SIDES; side++) {
		transactions_clear(&gw->sides[side].owed);
		health_clear(&gw->sides[side].health);
	}
	section_unwatch(&gw->watcher);
	free(gw);
}

void gateway_status(void *arg, struct service_status *status)
{
	const struct gateway *gw = arg;

	hsms_session_status(gw->session, status);
}
