import type { OptionSchema, OptionValues } from '../../../kit/options/schema.ts';
import { FAR_OPTIONS } from '../options.ts';

const ONE_LINE = { pattern: '.+', expected: 'one line' };

export const OPTIONS = {
  host: {
    type: 'multicheck',
    label: 'Hosts',
    help: 'A host as ssh takes it, also as ssh://USER@HOST:PORT; repeat it for several.',
    group: 'Hosts',
    placeholder: '[USER@]HOST',
    editable: true,
    choices: async () => (await import('./config-hosts.ts')).configHosts().map((value) => ({ value, label: value })),
  },
  container: {
    type: 'string',
    label: 'Container',
    help: "Capture inside this Docker, Podman or nerdctl container on each host, with the host's tcpdump; repeat it for several.",
    group: 'Hosts',
    placeholder: 'NAME',
    validation: { pattern: '[\\s\\S]+', expected: 'the name of a container' },
    repeatable: true,
  },
  run: {
    type: 'string',
    label: 'Far devcap source',
    help: 'Run this source of the devcap that is installed there, in place of tcpdump.',
    group: 'Hosts',
    placeholder: "'SOURCE OPTIONS'",
  },
  sudo: { type: 'boolflag', label: 'Use sudo', help: 'Capture through sudo on the far side.', group: 'Hosts' },
  follow: {
    type: 'boolflag',
    label: 'Follow',
    help: 'Wait for a host or container that is down, and reconnect one that is lost.',
    group: 'Hosts',
  },
  ...FAR_OPTIONS,
  password: {
    type: 'password',
    label: 'Password',
    help: "The login password, or the key's passphrase; a terminal asks for it, and scripts set DEVCAP_SSH_PASSWORD.",
    group: 'Login',
    placeholder: 'TEXT',
    validation: ONE_LINE,
  },
  'sudo-password': {
    type: 'password',
    label: 'Password for sudo',
    help: 'The password for sudo, if it is not the login password; scripts set DEVCAP_SUDO_PASSWORD.',
    group: 'Login',
    placeholder: 'TEXT',
    validation: ONE_LINE,
  },
  identity: {
    type: 'fileselect',
    label: 'Key file',
    help: "A private key to log in with, as with ssh's -i.",
    group: 'Login',
    placeholder: 'FILE',
    mustExist: true,
  },
  'ssh-config': {
    type: 'fileselect',
    label: 'Configuration file',
    help: "A file to use in place of ~/.ssh/config, as with ssh's -F.",
    group: 'Login',
    placeholder: 'FILE',
    mustExist: true,
  },
} as const satisfies OptionSchema;

export type SshOptions = OptionValues<typeof OPTIONS>;
