// SPDX-License-Identifier: GPL-2.0
#include "station_report.h"

static void add_station(const struct bsc_station_info *info, void *stations)
{
	json_t *counters = json_pack("{sI,sI,sI,sI,sI,sI}", "tx_messages", info->tx_messages,
				     "tx_failed", info->tx_failed, "rx_messages", info->rx_messages,
				     "polls", info->polls, "selects", info->selects,
				     "timeouts", info->timeouts);

	json_array_append_new(stations,
			      json_pack("{so,so,ss,so}",
					"station", json_sprintf("%04X", info->address),
					"select", json_sprintf("%04X", info->select),
					"state", bsc_station_state_name(info->state),
					"counters", counters));
}

json_t *station_report(const struct link_info *link)
{
	json_t *stations = json_array();

	if (!is_secs1(link) && link->params.mode != BSC_MODE_CONTENTION)
		link_each_station(link->ifindex, add_station, stations);
	return stations;
}
