// SPDX-License-Identifier: GPL-2.0
/* This file checks the addresses of multipoint stations, and tracks whether each is in contact. */

#include "bisync.h"

#define GENERAL_POLL		0x7f
#define ASCII_GENERAL_POLL	0x22	/* the same character, as an ASCII 3270 has it */

/* These are the poll and the select addresses of 3270 units 0..31, in EBCDIC. */
static const u8 poll_units[] = {
	0x40, 0xc1, 0xc2, 0xc3, 0xc4, 0xc5, 0xc6, 0xc7, 0xc8, 0xc9, 0x4a, 0x4b, 0x4c, 0x4d, 0x4e,
	0x4f, 0x50, 0xd1, 0xd2, 0xd3, 0xd4, 0xd5, 0xd6, 0xd7, 0xd8, 0xd9, 0x5a, 0x5b, 0x5c, 0x5d,
	0x5e, 0x5f,
};

static const u8 select_units[ARRAY_SIZE(poll_units)] = {
	0x60, 0x61, 0xe2, 0xe3, 0xe4, 0xe5, 0xe6, 0xe7, 0xe8, 0xe9, 0x6a, 0x6b, 0x6c, 0x6d, 0x6e,
	0x6f, 0xf0, 0xf1, 0xf2, 0xf3, 0xf4, 0xf5, 0xf6, 0xf7, 0xf8, 0xf9, 0x7a, 0x7b, 0x7c, 0x7d,
	0x7e, 0x7f,
};

bool bisync_is_general_poll(const struct bisync *b, u16 address)
{
	return (u8)address == GENERAL_POLL ||
	       ((u8)address == ASCII_GENERAL_POLL && b->engine.params->code == BSC_CODE_ASCII);
}

static u16 bisync_select_by_rule(const struct bisync *b, u16 poll)
{
	unsigned int unit;

	if (b->engine.params->code == BSC_CODE_EBCDIC)
		for (unit = 0; unit < ARRAY_SIZE(poll_units); unit++)
			if (poll_units[unit] == poll >> 8)
				return select_units[unit] << 8 | (u8)poll;
	return BSC_STATION_ANY;
}

static bool bisync_is_graphic(const struct bisync *b, u8 byte)
{
	const struct bisync_alphabet *alphabet = &b->encoder.alphabet;
	u8 sent = bisync_add_parity(alphabet, byte);

	return !(byte & ~alphabet->mask) && sent != BISYNC_PAD &&
	       bisync_symbol(alphabet, sent) == BISYNC_GRAPHIC;
}

static bool bisync_can_be_sent(const struct bisync *b, u16 address)
{
	return bisync_is_graphic(b, address >> 8) && bisync_is_graphic(b, address);
}

/*
 * Checks a new station's addresses, and derives its select address if the program gave
 * none. Returns 0, or a negative errno for bind().
 */
int bisync_station_address(struct bisync *b, struct bsc_station *station)
{
	u16 poll = station->info.address, select = station->info.select;
	struct bsc_station *other;

	if (!bisync_can_be_sent(b, poll))
		return -EINVAL;
	if (select == BSC_STATION_ANY)
		select = bisync_select_by_rule(b, poll);
	if (select == BSC_STATION_ANY)
		return -EDESTADDRREQ;
	if (select == poll || !bisync_can_be_sent(b, select))
		return -EINVAL;

	list_for_each_entry(other, b->engine.stations, node)
		if (other != station && (other->info.select == select ||
					 other->info.select == poll ||
					 other->info.address == select))
			return -EADDRINUSE;
	station->info.select = select;
	return 0;
}

/* Counts a poll or a select that is for no station of ours, and keeps its address for diagnosis. */
void bisync_note_other_address(struct bisync *b, u16 address)
{
	struct bsc_engine *engine = &b->engine;
	unsigned int at = 0;

	bisync_count(b, BSC_COUNT_OTHER_ADDRESSES);
	while (at < engine->other_count && engine->other_addresses[at] != address)
		at++;
	if (at == BSC_OTHER_ADDRESSES_MAX)
		at--;
	else if (at == engine->other_count)
		engine->other_count++;
	memmove(engine->other_addresses + 1, engine->other_addresses, at * sizeof(address));
	engine->other_addresses[0] = address;
}

/* Notes that the station is in contact, and forgets the calls that it has missed. */
void bisync_station_up(struct bisync *b, struct bsc_station *station)
{
	bisync_station(station)->misses = 0;
	bisync_station(station)->due = 0;
	if (station->info.state == BSC_STATION_DOWN)
		bisync_event(b, station, BSC_EVENT_STATION_UP, 0);
	station->info.state = BSC_STATION_UP;
}

void bisync_station_down(struct bisync *b, struct bsc_station *station)
{
	if (station->info.state != BSC_STATION_DOWN)
		bisync_event(b, station, BSC_EVENT_STATION_DOWN, -ETIMEDOUT);
	station->info.state = BSC_STATION_DOWN;
}
