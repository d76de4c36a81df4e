// Containers of real engines. What the engine says of a container, and what tcpdump sees there, are the oracles.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { fieldArgs, ROOT, rows, until } from '../support/run.ts';
import { Box } from './support/box.ts';
import { SET_UP_MS } from './support/cache.ts';
import {
  CNI_GATEWAY,
  DOCKER_GATEWAY,
  ENGINE_NEEDS,
  engineLayers,
  IMAGE,
  startContainerd,
  startDocker,
  startPodman,
} from './support/engines.ts';
import { addPod, KUBERNETES_NEEDS, kubernetesLayers, startKubernetes } from './support/kubernetes.ts';

let box: Box;
let traces = 0;

function useBox(layers: typeof engineLayers, setUp: () => Promise<unknown>) {
  beforeAll(async () => {
    box = await Box.create(...layers());
    await setUp();
  }, SET_UP_MS);
  afterAll(() => box?.close());
}

const sh = async (script: string, ...args: string[]) => (await box.sh(script, ...args)).trim();
const ping = (address: string) => `ping -i 0.2 ${address}`;
const veth = (args: string, user: string[] = []) => box.run([...user, 'devcap', 'capture', 'veth', ...args.split(' ')]);

/** The interface and the sender of the first echo request, or else what devcap said. */
async function firstPing(args: string, user: string[] = []) {
  const fields = fieldArgs(['frame.interface_name', 'ip.src']).join(' ');
  const { stdout, stderr } = await veth(`${args} -f icmp[0]=8 -c 1 --duration 30 ${fields}`, user);
  return rows(stdout)[0] ?? stderr;
}

async function record(args: string[]) {
  const trace = `/var/tmp/${++traces}.pcapng`;
  const running = box.start(['devcap', 'capture', 'veth', ...args, '-w', trace]);
  await box.until(`test -s ${trace}`);
  return {
    ...running,
    trace,
    says: (text: string, times = 1) => until(() => running.stderr().split(text).length > times, `"${text}"`),
    stop() {
      running.signal('SIGINT');
      return running.done;
    },
    fields: async (filter: string, ...fields: string[]) =>
      rows(await box.sh('devcap filter "$@"', '-r', trace, '-Y', filter, ...fieldArgs(fields))),
  };
}

