// Fields as people name them: by a former name, or with a slip.

import type { Field } from '../protocols/kit/field.ts';
import { closest, editDistance } from '../support/suggest.ts';
import { allFields, findField } from './catalogue.ts';

/** Former protocol names that Wireshark still accepts. */
const FORMER_NAMES: ReadonlyMap<string, string> = new Map([
  ['bootp', 'dhcp'],
  ['ssl', 'tls'],
]);

/** Protocols of Wireshark's that are one letter from one of devcap's, and so would pass for slips. */
const LOOKALIKES =
  /^(rtp|rtcp|stp|sctp|sdp|sip|ftp|tftp|gtp|ptp|cdp|rdp|rip|wlan|igmp|imap|dtls|http3|ssh|nbns|dhcpv6)$/;

const protocolOf = (name: string): string => name.split('.', 1)[0];

export function withTodaysName(name: string): string {
  return name.replace(/^[^.]+/, (protocol) => FORMER_NAMES.get(protocol) ?? protocol);
}

export function lookUpField(name: string): Field | undefined {
  return findField(withTodaysName(name));
}

/** The field that `name` most likely misspells. One of another protocol has to be very near. */
export function likelyField(given: string): string | undefined {
  const name = withTodaysName(given.toLowerCase());
  const names = allFields().map((field) => field.name);
  const near = closest(name, names);
  const protocol = protocolOf(name);
  if (near === undefined || protocolOf(near) === protocol) return near;
  const isOwnProtocol = LOOKALIKES.test(protocol) || findField(protocol) !== undefined;
  return !isOwnProtocol && editDistance(name, near.toLowerCase()) <= (name.includes('.') ? 2 : 1) ? near : undefined;
}
