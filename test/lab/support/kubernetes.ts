// A cluster of one node, "box": `const box = await Box.create(...kubernetesLayers()); await startKubernetes(box)`.
import { randomUUID } from 'node:crypto';
import { BOX_ADDRESS, type Box } from './box.ts';
import { condaLayer } from './cache.ts';
import { ENGINE_NEEDS, engineLayers, IMAGE, startContainerd } from './engines.ts';

export const KUBERNETES_NEEDS = [...ENGINE_NEEDS, 'micromamba', 'openssl'];
/** The administrator's kubeconfig, which `box.env` names once the cluster runs. */
export const KUBECONFIG = '/var/lib/cluster/config';

const STATE = '/var/lib/cluster';
/** What the kubelet would set for the whole machine. It is shown plain files that hold these values already. */
const KERNEL_SETTINGS = `kernel/panic=10 kernel/panic_on_oops=1 vm/overcommit_memory=1 vm/panic_on_oom=0
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000`;

export const kubernetesLayers = () => [
  ...engineLayers(),
  condaLayer('kubernetes-server=1.34', 'kubernetes-node=1.34', 'kubernetes-client=1.34', 'etcd'),
];

async function startApiServer(box: Box) {
  const token = randomUUID();
  const cluster = { server: 'https://127.0.0.1:6443', 'certificate-authority': `${STATE}/apiserver.crt` };
  box.write(`${STATE}/tokens`, `${token},admin,1,system:masters\n`);
  box.write(KUBECONFIG, {
    apiVersion: 'v1',
    kind: 'Config',
    'current-context': 'lab',
    contexts: [{ name: 'lab', context: { cluster: 'lab', user: 'admin' } }],
    clusters: [{ name: 'lab', cluster }],
    users: [{ name: 'admin', user: { token } }],
  });
  box.env.KUBECONFIG = KUBECONFIG;
  await box.daemon('etcd', ['etcd', `--data-dir=${STATE}/etcd`]);
  await box.sh(`openssl ecparam -name prime256v1 -genkey -noout -out ${STATE}/accounts.key`);
  const command = `kube-apiserver --etcd-servers=http://127.0.0.1:2379 --cert-dir=${STATE} --bind-address=127.0.0.1
    --advertise-address=${BOX_ADDRESS} --service-cluster-ip-range=203.0.113.0/24 --allow-privileged
    --service-account-key-file=${STATE}/accounts.key --service-account-signing-key-file=${STATE}/accounts.key
    --service-account-issuer=https://localhost --token-auth-file=${STATE}/tokens --authorization-mode=RBAC
    --disable-admission-plugins=ServiceAccount,TaintNodesByCondition --kubelet-preferred-address-types=InternalIP`;
  await box.daemon('kube-apiserver', command.split(/\s+/));
}

async function startKubelet(box: Box) {
  box.write(`${STATE}/kubelet.json`, {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    featureGates: { KubeletInUserNamespace: true },
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    cgroupsPerQOS: false,
    cpuCFSQuota: false,
    enforceNodeAllocatable: [],
    evictionHard: {},
    failSwapOn: false,
    imageGCHighThresholdPercent: 100,
    localStorageCapacityIsolation: false,
    makeIPTablesUtilChains: false,
    oomScoreAdj: 0,
  });
  await box.sh(
    `for setting in $1; do
       file=$(mktemp); echo "\${setting#*=}" >$file; mount --bind $file "/proc/sys/\${setting%=*}"
     done
     mkfifo /dev/kmsg`,
    KERNEL_SETTINGS,
  );
  // The kubelet wants a kernel log, and gets a silent one.
  await box.daemon('kmsg', ['sh', '-c', 'exec sleep infinity <>/dev/kmsg']);
  const flags = [`--config=${STATE}/kubelet.json`, `--kubeconfig=${KUBECONFIG}`, `--node-ip=${BOX_ADDRESS}`];
  await box.daemon('kubelet', ['kubelet', ...flags]);
}

/** Deployments need `controllers`: the scheduler and the controller manager. Without them, a pod must name its node. */
export async function startKubernetes(box: Box, { controllers = false } = {}) {
  await Promise.all([startApiServer(box), startContainerd(box, 'k8s.io')]);
  await box.until('kubectl get --raw /readyz');
  await startKubelet(box);
  for (const name of controllers ? ['kube-scheduler', 'kube-controller-manager'] : []) {
    await box.daemon(name, [name, `--kubeconfig=${KUBECONFIG}`, '--leader-elect=false', '--secure-port=0']);
  }
  await box.until('kubectl wait --for=condition=Ready node/box --timeout=5s');
}

/** Starts a pod of BusyBox, and waits until it is ready or as `until` says. `spec` adds to its spec, or replaces its containers. */
export async function addPod(
  box: Box,
  name: string,
  {
    namespace = 'default',
    labels = {},
    image = IMAGE,
    command = ['sleep', '3000'],
    spec = {},
    until = 'condition=Ready',
  } = {},
) {
  const containers = [{ name: 'main', image, imagePullPolicy: 'Never', command }];
  const pod = {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name, namespace, labels },
    spec: { nodeName: 'box', terminationGracePeriodSeconds: 0, containers, ...spec },
  };
  const script = 'printf %s "$1" | kubectl create -f -; kubectl wait -n "$2" --for="$4" "pod/$3" --timeout=90s';
  await box.sh(script, JSON.stringify(pod), namespace, name, until);
}