describe.skipIf(lacks(...ENGINE_NEEDS, 'tshark', 'dumpcap', 'setcap'))('Docker, with a moved data root', () => {
  const run = (args: string) => sh(`docker run --detach --stop-timeout 0 ${args}`);
  const addressOf = (name: string) => sh(`docker inspect --format '{{.NetworkSettings.IPAddress}}' ${name}`);
  const pidOf = (name: string) => sh(`docker inspect --format '{{.State.Pid}}' ${name}`);

  useBox(engineLayers, async () => {
    await startDocker(box, '--data-root=/var/lib/elsewhere');
    await run(`--name web ${IMAGE} httpd -f -h /www`);
    await run(`--name cli --label com.docker.compose.service=client ${IMAGE} ${ping(DOCKER_GATEWAY)}`);
  });

  it('finds a container by its name, its ID and its service', async () => {
    const id = await sh("docker inspect --format '{{.Id}}' cli");
    for (const word of ['cli', id, id.slice(0, 6), 'client']) {
      expect(await firstPing(`--container ${word}`), word).toEqual(['cli/eth0', await addressOf('cli')]);
    }
  });

  it('captures a macvlan, and the loopback of a container without a network', async () => {
    await sh(
      'docker network create --driver macvlan --subnet 192.0.2.0/24 --gateway 192.0.2.1 --opt parent=uplink lan',
    );
    await run(`--name silent --network lan --ip 192.0.2.8 ${IMAGE}`);
    await run(`--name direct --network lan --ip 192.0.2.9 ${IMAGE} ${ping('192.0.2.8')}`);
    await run(`--name alone --network none ${IMAGE} ${ping('127.0.0.1')}`);
    expect(await firstPing('--container direct')).toEqual(['direct/eth0', '192.0.2.9']);
    expect(await firstPing('--container alone')).toEqual(['alone/lo', '127.0.0.1']);
  });

  it('records the bytes that tcpdump does', async () => {
    const running = await record(['--container', 'web', '-f', 'tcp']);
    const command = 'tcpdump -Z root -i eth0 --immediate-mode -c 5 -w /var/tmp/oracle tcp'.split(' ');
    const tcpdump = box.start(['nsenter', '--net', '--target', await pidOf('web'), ...command]);
    await until(() => tcpdump.stderr().includes('listening'));
    await sh(`docker exec cli wget -qO- ${await addressOf('web')}`);
    await Promise.all([tcpdump.done, running.stop()]);
    const dump = (trace: string) => sh(`tcpdump -Z root -r ${trace} -c 5 -nt -xx`);
    expect(await dump(running.trace)).toBe(await dump('/var/tmp/oracle'));
  });

  it('gives two containers no false retransmission with --dedup, and their names', async () => {
    const running = await record(['--container', 'web,cli', '--dedup', '-f', 'tcp']);
    await sh(`docker exec cli wget -qO- ${await addressOf('web')}`);
    await running.stop();
    const filter = 'tcp.analysis.flags || http.request';
    expect(await sh(`tshark -N n -r ${running.trace} -Y '${filter}' -T fields -e ip.src_host -e ip.dst_host`)).toBe(
      'cli\tweb',
    );
  });

  it('tells stopped, host-network and unknown containers apart, and takes no other for them', async () => {
    await sh(`docker create --name ping ${IMAGE}`);
    await run(`--name httpd --network host ${IMAGE}`);
    const member = await box.addUser('ann', 'docker');
    for (const user of [[], member]) {
      for (const [name, message] of [
        ['ping', 'docker container ping is not running'],
        ['httpd', "docker container httpd uses the host's network"],
        ['wbe', 'there is no container or pod wbe; did you mean web?'],
      ]) {
        const result = await veth(`--container ${name} --duration 0.1`, user);
        expect(result, name).toMatchObject({ code: 3, stderr: expect.stringContaining(message) });
      }
    }
  });

  it('calls a stop a stop, and follows a restart to no other container', async () => {
    await run(`--name sleep ${IMAGE} ${ping(DOCKER_GATEWAY)}`);
    await run(`--name decoy ${IMAGE} sleep 3000`);
    const [plain, following] = [
      await record(['--container', 'sleep']),
      await record(['--container', 'sleep', '--follow']),
    ];
    await sh('docker restart --time 0 sleep');
    await following.says('capturing on sleep/eth0', 2);
    expect(await plain.done).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('docker container sleep has stopped'),
    });
    expect((await following.stop()).stderr).not.toMatch(/decoy|moved|link down/);
  });

  it('names containers and their addresses for a member of the docker group', async () => {
    await sh(
      'cp /usr/bin/dumpcap /run/lab/bin; chmod 755 $1; setcap cap_net_raw,cap_net_admin=eip $1',
      '/run/lab/bin/dumpcap',
    );
    const member = await box.addUser('bob', 'docker');
    const { stdout } = await box.run([
      ...member,
      'sh',
      '-c',
      'devcap capture veth --container cli -f icmp[0]=8 -c 1 -w - | tshark -N n -r - -T fields -e ip.src_host',
    ]);
    expect(stdout).toBe('cli\n');
  });

  it('finds the containers of an engine that itself runs in a container, and prefers the outer of two names', async () => {
    const inner = `mount -t tmpfs none /run; mount -t tmpfs none /var/lib; ip link set lo up
      dockerd --bip=198.51.100.1/24 --oom-score-adjust=0 & until docker version; do sleep 0.2; done
      docker load --input /usr/share/images/busybox.tar
      for name in cli inner; do docker run --detach --name $name ${IMAGE} ${ping('198.51.100.1')}; done
      echo started; wait`;
    const unshare = ['unshare', '--net', '--pid', '--fork', '--mount-proc'];
    await box.daemon('inner', [...unshare, '/usr/bin/sh', '-c', inner]);
    await box.until('grep -qx started /var/log/inner.log');
    expect(await firstPing('--container inner')).toEqual(['inner/eth0', '198.51.100.3']);
    expect((await firstPing('--container cli'))[1]).toBe(await addressOf('cli'));
  });
});

describe.skipIf(lacks(...ENGINE_NEEDS, 'tshark', 'ping'))('the guides', () => {
  useBox(engineLayers, () => startDocker(box));

  /** Times, counts, addresses and the names of Docker's devices differ from run to run. */
  const shape = (text: string) =>
    text
      .replace(/veth\w{7}|0x\w+|[\d.]*\d/g, 'N')
      .replace(/\s+/g, ' ')
      .trim();

  it.each(['containers', 'veth'])('%s.md shows what is printed', async (name) => {
    const page = readFileSync(`${ROOT}docs/guides/${name}.md`, 'utf8');
    const blocks = [...page.matchAll(/^```(sh|console live)\n(.*?)^```/gms)];
    expect(blocks.length).toBeGreaterThan(1);
    for (const [, kind, block] of blocks) {
      if (kind === 'sh') await sh(`exec >/dev/null 2>&1; ${block.replaceAll(' busybox ', ` ${IMAGE} `)}`);
      for (const [, command, shown] of kind === 'sh' ? [] : block.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) {
        const { stdout } = await box.run(['sh', '-c', `cd /var/tmp; exec 2>&1; ${command}`]);
        for (const line of shown.split('\n')) expect(shape(stdout), command).toContain(shape(line.replace('…', '')));
      }
    }
  });
});

