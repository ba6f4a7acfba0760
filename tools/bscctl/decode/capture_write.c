// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <net/if_arp.h>
#include <linux/bsc.h>
#include <linux/if_packet.h>

#include "decode/capture_write.h"

#define SNAP_LENGTH	262144

bool capture_write_header(FILE *out)
{
	const struct {
		uint32_t magic;
		uint16_t major, minor;
		uint32_t unused[2], snap_length, link_type;
	} header = { PCAP_MICROSECONDS, 2, 4, { 0, 0 }, SNAP_LENGTH, LINKTYPE_SLL };

	return fwrite(&header, sizeof(header), 1, out) && !fflush(out);
}

bool capture_write_packet(FILE *out, const struct packet *packet)
{
	const struct bsc_tap_header *tap = (const struct bsc_tap_header *)packet->data;
	const struct {
		uint16_t direction, device_type, address_len, address[4], protocol;
	} cooked = {
		.direction = htons(tap->flags & BSC_TAP_SENT ? PACKET_OUTGOING : PACKET_HOST),
		.device_type = htons(ARPHRD_NONE),
		.protocol = htons(ETH_P_BSC),
	};
	uint32_t len = sizeof(cooked) + packet->len;
	const uint32_t record[] = { packet->time / 1000000, packet->time % 1000000, len, len };

	return fwrite(record, sizeof(record), 1, out) && fwrite(&cooked, sizeof(cooked), 1, out) &&
	       fwrite(packet->data, packet->len, 1, out) && !fflush(out);
}
