/* SPDX-License-Identifier: GPL-2.0 */
/* Each line takes several file descriptors, and a process may usually have only 1024. */
#ifndef BSCD_DESCRIPTORS_H
#define BSCD_DESCRIPTORS_H

/* Raises the soft limit to the hard one. Call this before any thread has been started. */
void descriptors_init(void);
/* Logs what limit is needed, if the present one is too low for so many sections. */
void descriptors_check(unsigned int sections);

#endif
