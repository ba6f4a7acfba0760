/* SPDX-License-Identifier: GPL-2.0 */
/* These functions parse the user's SML, and report what is wrong as NAME:LINE:COLUMN. */
#ifndef BSCCTL_SML_INPUT_H
#define BSCCTL_SML_INPUT_H

#include "lib/sml.h"

/* Reads a file of SML, as input_read() does, but ends the program if it is too long. */
void *sml_input_read(const char *path, size_t *len);

/* Returns the parser's options: the user's --charset, and warnings that name the input. */
struct sml_options sml_input_options(const char *name);

/* Reports the parser's mistake in the input @name, and ends the program. */
__attribute__((noreturn))
void sml_input_fail(const char *name, const struct sml_problem *problem);

#endif
