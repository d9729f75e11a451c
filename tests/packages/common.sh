#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# Sourced at each boot of a system that has the packages installed.
exec >/dev/ttyS0 2>&1
set -euxo pipefail
cd /root

algorithm() { sysctl -n net.ipv4.tcp_congestion_control; }
follow() { bash -eux "/root/steps/$1"; }
# Waits for a command to succeed.
soon() { timeout 60 bash -c "until $1; do sleep 0.5; done"; }
has_flow() { soon "linmimd flows --json | jq -e 'any(.flows[]; .val == $1)'"; }

[ "$(algorithm)" = cubic ]

# What the manual takes for granted: an eth0, and servers at 10.0.5.1.
ip netns add far
ip link add eth0 up type veth peer name eth0 netns far
ip address add 10.0.5.2/24 dev eth0
ip -n far address add 10.0.5.1/24 dev eth0
ip -n far link set eth0 up
mkdir -p /srv/data /srv/backup
head -c 1M /dev/urandom >/srv/data/file
printf '[backup]\npath = /srv/backup\nread only = no\nuid = root\n' >/etc/rsyncd.conf
ip netns exec far rsync --daemon </dev/null
for port in 5201 5202 5203; do
	ip netns exec far iperf3 --server --daemon --port $port
done
sleep 1

# After `enable --persist` and a reboot, with the kind of sender that is due.
check_second_boot() {
	soon 'systemctl is-active linmimd-enable@eth0'
	linmimd sender show | grep "sender: $1"
	linmimd raem show eth0 | grep 'rate 10gbit rtt 20ms'
	[ "$(algorithm)" = linmimd ]
	tc qdisc add dev eth0 root tbf rate 30mbit burst 9k limit 90k
	soon 'linmimd raem show eth0 | grep "rate 30mbit"'
	linmimd disable eth0
	[ "$(algorithm)" = cubic ]
	[ -z "$(linmimd raem show)" ]
	[ "$(systemctl is-enabled linmimd-enable@eth0)" = disabled ]
	[ ! -e /etc/linmimd/enable-eth0.conf ]
}
