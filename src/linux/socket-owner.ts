import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

const hex = (number: number, digits: number): string => number.toString(16).toUpperCase().padStart(digits, '0');
/** The kernel prints four bytes of an address as a number in its own byte order. */
const word = (...bytes: number[]): string => hex(new Uint32Array(Uint8Array.from(bytes).buffer)[0], 8);

/** The user whose socket is at the other end of an IPv4 connection within this machine, as long as it is open. */
export async function loopbackPeerUser(socket: Socket): Promise<number | undefined> {
  const end = (address = '', port = 0): string => `${word(...address.split('.').map(Number))}:${hex(port, 4)}`;
  const [theirs, ours] = [end(socket.remoteAddress, socket.remotePort), end(socket.localAddress, socket.localPort)];
  // An IPv6 socket reaches an IPv4 address as ::ffff:127.0.0.1.
  const tables = { tcp: '', tcp6: hex(0, 16) + word(0, 0, 0xff, 0xff) };
  for (const [name, prefix] of Object.entries(tables)) {
    const rows = (await readFile(`/proc/self/net/${name}`, 'latin1').catch(() => '')).split('\n');
    for (const row of rows.filter((each) => each.includes(`: ${prefix}${theirs} ${prefix}${ours} `))) {
      const [user, , inode] = row.trim().split(/ +/).slice(7);
      // A socket that its program has closed has no inode, and can pass for root's.
      if (inode !== '0') return Number(user);
    }
  }
  return undefined;
}
