// The emulated user's home folder.

export type FileKind = 'text' | 'folder' | 'program' | 'link' | 'archive';

interface HomeFile {
  readonly kind: FileKind;
  readonly lines: readonly string[];
}

const SUBJECTS = ['the mouse', 'the modem', 'the console', 'the café’s router', 'the second port', 'the bridge'];
const EVENTS = [
  'answers at 1200 bit/s',
  'drops a byte',
  'needs a reset → retry',
  'is quiet',
  'sends its ID',
  'works ✓',
];

function note(index: number): string {
  const event = EVENTS[(index + Math.floor(index / SUBJECTS.length)) % EVENTS.length];
  return `${String(index + 1).padStart(3, '0')} ${SUBJECTS[index % SUBJECTS.length]} ${event}`;
}

export type Home = Map<string, HomeFile>;

export function newHome(): Home {
  return new Map<string, HomeFile>([
    ['backup.tar.gz', { kind: 'archive', lines: [] }],
    ['build.sh', { kind: 'program', lines: ['#!/bin/sh', 'cc -o probe probe.c'] }],
    ['docs', { kind: 'folder', lines: [] }],
    ['latest', { kind: 'link', lines: [] }],
    ['notes.txt', { kind: 'text', lines: Array.from({ length: 120 }, (_, index) => note(index)) }],
    ['todo.txt', { kind: 'text', lines: ['order a null-modem cable', 'label the ports'] }],
  ]);
}
