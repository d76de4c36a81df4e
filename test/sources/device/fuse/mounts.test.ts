// Real daemons, each in mount and process namespaces of its own.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Opcode } from '../../../../src/protocols/devices/fuse/constants.ts';
import { lacks } from '../../../support/needs.ts';
import { DEVCAP, devcapFields, run } from '../../../support/run.ts';
import { scratchFolder } from '../../../support/scratch.ts';
import { expectFuseLuaToAgree } from './agreement.ts';

const CONTENT = randomBytes(300_000);

const PRELUDE = `set -eu
  mkdir src mnt
  await() { for try in $(seq 1200); do "$@" && return; sleep 0.05; done; echo "timed out: $*" >&2; return 1; }
  mounted() { await grep -q " $PWD/mnt " /proc/self/mountinfo; }
  attach() { devcap capture fuse -w fs.pcapng "$@" 2>told & capture=$!; await grep -qs attached told; }`;

async function scene(script: string) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'content'), CONTENT);
  const env = { ...process.env, PATH: `${dirname(DEVCAP)}:${process.env.PATH}:/usr/sbin`, TESTS: import.meta.dirname };
  const result = await run('unshare', ['-mpf', '--kill-child', '--mount-proc', 'bash', '-c', `${PRELUDE}\n${script}`], {
    cwd: folder,
    env,
  });
  expect(result.code, result.stderr).toBe(0);
  const trace = join(folder, 'fs.pcapng');
  const fields = (filter: string, ...names: string[]) =>
    devcapFields(
      trace,
      names.map((name) => `fuse.${name}`),
      filter,
    );
  return { ...result, trace, fields, text: (name: string) => readFileSync(join(folder, name), 'utf8') };
}

type Scene = Awaited<ReturnType<typeof scene>>;

async function expectLogInTrace({ text, fields }: Scene) {
  const log = text('log');
  const asked = [...log.matchAll(/unique: (\d+), opcode: \w+ \((\d+)\), nodeid: (\d+), insize: (\d+)/g)];
  const answered = [...log.matchAll(/unique: (\d+), (?:success|error: -(\d+) .*?), outsize: (\d+)/g)];
  const sorted = (rows: string[][]) => rows.map(String).sort();
  expect(asked.length).toBeGreaterThan(10);
  expect(sorted(await fields('fuse.type == "request"', 'unique', 'opcode', 'nodeid', 'len'))).toEqual(
    sorted(asked.map((match) => match.slice(1))),
  );
  expect(sorted(await fields('fuse.type == "reply" && fuse.time', 'unique', 'error', 'len'))).toEqual(
    sorted(answered.map((match) => match.slice(1))),
  );
}

/** The file as the data of one operation's frames gives it. */
async function expectData({ fields }: Scene, opcode: string, path: string) {
  const file = Buffer.alloc(CONTENT.length);
  for (const [offset, data] of await fields(
    `fuse.opcode == "${opcode}" && fuse.path == "${path}" && fuse.data`,
    'offset',
    'data',
  )) {
    file.write(data, Number(offset), 'hex');
  }
  expect(file.equals(CONTENT), `${opcode} ${path}`).toBe(true);
}

const WRITING = `
  mkdir mnt/d; cp content mnt/d/a; mv mnt/d mnt/e; ln -s a mnt/e/link; readlink mnt/e/link
  ! cat mnt/missing; ! rmdir mnt/e
  dd if=mnt/e/a iflag=nocache count=0; cmp mnt/e/a content
  stat -c '%s %h %u' mnt/e/a >stat; ls -a mnt/e >listing; stat -f -c %S mnt >block`;

