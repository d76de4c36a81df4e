import { major, minor, PTS_MAJOR } from '../../linux/device-number.ts';
import { commandLine, type ProcessStat, processStat, procNumber, userName } from '../../linux/processes.ts';
import { processesBySession } from '../../linux/sessions.ts';
import { readText } from '../../linux/system-files.ts';
import { attempt } from '../../support/errors.ts';
import type { Device } from '../kit/source.ts';
import { Terminal } from './terminal.ts';

const MAX_COMMAND_LENGTH = 80;

function terminalPath(device: number): string | undefined {
  if (major(device) === PTS_MAJOR) return `/dev/pts/${minor(device)}`;
  const uevent = readText(`/sys/dev/char/${major(device)}:${minor(device)}/uevent`);
  return /^DEVNAME=(.+)$/m.exec(uevent)?.[1].replace(/^/, '/dev/');
}

function findTerminal(device: number): Terminal[] {
  const path = terminalPath(device);
  // It may be a container's terminal, or one that has just closed.
  const terminal = path && attempt(() => new Terminal(path));
  return terminal ? [terminal] : [];
}

function describe(terminal: Terminal, processes: readonly ProcessStat[]): Device[] {
  const members = processes.filter((member) => terminal.controls(member));
  const front =
    members.find(({ pid, foreground }) => pid === foreground) ??
    members.find(({ group, foreground }) => group === foreground) ??
    members.at(0);
  const uid = front && procNumber(front.pid, 'status', 'Uid');
  if (front === undefined || uid === undefined) return [];
  const user = userName(uid);
  const command = commandLine(front);
  const shown = command.length > MAX_COMMAND_LENGTH ? `${command.slice(0, MAX_COMMAND_LENGTH)}…` : command;
  return [{ name: terminal.path, description: `${user}: ${shown}`, details: { user, command, pid: front.pid } }];
}

const isOnTerminal = (stat?: ProcessStat): stat is ProcessStat => !!stat && stat.terminal !== 0 && stat.state !== 'Z';

/** As many of a session's processes as it takes to describe its terminal. The leader may be out of sight. */
function spokesmen(session: number, pids: readonly number[]): ProcessStat[] {
  const leader = processStat(session);
  if (leader?.terminal === 0) return [];
  const front = leader && processStat(leader.foreground);
  return (isOnTerminal(front) ? [leader, front] : pids.map(processStat)).filter(isOnTerminal);
}

/** The terminals that have a session, each with its foreground command and that command's user. */
export function listTerminals(): Device[] {
  const processes = [...processesBySession()].flatMap(([session, pids]) => spokesmen(session, pids));
  const devices = [...new Set(processes.map(({ terminal }) => terminal))].sort((a, b) => a - b);
  return devices.flatMap(findTerminal).flatMap((terminal) => describe(terminal, processes));
}
