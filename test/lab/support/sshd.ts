// Hosts with a real sshd, each in a network namespace of a box: `const hosts = await Hosts.create(box)`.
// They share the box's files and users. The box's `ann` reaches each by its name, as root unless she says otherwise.
import { randomBytes } from 'node:crypto';
import { BOX_NEEDS, type Box } from './box.ts';
import { debianLayer } from './cache.ts';

export const SSHD_NEEDS = [...BOX_NEEDS, 'ssh', 'sudo', 'tcpdump', 'dumpcap', 'nft', 'openssl'];
/** The box's own address on the hosts' network. */
export const NEAR_ADDRESS = '198.18.0.1';

const STATE = '/var/lib/hosts';

export const sshdLayer = () => debianLayer('openssh-server');

const SET_UP = `
  echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6 || true
  ip link add lan type bridge; ip address add ${NEAR_ADDRESS}/24 dev lan; ip link set lan up
  mkdir -p ${STATE} /run/sshd /home/ann/.ssh /home/root /etc/sudoers.d
  ssh-keygen -qt ed25519 -N '' -f ${STATE}/host
  ssh-keygen -qt ed25519 -N '' -f /home/ann/.ssh/id_ed25519
  cp /home/ann/.ssh/id_ed25519.pub ${STATE}/keys
  echo "${NEAR_ADDRESS.replace(/1$/, '*')} $(cat ${STATE}/host.pub)" >/home/ann/.ssh/known_hosts
  touch /home/ann/.ssh/config
  chown -R ann /home/ann
  sed -i '/^sshd:/d; s|^root:.*|root:x:0:0::/home/root:/bin/sh|' /etc/passwd
  echo sshd:x:1498:65534::/run/sshd:/bin/false >>/etc/passwd
  hash=$(openssl passwd -6 "$1")
  sed -Ei "s,^root:[^:]*,root:*,; s,^(dev|keyless):[^:]*,\\1:$hash," /etc/shadow
  printf '%s\\n' 'dev,keyless ALL=(ALL) ALL' "ops ALL=(root) NOPASSWD: $(command -v tcpdump)" >/etc/sudoers.d/hosts`;

const ADD_HOST = `
  ip netns add $1
  ip link add to-$1 type veth peer name eth0 netns $1
  ip link set to-$1 master lan up
  ip netns exec $1 sh -ec "echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6 || true
    ip address add $2/24 dev eth0; ip link set eth0 up; ip link set lo up"
  printf 'Host %s\\n  HostName %s\\n  User root\\n' $1 $2 >>/home/ann/.ssh/config`;

export class Hosts {
  /** Of `dev`, who needs it for sudo, and of `keyless`, who also needs it to log in. `ops` may sudo only tcpdump. */
  readonly password = `${randomBytes(6).toString('hex')} '$x\\`;
  private readonly addresses = new Map<string, string>();

  /** `ann` holds the words that run a command as her. */
  private constructor(
    private readonly box: Box,
    readonly ann: string[],
  ) {}

  static async create(box: Box) {
    const hosts = new Hosts(box, await box.addUser('ann'));
    for (const name of ['dev', 'keyless', 'ops']) await box.addUser(name);
    await box.sh(SET_UP, hosts.password);
    return hosts;
  }

  /** `setUp` runs first, in a mount namespace that is the host's own. `config` is more for sshd_config(5). */
  async add(name: string, { setUp = '', config = '' } = {}) {
    const address = NEAR_ADDRESS.replace(/1$/, `${this.addresses.size + 2}`);
    this.addresses.set(name, address);
    this.box.write(
      `${STATE}/${name}.conf`,
      `HostKey ${STATE}/host
       AuthorizedKeysFile ${STATE}/keys
       StrictModes no
       PidFile none
       SetEnv PATH=/run/lab/bin:/usr/bin:/bin
       ${config}
       Match User keyless
       PubkeyAuthentication no`,
    );
    await this.box.sh(ADD_HOST, name, address);
    const script = `${setUp}\nexec /usr/sbin/sshd -De -f ${STATE}/${name}.conf`;
    await this.box.daemon(`sshd-${name}`, ['ip', 'netns', 'exec', name, 'sh', '-ec', script]);
    await this.box.until('grep -q listening /var/log/sshd-$1.log', name);
  }

  address(name: string) {
    return this.addresses.get(name) ?? '';
  }

  /** The commands that run on a host, other than sshd. */
  async running(name: string) {
    const commands = await this.box.sh('for pid in $(ip netns pids $1); do ps -o args= -p $pid || true; done', name);
    return commands.split('\n').filter((command) => command !== '' && !command.includes('sshd'));
  }

  /** Drops the host's ssh traffic in both directions, or with `false` lets it pass again. */
  async cut(name: string, isCut = true) {
    const rules = `table ip cut {
      chain in { type filter hook input priority 0; tcp dport 22 drop; }
      chain out { type filter hook output priority 0; tcp sport 22 drop; }
    }`;
    await this.box.sh('echo "$2" | ip netns exec $1 nft -f -', name, isCut ? rules : 'flush ruleset');
  }
}
