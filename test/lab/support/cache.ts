// Programs that the lab runs but must not install, since their packages would start services. They are unpacked once.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { output } from '../../support/run.ts';

const CACHE = process.env.DEVCAP_LAB_CACHE ?? '/var/cache/devcap-lab';
/** For a `beforeAll` that may be the first to fill the cache. */
export const SET_UP_MS = 900_000;

/** The folder that `fill` has filled for the same key. Only a finished folder is kept. */
export async function cachedBy(name: string, key: string[], fill: (folder: string) => Promise<unknown>) {
  const digest = createHash('sha256').update(key.join('\0'));
  const folder = join(CACHE, `${name}-${digest.digest('hex').slice(0, 8)}`);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.`);
  try {
    chmodSync(draft, 0o755);
    await fill(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** The folder that a script fills, given the same arguments. It runs there. */
export const cached = (name: string, script: string, ...args: string[]) =>
  cachedBy(name, [script, ...args], (cwd) =>
    output('bash', ['-ec', script, 'bash', ...args], { cwd, timeout: SET_UP_MS }),
  );

const UNPACK = `
  mkdir -p debs/partial usr etc
  download() {
    apt-get -qq -o Debug::NoLocking=1 -o Dir::Cache::archives="$PWD/debs" \\
      install --yes --download-only --reinstall --no-install-recommends "$@"
  }
  download "$@" || { apt-get -qq update; download "$@"; }
  # The machine's own accounts and logins stay in charge.
  rm -f debs/{login_,passwd_,libpam,libnss,systemd-sysv,systemd-time}*
  for deb in debs/*.deb; do dpkg-deb --extract "$deb" .; done
  for top in bin sbin lib; do [ ! -d $top ] || { cp -a $top usr/; rm -r $top; }; done
  rm -rf debs usr/share/{doc,man,locale}`;

/** A layer for a box: Debian's packages, with those of their dependencies that this machine lacks. */
export const debianLayer = (...packages: string[]) => cached('debian', UNPACK, ...packages);

const CREATE = `
  micromamba create --quiet --yes --prefix "$PWD/env" --channel conda-forge --override-channels "$@"
  mkdir usr etc
  mv env usr/conda`;

/** A layer for a box: conda-forge's packages, whose programs are then on its PATH. It needs micromamba. */
export const condaLayer = (...packages: string[]) => cached('conda', CREATE, ...packages);
