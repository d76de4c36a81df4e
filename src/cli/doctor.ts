import { ExitCode } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { defineCommand } from './command.ts';

export const doctorCommand = defineCommand({
  usage: 'doctor',
  summary: 'Say what is missing, and how to mend it',
  options: (yargs) => yargs.example('$0 doctor', 'check the set-up; the exit code is 1 if there is a problem'),
  async run() {
    const findings = (await import('../extcap/doctor.ts')).diagnose();
    for (const { level, text } of findings) console.log(`${level.padEnd(8)} ${printable(text)}`);
    return findings.some(({ level }) => level === 'problem') ? ExitCode.checkFailed : ExitCode.done;
  },
});
