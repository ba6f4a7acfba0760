/* SPDX-License-Identifier: GPL-2.0 */
/* 'bscctl monitor' and 'bscctl sniff' show packets in the same way, and with the same options. */
#ifndef BSCCTL_FRAME_VIEW_H
#define BSCCTL_FRAME_VIEW_H

#include "decode/frame.h"
#include "ui/ladder.h"

enum { OPTION_BRIEF = LONG_ONLY };

#define FRAME_VIEW_HELP \
	"  -n, --count N      stop after N frames\n" \
	"  -x, --hex          show the bytes of every frame\n" \
	"      --brief        leave out the bodies of SECS messages\n" \
	"  -c, --line-text C  show bisync text as C, such as ibm037, ebcdic or ascii\n" \
	CHARSET_HELP \
	"  -j, --json         one JSON object for each frame\n"

/**
 * struct frame_view - a display of frames; initialise it to zeros, and end with decoder_free()
 * @decoder: describes the frames
 * @ladder: draws them
 * @json: print JSON instead
 * @limit: how many frames to show; 0 for no limit
 * @shown: how many have been shown
 */
struct frame_view {
	struct decoder decoder;
	struct ladder ladder;
	bool json;
	uint32_t limit;
	uint64_t shown;
};

/* Takes an option that FRAME_VIEW_HELP lists, and ignores any other. */
void frame_view_option(struct frame_view *view, int option);
/* Returns whether as many frames as were asked for have been shown. */
bool frame_view_is_full(const struct frame_view *view);
/* Shows a packet from the line called @interface, which is NULL if it has no name. */
void frame_view_show(struct frame_view *view, const struct packet *packet, const char *interface);

#endif
