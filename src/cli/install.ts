// The commands that look after the installation in Wireshark.
import { ExitCode, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { type Command, defineCommand } from './command.ts';

const FOLDER_VARIABLES = ['HOME', 'XDG_CONFIG_HOME', 'XDG_STATE_HOME', 'WIRESHARK_CONFIG_DIR'];

function setUpCommand(name: 'install' | 'uninstall', summary: string): Command {
  return defineCommand({
    usage: name,
    summary,
    flags: () => ({ system: { type: 'boolean', describe: "use Wireshark's global folders, for all users" } }),
    examples: [
      [`devcap ${name}`, 'for this user'],
      [`sudo devcap ${name} --system`, 'for everyone'],
    ],
    async run({ system }) {
      // Node has put U+FFFD for the bytes, and a folder of that name would be made.
      const misread = FOLDER_VARIABLES.find((each) => !system && process.env[each]?.includes('\ufffd'));
      if (misread) throw new UsageError(`${misread} is not UTF-8; set it to a link to that folder`);
      (await import('../extcap/install.ts'))[name](system ? 'system' : 'user', (line) => console.log(printable(line)));
      return undefined;
    },
  });
}

export const installCommand = setUpCommand('install', "Add devcap's interfaces, dissectors and profile to Wireshark");
export const uninstallCommand = setUpCommand('uninstall', 'Remove exactly what install wrote');

export const doctorCommand = defineCommand({
  usage: 'doctor',
  summary: 'Say what is missing, and how to mend it',
  flags: () => ({}),
  examples: [['devcap doctor', 'check the set-up; the exit code is 1 if there is a problem']],
  async run() {
    const findings = (await import('../extcap/doctor.ts')).diagnose();
    for (const { level, text } of findings) console.log(`${level.padEnd(8)} ${printable(text)}`);
    return findings.some(({ level }) => level === 'problem') ? ExitCode.checkFailed : ExitCode.done;
  },
});
