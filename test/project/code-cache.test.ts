import { expect, it } from 'vitest';
import { ROOT, run } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';

/** Reports what V8 made of each part's cache. */
const SPY = `
  const vm = require('node:vm');
  vm.Script = class extends vm.Script {
    constructor(...args) {
      super(...args);
      require('node:fs').writeSync(2, 'rejected: ' + this.cachedDataRejected + '\\n');
    }
  };`;

it('offers V8 no cache that another build of Node made', async () => {
  const other = `${SPY} Object.defineProperty(process.versions, 'node', { value: '20.0.0' });`;
  const args = ['--require', scratchFile('spy.cjs', other), `${ROOT}dist/devcap.cjs`, '--extcap-interfaces'];
  const { stderr } = await run(process.execPath, args, { env: { ...process.env, NODE_OPTIONS: '' } });
  expect(new Set(stderr.trim().split('\n'))).toEqual(new Set(['rejected: undefined']));
});

it('loads only the protocols that a run meets, and no yargs', async () => {
  const spy = `
    const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(text, options) {
        super(text, options);
        require('node:fs').writeSync(2, options.filename.replace(/-[A-Z\\d]{8}.*/, '') + '\\n');
      }
    };`;
  const args = ['--require', scratchFile('spy.cjs', spy), `${ROOT}dist/devcap.cjs`, 'filter', '-r', '-', '-Y', 'udp'];
  const loaded = (await run(process.execPath, args, { input: udpTrace(53) })).stderr.split('\n');
  expect(loaded).toContain('dns');
  expect(loaded.filter((name) => /^(dhcp|http|tls|dev|capture|full-line)$/.test(name))).toEqual([]);
});

it.each([
  ['filter', '-r', scratchFile('trace', udpTrace(53)), '-Y', 'dns', '-T', 'fields', '-e', 'frame.number'],
  ['capture', 'veth-emu', '-q', '-c', '1', '-w', '/dev/null'],
  ['--extcap-interfaces'],
])('starts %s from its code cache', async (...args) => {
  const preload = ['--require', scratchFile('spy.cjs', SPY)];
  const env = { ...process.env, NODE_OPTIONS: '' };
  const { stderr } = await run(process.execPath, [...preload, `${ROOT}dist/devcap.cjs`, ...args], { env });
  expect(new Set(stderr.trim().split('\n'))).toEqual(new Set(['rejected: false']));
});
