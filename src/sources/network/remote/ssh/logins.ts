// Answers the questions of many ssh processes, and of sudo, one at a time. A password stays in this process's memory,
// and leaves it only through a pipe or a private socket.

import { randomUUID } from 'node:crypto';
import { createServer, type Server, type Socket } from 'node:net';
import { delimiter, dirname } from 'node:path';
import pLimit from 'p-limit';
import { runChild } from '../../../../lifetime/children.ts';
import { ownExecutable } from '../../../../lifetime/make-executable.ts';
import { scratchPath } from '../../../../lifetime/scratch.ts';
import { NO_DEBUGGER } from '../../../../lifetime/start.ts';
import { executable } from '../../../../support/executable.ts';
import { packagePath } from '../../../../support/package.ts';
import { hasTerminal } from '../../../../support/terminal.ts';
import { isWindows } from '../../../../support/windows.ts';
import { FarFailure } from '../failure.ts';
import type { Startup } from '../startup.ts';
import type { SshOptions } from './options.ts';

interface Question {
  /** Which ssh process asks. */
  readonly login: string;
  /** "confirm" or "none" for a message that wants no secret. */
  readonly kind?: string;
  readonly prompt: string;
}

const HOST_KEY_QUESTION = /\(yes\/no|'yes', 'no'|'yes' or 'no'/;
/** Anything else, such as a one-time code, is good only once. */
const LASTING_SECRET = /^(?!.*one.time).*pass(?:word|phrase)/is;

/** The script needs a Node, which may not be on the PATH. An executable knows its task by DEVCAP_ASKPASS_SOCKET. */
function askpassVariables(): NodeJS.ProcessEnv {
  if (executable || isWindows) return { SSH_ASKPASS: ownExecutable() };
  return {
    PATH: `${process.env.PATH}${delimiter}${dirname(process.execPath)}`,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${NO_DEBUGGER}`,
    SSH_ASKPASS: packagePath('dist', 'ssh-askpass.entry.js'),
  };
}

export class Logins {
  private readonly password: string | undefined;
  private readonly sudoSecret: string | undefined;
  /** By prompt, for a key that many hosts take, and for reconnecting. */
  private readonly typed = new Map<string, string>();
  private readonly asked = new Set<string>();
  /** On Windows, other users may read from a pipe, but cannot write the question that an answer needs. */
  private readonly socket = isWindows ? `\\\\.\\pipe\\devcap-${randomUUID()}` : scratchPath('askpass');
  private readonly askpass = askpassVariables();
  private readonly server: Server;
  private readonly inTurn = pLimit(1);
  /** The ssh processes that are logging in, by the number that comes with their questions. */
  private readonly startups = new Map<string, Startup>();
  private logins = 0;

  constructor(
    options: SshOptions,
    private readonly mayPrompt: boolean,
  ) {
    const { env } = process;
    this.password = options.password ?? (env.DEVCAP_SSH_PASSWORD || undefined);
    this.sudoSecret = options['sudo-password'] ?? (env.DEVCAP_SUDO_PASSWORD || this.password);
    delete env.DEVCAP_SSH_PASSWORD;
    delete env.DEVCAP_SUDO_PASSWORD;
    // Without the socket, logins by key still work.
    this.server = createServer((peer) => this.serve(peer)).on('error', () => {});
    this.server.listen(this.socket);
  }

  /** Runs one login, with the environment that sends its questions here. */
  attend<Result>(startup: Startup, logIn: (env: NodeJS.ProcessEnv) => Promise<Result>): Promise<Result> {
    const login = `${this.logins++}`;
    this.startups.set(login, startup);
    return logIn(this.environment(login)).finally(() => this.startups.delete(login));
  }

  /** Before OpenSSH 8.4, it is DISPLAY that makes ssh use SSH_ASKPASS. */
  private environment(login: string): NodeJS.ProcessEnv {
    return {
      DISPLAY: 'none',
      ...process.env,
      ...this.askpass,
      SSH_ASKPASS_REQUIRE: 'force',
      DEVCAP_ASKPASS_SOCKET: this.socket,
      DEVCAP_ASKPASS_LOGIN: login,
    };
  }

  async sudoPassword(host: string, startup: Startup): Promise<string> {
    const ask = () => this.inTurn(() => this.askOnce(`[sudo] password on ${host}: `, startup));
    const password = this.sudoSecret ?? (await startup.awaitAnswer(ask));
    if (password !== undefined) return password;
    const where = this.mayPrompt ? 'set DEVCAP_SUDO_PASSWORD' : "give it on the dialog's Login tab";
    throw new FarFailure('refused', `sudo wants a password; ${where}, or allow the capture with NOPASSWD in sudoers`);
  }

  close(): void {
    for (const startup of this.startups.values()) startup.stop();
    this.server.close();
  }

  private serve(peer: Socket): void {
    let text = '';
    peer.on('error', () => {}).setEncoding('utf8');
    peer.on('data', (chunk: string) => {
      text += chunk;
      if (!text.endsWith('\n')) return;
      this.take(text).then(
        (answer) => peer.end(answer === undefined ? '' : `${answer}\n`),
        () => peer.end(),
      );
    });
  }

  private async take(text: string): Promise<string | undefined> {
    const question = JSON.parse(text) as Question;
    const startup = this.startups.get(question.login);
    // A security key that waits for a touch says so in this way.
    if (question.kind === 'none') return void startup?.request(question.prompt);
    const answer = await startup?.awaitAnswer(() => this.inTurn(() => this.answer(question, startup)));
    // A question that nobody could be asked may be why the login fails.
    if (answer === undefined && !startup?.signal.aborted)
      startup?.lines.push(...question.prompt.trim().split(/\s*\n\s*/));
    return answer;
  }

  private async answer({ login, kind, prompt }: Question, startup: Startup): Promise<string | undefined> {
    // Only a person may trust a host key, and no password may ever stand as the answer.
    if (kind === 'confirm' || HOST_KEY_QUESTION.test(prompt))
      return (await this.askUser(prompt, true, startup)) || 'no';
    if (!LASTING_SECRET.test(prompt)) return this.askUser(prompt, false, startup);
    const key = `${login} ${prompt}`;
    // To be asked again means that the answer was wrong.
    if (this.asked.has(key)) return undefined;
    this.asked.add(key);
    return this.password ?? this.askOnce(prompt, startup);
  }

  private async askOnce(prompt: string, startup: Startup): Promise<string | undefined> {
    const answer = this.typed.get(prompt) ?? (await this.askUser(prompt, false, startup));
    if (answer !== undefined) this.typed.set(prompt, answer);
    return answer;
  }

  /** On the terminal or else, as ssh itself would, through the user's own SSH_ASKPASS. */
  private async askUser(prompt: string, echo: boolean, startup: Startup): Promise<string | undefined> {
    const { signal } = startup;
    const { SSH_ASKPASS, SSH_ASKPASS_REQUIRE = '' } = process.env;
    const prefersProgram = SSH_ASKPASS && ['force', 'prefer'].includes(SSH_ASKPASS_REQUIRE);
    const usesTerminal = this.mayPrompt && !prefersProgram && hasTerminal();
    const program = SSH_ASKPASS_REQUIRE === 'never' ? undefined : SSH_ASKPASS;
    if (usesTerminal || program) startup.tell();
    if (usesTerminal) return (await import('./terminal-question.ts')).askTerminal(prompt, echo, signal);
    if (!program || signal.aborted) return undefined;
    const { code, stdout } = await runChild([program, prompt], { signal });
    return code === 0 ? stdout.split(/\r?\n/)[0] : undefined;
  }
}
