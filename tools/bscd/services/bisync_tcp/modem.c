// SPDX-License-Identifier: GPL-2.0
/* With open = line, DSR says whether there should be a connection, and DTR whether there is one. */
#include <sys/ioctl.h>

#include "tcp.h"

#define POLL_MS 20
#define WHY_LOW "DSR is low, and open = line waits for it"

static bool watching(const struct tcp_converter *tcp)
{
	return tcp->settings->open == TCP_OPEN_LINE && tcp->pump.line->ifindex;
}

static void poll_dsr(void *arg)
{
	struct tcp_converter *tcp = arg;
	int dsr = port_modem_poll(tcp->pump.line->port, TIOCM_DSR);
	uint64_t now = loop_now();

	if (tty_lacks_modem(dsr)) {
		fault_set(&tcp->no_modem, tcp->section,
			  "open = line needs modem lines; %s has none",
			  tcp->settings->station.line.port.tty);
		return;
	}
	timer_start(&tcp->dsr_poll, POLL_MS);
	/* A port that is late says nothing about DSR, so the connection stays as it is. */
	if (port_modem_is_late(dsr))
		return;
	if (max(dsr, 0) == tcp->dsr) {
		tcp->dsr_moved_at = 0;
		return;
	}
	if (!tcp->dsr_moved_at)
		tcp->dsr_moved_at = now;
	if (now - tcp->dsr_moved_at < tcp->settings->dsr_debounce)
		return;

	tcp->dsr = !tcp->dsr;
	tcp->dsr_moved_at = 0;
	log_info(tcp->section, "DSR %s", tcp->dsr ? "rose" : "fell");
	absence_note(tcp->section, tcp->dsr ? "nobody has connected since DSR rose" : WHY_LOW);
	if (tcp->dsr) {
		tcp->wanted = tcp->settings->endpoint.connect.port;
	} else {
		tcp_opening_cancel(tcp);
		tcp_close(tcp, "DSR fell");
	}
	tcp_review(tcp);
}

bool tcp_modem_dsr_is_low(const struct tcp_converter *tcp)
{
	return watching(tcp) && !tcp->dsr && !port_modem_get(tcp->pump.line->port, TIOCM_DSR);
}

void tcp_modem_set_dtr(struct tcp_converter *tcp, bool high)
{
	if (watching(tcp))
		port_modem_set(tcp->pump.line->port, TIOCM_DTR, high);
}

/* DSR that is already high when the line comes up counts as a rise. */
void tcp_modem_line_changed(struct tcp_converter *tcp)
{
	tcp->dsr = false;
	tcp->dsr_moved_at = 0;
	timer_stop(&tcp->dsr_poll);
	fault_clear(&tcp->no_modem);
	tcp_modem_set_dtr(tcp, false);
	if (watching(tcp) && pump_up(&tcp->pump)) {
		absence_note(tcp->section, WHY_LOW);
		timer_start(&tcp->dsr_poll, 0);
	}
}

void tcp_modem_init(struct tcp_converter *tcp)
{
	timer_init(&tcp->dsr_poll, poll_dsr, tcp);
}
