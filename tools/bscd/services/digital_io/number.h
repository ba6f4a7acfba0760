/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_NUMBER_H
#define BSCD_IO_NUMBER_H

#include <stddef.h>
#include <stdint.h>

enum io_format {
	IO_DECIMAL,
	IO_BINARY,
	IO_OCTAL,
	IO_HEX,
	IO_LOGICAL,
	IO_FORMATS
};

#define IO_NUMBER_SIZE sizeof("#B1111111111111111")

/* Returns 0, -EINVAL for what is no number, or -ERANGE for one outside 0..@max. */
int io_number_parse(const char *text, size_t len, uint16_t max, uint16_t *value);

/* IO_LOGICAL gives LON or LOFF. */
void io_number_format(char text[IO_NUMBER_SIZE], uint16_t value, enum io_format format);

#endif
