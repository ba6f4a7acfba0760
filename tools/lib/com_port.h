/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RFC 2217, Telnet's "COM port control option", sets a remote serial port and reports its modem
 * lines. A struct com_port sends the requests, and keeps what the server has answered.
 */
#ifndef BSC_LIB_COM_PORT_H
#define BSC_LIB_COM_PORT_H

#include "libbsc/tty.h"

struct telnet_stream;

enum com_port_setting {
	COM_PORT_SPEED,
	COM_PORT_DATA_BITS,
	COM_PORT_PARITY,
	COM_PORT_STOP_BITS,
	COM_PORT_SETTINGS
};

/**
 * struct com_port - starts zeroed, but for @stream
 * @stream: carries the requests
 * @wanted: the value of each setting that was last asked for, as RFC 2217 codes it
 * @answers: the server's latest answer since then
 * @answered: which of @answers have come
 * @xon_xoff: the server says that it keeps XON/XOFF flow control on
 * @suspended: the server has asked us to send no data for now
 * @inputs: the TIOCM_ bits that the server last reported as high
 * @outputs: the TIOCM_ bits that we have asked it to raise
 * @reported: the server has reported the modem lines
 * @has_lines: it has confirmed a change of DTR or RTS, or has reported an input as high
 */
struct com_port {
	struct telnet_stream *stream;
	uint32_t wanted[COM_PORT_SETTINGS], answers[COM_PORT_SETTINGS];
	bool answered[COM_PORT_SETTINGS];
	bool xon_xoff, suspended;
	int inputs, outputs;
	bool reported, has_lines;
};

/* Takes the body of a subnegotiation from the server. */
void com_port_input(struct com_port *port, const uint8_t *body, size_t len);

/* Asks for a speed and a format, with no flow control, and forgets the earlier answers. */
void com_port_set_format(struct com_port *port, uint32_t baud, struct tty_format format);
/* Returns whether the server has confirmed all of that. If not, @why says what is amiss. */
bool com_port_confirmed(const struct com_port *port, char *why, size_t why_size);

/* Asks the server to report the modem lines, now and whenever they change. */
void com_port_watch_modem(struct com_port *port);
/* Returns the TIOCM_ bits that are high, or -ENOTTY if the server has shown no modem lines. */
int com_port_get_modem(const struct com_port *port);
/* Asks the server to raise or drop TIOCM_DTR, TIOCM_RTS, or both. */
void com_port_set_modem(struct com_port *port, int bits, bool high);

#endif
