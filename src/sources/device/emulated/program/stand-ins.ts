// A program's descriptor for a model is a real one, of a named pipe that is made for that open. So the kernel does dup,
// fork and exec, says when the last copy is closed, and lets the program wait: the pipe holds a byte while a read could go on.

import { closeSync, constants, openSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readSome, writeSome } from '../../../../linux/fd-io.ts';
import { makeFifo } from '../../../../linux/fifo.ts';
import { tryLock } from '../../../../linux/file-lock.ts';
import { FolderCloses } from '../../../../linux/open-events.ts';
import type { DeviceFile } from '../../../../protocols/devices/dev/call.ts';
import type { Node, Overlay } from '../../../../tracer/sandbox/overlay.ts';
import { after } from '../../../../tracer/timers.ts';
import type { Model, OpenFile, World } from '../model.ts';

const TOKEN = Uint8Array.of(0);

export interface ModelNode extends Node, DeviceFile {
  readonly type: DeviceFile['type'];
  readonly model: Model;
}

export class StandIn {
  private readonly fd: number;
  /** Its own open file of the device's placeholder, on which the locks of all stand-ins meet. */
  private lockFd: number | undefined;
  private cancelWait: (() => void) | undefined;

  constructor(
    readonly path: string,
    readonly node: ModelNode,
    readonly file: OpenFile,
    private readonly placeholder: string,
    private readonly forget: () => void,
  ) {
    makeFifo(path);
    this.fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    this.readyIn(0);
  }

  /** Each call is a new edge to epoll. */
  readyIn(milliseconds: number): void {
    this.cancelWait?.();
    readSome(this.fd, Uint8Array.of(0));
    if (milliseconds <= 0) writeSome(this.fd, TOKEN);
    else if (Number.isFinite(milliseconds)) this.cancelWait = after(milliseconds, () => this.readyIn(0));
  }

  /** flock(2), without waiting. */
  lock(operation: number): number {
    this.lockFd ??= openSync(this.placeholder, constants.O_RDWR | constants.O_NONBLOCK);
    return tryLock(this.lockFd, operation);
  }

  close(): void {
    if (this.lockFd !== undefined) closeSync(this.lockFd);
    this.cancelWait?.();
    this.forget();
    closeSync(this.fd);
    unlinkSync(this.path);
  }
}

export class StandIns {
  private readonly byName = new Map<string, StandIn>();
  private readonly closes: FolderCloses;
  private count = 0;

  constructor(private readonly overlay: Overlay<ModelNode>) {
    this.closes = new FolderCloses(overlay.folder);
  }

  make(node: ModelNode, file: OpenFile): StandIn {
    const path = join(this.overlay.folder, `${++this.count}`);
    const standIn = new StandIn(path, node, file, this.overlay.placeholderOf(node), this.overlay.standIn(path, node));
    this.byName.set(basename(path), standIn);
    return standIn;
  }

  at(path: string): StandIn | undefined {
    const found = this.byName.get(basename(path));
    return found?.path === path ? found : undefined;
  }

  remove(standIn: StandIn): void {
    this.byName.delete(basename(standIn.path));
    standIn.close();
  }

  /** Those that no process has any longer. */
  closed(): StandIn[] {
    return this.byName.size === 0 ? [] : this.closes.take().flatMap((name) => this.byName.get(name) ?? []);
  }

  /** A call on one file may give another something to read. */
  refresh({ time }: World): void {
    for (const standIn of this.byName.values()) {
      const readyAt = standIn.node.model.readyAt?.(standIn.file);
      if (readyAt !== undefined) standIn.readyIn((readyAt - time) / 1e6);
    }
  }
}
