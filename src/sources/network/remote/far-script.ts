// The script that a far `sh` reads from its standard input, so that no login shell parses it and no process list shows
// it. The capture comes back on stdout, after STREAM_MARK. Lines on stderr that start with REPLY_MARK answer ours.
import { UsageError } from '../../../support/errors.ts';
import { printable, shellWord } from '../../../support/printable.ts';
import { promiscuityOf } from '../live/options.ts';
import type { FarOptions } from './options.ts';

export const STREAM_MARK = '@devcap-stream';
export const REPLY_MARK = '@devcap';
/** Each side gives the other up after this much silence. A cut link gives no end of file. */
export const PATIENCE_SECONDS = 15;
/** pcap's file header, for printf(1). */
const EMPTY_TRACE = `\\324\\303\\262\\241\\2\\0\\4\\0${'\\0'.repeat(10)}\\4\\0\\1\\0\\0\\0`;

/** What a far side is to do. */
export interface Job {
  readonly options: FarOptions;
  readonly filter?: string;
  readonly device?: string;
  readonly container?: string;
  readonly sudo?: boolean;
  /** The words after `devcap capture`, to run in place of tcpdump. */
  readonly run?: readonly string[];
  /** Gives the filter for what to leave out, from the far SSH_CONNECTION and SSH_CLIENT. */
  readonly own?: (...variables: string[]) => string;
}

const PREPARE = `
  exec 4>&2
  say() { printf '%s\\n' "${REPLY_MARK} $*" >&4; }
  has() { command -v "$1" >/dev/null 2>&1; }
  exists() ( IFS=:; for folder in $PATH; do [ -f "$folder/$1" ] && exit; done )
  may_run() { has "$1" || { [ "$sudo" ] && exists "$1"; }; }
  finish() { { kill $dog; kill -9 $listener; wait; } 2>/dev/null; say "end $*"; exit; }
  elevated() { if [ "$sudo" ]; then printf '%s\\n' "$password" | sudo -S -p '' "$@"; else "$@"; fi; }
  PATH=$PATH:/usr/local/sbin:/usr/local/bin:/usr/sbin:/sbin:$HOME/.local/bin
  export LC_ALL=C
  dog= listener= job= halted= again= password= watched=
  trap '' PIPE USR1
  trap 'halted=1; halt' HUP TERM
  has sleep || finish missing sleep
  has sudo || [ -z "$sudo" ] || [ "$(id -u)" = 0 ] || finish missing sudo
  has sudo || sudo=`;

/** Only root may signal some versions of sudo, and others do not pass a signal on, so its child is tried first. */
const HALT = `
  halt() {
    [ "$job" ] || finish halted
    child=
    [ "$sudo" ] && child=$(pgrep -P $job) && kill $child && return
    if kill $job && [ -z "$again" ]; then again=1; elif [ "$child" ]; then elevated kill $child; fi
  } 2>/dev/null`;

/**
 * dash has no `read -t`, so a child keeps the time, and each "feed" starts it again. The first has longer, as none is read
 * while a slow sudo is tried. Nothing else begins until we have answered the child's hello, with the filter for our own
 * stream, since a shell that has only just been forked can miss a signal.
 */
const WATCH = `
  (
    trap : USR1
    trap 'kill -9 $!; wait; exit' TERM
    say "hello $SSH_CONNECTION,$SSH_CLIENT"
    exec 2>/dev/null
    patience=${3 * PATIENCE_SECONDS}
    while sleep $patience & wait $!; [ $? -gt 128 ]; do kill -9 $!; wait $!; patience=${PATIENCE_SECONDS}; done
    while kill $$; do sleep 1; done
  ) >/dev/null &
  dog=$!
  count_packets() {
    while IFS=': ' read -r name _ received _ _ _ _ _ _ _ sent _; do
      printf '%s ' "$name:$received:$sent"
    done <"\${watched:-/proc/self}/net/dev"
  }
  listen() {
    while IFS= read -r line; do
      case $line in
        ping) say pong ;;
        clock) say "clock $(date +%s.%N 2>/dev/null)" ;;
        links) say "links $(count_packets 2>/dev/null)" ;;
        feed) kill -USR1 $dog; [ -d "\${watched:-/}" ] || say gone ;;
        probe*) ;;
        *) return 0 ;;
      esac
    done
    return 1
  }
  listen || finish halted
  own=\${line#=}
  unlock() {
    [ "$sudo" ] || return
    refusal=$(sudo -n "$1" --version 2>&1 >/dev/null </dev/null) && return
    case $refusal in *"have a tty"* | *"I'm afraid"* | *"not found"* | *setuid* | *"no new privileges"*) return ;; esac
    say password
    listen || finish halted
    password=\${line#=}
  }`;

/** A tcpdump that sudo starts goes back to being this user's, who can then stop it. */
const CHOOSE_TOOL = `
  if may_run tcpdump; then tool=tcpdump
  elif may_run dumpcap; then tool=dumpcap
  elif exists tcpdump || exists dumpcap; then finish restricted
  elif [ "$sudo" ] && sudo -n tcpdump --version >/dev/null 2>&1 </dev/null; then tool=tcpdump
  else finish missing tcpdump; fi
  user=root
  [ -z "$sudo" ] || user=$(id -un)
  if [ -z "$mebibytes" ]; then
    mebibytes=32
    while read -r name free _; do
      [ "$name" = MemAvailable: ] && [ "$free" -lt 262144 ] && mebibytes=$((free / 8192 + 1))
    done 2>/dev/null </proc/meminfo
  fi`;

/**
 * As root, tcpdump changes its user after it has sent the file's header, and dies if it cannot. Some builds do so only
 * with -Z, and some only without `-Z root`. An empty trace shows which, where SETGID or SETUID (0xc0) is missing.
 */
