# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# Functions that reach any suite and architecture of Debian through the mirrors in this machine's
# apt sources. They keep apt's state in the cache, so they need no root and leave the machine's
# own state alone. Scripts source this after cache.sh.

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

# Prints this machine's suite, or nothing if the machine does not run Debian.
host_suite()
(
	# shellcheck disable=SC1091
	[ ! -e /etc/os-release ] || . /etc/os-release
	[ "${ID-}" != debian ] || echo "${VERSION_CODENAME-}"
)

# mirror LABEL prints the address from which this machine gets the archive with that label.
mirror()
{
	# shellcheck disable=SC2016
	env -u APT_CONFIG apt-get indextargets --format '$(REPO_URI)' \
		'Origin: Debian' "Label: $1" 'Created-By: Packages' | head -n 1
}

# debian_sources SUITE prints a sources.list. A suite of backports comes with its base suite.
# BSC_MIRROR replaces the machine's mirrors, for a suite that they no longer carry.
debian_sources()
(
	base=${1%-backports}
	main=${BSC_MIRROR-}
	security=
	if [ -z "$main" ]; then
		command -v apt-get >/dev/null || die "fetching from Debian $1 needs apt"
		[ -n "$(mirror Debian)" ] || (unset APT_CONFIG && apt_get update >&2) || true
		main=$(mirror Debian)
		security=$(mirror Debian-Security)
	fi
	[ -n "$main" ] || die "this machine's apt sources name no Debian mirror; set BSC_MIRROR"
	echo "deb [signed-by=$KEYRING] $main $base main"
	[ "$base" = "$1" ] || echo "deb [signed-by=$KEYRING] $main $1 main"
	case $base in
	sid | unstable | experimental) ;;
	*) [ -z "$security" ] || echo "deb [signed-by=$KEYRING] $security $base-security main" ;;
	esac
)

fill_archive()
{
	mkdir -p lists/partial cache/archives/partial empty
	debian_sources "$archive_suite" >sources.list
	: >status
	cat >apt.conf <<-END
		Dir::Etc::SourceList "$PWD/sources.list";
		Dir::Etc::SourceParts "$PWD/empty";
		Dir::Etc::Preferences "$PWD/empty/none";
		Dir::Etc::PreferencesParts "$PWD/empty";
		Dir::State "$PWD";
		Dir::State::status "$PWD/status";
		Dir::Cache "$PWD/cache";
		APT::Architecture "$archive_arch";
		APT::Architectures { "$archive_arch"; };
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Acquire::Retries "3";
	END
	# apt reads this second file after the machine's settings, whose hooks work on the machine.
	printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success >last.conf
	echo 'Dir::Cache::pkgcache "pkgcache.bin";' >>last.conf
	echo "Dir::Etc::Main \"$PWD/last.conf\";" >>apt.conf
	APT_CONFIG=$PWD/apt.conf apt-get -qq --error-on=any update ||
		die "cannot read Debian $archive_suite for $archive_arch from the mirrors in" \
			"$PWD/sources.list; BSC_MIRROR names another"
}

# use_archive SUITE [ARCHITECTURE]
# From here on, apt-get and apt-cache see that suite, on a system with nothing installed. The
# lists are fetched again each day, since old ones name packages that have left the archive.
use_archive()
{
	archive_suite=$1
	archive_arch=${2:-$(dpkg --print-architecture)}
	APT_CONFIG=$(cached "apt-$archive_suite-$archive_arch" "$(date +%F) ${BSC_MIRROR-}" \
		fill_archive)/apt.conf
	export APT_CONFIG
}
