// The real Wireshark GUI on a virtual screen, run by an ordinary user in a Box, and driven by keys and clicks.
import { readdirSync } from 'node:fs';
import { until } from '../../support/run.ts';
import { BOX_NEEDS, type Box } from './box.ts';

export const GUI_NEEDS = [...BOX_NEEDS, 'wireshark', 'Xvfb', 'xdotool', 'import'];

const HOME = '/home/viewer';
const CONFIG = `${HOME}/.config/wireshark`;

/** Patterns for the titles of windows. */
const WELCOME = 'The Wireshark Network Analyzer';
export const CAPTURING = '^Capturing from';
export const STOPPED = '^\\*';
export const OPTIONS = 'Interface Options';
export const MESSAGE = '^Wireshark$';

/** Where things are on a screen of 1280 by 800, in devcap's profile. */
const PLACES = {
  tools: [535, 10],
  stop: [53, 41],
  restart: [86, 41],
  close: [225, 41],
  filter: [500, 76],
  marker: [600, 110],
};
const DIALOG_ROWS = { left: 300, top: 61, height: 31 };
const ONLY_BOX_LEFT = 216;
const MENU = ['marker', 'pause', 'resume'] as const;
const TICKS = { left: 155, top: 57, height: 17 };
const ROWS = { gear: 169, name: 700, top: 274, height: 18 };

/** The machine's ports and consoles are hidden, and so are Wireshark's own plugins, which only slow its start. */
const HIDE = `
  for folder in /sys/class/tty /sys/class/vc /usr/lib/*/wireshark/extcap /usr/libexec/wireshark/extcap; do
    [ ! -d $folder ] || mount -t tmpfs -o mode=755 hidden $folder
  done`;

/** A dialog's text cannot be read from outside, so what devcap tells Wireshark is copied to a file. */
const SPY = `#!/bin/bash
case $1 in
  --capture) echo "$*" >>~/calls; exec 2> >(trap '' TERM; tee -a ~/errors >&2) ;;
  --extcap-dlts) echo $3 >>~/scanned ;;
esac
exec ~/launcher "$@"
`;

/** Has the launcher note each call for which it starts Node. */
const LOG_STARTS = '$i echo "$1" >>~/starts';

export class Wireshark {
  private constructor(
    readonly box: Box,
    /** The words that run a command as the GUI's user, on its screen. */
    readonly user: string[],
  ) {}

  /** Installs devcap for a new user and starts Wireshark with its profile. Closing the box ends it. */
  static async start(box: Box, ...args: string[]) {
    const user = [...(await box.addUser('viewer')), 'DISPLAY=:1', `TMPDIR=${HOME}`];
    const gui = new Wireshark(box, user);
    await box.sh(HIDE);
    // Its socket is an abstract one, which belongs to the box's network namespace.
    await box.daemon('xvfb', ['Xvfb', ':1', '-screen', '0', '1280x800x24', '-nolock', '-nolisten', 'unix', '-noreset']);
    await gui.sh(
      `devcap install; sed "$3" $1 >~/launcher; printf %s "$2" >$1; chmod +x $1 ~/launcher; touch ~/calls ~/errors`,
      `${CONFIG}/extcap/devcap`,
      SPY,
      LOG_STARTS,
    );
    await box.until('"$@" xdotool getmouselocation', ...user);
    const settings = ['gui.ask_unsaved:FALSE', 'gui.interfaces_hidden_types:0,1,2,3,4,5,6,7,9'].flatMap((each) => [
      '-o',
      each,
    ]);
    await box.daemon('wireshark', [...user, 'wireshark', '-C', 'devcap', '--temp-dir', HOME, ...settings, ...args]);
    const main = await gui.window(args.length > 0 ? 'devcap-|pcap' : WELCOME);
    await gui.xdotool('windowmove', main, '0', '0', 'windowsize', '--sync', main, '1280', '800');
    await gui.settle();
    return gui;
  }

  sh(script: string, ...args: string[]) {
    return this.box.sh('exec "$@"', ...this.user, 'sh', '-ec', script, 'sh', ...args);
  }

  xdotool(...args: string[]) {
    return this.sh('xdotool "$@"', ...args);
  }

  /** The title of each window on the screen, by its id. */
  async windows() {
    const script =
      'for id in $(xdotool search --onlyvisible --class .); do echo $id "$(xdotool getwindowname $id)"; done';
    const lines = await this.sh(`${script} 2>/dev/null`);
    return new Map([...lines.matchAll(/^(\d+) (.+)$/gm)].map(([, id, title]) => [id, title]));
  }

  /** Waits for a window whose title matches, and gives its id. */
  async window(title: string) {
    let found: string | undefined;
    await until(async () => {
      found = [...(await this.windows())].find(([, each]) => new RegExp(title).test(each))?.[0];
      return found;
    }, `a window called ${title}`);
    return found as string;
  }

  /** Without a window manager, nothing else gives a window the keyboard. */
  async press(title: string, ...keys: string[]) {
    await this.xdotool('windowfocus', '--sync', await this.window(title), 'key', ...keys);
  }

  typeLine(text: string) {
    return this.sh('xdotool type -- "$1"; xdotool key Return', text);
  }

