/* SPDX-License-Identifier: GPL-2.0 */
/* The ladder diagram of 'bscctl monitor' has one rung for each frame's description. */
#ifndef BSCCTL_LADDER_H
#define BSCCTL_LADDER_H

#include "ui/output.h"

/**
 * struct ladder - a diagram; the fields after @name_width start as zeros
 * @hex: show every frame's bytes
 * @brief: leave out the bodies of SECS messages
 * @named: start every row with the name of the frame's line
 * @name_width: the width of that column, which grows as needed
 * @begun: the heading has been printed
 * @interface: the interface of the previous rung
 * @time: the time of the previous rung, in microseconds
 */
struct ladder {
	bool hex, brief, named;
	int name_width;
	bool begun;
	json_int_t interface;
	uint64_t time;
};

void ladder_print(struct ladder *ladder, const json_t *frame);

#endif
