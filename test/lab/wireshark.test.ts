import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { interfaceName } from '../../src/extcap/interfaces.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { lacks } from '../support/needs.ts';
import { until } from '../support/run.ts';
import { Box } from './support/box.ts';
import { SET_UP_MS } from './support/cache.ts';
import { ENGINE_NEEDS, engineLayers, IMAGE, startDocker } from './support/engines.ts';
import { CAPTURING, GUI_NEEDS, MESSAGE, OPTIONS, STOPPED, Wireshark } from './support/wireshark.ts';

const required = (source) => Object.values(source.options).filter((option) => option.required);
const needsOptions = (source) => source.needsDialog === true || required(source).length > 0;
const rows = (sources) => sources.map((source) => [interfaceName(source), source]);

describe.skipIf(lacks(...GUI_NEEDS, 'socat', 'ssh'))('the Wireshark GUI', () => {
  let box: Box;
  let gui: Wireshark;
  beforeAll(async () => {
    box = await Box.create();
    gui = await Wireshark.start(box);
  }, SET_UP_MS);
  afterAll(() => box?.close());
  afterEach(async () => {
    await gui.backToWelcome();
    expect(gui.takeErrors()).toBe('');
  });

  async function shownError() {
    await gui.window(MESSAGE);
    await gui.backToWelcome();
    return gui.takeErrors();
  }

  async function startWith(name: string, option: string, text: string) {
    await gui.fill(name, option, text);
    await gui.open(name);
  }

  it.each(rows(SOURCES.filter(needsOptions)))('opens the dialog of %s, once', async (name, source) => {
    const calls = gui.calls.length;
    await gui.open(name);
    await gui.window(`${OPTIONS}.*${name}$`);
    expect(gui.calls).toHaveLength(calls);
    // Wireshark itself keeps Start off while a required text is missing.
    if (required(source).some(({ type }) => type !== 'editselector')) return;

    await gui.press(OPTIONS, 'Return');
    const error = await shownError();
    expect(error).toMatch(/^devcap: .*"[A-Z].*\nThe gear/);
    expect(error).not.toMatch(/\s--/);
    await gui.open(name);
    expect(await shownError()).toBe(error);
  });

  it.each(rows(SOURCES.filter((source) => !needsOptions(source))))('starts, restarts and stops %s', async (name) => {
    const calls = gui.calls.length;
    await gui.open(name);
    await gui.window(`${CAPTURING}.*${name}$`);
    await until(() => gui.count(), 'frames');
    await gui.click('restart');
    await until(async () => gui.calls.length === calls + 2 && (await gui.count()), 'frames after the restart');
    await until(async () => {
      await gui.click('stop');
      return [...(await gui.windows()).values()].some((title) => !title.startsWith('Capturing'));
    }, 'the capture to stop');
    await box.until('! pgrep -f -- "[-]-capture --extcap-interface"');
  });

  it('puts a marker into the capture', async () => {
    await gui.open('devcap-mouse-emu');
    await until(() => gui.count('sermouse'), 'frames');
    await gui.window(CAPTURING);
    await gui.enter('marker', 'look here');
    await until(() => gui.count('frame.comment == "look here"'), 'the marker');
  });

  it("shows a login's instructions while it waits, and can be stopped then", async () => {
    const proxy = 'echo "Visit https://login.example/ and enter <b>ABCD</b>" >&2; exec sleep 600';
    await gui.sh(
      'printf "#!/bin/sh\\n%s\\n" "$1" >~/proxy; chmod +x ~/proxy; mkdir -p ~/.ssh; echo "ProxyCommand ~/proxy" >~/.ssh/config',
      proxy,
    );
    await startWith('devcap-ssh', 'host-other', 'far');
    await gui.window(MESSAGE);
    expect(gui.takeErrors()).toBe('');
    await gui.press(MESSAGE, 'Escape');
    await gui.click('stop');
    expect(await shownError()).toMatch(/^devcap: stopped before the capture on far had begun/);
  });

  it('names the label of a bad value', async () => {
    await startWith('devcap-veth', 'pid', '0');
    expect(await shownError()).toMatch(/^devcap: "Process" must be a whole number from 1 /);
  });

  it('captures from a port whose path is typed, and does not ask for it again', async () => {
    await box.daemon('port', [
      ...gui.user,
      'socat',
      'pty,link=/home/viewer/port,rawer',
      'system:while echo hello; do sleep 0.2; done',
    ]);
    await box.until('test -e /home/viewer/port');
    await startWith('devcap-serial', 'device-other', '/home/viewer/port');
    await until(() => gui.count('serial.data contains "hello"'), 'frames');
    await gui.backToWelcome();
    await gui.open('devcap-serial');
    await until(() => gui.count('serial.data contains "hello"'), 'frames');
  });

  it('outlives a capture that ends at once', async () => {
    await startWith('devcap-tty', 'command', 'echo done');
    await gui.window(STOPPED);
    expect(await gui.count('tty.text contains "done"')).toBe(1);
  });
});

describe.skipIf(lacks(...GUI_NEEDS, ...ENGINE_NEEDS, 'dumpcap', 'setcap'))('the Wireshark GUI beside Docker', () => {
  let box: Box;
  let gui: Wireshark;
  beforeAll(async () => {
    box = await Box.create(...engineLayers());
    await startDocker(box);
    await box.sh(`
      install -m 755 /usr/bin/dumpcap /var/tmp/dumpcap
      setcap cap_net_raw,cap_net_admin=eip /var/tmp/dumpcap
      mount --bind /var/tmp/dumpcap /usr/bin/dumpcap
      chmod 666 /run/docker.sock
      for name in db web; do docker run --detach --stop-timeout 0 --name $name ${IMAGE}; done`);
    gui = await Wireshark.start(box);
  }, SET_UP_MS);
  afterAll(() => box?.close());
  afterEach(async () => {
    await gui.backToWelcome();
    // This also fails if a thread of Wireshark's has been left spinning.
    await gui.settle();
    expect(gui.takeErrors()).toBe('');
  });

  const ask = (...args: string[]) => gui.sh('~/launcher "$@"', ...args);
  const marked = (text: string) => until(() => gui.count(`frame.comment contains "${text}"`), `the marker ${text}`);
  const ping = (size: number) =>
    box.sh(`docker exec db ping -c 1 -s ${size} $(docker inspect --format '{{.NetworkSettings.IPAddress}}' web)`);
  /** Pings with a payload of this size until the capture shows that. */
  const pingShows = (size: number) =>
    until(async () => {
      await ping(size);
      return gui.count(`icmp.type == 0 && ip.len == ${28 + size}`);
    }, 'a ping');

  it("captures ticked containers without duplicates, and takes markers through a container's restart", async () => {
    expect(await ask('--extcap-config', '--extcap-interface', 'devcap-veth')).not.toContain('needs privilege');
    await gui.open('devcap-veth');
    await gui.tick(0, 1);
    await gui.press(OPTIONS, 'Return');
    await gui.window(CAPTURING);
    expect(gui.calls.at(-1)).toMatch(/--container db,web .*--dedup/);
    await pingShows(10);
    await ping(11);
    await pingShows(12);
    expect(await gui.count('icmp && ip.len == 39')).toBe(2);

    gui.takeStarts();
    await box.sh('docker restart web');
    const [link] = /veth\w+(?=\}\{display=web )/.exec(await ask('--extcap-interfaces'));
    await until(() => box.read('/home/viewer/scanned').includes(link), 'a scan that finds the new link');
    expect(new Set(gui.takeStarts())).toEqual(new Set(['--extcap-interfaces']));

    await gui.useMenu('marker');
    await gui.press('Add a marker', 'Tab', 'Tab');
    await gui.typeLine('after the restart');
    await marked('after the restart');
    await gui.useMenu('pause');
    await gui.settle();
    await ping(13);
    await gui.useMenu('resume');
    await marked('left out during the pause');
    await gui.click('restart');
    await until(() => gui.calls.length === 2, 'the next capture');
    await pingShows(20);
    await gui.enter('marker', 'from the toolbar');
    await marked('from the toolbar');
  });

  it("follows a container through a restart from its row, which begins with the container's name", async () => {
    const [, row] = /value=(devcap-veth-veth\w+)\}\{display=web /.exec(await ask('--extcap-interfaces'));
    await gui.open(row, 'gear');
    await gui.tickFirstBox();
    await gui.press(OPTIONS, 'Return');
    await gui.open(row);
    await pingShows(30);
    await box.sh('docker restart web');
    await pingShows(40);
  });
});