const CHOOSE_USER = `
  uid= capabilities=0
  while read -r name value _; do
    case $name in Uid:) uid=$value ;; CapEff:) capabilities=$value ;; esac
  done 2>/dev/null </proc/self/status
  starts() { printf '${EMPTY_TRACE}' | tcpdump "$@" -r - 2>&1 >/dev/null; }
  if [ $tool$uid = tcpdump0 ] && ! { [ $((0x$capabilities & 0xc0)) = 192 ] && id root >/dev/null 2>&1; }; then
    if refusal=$(starts -Z root); then :
    elif starts >/dev/null; then user=
    elif has dumpcap; then tool=dumpcap
    else case $refusal in *"Couldn't"*) printf '%s\\n' "tcpdump: Couldn't\${refusal##*"Couldn't"}" >&2; finish 1 ;; esac
    fi
  fi`;

/** libpcap has no TCP filter for CAN, netlink, or what is not a network device, and ssh does not run there. */
const MAKE_FILTER = `
  if [ "$device" != any ] && [ -z "$container" ] && [ -d /sys/class/net ]; then
    type=
    read -r type 2>/dev/null <"/sys/class/net/$device/type"
    case $type,$device in 280,* | 824,* | ,usbmon* | ,bluetooth* | ,nflog* | ,nfqueue* | ,dbus*) own= ;; esac
  fi
  [ -z "$own" ] || filter="not ($own)\${filter:+ and ($filter)}"
  set --`;

/** A rootless podman leaves a process behind, so it is asked only if it has a container running. */
const ENTER_CONTAINER = `
  may_run nsenter || finish missing nsenter
  unlock nsenter
  pid= engines=
  for engine in docker podman nerdctl; do
    has $engine || continue
    engines=1
    [ $engine$sudo != podman ] || ! has pgrep || pgrep -u "$(id -u)" conmon >/dev/null || continue
    pid=$(elevated $engine container inspect --format '{{.State.Pid}}' -- "$container" </dev/null) && break
  done
  [ "$engines" ] || finish missing engine
  case $pid in '' | 0 | *[!0-9]*) finish container ;; esac
  [ ! -d /proc/$pid ] || watched=/proc/$pid
  set -- nsenter -t $pid -n
  [ "$sudo" ] || [ /proc/$pid/ns/user -ef /proc/self/ns/user ] || [ ! -e /proc/$pid/ns/user ] || set -- "$@" -U`;

const TOOL_COMMAND = `
  read -r mac 2>/dev/null <"\${watched:+$watched/root}/sys/class/net/$device/address" && say "mac $mac"
  polite=-p
  case $promiscuous in
    all) polite= ;;
    bridges) [ ! -d "\${watched:+$watched/root}/sys/class/net/$device/bridge" ] || polite= ;;
  esac
  case $tool in
    tcpdump) set -- "$@" tcpdump -U $immediate \${user:+-Z "$user"} -B $((mebibytes * 1024)) ;;
    dumpcap) set -- "$@" dumpcap -q -B $mebibytes ;;
  esac
  set -- "$@" $polite -i "$device" -s $snaplen -w -
  if [ $tool = tcpdump ]; then set -- "$@" -- "$filter"; elif [ "$filter" ]; then set -- "$@" -f "$filter"; fi`;

const RUN = `
  kill -USR1 $dog
  echo ${STREAM_MARK}
  if [ "$sudo" ]; then printf '%s\\n' "$password" | sudo -S -p '' "$@" & else "$@" </dev/null & fi
  job=$!
  exec 3<&0
  (listen <&3; kill $$) >/dev/null &
  listener=$!
  say "started $tool $filter"
  while wait $job; status=$?; [ $status -gt 128 ] && [ "$halted" ]; do halted=; done
  finish $status`;

/** A filter on one line, which cannot close the brackets that the script puts round it. */
export function checkedFilter(text: string | undefined): string | undefined {
  let depth = 0;
  for (const character of text ?? '') {
    if (character === '(' && depth >= 0) depth++;
    if (character === ')') depth--;
  }
  if (depth !== 0) throw new UsageError(`bad capture filter "${printable(text ?? '')}": its brackets do not pair up`);
  return text?.replace(/\s+/g, ' ');
}

function devcapSteps([source, ...words]: readonly string[]): string[] {
  return [
    'tool=devcap; has devcap || finish missing devcap',
    MAKE_FILTER,
    'unlock "$(command -v devcap)"',
    `set -- "$(command -v devcap)" capture ${shellWord(source)} -w - -F pcapng \${filter:+-f "$filter"}`,
    `set -- "$@" ${words.map(shellWord).join(' ')}`,
  ];
}

export function farScript({ options, filter, device = 'any', container, sudo, run }: Job): string {
  const variables = {
    device,
    snaplen: options.snaplen,
    mebibytes: options['buffer-size'],
    immediate: options.immediate && '--immediate-mode',
    promiscuous: promiscuityOf(options),
    filter,
    container,
    sudo,
  };
  const settings = Object.entries(variables).map(
    ([name, value]) => `${name}=${shellWord(value === false ? '' : String(value ?? ''))}`,
  );
  const enter = container === undefined ? 'unlock $tool' : ENTER_CONTAINER;
  const steps = run ? devcapSteps(run) : [CHOOSE_TOOL, CHOOSE_USER, MAKE_FILTER, enter, TOOL_COMMAND];
  // The braces make sh read it all before it runs any, so what we send later is left for `listen`.
  return ['{', ...settings, HALT, PREPARE, WATCH, ...steps, RUN, '}\n'].join('\n');
}
