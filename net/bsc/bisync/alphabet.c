// SPDX-License-Identifier: GPL-2.0
/* This file spells the control characters of bisync in ASCII and in EBCDIC. */

#include "alphabet.h"

/* In the tables below, the columns are EBCDIC and ASCII, as in enum bsc_code. */
static const u8 characters[BISYNC_BAD_PARITY][2] = {
	[BISYNC_SOH] = { 0x01, 0x01 },
	[BISYNC_STX] = { 0x02, 0x02 },
	[BISYNC_ETX] = { 0x03, 0x03 },
	[BISYNC_ETB] = { 0x26, 0x17 },
	[BISYNC_ITB] = { 0x1f, 0x1f },
	[BISYNC_EOT] = { 0x37, 0x04 },
	[BISYNC_ENQ] = { 0x2d, 0x05 },
	[BISYNC_NAK] = { 0x3d, 0x15 },
	[BISYNC_SYN] = { 0x32, 0x16 },
	[BISYNC_DLE] = { 0x10, 0x10 },
	[BISYNC_ACK] = { 0x2e, 0x06 },
};

#define SAS20	2	/* a third column: ASCII, as the SAS20 converter sends it */

static const struct {
	u8 first;	/* enum bisync_symbol */
	u8 second[3];	/* 0 if there is none */
} sequences[BISYNC_FRAME_SOH_ENQ + 1] = {
	[BISYNC_FRAME_ENQ]  = { BISYNC_ENQ },
	[BISYNC_FRAME_EOT]  = { BISYNC_EOT },
	[BISYNC_FRAME_NAK]  = { BISYNC_NAK },
	[BISYNC_FRAME_ACK]  = { BISYNC_ACK },
	[BISYNC_FRAME_ACK0] = { BISYNC_DLE, { 0x70, 0x30, 0x30 } },
	[BISYNC_FRAME_ACK1] = { BISYNC_DLE, { 0x61, 0x31, 0x31 } },
	[BISYNC_FRAME_WACK] = { BISYNC_DLE, { 0x6b, 0x3b, 0x2c } },
	[BISYNC_FRAME_RVI]  = { BISYNC_DLE, { 0x7c, 0x3c, 0x40 } },
	[BISYNC_FRAME_DISC] = { BISYNC_DLE, { 0x37, 0x04, 0x04 } },
	[BISYNC_FRAME_TTD]  = { BISYNC_STX, { 0x2d, 0x05, 0x05 } },
	[BISYNC_FRAME_SOH_ENQ] = { BISYNC_SOH, { 0x2d, 0x05, 0x05 } },
};

/* This table maps printable ASCII to EBCDIC code page 037. */
static const u8 ebcdic['~' - ' ' + 1] = {
	0x40, 0x5a, 0x7f, 0x7b, 0x5b, 0x6c, 0x50, 0x7d, 0x4d, 0x5d, 0x5c, 0x4e,
	0x6b, 0x60, 0x4b, 0x61, 0xf0, 0xf1, 0xf2, 0xf3, 0xf4, 0xf5, 0xf6, 0xf7,
	0xf8, 0xf9, 0x7a, 0x5e, 0x4c, 0x7e, 0x6e, 0x6f, 0x7c, 0xc1, 0xc2, 0xc3,
	0xc4, 0xc5, 0xc6, 0xc7, 0xc8, 0xc9, 0xd1, 0xd2, 0xd3, 0xd4, 0xd5, 0xd6,
	0xd7, 0xd8, 0xd9, 0xe2, 0xe3, 0xe4, 0xe5, 0xe6, 0xe7, 0xe8, 0xe9, 0xba,
	0xe0, 0xbb, 0xb0, 0x6d, 0x79, 0x81, 0x82, 0x83, 0x84, 0x85, 0x86, 0x87,
	0x88, 0x89, 0x91, 0x92, 0x93, 0x94, 0x95, 0x96, 0x97, 0x98, 0x99, 0xa2,
	0xa3, 0xa4, 0xa5, 0xa6, 0xa7, 0xa8, 0xa9, 0xc0, 0x4f, 0xd0, 0xa1,
};

/* Returns a plain character as it goes on the line. */
u8 bisync_add_parity(const struct bisync_alphabet *alphabet, u8 byte)
{
	byte &= alphabet->mask;
	if (alphabet->vrc == (hweight8(byte) & 1 ? BSC_VRC_EVEN : BSC_VRC_ODD))
		byte |= 0x80;
	return byte;
}

/* Fills in the tables for a code. @vrc is an enum bsc_vrc, or BISYNC_VRC_STRIPPED. */
void bisync_alphabet_init(struct bisync_alphabet *alphabet, enum bsc_code code, u8 vrc)
{
	unsigned int i;

	memset(alphabet, 0, sizeof(*alphabet));
	alphabet->code = code;
	alphabet->vrc = vrc;
	alphabet->mask = vrc == BSC_VRC_NONE ? 0xff : 0x7f;

	if (vrc != BSC_VRC_NONE)
		for (i = 0; i < 0x80; i++)
			alphabet->class[bisync_add_parity(alphabet, i) ^ 0x80] = BISYNC_BAD_PARITY;
	for (i = BISYNC_SOH; i < BISYNC_BAD_PARITY; i++) {
		alphabet->byte[i] = bisync_add_parity(alphabet, characters[i][code]);
		alphabet->class[alphabet->byte[i]] = i;
	}
	alphabet->class[alphabet->byte[BISYNC_DLE]] |= BISYNC_ANY_DLE;
	alphabet->class[characters[BISYNC_DLE][code]] |= BISYNC_ANY_DLE;
}

/* Returns how many bytes come before the first whose class has a bit of @stop. */
size_t bisync_span(const struct bisync_alphabet *alphabet, const u8 *data, size_t len, u8 stop)
{
	const u8 *class = alphabet->class, *at = data, *end = data + len;

	while (end - at >= 8 &&
	       !((class[at[0]] | class[at[1]] | class[at[2]] | class[at[3]] |
		  class[at[4]] | class[at[5]] | class[at[6]] | class[at[7]]) & stop))
		at += 8;
	while (at < end && !(class[*at] & stop))
		at++;
	return at - data;
}

/* Writes a control sequence, without parity, and returns its length. */
size_t bisync_spell(enum bsc_code code, enum bsc_ascii_replies replies,
		    enum bisync_frame_type type, u8 sequence[2])
{
	bool sas20 = code == BSC_CODE_ASCII && replies == BSC_REPLIES_SAS20;

	sequence[0] = characters[sequences[type].first][code];
	sequence[1] = sequences[type].second[sas20 ? SAS20 : code];
	return sequence[1] ? 2 : 1;
}

/* Returns the control sequence that DLE and @second make, or BISYNC_FRAME_NONE. */
enum bisync_frame_type bisync_dle_sequence(enum bsc_code code, u8 second)
{
	enum bisync_frame_type type;

	for (type = 0; type < ARRAY_SIZE(sequences); type++) {
		if (sequences[type].first != BISYNC_DLE)
			continue;
		if (second == sequences[type].second[code] ||
		    (code == BSC_CODE_ASCII && second == sequences[type].second[SAS20]))
			return type;
	}
	return BISYNC_FRAME_NONE;
}

/* Writes an id_ parameter in the line's code, and returns its length. */
size_t bisync_spell_id(enum bsc_code code, const char *id, u8 spelt[BSC_ID_MAX])
{
	size_t len;

	for (len = 0; len < BSC_ID_MAX && id[len]; len++)
		spelt[len] = code == BSC_CODE_ASCII ? id[len] : ebcdic[id[len] - ' '];
	return len;
}
