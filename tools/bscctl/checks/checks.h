/* SPDX-License-Identifier: GPL-2.0 */
/*
 * 'bscctl test' checks either a cable or the far end of a line. Each result is appended to a JSON
 * array.
 */
#ifndef BSCCTL_CHECKS_H
#define BSCCTL_CHECKS_H

#include "access/line_access.h"
#include "access/raw_port.h"

struct test_settings {
	uint32_t baud, timeout;
	struct tty_format format;
	bool has_device;
	uint16_t device_id;
	struct bsc_socket_options station;
};

/* Appends one result. A check that is not @needed may fail without failing the test. */
__printf(5, 6)
void add_check(json_t *checks, const char *name, bool ok, bool needed, const char *format, ...);

/* Tests the cable from @path to @other, or a loopback plug on @path if @other is NULL. */
void check_cable(json_t *checks, const struct test_settings *settings, const char *path,
		 const char *other);
void check_far_end(json_t *checks, const struct test_settings *settings, const char *interface);
void check_text(json_t *checks, const char *socket, const char *section);

#endif
