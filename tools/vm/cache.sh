# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# The download cache, which every checkout of one user shares. Sourced.

CACHE=${BSC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/bsc}
PATH=$PATH:/usr/sbin:/sbin

die()
{
	echo "${0##*/}: $*" >&2
	exit 1
}

# cached NAME VERSION FUNCTION
# Prints the folder of entry NAME. Unless that already holds VERSION, FUNCTION
# first fills it, running inside it under a lock. The stamp is written last,
# so an interrupted fill is repeated.
cached()
{
	entry=$CACHE/$1
	mkdir -p "$entry"
	[ "$(cat "$entry/.stamp" 2>/dev/null)" = "$2" ] || (
		flock -n 9 || {
			echo "waiting for another process to fill $entry" >&2
			flock 9
		}
		cd "$entry" || exit
		[ "$(cat .stamp 2>/dev/null)" != "$2" ] || exit 0
		rm -f .stamp
		"$3" >&2
		echo "$2" >.stamp
	) 9>"$entry.lock"
	echo "$entry"
}

# download PACKAGE...
# Fetches Debian packages into the current folder, and installs nothing.
download()
{
	apt-get -q -o APT::Sandbox::User=root download "$@" ||
		die "cannot download $*; run 'apt-get update' and try again"
}
