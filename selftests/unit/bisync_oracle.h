/* SPDX-License-Identifier: GPL-2.0 */
/* The tests' own parser of bisync frames, which shares no code with the engine. */
#ifndef BISYNC_ORACLE_H
#define BISYNC_ORACLE_H

#include "fake_host.h"

enum { SOH = 0x01, STX = 0x02, ETX = 0x03, DLE = 0x10, ITB = 0x1f, PAD = 0xff };
enum sequence { ENQ, EOT, NAK, ACK, ACK0, ACK1, WACK, RVI, DISC, TTD, NO_SEQUENCE };

static inline u8 syn_of(const struct bsc_params *params)
{
	return params->code == BSC_CODE_ASCII ? 0x16 : 0x32;
}

static inline u8 etb_of(const struct bsc_params *params)
{
	return params->code == BSC_CODE_ASCII ? 0x17 : 0x26;
}

static inline const char *spelling(const struct bsc_params *params, enum sequence sequence)
{
	static const char *const ascii[] = {
		"\x05", "\x04", "\x15", "\x06", "\x10\x30", "\x10\x31", "\x10\x3b", "\x10\x3c",
		"\x10\x04", "\x02\x05"
	}, *const ebcdic[] = {
		"\x2d", "\x37", "\x3d", "\x2e", "\x10\x70", "\x10\x61", "\x10\x6b", "\x10\x7c",
		"\x10\x37", "\x02\x2d"
	};

	return (params->code == BSC_CODE_ASCII ? ascii : ebcdic)[sequence];
}

/* Returns the control sequence with which these bytes end. */
static inline enum sequence sequence_ending(const struct bsc_params *params, const u8 *data,
					    size_t len)
{
	for (int sequence = TTD; sequence >= ENQ; sequence--) {
		const char *spelt = spelling(params, sequence);
		size_t size = strlen(spelt);

		if (size <= len && !memcmp(data + len - size, spelt, size))
			return sequence;
	}
	return NO_SEQUENCE;
}

/* CRC-16, a bit at a time */
static inline u16 crc16_add(u16 crc, u8 byte)
{
	crc ^= byte;
	for (int bit = 0; bit < 8; bit++)
		crc = crc >> 1 ^ (crc & 1 ? 0xa001 : 0);
	return crc;
}

static inline bool opens_block(const u8 *frame, size_t len)
{
	return len > 2 && (*frame == SOH || *frame == STX || (*frame == DLE && frame[1] == STX));
}

/* Returns whether every CRC-16 in @block is right. @block has no leading SYNs or pads. */
static inline bool crc16_holds(const struct bsc_params *params, const u8 *block, size_t len)
{
	bool transparent = *block == DLE;
	u16 crc = 0;

	for (size_t at = 1 + transparent; at + 2 < len; at++) {
		bool escaped = block[at] == DLE, control = escaped || !transparent;
		u8 byte = block[at += escaped];

		if (control && byte == syn_of(params))
			continue;
		if (escaped && byte == STX) {
			transparent = true;
			if (params->count_dle_stx)
				crc = crc16_add(crc, DLE);
		}
		crc = crc16_add(crc, byte);
		if (!control || (byte != ETX && byte != ITB && byte != etb_of(params)))
			continue;
		if (at + 2 >= len || crc != (block[at + 1] | block[at + 2] << 8))
			return false;
		if (byte != ITB)
			return at + 3 == len;
		at += 2;
		crc = 0;
		transparent = false;
	}
	return false;
}

#endif /* BISYNC_ORACLE_H */
