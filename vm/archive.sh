# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Downloads from Debian's archive, with no root and no change to the host. For sourcing.

apt_options=(-o "APT::Sandbox::User=$(id -un)")

apt_get() {
	apt-get "${apt_options[@]}" -qq "$@"
}

# Prints the direct dependencies of package $1 whose names match $2.
depends() {
	apt-cache "${apt_options[@]}" depends "$1" 2>/dev/null |
		awk -v want="$2" '$1 == "Depends:" && $2 ~ want { print $2 }'
}

# Replaces the host's package lists, which may be missing or stale, with fresh ones in ./apt.
use_private_lists() {
	mkdir -p apt/lists/partial apt/cache/archives/partial
	apt_options+=(-o "Dir::State::Lists=$PWD/apt/lists" -o "Dir::Cache=$PWD/apt/cache")
	# A broken source of some other software need not stop us.
	apt_get update || true
}

# Turns to other suites of the mirror that the host uses, as if nothing were installed.
# The first suite is preferred.
use_suites() {
	local codename mirror suite
	codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	# shellcheck disable=SC2016 # apt fills it in
	mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
		"Release: $codename" 'Component: main' | sed -n 1p)
	if [ -z "$mirror" ]; then
		echo "apt has no source of Debian's $codename, from which to take a mirror" >&2
		return 1
	fi
	mkdir -p apt
	for suite; do
		echo "deb [arch=amd64] $mirror $suite main"
	done >apt/sources.list
	apt_options+=(-o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o Dir::Etc::SourceParts=/dev/null
		-o Dir::Etc::Preferences=/dev/null -o Dir::Etc::PreferencesParts=/dev/null
		-o Dir::State::status=/dev/null -o "Dir::State::extended_states=$PWD/apt/states"
		-o Debug::NoLocking=true -o "APT::Default-Release=$1")
	use_private_lists
}

# Downloads packages, and all that they need, into the current folder. For after use_suites.
download_with_dependencies() {
	apt_get install --download-only --no-install-recommends "$@" >/dev/null &&
		mv apt/cache/archives/*.deb .
}
