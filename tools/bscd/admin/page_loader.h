/* SPDX-License-Identifier: GPL-2.0 */
/* iconv reads a code page from the disk, so a reload that names a new one loads it on a thread. */
#ifndef BSCD_PAGE_LOADER_H
#define BSCD_PAGE_LOADER_H

/*
 * Loads the code pages that the configuration file @path names, and then calls @done on the loop.
 * If none is new, it does so before it returns. Mistakes are left for the reload to report.
 */
void page_loader_run(const char *path, void (*done)(void *arg), void *arg);

#endif
