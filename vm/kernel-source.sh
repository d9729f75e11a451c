# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Steps in building a kernel from Debian's source. For sourcing, after archive.sh.

# Unpacks linux-source-$1 into the current folder, without the code of hardware that no guest has.
# Further arguments name the only files to unpack.
unpack_source() {
	apt_get download "linux-source-$1" 2>/dev/null ||
		{ use_private_lists && apt_get download "linux-source-$1"; } || return
	dpkg-deb --fsys-tarfile linux-source-*.deb | tar -xO "./usr/src/linux-source-$1.tar.xz" |
		xz -dc -T0 | tar -x --no-same-owner --exclude='*/Documentation/devicetree' \
		--exclude='*/'{drivers/{gpu,media,staging,net/{ethernet,wireless}},sound}'/*.[ch]' \
		--exclude='*/'{tools/{perf,testing},arch/*/boot/dts} "${@:2}"
	rm -rf linux-source-*.deb apt
}

# Kconfig drops an option whose dependencies are not met, and says nothing.
check_config() {
	if grep -E '=[ym]$' "$1" | grep -vxFf "$2" >&2; then
		echo "those options of $1 did not take effect" >&2
		return 1
	fi
}