describe.skipIf(lacks(...ENGINE_NEEDS, '/usr/lib64', '/usr/lib/python3/dist-packages/serial'))(
  'a CI job in Docker',
  () => {
    useBox(engineLayers, () => startDocker(box));

    it.each(['0', '1000'])('plays devices and records their data as user %s, with no added privilege', async (user) => {
      const mounts = [
        '/usr:/usr',
        '/usr/lib:/lib',
        '/usr/lib64:/lib64',
        `${ROOT}:/devcap`,
        `${process.execPath}:/node`,
      ];
      const script = `cd /dev/shm; export TMPDIR=$PWD; devcap='/node /devcap/dist/devcap.cjs'; echo hello >a
      $devcap capture dev-emu -q -w tape -- sh -ec 'tar cf /dev/st0 a; tar xOf /dev/st0'
      $devcap filter -r tape -Y 'dev.data contains "hello"' -T fields -e dev.op
      $devcap capture serial-emu -q -w line --device /dev/ttyUSB0 -- python3 -c '
import serial; port = serial.Serial("/dev/ttyUSB0", parity="E"); port.write(b"AT\\r"); print(port.read(9), port.cts)'`;
      const flags = ['--user', user, '--env=PATH=/usr/bin', ...mounts.map((mount) => `--volume=${mount}:ro`)];
      expect(await sh('docker run --rm --network none "$@"', ...flags, IMAGE, '/usr/bin/sh', '-ec', script)).toBe(
        "hello\n4\n3\nb'AT\\r\\r\\nOK\\r\\n' True",
      );
    });
  },
);

describe.skipIf(lacks(...ENGINE_NEEDS, 'sudo'))('Podman', () => {
  let root: string[];
  let rootless: string[];
  let user: string[];
  const podman = (who: string[], args: string) => sh(`"$@" ${args}`, ...who);

  useBox(engineLayers, async () => {
    user = await box.addUser('ann');
    [root, rootless] = [await startPodman(box), await startPodman(box, user)];
  });

  it("finds root's pod by its name, and by that of a container in it", async () => {
    await podman(
      root,
      `pod create --share-parent=false --name shop --hostname other --infra-image ${IMAGE} --infra-command 'sleep 300'`,
    );
    await podman(root, `run --detach --cap-add NET_RAW --pod shop --name app ${IMAGE} ${ping('10.88.0.1')}`);
    const address = await podman(root, "inspect --format '{{.NetworkSettings.IPAddress}}' app");
    for (const word of ['shop', 'pod/shop', 'app'])
      expect(await firstPing(`--container ${word}`)).toEqual(['shop/eth0', address]);
  });

  it('keeps the names of containers in a pod that shares no network, as podman-compose makes', async () => {
    await podman(root, 'pod create --name pod_blog --infra=false --share= --share-parent=false');
    for (const name of ['blog_web', 'blog_db'])
      await podman(root, `run --detach --pod pod_blog --name ${name} ${IMAGE}`);
    const { stderr } = await veth('--container pod_blog --duration 0.1');
    expect(stderr.match(/(?<=capturing on )\S+/g)?.sort(), stderr).toEqual(['blog_db/eth0:', 'blog_web/eth0:']);
  });

  it('captures a rootless container on its tap device, as its user, under sudo and with --elevate', async () => {
    await podman(rootless, `run --detach --cap-add NET_RAW --name mine ${IMAGE} ${ping('10.0.2.2')}`);
    box.write('/etc/sudoers', 'Defaults !fqdn, !pam_acct_mgmt, !pam_session, !syslog\nann ALL=(root) NOPASSWD: ALL\n');
    const seen = ['mine/tap0', '10.0.2.100'];
    expect(await firstPing('--container mine', user)).toEqual(seen);
    expect(await firstPing('--container mine', [...user, 'sudo'])).toEqual(seen);
    expect(await firstPing('--container mine --follow --elevate sudo', user)).toEqual(seen);
  });

  it("says that a rootless container's published port passes lo, where it can be captured", async () => {
    await podman(rootless, `run --detach --publish 127.0.0.1:8080:80 --name shown ${IMAGE} httpd -f -h /www`);
    const ask = async (args: string, isDone: (running: ReturnType<Box['start']>) => boolean) => {
      const running = box.start([...user, 'devcap', 'capture', 'veth', '--container', 'shown', ...args.split(' ')]);
      await until(
        async () => (await podman([], 'node -e "fetch(\'http://127.0.0.1:8080\').catch(() => {})"')) || isDone(running),
      );
      running.signal('SIGINT');
      return running.done;
    };
    const missed = await ask('-f tcp', ({ stderr }) => stderr().includes('published ports'));
    expect(missed.stderr).toContain('pass there; add --device lo,tap0');
    const found = await ask('--device lo,tap0 -Y http.request', ({ stdout }) => stdout().includes('GET /'));
    expect(found.stderr).not.toContain('warning');
  });

  it('captures a rootless container on a bridge until it stops', async () => {
    await podman(rootless, 'network create --disable-dns inner');
    await podman(
      rootless,
      `run --detach --cap-add NET_RAW --network inner --name bridged ${IMAGE} ${ping('10.89.0.1')}`,
    );
    const address = await podman(rootless, "inspect --format '{{.NetworkSettings.Networks.inner.IPAddress}}' bridged");
    const running = box.start([...user, 'devcap', 'capture', 'veth', '--container', 'bridged']);
    await until(() => running.stdout().includes(address));
    await podman(rootless, 'stop --time 0 bridged');
    expect((await running.done).stderr).toContain('podman container bridged has stopped');
    expect((await veth('--container bridged', user)).stderr).toContain('podman container bridged is not running');
  });
});