describe.skipIf(
  lacks(
    'root',
    '/dev/fuse',
    'bindfs',
    'fuse2fs',
    'squashfuse',
    'mksquashfs',
    'mke2fs',
    'gcc',
    'python3',
    '/usr/include/fuse3',
    'tshark',
  ),
)('fuse', () => {
  it.each([
    ['bindfs', 'bindfs -d --multithreaded src mnt', ''],
    ['fuse2fs', 'fuse2fs disk.img mnt -d', 'mke2fs -q -t ext4 -O ^has_journal disk.img 8M'],
  ])('has all that %s logs, and all that its client saw', async (_, daemon, setUp) => {
    const seen = await scene(`${setUp}
      devcap capture fuse -w fs.pcapng -- ${daemon} 2>log & mounted
      ${WRITING}
      umount mnt; wait $!`);
    await expectLogInTrace(seen);
    await expectData(seen, 'WRITE', '/d/a');
    await expectData(seen, 'READ', '/e/a');
    const [attributes] = (
      await seen.fields('fuse.path == "/e/a" && fuse.attr.size', 'attr.size', 'attr.nlink', 'attr.uid')
    ).slice(-1);
    expect(`${attributes.join(' ')}\n`).toBe(seen.text('stat'));
    const [[names]] = (await seen.fields('fuse.path == "/e" && fuse.dirent.name', 'dirent.name')).slice(-1);
    expect(names.split(',').sort()).toEqual(seen.text('listing').trim().split('\n').sort());
    expect((await seen.fields('fuse.kstatfs.bsize', 'kstatfs.bsize')).at(-1)).toEqual([seen.text('block').trim()]);
    expect(await seen.fields('fuse.error == "ENOTEMPTY"', 'opcode', 'path', 'name')).toEqual([
      [String(Opcode.RMDIR), '/', 'e'],
    ]);
    expect(await seen.fields('fuse.opcode == "READLINK" && fuse.target', 'path', 'target')).toEqual([['/e/link', 'a']]);
    expect(await seen.fields('fuse.opcode in {"MKDIR", "READLINK"}', 'command')).toEqual(
      ['mkdir', 'mkdir', 'readlink', 'readlink'].map((name) => [name]),
    );
    await expectFuseLuaToAgree(seen.trace);
  });

  it('has all that squashfuse logs, with a descriptor for each thread', async () => {
    const seen = await scene(`
      mkdir src/d; cp content src/d/a; touch src/d/{1..40}; mksquashfs src image -quiet -no-progress
      devcap capture fuse -w fs.pcapng -- squashfuse -d -o clone_fd image mnt 2>log & mounted
      ls -l mnt/d; ! cat mnt/missing; cmp mnt/d/a content
      umount mnt; wait $!`);
    await expectLogInTrace(seen);
    await expectData(seen, 'READ', '/d/a');
  });

  it('sees spliced data and notifications, on cloned descriptors of a daemon that forks into the background', async () => {
    const seen = await scene(`
      gcc -D_FILE_OFFSET_BITS=64 -o daemon "$TESTS/splicing.c" -lfuse3
      strace -f -e trace=splice -o calls ./daemon -f mnt & mounted; cp content mnt/data; cmp mnt/data content; umount mnt; wait $!; rm data
      devcap capture fuse -w fs.pcapng -- ./daemon -o clone_fd mnt & mounted
      dd if=content of=mnt/data bs=100k conv=notrunc; stat -f mnt; cmp mnt/data content & cmp mnt/data content; wait $!
      umount mnt; wait`);
    expect(seen.text('calls')).toMatch(/splice\(.* = \d{5}/);
    await expectData(seen, 'WRITE', '/data');
    await expectData(seen, 'READ', '/data');
    expect(await seen.fields('fuse.notify == "INVAL_INODE"', 'path')).toEqual([['/data']]);
    expect(new Set((await devcapFields(seen.trace, ['frame.interface_id'])).flat())).toEqual(new Set(['0']));
  });

  it('finds the daemon of one mount among several, lists them, and keeps to the snaplen', async () => {
    const seen = await scene(`
      mkdir 'other place'; bindfs src 'other place'; bindfs src mnt; ln -s mnt link; devcap list >listing
      attach --mount link --snaplen 4
      echo elsewhere > 'other place/b'; echo 'hello there' > mnt/a
      kill -INT $capture; wait $capture; cat mnt/a`);
    expect(seen.text('listing')).toMatch(/other place .*served by bindfs.*\n.*\/mnt .*served by bindfs/);
    expect(await seen.fields('fuse.opcode == "WRITE" && fuse.data', 'path', 'size', 'data', 'cut')).toEqual([
      ['/a', '12', '68656c6c', 'True'],
    ]);
    expect(seen.stdout).toBe('hello there\n');
  });

  it('leaves the mount whole when devcap is killed or stopped', async () => {
    const seen = await scene(`
      bindfs src mnt; attach --mount mnt
      kill -STOP $capture; for copy in $(seq 100); do cp content mnt/a; done; kill -CONT $capture
      kill -INT $capture; wait $capture; mv told stalled
      attach --mount mnt
      (for copy in $(seq 30); do cp content mnt/a; cmp content mnt/a; done) & client=$!
      await grep -q WRITE fs.pcapng; kill -KILL $capture; wait $client`);
    expect(seen.text('stalled')).toMatch(/ [1-9]\d* dropped/);
  });

  it('serves a client that the same tracer follows', async () => {
    const seen = await scene(
      `devcap capture fuse -w fs.pcapng -- sh -c 'bindfs src mnt; cp content mnt/a; cmp mnt/a content; umount mnt'`,
    );
    await expectData(seen, 'WRITE', '/a');
  });

  describe('that goes wrong', () => {
    const failed = async ({ trace }: Scene) =>
      [...(await run(DEVCAP, ['check', 'fuse', trace])).stdout.matchAll(/^FAIL +(.*?):/gm)].map(([, name]) => name);
    const warnings = (text: string) => text.match(/(?<=warning: ).*/g) ?? [];
    const EVENTS = 'fuse.type > 2';
    const DAEMON = 'python3 "$TESTS/faulty.py"';

    it.each([
      ['the capture', 'kill -INT $capture', '', []],
      ['the daemon', 'kill -KILL $daemon', 'was killed by SIGKILL', ['no crash']],
    ])('has a pending frame for a request that outlasts %s', async (who, ending, said, more) => {
      const seen = await scene(`
        ${DAEMON} & daemon=$!; mounted; attach --mount mnt
        stat mnt/never & await grep -q never fs.pcapng; sleep 1.1; ${ending}; wait $capture`);
      const [[opcode, name, time]] = await seen.fields('fuse.type == "pending"', 'opcode', 'name', 'time');
      expect([opcode, name, Number(time) > 1.1]).toEqual([String(Opcode.LOOKUP), 'never', true]);
      expect((await devcapFields(seen.trace, ['_ws.col.Info'], 'fuse.type == "pending"')).flat()).toEqual([
        expect.stringMatching(`^LOOKUP /never = unanswered after .* s, when ${who} ended$`),
      ]);
      expect(warnings(seen.text('told'))).toEqual(said ? [expect.stringContaining(said)] : []);
      expect(await seen.fields('fuse.type == "exit"', 'exit.signal')).toEqual(said ? [['9']] : []);
      expect(await failed(seen)).toEqual(expect.arrayContaining(['within a second', ...more]));
      await expectFuseLuaToAgree(seen.trace);
    });

    it('has frames for what the kernel refuses, and for the exit code', async () => {
      const seen = await scene(`
        devcap capture fuse -w fs.pcapng -- ${DAEMON} & capture=$!; mounted
        ! stat mnt/short; stat mnt/positive & await grep -q positive fs.pcapng; ! stat mnt/quit; ! wait $capture`);
      const { LOOKUP } = Opcode;
      expect((await seen.fields(EVENTS, 'type', 'opcode', 'name', 'error', 'exit.code')).map(String)).toEqual([
        '4,,,22,',
        `4,${LOOKUP},short,22,`,
        `4,${LOOKUP},positive,22,`,
        `3,${LOOKUP},positive,,`,
        `3,${LOOKUP},quit,,`,
        '5,,,,7',
      ]);
      expect(await failed(seen)).toContain('nothing refused');
      await expectFuseLuaToAgree(seen.trace);
    });

    it('says that a mount was hung before devcap attached', async () => {
      const seen = await scene(`
        ${DAEMON} >log & mounted; stat mnt/never & await grep -q never log
        attach --mount mnt; await grep -q hangs told; kill -INT $capture; wait $capture`);
      expect(warnings(seen.text('told'))).toEqual([expect.stringMatching(/mnt hangs: requests are waiting/)]);
      expect(await seen.fields('fuse.time >= 1', 'type', 'waiting')).toEqual([['3', '1']]);
      expect(await failed(seen)).toContain('within a second');
      await expectFuseLuaToAgree(seen.trace);
    });

    it('has the time for which a stopped daemon read nothing', async () => {
      const seen = await scene(`
        bindfs -f src mnt & daemon=$!; mounted; ls mnt; kill -STOP $daemon; await grep -q stopped /proc/$daemon/status
        attach --mount mnt; stat -f mnt & await grep -q hangs told; kill -CONT $daemon; wait $!; umount mnt; wait $capture`);
      expect(warnings(seen.text('told'))[0]).toMatch(/^bindfs \(pid \d+\) is stopped/);
      expect(await seen.fields(`${EVENTS} && fuse.time >= 1`, 'type')).toEqual([['6']]);
      expect(await failed(seen)).toEqual(['within a second']);
      await expectFuseLuaToAgree(seen.trace);
    });

    it('has none of this for a sound mount, and says why an idle one gave nothing', async () => {
      const seen = await scene(`
        bindfs src mnt; ls mnt; attach --mount mnt; mv told idle; kill -INT $capture; wait $capture
        attach --mount mnt; ${WRITING}; echo 2 >mnt/e/a; rm -r mnt/e; umount mnt; wait $capture`);
      expect(seen.text('idle')).toContain('got no FUSE request; the mount was idle');
      expect(warnings(seen.text('told'))).toEqual([]);
      // The last requests race the unmount.
      expect(await seen.fields(`${EVENTS} && !(fuse.error == "ENOENT")`, 'type')).toEqual([]);
      expect(await failed(seen)).not.toContain('nothing refused');
    });
  });

  it('lets dev write where the daemon that it follows does not see it', async () => {
    const { stdout } = await scene(`
      devcap capture dev -w mnt/under -- sh -c 'bindfs -o nonempty src mnt; ls mnt; umount mnt'
      rm mnt/under; bindfs src mnt; devcap capture dev --pid $(pgrep -n bindfs) --device /dev/zero --duration 0.1 -w mnt/on; ls mnt`);
    expect(stdout).toBe('on\n');
  });

  it.each([
    ['bindfs src mnt; devcap capture fuse --mount mnt -w mnt/fs.pcapng', 'lies on'],
    ['bindfs src mnt; devcap capture fuse --mount mnt >mnt/lines', 'lies on'],
    ['bindfs src mnt; devcap capture fuse --pid $(pgrep bindfs) -w mnt/fs.pcapng', 'lies on'],
    ['devcap capture fuse -w mnt/fs.pcapng -- bindfs -f src mnt', 'lies on'],
    ["devcap capture fuse -w mnt/fs.pcapng -- sh -c 'bindfs -o nonempty src mnt'", 'lies on'],
    ['bindfs src mnt; ln -s mnt/new link; devcap capture dev --pid $(pgrep bindfs) -w link', 'lies on'],
    [
      'bindfs src mnt; set -o pipefail; devcap capture dev --pid $(pgrep bindfs) | cat | tee mnt/lines >log',
      'lines lies on',
    ],
    ['devcap capture dev -b packets:9 -w mnt/fs.pcapng -- bindfs -o nonempty src mnt', 'lies on'],
    // Unchanged lines would be caught sooner, by their content.
    [
      'set -o pipefail; devcap capture dev -- bindfs src mnt | (mounted; stdbuf -o0 tr 0-9 a-j >mnt/lines)',
      'lines lies on',
    ],
    ['bindfs src mnt; devcap capture fuse --mount src', 'src is not on a FUSE mount; there are /'],
  ])('refuses: %s', async (script, cause) => {
    const { stdout, stderr } = await scene(`${script} || echo $?`);
    expect([stdout, stderr]).toEqual(['2\n', expect.stringContaining(cause)]);
  });
});
