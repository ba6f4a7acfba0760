// SPDX-License-Identifier: GPL-2.0
#include "lib/quantity.h"
#include "net/ack_watch.h"

#define LOOK_MS 200

static void look(void *arg)
{
	struct ack_watch *watch = arg;
	uint64_t acked = connection_acked(watch->conn), now = loop_now();
	bool stalled;

	if (acked > watch->acked) {
		watch->acked = acked;
		watch->since = now;
	}
	if (acked < connection_written(watch->conn))
		timer_start(&watch->timer, LOOK_MS);
	else
		watch->since = now;

	stalled = now - watch->since >= ACK_WATCH_MS;
	if (stalled == ack_watch_stalled(watch))
		return;
	if (stalled) {
		trouble_set(&watch->trouble, watch->section, "host_stalled",
			    "%s has taken no data for %s: it has vanished or does not read, %s",
			    connection_peer(watch->conn), DURATION(ACK_WATCH_MS),
			    "so nothing more is accepted from the line");
	} else {
		trouble_clear(&watch->trouble);
		log_info(watch->section, "%s takes data again", connection_peer(watch->conn));
	}
	watch->changed(watch->arg);
}

void ack_watch_init(struct ack_watch *watch, struct section *section, void (*changed)(void *arg),
		    void *arg)
{
	*watch = (struct ack_watch){ .section = section, .changed = changed, .arg = arg };
	timer_init(&watch->timer, look, watch);
}

void ack_watch_wrote(struct ack_watch *watch, const struct connection *conn)
{
	if (timer_running(&watch->timer))
		return;
	watch->conn = conn;
	watch->since = loop_now();
	timer_start(&watch->timer, LOOK_MS);
}

void ack_watch_stop(struct ack_watch *watch)
{
	timer_stop(&watch->timer);
	trouble_clear(&watch->trouble);
	watch->conn = NULL;
	watch->acked = 0;
}
