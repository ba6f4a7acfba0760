/* SPDX-License-Identifier: GPL-2.0 */
/* A command that stores files in a folder prints their names, for a script to open. */
#ifndef BSCCTL_STORED_NAME_H
#define BSCCTL_STORED_NAME_H

/* Prints FOLDER/NAME on a line of its own, and warns if that fails. */
void print_stored_name(const char *folder, const char *name);

#endif
