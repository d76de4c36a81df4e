import { dhcp } from './application/dhcp.ts';
import { dns, mdns } from './application/dns.ts';
import { http } from './application/http.ts';
import { ntp } from './application/ntp.ts';
import { tls } from './application/tls.ts';
import type { Protocol } from './protocol.ts';
import { serial } from './serial/serial.ts';
import { sermouse } from './sermouse/sermouse.ts';
import { tty } from './tty/tty.ts';
import { vcs } from './vcs/vcs.ts';

/** A protocol's index here is its id. */
export const PROTOCOLS: readonly Protocol[] = [dns, mdns, dhcp, ntp, http, tls, sermouse, serial, tty, vcs];
