# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Functions for the download cache, which every checkout of one user shares. Scripts source this.

CACHE=${BSC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/bsc}
# Entries are filled from inside their own folders, so a relative path would lead elsewhere.
case $CACHE in
/*) ;;
*) CACHE=$PWD/$CACHE ;;
esac
export BSC_CACHE="$CACHE"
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
		# FUNCTION may parse what apt prints, which apt translates into the caller's language.
		export LC_ALL=C
		"$3" >&2
		echo "$2" >.stamp
	) 9>"$entry.lock"
	echo "$entry"
}

apt_get()
{
	set -- env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 "$@"
	[ "$(id -u)" = 0 ] || set -- sudo "$@"
	"$@"
}

# download COMMAND...
# Fetches the Debian packages that COMMAND prints into the current folder, and
# installs nothing. After a failure it updates apt's lists and tries again, since
# old lists name kernels that have left the archive.
download()
{
	"$@" | xargs apt-get -q -o APT::Sandbox::User=root download && return
	apt_get update || true
	"$@" | xargs apt-get -q -o APT::Sandbox::User=root download ||
		die "cannot download a package; this needs Debian 12 or 13 with its security updates"
}
