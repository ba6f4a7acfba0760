/* SPDX-License-Identifier: GPL-2.0 */
/* These are the tracepoints of bsc.ko. Documentation/tracing.rst describes them. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM bsc

#if !defined(_TRACE_BSC_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TRACE_BSC_H

#include <linux/bsc.h>
#include <linux/bsc_netlink.h>
#include <linux/netdevice.h>
#include <linux/tracepoint.h>

/* A trace keeps this much of each frame. A packet capture has the rest. */
#define BSC_TRACE_BYTES	32

TRACE_DEFINE_ENUM(BSC_LINE_DOWN);
TRACE_DEFINE_ENUM(BSC_LINE_IDLE);
TRACE_DEFINE_ENUM(BSC_LINE_BIDDING);
TRACE_DEFINE_ENUM(BSC_LINE_SENDING);
TRACE_DEFINE_ENUM(BSC_LINE_RECEIVING);

#define bsc_show_line_state(state)				\
	__print_symbolic(state,					\
			 { BSC_LINE_DOWN, "down" },		\
			 { BSC_LINE_IDLE, "idle" },		\
			 { BSC_LINE_BIDDING, "bidding" },	\
			 { BSC_LINE_SENDING, "sending" },	\
			 { BSC_LINE_RECEIVING, "receiving" })

TRACE_DEFINE_ENUM(BSC_EVENT_BID);
TRACE_DEFINE_ENUM(BSC_EVENT_EOT);
TRACE_DEFINE_ENUM(BSC_EVENT_DISC);
TRACE_DEFINE_ENUM(BSC_EVENT_RVI);
TRACE_DEFINE_ENUM(BSC_EVENT_BEGUN);
TRACE_DEFINE_ENUM(BSC_EVENT_ABANDONED);
TRACE_DEFINE_ENUM(BSC_EVENT_OVERSIZED);
TRACE_DEFINE_ENUM(BSC_EVENT_FAILED);
TRACE_DEFINE_ENUM(BSC_EVENT_STATION_DOWN);
TRACE_DEFINE_ENUM(BSC_EVENT_STATION_UP);
TRACE_DEFINE_ENUM(BSC_EVENT_DUPLICATE);

#define bsc_show_event(type)						\
	__print_symbolic(type,						\
			 { BSC_EVENT_BID, "bid" },			\
			 { BSC_EVENT_EOT, "eot" },			\
			 { BSC_EVENT_DISC, "disc" },			\
			 { BSC_EVENT_RVI, "rvi" },			\
			 { BSC_EVENT_BEGUN, "begun" },			\
			 { BSC_EVENT_ABANDONED, "abandoned" },		\
			 { BSC_EVENT_OVERSIZED, "oversized" },		\
			 { BSC_EVENT_FAILED, "failed" },		\
			 { BSC_EVENT_STATION_DOWN, "station_down" },	\
			 { BSC_EVENT_STATION_UP, "station_up" },	\
			 { BSC_EVENT_DUPLICATE, "duplicate" })

#define bsc_show_faults(faults)						\
	__print_flags(faults, "|",					\
		      { BSC_TAP_BAD_CHECK, "bad_check" },		\
		      { BSC_TAP_BAD_LENGTH, "bad_length" },		\
		      { BSC_TAP_BAD_CHARACTER, "bad_character" },	\
		      { BSC_TAP_INCOMPLETE, "incomplete" },		\
		      { BSC_TAP_NOISE, "noise" })

TRACE_EVENT(bsc_frame,
	TP_PROTO(const struct net_device *dev, const u8 *frame, size_t len, u8 flags),
	TP_ARGS(dev, frame, len, flags),

	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__field(u32, len)
		__field(bool, sent)
		__field(u8, faults)
		__dynamic_array(u8, data, min_t(size_t, len, BSC_TRACE_BYTES))
	),

	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		__entry->len = len;
		__entry->sent = flags & BSC_TAP_SENT;
		__entry->faults = flags & ~BSC_TAP_SENT;
		memcpy(__get_dynamic_array(data), frame, __get_dynamic_array_len(data));
	),

	TP_printk("dev=%s %s len=%u faults=%s data=%s",
		  __entry->dev, __entry->sent ? "sent" : "received", __entry->len,
		  __entry->faults ? bsc_show_faults(__entry->faults) : "none",
		  __print_hex_str(__get_dynamic_array(data), __get_dynamic_array_len(data)))
);

TRACE_EVENT(bsc_state,
	TP_PROTO(const struct net_device *dev, enum bsc_line_state old, enum bsc_line_state new),
	TP_ARGS(dev, old, new),

	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__field(u8, old)
		__field(u8, new)
	),

	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		__entry->old = old;
		__entry->new = new;
	),

	TP_printk("dev=%s old=%s new=%s", __entry->dev,
		  bsc_show_line_state(__entry->old), bsc_show_line_state(__entry->new))
);

TRACE_EVENT(bsc_outcome,
	TP_PROTO(const struct net_device *dev, u16 station, u32 len, bool started, int err),
	TP_ARGS(dev, station, len, started, err),

	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__field(u32, len)
		__field(int, err)
		__field(u16, station)
		__field(bool, started)
	),

	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		__entry->len = len;
		__entry->err = err;
		__entry->station = station;
		__entry->started = started;
	),

	TP_printk("dev=%s station=%04x len=%u started=%d err=%d",
		  __entry->dev, __entry->station, __entry->len, __entry->started, __entry->err)
);

TRACE_EVENT(bsc_deliver,
	TP_PROTO(const struct net_device *dev, u16 station, u32 len, bool last),
	TP_ARGS(dev, station, len, last),

	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__field(u32, len)
		__field(u16, station)
		__field(bool, last)
	),

	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		__entry->len = len;
		__entry->station = station;
		__entry->last = last;
	),

	TP_printk("dev=%s station=%04x len=%u last=%d",
		  __entry->dev, __entry->station, __entry->len, __entry->last)
);

TRACE_EVENT(bsc_event,
	TP_PROTO(const struct net_device *dev, u16 station, enum bsc_event_type type, int err),
	TP_ARGS(dev, station, type, err),

	TP_STRUCT__entry(
		__array(char, dev, IFNAMSIZ)
		__field(int, err)
		__field(u16, station)
		__field(u8, type)
	),

	TP_fast_assign(
		strscpy_pad(__entry->dev, dev->name, IFNAMSIZ);
		__entry->err = err;
		__entry->station = station;
		__entry->type = type;
	),

	TP_printk("dev=%s station=%04x type=%s err=%d",
		  __entry->dev, __entry->station, bsc_show_event(__entry->type), __entry->err)
);

#endif /* _TRACE_BSC_H */

#include <trace/define_trace.h>
