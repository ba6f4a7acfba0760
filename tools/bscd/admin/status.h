/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the running sections, as JSON. Documentation/control.rst has the fields. */
#ifndef BSCD_STATUS_H
#define BSCD_STATUS_H

#include <jansson.h>

#include "section/section.h"

json_t *status_section(const struct section *section);
json_t *status_event(const char *section, const struct log_event *event);

#endif
