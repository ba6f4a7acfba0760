/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/* This header gives user space the part of the kernel's list interface that the engines use. */
#ifndef BSC_KERNEL_LIST_H
#define BSC_KERNEL_LIST_H

#include <stdbool.h>
#include <stddef.h>

#ifndef container_of
#define container_of(pointer, type, member) \
	((type *)(void *)((char *)(pointer) - offsetof(type, member)))
#endif

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	head->next = head;
	head->prev = head;
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline bool list_is_last(const struct list_head *node, const struct list_head *head)
{
	return node->next == head;
}

static inline void list_add_tail(struct list_head *node, struct list_head *head)
{
	*node = (struct list_head){ .next = head, .prev = head->prev };
	node->prev->next = node;
	head->prev = node;
}

static inline void list_del(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
}

#define list_entry(node, type, member)		container_of(node, type, member)
#define list_first_entry(head, type, member)	list_entry((head)->next, type, member)
#define list_next_entry(at, member) \
	list_entry((at)->member.next, __typeof__(*(at)), member)

#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : list_first_entry(head, type, member))

#define list_for_each_entry(at, head, member)						\
	for (struct list_head *node_ = (head)->next;					\
	     node_ != (head) && ((at) = list_entry(node_, __typeof__(*(at)), member));	\
	     node_ = node_->next)

#endif /* BSC_KERNEL_LIST_H */