describe.skipIf(lacks(...ENGINE_NEEDS))('containerd', () => {
  useBox(engineLayers, () => startContainerd(box));

  it('finds a container by its ID', async () => {
    await sh(`ctr run --detach --null-io --cpu-shares 0 --cni ${IMAGE} redis ${ping(CNI_GATEWAY)}`);
    const [address] = /[\d.]+(?=\/24)/.exec(await sh('ctr task exec --exec-id ip redis ip address'));
    expect(await firstPing('--container redis')).toEqual(['redis/eth0', address]);
  });
});

describe.skipIf(lacks(...KUBERNETES_NEEDS))('Kubernetes', () => {
  const container = (name: string, command: string) => ({ name, image: IMAGE, command: command.split(' ') });
  const addressOf = (pod: string) => sh(`kubectl get pod ${pod} --output 'jsonpath={.status.podIP}'`);

  useBox(kubernetesLayers, async () => {
    await startKubernetes(box);
    const containers = [container('app', ping(CNI_GATEWAY)), container('proxy', ping('127.0.0.1'))];
    await addPod(box, 'cart-old', { spec: { containers } });
  });

  it("finds a pod in every spelling, and its sidecar's traffic on lo", async () => {
    for (const word of ['cart-old', 'pod/cart-old', 'default/cart-old', 'proxy']) {
      expect(await firstPing(`--container ${word}`), word).toEqual(['cart-old/eth0', await addressOf('cart-old')]);
    }
    expect((await veth('--container cart-old --duration 0.1')).stderr).toContain(
      '2 containers share the network of pod default/cart-old',
    );
    expect(await firstPing('--container cart-old --device lo')).toEqual(['cart-old/lo', '127.0.0.1']);
  });

  it.each([
    ['--container=app', 'cart-new'],
    ['--all', 'cart-newer'],
  ])('loses nothing of a new pod with %s --follow, while the old one lives', async (choice, pod) => {
    const running = await record([choice, '--follow']);
    await addPod(box, pod, { spec: { containers: [container('app', ping(CNI_GATEWAY))] } });
    await running.says(`capturing on ${pod}/eth0`);
    await running.stop();
    const filter = `icmp.type == 8 && ip.src == ${await addressOf(pod)}`;
    expect((await running.fields(filter, 'frame.interface_name', 'icmp.seq'))[0]).toEqual([`${pod}/eth0`, '0']);
    expect(await running.fields('icmp', 'frame.interface_name')).toContainEqual(['cart-old/eth0']);
  });

  it('asks for a choice between pods without --follow, and says when a pod has stopped', async () => {
    await addPod(box, 'twin', { spec: { containers: [container('app', 'sleep 300')] } });
    expect(await veth('--container app')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('take them all with --follow'),
    });
    const running = await record(['--container', 'twin']);
    await sh('kubectl delete pod twin');
    expect((await running.done).stderr).toContain('pod default/twin has stopped');
  });
});
