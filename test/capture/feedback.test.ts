import { describe, expect, it } from 'vitest';
import { lab, useLab } from '../sources/network/live/support.ts';
import { LAB_DEVCAP, LAB_NEEDS } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';

const LISTEN = `
  ip link add near type veth peer name far netns lab
  ip address add 198.51.100.1/24 dev near; ip link set near up
  ip -n lab address add 198.51.100.2/24 dev far; ip -n lab link set far up
  cd /run/lab/home
  ip netns exec lab socat -u TCP-LISTEN:9,fork,reuseaddr OPEN:got,creat,append >/dev/null 2>&1 &
  until socat -u /dev/null TCP:198.51.100.2:9; do sleep 0.05; done 2>/dev/null
  send() { socat -u - TCP:198.51.100.2:9; }
  capture() { ${LAB_DEVCAP} capture veth --device near "$@"; echo "exit $?" >&2; }`;

describe.skipIf(lacks(...LAB_NEEDS, 'socat'))('a capture whose output crosses its own link', () => {
  useLab();
  async function scene(script: string) {
    await lab.addNamespace('lab');
    return lab.run(['bash', '-c', `${LISTEN}\n${script}`]);
  }

  it.each(['-w -', '-w - -F pcap', '-P', '-V', '-T fields -e frame.number -e frame.time_epoch'])(
    'is stopped while it is small, with %s',
    async (flags) => {
      // Text has no header to set it going.
      const { stdout, stderr } = await scene(`
      until [ -e done ]; do echo | send; sleep 0.1; done &
      capture ${flags} | send; touch done; stat -c %s got`);
      expect(stderr).toMatch(/records its own output.*\nexit 3\n/);
      expect(Number(stdout)).toBeLessThan(1e6);
    },
  );

  it.each([
    ['is stopped', '', 'records its own output.*\nexit 3'],
    ['goes on once that is left out', '-f "not port 9" -c 3000', '0 dropped\nexit 0'],
  ])('%s when its pipeline hides the bytes', async (_, flags, ending) => {
    const { stderr } = await scene(`
      until [ -e done ]; do head -c 100000 /dev/urandom | socat -b 1000 -u - UDP-SENDTO:198.51.100.2:7; sleep 0.02; done 2>/dev/null &
      capture ${flags} -w - | tr '\\0-\\377' '\\1-\\377\\0' | send; touch done`);
    expect(stderr).toMatch(new RegExp(ending));
  });

  it('goes on when each request refers to the one that was printed before', async () => {
    const { stdout, stderr } = await scene(`
      capture -c 9 -d tcp.port==9,http -Y http.request -T fields -e http.request.full_uri 2>told &
      until grep -qs capturing told; do sleep 0.05; done
      for page in $(seq 9); do
        printf 'GET /%s HTTP/1.1\\r\\nHost: shop.test\\r\\nReferer: http://shop.test/%s\\r\\n\\r\\n' $page $((page - 1)) | send
      done
      wait $!; cat told >&2`);
    expect([stdout.split('\n').at(-2), stderr]).toEqual(['http://shop.test/9', expect.stringMatching(/exit 0\n/)]);
  });

  it('goes on while its trace is only fetched now and then', async () => {
    const { stderr } = await scene(`
      ${LAB_DEVCAP} capture veth --device near -w trace & capture=$!
      for round in 1 2 3; do
        until [ "$(${LAB_DEVCAP} filter -r trace -Y 'tcp.flags.fin == 1' --count 2>/dev/null)" -ge $((2 * round)) ]; do echo | send; done 2>/dev/null
        send <trace
      done
      kill $capture; wait $capture; echo "exit $?" >&2`);
    expect(stderr).toMatch(/0 dropped\nexit 0\n/);
  });
});
