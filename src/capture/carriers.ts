// The connections over which a pipeline sends our output, where its bytes may be encrypted or compressed.
import {
  descriptorPath,
  descriptorsOf,
  pipelineAfter,
  processStat,
  processTree,
  readProcFile,
} from '../linux/processes.ts';

/** Any other program may well make the very traffic that it reads about. */
const TRANSPORTS = /^(?:ssh|dbclient|kubectl|openssl|socat|ncat|nc(?:\.\w+)?|curl)$/;
const SOCKET = /^ *\d+: \w+:(\w{4}) \w+:(\w{4})(?: +\S+){6} +(\d+)/gm;

/** The ports of each, as `LinkHeader.tcpPorts` gives them for what it sends. */
export function carriersOfStdout(): Set<number> {
  const senders = pipelineAfter(descriptorPath(process.pid, 1))
    .flatMap(processTree)
    .filter((pid) => TRANSPORTS.test(processStat(pid)?.name ?? ''));
  const ports = new Set<number>();
  for (const pid of senders) {
    const open = new Set(descriptorsOf(pid).map((fd) => descriptorPath(pid, fd)));
    for (const [, from, to, inode] of (readProcFile(pid, 'net/tcp') + readProcFile(pid, 'net/tcp6')).matchAll(SOCKET))
      if (open.has(`socket:[${inode}]`)) ports.add(Number.parseInt(from + to, 16) | 0);
  }
  return ports;
}
