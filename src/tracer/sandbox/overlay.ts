// The files that an emulated run has in place of the machine's own. They lie in a folder, under their whole paths.
import { chmodSync, existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { makeFifo } from '../../linux/fifo.ts';
import { AT_FDCWD } from '../../linux/tracee/files.ts';
import { asBytes, asText, type Detours, resolvePath } from '../../linux/tracee/resolve.ts';

const { basename, dirname, join, relative } = posix;

export interface SysfsEntry {
  readonly class: string;
  /** The path of the disk that it is a partition of. */
  readonly whole?: string;
  /** What they say, by their paths in its folder. */
  readonly files: Readonly<Record<string, string | number>>;
}

const sysfsName = (path: string): string => relative('/dev', path).replaceAll('/', '!');

/** A device that is not there. */
export interface Node {
  readonly path: string;
  readonly type: string;
  readonly major: number;
  readonly minor: number;
  readonly sysfs?: SysfsEntry;
}

/** A node's placeholder is a named pipe, which `stat` and its kind are sent to. Opening it is the observer's business. */
export class Overlay<Own extends Node> implements Detours {
  private readonly tree: string;
  /** The names of the files and folders that hide whatever the machine has there, by their folders. */
  private readonly covers = new Map<string, Set<string>>();
  /** The folders among them that are there only until a program makes real ones. */
  private readonly implied = new Set<string>();
  private readonly nodes = new Map<string, Own>();
  /** The names of the nodes, by the real files that are open in their place. */
  private readonly standIns = new Map<string, string>();
  private readonly made = new Map<Own, string[]>();

  constructor(readonly folder: string) {
    this.tree = asBytes(join(folder, 't'));
    // The programs may become other users.
    process.umask(0o022);
  }

  add(node: Own): void {
    const { path, type, major, minor, sysfs } = node;
    const name = this.ownName(path);
    const files = [this.cover(name)];
    makeFifo(files[0]);
    chmodSync(files[0], 0o666);
    this.nodes.set(name, node);
    this.made.set(node, files);
    if (!sysfs) return;
    const [short, number] = [sysfsName(path), `${major}:${minor}`];
    const home = join('/sys/devices/devcap', sysfs.class, sysfs.whole ? sysfsName(sysfs.whole) : '', short);
    const folder = this.cover(asBytes(home));
    mkdirSync(folder);
    const uevent = `MAJOR=${major}\nMINOR=${minor}\nDEVNAME=${relative('/dev', path)}`;
    for (const [file, text] of Object.entries({ dev: number, uevent, ...sysfs.files })) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), `${text}\n`, { mode: 0o444 });
    }
    files.push(folder);
    const links = [`/sys/dev/${type}/${number}`, `/sys/class/${sysfs.class}/${short}`];
    for (const link of type === 'block' && !sysfs.whole ? [...links, `/sys/block/${short}`] : links) {
      files.push(this.cover(asBytes(link)));
      symlinkSync(relative(dirname(link), home), files[files.length - 1]);
    }
  }

  /** A file that only has to be read. */
  show(path: string, text: string): void {
    writeFileSync(this.cover(asBytes(path)), text, { mode: 0o444 });
  }

  /** Its name stays covered, and so is missing even where the machine has such a file. */
  remove(node: Own): void {
    for (const file of this.made.get(node) ?? []) rmSync(file, { recursive: true, force: true });
    this.made.delete(node);
    this.nodes.delete(this.ownName(node.path));
  }

  /** From now on, a descriptor of this real file is one of the node. The result ends that. */
  standIn(file: string, node: Own): () => void {
    this.standIns.set(asBytes(file), this.ownName(node.path));
    return () => void this.standIns.delete(asBytes(file));
  }

  placeholderOf(node: Own): string {
    return asText(this.tree + this.ownName(node.path));
  }

  nodeNamed(name: string): Own | undefined {
    return this.nodes.get(name);
  }

  /** By a placeholder or a stand-in. An inherited descriptor of the real file that a node hides is neither. */
  nodeAt(place: string): Own | undefined {
    const name = this.nameOf(place);
    return name !== place || this.standIns.has(place) ? this.nodes.get(name) : undefined;
  }

  /** The names that a folder has here, whether or not the machine's has them too. */
  coveredIn(folder: string): string[] {
    const names = [...(this.covers.get(folder) ?? [])];
    return names.filter((name) => existsSync(asText(`${this.tree}${folder}/${name}`)));
  }

  placeOf(name: string): string | undefined {
    for (let end = name.length; end > 0; end = name.lastIndexOf('/', end - 1)) {
      const slash = name.lastIndexOf('/', end - 1);
      if (!this.covers.get(name.slice(0, slash))?.has(name.slice(slash + 1, end))) continue;
      const covered = name.slice(0, end);
      return this.implied.has(covered) && existsSync(asText(covered)) ? undefined : this.tree + name;
    }
    return undefined;
  }

  nameOf(place: string): string {
    return this.standIns.get(place) ?? (place.startsWith(`${this.tree}/`) ? place.slice(this.tree.length) : place);
  }

  private ownName(path: string): string {
    return resolvePath(process.pid, AT_FDCWD, asBytes(path), false, this).name;
  }

  /** Covers a name, and each of its folders that the machine lacks. Gives its place, which is free. */
  private cover(name: string): string {
    for (let each = name; each === name || !existsSync(asText(each)); each = dirname(each)) {
      if (each !== name && !this.placeOf(each)) this.implied.add(each);
      const folder = each.slice(0, each.lastIndexOf('/'));
      this.covers.set(folder, (this.covers.get(folder) ?? new Set<string>()).add(basename(each)));
    }
    const place = asText(this.tree + name);
    mkdirSync(dirname(place), { recursive: true });
    rmSync(place, { recursive: true, force: true });
    return place;
  }
}
