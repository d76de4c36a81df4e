import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { fieldArgs, until } from '../support/run.ts';
import { Box } from './support/box.ts';
import { SET_UP_MS } from './support/cache.ts';
import { CNI_GATEWAY, IMAGE, TCPDUMP_IMAGE } from './support/engines.ts';
import { startCapture } from './support/far-capture.ts';
import { addPod, KUBECONFIG, KUBERNETES_NEEDS, kubernetesLayers, startKubernetes } from './support/kubernetes.ts';

/** A server that answers /cgi-bin/fail with 500. */
const SERVER = `mkdir /www/cgi-bin; cd /www/cgi-bin
  printf '#!/bin/sh\\necho "Status: 500 Broken"; echo\\n' >fail; chmod +x fail; exec httpd -f -h /www`;
const CART = {
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  metadata: { name: 'cart', namespace: 'shop' },
  spec: {
    replicas: 2,
    selector: { matchLabels: { app: 'cart' } },
    template: {
      metadata: { labels: { app: 'cart' } },
      spec: {
        terminationGracePeriodSeconds: 2,
        containers: [
          {
            name: 'main',
            image: IMAGE,
            command: ['sh', '-c', SERVER],
            readinessProbe: { exec: { command: ['pidof', 'httpd'] }, periodSeconds: 1 },
          },
        ],
      },
    },
  },
};
const CUT = `table ip cut { chain in { type filter hook input priority 0; tcp dport 10250 drop; tcp sport 10250 drop; }; }`;

