// SPDX-License-Identifier: GPL-2.0
/* This file instantiates the tracepoints. */

#define CREATE_TRACE_POINTS
#include <trace/events/bsc.h>
