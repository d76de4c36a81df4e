// The devices of a recording, in the tracer process.
import { normalize } from 'node:path';
import type { DeviceFile } from '../../../../protocols/devices/dev/call.ts';
import type { Devices, Model, World } from '../model.ts';
import { Bus } from './bus.ts';
import type { Handle, RecordedDevice, Setting } from './device.ts';
import { Disk } from './disk.ts';
import { type Exchange, readRecording } from './recording.ts';
import { Referee } from './referee.ts';
import { Stream } from './stream.ts';
import { Tape } from './tape.ts';

/** A drive's other minors differ in these bits, which choose its mode and whether it rewinds. */
const TAPE_MODES = 0xe0;
/** A damaged trace may have any text for a path. */
const FILE_PATH = /^(?:\/[^/\0]{1,255})+$/;

/** One device's files, and what was done with them. */
class Unit {
  readonly files = new Map<string, DeviceFile>();
  hasPositions = false;
  /** A trace has neither dup nor fork, so a descriptor that was not opened is taken for the likeliest that was. */
  private readonly handles = new Map<number, Handle>();
  private latest: Handle | undefined;

  handleOf(exchange: Exchange, path: string): Handle {
    const fd = exchange.word('fd');
    const own = exchange.word('pid') * 2 ** 32 + fd;
    if (exchange.op === 'open') {
      if (exchange.errno) return { path };
      this.latest = { path };
      this.handles.set(own, this.latest).set(fd, this.latest);
    }
    const known = this.handles.get(own) ?? this.handles.get(fd) ?? this.latest;
    const handle = known ?? { path, isAttached: true };
    if (exchange.op === 'close') this.handles.delete(own);
    else this.handles.set(own, handle);
    return handle;
  }

  model(setting: Setting): RecordedDevice {
    const [{ type, driver }] = this.files.values();
    if (driver.name === 'i2c' || driver.name === 'spi') return new Bus(this.files, setting);
    if (driver.name === 'st') return new Tape(this.files, setting);
    return new (type === 'block' || this.hasPositions ? Disk : Stream)(this.files, setting);
  }
}

function identityOf({ type, major, minor, path, driver }: DeviceFile): string {
  return type === 'socket' ? path : `${type} ${major} ${driver.name === 'st' ? minor & ~TAPE_MODES : minor}`;
}

/** `file` is from `loadRecording`. */
export function recordedDevices(
  file: string,
  world: World,
  { strict, speed }: { strict: boolean; speed: number },
  onMiss: (text: string) => void,
): Devices {
  const exchanges = readRecording(file);
  const units = new Map<string, Unit>();
  const byPath = new Map<string, Unit>();
  const unitOf = (exchange: Exchange, path: string): Unit => {
    const known = byPath.get(path);
    if (known) return known;
    const { device } = exchange;
    const unit = units.get(identityOf(device)) ?? new Unit();
    units.set(identityOf(device), unit);
    byPath.set(path, unit);
    unit.files.set(path, device);
    return unit;
  };
  const owners = exchanges.map((exchange) => {
    const path = exchange.text('path');
    const unit = unitOf(exchange, path);
    const { op } = exchange;
    const link = op === 'open' && exchange.arguments.link;
    if (link) unit.files.set(normalize(link), exchange.device);
    unit.hasPositions ||= exchange.has('hasOffset') && (op === 'read' || op === 'write');
    return unit.handleOf(exchange, path);
  });

  const referee = new Referee(strict, onMiss);
  const [devices, cards] = [new Map<string, Model>(), new Map<string, Model>()];
  const models = new Map([...units.values()].map((unit) => [unit, unit.model({ world, referee, speed })]));
  for (const [{ files }, model] of models)
    for (const [path, { type }] of files) {
      if (type === 'socket') cards.set(path, model);
      else if (FILE_PATH.test(path) && normalize(path) === path) devices.set(path, model);
    }
  const modelOf = ({ path }: Handle): RecordedDevice | undefined => models.get(byPath.get(path) as Unit);
  for (const [index, exchange] of exchanges.entries()) modelOf(owners[index])?.study(exchange);
  for (const [index, exchange] of exchanges.entries()) modelOf(owners[index])?.learn(exchange, owners[index]);
  const parts = [referee, ...models.values()];
  for (const part of parts) part.start();
  const finish = (): void => {
    for (const part of parts) part.finish();
  };
  return { devices, cards, finish };
}
