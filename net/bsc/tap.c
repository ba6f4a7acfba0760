// SPDX-License-Identifier: GPL-2.0
/* This file copies each frame to packet taps, such as tcpdump's. */

#include <linux/if_packet.h>

#include "line.h"

/* No capture tool takes a longer packet than this, so longer frames are truncated. */
#define TAP_MAX_FRAME	(256 * 1024 - 1024)

static void bsc_tap_fill_header(struct bsc_tap_header *header, const struct bsc_params *params,
				u8 flags)
{
	header->length = sizeof(*header);
	header->protocol = params->protocol;
	header->flags = flags;
	if (params->protocol != BSC_PROTOCOL_BISYNC)
		return;

	header->code = params->code;
	header->bcc = params->bcc;
	header->framing = params->framing;
	if (params->vrc != BSC_VRC_NONE)
		header->options |= BSC_TAP_OPT_VRC;
	if (params->vrc == BSC_VRC_EVEN)
		header->options |= BSC_TAP_OPT_VRC_EVEN;
	if (params->count_dle_stx)
		header->options |= BSC_TAP_OPT_COUNT_DLE_STX;
}

void bsc_tap(struct bsc_line *line, const u8 *frame, size_t len, u8 flags)
{
	struct net_device *dev = line->dev;
	struct sk_buff *skb;

	lockdep_assert_held(&line->lock);
	if (!dev_nit_active(dev))
		return;

	len = min_t(size_t, len, TAP_MAX_FRAME);
	skb = alloc_skb(NET_SKB_PAD + sizeof(struct bsc_tap_header) + len,
			GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN);
	if (!skb)
		return;
	skb_reserve(skb, NET_SKB_PAD);
	bsc_tap_fill_header(skb_put_zero(skb, sizeof(struct bsc_tap_header)), &line->params, flags);
	if (len)
		skb_put_data(skb, frame, len);
	skb->dev = dev;
	skb->protocol = htons(ETH_P_BSC);
	skb_reset_mac_header(skb);
	skb_reset_network_header(skb);

	/* Neither path queues, so a capture shows both directions in their true order. */
	local_bh_disable();
	if (flags & BSC_TAP_SENT) {
		dev_queue_xmit_nit(skb, dev);
		consume_skb(skb);
	} else {
		netif_receive_skb(skb);
	}
	local_bh_enable();
}