describe.skipIf(lacks(...KUBERNETES_NEEDS, 'tshark', 'nft'))('the kube source', () => {
  let box: Box;
  let traces = 0;

  const kubectl = (...args: string[]) => box.sh('kubectl "$@"', ...args);
  const start = (...args: string[]) => startCapture(box, ['devcap', 'capture', 'kube', ...args]);
  async function record(...args: string[]) {
    const capture = start(...args, '-w', `/var/tmp/${traces++}.pcapng`);
    await capture.says(/capturing on/);
    return capture;
  }
  const field = (namespace: string, pod: string, path: string) =>
    kubectl('get', '-n', namespace, 'pod', pod, `-ojsonpath={${path}}`);
  const ping = async (namespace: string, pod: string) =>
    box.sh('ping -c 1 -p c0ffee "$1"', await field(namespace, pod, '.status.podIP'));
  const isIdle = () => box.until('! pgrep -x tcpdump && ! pgrep -x kubectl && ! pgrep -fx "sh|sleep 15"');

  beforeAll(async () => {
    box = await Box.create(...kubernetesLayers());
    await startKubernetes(box, { controllers: true });
    await box.sh('for name in shop baseline restricted; do kubectl create namespace $name; done');
    const securityContext = { runAsUser: 1000, runAsNonRoot: true };
    const container = (name: string, image: string, more = {}) => ({
      name,
      image,
      command: ['sleep', '3000'],
      ...more,
    });
    const onlyNetRaw = { securityContext: { capabilities: { drop: ['ALL'], add: ['NET_RAW'] } } };
    const raw = container('main', TCPDUMP_IMAGE, onlyNetRaw);
    const sidecar = container('side', TCPDUMP_IMAGE, { restartPolicy: 'Always' });
    const gate = container('gate', IMAGE, { command: ['sh', '-c', 'until [ -e /open ]; do sleep 0.2; done'] });
    const inInit = 'jsonpath={.status.initContainerStatuses[0].state.running}';
    await Promise.all([
      addPod(box, 'raw', { spec: { containers: [raw] } }),
      addPod(box, 'sidecar', { spec: { containers: [raw], initContainers: [sidecar] } }),
      addPod(box, 'waiting', { spec: { initContainers: [gate] }, until: inInit }),
      addPod(box, 'late', { image: TCPDUMP_IMAGE, spec: { initContainers: [gate] }, until: inInit }),
      box.sh('printf %s "$1" | kubectl create -f -', JSON.stringify(CART)),
      addPod(box, 'tools', { image: TCPDUMP_IMAGE, labels: { role: 'tools' } }),
      addPod(box, 'db', { namespace: 'shop', image: TCPDUMP_IMAGE, labels: { role: 'db', app: 'store' } }),
      // It has the labels of the deployment, but is not one of its pods.
      addPod(box, 'canary', { namespace: 'shop', labels: { app: 'cart' } }),
      addPod(box, 'node', { image: TCPDUMP_IMAGE, spec: { hostNetwork: true } }),
      addPod(box, 'plain'),
      addPod(box, 'locked', { namespace: 'baseline', image: TCPDUMP_IMAGE, spec: { securityContext } }),
      addPod(box, 'vault', { namespace: 'restricted' }),
    ]);
    await box.sh(
      `for level in baseline restricted; do kubectl label namespace $level pod-security.kubernetes.io/enforce=$level; done
       kubectl create service clusterip db --clusterip=203.0.113.50 --tcp=5432
       kubectl create -n shop service clusterip store --tcp=5432
       kubectl create role read --verb=get,list,watch --resource=pods
       kubectl create role exec --verb=create,get --resource=pods/exec
       kubectl create rolebinding read --role=read --user=reader --user=execer
       kubectl create rolebinding exec --role=exec --user=execer`,
    );
    const config = JSON.parse(box.read(KUBECONFIG));
    for (const name of ['stranger', 'reader', 'execer']) {
      config.users.push({ name, user: { ...config.users[0].user, as: name } });
      config.contexts.push({ name, context: { cluster: 'lab', user: name } });
    }
    box.write(KUBECONFIG, config);
  }, SET_UP_MS);
  afterAll(() => box?.close());

  it("uses a pod's own tcpdump, and names pods and services", async () => {
    const capture = await record('--pod', 'tools', '--device', 'eth0', '-f', 'icmp[0] == 8');
    const plain = await field('default', 'plain', '.status.podIP');
    await kubectl('exec', 'tools', '--', 'sh', '-c', `ping -c 1 ${plain}; ping -c 1 -W 1 203.0.113.50; true`);
    expect((await capture.stop()).code).toBe(0);
    expect(await capture.fields('frame.interface_name', 'ip.src_host', 'ip.dst_host')).toEqual([
      ['default/tools/eth0', 'tools.default', 'plain.default'],
      ['default/tools/eth0', 'tools.default', 'db.default.svc'],
    ]);
    expect(await field('default', 'tools', '.spec.ephemeralContainers')).toBe('');
    await isIdle();
  });

  it('warns of the frames that two pods record twice, and with --dedup keeps one of each', async () => {
    await addPod(box, 'twin', { image: TCPDUMP_IMAGE });
    const both = ['--pod', 'tools,twin', '-f', 'icmp'];
    const captures = [await record(...both), await record(...both, '--dedup')];
    for (const capture of captures) await capture.says(/capturing on/, 2);
    await kubectl('exec', 'tools', '--', 'ping', '-c', '1', await field('default', 'twin', '.status.podIP'));
    const [twice, once] = await Promise.all(captures.map((capture) => capture.stop()));
    expect(twice.stderr).toMatch(/warning: .*recorded twice.*\n.* 4 frames captured/);
    expect(once.stderr).toMatch(/ 2 duplicate frames left out\n.* 2 frames captured/);
    await kubectl('delete', 'pod', 'twin', '--grace-period=0', '--force');
  });

  it('adds one container under Pod Security baseline, reuses it, and logs no packet', async () => {
    const args = ['--namespace', 'baseline', '--pod', 'locked', '-f', 'icmp'];
    const said = [];
    for (const image of [['--image', TCPDUMP_IMAGE], ['--image', TCPDUMP_IMAGE], []]) {
      const capture = await record(...args, ...image);
      await ping('baseline', 'locked');
      said.push((await capture.stop()).stderr);
    }
    const name = await field('baseline', 'locked', '.spec.ephemeralContainers[*].name');
    expect(name).toMatch(/^devcap-\w+$/);
    expect(said.map((text) => text.includes(`added the ephemeral container ${name}`))).toEqual([true, false, false]);
    for (const text of said) expect(text).toContain('2 frames captured');
    expect(await box.sh('cat /var/log/pods/baseline_locked_*/*/*.log')).toBe('');
  });

  it('follows a deployment through a rollout', async () => {
    const args = ['-n', 'shop', 'deploy/cart', '-f', 'tcp', '--image', TCPDUMP_IMAGE, '--follow'];
    const capture = start(...args, '-Y', 'http.response.code >= 500', ...fieldArgs(['frame.interface_name']));
    const expected: string[] = [];
    const visit = async () => {
      const pods = JSON.parse(await kubectl('get', '-n', 'shop', 'pods', '-ojson')).items;
      const isCart = ({ metadata }) => metadata.ownerReferences && !metadata.deletionTimestamp;
      for (const { metadata, status } of pods.filter(isCart)) {
        await capture.says(new RegExp(`capturing on shop/${metadata.name}/`));
        const get = 'for (const path of ["/", "/cgi-bin/fail"]) fetch(process.argv[1] + path)';
        await box.sh('node -e "$@"', get, `http://${status.podIP}`);
        expected.push(`shop/${metadata.name}/any`);
      }
    };
    await kubectl('rollout', 'status', '-n', 'shop', 'deployment/cart');
    await visit();
    await box.sh('kubectl rollout restart -n shop deployment/cart; kubectl rollout status -n shop deployment/cart');
    await visit();
    await capture.says(/has ended/, 2);
    const { code, stdout, stderr } = await capture.stop();
    expect(new Set(expected).size).toBe(4);
    expect([code, stdout.trim().split('\n')]).toEqual([0, expected]);
    expect(stderr).not.toContain('warning');
    expect(await field('shop', 'canary', '.spec.ephemeralContainers')).toBe('');
  });

  it.each([
    ['-A -l role=tools -l role=db', ['default/tools/any', 'shop/db/any']],
    ['-n default -n shop --pod tools svc/store', ['default/tools/any', 'shop/db/any']],
    [`-n shop --pod canary --image ${TCPDUMP_IMAGE} eth0 lo`, ['shop/canary/eth0', 'shop/canary/lo']],
  ])('captures all that %s chooses', async (line, names) => {
    const capture = await record(...line.split(' '));
    await capture.says(/capturing on/, names.length);
    const { code, stderr } = await capture.stop();
    expect([code, stderr.match(/(?<=capturing on )[^,]+/g)?.sort()]).toEqual([0, names]);
    expect(stderr.match(/added the ephemeral/g) ?? []).toHaveLength(line.includes('--image') ? 1 : 0);
  });

  it('captures through a sidecar, in Init, and beside a tcpdump that has only NET_RAW', async () => {
    expect((await start('--pod', 'raw').done).stderr).toContain('takes SETUID and SETGID');
    const capture = await record('--pod', 'raw,sidecar,waiting', '--image', TCPDUMP_IMAGE, '-f', 'icmp[0] == 8');
    await capture.says(/capturing on/, 3);
    for (const pod of ['raw', 'sidecar', 'waiting']) await ping('default', pod);
    const { code, stderr } = await capture.stop();
    expect([code, stderr.match(/\w+(?=: added)/g)?.sort()]).toEqual([0, ['raw', 'waiting']]);
    expect(stderr).toContain('3 frames captured');
  });

  it('follows a pod out of an init container that has no tcpdump', async () => {
    const capture = start('--pod', 'late', '--follow');
    await capture.says(/the container gate has no tcpdump/);
    await kubectl('exec', 'late', '-c', 'gate', '--', 'touch', '/open');
    await capture.says(/capturing on/);
    expect((await capture.stop()).code).toBe(0);
  });

  it("leaves its own stream out of a pod on the node's network", async () => {
    const capture = await record('--pod', 'node', '-f', 'tcp or icmp');
    await ping('default', 'plain');
    await until(async () => (await box.sh('devcap filter -r "$1" || true', capture.trace)) !== '');
    await capture.stop();
    expect(new Set((await capture.fields('ip.proto')).flat())).toEqual(new Set(['1']));
  });

  it('leaves nothing running after kill -9', async () => {
    const capture = await record('--pod', 'tools', '--follow', '-f', 'port 1');
    capture.signal('SIGKILL');
    await isIdle();
  });

  it('leaves nothing running behind a cut link, and reconnects', async () => {
    const capture = await record('--pod', 'tools', '--follow', '-f', 'icmp');
    await box.sh('echo "$1" | nft -f -', CUT);
    await Promise.all([capture.says(/lost: no answer/), box.until('! pgrep -x tcpdump')]).finally(() =>
      box.sh('nft delete table ip cut'),
    );
    await capture.says(/reconnected/);
    await ping('default', 'tools');
    await capture.stop();
    expect((await capture.fields('ip.src', 'frame.comment'))[0]).toEqual([
      CNI_GATEWAY,
      expect.stringContaining('nothing was captured from'),
    ]);
  });

  it.each([
    [['--pod', 'plain'], 3, 'the container main has no tcpdump; name an image that has sh and tcpdump with --image'],
    [['--pod', 'tools', '--context', 'stranger'], 3, 'RBAC does not let stranger get pods'],
    [['--pod', 'tools', '--context', 'reader'], 3, /RBAC does not let reader \w+ pods\/exec/],
    [['--pod', 'plain', '--context', 'execer', '--image', TCPDUMP_IMAGE], 3, 'patch on pods/ephemeralcontainers'],
    [
      ['--pod', 'vault', '--namespace', 'restricted', '--image', TCPDUMP_IMAGE, '--follow'],
      3,
      'Pod Security (level restricted',
    ],
    [['--pod', 'plain', '--image', 'localhost/absent:1'], 3, /cannot start \((ErrImagePull|ImagePullBackOff)/],
    [['--pod', 'absent'], 3, 'pods "absent" not found'],
    [['--pod', 'tools', '--context=--help'], 3, 'context'],
    [['deploy/absent'], 3, 'deployments.apps "absent" not found'],
    [['--selector', 'app=absent'], 3, 'no running pod matches app=absent'],
    [['--selector=--all-namespaces'], 2, 'bad --selector'],
    [['--pod', 'tools', '--device', '$(echo eth0)'], 3, 'there is no such device'],
  ])('says why %j cannot capture', async (args, code, message) => {
    expect(await start(...args).done).toMatchObject({
      code,
      stderr: typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message),
    });
  });

  it('names the pods of its namespace for a user who may see no others', async () => {
    const capture = await record('--context', 'execer', '--pod', 'tools', '-f', 'icmp[0] == 8');
    await ping('default', 'tools');
    await box.until('grep -q tools.default "$1"', capture.trace);
    expect((await capture.stop()).stderr).not.toContain('warning');
    expect(await capture.fields('ip.dst_host')).toEqual([['tools.default']]);
  });

  it("lists pods in Wireshark's dialog only on Reload, and captures from tshark", async () => {
    const config = ['devcap', '--extcap-config', '--extcap-interface', 'devcap-kube'];
    expect(await box.sh('strace -fqe trace=execve,connect "$@" 2>&1', ...config)).not.toMatch(/kubectl|AF_INET/);
    const reload = [...config, '--extcap-reload-option', 'pod', '--namespace', 'baseline'];
    expect(await box.sh('"$@"', ...reload)).toContain('{value=locked}{display=locked  on box}');
    expect(await box.sh('"$@"', ...reload, '--context', 'stranger')).toContain('RBAC does not let');
    const user = await box.addUser('ann');
    await box.sh(`install -D -o ann ${KUBECONFIG} /home/ann/config; "$@" devcap install`, ...user);
    const words = ['-i', 'devcap-kube', '-o', 'extcap.devcap_kube.podother:tools', '-f', 'icmp', '-c', '1'];
    const tshark = box.start([
      ...user,
      'KUBECONFIG=/home/ann/config',
      'tshark',
      ...words,
      ...fieldArgs(['frame.interface_name']),
    ]);
    await until(async () => (await ping('default', 'tools')) && tshark.child.exitCode !== null);
    expect(await tshark.done).toMatchObject({ code: 0, stdout: 'default/tools/any\n' });
    await isIdle();
  });
});
