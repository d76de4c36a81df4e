import { nodeCrypto } from './builtins.ts';

export const sha256 = (data: string | Buffer): string => nodeCrypto().createHash('sha256').update(data).digest('hex');