  /** Clicks, and moves on so that no tooltip opens. */
  async clickAt(x: number, y: number, times = 1) {
    await this.xdotool(
      'mousemove',
      `${x}`,
      `${y}`,
      'click',
      '--repeat',
      `${times}`,
      '--delay',
      '30',
      '1',
      'mousemove',
      '1270',
      '10',
    );
  }

  click(place: keyof typeof PLACES) {
    return this.clickAt(PLACES[place][0], PLACES[place][1]);
  }

  /** Types a line into the display filter's box or the marker's. */
  async enter(place: 'filter' | 'marker', text: string) {
    await this.press(`${CAPTURING}|${STOPPED}|pcap`, 'shift');
    await this.click(place);
    await this.typeLine(text);
  }

  /** Chooses an entry under Tools, devcap. */
  async useMenu(entry: (typeof MENU)[number]) {
    await this.click('tools');
    await this.xdotool('key', 'Up', 'Right', ...Array(MENU.indexOf(entry)).fill('Down'), 'Return');
  }

  /** Ticks these rows of the list that comes first in the dialog that is open. */
  async tick(...rows: number[]) {
    for (const row of rows) await this.clickInDialog(TICKS.left, TICKS.top + row * TICKS.height);
  }

  /** The same for a check box that is alone on the first tab. */
  tickFirstBox() {
    return this.clickInDialog(ONLY_BOX_LEFT, DIALOG_ROWS.top);
  }

  private async clickInDialog(x: number, y: number) {
    await this.press(OPTIONS, 'shift');
    await this.settle();
    await this.xdotool('mousemove', '--window', await this.window(OPTIONS), `${x}`, `${y}`, 'click', '1');
  }

  /** Waits until Wireshark has stopped using the processor, as it does when it waits for the user. */
  async settle() {
    const ticks = 'cut -d" " -f14,15 /proc/$(pgrep -x wireshark | head -n 1)/stat';
    await this.box.until(`before=$(${ticks}); sleep 0.3; [ "$before" = "$(${ticks})" ]`);
  }

  /** On the welcome page, double-clicks an interface's name, or clicks its gear. */
  async open(name: string, part: 'name' | 'gear' = 'name') {
    await this.window(WELCOME);
    await this.settle();
    const listed = [...(await this.sh('~/launcher --extcap-interfaces')).matchAll(/^interface \{value=(.*?)\}/gm)];
    const row = listed
      .map(([, each]) => each)
      .sort()
      .indexOf(name);
    if (row < 0) throw new Error(`devcap does not list ${name}`);
    await this.clickAt(ROWS[part], ROWS.top + row * ROWS.height, part === 'name' ? 2 : 1);
  }

  /** Types into a text box on the first tab of an interface's dialog, and saves. */
  async fill(name: string, option: string, text: string) {
    const config = await this.sh('~/launcher --extcap-config --extcap-interface "$1"', name);
    const controls = [...config.matchAll(/^arg .*?\{call=--(.*?)\}.*\{group=(.*)\}$/gm)];
    const row = controls.filter(([, , tab]) => tab === controls[0][2]).findIndex(([, each]) => each === option);
    if (row < 0) throw new Error(`${option} is not on the first tab of ${name}`);
    await this.open(name, 'gear');
    await this.clickInDialog(DIALOG_ROWS.left, DIALOG_ROWS.top + row * DIALOG_ROWS.height);
    await this.xdotool('key', 'ctrl+a');
    await this.typeLine(text);
    await until(async () => (await this.windows()).size === 1, 'the dialog to close');
  }

  /** Stops any capture and closes every message, until the welcome page is back. A frozen Wireshark never gets there. */
  async backToWelcome() {
    await until(async () => {
      const titles = [...(await this.windows())];
      const [dialog] = titles.find(([, title]) => new RegExp(`${MESSAGE}|${OPTIONS}`).test(title)) ?? [];
      if (dialog) await this.xdotool('windowfocus', dialog, 'key', 'Escape').catch(() => {});
      else if (titles.some(([, title]) => title === WELCOME)) return true;
      else await this.click(titles.some(([, title]) => new RegExp(CAPTURING).test(title)) ? 'stop' : 'close');
      return false;
    }, 'the welcome page');
  }

  /** The arguments of each capture call so far. */
  get calls() {
    return this.box.read(`${HOME}/calls`).split('\n').slice(0, -1);
  }

  /** The first word of each call that has started Node since this was last asked. */
  takeStarts() {
    const starts = this.box.read(`${HOME}/starts`);
    this.box.write(`${HOME}/starts`, '');
    return starts.split('\n').slice(0, -1);
  }

  /** What devcap has given Wireshark to show as errors since this was last asked. */
  takeErrors() {
    const errors = this.box.read(`${HOME}/errors`);
    this.box.write(`${HOME}/errors`, '');
    return errors;
  }

  /** How many frames of the capture that is shown pass a filter. */
  async count(filter = 'frame') {
    const file = readdirSync(this.box.path(HOME)).find((name) => name.endsWith('.pcapng'));
    if (file === undefined) return 0;
    return Number((await this.box.run(['devcap', 'filter', '-r', `${HOME}/${file}`, '-Y', filter, '--count'])).stdout);
  }

  screenshot(path: string) {
    return this.box.sh('DISPLAY=:1 import -window root "$1"', path);
  }
}
