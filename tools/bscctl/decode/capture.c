// SPDX-License-Identifier: GPL-2.0
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <linux/bsc.h>

#include "decode/capture.h"
#include "lib/alloc.h"

#define PCAPNG_SECTION		0x0a0d0d0a
#define PCAPNG_BYTE_ORDER	0x1a2b3c4d
#define PCAPNG_INTERFACE	1
#define PCAPNG_PACKET		6
#define PCAPNG_RESOLUTION	9

static const char cut_short[] = "it ends in the middle of a record";
static const char damaged[] = "it is damaged";

struct reader {
	FILE *in;
	void (*visit)(const struct packet *packet, void *arg);
	void *arg;
	bool big_endian;
	uint32_t interface_count;
	struct interface {
		uint16_t link_type;
		/* The interface's time stamps count this many ticks in a second. */
		uint64_t ticks;
	} interfaces[CAPTURE_INTERFACES_MAX];
	uint8_t *record;
};

static uint32_t number(const uint8_t *at, size_t size, bool big_endian)
{
	uint32_t value = 0;

	for (size_t i = 0; i < size; i++)
		value = value << 8 | at[big_endian ? i : size - 1 - i];
	return value;
}

static uint32_t field(const struct reader *reader, size_t offset, size_t size)
{
	return number(reader->record + offset, size, reader->big_endian);
}

/* Reads the record's bytes from @from up to @to. */
static bool fill(struct reader *reader, size_t from, size_t to)
{
	reader->record = must(realloc(reader->record, to));
	return fread(reader->record + from, 1, to - from, reader->in) == to - from;
}

static bool at_end(FILE *in)
{
	return ungetc(getc(in), in) == EOF;
}

/*
 * Strips the cooked header from a packet, and gives the rest to the visitor. The packet starts at
 * @offset in the record, just after its captured length and its original length.
 */
static void unwrap(struct reader *reader, uint32_t interface, uint64_t ticks, size_t offset)
{
	const struct interface *link = &reader->interfaces[interface];
	size_t len = field(reader, offset - 8, 4), whole = field(reader, offset - 4, 4);
	bool second = link->link_type == LINKTYPE_SLL2;
	const uint8_t *data = reader->record + offset;
	size_t cooked = second ? 20 : 16;

	if ((!second && link->link_type != LINKTYPE_SLL) || len < cooked ||
	    number(data + (second ? 0 : 14), 2, true) != ETH_P_BSC)
		return;
	reader->visit(&(struct packet){
		.time = ticks / link->ticks * 1000000 +
			(uint64_t)((long double)(ticks % link->ticks) * 1000000 / link->ticks),
		.interface = second ? number(data + 4, 4, true) : interface,
		.data = data + cooked,
		.len = len - cooked,
		.missing = whole > len ? whole - len : 0,
	}, reader->arg);
}

static const char *read_pcap(struct reader *reader)
{
	struct interface *link = reader->interfaces;

	if (!fill(reader, 4, 24))
		return cut_short;
	link->ticks = field(reader, 0, 4) == PCAP_NANOSECONDS ? 1000000000 : 1000000;
	link->link_type = field(reader, 20, 4);

	while (!at_end(reader->in)) {
		if (!fill(reader, 0, 16))
			return cut_short;
		if (field(reader, 8, 4) > CAPTURE_RECORD_MAX - 16)
			return damaged;
		if (!fill(reader, 16, 16 + field(reader, 8, 4)))
			return cut_short;
		unwrap(reader, 0, field(reader, 0, 4) * link->ticks + field(reader, 4, 4), 16);
	}
	return NULL;
}

static const char *add_interface(struct reader *reader, size_t end)
{
	struct interface link = { field(reader, 8, 2), 1000000 };

	if (end < 16)
		return damaged;
	if (reader->interface_count == CAPTURE_INTERFACES_MAX)
		return "it has too many interfaces";
	for (size_t at = 16; at + 8 <= end; at += 4 + (field(reader, at + 2, 2) + 3) / 4 * 4) {
		uint8_t power = reader->record[at + 4];

		if (field(reader, at, 2) != PCAPNG_RESOLUTION)
			continue;
		link.ticks = 1;
		for (int i = 0; i < (power & 0x7f); i++)
			if (__builtin_mul_overflow(link.ticks, power & 0x80 ? 2 : 10, &link.ticks))
				return damaged;
	}
	reader->interfaces[reader->interface_count++] = link;
	return NULL;
}

/* Reads the block whose first four bytes are in the record. */
static const char *read_block(struct reader *reader)
{
	size_t len;

	if (!fill(reader, 4, 12))
		return cut_short;
	if (field(reader, 0, 4) == PCAPNG_SECTION) {
		reader->big_endian = number(reader->record + 8, 4, true) == PCAPNG_BYTE_ORDER;
		reader->interface_count = 0;
		if (field(reader, 8, 4) != PCAPNG_BYTE_ORDER)
			return damaged;
	}
	len = field(reader, 4, 4);
	if (len < 12 || len % 4 || len > CAPTURE_RECORD_MAX)
		return damaged;
	if (!fill(reader, 12, len))
		return cut_short;
	if (field(reader, len - 4, 4) != len)
		return damaged;

	if (field(reader, 0, 4) == PCAPNG_INTERFACE)
		return add_interface(reader, len - 4);
	if (field(reader, 0, 4) != PCAPNG_PACKET)
		return NULL;
	if (len < 32 || field(reader, 20, 4) > len - 32 ||
	    field(reader, 8, 4) >= reader->interface_count)
		return damaged;
	unwrap(reader, field(reader, 8, 4),
	       (uint64_t)field(reader, 12, 4) << 32 | field(reader, 16, 4), 28);
	return NULL;
}

static const char *read_pcapng(struct reader *reader)
{
	const char *why = read_block(reader);

	while (!why && !at_end(reader->in))
		why = fill(reader, 0, 4) ? read_block(reader) : cut_short;
	return why;
}

static const char *read_file(struct reader *reader)
{
	if (at_end(reader->in))
		return "it is empty";
	if (fill(reader, 0, 4)) {
		reader->big_endian = reader->record[0] == PCAP_MICROSECONDS >> 24;
		switch (field(reader, 0, 4)) {
		case PCAP_MICROSECONDS:
		case PCAP_NANOSECONDS:
			return read_pcap(reader);
		case PCAPNG_SECTION:
			return read_pcapng(reader);
		}
		if (!memcmp(reader->record, "\x1f\x8b", 2))
			return "it is compressed; use: zcat FILE | bscctl monitor -r -";
	}
	return "it is neither pcap nor pcapng";
}

const char *capture_read(FILE *in, void (*visit)(const struct packet *packet, void *arg), void *arg)
{
	struct reader *reader = zalloc(sizeof(*reader));
	const char *why;

	reader->in = in;
	reader->visit = visit;
	reader->arg = arg;
	why = read_file(reader);
	free(reader->record);
	free(reader);
	return why;
}
