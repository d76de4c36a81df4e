import { LinkType } from '../../../capfile/frame.ts';
import type { OptionSchema } from '../../kit/options/schema.ts';
import type { Device, Source } from '../../kit/source.ts';
import { deviceChoices } from '../../kit/source.ts';

async function devices(): Promise<Device[]> {
  return (await import('./devices.ts')).listConsoles();
}

const options = {
  device: {
    type: 'editselector',
    label: 'Console',
    help: 'The virtual console to record, such as /dev/tty2; /dev/tty0 follows the one on the display.',
    placeholder: 'PATH',
    required: true,
    choices: async () => deviceChoices(await devices()),
  },
} as const satisfies OptionSchema;

export const virtualConsole: Source<typeof options> = {
  name: 'console',
  title: "Linux virtual console's screen",
  emulated: false,
  runsOn: 'linux-64',
  linkType: LinkType.exportedPdu,
  options,
  examples: [
    ['--device /dev/tty2', 'print the screen of console 2, then each row that changes'],
    ['--device /dev/tty2 -w console.pcapng', 'record it for devcap replay'],
  ],
  devices,
  async open({ device }, { reporter }) {
    const { ConsoleCapture } = await import('./capture.ts');
    return new ConsoleCapture(device, reporter);
  },
};
