/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These macros come from headers that cppcheck does not read. Without a definition, it
 * gives up on any file that uses one.
 */
#define __user
#define __rcu
#define __init
#define __exit
#define __packed
#define __force
#define __maybe_unused
#define __always_unused
#define __read_mostly
#define __printf(format, first)
#define __must_hold(lock)
#define __acquires(lock)
#define __releases(lock)
#define BSC_VERSION "0"
#define KBUILD_MODNAME "module"

#define list_for_each_entry(at, head, member) for (at = first(head); at; at = following(at))
#define list_for_each_entry_safe(at, next, head, member) \
	for (at = first(head), next = following(at); at; at = next)

#define TEST(name) static void test_##name(void)
#define TEST_F(fixture, name) static void fixture##_##name(struct fixture *self)
#define FIXTURE(name) struct name
#define FIXTURE_SETUP(name) static void name##_setup(struct name *self)
#define FIXTURE_TEARDOWN(name) static void name##_teardown(struct name *self)
#define FIXTURE_VARIANT(name) struct name##_variant
#define FIXTURE_VARIANT_ADD(name, which) static struct name##_variant name##_##which =
#define TEST_HARNESS_MAIN

/* sys/queue.h */
#define STAILQ_HEAD(name, type) struct name { struct type *first; }
#define TAILQ_HEAD(name, type) struct name { struct type *first; }
#define SLIST_HEAD(name, type) struct name { struct type *first; }
#define STAILQ_FOREACH(at, head, member) for (at = first(head); at; at = following(at))
#define TAILQ_FOREACH(at, head, member) for (at = first(head); at; at = following(at))
#define LIST_FOREACH(at, head, member) for (at = first(head); at; at = following(at))
