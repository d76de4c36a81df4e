import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type ServerOpts } from 'node:net';
import { FaultError, reason } from '../../../support/errors.ts';

export const LOOPBACK = '127.0.0.1';

/** For `--listen`. The port 0 takes a free one. */
export async function listenOnLoopback(port: number, options?: ServerOpts): Promise<Server> {
  const server = createServer({ noDelay: true, ...options }).listen(port, LOOPBACK);
  await once(server, 'listening').catch((error) => {
    throw new FaultError(`cannot listen on port ${port}: ${reason(error)}; give --listen another`);
  });
  return server;
}

export const portOf = (server: Server): number => (server.address() as AddressInfo).port;
