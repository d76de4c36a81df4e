import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { captureCommand } from '../../src/cli/capture.ts';
import { selectorOf } from '../../src/sources/network/remote/kube/workloads.ts';
import { devcap } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';

/** A stand-in that notes its arguments. Its cluster has a pod only in the namespace `stp`. */
const kubectl = scratchFile(
  'kubectl',
  `#!/bin/sh
   echo "$*" >>"$0.calls"
   case "$*" in *=stp*=name) echo pod/web ;; *=json) echo '{"items": []}' ;; esac`,
);
beforeAll(() => {
  chmodSync(kubectl, 0o755);
  vi.stubEnv('PATH', `${dirname(kubectl)}:${process.env.PATH}`);
});
afterAll(() => vi.unstubAllEnvs());

const rewrite = captureCommand.subcommands?.find(({ usage }) => usage === 'kube')?.rewrite;
/** `_` is a space within a word. */
const words = (line: string) => line.split(' ').map((word) => word.replaceAll('_', ' '));

it.each([
  ['-n shop -l app=cart', '--namespace shop --selector app=cart'],
  ['-nweb -lapp=cart -n=shop', '--namespace web --selector app=cart --namespace shop'],
  ['-Al app -qn shop', '--all-namespaces --selector app -q --namespace shop'],
  ['-n gateway deploy/api port 80', '--namespace gateway --pod=deploy/api port 80'],
  ['-n proto svc/api -n net -c 1', '--namespace proto --pod=svc/api --namespace net -c 1'],
  ['-l proto=grpc -l host_in_(a,b) -l !canary', '--selector proto=grpc --selector host_in_(a,b) --selector !canary'],
  ['Deployment.apps/a sts/b po/c jobs/d', '--pod=Deployment.apps/a --pod=sts/b --pod=po/c --pod=jobs/d'],
  ['-n -l --pod web -n', '-n -l --pod web -n'],
  ['-n eth0 -l lo', '-n eth0 -l lo'],
  ['-nl port 53', '-n -l port 53'],
  ['-n icmp', '-n icmp'],
  ['-n tcp[13]_==_2 -l !(arp_or_udp)', '-n tcp[13]_==_2 -l !(arp_or_udp)'],
  ['-nw svc/out -nc5 -nqx net 10.0.0.0/8', '-nw svc/out -nc5 -n -q -x net 10.0.0.0/8'],
  ['--image -n -Y -A -- -n x', '--image -n -Y -A -- -n x'],
  ['--namespace shop -n stp', '--namespace shop -n stp'],
])('reads %s as %s', async (typed, read) => {
  expect(await rewrite?.(words(typed))).toEqual(words(read));
});

it.each([
  ['-i devcap-kube -n shop -l a=b', ['--namespace=shop get pods --output=json --selector=a=b']],
  ['kube -A -l a=b -l c', ['a=b', 'c'].map((each) => `get pods --output=json --all-namespaces --selector=${each}`)],
  ['kube -n a -n b -l c', ['a', 'b'].map((each) => `--namespace=${each} get pods --output=json --selector=c`)],
])('asks kubectl what %s means', async (line, calls) => {
  writeFileSync(`${kubectl}.calls`, '');
  expect((await devcap('capture', ...words(line))).stderr).toContain('no running pod matches');
  expect(readFileSync(`${kubectl}.calls`, 'utf8').trim().split('\n').sort()).toEqual(calls);
});

it.each([
  ['-n stp --pod web', '"stp" after -n is a namespace, and also a device or a filter'],
  ['-n  --pod web', '--namespace must be the name of a namespace, not ""'],
  ['-n deploy/cart', '--namespace must be the name of a namespace'],
  ['-A -n shop -l a', 'either --all-namespaces or --namespace'],
  ['-A deploy/cart', 'a name is looked up in one namespace'],
  ['-n a deploy/b -n c deploy/d --image x', 'a pod that you did not mean'],
  ['--context a --context b --pod web', '--context takes one value'],
])('refuses %s', async (line, message) => {
  expect(await devcap('capture', 'kube', ...words(line))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

it("spells a workload's selector, and refuses one that would match every pod", () => {
  const matchExpressions = [
    { key: 'a', operator: 'NotIn', values: ['x', 'y'] },
    { key: 'b', operator: 'Exists' },
    { key: 'c', operator: 'DoesNotExist' },
  ];
  const spec = { selector: { matchLabels: { app: 'db' }, matchExpressions } };
  expect(selectorOf({ kind: 'statefulset', name: 'db' }, { spec })).toBe('app=db,a notin (x,y),b,!c');
  expect(() => selectorOf({ kind: 'service', name: 'db' }, { spec: {} })).toThrow('service/db selects no pods');
});
