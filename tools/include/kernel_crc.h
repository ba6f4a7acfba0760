/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/* These stand in for the kernel's two CRC helpers. Like them, they use one look-up for a byte. */
#ifndef BSC_KERNEL_CRC_H
#define BSC_KERNEL_CRC_H

#include <stddef.h>
#include <linux/types.h>

/* Fills @table on the first call. */
static inline __u16 crc_reflected(__u16 table[256], __u16 polynomial, __u16 crc,
				  const __u8 *data, size_t len)
{
	if (!table[255]) {
		for (unsigned int byte = 0; byte < 256; byte++) {
			__u16 value = byte;

			for (int bit = 0; bit < 8; bit++)
				value = value >> 1 ^ (value & 1 ? polynomial : 0);
			table[byte] = value;
		}
	}
	for (size_t i = 0; i < len; i++)
		crc = crc >> 8 ^ table[(__u8)(crc ^ data[i])];
	return crc;
}

static inline __u16 crc16(__u16 crc, const __u8 *data, size_t len)
{
	static __u16 table[256];

	return crc_reflected(table, 0xa001, crc, data, len);
}

static inline __u16 crc_ccitt(__u16 crc, const __u8 *data, size_t len)
{
	static __u16 table[256];

	return crc_reflected(table, 0x8408, crc, data, len);
}

#endif /* BSC_KERNEL_CRC_H */
