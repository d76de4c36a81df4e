import { printable } from '../support/printable.ts';
import { type Command, defineCommand } from './command.ts';

function setUpCommand(name: 'install' | 'uninstall', summary: string): Command<{ system?: boolean }> {
  return defineCommand({
    usage: name,
    summary,
    options: (yargs) =>
      yargs
        .option('system', { type: 'boolean', describe: "use Wireshark's global folders, for all users" })
        .example(`$0 ${name}`, 'for this user')
        .example(`sudo $0 ${name} --system`, 'for everyone'),
    async run({ system }) {
      (await import('../extcap/install.ts'))[name](system ? 'system' : 'user', (line) => console.log(printable(line)));
      return undefined;
    },
  });
}

export const installCommand = setUpCommand('install', "Add devcap's interfaces, dissectors and profile to Wireshark");
export const uninstallCommand = setUpCommand('uninstall', 'Remove exactly what install wrote');
