import type { Termios } from '../../../linux/termios-flags.ts';
import { Signal } from '../recorder/keys.ts';
import { newHome } from './files.ts';
import { FULL_SCREEN_PROGRAMS } from './full-screen.ts';
import type { Host, Task } from './host.ts';
import { authenticate, type Call, LINE_PROGRAMS, MACHINE, type Program, styled, USER } from './programs.ts';

interface Job {
  readonly line: string;
  readonly pid: number;
  readonly task: Task;
  /** What the terminal was set to when the job was stopped. */
  settings?: Termios;
}

const PROGRAMS = new Map(Object.entries<Program>({ ...LINE_PROGRAMS, ...FULL_SCREEN_PROGRAMS }));
const NOT_FOUND = 127;
const KILLED = 128;
const PROMPT = `\x1b]0;${USER}@${MACHINE}: ~\x07${styled('01;32', `${USER}@${MACHINE}`)}:${styled('01;34', '~')}$ `;

function wordsOf(line: string): string[] {
  return [...line.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map((match) => match[1] ?? match[2] ?? match[3]);
}

function* execute(call: Call): Task {
  const [name = '', ...args] = call.args;
  yield call.host.random.real(1, 8);
  if (name === 'sudo') return (yield* authenticate(call)) ? yield* execute({ ...call, args }) : 1;
  const program = PROGRAMS.get(name);
  if (!program) {
    call.host.print(`sh: ${name}: not found\n`);
    return NOT_FOUND;
  }
  const result = program({ ...call, args });
  return typeof result === 'number' ? result : yield* result;
}

/** A shell with job control and, like dash, no line editor of its own: the line discipline does the editing. */
export class Shell {
  readonly pid: number;
  private readonly home = newHome();
  private readonly stoppedJobs: Job[] = [];
  private status = 0;

  constructor(private readonly host: Host) {
    this.pid = host.pid;
  }

  /** Ends with the shell's exit code. */
  *run(): Task {
    for (;;) {
      const line = yield* this.readCommand();
      const words = wordsOf(line?.replaceAll('$?', String(this.status)) ?? 'exit');
      if (line === undefined) this.host.print('\n');
      if (words[0] === 'exit') return words.length > 1 ? Number(words[1]) & 0xff : this.status;
      if (words[0] === 'fg') this.status = yield* this.resume();
      else if (line && words.length > 0) {
        const task = execute({ host: this.host, home: this.home, args: words });
        this.status = yield* this.foreground({ line, pid: this.host.newPid(), task });
      }
    }
  }

  /** A signal gives an empty line, since the line discipline has thrown the typed one away. */
  private *readCommand(): Task<string | undefined> {
    this.host.print(PROMPT);
    const outcome = yield* this.untilSignal(this.host.readLine());
    if ('result' in outcome) return outcome.result;
    this.host.print('\n');
    return '';
  }

  private *untilSignal<Result>(task: Task<Result>): Task<{ result: Result } | { signal: number }> {
    for (;;) {
      const step = task.next();
      if (step.done) return { result: step.value };
      yield step.value;
      const signal = this.host.takeSignal();
      if (signal !== undefined) return { signal };
    }
  }

  private *foreground(job: Job): Task {
    const { host } = this;
    const ownSettings = host.termios;
    host.pid = job.pid;
    if (job.settings) host.configure(job.settings);
    const outcome = yield* this.untilSignal(job.task);
    if ('signal' in outcome && outcome.signal !== Signal.suspend) job.task.return(0);
    host.pid = this.pid;
    if ('result' in outcome) return outcome.result;
    if (outcome.signal === Signal.suspend) {
      this.stoppedJobs.push({ ...job, settings: host.termios });
      host.configure(ownSettings);
      host.print(`\n[${this.stoppedJobs.length}]+  Stopped    ${job.line}\n`);
    } else host.print(outcome.signal === Signal.quit ? 'Quit\n' : '\n');
    return KILLED + outcome.signal;
  }

  private *resume(): Task {
    const job = this.stoppedJobs.pop();
    this.host.print(`${job?.line ?? 'sh: fg: no current job'}\n`);
    return job ? yield* this.foreground(job) : 1;
  }
}
