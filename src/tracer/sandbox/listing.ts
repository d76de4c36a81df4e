// Puts the overlay's files into what getdents64(2) gives.
import type { OpenFile } from '../../linux/tracee/files.ts';
import { fileNamed } from '../../linux/tracee/files.ts';
import { readMemory, writeMemory } from '../../linux/tracee/memory.ts';
import { resolvePath, terminated } from '../../linux/tracee/resolve.ts';
import { pointer, word } from '../arguments.ts';
import type { Tampering } from '../tampering.ts';
import type { Node, Overlay } from './overlay.ts';

/** struct linux_dirent64. A type of 0 has the program ask `stat`. */
const Entry = { inode: 0, length: 16, type: 18, name: 19 } as const;

/** For each open folder that has been read to its end, the names that are still to come. */
const unlisted = new WeakMap<OpenFile, string[]>();

function entryOf(name: string): Buffer {
  const entry = Buffer.alloc((Entry.name + name.length + 8) & ~7);
  entry[Entry.inode] = 1;
  entry.writeUInt16LE(entry.length, Entry.length);
  entry.write(name, Entry.name, 'latin1');
  return entry;
}

/** The real entries of these names lose their types, which are a placeholder's or a hidden file's. */
function withoutTypes(entries: Buffer, names: readonly string[]): Buffer {
  for (let at = 0; at + Entry.name < entries.length; at += entries.readUInt16LE(at + Entry.length) || entries.length) {
    const start = at + Entry.name;
    if (names.includes(entries.toString('latin1', start, entries.indexOf(0, start)))) entries[at + Entry.type] = 0;
  }
  return entries;
}

export function list(call: Tampering, overlay: Overlay<Node>): void {
  const { thread } = call;
  const [fd, address, room] = [word(0) | 0, pointer(call, 1), word(2)];
  const folder = thread.file(fd);
  const { name, view } = resolvePath(thread.id, fd, '', true, overlay);
  const names = overlay.coveredIn(name);
  if (!folder || names.length === 0) return;
  call.afterwards((length) => {
    if (length < 0) return length;
    let entries: Buffer = Buffer.alloc(length);
    if (length > 0) {
      readMemory(thread.id, address, entries, 0, length);
      withoutTypes(entries, names);
      unlisted.delete(folder);
    } else {
      const left = unlisted.get(folder) ?? names.filter((each) => !fileNamed(terminated(`${view}/${each}`), '', false));
      unlisted.set(folder, left);
      for (; left.length > 0 && entries.length + entryOf(left[0]).length <= room; left.shift())
        entries = Buffer.concat([entries, entryOf(left[0])]);
    }
    return writeMemory(thread.id, address, entries, 0, entries.length);
  });
}
