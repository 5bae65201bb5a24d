#!/usr/bin/env bash
# A one-node Ceph with its S3 gateway, on 127.0.0.1 and with all its files in DIR.
#   start DIR    makes it with a bucket called archive, and prints the variables that reach it
#   kill DIR     kills the gateway alone; revive DIR starts that again
#   stop DIR     kills all of it
set -euo pipefail

verb=$1
directory=$(realpath -m -- "$2")
config=$directory/ceph.conf
unset CEPH_ARGS
export CEPH_CONF=$config
umask 077

unused_port() {
  python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# Ids are used again, so one counts only while its command line names this cluster.
is_alive() {
  [[ -s $directory/$1.pid ]] &&
    grep -qszxF -- "--conf=$config" "/proc/$(<"$directory/$1.pid")/cmdline"
}

launch() {
  setsid "$@" -f --conf="$config" </dev/null &>>"$directory/$1.log" &
  echo $! >"$directory/$1.pid"
}

end() {
  while is_alive "$1"; do
    kill -KILL "$(<"$directory/$1.pid")" 2>/dev/null || true
    sleep 0.05
  done
}

logged() {
  timeout 60 "$@" &>>"$directory/setup.log"
}

# write_config CLUSTER_ID MONITOR_PORT
write_config() {
  cat >"$config" <<CONFIG
[global]
fsid = $1
mon_host = v2:127.0.0.1:$2
mon_dns_srv_name = ""
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_msgr1 = false
ms_mon_client_mode = crc
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
run_dir = $directory
crash_dir = $directory
rgw_data = $directory
mon_data = $directory/mon
osd_data = $directory/osd
admin_socket = ""
keyring = $directory/keyring
log_file = $directory/\$name.log
mon_cluster_log_file = $directory/cluster.log
rgw_luarocks_location = $directory/lua
mon_data_avail_crit = 1
osd_pool_default_size = 1
osd_pool_default_pg_num = 1
osd_pool_default_pg_autoscale_mode = off
osd_crush_chooseleaf_type = 0
osd_memory_target = 1G
bluestore_block_size = 40G
paxos_propose_interval = 0.001
paxos_min_wait = 0.001
bdev_aio_poll_ms = 10
objecter_tick_interval = 0.2
rgw_enable_apis = s3
rgw_thread_pool_size = 32
rgw_run_sync_thread = false
rgw_enable_lc_threads = false
CONFIG
}

start_cluster() {
  local cluster_id osd_id port
  cluster_id=$(</proc/sys/kernel/random/uuid)
  osd_id=$(</proc/sys/kernel/random/uuid)
  port=$(unused_port)
  mkdir -p "$directory"/{mon,osd}
  write_config "$cluster_id" "$port"
  logged monmaptool --create --fsid "$cluster_id" --addv a "[v2:127.0.0.1:$port]" "$directory/map"
  logged ceph-mon -i a --mkfs --monmap "$directory/map"
  launch ceph-mon -i a
  logged ceph-osd -i 0 --mkfs --osd-uuid "$osd_id" --no-mon-config
  logged ceph osd new "$osd_id"
  launch ceph-osd -i 0
  echo "$(unused_port) $(openssl rand -hex 10) $(openssl rand -hex 20)" >"$directory/settings"
}

start_gateway() {
  # Without tcp_nodelay, each small GET on a connection that is used again stalls for 40 ms.
  launch radosgw --rgw-frontends "beast endpoint=127.0.0.1:$port tcp_nodelay=1"
  until logged curl -qfsS --noproxy '*' --aws-sigv4 aws:amz:us-east-1:s3 -u "$key:$secret" \
    -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' -X PUT "http://127.0.0.1:$port/archive"; do
    sleep 0.1
    if ! is_alive radosgw || ((SECONDS > 120)); then
      tail "$directory"/*.log >&2
      exit 1
    fi
  done
}

case $verb in
  start)
    start_cluster
    read -r port key secret <"$directory/settings"
    logged radosgw-admin user create --uid test --display-name test --access-key "$key" \
      --secret "$secret"
    start_gateway
    printf '%s\n' "AWS_ENDPOINT_URL_S3=http://127.0.0.1:$port" "AWS_ACCESS_KEY_ID=$key" \
      "AWS_SECRET_ACCESS_KEY=$secret" AWS_SESSION_TOKEN= AWS_REGION=us-east-1 'no_proxy=*' \
      "FOSSILFS_GATEWAY=$directory"
    ;;
  kill) end radosgw ;;
  revive)
    read -r port key secret <"$directory/settings"
    start_gateway
    ;;
  stop)
    for name in radosgw ceph-osd ceph-mon; do
      end "$name"
    done
    ;;
esac
