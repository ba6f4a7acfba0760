/* SPDX-License-Identifier: GPL-2.0 */
/* The ladder diagram: a rung for each frame that frame_describe() has described. */
#ifndef BSCCTL_LADDER_H
#define BSCCTL_LADDER_H

#include "ui/output.h"

/**
 * struct ladder - a diagram; the fields after @brief start as zeros
 * @hex: show every frame's bytes
 * @brief: leave out the bodies of SECS messages
 * @begun: the heading has been printed
 * @interface: of the rung before
 * @time: of the rung before
 */
struct ladder {
	bool hex, brief;
	bool begun;
	json_int_t interface;
	uint64_t time;
};

void ladder_print(struct ladder *ladder, const json_t *frame);

#endif
