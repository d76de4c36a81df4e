import { nameOf } from '../kit/declare.ts';
import { hexNumber } from '../kit/text.ts';
import { FrameType, type Http2Frame, shown } from './frame.ts';
import { FRAME_TYPES } from './layouts.ts';

/** HTTP/2 sends no reason phrase. These are IANA's, from each hundred on. */
const REASONS = [
  'Continue,Switching Protocols,Processing,Early Hints',
  'OK,Created,Accepted,Non-authoritative Information,No Content,Reset Content,Partial Content,Multi-Status',
  'Multiple Choices,Moved Permanently,Found,See Other,Not Modified,Use Proxy,,Temporary Redirect,Permanent Redirect',
  'Bad Request,Unauthorized,Payment Required,Forbidden,Not Found,Method Not Allowed,Not Acceptable,' +
    'Proxy Authentication Required,Request Time-out,Conflict,Gone,Length Required,Precondition Failed,' +
    'Request Entity Too Large,Request-URI Too Long,Unsupported Media Type,Requested Range Not Satisfiable,' +
    'Expectation Failed,,,,Misdirected Request,Unprocessable Entity,Locked,Failed Dependency,Too Early,' +
    'Upgrade Required,,Precondition Required,Too Many Requests,,Request Header Fields Too Large',
  'Internal Server Error,Not Implemented,Bad Gateway,Service Unavailable,Gateway Time-out,HTTP Version not supported',
];

const reasonFor = (status: number): string =>
  REASONS[Math.floor(status / 100) - 1]?.split(',')[status % 100] || 'Unknown';

function firstLine(frame: Http2Frame): string {
  const [method, status] = [frame.header(':method'), frame.header(':status')];
  if (status !== undefined) return `: ${shown(status)} ${reasonFor(Number(status))}`;
  return method === undefined ? '' : shown(`: ${method} ${frame.header(':path') ?? frame.header(':authority') ?? ''}`);
}

export function summary(frame: Http2Frame): string {
  const { type, streamId, body } = frame;
  if (type === FrameType.magic) return 'Magic';
  const name = nameOf(FRAME_TYPES, type) ?? `Unknown type (${hexNumber(type, 2)})`;
  return `${name}[${streamId}]${firstLine(frame)}${body?.type ? ` (${shown(body.type)})` : ''}`;
}
